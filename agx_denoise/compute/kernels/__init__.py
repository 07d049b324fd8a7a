"""From a kernel's Python source to machine code, and calling that.

numba translates the source, but takes longer to import and set up than a photograph takes to denoise. So it runs only
in worker processes, when the cache lacks a kernel, and a normal run loads the machine code with llvmlite alone.
"""

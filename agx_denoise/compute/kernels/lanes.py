"""How many floats a vector holds. It changes no result, only whether a kernel's values fit the registers."""

import os

from numpy._core._multiarray_umath import __cpu_features__  # asking LLVM would mean loading it with every kernel


def _has_avx512() -> bool:
    if "NUMBA_CPU_FEATURES" in os.environ:
        return "+avx512f" in os.environ["NUMBA_CPU_FEATURES"]
    return os.environ.get("NUMBA_CPU_NAME") != "generic" and bool(__cpu_features__.get("AVX512F"))


LANES = 16 if _has_avx512() else 8

"""Kernels: Python functions that run as machine code, without the GIL.

A kernel's annotations are its signature, and it returns an int or nothing. It allocates nothing and checks no bounds.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, cast

from agx_denoise.compute.kernels.markers import F, helper
from agx_denoise.compute.kernels.signatures import Record, add_c_values, c_types, parameters_of

__all__ = ["helper", "kernel", "prepare_kernels", "watch_compiling"]

CompileProgress = Callable[[int, int], None]  # told how many kernels are done, of how many

_PREPARING = threading.RLock()
_watchers: list[CompileProgress] = []


class _Kernel:
    declared: ClassVar[list["_Kernel"]] = []

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.entry: Callable[..., int] | None = None
        self.declared.append(self)

    @cached_property
    def _parameters(self) -> Record:
        return parameters_of(self.function)

    def bind(self, address: int) -> None:
        """numba's functions return a status, and take the places for their result and their exception first."""
        pointers = [ctypes.c_void_p] * 2
        self.entry = ctypes.CFUNCTYPE(ctypes.c_int, *pointers, *c_types(self._parameters))(address)

    def __call__(self, *arguments: object) -> int:
        if self.entry is None:
            prepare_kernels()
        assert self.entry is not None
        result, exception = ctypes.c_int64(), ctypes.c_void_p()
        values: list[object] = [ctypes.byref(result), ctypes.byref(exception)]
        add_c_values(self._parameters, arguments, values)
        if self.entry(*values) > 0:
            raise RuntimeError(f"the kernel {self.function.__name__} failed")
        return result.value


def kernel(function: F) -> F:
    return cast(F, _Kernel(function))


def watch_compiling(progress: CompileProgress) -> None:
    """For a program that wants to explain the wait. It replaces any earlier watcher."""
    _watchers[:] = [progress]


def prepare_kernels() -> None:
    """Load every kernel that has been imported, and compile those that the cache lacks."""
    if all(item.entry for item in _Kernel.declared):
        return
    from agx_denoise.compute.kernels import cache, machine, workers
    from agx_denoise.compute.kernels.fingerprint import fingerprint, size_of

    with _PREPARING:
        waiting = {
            workers.Order(item.function, f"{item.function.__name__}_{fingerprint(item.function)}"): item
            for item in list(_Kernel.declared)
            if item.entry is None
        }
        codes = {order: code for order in waiting if (code := cache.read(order.name))}
        missing = [order for order in waiting if order not in codes]

        def deliver(order: workers.Order, code: bytes) -> None:
            cache.write(order.name, code)
            codes[order] = code
            for progress in _watchers:
                progress(len(missing) - len(waiting) + len(codes), len(missing))

        if missing:
            for progress in _watchers:
                progress(0, len(missing))
            workers.compile_all(sorted(missing, key=lambda order: -size_of(order.function)), deliver)
        for order, item in waiting.items():
            item.bind(machine.load(codes[order], order.name))

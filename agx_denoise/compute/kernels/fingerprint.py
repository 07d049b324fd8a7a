"""A digest of everything that goes into a kernel, so that no upgrade or edit can meet stale machine code."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from agx_denoise.compute.kernels.lanes import LANES
from agx_denoise.compute.kernels.machine import processor
from agx_denoise.compute.kernels.markers import Helper
from agx_denoise.compute.kernels.signatures import parameters_of


def fingerprint(function: Callable[..., Any]) -> str:
    parts = [_toolchain(), repr(parameters_of(function)), *_function_parts(function, set())]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:24]


def size_of(function: Callable[..., Any]) -> int:
    """Of its code and its helpers', which tells roughly how long it takes to compile."""
    return sum(map(len, _function_parts(function, set())))


@cache
def _toolchain() -> str:
    """numba's version is read from its file, since importing it is what the cache is there to avoid."""
    numba = find_spec("numba")
    numba_version = Path(numba.origin).parent.glob("_version.py") if numba and numba.origin else []
    files = [*numba_version, *sorted(Path(__file__).parent.glob("*.py"))]
    sources = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    return repr((sources, processor(), LANES, sys.version_info[:2]))


def _function_parts(function: Callable[..., Any], seen: set[object]) -> Iterator[str]:
    yield function.__qualname__
    if function not in seen:
        seen.add(function)
        yield repr(function.__defaults__)
        yield from _code_parts(function.__code__, function.__globals__, seen)


def _code_parts(code: CodeType, namespace: dict[str, Any], seen: set[object]) -> Iterator[str]:
    yield code.co_code.hex() + repr(code.co_names)
    for constant in code.co_consts:
        yield from _code_parts(constant, namespace, seen) if isinstance(constant, CodeType) else [repr(constant)]
    for value in (namespace[name] for name in code.co_names if name in namespace):
        if not isinstance(value, ModuleType):
            yield from _value_parts(value, seen)
        elif value.__name__.startswith("agx_denoise"):
            for name in code.co_names:
                yield from _value_parts(vars(value).get(name), seen)


def _value_parts(value: object, seen: set[object]) -> Iterator[str]:
    if isinstance(value, Helper):
        yield from _function_parts(value.function, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.tolist()))
    elif isinstance(value, type | ModuleType):
        yield repr((value.__name__, getattr(value, "_fields", None)))
    else:
        yield repr(value)

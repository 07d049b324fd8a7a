"""What kernels call. These stand in for compiled functions, so that importing a kernel loads no compiler."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


class Helper:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *_: object) -> NoReturn:
        raise TypeError(f"{self.function.__name__} can be called only from a kernel")


class Primitive(Helper):
    """Its body is in lowering.py, under the same name."""


def helper(function: F) -> F:
    """A small function that is inlined into the kernels that call it."""
    return cast(F, Helper(function))


def primitive(function: F) -> F:
    return cast(F, Primitive(function))

"""The inner loops that are written in C, and the way to call them.

They know nothing of Python: arrays go in as pointers, and all memory is the caller's.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fortify.native.compiler import library

Argument = int | float | NDArray[Any] | ctypes.Array[Any]


@cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(str(library()))


def call(name: str, *arguments: Argument) -> int:
    """Call a function that takes int64_t, double and pointer arguments, and returns an int64_t."""
    function: Callable[..., int] = _library()[name]
    function.restype = ctypes.c_int64  # type: ignore[attr-defined]
    return function(*map(_passed, arguments))


def record(*fields: int | NDArray[Any]) -> ctypes.Array[Any]:
    """A struct of int64_t and pointer fields, in this order. It keeps its arrays alive."""
    words = [_address(one) if isinstance(one, np.ndarray) else one for one in fields]
    struct = (ctypes.c_int64 * len(words))(*words)
    struct.fields = fields  # type: ignore[attr-defined]
    return struct


def _passed(argument: Argument) -> object:
    if isinstance(argument, np.ndarray):
        return ctypes.c_void_p(_address(argument))
    if isinstance(argument, ctypes.Array):
        return argument
    return ctypes.c_double(argument) if isinstance(argument, float) else ctypes.c_int64(argument)


def _address(array: NDArray[Any]) -> int:
    if not array.flags.c_contiguous or array.dtype.hasobject:
        raise TypeError("compiled code takes only contiguous arrays of numbers")
    return int(array.ctypes.data)

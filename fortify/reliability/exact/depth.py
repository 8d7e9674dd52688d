"""Room on the stack for deep diagrams.

OxiDD recurses once for each level, at some 150 bytes a level, on the thread that calls it. An
overflow would kill the interpreter, and that thread's stack is not ours to choose.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_SHALLOW = 3000
"""So many levels fit on a stack of half a mebibyte."""
_STACK_BYTES = 1 << 27

Operand = TypeVar("Operand")


def manager_threads(levels: int) -> int:
    """How many threads to give a manager. With two, it works on their stacks, a little slower."""
    # OxiDD reserves a gibibyte of stack unless told, and aborts where `ulimit -v` forbids that.
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
    return 1 if levels <= _SHALLOW else 2


def with_room(
    operation: Callable[[Operand, Operand], Operand], levels: int
) -> Callable[[Operand, Operand], Operand]:
    """An operation made safe that no manager hands to its own threads."""
    if levels <= _SHALLOW:
        return operation
    roomy = ThreadPoolExecutor(1)  # Its thread ends when the function is dropped.
    usual = threading.stack_size(_STACK_BYTES)
    try:
        roomy.submit(int).result()
    finally:
        threading.stack_size(usual)
    return lambda one, other: roomy.submit(operation, one, other).result()

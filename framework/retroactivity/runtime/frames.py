"""What a frame is doing, and whose it is. This module must stay interpreted, to have frames."""

from __future__ import annotations

import sys
from dis import get_instructions, opname
from functools import lru_cache
from inspect import currentframe
from itertools import pairwise
from os.path import dirname, join
from types import CodeType, TracebackType
from typing import Any, Final

MOST_CODES: Final = 4096  # in a table, so that functions compiled in a loop are freed in the end

_PACKAGE = join(dirname(dirname(__file__)), "")
_SUMS = ("+=", "-=", "INPLACE_ADD", "INPLACE_SUBTRACT")
# How the target of an augmented assignment is read: what it is part of is copied for the store.
_TARGETS = (
    ("COPY 1", "LOAD_ATTR"),
    ("COPY 2", "COPY 2", "BINARY_SUBSCR"),
    ("COPY 2", "COPY 2", "[]"),
    ("DUP_TOP", "LOAD_ATTR"),
    ("DUP_TOP_TWO", "BINARY_SUBSCR"),
)

current_frame: Any = sys._getframe if sys.version_info < (3, 15) else currentframe
"""The only way in which compiled code may get its caller's frame.

Python 3.15 calls `__iter__` from a generator expression's frame before it moves that frame into the
generator. `sys._getframe()` would make an object for it, which the move leaves dangling.
"""


def is_ours(code: CodeType) -> bool:
    """Return whether `code` is this library's."""
    return code.co_filename.startswith(_PACKAGE)


def raise_and_catch() -> None:
    """Give whoever listens for exceptions one to hear."""
    try:
        raise StopIteration
    except StopIteration:
        return


def is_raise_statement(traceback: TracebackType) -> bool:
    """Return whether the frame of this entry raised the exception itself."""
    code, index = traceback.tb_frame.f_code.co_code, traceback.tb_lasti
    return 0 <= index < len(code) and opname[code[index]] == "RAISE_VARARGS"


@lru_cache(maxsize=MOST_CODES)
def super_calls(code: CodeType) -> frozenset[int]:
    """Return the offsets at which `code` is in a call of `super`."""
    found: set[int] = set()
    is_loaded = False
    for step, following in pairwise(get_instructions(code)):
        if step.opname == "LOAD_GLOBAL" and step.argval == "super":
            is_loaded = True
        elif is_loaded and ("CALL" in step.opname or step.opname == "LOAD_SUPER_ATTR"):
            found.update(range(step.offset, following.offset))
            is_loaded = step.opname == "PRECALL"
    return frozenset(found)


def sum_targets(code: CodeType) -> list[range]:
    """Return the offsets of each instruction that reads the target of a `+=` or a `-=`.

    The right side is an expression, so the next in-place operator is that of the target.
    """
    found: list[range] = []
    names: list[str] = []
    target = None
    steps = [step for step in get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for step, following in pairwise(steps):
        name = f"COPY {step.arg}" if step.opname == "COPY" else step.opname
        names.append(name := step.argrepr if name == "BINARY_OP" else name)
        if any(tuple(names[-len(pattern) :]) == pattern for pattern in _TARGETS):
            target = range(step.offset, following.offset)
        elif target and (name.endswith("=") or name.startswith("INPLACE_")):
            found += [target] if name in _SUMS else []
            target = None
    return found

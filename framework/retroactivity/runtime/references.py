"""Whether anybody else holds an object, as its reference count tells."""

# build: compiled

from __future__ import annotations

from sys import getrefcount
from typing import Any, Final

_getrefcount: Final[Any] = getrefcount  # a compiled module reads a Final without a lookup


def _count(objects: list[Any], index: int) -> int:
    count: int = _getrefcount(objects[index])
    return count


_ALONE: Final = _count([object()], 0)  # which depends on the build and on the version of Python


def other_references(objects: list[Any], index: int) -> int:
    """Return how many references to `objects[index]` there are, apart from that one."""
    return _count(objects, index) - _ALONE

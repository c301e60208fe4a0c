"""The copy of a key has what its comparison reads, whatever the size, and shares the rest.

A key may refer to the whole of a user's program, so it cannot be copied in depth. Its comparison is
asked instead: a `Lookups` takes the place of an attribute, and the copy is compared with the key. A
hashable part is shared unless it is the only one, since it may count by its identity.
"""

# build: compiled

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from datetime import time
from enum import Enum
from numbers import Number
from types import MemberDescriptorType
from typing import Any, Final
from uuid import UUID

from retroactivity import raise_if_interrupt
from retroactivity.runtime.scalars import SCALARS

UNCHANGING: Final[Any] = (*SCALARS, time, Enum, UUID, Number)  # and their subclasses
_OBJECT: Final[Any] = object
_RECURSION_LIMIT: Final = 1000  # Python's own, at which it gives up comparing nested containers


def deeper(depth: int) -> int:
    """Return `depth + 1`, or raise the RecursionError that compiled code would not."""
    if depth >= _RECURSION_LIMIT:
        raise RecursionError
    return depth + 1


class Lookups:
    """Stands for an attribute, and keeps the entries that are looked up. Any other use fails."""

    def __init__(self, container: Any) -> None:
        self._container = container
        self.entries: dict[Any, Any] = {}

    def __getitem__(self, index: Any) -> Any:
        if index not in self.entries:
            self.entries[index] = _copy_of_part(self._container[index])
        return self.entries[index]

    def get(self, index: Any, default: Any = None) -> Any:
        if index not in self.entries:
            self.entries[index] = _copy_of_part(self._container.get(index, default))
        return self.entries[index]

    def __iter__(self) -> Any:
        raise TypeError  # or Python would count up from 0, and miss a change of length

    def __eq__(self, other: object) -> bool:
        raise TypeError

    def __bool__(self) -> bool:
        raise TypeError


def copy_of(value: Any, ties: Callable[[Any, Any], bool], is_private: bool = True) -> Any:
    """Return a copy of `value` that `ties` with it, or `value` if there can be none.

    Only a copy that `is_private`, so that no user will see it, may have a `Lookups`.
    """
    try:
        twin = _copy(value)
        if twin is value or not ties(twin, value):
            return value
        holders = [twin]
        for holder in holders:
            for name, part in _changeable_parts(holder):
                lookups = Lookups(part)
                _OBJECT.__setattr__(holder, name, lookups)
                is_enough = ties(twin, value)
                if is_enough and lookups.entries and is_private:
                    continue
                if lookups.entries or not is_enough:
                    inner = _copy(part)
                    _OBJECT.__setattr__(holder, name, inner)
                    if inner is not part and ties(twin, value):
                        holders.append(inner)
                        continue
                _OBJECT.__setattr__(holder, name, part)
    except RecursionError:  # a container that holds itself
        return value
    return twin


def _copy(value: Any, depth: int = 0) -> Any:
    """Return a new container with copies of the parts, or a new object with the same attributes."""
    kind: Any = type(value)
    if kind is list or kind is tuple:
        return kind([_copy_of_part(item, depth) for item in value])
    if kind is dict:
        return {name: _copy_of_part(item, depth) for name, item in value.items()}
    if isinstance(value, UNCHANGING) or hasattr(kind, "__del__"):
        return value
    try:
        twin = _OBJECT.__new__(kind)
    except TypeError as error:  # its state is not all in attributes, as in a bytearray
        raise_if_interrupt(error)
        return copy(value) if hasattr(kind, "__setitem__") else value
    attributes = _attributes(value)
    for name, item in attributes.items():
        _OBJECT.__setattr__(twin, name, item)
    return twin if attributes else value


def _copy_of_part(value: Any, depth: int = 0) -> Any:
    return _copy(value, deeper(depth)) if _can_change(value) else value


def _can_change(value: Any) -> bool:
    kind: Any = type(value)
    return kind is tuple or kind.__hash__ is None


def _changeable_parts(holder: Any) -> list[tuple[str, Any]]:
    attributes = _attributes(holder)
    is_wrapper = len(attributes) == 1  # then the comparison can only be about that one object
    return [
        (name, item)
        for name, item in attributes.items()
        if _can_change(item) or (is_wrapper and not isinstance(item, UNCHANGING))
    ]


def _attributes(value: Any) -> dict[str, Any]:
    attributes = dict(getattr(value, "__dict__", ()))
    for base in type(value).__mro__:
        if "__slots__" in vars(base):
            for name, slot in vars(base).items():
                if isinstance(slot, MemberDescriptorType) and hasattr(value, name):
                    attributes[name] = getattr(value, name)
    return attributes

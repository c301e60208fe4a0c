"""Whether a value can never change: it is frozen, and so is everything that it refers to."""

# build: compiled

from __future__ import annotations

import sys
from types import BuiltinFunctionType, FunctionType
from typing import Any

from retroactivity.copying.layouts import ATOM, ClassLayout, is_scalar, layout_of
from retroactivity.runtime.pacing import pace


def is_immutable(value: Any) -> bool:
    """Return whether nothing in `value` can change. Classes, modules and events count as such.

    >>> is_immutable((1, frozenset("ab"))), is_immutable((1, []))
    (True, False)
    """
    return is_scalar(value) or is_deeply_immutable(value, {})


def is_deeply_immutable(value: Any, verdicts: dict[int, bool], constants: bool = False) -> bool:
    """Like `is_immutable`, and note by id what it learns, so that no part is looked at twice.

    With `constants`, those count as mutable: nothing but convention keeps them from changing.
    """
    path: list[int] = []  # each of these is noted as mutable until all its parts have passed
    heights: list[int] = []
    waiting = [value]
    steps = 0
    while waiting:
        part = waiting.pop()
        layout = layout_of(part)
        if not is_atom(layout, part) or (constants and layout.is_constant(part)):
            if not layout.is_frozen:
                return False
            key = id(part)
            if key not in verdicts:
                verdicts[key] = False
                path.append(key)
                heights.append(len(waiting))
                _add_parts(layout, part, waiting)
            elif not verdicts[key]:
                return False
        while heights and heights[-1] == len(waiting):
            heights.pop()
            verdicts[path.pop()] = True
        steps += 1
        pace(steps)
    return True


def is_atom(layout: ClassLayout, value: Any) -> bool:
    """Return whether `value` is one that a copy shares, whatever it refers to."""
    if layout.form == ATOM:
        return True
    kind = layout.kind
    if kind is FunctionType:
        if value.__closure__ or value.__defaults__ or value.__kwdefaults__ or value.__dict__:
            return look_up(value) is value
        return True
    if kind is BuiltinFunctionType:
        return layout_of(value.__self__).form == ATOM
    return layout.is_constant(value)


def look_up(function: Any) -> Any:
    """Return what the qualified name of `function` stands for in its module, or None."""
    found: Any = sys.modules.get(getattr(function, "__module__", None) or "")
    for name in str(getattr(function, "__qualname__", "")).split("."):
        found = getattr(found, name, None)
    return found


def _add_parts(layout: ClassLayout, value: Any, waiting: list[Any]) -> None:
    parts: Any
    if layout.is_persistent:
        parts = value
        if hasattr(value, "iteritems"):
            parts = [part for pair in value.iteritems() for part in pair]
    elif layout.base is tuple or layout.base is frozenset:
        parts = layout.base.__iter__(value)
    elif hasattr(layout.kind, "__pydantic_fields_set__"):
        parts = [*layout.dictionary(value).values(), *(value.__pydantic_extra__ or {}).values()]
    else:
        parts = layout.attributes(value)
        if layout.has_dict:
            parts.extend(parts.pop().values())
    for part in parts:
        if not is_scalar(part):
            waiting.append(part)

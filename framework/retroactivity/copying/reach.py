"""What an object refers to, directly or not, found without running or copying anything."""

# build: compiled

from __future__ import annotations

import gc
from collections.abc import Iterable
from types import AsyncGeneratorType, CoroutineType, FrameType, FunctionType, GeneratorType
from typing import Any, Final

from retroactivity.copying.arrays import ARRAY, TABLES, owner_of
from retroactivity.copying.immutability import is_atom
from retroactivity.copying.layouts import are_atoms, is_scalar, layout_of
from retroactivity.runtime.pacing import pace

_RUNNING: Final = (FrameType, GeneratorType, CoroutineType, AsyncGeneratorType)


def reachable(
    roots: Iterable[Any], outside: dict[int, Any], constants: bool = False
) -> dict[int, Any]:
    """Return by id all but the atoms that `roots` lead to, without passing through `outside`.

    With `constants`, those are returned too, but not what they refer to.
    """
    found: dict[int, Any] = {}
    waiting = list(roots)
    while waiting:
        value = waiting.pop()
        if is_scalar(value):
            continue
        key = id(value)
        if key in found or key in outside:
            continue
        layout = layout_of(value)
        if not is_atom(layout, value):
            found[key] = value
            if (type(value) is not dict and type(value) is not list) or not are_atoms(value):
                waiting.extend(referents(value))
            pace(len(found))
        elif constants and layout.is_constant(value):
            found[key] = value
    return found


def referents(value: Any) -> list[Any]:
    """Return what `value` refers to directly, but not the global variables of any code."""
    layout = layout_of(value)
    if layout.base in _RUNNING or layout.base_name in TABLES:
        return []
    attributes = layout.attributes(value)  # first, as the interpreter makes a dictionary on demand
    if layout.kind is FunctionType:
        return [value.__closure__, value.__defaults__, value.__kwdefaults__, *attributes]
    if layout.base_name == ARRAY:
        return [owner_of(value), *attributes, *(value.flat if value.dtype == object else ())]
    return attributes + gc.get_referents(value)

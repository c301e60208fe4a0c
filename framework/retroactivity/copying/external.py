"""State that lies outside the objects of a copy, and so does not come with it.

A table elsewhere may be keyed by a part, a number may be a part's address, and a class that the
factory made is a namespace that every copy would share. None of these can be copied, only found.
"""

# build: compiled

from __future__ import annotations

import gc
from collections import deque
from enum import Enum
from types import FunctionType, ModuleType
from typing import Any, Final
from weakref import getweakrefcount, getweakrefs, ref

from retroactivity.copying import arrays
from retroactivity.copying.layouts import (
    ASSEMBLED,
    MAPPING,
    PLAIN,
    SET,
    is_scalar,
    layout_of,
)
from retroactivity.copying.reach import reachable, referents
from retroactivity.copying.refusals import Unfaithful, describe

_ADDRESS: Final = "it holds the id() of a part, which a copy does not keep"
_CONTAINERS: Final = (dict, tuple, list, set, deque)
_CALLBACK: Final[Any] = vars(ref)["__callback__"]


def check_external_state(
    root: Any, parts: list[Any], twins: dict[int, Any], flat: dict[int, Any]
) -> None:
    """Raise Unfaithful if something refers to one of the `parts` of `root` and not to its twin."""
    ids = set(twins) if flat else {0}
    least = min(ids)
    searched: list[Any] = []
    native: list[Any] = []
    for part in parts:
        kind, twin = type(part), twins[id(part)]
        if kind is dict or kind is list:
            if flat and (entry := flat.get(id(twin))):
                items = _suspects(part, ids, entry[1] >= least)
            else:
                items = part if kind is list else [*part, *part.values()]
            if _has_address(items, twins):
                raise _refusal(part, root, _ADDRESS)
            if kind is dict and "__builtins__" in part and _is_namespace(part):
                raise _refusal(part, root, "its functions would keep it as their globals")
            continue
        if twin is part:
            continue
        layout = layout_of(part)
        if layout.form == ASSEMBLED and layout.base is not tuple and layout.base is not frozenset:
            native.append(part)
        elif (layout.form != PLAIN or layout.slots) and _has_address(gc.get_referents(part), twins):
            raise _refusal(part, root, _ADDRESS)
        elif getweakrefcount(part) and _is_watched(part, twins):
            raise _refusal(part, root, "a weak table or a finalizer outside it refers to it")
        if layout.stores and layout not in searched:
            searched.append(layout)
            for name, store in layout.stores.items():
                if _refers_to_a_part(store, twins):
                    reason = f"{kind.__name__}.{name} keeps values for it outside the instance"
                    raise _refusal(part, root, reason)
    if len(native) > 1 and (view := arrays.parted_view(native)) is not None:
        raise _refusal(view, root, "it shares memory with another part, and their copies would not")


def check_keys(root: Any, parts: list[Any], twins: dict[int, Any]) -> None:
    """Raise Unfaithful if one of the `parts` of `root` has the id() of another as a key."""
    for part in parts:
        layout = layout_of(part)
        if layout.form in (MAPPING, SET) and _has_address(layout.base.__iter__(part), twins):
            raise _refusal(part, root, _ADDRESS)


def own_namespace(one: Any, other: Any) -> str | None:
    """Return why states cannot be copied, if `one` has a class or a module that `other` has not."""
    theirs = _namespaces(other)
    for key, space in _namespaces(one).items():
        if key not in theirs:
            name = getattr(space, "__name__", "of exec")
            return (
                f"{type(one).__name__} cannot be copied: the factory makes the namespace {name} "
                "anew for each instance, and a copy would share it"
            )
    return None


def _namespaces(state: Any) -> dict[int, Any]:
    found: dict[int, Any] = {}
    for part in reachable([state], {}).values():
        for item in [type(part), *referents(part)]:
            if is_scalar(item):
                continue
            kind = type(item)
            if kind is FunctionType:
                found[id(item.__globals__)] = item.__globals__
            elif issubclass(kind, ModuleType) or (
                issubclass(kind, type) and not issubclass(item, (tuple, Enum))
            ):
                found[id(item)] = item
    return found


def _refusal(part: Any, root: Any, reason: str) -> Unfaithful:
    return Unfaithful(f"{describe(part, root)} cannot be copied: {reason}")


def _has_address(items: Any, twins: dict[int, Any]) -> bool:
    for item in items:
        kind = type(item)
        if kind is int:
            if item in twins and id(twins[item]) != item:
                return True
        elif kind is tuple or kind is frozenset:
            for inner in item:
                if type(inner) is int and inner in twins and id(twins[inner]) != inner:
                    return True
    return False


def _suspects(atoms: Any, ids: set[int], with_values: bool) -> Any:
    """Return the items of a large dict or list that equal one of `ids`, sooner than a loop."""
    keys, values = (atoms.keys() & ids, atoms.values()) if type(atoms) is dict else (set(), atoms)
    try:
        return keys | ids.intersection(values) if with_values else keys
    except TypeError:  # a signalling NaN has no hash
        return [*keys, *values]


def _is_namespace(names: Any) -> bool:
    return any(type(item) is FunctionType and item.__globals__ is names for item in names.values())


def _is_watched(part: Any, twins: dict[int, Any]) -> bool:
    """Weak tables and finalizers have callbacks, which a mere pointer back has not."""
    return any(
        issubclass(type(link), ref) and id(link) not in twins and _CALLBACK.__get__(link)
        for link in getweakrefs(part)
    )


def _refers_to_a_part(store: Any, twins: dict[int, Any]) -> bool:
    layer, met = [store], set[int]()
    while layer:
        found = gc.get_referents(*layer)
        if _has_address(found, twins) or any(
            twins.get(id(item), item) is not item for item in found
        ):
            return True
        inner = {id(item): item for item in found if issubclass(type(item), _CONTAINERS)}
        layer = [item for key, item in inner.items() if key not in met]
        met.update(inner)
    return False

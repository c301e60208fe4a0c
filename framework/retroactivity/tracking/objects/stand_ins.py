"""What the views of a subclass of a container have in place of the methods of its built-in base.

Those take only real containers, so each gets a stand-in that works on a view of the items. A method
that might call back into the subclass, or make a new instance, insists on the real object. Each is
an inner function, since no other compiled function becomes a method.
"""

# build: compiled

from __future__ import annotations

from collections import OrderedDict, defaultdict, deque
from typing import Any, cast

from retroactivity.tracking.objects.completion import insist
from retroactivity.tracking.objects.containers import MappingHandle
from retroactivity.tracking.objects.subclasses import SubclassHandle
from retroactivity.tracking.objects.views import View
from retroactivity.tracking.trace.values import ABSENT

BASES = (dict, defaultdict, OrderedDict, list, deque, set)

_ON_ITEMS = """__setitem__ __delitem__ __contains__ __len__ __iter__ __reversed__ get keys add
    discard move_to_end append appendleft popleft remove insert index count sort reverse rotate"""
_ON_CONTAINERS = """__eq__ __ne__ __iadd__ __ior__ __isub__ update extend extendleft isdisjoint
    difference_update"""
_VIA_HOOKS = "items values setdefault pop popitem clear"  # as are those above, in an OrderedDict
_LEFT_ALONE = "__doc__ __getattribute__ __hash__ __new__ __class_getitem__ __module__ __dict__"


def overrides(cls: type, *names: str) -> bool:
    """Return whether the user's classes define one of these methods."""
    owners = [owner for owner in cls.__mro__[:-1] if owner not in BASES]
    return any(name in vars(owner) for owner in owners for name in names)


def stand_ins(cls: type, base: type) -> dict[str, Any]:
    """Return the namespace that the views of `cls` have in place of that of `base`."""
    safe = {name: on_items(name) for name in _ON_ITEMS.split()}
    hooks = "__getitem__", "__setitem__", "__delitem__", "__contains__", "__iter__", "__missing__"
    if not (issubclass(cls, OrderedDict) and overrides(cls, *hooks)):
        safe |= {name: on_items(name) for name in _VIA_HOOKS.split()}
        safe |= {name: _on_containers(name) for name in _ON_CONTAINERS.split()}
    if overrides(cls, "__getitem__") and not overrides(cls, "__iter__"):
        del safe["keys"]  # by which `dict(view)` would get the items that `__getitem__` makes
    safe |= {"__getitem__": _get_item(cls), "__missing__": _missing()}
    safe["maxlen"] = property(lambda view: view._tracked_.part.option)
    return {
        name: safe.get(name, insist if callable(item) else item)
        for name, item in vars(base).items()
        if name not in _LEFT_ALONE.split()
    }


def on_items(name: str) -> Any:
    def method(self: Any, /, *arguments: Any, **named: Any) -> Any:
        return getattr(_handle(self).items(), name)(*arguments, **named)

    return method


def _on_containers(name: str) -> Any:
    def method(self: Any, /, *arguments: Any, **named: Any) -> Any:
        for argument in arguments:
            if issubclass(type(argument), View) and type(argument._tracked_) is SubclassHandle:
                insist(argument)
        items = _handle(self).items()
        if name in ("__eq__", "__ne__") and type(arguments[0]) not in BASES:
            insist(self)  # the other operand would be handed the bare items
        result = getattr(items, name)(*arguments, **named)
        return self if result is items else result

    return method


def _get_item(cls: type) -> Any:
    is_target = not overrides(cls, "__setitem__")  # which would be handed the left side of a `+=`

    def of_sequence(self: Any, index: Any, /) -> Any:
        items = _handle(self).items()
        return items._tracked_.get(index, is_target) if type(index) is int else items[index]

    def of_mapping(self: Any, key: Any, /) -> Any:
        items: View = _handle(self).items()
        value = cast(MappingHandle, items._tracked_).lookup(key, is_target)
        if value is not ABSENT:
            return value
        if not hasattr(cls, "__missing__"):
            raise KeyError(key)
        return self.__missing__(key)

    return of_mapping if issubclass(cls, dict) else of_sequence


def _missing() -> Any:
    def method(self: Any, key: Any, /) -> Any:
        if self.default_factory is None:
            raise KeyError(key)
        self[key] = value = self.default_factory()
        return value

    return method


def _handle(view: View) -> SubclassHandle:
    return cast(SubclassHandle, view._tracked_)

"""How the views of a subclass of a container find their stand-ins, also through `super()`."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from retroactivity.runtime.frames import super_calls
from retroactivity.tracking.objects.completion import insist
from retroactivity.tracking.objects.stand_ins import BASES, on_items, overrides, stand_ins
from retroactivity.tracking.objects.views import View, insist_if_converting

_REFLECTED = "__radd__ __rsub__ __rand__ __rxor__ __ror__ __array__"


def can_be_viewed(cls: type, base: Any) -> bool:
    """`set(x)` and `dict(x)` read a real one from the inside, past what it overrides."""
    if base is set:
        return not overrides(cls, "__iter__")
    return base in BASES and (overrides(cls, "__iter__") or not overrides(cls, "keys"))


def namespaces_of(cls: type) -> list[Mapping[str, Any]]:
    """Return the namespaces of the classes of `cls` in order, with stand-ins for a built-in one."""
    return [stand_ins(cls, owner) if owner in BASES else vars(owner) for owner in cls.__mro__]


def special_methods(cls: type, namespaces: list[Mapping[str, Any]]) -> dict[str, Any]:
    """Return what else the class of the views needs. This raises TypeError if `cls` has slots."""
    shadow = _shadow(cls, namespaces)

    def real_class(self: View) -> type:
        frame = sys._getframe(1)
        if "super" in frame.f_code.co_names and frame.f_lasti in super_calls(frame.f_code):
            return shadow
        insist_if_converting(self._tracked_)
        return cls

    methods = {name: insist for name in _REFLECTED.split() if not hasattr(cls, name)}
    if not overrides(cls, "__len__", "__bool__"):
        methods["__bool__"] = on_items("__bool__")
    return {**methods, "__class__": property(real_class)}


def _shadow(cls: type, namespaces: list[Mapping[str, Any]]) -> type:
    """Return the class in whose order `super()` finds the stand-ins ahead of the built-in ones."""
    order: list[type] = []

    class Ordered(type):
        def mro(cls) -> list[type]:
            return [cls, *order] if order else super().mro()

    base = next(owner for owner in cls.__mro__ if owner in BASES)
    shadow = Ordered(cls.__name__, (base,), {"__slots__": ()})
    for owner, namespace in zip(cls.__mro__, namespaces, strict=True):
        if owner in BASES:
            order.append(type(owner.__name__, (), {**namespace, "__slots__": ()}))
        order.append(owner)
    shadow.__bases__ = (base,)  # only now, so that no `__init_subclass__` of the user's runs
    return shadow

"""How the instances of a class are tracked: through views, whole, or not at all."""

from __future__ import annotations

from typing import Any
from weakref import ProxyTypes, ref

from retroactivity.copying.layouts import ASSEMBLED, ClassLayout, layout_of
from retroactivity.tracking.objects.instance_views import view_class
from retroactivity.tracking.objects.mapping_views import MAPPING_VIEWS
from retroactivity.tracking.objects.operators import compares_types, overrules_its_base
from retroactivity.tracking.objects.parts import (
    INSTANCE,
    MAPPING,
    NATIVE,
    SEQUENCE,
    SET,
    SHELL,
    Kind,
)
from retroactivity.tracking.objects.sequence_views import SEQUENCE_VIEWS

VIEWS = MAPPING_VIEWS | SEQUENCE_VIEWS


def make_kind(value: Any) -> Kind | str:
    """Return the kind of `value`, or the reason why it has none."""
    layout, cls = layout_of(value), type(value)
    if cls.__module__.startswith("retroactivity.tracking."):
        return "the state holds an iterator over a part of itself, or its keys, values or items"
    if layout.has_finalizer or issubclass(cls, (ref, *ProxyTypes)):
        return f"a {cls.__name__} depends on when objects are freed"
    for owner in cls.__mro__:
        for name, item in vars(owner).items():
            if hasattr(type(item), "cache_info"):
                return f"{cls.__name__}.{name} keeps its results outside the instance"
    kind = Kind(layout, _form(layout))
    if kind.form == INSTANCE:
        kind.view = view_class(kind)
    elif kind.form not in (SHELL, NATIVE):
        kind.view = VIEWS[cls]
    if kind.view is not None:
        owner = next(base for base in kind.view.__mro__ if "_tracked_" in vars(base))
        kind.attach = vars(owner)["_tracked_"].__set__
    return kind


def _form(layout: ClassLayout) -> int:
    cls = layout.kind
    if type(cls) is type and cls in VIEWS:
        return MAPPING if issubclass(cls, dict) else SET if cls is set else SEQUENCE
    if layout.form == ASSEMBLED:
        return NATIVE
    is_plain = layout.base is object and cls.__getattribute__ is object.__getattribute__
    is_plain = is_plain and not (overrules_its_base(cls) or compares_types(cls))
    return INSTANCE if is_plain and len(Kind(layout, SHELL).slots) == len(layout.slots) else SHELL

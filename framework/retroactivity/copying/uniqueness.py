"""Objects that their class keeps unique: asked for a copy, it answers with the object itself.

It can do so in `__deepcopy__`, or by interning, where `__new__`, `__reduce__` or a metaclass allows
only one instance for each value.
"""

from __future__ import annotations

from copy import deepcopy
from copyreg import dispatch_table
from typing import Any
from weakref import WeakValueDictionary

from retroactivity.copying.code import members_of
from retroactivity.copying.layouts import ClassLayout
from retroactivity.runtime.signals import raise_if_interrupt


def is_unique(layout: ClassLayout, value: Any, memo: dict[int, Any] | None = None) -> bool:
    """Return whether `value` is unique. If its `__deepcopy__` refuses, raise that error.

    A class whose `__deepcopy__` has once made a real copy is not asked again, unless there is a
    `memo` to keep the cost of asking linear.
    """
    if layout.asks_deepcopy or (memo is not None and layout.has_deepcopy):
        try:
            if deepcopy(value, {} if memo is None else memo) is value:
                return True
        except RecursionError:
            pass
        layout.asks_deepcopy = False
    return layout.may_intern and _is_interned(layout, value)


def _is_interned(layout: ClassLayout, value: Any) -> bool:
    """Return whether making `value` again, as `pickle` would, gives that very object."""
    kind = layout.kind
    if any(table.get(kind) is value for table in _tables(type(kind))):  # a metaclass's singletons
        return True
    try:
        reduced = dispatch_table[kind](value) if kind in dispatch_table else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return True
        make, arguments = reduced[:2]
        return (make is not kind or layout.makes_itself) and make(*arguments) is value
    except Exception as error:
        raise_if_interrupt(error)
    # Its `__new__` needs arguments that it does not tell, so look where that would find it.
    return layout.makes_itself and any(
        item is value for table in _tables(kind) for item in table.values()
    )


def _tables(kind: Any) -> list[Any]:
    return [item for _, item in members_of(kind) if type(item) in (dict, WeakValueDictionary)]

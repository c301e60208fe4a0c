"""Objects that cannot be made empty and filled later: how each is taken apart and put together.

A recipe serves both to copy an object, by assembling copies of its parts, and to compare two, by
comparing their parts. A class without a recipe of its own is taken apart as `pickle` would.
"""

from __future__ import annotations

import gc
import random
import sys
import threading
import weakref
from array import array
from ast import literal_eval
from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from types import (
    BuiltinMethodType,
    FunctionType,
    MappingProxyType,
    MethodType,
    MethodWrapperType,
)
from typing import Any, NamedTuple

from retroactivity.copying.layouts import ClassLayout, layout_of


class Recipe(NamedTuple):
    """`assemble(*parts)` makes an object like the one that the parts came from."""

    assemble: Callable[..., Any]
    parts: Sequence[Any]
    reads_parts: bool = False
    """Whether it looks inside the parts, so that they must be complete, and the result audited."""
    can_change: bool = False
    """Whether the object can change even if its parts cannot."""


WEAK = (weakref.ref, *weakref.ProxyTypes)
LOCKS = (type(threading.Lock()), type(threading.RLock()))
VIEWS: dict[Any, Any] = {
    type(view(base())): view
    for base in (dict, OrderedDict)
    for view in (base.keys, base.values, base.items)
}


def recipe_for(layout: ClassLayout, value: Any) -> Recipe:
    """Return the recipe of `value`, without its attributes, or raise an error that says why not."""
    return _RECIPES.get(layout.base, _pickled)(layout, value)


def target_of(reference: Any) -> Any:
    """Return what a weak reference or a weak proxy refers to, or None if that is gone."""
    if type(reference) not in weakref.ProxyTypes:
        return weakref.ref.__call__(reference)
    try:
        return getattr(reference.__repr__, "__self__", None)  # a proxy forwards this look-up
    except ReferenceError:
        return None


def _collection(layout: ClassLayout, value: Any) -> Recipe:
    items = layout.contents(value)
    hashes = layout.base is frozenset and not all(layout_of(item).by_identity for item in items)
    return Recipe(lambda *items: layout.base.__new__(layout.kind, items), items, hashes)


def _scalar(layout: ClassLayout, value: Any) -> Recipe:
    return Recipe(partial(layout.base.__new__, layout.kind), layout.base.__getnewargs__(value))


def _function(layout: ClassLayout, value: Any) -> Recipe:
    def assemble(code: Any, _: int, defaults: Any, keywords: Any, cells: Any) -> Any:
        twin = FunctionType(code, value.__globals__, value.__name__, defaults, cells)
        twin.__kwdefaults__ = keywords
        # From Python 3.14 on, reading `__annotations__` would evaluate them.
        hints = "__annotate__" if getattr(value, "__annotate__", None) else "__annotations__"
        for name in "__qualname__", "__module__", "__doc__", hints:
            setattr(twin, name, getattr(value, name))
        return twin

    code = value.__code__, id(value.__globals__)
    return Recipe(assemble, (*code, value.__defaults__, value.__kwdefaults__, value.__closure__))


def _method(layout: ClassLayout, value: Any) -> Recipe:
    function, owner = value.__func__, value.__self__
    name = getattr(function, "__name__", "")
    if any(vars(kind).get(name) is function for kind in type(owner).__mro__):
        return Recipe(lambda _, twin: MethodType(function, twin), (id(function), owner))
    return Recipe(MethodType, (function, owner))


def _built_in_method(layout: ClassLayout, value: Any) -> Recipe:
    owner = value.__self__
    for kind in type(owner).__mro__:  # not getattr, which would find a subclass's override
        method: Any = vars(kind).get(value.__name__)
        if hasattr(method, "__objclass__") and method.__get__(owner) == value:
            return Recipe(lambda method, twin: method.__get__(twin), (method, owner))
    raise TypeError("its class does not have this method")


def _weak(layout: ClassLayout, value: Any) -> Recipe:
    if layout.base is not weakref.ref:
        return Recipe(weakref.proxy, (target_of(value), *gc.get_referents(value)))
    callback = vars(weakref.ref)["__callback__"].__get__(value)
    return Recipe(partial(weakref.ref.__new__, layout.kind), (target_of(value), callback))


def _view(layout: ClassLayout, value: Any) -> Recipe:
    return Recipe(VIEWS.get(layout.base, MappingProxyType), gc.get_referents(value))


def _memory(layout: ClassLayout, value: Any) -> Recipe:
    owner, form = value.obj, (value.format, value.shape, value.readonly)
    if type(owner) is bytes:
        owner = value.tobytes()
    elif not value.c_contiguous or value.nbytes != memoryview(owner).nbytes:
        raise TypeError("it does not tell which part of its buffer it shows")

    def assemble(twin: Any, format: Any, shape: Any, readonly: bool) -> memoryview:
        view: memoryview = memoryview(twin).cast("B").cast(format, shape)
        return view.toreadonly() if readonly else view

    return Recipe(assemble, (owner, *form))


def _buffer(layout: ClassLayout, value: Any) -> Recipe:
    def assemble(*parts: Any) -> Any:
        twin = layout.base.__new__(layout.kind, *parts)
        if layout.base is bytearray:
            bytearray.extend(twin, *parts)
        return twin

    code = (value.typecode,) if layout.base is array else ()
    return Recipe(assemble, (*code, bytes(memoryview(value))), can_change=True)


def _lock(layout: ClassLayout, value: Any) -> Recipe:
    if not layout.base.__repr__(value).startswith("<unlocked"):
        raise TypeError("it is held")
    make = threading.Lock if layout.base is LOCKS[0] else layout.kind
    return Recipe(make, (), can_change=True)


def _generator_of_numbers(layout: ClassLayout, value: Any) -> Recipe:
    def assemble(state: Any) -> Any:
        twin = layout.base.__new__(layout.kind)
        layout.base.setstate(twin, state)
        return twin

    return Recipe(assemble, (layout.base.getstate(value),), can_change=True)


def _counter(layout: ClassLayout, value: Any) -> Recipe:
    """From Python 3.12 on, it warns if it is pickled."""
    numbers = literal_eval("[" + count.__repr__(value).partition("(")[2][:-1] + "]")
    return Recipe(partial(count.__new__, layout.kind), numbers, can_change=True)


def _pickled(layout: ClassLayout, value: Any) -> Recipe:
    if hasattr(layout.base, "hexdigest") and layout.kind is layout.base:  # hashlib's
        return Recipe(lambda *_: value.copy(), (value.name, value.digest()), can_change=True)
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        if getattr(sys.modules.get(value.__module__), reduced, None) is not value:
            raise TypeError("it is pickled by name only")
        return Recipe(lambda _: value, (id(value),))
    make, arguments, state, items, pairs, setter = (*reduced, None, None, None, None)[:6]
    parts = make, arguments, state, list(items or ()), list(pairs or ()), setter
    return Recipe(_unpickle, parts, reads_parts=True, can_change=True)


def _unpickle(make: Any, arguments: Any, state: Any, items: Any, pairs: Any, setter: Any) -> Any:
    twin = make(*arguments)
    if state is not None:
        setter = setter or getattr(type(twin), "__setstate__", None)
        if setter is not None:  # otherwise the state is attributes, which the copier sets
            setter(twin, state)
    for item in items:
        twin.append(item)
    for key, item in pairs:
        twin[key] = item
    return twin


_RECIPES: dict[Any, Callable[[ClassLayout, Any], Recipe]] = {
    **dict.fromkeys([tuple, frozenset], _collection),
    **dict.fromkeys([int, float, complex, str, bytes], _scalar),
    **dict.fromkeys([BuiltinMethodType, MethodWrapperType], _built_in_method),
    **dict.fromkeys(WEAK, _weak),
    **dict.fromkeys([*VIEWS, MappingProxyType], _view),
    **dict.fromkeys([bytearray, array], _buffer),
    **dict.fromkeys(LOCKS, _lock),
    FunctionType: _function,
    MethodType: _method,
    memoryview: _memory,
    count: _counter,
    random.Random.__base__: _generator_of_numbers,
}

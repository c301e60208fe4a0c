"""What the views of all containers share. They pass for the real thing in `isinstance`.

A method that a view does not spell out runs on the thawed container. Whatever would tell a view
from the object, such as `repr`, `pickle` or NumPy, insists on the object. The views stay
interpreted, as their classes are completed on import.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import MutableMapping
from typing import Any, NoReturn


class View:
    """The base of all views. `_tracked_` is the handle, under a name that no user's class has."""

    __slots__ = ()

    _tracked_: Any


def real_class(cls: Any) -> Any:
    """Return the class that the user meant by `cls`, which may have come from `type(view)`."""
    return type.__getattribute__(cls, "_real_class") if type.__subclasscheck__(View, cls) else cls


def insist(view: Any, *arguments: Any, **named: Any) -> NoReturn:
    """Serve as any method that needs the real object."""
    view._tracked_.insist()
    raise AssertionError


def insist_if_encoding(view: View) -> None:
    """`json` hands what it does not know to a function of the user's, which would not complain."""
    frame = sys._getframe(1)
    for _ in range(4):
        if (caller := frame.f_back) is None:
            return
        if caller.f_globals.get("__name__") == "json.encoder":
            insist(view)
        frame = caller


class ContainerView(View):
    __slots__ = ()

    _real_class: Any

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        """`type(view)(items)` makes a real container."""
        return cls._real_class(*arguments, **named)

    def __len__(self) -> Any:
        return self._tracked_.size(False)

    def __bool__(self) -> Any:
        return self._tracked_.size(True) > 0

    def __iter__(self) -> Any:
        return self._tracked_.iterate(False)

    __array__ = __array_interface__ = __array_struct__ = __dict__ = property(insist)


def thawed(value: Any) -> Any:
    """Return the real container behind `value`, if that is a view."""
    return value._tracked_.thaw() if issubclass(type(value), ContainerView) else value


# The arguments of these are containers whose items count, and not items themselves.
_BULK = ("extendleft", "_update")
_OPERATORS = "eq ne lt le gt ge add sub mul and or xor iadd isub imul iand ior ixor neg pos"
# `real += view` would come to `__radd__`, and so would not change `real` in place.
_INSISTING = """radd rsub rmul rand ror rxor repr str format reduce reduce_ex copy deepcopy sizeof
    setattr delattr init dir"""


def _delegate(name: str) -> Any:
    is_operator = name.strip("_") in _OPERATORS.split()

    def method(self: Any, /, *arguments: Any, **named: Any) -> Any:
        real = self._tracked_.thaw()
        if is_operator:
            result = getattr(operator, name)(real, *map(thawed, arguments))
            return self if result is real else result
        if name.endswith(_BULK):
            arguments = tuple(map(thawed, arguments))
        return getattr(real, name)(*arguments, **named)

    method.__name__ = name
    return method


def completed(base: Any, real: type, interface: Any) -> Any:
    """Return a subclass of `base` with all that the class `real` has, and its name."""

    def real_class(self: View) -> type:
        if interface is MutableMapping:
            insist_if_encoding(self)
        return real

    own = {name for kind in base.__mro__ if issubclass(kind, View) for name in vars(kind)}
    namespace = {
        name: _delegate(name)
        for name in dir(real)
        if name not in own and callable(getattr(real, name))
        if name.strip("_") in _OPERATORS.split() or not hasattr(object, name)
    }
    namespace |= {f"__{name}__": insist for name in _INSISTING.split()}
    namespace |= {"__slots__": (), "__hash__": None, "__class__": property(real_class)}
    return interface.register(type(real.__name__, (base,), {**namespace, "_real_class": real}))

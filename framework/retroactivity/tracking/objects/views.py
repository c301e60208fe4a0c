"""What all views share, and those of containers. They pass for the real thing in `isinstance`.

A method that a view does not spell out runs on the thawed container. Whatever would tell a view
from the object, such as `repr`, `pickle` or NumPy, insists on the object.
"""

# build: compiled

from __future__ import annotations

from types import BuiltinFunctionType
from typing import Any, Final

from retroactivity.runtime.frames import current_frame
from retroactivity.runtime.native import mypyc_attr
from retroactivity.tracking.objects.attempt import Handle
from retroactivity.tracking.objects.stored_objects import Kind

_get_frame: Final[Any] = current_frame
_is_subclass: Final[Any] = type.__subclasscheck__
_class_attribute: Final[Any] = type.__getattribute__


@mypyc_attr(allow_interpreted_subclasses=True)
class View:
    """The base of all views. `_tracked_` is the handle, under a name that no user's class has."""

    __slots__ = ("_tracked_",)

    _tracked_: Handle


@mypyc_attr(allow_interpreted_subclasses=True)
class ContainerView(View):
    __slots__ = ()


def real_class(cls: Any) -> Any:
    """Return the class that the user meant by `cls`, which may have come from `type(view)`."""
    return _class_attribute(cls, "_real_class") if _is_subclass(View, cls) else cls


IS_COMPILED: Final = type(real_class) is BuiltinFunctionType
_attach: Final[Any] = vars(View)["_tracked_"].__set__


def new_view(kind: Kind, handle: Handle) -> Any:
    """Return a view of this kind, and make it what the user's code holds."""
    view: View = kind.allocate(kind.view)
    if IS_COMPILED:
        view._tracked_ = handle
    else:
        _attach(view, handle)  # past the view's own `__setattr__`
    handle.value, handle.is_view = view, True
    return view


def thawed(value: Any) -> Any:
    """Return the real container behind `value`, if that is a view."""
    return value._tracked_.thaw() if issubclass(type(value), ContainerView) else value


def insist_if_converting(handle: Handle) -> None:
    """Two libraries take what they do not know for something else, and do not complain.

    `json` hands it to a function of the user's, and pydantic makes it the first type of a union.
    """
    frame = _get_frame()
    for _ in range(3 if IS_COMPILED else 5):
        module = frame.f_globals.get("__name__")
        if module == "json.encoder" or (type(module) is str and module.startswith("pydantic.")):
            handle.open().insisted += (handle.part,)  # pydantic would print an exception from here
            return
        frame = frame.f_back
        if frame is None:
            return

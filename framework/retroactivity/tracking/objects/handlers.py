"""The places where a program may catch an exception, and so hide that a library refused a view.

The program is the updates, the queries and the classes of the state, with whatever they name in
their own package. Listening for exceptions slows a run down, so it waits until there is a handler.
"""

# build: compiled

from __future__ import annotations

from dis import opmap
from functools import partial
from gc import get_referents
from inspect import unwrap
from types import FunctionType, MethodType, ModuleType
from typing import Any, Final, final

from retroactivity.copying.code import codes_of, functions_of
from retroactivity.state.calls import Call

_FUNCTION: Final[Any] = FunctionType
# The instructions that only a `try` or a `with` has, in one Python or another.
_HANDLING: Final = {opmap.get(name) for name in ("PUSH_EXC_INFO", "SETUP_FINALLY", "SETUP_WITH")}


@final
class Handlers:
    """Each piece of code is searched once."""

    def __init__(self) -> None:
        self.codes: dict[int, Any] = {}  # by id, those with a `try` or a `with`
        self._searched: dict[int, Any] = {}  # code and classes, by id
        self._last: Any = None  # a function that encloses nothing

    def search(self, thing: Any) -> None:
        """Add the handlers of a callable or a class."""
        if thing is self._last or id(thing) in self._searched:
            return
        if type(thing) is _FUNCTION and thing.__closure__ is None:
            self._last = None if thing.__defaults__ else thing
            if id(thing.__code__) in self._searched:
                return
        waiting = [thing]
        met: set[int] = set()
        while waiting:
            thing = waiting.pop()
            if callable(thing) and id(thing) not in met:
                met.add(id(thing))
                waiting += self._search_one(thing)

    def _search_one(self, thing: Any) -> list[Any]:
        """Search one callable, and return what it may call."""
        kind: Any = type(thing)
        if kind is _FUNCTION:
            enclosed: list[Any] = get_referents(*thing.__closure__ or ())
            return enclosed + (self._search_code(thing) if self._is_new(thing.__code__) else [])
        if issubclass(kind, type):
            return _in_package_of(thing, functions_of(thing)) if self._is_new(thing) else []
        if kind is Call:
            return [thing.function]
        return [thing.func if kind is partial else thing.__func__ if kind is MethodType else kind]

    def _search_code(self, function: Any) -> list[Any]:
        names: set[str] = set()
        for code in codes_of(function):
            names.update(code.co_names)
            if not _HANDLING.isdisjoint(code.co_code[::2]):
                self.codes[id(code)] = code
        named = [function.__globals__.get(name) for name in names]
        modules = [vars(item) for item in named if type(item) is ModuleType]
        named += [module.get(name) for module in modules for name in names]
        return _in_package_of(function, named)

    def _is_new(self, thing: Any) -> bool:
        is_new = id(thing) not in self._searched
        self._searched[id(thing)] = thing
        return is_new


def _in_package_of(owner: Any, things: list[Any]) -> list[Any]:
    """Return the functions and classes of the package of `owner`, also from under decorators."""
    package = _package_of(owner)
    things = things + [unwrap(thing) for thing in things if type(thing) is _FUNCTION]
    things = [item for item in things if type(item) is _FUNCTION or issubclass(type(item), type)]
    return [thing for thing in things if _package_of(thing) == package]


def _package_of(thing: Any) -> str:
    module = thing.__globals__.get("__name__") if type(thing) is _FUNCTION else thing.__module__
    return str(module).partition(".")[0]

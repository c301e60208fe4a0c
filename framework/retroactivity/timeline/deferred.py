"""Updates that would never run, because calling them only makes a generator or a coroutine.

The rule: an update may not return a generator, a coroutine or a `@contextmanager` block that has
not started, since nobody will start it. A generator expression that a `def` returns is let through,
as the answer of a method whose work is done. `never_runs` applies the rule to a result, and
`check_runs` to a function that is sure to break it, so that the refusal comes with the edit.
The rule also holds for a function that a transaction decorates.
"""

from __future__ import annotations

from contextlib import (
    _AsyncGeneratorContextManager,
    _GeneratorContextManager,
    asynccontextmanager,
    contextmanager,
)
from functools import partial
from inspect import (
    CO_ASYNC_GENERATOR,
    CO_COROUTINE,
    CO_GENERATOR,
    CO_VARKEYWORDS,
    CORO_CREATED,
    GEN_CREATED,
    getcoroutinestate,
    getgeneratorstate,
)
from types import (
    AsyncGeneratorType,
    CodeType,
    CoroutineType,
    FunctionType,
    GeneratorType,
    MethodType,
)
from typing import Any, Final

from retroactivity.errors import InvalidArgument
from retroactivity.runtime.printing import safe_repr

_MANAGERS: Final = (_GeneratorContextManager, _AsyncGeneratorContextManager)
_MANAGER_CODE: Final = [make(iter).__code__ for make in (contextmanager, asynccontextmanager)]  # type: ignore
_DEFERS: Final = CO_GENERATOR | CO_COROUTINE | CO_ASYNC_GENERATOR

DEFERRED: Final = frozenset[type]({GeneratorType, CoroutineType, AsyncGeneratorType, *_MANAGERS})
"""The only classes of results that `never_runs` objects to, for a hot loop to test first."""
MAY_DEFER: Final = _DEFERS | CO_VARKEYWORDS  # what `contextmanager` returns takes any keywords
"""Likewise, `defers` is true only of code that has one of these flags."""


def never_runs(result: Any) -> str | None:
    """Return why an update that returned `result` is refused, or None if it is not.

    >>> never_runs([1, 2]) is None
    True
    """
    kind = type(result)
    if kind not in DEFERRED:
        return None
    if kind in _MANAGERS:
        return never_runs(result.gen)
    if kind is GeneratorType:
        *makers, name = result.__qualname__.split(".<locals>.")
        is_an_answer = name == "<genexpr>" and makers[-1:] != ["<lambda>"]
        if is_an_answer or getgeneratorstate(result) != GEN_CREATED:
            return None
    elif kind is CoroutineType:
        if getcoroutinestate(result) != CORO_CREATED:
            return None
        result.close()  # or Python would warn that it was never awaited
    return (
        f"it returned {result.__qualname__}, a generator or a coroutine that nobody runs, "
        "so it would change nothing"
    )


def defers(code: CodeType) -> bool:
    """Return whether calling a function with this `code` only makes work that is not started."""
    return bool(code.co_flags & _DEFERS) or code is _MANAGER_CODE[0] or code is _MANAGER_CODE[1]


def only_defers(function: Any) -> bool:
    """Return whether every call of `function` would return work that is not started."""
    inner = function
    while type(inner) is not FunctionType:
        if isinstance(inner, partial):
            inner = inner.func
        elif isinstance(inner, MethodType):
            inner = inner.__func__
        elif type(type(inner).__call__) is FunctionType:
            inner = type(inner).__call__
        else:
            break
    code = getattr(inner, "__code__", None)
    return type(code) is CodeType and defers(code)


def check_runs(function: Any) -> None:
    """Raise InvalidArgument if `function` cannot be an update, because it `only_defers`."""
    if only_defers(function):
        raise InvalidArgument(
            f"{safe_repr(function)} is a generator, a coroutine or a context manager, so calling "
            "it would change nothing"
        )

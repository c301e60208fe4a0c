"""Hear of the exceptions that pass through this thread's frames, even of those that are caught.

From Python 3.12 on, `sys.monitoring` reports them. Its event stays switched on after the first use,
since switching is dear, but has a callback only while somebody listens. Earlier Pythons have only
the trace function, which cannot be shared with a debugger.
"""

# build: compiled

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from threading import RLock, get_ident
from typing import Any, Final, TypeAlias

Listener: TypeAlias = Callable[[BaseException, Any], None]
"""Is told of an exception and its traceback."""

_monitoring: Final[Any] = getattr(sys, "monitoring", None)
_lock: Final = RLock()
_listening: Final[dict[int, tuple[dict[int, Any], Listener]]] = {}  # by thread


def can_listen() -> bool:
    """Return whether other tools have left room for `call_listening`."""
    if _monitoring is not None:
        return _tool() is not None
    return sys.gettrace() is None or sys.gettrace() is _ON_CALL


def call_listening(
    codes: dict[int, Any], listener: Listener, work: Callable[..., Any], *arguments: Any
) -> Any:
    """Return `work(*arguments)`, and report each exception that reaches one of `codes`, by id."""
    thread = get_ident()
    outer = _listening.get(thread)
    try:
        _switch(thread, (codes, listener))
        result = work(*arguments)
        _switch(thread, outer)
        return result
    except BaseException:  # a signal could cut a `finally` short
        _switch(thread, outer)
        raise


def _switch(thread: int, entry: tuple[dict[int, Any], Listener] | None) -> None:
    if entry is None:
        _listening.pop(thread, None)
    else:
        _listening[thread] = entry
    if _monitoring is not None:
        with _lock:
            callback = _on_raise if _listening else None
            _monitoring.register_callback(_tool(), _monitoring.events.RAISE, callback)
    elif can_listen():  # or a `breakpoint()` has put a debugger there
        sys.settrace(None if entry is None else _ON_CALL)


@cache
def _tool() -> int | None:
    """Claim one of the two identifiers that Python has not set aside for a kind of tool."""
    with _lock:
        for tool in 4, 3:
            if _monitoring.get_tool(tool) is None:
                _monitoring.use_tool_id(tool, "retroactivity")
                _monitoring.set_events(tool, _monitoring.events.RAISE)
            if _monitoring.get_tool(tool) == "retroactivity":
                return tool
    return None


def _listener_of(code: Any) -> Listener | None:
    entry = _listening.get(get_ident())
    return entry[1] if entry is not None and id(code) in entry[0] else None


def _on_raise(code: Any, offset: int, error: BaseException) -> None:
    listener = _listener_of(code)
    if listener is not None:
        listener(error, error.__traceback__)


def _on_call(frame: Any, event: str, argument: Any) -> Any:
    if _listener_of(frame.f_code) is None:
        return None
    frame.f_trace_lines = False
    return _in_frame


def _in_frame(frame: Any, event: str, argument: Any) -> Any:
    listener = _listener_of(frame.f_code) if event == "exception" else None
    if listener is not None:
        listener(argument[1], argument[2])
    return _in_frame


_ON_CALL: Final[Any] = _on_call

"""Which of the user's functions have been compared with a run on real objects."""

# build: compiled

from __future__ import annotations

from functools import partial
from types import FunctionType, MethodType
from typing import Any, Final, final

from retroactivity.runtime.frames import MOST_CODES
from retroactivity.state.calls import Call
from retroactivity.state.for_each import ForEach
from retroactivity.tracking.trace.chains import Record

_FUNCTION: Final[Any] = FunctionType


def code_of(function: Any) -> Any:
    """Return what all callables share that run the same code, such as two closures."""
    function = _unwrapped(function)
    if type(function) is _FUNCTION:
        return function.__code__
    return function if isinstance(function, type) else type(function)


def name_of(function: Any) -> str:
    function = _unwrapped(function)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return str(name).rpartition("<locals>.")[2]


def _unwrapped(function: Any) -> Any:
    for _ in range(16):
        kind = type(function)
        if kind is _FUNCTION:
            if function.__closure__ is None or not hasattr(function, "__wrapped__"):
                break
            function = function.__wrapped__
        elif kind is Call or kind is ForEach:
            function = function.function
        elif kind is partial or kind is MethodType:
            function = function.func if kind is partial else function.__func__
        else:
            break
    return function


@final
class Functions:
    """The code of updates, or of queries, by id."""

    def __init__(self) -> None:
        self.checked: dict[int, Any] = {}
        self.unchecked: dict[int, tuple[Any, Record]] = {}  # with the earliest record that ran it
        self._last: Any = None  # functions that were noted, as most histories have only a few
        self._before_last: Any = None

    def note(self, record: Record) -> None:
        """Note the first run of `record`."""
        function = record.function
        if record.next is None and (function is self._last or function is self._before_last):
            return
        self._last, self._before_last = function, self._last
        code = code_of(function)
        if id(code) not in self.checked:
            earlier = self.unchecked.get(id(code))
            if earlier is None or earlier[1].event is None or record.label < earlier[1].label:
                self.unchecked[id(code)] = code, record

    def add(self, code: Any) -> None:
        if len(self.checked) >= MOST_CODES:
            self.checked.clear()
        self.checked[id(code)] = code

    def is_due(self, label: int) -> bool:
        return any([record.label <= label for _, record in self.unchecked.values()])  # noqa: C419

    def pass_until(self, label: int) -> None:
        """Note that a replay has borne out the records up to this label."""
        self._last = self._before_last = None
        for key, (code, record) in list(self.unchecked.items()):
            if record.label <= label:
                del self.unchecked[key]
                if record.event is not None:
                    self.add(code)

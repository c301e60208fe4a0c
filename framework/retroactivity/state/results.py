"""What an update comes to: it returns a result, or raises an exception that the replay skips."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

from retroactivity.copying import Unfaithful
from retroactivity.copying.comparing import identical_in_replay
from retroactivity.copying.layouts import is_scalar
from retroactivity.errors import InvalidArgument
from retroactivity.events.event import Event
from retroactivity.runtime.printing import safe_repr

Skip: TypeAlias = tuple[type[Exception], ...]
Recorder: TypeAlias = Callable[[Event[Any], Any, bool], None]
"""Is told of an event, what its update returned or raised, and whether it raised."""


class Change(NamedTuple):
    """An event whose result was `old` and is now `new`. A skipped one's result is its exception."""

    event: Event[Any]
    old: Any
    new: Any


class Outcome(NamedTuple):
    """A copy of what an update returned or raised, or the reason why there is none."""

    value: Any
    failed: bool = False
    refusal: str = ""

    def checked(self, event: Event[Any]) -> Any:
        """Return the value, or raise InvalidArgument if it could not be copied."""
        if self.refusal:
            raise InvalidArgument(f"the result of {event!r} has no copy: {self.refusal}")
        return self.value

    def differs(self, other: Outcome, event: Event[Any]) -> bool:
        """Return whether `other`, a later outcome of the same event, counts as a change."""
        old, new = self.checked(event), other.checked(event)
        return self.failed != other.failed or not identical_in_replay(old, new)


_NOTHING = Outcome(None)


class Outcomes(dict[Event[Any], Outcome]):
    """The outcomes of a run of events, in order, each copied before the next update changes it."""

    def __init__(self, copy: Callable[[Any], Any]) -> None:
        self._copy = copy

    def record(self, event: Event[Any], value: Any, failed: bool) -> None:
        """This is a `Recorder`."""
        if value is None:
            self[event] = _NOTHING
            return
        try:
            self[event] = Outcome(value if is_scalar(value) else self._copy(value), failed)
        except Unfaithful as error:
            self[event] = Outcome(None, failed, str(error))

    def record_failure(self, event: Event[Any], value: Any, failed: bool) -> None:
        """This is a `Recorder` that ignores the updates that return."""
        if failed:
            self.record(event, value, failed)

    def changes_to(self, later: Outcomes) -> list[Change]:
        """Return a `Change` for each event of both whose outcome differs."""
        changes = []
        for event, was in self.items():
            now = later.get(event, was)
            if now is not was and was.differs(now, event):
                changes.append(Change(event, was.value, now.value))
        return changes


def check_skip(skip: type[Exception] | Iterable[type[Exception]]) -> Skip:
    """Return the classes that `skip` names, as an `except` clause takes them."""
    kinds = tuple(skip) if isinstance(skip, tuple | list | set | frozenset) else (skip,)
    checked = tuple(k for k in kinds if isinstance(k, type) and issubclass(k, Exception))
    if len(checked) < len(kinds):
        raise InvalidArgument(
            f"skip takes subclasses of Exception, as in skip=(KeyError,), not {safe_repr(skip)}"
        )
    return checked

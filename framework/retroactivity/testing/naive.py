"""What a timeline means, said as plainly as possible: a list, sorted and replayed for each query.

It shares no logic with the real timelines, so that it cannot share their faults. The one exception
is `identical_in_replay`, which defines when two answers are the same.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from fractions import Fraction
from math import ceil, floor
from typing import Any, Generic, TypeVar

from retroactivity.copying.comparing import identical_in_replay
from retroactivity.errors import InvalidArgument, UnknownEvent
from retroactivity.events.event import Event, Time
from retroactivity.runtime.printing import safe_repr
from retroactivity.timeline.places import Place

U = TypeVar("U")
V = TypeVar("V")
R = TypeVar("R")


def _moment(time: Time) -> Any:
    if isinstance(time, datetime) and time.utcoffset() is not None:
        return time - datetime.min.replace(tzinfo=timezone.utc)
    return tuple(map(_moment, time)) if isinstance(time, tuple) else time


class NaiveTimeline(Generic[U, V]):
    """The edits and queries of `Timeline`, with `model(updates)` as the view of each query.

    Every operation takes linear time or more. Times are not checked, and an exception from `model`
    passes through as it is.

    >>> word = NaiveTimeline("".join)
    >>> _ = word.extend([("t", 3), ("c", 1), ("a", 2)])
    >>> word.query(str.upper, at=2)
    'CA'
    """

    def __init__(self, model: Callable[[list[U]], V]) -> None:
        self._model = model
        self._events: list[Event[U]] = []
        self._arrivals = 0
        self._ties: list[Fraction] = []  # of all events that were ever put at a place

    def insert(self, update: U, at: Time) -> Event[U]:
        """Add `update` at time `at` and return its event."""
        return self._add(update, at, None)

    def remove(self, event: Event[U]) -> None:
        """Take out `event`."""
        if event not in self._events:
            raise UnknownEvent(f"{safe_repr(event)} is not in this timeline")
        self._events.remove(event)

    def replace(self, event: Event[U], *, update: Any = ..., at: Time = ...) -> Event[U]:
        """Put an event with the same id in the place of `event`, and return it."""
        time, tie = self._locate(event.time if at is ... else at, event.id)
        if not isinstance(at, Place) and _moment(time) == _moment(event.time):
            tie = event.tie
        self.remove(event)
        update = event.update if update is ... else update
        self._events.append(Event(time, update, event.id, tie, (None, event.key)))
        return self._events[-1]

    def restore(self, event: Event[U]) -> None:
        """Put a removed event back."""
        if any(other.id == event.id for other in self._events) or self.lookup(event.key):
            raise InvalidArgument(
                f"an event with the id or the key of {safe_repr(event)} is there already"
            )
        self._events.append(event)

    def upsert(self, key: Hashable, update: U, at: Time) -> Event[U]:
        """Insert `update` under `key`, or replace the event that has it."""
        old = self.lookup(key)
        return (
            self._add(update, at, key) if old is None else self.replace(old, update=update, at=at)
        )

    def retract(self, key: Hashable) -> bool:
        """Remove the event that has `key`, and return whether there was one."""
        event = self.lookup(key)
        if event is not None:
            self.remove(event)
        return event is not None

    def lookup(self, key: Hashable) -> Event[U] | None:
        """Return the event that has `key`, or None."""
        return next((e for e in self._events if key is not None and e.key == key), None)

    def extend(self, pairs: Iterable[tuple[U, Time]]) -> list[Event[U]]:
        """Insert `(update, at)` pairs, all or none, and return their events."""
        with self.transaction():
            return [self.insert(update, at) for update, at in pairs]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Return a context whose edits are undone if it exits with an exception."""
        before = list(self._events)
        try:
            yield
        except BaseException:
            self._events = before
            raise

    @contextmanager
    def what_if(self) -> Iterator[None]:
        """Return a context whose edits are always undone."""
        before = list(self._events)
        try:
            yield
        finally:
            self._events = before

    def query(self, ask: Callable[[V], R], at: Time | None = None) -> R:
        """Return `ask(view)` for the updates up to time `at`, or for all."""
        return ask(self._model([event.update for event in self.events(stop=at)]))

    def first(self, predicate: Callable[[V], object], monotone: bool = True) -> Event[U] | None:
        """Return the first event after which `predicate` holds, trying each in turn."""
        events = self.events()
        for count, event in enumerate(events, 1):
            if predicate(self._model([earlier.update for earlier in events[:count]])):
                return event
        return None

    def history(
        self, ask: Callable[[V], R], start: Time | None = None, stop: Time | None = None
    ) -> list[tuple[Event[U], R]]:
        """Return the events in a range after which `ask` answers differently, with the answers."""
        changes = []
        for event in self.events(start, stop):
            old, new = (self.query(ask, Place(event, is_after)) for is_after in (False, True))
            if not identical_in_replay(old, new):
                changes.append((event, new))
        return changes

    def events(self, start: Time | None = None, stop: Time | None = None) -> list[Event[U]]:
        """Return the events from time `start` to time `stop`, both inclusive, in order."""
        events = sorted(self._events, key=lambda event: (_moment(event.time), event.tie))
        begin = 0 if start is None else self._ahead(events, start, is_after=False)
        return events[begin : None if stop is None else self._ahead(events, stop, is_after=True)]

    def event(self, id: int) -> Event[U]:
        """Return the event with this arrival number."""
        for event in self._events:
            if event.id == id:
                return event
        raise UnknownEvent(f"this timeline has no event with id {safe_repr(id)}")

    def __len__(self) -> int:
        return len(self._events)

    def __iter__(self) -> Iterator[Event[U]]:
        return iter(self.events())

    def _add(self, update: U, at: Time, key: Hashable) -> Event[U]:
        time, tie = self._locate(at, self._arrivals)
        self._events.append(Event(time, update, self._arrivals, tie, (None, key)))
        self._arrivals += 1
        return self._events[-1]

    def _ahead(self, events: list[Event[U]], at: Time, *, is_after: bool) -> int:
        if isinstance(at, Place):
            at, is_after = at.anchor, at.is_after
        if isinstance(at, Event):
            return events.index(at) + is_after
        moments = [_moment(event.time) for event in events]
        return sum(m <= _moment(at) if is_after else m < _moment(at) for m in moments)

    def _locate(self, at: Time, id: int) -> tuple[Time, Any]:
        """Return the time and the tie of an event at `at`: halfway to the next tie ever used."""
        if not isinstance(at, Place):
            return at, id
        if isinstance(at.anchor, Event):
            time, tie = at.anchor.time, at.anchor.tie
        elif tied := self.events(at.anchor, at.anchor):
            time, tie = at.anchor, tied[-1 if at.is_after else 0].tie
        else:
            return at.anchor, id
        if at.is_after:
            beyond = min([floor(tie) + 1, *(other for other in self._ties if other > tie)])
        else:
            beyond = max([ceil(tie) - 1, *(other for other in self._ties if other < tie)])
        self._ties.append(Fraction(tie + beyond, 2))
        return time, self._ties[-1]

"""Snapshots and replay: retroactivity for a class that can do nothing but be copied, if that.

Every state held here is the result of a prefix of the log, and an edit drops those that lie after
it. Snapshots stand still. Cursors move forward in place and are what queries read: one stays
furthest ahead, so that a look at the past does not cost the present its place.

Copies are timed, and priced in updates. After a snapshot, REPLAY_PER_COPY times its price is
replayed before the next, which bounds the share of time that snapshots can waste. An update that
is replayed again with no edit between counts REVISIT times, as a snapshot would have spared it.
Snapshots stand at least 1/SECTIONS of the log apart, but ever closer towards its end, so an edit r
events back costs O(r) updates and one copy. The clock decides only what is kept, never an answer.
"""

from __future__ import annotations

from bisect import bisect_right, insort
from dataclasses import dataclass
from math import inf
from operator import attrgetter
from time import perf_counter
from typing import Any, Final, Generic, TypeVar

from retroactivity.copying.sharing import SharedPartChanged
from retroactivity.events.event import Event
from retroactivity.protocols import Counters
from retroactivity.replay.states import Saved, States
from retroactivity.state.calls import Update
from retroactivity.state.results import Outcome, Outcomes, Recorder
from retroactivity.timeline.log import Log

S = TypeVar("S")

REPLAY_PER_COPY: Final = 8
REVISIT: Final = 8
LEAST_GAP: Final = 8
SECTIONS: Final = 128
REST: Final = 4  # replays without snapshots, once edits keep dropping all of them unused
MOST_SNAPSHOTS: Final = 192  # thinning leaves SECTIONS, and O(log m) more near the end

_count = attrgetter("count")


@dataclass(slots=True, eq=False)
class Cursor(Generic[S]):
    """The state after `count` events."""

    count: int
    state: S


@dataclass(slots=True, eq=False)
class Snapshot(Generic[S]):
    """The saved state after `count` events, and how many updates take as long as its last copy."""

    count: int
    saved: Saved[S]
    price: int


class SnapshotEngine(Generic[S]):
    """The engine of `fold`, and of `wrap` for a class that is not `Rollbackable`."""

    def __init__(self, log: Log[Update[S]], counters: Counters, states: States[S]) -> None:
        self.name = states.name
        self._log = log
        self._counters = counters
        self._states = states
        self._snapshots: list[Snapshot[S]] = []  # by count
        self._cursors: list[Cursor[S]] = []  # at most two, by count
        self._failures: list[tuple[int, Event[Any], Outcome]] = []  # by position
        self._searched = 0  # events, whose failures those are
        self._reached = 0  # the furthest that a replay has come since the last edit of the past
        self._start_seconds = 0.0
        self._save_seconds = inf
        self._replay_seconds = 0.0
        self._replayed = 0
        self._owed = 0  # updates to replay before the next snapshot
        self._wasted = 0  # snapshots in a row that failed or were not worth keeping
        self._wipes = 0  # edits that dropped every snapshot, since one was last used

    @property
    def checkpoints(self) -> int:
        return len(self._snapshots) + len(self._cursors)

    def inserted(self, event: Event[object], position: int) -> None:
        if self._snapshots and position < self._snapshots[0].count:
            self._wipes += 1
            if self._wipes > 1:
                self._owed = max(self._owed, REST * len(self._log))
        for kept in self._snapshots, self._cursors:
            while kept and kept[-1].count > position:
                kept.pop()
        if position < self._reached:
            self._reached = 0
        if position < self._searched:
            self._searched = position
            while self._failures and self._failures[-1][0] >= position:
                self._failures.pop()

    removed = inserted

    def view(self, count: int) -> S:
        cursor = self._take_cursor(count)  # and so it is lost if an update spoils it
        self._move(cursor, count, None)
        self._put_back(cursor)
        return cursor.state

    def forget_views(self) -> None:
        """Forget every state that a query has seen."""
        self._cursors = []

    def trace(self, start: int, events: list[Event[Any]], record: Recorder, is_log: bool) -> None:
        """Apply `events` after the first `start` of the log, and tell `record` of each."""
        cursor = self._take_cursor(start)
        self._move(cursor, start, None)
        if is_log:
            self._move(cursor, start + len(events), record)
            self._put_back(cursor)
        else:
            self._counters.updates_applied += len(events)
            self._states.run(cursor.state, events, record)

    def failures(self) -> list[tuple[Event[Any], Outcome]]:
        """Return the events that a replay skips, with their exceptions."""
        log, found = self._log, Outcomes(self._states.copy_result)
        if events := log.slice(self._searched, len(log)):
            self.trace(self._searched, events, found.record_failure, True)
            self._failures += [(log.position(event), event, found[event]) for event in found]
            self._searched = len(log)
        return [(event, outcome) for _, event, outcome in self._failures]

    def _take_cursor(self, count: int) -> Cursor[S]:
        """Return a state that may be changed, from which `count` is the least work to reach."""
        self._states.check_lent()
        snapshot = self._snapshot_before(count)
        for cursor in reversed(self._cursors):
            if (snapshot.count - snapshot.price if snapshot else 0) <= cursor.count <= count:
                self._cursors.remove(cursor)
                return cursor
        return self._new_cursor(count)

    def _new_cursor(self, count: int) -> Cursor[S]:
        while (snapshot := self._snapshot_before(count)) is not None:
            self._wipes = 0
            began = perf_counter()
            loaded = self._states.load(snapshot.saved)
            if loaded is not None:
                snapshot.price = self._price(perf_counter() - began)
                return Cursor(snapshot.count, loaded.state)
            self._snapshots.remove(snapshot)
        self._counters.rebuilds += 1
        began = perf_counter()
        state = self._states.start()
        self._start_seconds = perf_counter() - began
        return Cursor(0, state)

    def _put_back(self, cursor: Cursor[S]) -> None:
        cursors = self._cursors = [*self._cursors[-1:], cursor]
        if cursors[0].count > cursor.count:
            cursors.reverse()

    def _move(self, cursor: Cursor[S], count: int, record: Recorder | None) -> None:
        while cursor.count < count:
            if count - cursor.count < self._owed and cursor.count >= self._reached:
                self._advance(cursor, count, record)  # no snapshot is due, as after most appends
                return
            due = self._next_snapshot(cursor.count)
            if due > cursor.count:
                self._advance(cursor, min(due, count), record)
            if due == cursor.count:
                self._take_snapshot(cursor)

    def _advance(self, cursor: Cursor[S], count: int, record: Recorder | None) -> None:
        events = self._log.slice(cursor.count, count)
        self._counters.updates_applied += len(events)
        began = perf_counter()
        cursor.state = self._states.run(cursor.state, events, record)
        if record is None:
            self._replay_seconds += perf_counter() - began
            self._replayed += len(events)
        if count > self._reached:
            self._owed -= len(events)
            self._reached = count
        else:
            self._owed -= len(events) * REVISIT
        cursor.count = count

    def _replay_again(self, count: int) -> S:
        cursor = self._new_cursor(count)
        self._advance(cursor, count, None)
        return cursor.state

    def _snapshot_before(self, count: int) -> Snapshot[S] | None:
        snapshots = self._snapshots
        if snapshots and snapshots[-1].count <= count:
            return snapshots[-1]
        index = bisect_right(snapshots, count, key=_count)
        return snapshots[index - 1] if index else None

    def _next_snapshot(self, count: int) -> int:
        """Return where a replay that has reached `count` should next leave a snapshot."""
        if not self._states.can_save:
            return len(self._log) + 1
        wait = max(self._owed, 0)
        if count + wait // REVISIT < self._reached:
            wait //= REVISIT
        return max(count + wait, self._clear_of(self._snapshot_before(count)))

    def _clear_of(self, snapshot: Snapshot[S] | None) -> int:
        """Return the first place after `snapshot`, or after the start, that is worth another."""
        count, price = (snapshot.count, snapshot.price) if snapshot else (0, 0)
        length = len(self._log)
        return count + max(min(length // SECTIONS + 1, (length - count) // 3), price, LEAST_GAP)

    def _take_snapshot(self, cursor: Cursor[S]) -> None:
        count, began = cursor.count, perf_counter()
        try:
            saved = self._states.save(cursor.state, lambda: self._replay_again(count))
        except SharedPartChanged as error:
            saved, cursor.state, self._cursors = None, error.twin, []
        # A sudden rise is more likely a pause of the process or its collector than growth.
        last, self._save_seconds = self._save_seconds, perf_counter() - began
        price = self._price(min(2 * last, self._save_seconds))
        self._owed = REPLAY_PER_COPY * price
        if saved is None or price > count + self._price(self._start_seconds):
            self._owed = max(self._owed, LEAST_GAP) << self._wasted
            self._wasted += 1
            return
        self._wasted = 0
        insort(self._snapshots, Snapshot(count, saved, price), key=_count)
        if len(self._snapshots) > MOST_SNAPSHOTS:
            self._thin()

    def _thin(self) -> None:
        kept: list[Snapshot[S]] = []
        for snapshot in self._snapshots:
            if snapshot.count >= self._clear_of(kept[-1] if kept else None):
                kept.append(snapshot)
        self._snapshots = kept

    def _price(self, seconds: float) -> int:
        return int(seconds * self._replayed / self._replay_seconds) if self._replay_seconds else 0

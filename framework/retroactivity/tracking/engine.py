"""Change propagation: an edit marks a record, and a query reruns the marked ones up to its time.

Only a prefix of the log has records. The rest has never been asked about and costs nothing, and a
query that reaches into it runs those updates once, in order. Both kinds of work can stop between
any two records, and go on later.
"""

# build: compiled

from __future__ import annotations

from functools import partial
from typing import Any, Final, final
from weakref import ref

from retroactivity.errors import ReplayError
from retroactivity.events.event import Event
from retroactivity.protocols import Counters
from retroactivity.runtime.collector import BATCH, in_batches
from retroactivity.runtime.pacing import pace
from retroactivity.state.calls import Call
from retroactivity.state.for_each import ForEach
from retroactivity.timeline.log import Log
from retroactivity.tracking.allowance import NO_LIMIT, Limit
from retroactivity.tracking.costs import Costs
from retroactivity.tracking.errors import Untrackable
from retroactivity.tracking.loops import Loop, drop, split
from retroactivity.tracking.runner import Runner, Skipped, is_not_stored
from retroactivity.tracking.trace.chains import Record
from retroactivity.tracking.trace.labels import link_after, relabel
from retroactivity.tracking.trace.values import ABSENT

_CALL: Final[Any] = Call
_FOR_EACH: Final[Any] = ForEach


@final
class PropagationEngine:
    """Keeps the trace of either form of `track`, which differ in their runners."""

    def __init__(self, log: Log[Any], counters: Counters, runner: Runner) -> None:
        self.name = "propagation"
        self.checkpoints = 0
        self.runner = runner
        self.costs = Costs()
        self.log = log
        self.origin = Record(None, 0)
        self._counters = counters
        self._trace = runner.trace
        self._records: dict[Any, Record] = {}  # the last of each event, for the first so many
        self._skipped: set[Record] = set()
        self._watchers: list[Any] = []  # weak references
        self._runs = 0  # not yet in the counters
        self._is_edited = False  # in the past, since the last query
        self._cut_off: int | None = None  # the position at which the last repair had to stop
        runner.open(self.origin)
        self.costs.first_steps = self._trace.steps

    def inserted(self, event: Event[Any], position: int) -> None:
        if position < len(self._records):
            self._trace.mark(self._enrol(event, self.last_of(position)))
            self._note_edit(position)

    def removed(self, event: Event[Any], position: int) -> None:
        if position < len(self._records):
            record = self._records.pop(event.id)
            self._conclude(record, ABSENT)
            if record.loop is not None:
                record.loop.join()
            drop(self.runner, record)
            self._note_edit(position)

    def _note_edit(self, position: int) -> None:
        """An edit beyond what is up to date sets nothing back, so it must not flatter the costs."""
        if self._cut_off is None or position < self._cut_off:
            self._is_edited = True

    def view(self, count: int) -> PropagationEngine:
        """Bring the first `count` events up to date."""
        self.catch_up(count, NO_LIMIT)
        return self

    def forget_views(self) -> None:
        """A query cannot change the trace, so there is nothing to forget."""

    def catch_up(self, count: int, limit: Limit) -> bool:
        """Work towards that until `limit` is reached, and return whether it is done."""
        marked = self._trace.agenda.earliest()
        if marked is None and count <= len(self._records):
            return self._catch_up(count, limit)
        return bool(self.runner.perform_many(self._catch_up, count, limit))

    def _catch_up(self, count: int, limit: Limit) -> bool:
        trace, known = self._trace, len(self._records)
        steps = trace.steps
        try:
            is_done = self._repair(self.last_of(min(count, known)), limit)
            self._cut_off = None if is_done else self.sound_count()
            if self._is_edited or self._runs:
                reached = count if self._cut_off is None else self._cut_off * self._is_edited
                self.costs.add((trace.steps - steps) * self.runner.rerun_cost, reached)
                self._is_edited = False
            if not is_done or count <= known:
                return is_done
            if count - known <= BATCH:
                return self._run_new(count, limit)
            in_batches(partial(self._run_batch, count, limit))
            return self.sound_count() >= count
        finally:
            self._counters.updates_applied += self._runs
            self._runs = 0
            trace.extended.clear()

    def sound_count(self) -> int:
        """Return how many events are up to date."""
        marked = self._trace.agenda.earliest()
        return len(self._records) if marked is None else self.log.position(marked.event)

    def last_of(self, count: int) -> Record:
        """Return the last record of the first `count` events."""
        return self._records[self.log[count - 1].id] if count else self.origin

    def record_of(self, event: Event[Any]) -> Record | None:
        """Return the record with the outcome of this very event, if it has one."""
        record = self._records.get(event.id)
        return record if record is not None and record.event is event else None

    def answer(self, ask: Any, count: int) -> Any:
        """Return what `ask` makes of the state after `count` events, which are up to date."""
        steps = self._trace.steps
        answer = self.runner.answer(ask, self.last_of(count).label)
        self.costs.add_query((self._trace.steps - steps) * self.runner.rerun_cost)
        return answer

    def skipped(self) -> list[Event[Any]]:
        """Return the events whose last run was skipped, in order."""
        return [record.event for record in sorted(self._skipped, key=_label_of)]

    def keep_results(self) -> None:
        """Keep every outcome from now on, so that it can be compared with a later one."""
        if not self.runner.keeps_results:
            self.runner.keeps_results = True
            record = self.origin.next
            while record is not None:
                if is_not_stored(record.outcome):
                    self._trace.mark(record)
                    self.costs.add(0, self.runner.rerun_cost)  # no edit is to blame
                record = record.next

    def watch(self, earlier: dict[Event[Any], Any]) -> None:
        """While `earlier` lives, put an event's outcome there before it is first overwritten."""
        self._watchers = [watcher for watcher in self._watchers if watcher() is not None]
        self._watchers.append(ref(earlier))

    def _repair(self, last: Record, limit: Limit) -> bool:
        trace, agenda = self._trace, self._trace.agenda
        reviews = 0
        while (record := agenda.earliest()) is not None and record.label <= last.label:
            if limit.is_reached(trace.steps):
                return False
            trace.review(record)
            agenda.discard(record)
            if record.must_rerun:
                self._rerun(record)
            else:
                trace.steps += reviews & 1  # passing a value along takes about half a step
            reviews += 1
            pace(reviews)
        return True

    def _enrol(self, event: Event[Any], before: Record) -> Record:
        """Give `event` its records, and return the first."""
        handle: Any = event  # so that the key is the event's own `int`, and no new one
        record = self._records[handle.id] = Record(event, 0)
        link_after(before, record)
        relabel(before, 1)
        update: Any = event.update
        record.function = update
        if type(update) is not _CALL:
            return record
        function = update._function
        if update._plain:
            record.function, record.arguments = function, update._args
        return split(self.runner, record, update) if type(function) is _FOR_EACH else record

    def _run_batch(self, count: int, limit: Limit, size: int) -> bool:
        if not self._run_new(min(len(self._records) + size, count), limit):
            return False
        if len(self._records) < count:
            return True
        for total in self._trace.extended:  # now, or the first edit would pay for its summaries
            total.summarize()
        return False

    def _run_new(self, count: int, limit: Limit) -> bool:
        """Run the events up to `count` for the first time, and return whether all have run."""
        trace, last = self._trace, self.last_of(len(self._records))
        for event in self.log.slice(len(self._records), count):
            if limit.is_reached(trace.steps):
                return False
            last = self._enrol(event, last)
            loop: Loop | None = last.loop
            self._rerun(last)
            if loop is not None:
                last = loop.last
                if not self._repair(last, limit):
                    return False
            pace(self._runs)
        return True

    def _rerun(self, record: Record) -> None:
        loop: Loop | None = record.loop
        record.must_rerun = False
        if loop is None:
            self._conclude(record, self._perform(record))
        elif record is loop.last:
            if (outcome := loop.outcome()) is not ABSENT:
                self._conclude(record, outcome)
        elif loop.is_cut_off(record):
            self.runner.erase(record)
        else:
            loop.conclude(record, self._perform(record))

    def _perform(self, record: Record) -> Any:
        trace = self._trace
        steps, is_first = trace.steps, record.outcome is ABSENT and record.next is None
        self._runs += 1
        trace.steps += 1
        try:
            outcome = self.runner.perform(record)
        except ReplayError:
            # It stays marked and without effect, so each later query tries it again.
            self.runner.erase(record)
            trace.mark(record)
            raise
        except Untrackable as obstacle:
            obstacle.event = record.event
            raise
        if record.cause is not None:
            self.costs.note_cause(record, trace.steps - steps)
        elif is_first:
            self.costs.first_runs += 1
            self.costs.first_steps += trace.steps - steps
        elif record.loop is not None and record.outcome is ABSENT:
            self.costs.first_steps += trace.steps - steps
        return outcome

    def _conclude(self, record: Record, outcome: Any) -> None:
        if self._watchers:
            self._tell_watchers(record)
        if isinstance(outcome, Skipped):
            self._skipped.add(record)
        elif isinstance(record.outcome, Skipped):
            self._skipped.remove(record)
        record.outcome = outcome

    def _tell_watchers(self, record: Record) -> None:
        for watcher in self._watchers:
            earlier = watcher()
            if earlier is None:
                self._watchers = [other for other in self._watchers if other is not watcher]
            else:
                earlier.setdefault(record.event, record.outcome)


def _label_of(record: Record) -> int:
    return record.label

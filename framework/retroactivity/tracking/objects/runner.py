"""Run users' functions on a tracked state, and see that no view gets out in what they return."""

# build: compiled

from __future__ import annotations

import gc
from typing import Any, Final, final

from retroactivity.copying.resemblance import resemble
from retroactivity.errors import ReplayError
from retroactivity.runtime.exceptions import listen
from retroactivity.runtime.printing import safe_repr
from retroactivity.runtime.references import other_references
from retroactivity.state.results import Skip
from retroactivity.tracking.errors import ON_TYPE, Misled, Refusal, Untrackable
from retroactivity.tracking.functions import Functions, code_of, name_of
from retroactivity.tracking.objects.attempt import Attempt, Store
from retroactivity.tracking.objects.composites import StoredFrozen
from retroactivity.tracking.objects.kinds import AllKinds
from retroactivity.tracking.objects.origins import Origins, parts_in
from retroactivity.tracking.objects.retries import Retries
from retroactivity.tracking.objects.saving import save
from retroactivity.tracking.objects.stored_objects import (
    BY_ATTRIBUTE,
    BY_KEY,
    BY_MEMBER,
    StoredObject,
    set_creator,
)
from retroactivity.tracking.objects.views import IS_COMPILED
from retroactivity.tracking.runner import (
    NOT_STORED,
    Runner,
    Skipped,
    check_result,
    copy_of_outcome,
    holds_nothing_mutable,
    is_not_stored,
    stand_in,
    without_frames,
)
from retroactivity.tracking.trace.chains import Chain, Record
from retroactivity.tracking.trace.tables import Table
from retroactivity.tracking.trace.values import ABSENT, Stored, StoredCopy, can_change

MOST_COPIED: Final = 500  # items copied or listed in the average run, above which it is to replay
FREE_COPIES: Final = 100_000
MOST_STORED: Final = 32  # items of a result that is stored before anybody asks for it


@final
class ObjectRunner(Runner):
    """The runner of `track(factory)`. `states` makes the opening state, as for a replay."""

    def __init__(self, states: Any, skip: Skip) -> None:
        super().__init__(skip, states.markers, 8)
        self.keeps_results = False
        self.store = Store(self.trace, AllKinds(), states.markers)
        self.origins = Origins()
        self.updates = Functions()
        self.queries = Functions()
        self.has_checked_query = False  # whether the last one has run on real objects too
        self._start = states.start
        self._given = [self.store.note_outside(value, True) for value in states.shared.values()]
        self._runs = 0
        self._listed = 0  # items, in all runs of updates

    def open(self, origin: Record) -> None:
        self.store.is_opening = True
        self._update(origin, self._start)
        self.store.is_opening = False
        self.trace.copied = 0

    def perform(self, record: Record) -> Any:
        if record.outcome is ABSENT:
            self.updates.note(record)
        try:
            outcome = self._update(record, record.function)
        except Refusal as refusal:
            raise ReplayError(record.event) from refusal
        self._runs += 1
        if max(self.trace.copied, self._listed) > MOST_COPIED * self._runs + FREE_COPIES:
            raise Untrackable(self._what_is_copied())
        return outcome

    def perform_many(self, work: Any, *arguments: Any) -> Any:
        """Interpreted, the library's own calls would each be reported to the listener."""
        return listen(self.origins, work, *arguments) if IS_COMPILED else work(*arguments)

    def rehearse(self, record: Record, inspect: Any) -> Any:
        function, label = record.function, record.label - 1
        run = Retries(self, self.store, self.origins, record, function, record.arguments, label)
        try:
            outcome = run.call()
            run.attempt.settle_totals()
            return inspect(run.attempt, outcome)
        finally:
            run.finish()

    def erase(self, record: Record) -> None:
        set_creator(self.trace, record, None)
        super().erase(record)

    def answer(self, ask: Any, label: int) -> Any:
        outcome = self._query(ask, (), label)
        if isinstance(outcome, Skipped):
            raise outcome.error
        return outcome

    def hand_out(self, outcome: Any, record: Record | None) -> Any:
        """A mutable outcome is made again, as a copy could not tell what is from outside."""
        if (
            isinstance(outcome, Skipped)
            and outcome.error is not NOT_STORED
            and holds_nothing_mutable(outcome.error)
        ):
            return copy_of_outcome(outcome)
        if record is None or not (
            outcome is NOT_STORED or isinstance(outcome, (StoredCopy, Skipped))
        ):
            return outcome
        return self._outcome_of(record)

    def describe(self, table: Table, chain: Chain | None) -> str:
        part: StoredObject = table.owner
        kind = part.kind
        if chain is None or kind.form not in (BY_ATTRIBUTE, BY_KEY, BY_MEMBER):
            return part.describe()
        if kind.form == BY_ATTRIBUTE:
            return f"the attribute {kind.cls.__name__}.{chain.name}"
        key = "a key" if isinstance(chain.name, Stored) else f"the key {safe_repr(chain.name)}"
        return f"{key} of {part.describe()}"

    def describe_largest(self) -> str:
        largest = self.store.largest
        return "an object from outside" if largest is None else largest.describe()

    def copying_advice(self) -> str:
        return f"{self._what_is_copied()}. Keep that small, or use wrap"

    def _what_is_copied(self) -> str:
        return f"update after update needs all of {self.describe_largest()}"

    def _update(self, record: Record, function: Any) -> Any:
        run = Retries(
            self, self.store, self.origins, record, function, record.arguments, record.label - 1
        )
        try:
            outcome = self._draft(record, run)
            self._commit(record, run.attempt)
            return outcome
        finally:
            run.finish()

    def _draft(self, record: Record, run: Retries) -> Any:
        """Make attempts until one can stand, and return the outcome to keep."""
        stored: Any = NOT_STORED
        while True:
            outcome = run.call()
            if self.store.is_opening:
                outcome = self._take_root(run.attempt, outcome)
            elif isinstance(outcome, Skipped) or can_change(outcome):
                if self.keeps_results:
                    run.attempt.settle_totals()  # while the outcome still holds them
                outcome = self._to_keep(record, outcome)
                if self.keeps_results and is_not_stored(outcome):
                    if stored is NOT_STORED:
                        run.finish()
                        query = run.again_with(None)
                        stored = _as_outcome(self._ask(query, None))
                        run.real += query.real  # so that it reads all that is in the result
                        continue
                    outcome = stored
            if run.draft_objects():
                return outcome

    def _commit(self, record: Record, attempt: Attempt) -> None:
        made = None if attempt.objects is None else attempt.objects.made
        if made or record.parts is not None:
            set_creator(self.trace, record, made)
        for handle in attempt.handles:
            handle.commit()
        self._listed += _count_listed(attempt)
        attempt.commit()
        if attempt.has_hashed:
            _check_caches(attempt)

    def _take_root(self, attempt: Attempt, state: Any) -> Any:
        if isinstance(state, Skipped):
            raise state.error
        root = self.store.root = save(attempt, state)
        if not isinstance(root, Stored) or isinstance(root, StoredFrozen):
            raise Untrackable(f"a {type(state).__name__} has no parts that could be tracked")
        return None

    def _to_keep(self, record: Record, outcome: Any) -> Any:
        """Return the outcome of an update that raised, or that returned something mutable."""
        if isinstance(outcome, Skipped):
            error = outcome.error
            if not self.is_skipped(error):
                raise ReplayError(record.event) from error
            return outcome if holds_nothing_mutable(without_frames(error)) else Skipped(NOT_STORED)
        check_result(outcome)
        return StoredCopy(outcome.copy()) if _is_small_and_flat(outcome) else NOT_STORED

    def _outcome_of(self, record: Record) -> Any:
        label = stand_in(record).label - 1
        return _as_outcome(self._query(record.function, record.arguments, label))

    def _query(self, function: Any, arguments: tuple[Any, ...], label: int) -> Any:
        """Return the outcome of a query. Its first run is also made on real objects."""
        run = Retries(self, self.store, self.origins, None, function, arguments, label)
        code = code_of(function)
        is_checked = id(code) in self.queries.checked
        viewed: set[StoredObject] | None = None if is_checked else set()
        outcome = self._ask(run, viewed)
        self.has_checked_query = bool(viewed)
        if viewed:
            real = self._ask_real(run, viewed)
            # If the query is not deterministic, a difference shows nothing.
            if not _resemble(outcome, real) and _resemble(real, self._ask_real(run, viewed)):
                name = name_of(function)
                raise Misled(f"{name} answers otherwise on views than on real objects. {ON_TYPE}")
            self.queries.add(code)
        return outcome

    def _ask_real(self, run: Retries, parts: set[StoredObject]) -> Any:
        inspect, self.inspect, steps = self.inspect, None, self.trace.steps
        try:
            return self._ask(run.again_with(parts), None)
        finally:
            self.inspect, self.trace.steps = inspect, steps

    def _ask(self, run: Retries, viewed: set[StoredObject] | None) -> Any:
        """Return an answer that holds no view, or `Skipped` with an exception that holds none.

        The parts that it has seen through views are added to `viewed`.
        """
        trace = self.trace
        steps, copied = trace.steps, trace.copied
        try:
            while True:
                outcome = run.call()
                attempt = run.attempt
                if self.inspect is not None:
                    self.inspect(attempt)
                if viewed is not None:
                    viewed.clear()
                    viewed.update([handle.part for handle in attempt.handles if handle.is_view])
                if isinstance(outcome, Skipped):
                    escaped = parts_in(outcome.error)
                elif attempt.has_hashed or can_change(outcome):
                    escaped = _parts_still_viewed(attempt)
                else:
                    escaped = []
                if not escaped:
                    _count_listed(attempt)
                    return outcome
                run.make_real_next(tuple(escaped))
        finally:
            run.finish()
            trace.copied = copied
            if run.real:  # it is a copy, as a snapshot is, for which no other route would pay less
                trace.steps = steps


def _is_small_and_flat(result: Any) -> bool:
    """Such a result is cheaper to keep than to make again for the first `changes`."""
    kind = type(result)
    if (kind is not list and kind is not dict) or len(result) > MOST_STORED:
        return False
    return not any(map(can_change, [*result, *result.values()] if kind is dict else result))


def _resemble(one: Any, other: Any) -> bool:
    if isinstance(one, Skipped) and isinstance(other, Skipped):
        return resemble(one.error, other.error)
    return resemble(one, other)


def _as_outcome(outcome: Any) -> Any:
    if isinstance(outcome, Skipped):
        return Skipped(without_frames(outcome.error))
    return StoredCopy(outcome)


def _count_listed(attempt: Attempt) -> int:
    count = 0
    for table in attempt.tables:
        listed = attempt.draft_of(table).listed()
        attempt.store.note_size(table.owner, listed)
        count += listed
    return count


def _parts_still_viewed(attempt: Attempt) -> list[StoredObject]:
    parts = [handle.part for handle in attempt.handles if handle.is_view]
    views = [handle.value for handle in attempt.handles if handle.is_view]
    attempt.release()
    return [parts[index] for index in range(len(views)) if other_references(views, index)]


def _check_caches(attempt: Attempt) -> None:
    """Give up if a view has become a key of something that outlives the run."""
    views = [handle.value for handle in attempt.handles if handle.is_hashed]
    attempt.release()
    for generation in 0, 1, 2, 3:
        held = [index for index in range(len(views)) if other_references(views, index)]
        if not held:
            return
        if generation < 3:
            gc.collect(generation)
    raise Untrackable(f"a {type(views[held[0]]).__name__} is a key of a table outside")

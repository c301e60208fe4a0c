"""Run users' functions on a tracked mapping, and store copies of the mutable values they leave."""

# build: compiled

from __future__ import annotations

from collections import deque
from typing import Any, final

from retroactivity.copying import Unfaithful, faithful_copy, identical
from retroactivity.copying.markers import Markers
from retroactivity.errors import ReplayError
from retroactivity.runtime.printing import safe_repr
from retroactivity.state.results import Skip
from retroactivity.tracking.errors import Refusal
from retroactivity.tracking.mapping.cells import Cells
from retroactivity.tracking.mapping.sharing import OutsideValues, claim
from retroactivity.tracking.mapping.view import State, close
from retroactivity.tracking.runner import (
    Runner,
    Skipped,
    apply,
    check_result,
    copy_of_outcome,
    holds_nothing_mutable,
    without_frames,
)
from retroactivity.tracking.trace.chains import OBSERVES, WRITES, Chain, Record, value_after
from retroactivity.tracking.trace.tables import Table
from retroactivity.tracking.trace.values import ABSENT, Stored, StoredCopy, can_change


@final
class MappingRunner(Runner):
    """The runner of `track(mapping)`. Nobody else may change the values of `initial`."""

    def __init__(self, initial: dict[Any, Any], skip: Skip, markers: Markers) -> None:
        super().__init__(skip, markers, 3)
        self.table = Table(None)
        self.outside = OutsideValues(self.trace)
        self._initial = initial
        self._largest = ""  # the key of a large value that was copied lately

    def open(self, origin: Record) -> None:
        cells = Cells(self, self.table, origin, -1)
        for key, value in self._initial.items():
            stored = StoredCopy(value) if can_change(value) else value
            cells.put(cells.chain(self.table, key), key, stored)
        cells.commit()
        self._initial = {}

    def perform(self, record: Record) -> Any:
        outcome = self._attempt(record, True)
        return self._attempt(record, False) if outcome is ABSENT else outcome

    def rehearse(self, record: Record, inspect: Any) -> Any:
        cells = Cells(self, self.table, record, record.label - 1)
        state = State(cells)
        try:
            outcome = self._apply(record, state, cells)
            cells.settle_totals()
            return inspect(cells, outcome)
        finally:
            close(state)
            cells.abandon()

    def _attempt(self, record: Record, has_sums: bool) -> Any:
        """Return the outcome, or ABSENT if the left side of a `+=` has not come back."""
        cells = Cells(self, self.table, record, record.label - 1)
        cells.has_sums, state = has_sums, State(cells)
        try:
            outcome = self._apply(record, state, cells)
            if cells.refusal is not None:
                raise cells.refusal
            if cells.augends:
                return ABSENT
            cells.settle_totals()
            self.outside.forget(record)
            if cells.has_mutables:
                self._store_values(record, cells)
            cells.commit()
        except Refusal as refusal:
            raise ReplayError(record.event) from refusal
        finally:
            close(state)
            cells.abandon()
        return outcome

    def answer(self, ask: Any, label: int) -> Any:
        cells = Cells(self, self.table, None, label)
        state = State(cells)
        try:
            return ask(state)
        finally:
            close(state)
            if self.inspect is not None:
                self.inspect(cells)
            cells.abandon()

    def hand_out(self, outcome: Any, record: Record | None) -> Any:
        return copy_of_outcome(outcome)

    def erase(self, record: Record) -> None:
        self.outside.forget(record)
        super().erase(record)

    def describe(self, table: Table, chain: Chain | None) -> str:
        return "the mapping" if chain is None else f"the key {safe_repr(chain.name)}"

    def describe_largest(self) -> str:
        return "the mapping"

    def copying_advice(self) -> str:
        return (
            f"each update that reads the key {self._largest} copies all of its value. Pass track a "
            "factory in place of the mapping, so that it tracks each part of that value"
        )

    def _apply(self, record: Record, state: State, cells: Cells) -> Any:
        try:
            result = apply(record.function, state, record.arguments)
        except Exception as error:
            self.routes.raise_if_interrupt(error)
            if not (self.is_skipped(error) or cells.augends):
                raise ReplayError(record.event) from error
            return Skipped(_kept_error(error))
        if not can_change(result):
            return result
        check_result(result)
        return StoredCopy(_copy_if_possible(state.copy() if result is state else result))

    def _store_values(self, record: Record, cells: Cells) -> None:
        loose = [chain for chain in cells.touched if _is_loose(chain)]
        # A lone value can share nothing, so it needs no second copy if it is as it was.
        is_lone = len(loose) == 1 and not loose[0].mode & WRITES
        if is_lone and _is_unchanged(loose[0], loose[0].value):
            self._count(loose[0], [loose[0].value])
            loose[0].value = value_after(loose[0].before)
            return
        owners: dict[int, Any] = {}
        stored: list[list[Any]] = []
        for chain in loose:
            twin, parts = claim(chain.value, chain.key, owners, self.markers)
            stored.append(parts)
            self._count(chain, parts)
            is_unchanged = not is_lone and _is_unchanged(chain, twin)
            chain.value = value_after(chain.before) if is_unchanged else StoredCopy(twin)
            chain.mode |= WRITES
        for index, chain in enumerate(loose):
            self.outside.note(record, chain, stored[index])

    def _count(self, chain: Chain, parts: list[Any]) -> None:
        size = sum([len(part) if type(part) in (dict, list, set, deque) else 4 for part in parts])
        self.trace.copied += size
        if size > 64 or not self._largest:
            self._largest = safe_repr(chain.key)


def _is_loose(chain: Chain) -> bool:
    value = chain.value
    return not chain.mode & OBSERVES and not isinstance(value, Stored) and can_change(value)


def _is_unchanged(chain: Chain, value: Any) -> bool:
    before = value_after(chain.before)
    return isinstance(before, StoredCopy) and identical(before.content, value)


def _kept_error(error: Exception) -> Any:
    return without_frames(error if holds_nothing_mutable(error) else _copy_if_possible(error))


def _copy_if_possible(outcome: Any) -> Any:
    try:
        return faithful_copy(outcome)
    except Unfaithful:
        return outcome  # which is an error only for whoever asks for it

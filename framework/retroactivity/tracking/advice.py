"""Why a trace does not pay: the update and the line that cause the most reruns, and any cure.

The line, and whether a cure would help, are found by rehearsing one of those updates.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from retroactivity.runtime.signals import raise_if_interrupt
from retroactivity.state.total import Total
from retroactivity.tracking.engine import PropagationEngine
from retroactivity.tracking.errors import Untrackable
from retroactivity.tracking.functions import code_of, name_of
from retroactivity.tracking.runner import Runner, stand_in
from retroactivity.tracking.trace.chains import ADDS, OBSERVES, WRITES, Access, Chain, Record
from retroactivity.tracking.trace.readings import users_frame
from retroactivity.tracking.trace.run import Run
from retroactivity.tracking.trace.sums import RunningSum, value_at
from retroactivity.tracking.trace.tables import Listing, Table
from retroactivity.tracking.trace.values import StoredCopy

MANY_KEYS = 16  # that an update goes through and changes, for it to count as a loop over everything


def complaint(engine: PropagationEngine) -> str | None:
    """Return the cause and the cure, if the trace can tell them now."""
    costs, runner = engine.costs, engine.runner
    if costs.reading > max(runner.trace.copied, costs.rerunning):
        return (
            f"queries go through much of the state, such as {runner.describe_largest()}. Have "
            "the updates keep what is asked for, in a running sum for example"
        )
    if runner.trace.copied > costs.rerunning:
        return runner.copying_advice()
    last = engine.last_of(engine.sound_count()).label
    causes = [cause for cause in costs.causes if cause[0].event and cause[0].label <= last]
    weights: Counter[int] = Counter()
    for record, _, steps in causes:
        weights[id(code_of(record.function))] += steps
    for code, _ in weights.most_common(1):
        own = {chain: record for record, chain, _ in causes if id(code_of(record.function)) == code}
        [(chain, _)] = Counter(chain for _, chain, _ in causes if chain in own).most_common(1)
        others = {id(code_of(it.function)): it for it, cause, _ in causes if cause is chain}
        return _explain(runner, own[chain], chain, list(others.values()))
    return None


def _explain(runner: Runner, record: Record, chain: Chain, others: list[Record]) -> str:
    """`others` has a record of each update function that has rerun because of `chain`."""
    start = f"an edit reruns {name_of(record.function)} again and again"
    table = _looped_over(record)
    if table is not None and record.loop is None:
        return (
            f"{start}, and it goes through all of {runner.describe(table, None)}"
            f"{Rehearsal(runner, record, table).place}. Make that loop a for_each, so that only "
            "the calls for the keys that an edit affects are rerun"
        )
    probed: Chain | Table = chain
    cure = "What it reads there really differs each time, and no cure for that is known"
    if isinstance(chain.table, RunningSum):
        what, cure = (
            runner.describe(chain.name.table, chain.name),
            _cure(runner, chain.name, others) or cure,
        )
    elif chain in (chain.table.sizes, chain.table.orders, chain.table.scans):
        what = f"the size or the order of {runner.describe(chain.table, None)}"
        probed = chain if chain is chain.table.sizes else chain.table
    elif all(access.chain is not chain for access in _accesses(record)):  # it has only scanned it
        what, probed = runner.describe(chain.table, None), chain.table
    else:
        what, cure = runner.describe(chain.table, chain), _cure(runner, chain, others) or cure
    return f"{start}, as it reads {what}{Rehearsal(runner, record, probed).place}. {cure}"


def _cure(runner: Runner, chain: Chain, records: list[Record]) -> str | None:
    value = value_at(chain, records[0].label - 1)
    if isinstance(value, StoredCopy) and chain.table.owner is None:
        return "Pass track a factory, so that it tracks each part of that value"
    if type(value) not in (int, float, Decimal):
        return None
    trials = [Rehearsal(runner, record, chain, as_total=True) for record in records]
    if not all(trial.is_unseen for trial in trials):
        return None
    if not any(trial.compares for trial in trials):
        return (
            "It only adds to that number, so write that with += or -=, on an entry or on an "
            "attribute that has no setter and whose class has no __setattr__"
        )
    if type(value) is not float and (chain.sum is not None or any(trial.adds for trial in trials)):
        return "Updates only add to that number and compare it, so make it a Total"
    return None


def _accesses(record: Record) -> Iterator[Access]:
    access = record.accesses
    while access is not None:
        yield access
        access = access.sibling


def _looped_over(record: Record) -> Table | None:
    """Return the largest table that `record` has gone through, if it has changed as many keys."""
    accesses = list(_accesses(record))
    listed = {
        access.chain.table: access.value.seen
        for access in accesses
        if access.mode & OBSERVES and isinstance(access.value, Listing)
    }
    changed = sum(bool(access.mode & (WRITES | ADDS)) for access in accesses)
    table: Table | None = max(listed, key=listed.__getitem__, default=None)
    return table if table is not None and min(listed[table], changed) >= MANY_KEYS else None


class Rehearsal:
    """One more run of an update, without effect, that shows where it first uses `probed`.

    With `as_total`, it finds a Total there, and this shows what the update asks of that.
    """

    def __init__(self, runner: Runner, record: Record, probed: Any, as_total: bool = False) -> None:
        self.place = ""
        self.is_unseen = self.compares = self.adds = False
        self._as_total = as_total
        trace = runner.trace
        try:
            trace.probed, trace.probe = probed, self._probe
            runner.rehearse(stand_in(record), self._inspect)
        except (Exception, Untrackable) as error:  # then there is less to say
            raise_if_interrupt(error)
        finally:
            trace.probed = trace.probe = None

    def _probe(self, chain: Chain | None) -> None:
        if not self.place and (frame := users_frame(False)) is not None:
            self.place = f" at {frame.f_code.co_filename}:{frame.f_lineno}"
        if self._as_total and chain is not None:
            chain.value = Total()  # only for its kind: a run reads the number from the trace

    def _inspect(self, run: Run, outcome: Any) -> None:
        reading = (run.readings or {}).get(run.trace.probed)
        if reading is not None:
            self.adds = bool(reading.chain.mode & ADDS)
            self.compares = reading.bounds is not None
            is_replaced = reading.chain.mode & WRITES
            self.is_unseen = not (reading.is_read or is_replaced) and (self.adds or self.compares)

"""One run of an update or a query: it reads the trace at one label, and drafts what it does.

Nothing is linked until the run is committed. So the trace is sound whatever is raised inside it, a
run can be given up and started again, and what a query writes is simply never committed.
"""

# build: compiled

from __future__ import annotations

from typing import Any, Final

from retroactivity.runtime.references import other_references
from retroactivity.state.total import Total, make_total, plus
from retroactivity.tracking.errors import Refusal
from retroactivity.tracking.trace.chains import (
    ADDS,
    APPENDS,
    DELETES,
    OBSERVES,
    READS_PRESENCE,
    READS_VALUE,
    TOUCHES,
    WRITES,
    Chain,
    Record,
    value_after,
)
from retroactivity.tracking.trace.readings import Augend, Reading, users_frame
from retroactivity.tracking.trace.sums import running_sum, value_left_by
from retroactivity.tracking.trace.tables import AT_BACK, AT_FRONT, Table, TableDraft
from retroactivity.tracking.trace.terms import INTS, TOTALS, Sum, Term, add_term, kind_of
from retroactivity.tracking.trace.trace import Trace, clear_draft, refile
from retroactivity.tracking.trace.values import ABSENT

EVERY_SIZE: Final = (1 << 31) - 1  # as the rank of an observer: no other size gives what it saw
RENEWAL_COST: Final = 4  # of reading a sum and storing the outcome, in reruns that only add
FEW_ACCESSES: Final = 6  # of an update's last run, among which a key is looked for first


class Run:
    """The cells of all tables, as the update of `record`, or a query, sees them up to `label`.

    The drafts lie in the chains, so a new run abandons one that a fault has left unfinished.
    """

    def __init__(self, trace: Trace, record: Record | None, label: int) -> None:
        if trace.running is not None:
            trace.running.abandon()
        self.trace = trace
        self.record = record
        self.label = label
        self.writes = 0  # keys that the run has stored
        self.touched: list[Chain] = []
        self.tables: list[Table] = []  # that have a draft
        self.refusal: Refusal | None = None  # which stands even if the update catches it
        self.has_sums = record is not None  # whether it may add to a number unseen
        self.augends = 0  # that have not come back to their places
        self.readings: dict[Chain, Reading] | None = None
        trace.running = self
        access = None if record is None else record.accesses
        while access is not None:
            chain = access.chain
            chain.access = access
            if access.mode & APPENDS:
                draft = self.draft_of(chain.table)
                if draft.spare is None:
                    draft.spare = []
                draft.spare.append(chain)
            access = access.sibling

    def abandon(self) -> None:
        """Forget what the run has drafted, unless it is over."""
        if self.readings is not None:
            for reading in self.readings.values():
                for total in reading.totals:
                    _settle(total)
        access = None if self.record is None else self.record.accesses
        while access is not None:
            access.chain.access = None
            access = access.sibling
        for chain in self.touched:
            if chain.last is None and chain.mode and not chain.mode & OBSERVES:
                refile(chain)
            clear_draft(chain)
        self._reset()

    def settle_totals(self) -> None:
        """Turn each total that was put back into a term, and those still in use into numbers."""
        if self.readings is None:
            return
        added = [_take_back(reading) for reading in self.readings.values()]
        for reading in self.readings.values():
            for index in range(len(reading.totals)):
                if other_references(reading.totals, index):
                    _settle(reading.totals[index])
            reading.totals.clear()
        for index, chain in enumerate(self.readings):
            if added[index] is not None:
                chain.term = added[index]
                chain.mode |= ADDS

    def commit(self) -> None:
        """Enter the run into the trace."""
        record = self.record
        assert record is not None
        if self.readings is not None:
            for reading in self.readings.values():
                self._conclude(reading)
        if self.tables:
            self._note_observations()
        self.trace.commit(record, self.touched)
        self._reset()

    def sources(self) -> list[Chain | Table]:
        """Return what the run has read."""
        sources: list[Chain | Table] = [chain for chain in self.touched if chain.last is not None]
        return sources + [table for table in self.tables if _is_observed(table)]

    def chain(self, table: Table, key: Any) -> Chain:
        """Return the chain of `key`, with a draft."""
        chain = self._known_chain(table, key) or table.chains.get(key)
        if chain is None:
            chain = Chain(table, key)
            self.touch(chain, key)
            table.chains[key] = chain
        elif not chain.mode:
            self.touch(chain, key)
        return chain

    def touch(self, chain: Chain, key: Any) -> Chain:
        """Give `chain` a draft, if it has none."""
        if not chain.mode:
            access = chain.access
            before = chain.last_until(self.label) if access is None else access.previous
            self.touched.append(chain)
            chain.before, chain.value, chain.key, chain.rank = before, value_after(before), key, 0
            chain.mode = TOUCHES
            if chain is self.trace.probed:
                self.trace.probe(chain)
        return chain

    def get(self, chain: Chain) -> Any:
        """Return the value in a touched chain, or ABSENT."""
        value = chain.value
        if not chain.mode & WRITES:  # what it wrote itself depends on no other update
            if isinstance(value, Sum) or (isinstance(value, Total) and self.record is not None):
                return self._get_sum(chain)
            chain.mode |= READS_VALUE
        return value

    def get_target(self, chain: Chain) -> Any:
        """Like `get`, but return an `Augend` if the caller is only about to add to a number."""
        is_futile = chain.surplus < -RENEWAL_COST and not chain.mode & ADDS
        kind = None if is_futile and chain.access is not None else self._kind_to_add_to(chain)
        if kind is None or (frame := users_frame(True)) is None:
            return self.get(chain)
        _count_use(chain, 1 + RENEWAL_COST * is_futile)  # since `put` takes this for a renewal
        if is_futile:
            return self.read(chain)
        self.augends += 1
        return Augend(self, chain, kind, frame)

    def add(self, chain: Chain, value: Any) -> bool:
        """Add `value` to the number in a touched chain unseen, and return whether that worked."""
        kind = self._kind_to_add_to(chain)
        amount = None if kind is None else kind.amount(value, False)
        if kind is not None and amount is not None:
            _add(chain, kind, amount)
        return amount is not None

    def read(self, chain: Chain) -> Any:
        """Return the value that a touched chain had before the run, which now depends on it."""
        chain.mode |= READS_VALUE
        value = value_after(chain.before)
        if not isinstance(value, Sum):
            return value
        readers = running_sum(chain).readers
        if not readers.mode:
            self._observe(readers, value_left_by(chain.before))
        return readers.value

    def has(self, chain: Chain) -> bool:
        if not chain.mode & WRITES:
            chain.mode |= READS_PRESENCE
        return chain.value is not ABSENT

    def put(self, chain: Chain, key: Any, value: Any) -> None:
        if isinstance(value, Augend):
            if (
                value.chain is chain
                and value.amount is not None
                and value.frame is users_frame(False)
            ):
                self.augends -= 1
                _add(chain, value.kind, value.amount)
            value.frame = None
            return
        # An overwrite is ranked too: after an edit it may be what adds the key, without a rerun.
        if chain.value is ABSENT or not chain.mode & WRITES:
            self.writes += 1
            chain.key, chain.rank = key, self.writes
            if chain.value is ABSENT:
                self.draft_of(chain.table).note_added(chain)
        if chain.mode & (READS_VALUE | WRITES) == READS_VALUE and self.record is not None:
            _count_use(chain, -RENEWAL_COST)
        if chain.mode & ADDS:
            _drop_term(chain)
        chain.value = value
        chain.mode |= WRITES

    def delete(self, chain: Chain) -> bool:
        """Delete the key of a touched chain, and return whether it was there."""
        if not self.has(chain):
            return False
        if chain.mode & ADDS:
            _drop_term(chain)
        table: Table = chain.table
        table.has_deleted = True
        self.draft_of(table).note_deleted(chain)
        chain.value = ABSENT
        chain.mode |= WRITES | DELETES
        return True

    def append(self, table: Table, value: Any, in_front: bool = False) -> None:
        """Add an item to a sequence. A rerun gives it the key that it had, so no reader minds."""
        spare, end = self.draft_of(table).spare, AT_FRONT if in_front else AT_BACK
        if spare and spare[-1].name is end:
            chain = self.touch(spare.pop(), None)
        else:
            chain = self.touch(Chain(table, end), None)
            table.chains[chain] = chain
        chain.mode |= APPENDS
        self.put(chain, None, value)

    def size(self, table: Table, only_truth: bool = False) -> int:
        """Return the number of keys. With `only_truth`, the caller only compares it with zero."""
        chain = table.sizes
        if chain is None:
            chain = table.sizes = Chain(table, None)
        if not chain.mode:
            self._observe(chain, table.size(self.label))
        draft = self.draft_of(table)
        draft.is_observed = True
        # The rank says above which size, before the update, its answers stay the same.
        chain.rank = max(chain.rank, -draft.growth if only_truth else EVERY_SIZE)
        size: int = chain.value
        return size + draft.growth

    def draft_of(self, table: Table) -> TableDraft:
        draft = table.draft
        if draft is None:
            self.tables.append(table)
            draft = table.draft = TableDraft()
        return draft

    def _known_chain(self, table: Table, key: Any) -> Chain | None:
        """A rerun mostly asks for the very keys that it had. That spares a large dict's misses."""
        access = None if self.record is None else self.record.accesses
        for _ in range(FEW_ACCESSES):
            if access is None:
                break
            if access.key is key and access.chain.table is table and not access.mode & OBSERVES:
                return access.chain
            access = access.sibling
        return None

    def _observe(self, chain: Chain, seen: Any) -> None:
        self.touch(chain, None)
        chain.value, chain.mode = seen, OBSERVES

    def _kind_to_add_to(self, chain: Chain) -> Sum | None:
        if chain.mode & (READS_VALUE | WRITES) or not self.has_sums:
            return None
        kind = kind_of(chain.value, self.trace.decimals)
        return None if kind is TOTALS else kind

    def _get_sum(self, chain: Chain) -> Any:
        kind = chain.value
        if self.record is None:
            chain.value = value_left_by(chain.before)
            chain.mode |= READS_VALUE
            return chain.value
        if kind is TOTALS or isinstance(kind, Total):
            return self._total(chain)
        if not chain.mode & ADDS:
            return self.read(chain)
        self.put(chain, chain.key, add_term(kind, self.read(chain), chain.term))
        return chain.value

    def _total(self, chain: Chain) -> Any:
        """Return the same object for each read in one run, as a replay would."""
        if self.readings is None:
            self.readings = {}
        reading = self.readings.get(chain)
        if reading is None:
            reading = self.readings[chain] = Reading(chain)
        return reading.totals[0] if reading.totals else make_total(None, reading)

    def _conclude(self, reading: Reading) -> None:
        """Make a term of what the run did with a total, unless it saw or replaced the number."""
        chain = reading.chain
        if reading.is_read or chain.mode & WRITES:
            self.read(chain)
            if chain.mode & ADDS:
                self.put(chain, chain.key, make_total(plus(reading.number(), chain.term), None))
        else:
            chain.value, chain.term = TOTALS, Term(None, chain.term, reading.bounds)
            chain.mode |= ADDS

    def _note_observations(self) -> None:
        is_observed = False
        for table in self.tables:
            draft = self.draft_of(table)
            is_observed = is_observed or draft.is_observed
            if draft.listing is not None or draft.has_selected:
                chain = (table.scans if draft.has_scanned else table.orders) or Chain(table, None)
                if draft.has_scanned:
                    table.scans = chain
                else:
                    table.orders = chain
                self._observe(chain, None if draft.has_selected else draft.listing)
        if is_observed:  # what it saw also depends on whether its own writes added keys
            for chain in self.touched:
                if not chain.mode & OBSERVES and _is_observed(chain.table):
                    chain.mode |= READS_PRESENCE

    def _reset(self) -> None:
        self.trace.steps += len(self.touched)
        for table in self.tables:
            if table.draft is not None:  # as it is unless a signal cut the last reset short
                self.trace.steps += table.draft.listed()
                table.draft = None
        self.touched.clear()
        if self.tables:
            self.tables.clear()
        self.record = self.refusal = self.readings = None
        if self.trace.running is self:
            self.trace.running = None


def _is_observed(table: Table) -> bool:
    return table.draft is not None and table.draft.is_observed


def _count_use(chain: Chain, weight: int) -> None:
    """Only first runs count, since those that only add seldom run again."""
    if chain.access is None:
        chain.surplus = max(-64, min(chain.surplus + weight, 1 << 20))


def _add(chain: Chain, kind: Sum, amount: Any) -> None:
    if chain.term is None:
        chain.term = amount
    elif kind is INTS:
        chain.term = chain.term + amount
    elif isinstance(chain.term, list):
        chain.term.append(amount)
    else:
        chain.term = [chain.term, amount]
    chain.value = kind
    chain.mode |= ADDS


def _drop_term(chain: Chain) -> None:
    """What the run has added is overwritten, but that it could be added depends on the number."""
    chain.term = None
    chain.mode = chain.mode & ~ADDS | READS_VALUE


def _take_back(reading: Reading) -> Any:
    """If a total was put back where it was read, undo that, and return what was added to it."""
    chain = reading.chain
    total = chain.value
    if not isinstance(total, Total) or total._source is not reading or chain.mode & DELETES:
        return None
    chain.value = value_after(chain.before)
    chain.mode &= ~WRITES
    return total._number


def _settle(total: Total) -> None:
    total._number, total._source = total.value, None

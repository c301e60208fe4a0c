"""`why`: the events that last wrote what one run has read, and the way to each of those parts.

The ways are found from the top, along the entries and attributes that the run has read.
"""

# build: compiled

from __future__ import annotations

from bisect import bisect_left
from typing import Any, final

from retroactivity.runtime.printing import safe_repr
from retroactivity.tracking.objects.attempt import Attempt
from retroactivity.tracking.objects.composites import StoredComposite
from retroactivity.tracking.objects.instances import InstanceHandle
from retroactivity.tracking.objects.stored_objects import (
    BY_ATTRIBUTE,
    BY_KEY,
    BY_MEMBER,
    BY_POSITION,
    StoredObject,
)
from retroactivity.tracking.trace.chains import (
    ADDS,
    OBSERVES,
    READS_PRESENCE,
    READS_VALUE,
    WRITES,
    Chain,
    Record,
    value_after,
)
from retroactivity.tracking.trace.run import EVERY_SIZE, Run
from retroactivity.tracking.trace.tables import Table
from retroactivity.tracking.trace.terms import added_by
from retroactivity.tracking.trace.values import Stored


def sources_of(run: Run) -> list[tuple[Any, str]]:
    """Return `(event, part)` pairs in timeline order. Call it before the run is abandoned."""
    search = Provenance(run)
    if isinstance(run, Attempt):
        search.visit(run.store.root, "")
        for handle in run.handles:  # one that is only a key, or inside a copy, has no way to it
            search.visit(handle.part, f"<{handle.part.kind.cls.__name__}>")
    else:
        for table in {chain.table for chain in run.touched if isinstance(chain.table, Table)} | {
            *run.tables
        }:
            search.visit_table(table, BY_KEY, "")
    found = sorted(search.found, key=_label_of)
    return list(dict.fromkeys([(record.event, part) for record, part in found]))


def _label_of(source: tuple[Record, str]) -> int:
    return source[0].label


@final
class Provenance:
    def __init__(self, run: Run) -> None:
        self.found: list[tuple[Record, str]] = []
        self._run = run
        self._met: set[int] = set()
        self._waiting: list[tuple[Any, str]] = []
        self._read: dict[Table, list[Chain]] = {}
        readings = (run.readings or {}).values()
        compared = [each.chain for each in readings if each.is_read or each.bounds]
        for chain in run.touched:
            is_read = chain.mode & (READS_VALUE | READS_PRESENCE) and not chain.mode & OBSERVES
            if is_read or chain in compared:
                self._read.setdefault(chain.table, []).append(chain)

    def visit(self, top: Any, way: str) -> None:
        """Note what was read in a stored value, and in those that it leads to, nearest first."""
        waiting = self._waiting = [(top, way)]
        for stored, path in waiting:
            if id(stored) not in self._met:
                self._met.add(id(stored))
                if isinstance(stored, StoredObject):
                    self._visit_object(stored, path)
                elif isinstance(stored, StoredComposite):
                    fields = getattr(stored.recipe[0], "_fields", ())
                    for index, item in enumerate(stored.items):
                        waiting.append(
                            (item, _join(path, fields[index]) if fields else f"{path}[{index}]")
                        )

    def visit_table(self, table: Table, form: int, path: str) -> None:
        label, draft = self._run.label, table.draft
        chains = dict.fromkeys(self._read.get(table, []), 0)
        listing = None if draft is None else draft.listing
        while draft is not None and listing is not None:
            last = table.size(label) - 1
            for index, change in enumerate(listing.changes[: listing.seen]):
                if change.chain in chains or draft.has_scanned or form != BY_POSITION:
                    chains[change.chain] = 1 + (last - index if listing.backwards else index)
            listing = listing.opposite
        for chain, place in chains.items():
            if form == BY_POSITION:
                way = f"{path}[{place - 1 if place else _index_of(chain, label)}]"
            elif form == BY_ATTRIBUTE:
                way = _join(path, chain.name)
            elif form == BY_MEMBER:
                way = f"{_name_of(chain.name)} in {path or 'state'}"
            else:
                way = f"{path}[{_name_of(chain.name)}]" if form == BY_KEY else path
            self._note_writers(chain, way)
        sizes = table.sizes
        if sizes is not None and sizes.mode and (sizes.rank == EVERY_SIZE or not sizes.value):
            self._note(table.last_change(label), f"len({path or 'state'})")

    def _visit_object(self, part: StoredObject, path: str) -> None:
        handle, table = part.handle, part.table
        if handle is None or handle.is_new:
            return
        if isinstance(handle, InstanceHandle):
            for name in part.shape:
                if handle.mask & part.kind.bit(name) and (
                    table is None or name not in table.chains
                ):
                    self._note(part.creator, _join(path, name))
                    self._waiting.append((part.first_value(name), _join(path, name)))
        if part.contents is not None:
            self._waiting.append((part.contents, path))
        if table is not None:
            self.visit_table(table, part.kind.form, path)

    def _note_writers(self, chain: Chain, way: str) -> None:
        access = chain.last_until(self._run.label)
        self._waiting.append((value_after(access), way))
        while access is not None and not access.mode & WRITES:
            if access.mode & ADDS and added_by(access.term) is not None:
                self._note(access.record, way)
            access = access.previous
        self._note(None if access is None else access.record, way)

    def _note(self, record: Record | None, way: str) -> None:
        if record is not None and record.event is not None:
            self.found.append((record, way))


def _join(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _name_of(key: Any) -> str:
    if isinstance(key, StoredObject):
        return f"<{key.kind.cls.__name__}>"
    return "<key>" if isinstance(key, Stored) else safe_repr(key)


def _index_of(chain: Chain, label: int) -> int:
    """Return the index of an item that was found without a listing, so no item has ever left."""
    table: Table = chain.table
    first = chain.first
    assert first is not None

    def place(index: int) -> tuple[int, int]:
        change = table.order().select(label, index)
        return (label, 0) if change is None else (change.record.label, change.rank)

    return bisect_left(range(table.size(label)), (first.record.label, first.rank), key=place)

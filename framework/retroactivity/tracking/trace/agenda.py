"""The marked records, earliest first: a binary heap in which each record knows its slot.

Labels may be renumbered while records wait here, since that never changes their order.
"""

# build: compiled

from __future__ import annotations

from typing import Final, final

from retroactivity.tracking.trace.chains import Record

_VACANT: Final = Record(None, 0)


@final
class Agenda:
    """A set of records that yields its earliest. Each change takes O(log m)."""

    def __init__(self) -> None:
        self._heap: list[Record] = []  # it never shrinks, as it is emptied and filled all the time
        self._size = 0

    def earliest(self) -> Record | None:
        """Return the marked record with the least label, if there is any."""
        return self._heap[0] if self._size else None

    def add(self, record: Record) -> None:
        """Mark `record`, if it is not marked."""
        if record.slot < 0:
            if self._size == len(self._heap):
                self._heap.append(_VACANT)
            self._size += 1
            self._rise(record, self._size - 1)

    def discard(self, record: Record) -> None:
        """Unmark `record`, if it is marked."""
        slot, heap = record.slot, self._heap
        if slot < 0:
            return
        record.slot = -1
        size = self._size = self._size - 1
        last, heap[size] = heap[size], _VACANT
        if last is record:
            return
        child = 2 * slot + 1
        while child < size:
            if child + 1 < size and heap[child + 1].label < heap[child].label:
                child += 1
            self._put(heap[child], slot)
            slot, child = child, 2 * child + 1
        self._rise(last, slot)

    def _rise(self, record: Record, slot: int) -> None:
        while slot:
            above = (slot - 1) >> 1
            parent = self._heap[above]
            if parent.label < record.label:
                break
            self._put(parent, slot)
            slot = above
        self._put(record, slot)

    def _put(self, record: Record, slot: int) -> None:
        self._heap[slot] = record
        record.slot = slot

"""What the updates did: a record for each event, and for each key a chain of accesses.

An access holds the key's value after its update, even if the update only read it. So what an update
reads is always in the access just before its own, and a change concerns only the access just after.

Records carry integer labels that ascend in timeline order, so no time is ever compared here.
"""

# build: compiled

from __future__ import annotations

from typing import Any, Final, final

from retroactivity.runtime.native import i32
from retroactivity.tracking.trace.values import ABSENT

# The bits of a mode, which says what one update did with one key.
TOUCHES: Final = 1
READS_PRESENCE: Final = 2
READS_VALUE: Final = 4
WRITES: Final = 8
DELETES: Final = 16  # at some point; it may have put the key back, at the end of the order
APPENDS: Final = 32  # the key is that of an item which the update added to a sequence
OBSERVES: Final = 64  # the chain is not a key's, but that of a size, an order or a sum
IS_STALE: Final = 128  # what this observer saw may have changed
ADDS: Final = 256  # to the number under this key, which counts as neither reading nor writing it

STRIDE: Final = 16  # accesses that are appended, or that a search walks past, for each new fence


@final
class Record:
    """One update, or one call of a `for_each`, with the accesses and outcome of its last run."""

    __slots__ = (
        "accesses",
        "arguments",
        "cause",
        "event",
        "function",
        "label",
        "loop",
        "must_rerun",
        "next",
        "outcome",
        "parts",
        "previous",
        "slot",
    )

    def __init__(self, event: Any, label: int) -> None:
        self.event = event
        self.label = label
        self.previous: Record | None = None
        self.next: Record | None = None
        self.loop: Any = None  # the `for_each` that it belongs to
        self.cause: Chain | None = None  # whose change has marked it
        # The update, taken apart: a rerun then waits for neither the event nor a `Call` in memory.
        self.function: Any = None
        self.arguments: tuple[Any, ...] = ()
        self.accesses: Access | None = None  # the first; the others are its siblings
        self.outcome: Any = ABSENT
        self.parts: tuple[Any, ...] | None = None  # the objects that it made, in order
        self.slot: i32 = -1  # in the agenda, if it is marked
        self.must_rerun = True  # otherwise a mark only asks it to pass new values along


@final
class Access:
    """All that one update did with one key. Its mode is 0 until it is linked into the chain."""

    __slots__ = (
        "chain",
        "key",
        "mode",
        "next",
        "previous",
        "rank",
        "record",
        "sibling",
        "term",
        "value",
    )

    def __init__(self, record: Record, chain: Chain, previous: Access | None) -> None:
        self.record = record
        self.chain = chain
        self.previous = previous
        self.next: Access | None = None
        self.sibling: Access | None = None
        self.value: Any = value_after(previous)
        self.mode: i32 = 0
        self.rank: i32 = 0  # the order in which the update stored its keys
        self.key: Any = None  # as the update spelled it
        self.term: Any = None  # what the update added, if it did no more than that


def value_after(access: Access | None) -> Any:
    """Return the value that `access` leaves, or that a key has before any access."""
    return ABSENT if access is None else access.value


@final
class Chain:
    """One key's accesses, doubly linked. A search starts from a sorted sample, the fences."""

    __slots__ = (
        "_appended",
        "_fences",
        "access",
        "before",
        "changes",
        "first",
        "key",
        "last",
        "mode",
        "name",
        "rank",
        "sum",
        "surplus",
        "table",
        "term",
        "value",
    )

    def __init__(self, table: Any, name: Any) -> None:
        self.table = table  # or the running sum, whose readers this chain holds
        self.name = name  # the spelling under which the chain is filed
        self.first: Access | None = None
        self.last: Access | None = None
        self._fences: list[Access] | None = None
        self.changes: list[Any] | None = None  # its `KeyChange`s, if its table keeps an order
        self.sum: Any = None  # its `RunningSum`, once somebody needs one
        self.surplus: i32 = 0  # of updates that add, over those that read and then write
        # The running update's last access, the one before its place, and a draft of its new one.
        self.access: Access | None = None
        self.before: Access | None = None
        self.value: Any = None
        self.key: Any = None
        self.term: Any = None
        self.mode: i32 = 0
        self.rank: i32 = 0
        self._appended: i32 = 0  # since the last fence was put at the end

    def last_until(self, label: int) -> Access | None:
        """Return the last access with at most this label. O(log m) amortized."""
        access = self.last
        if access is None or access.record.label <= label:
            return access
        fences, index = self._fences, 0
        if fences is not None:
            index = count_until(fences, label)
            if index < len(fences):
                access = fences[index]
        passed: list[Access] = []
        steps = 0
        while access is not None and access.record.label > label:
            if steps == STRIDE:
                passed.append(access)
                steps = 0
            steps += 1
            access = access.previous
        if passed:
            passed.reverse()
            if fences is None:
                self._fences = passed
            else:
                fences[index:index] = passed
        return access

    def following(self, access: Access | None) -> Access | None:
        """Return the access after `access`, or the first one."""
        return self.first if access is None else access.next

    def first_after(self, label: int) -> Access | None:
        """Return the first access with a greater label."""
        return self.following(self.last_until(label))

    def link(self, access: Access) -> None:
        """Put `access` right after its `previous`."""
        following = self.following(access.previous)
        self._join(access.previous, access)
        self._join(access, following)
        if following is None:
            self._appended += 1
            if self._appended == STRIDE:
                self._appended = 0
                if self._fences is None:
                    self._fences = []
                self._fences.append(access)

    def unlink(self, access: Access) -> None:
        """Take `access` out. It still knows its former neighbours."""
        self._join(access.previous, access.next)
        fences = self._fences
        if fences is not None:
            index = count_until(fences, access.record.label) - 1
            if index >= 0 and fences[index] is access:
                del fences[index]

    def _join(self, left: Access | None, right: Access | None) -> None:
        if left is None:
            self.first = right
        else:
            left.next = right
        if right is None:
            self.last = left
        else:
            right.previous = left


def count_until(accesses: list[Access], label: int) -> int:
    """Return how many of the sorted `accesses` have at most this label."""
    low, high = 0, len(accesses)
    while low < high:
        middle = (low + high) >> 1
        if accesses[middle].record.label <= label:
            low = middle + 1
        else:
            high = middle
    return low

"""A table holds the chains of one container: a dict, a set, a sequence or an object's attributes.

A sequence is a dict with nameless keys, one for each item, in the order in which they were added.
The items that a deque adds at its front have an order of their own, which is listed backwards.

An observer is an update that asked for a table's size or went through its keys. Observers stand in
chains too, each with what it saw.
"""

# build: compiled

from __future__ import annotations

from typing import Any, Final, final

from retroactivity.runtime.native import i32
from retroactivity.tracking.trace.chains import DELETES, Access, Chain, Record
from retroactivity.tracking.trace.key_order import KeyChange, KeyOrder
from retroactivity.tracking.trace.values import ABSENT, same_key

# What stands in place of the name of a sequence's chain.
AT_BACK: Final[Any] = object()
AT_FRONT: Final[Any] = object()

FIRST_BATCH: Final = 24  # keys that a listing fetches at once


@final
class Table:
    """The chains of `owner`, which is only for messages, by key. A nameless one is its own key."""

    __slots__ = (
        "back",
        "chains",
        "draft",
        "front",
        "has_aliases",
        "has_deleted",
        "is_respelled",
        "orders",
        "owner",
        "scans",
        "sizes",
    )

    def __init__(self, owner: Any) -> None:
        self.owner = owner
        self.chains: dict[Any, Chain] = {}
        self.back: KeyOrder | None = None  # made when somebody first counts or iterates
        self.front: KeyOrder | None = None
        self.sizes: Chain | None = None  # the observers of the size
        self.orders: Chain | None = None  # of the keys
        self.scans: Chain | None = None  # of a sequence's keys and, in passing, of its items
        self.draft: TableDraft | None = None
        self.has_deleted = False  # whether any run has ever deleted a key
        self.has_aliases = False  # whether a key may equal a str or an int, as 1.0 does
        self.is_respelled = False  # whether an update has relied on there being none

    def order(self) -> KeyOrder:
        """Return the order of the keys at the back, and from now on keep both orders."""
        back = self.back
        if back is None:
            chains = list(self.chains.values())
            if fronts := [chain for chain in chains if chain.name is AT_FRONT]:
                self.front = KeyOrder(fronts)
            back = self.back = KeyOrder([chain for chain in chains if chain.name is not AT_FRONT])
        return back

    def order_of(self, chain: Chain) -> KeyOrder | None:
        """Return the order in which `chain` has a place, if it is kept."""
        if chain.name is not AT_FRONT or self.back is None:
            return self.back
        if self.front is None:
            self.front = KeyOrder([])
        return self.front

    def size(self, label: int) -> int:
        """Return how many keys there are after the record with this label."""
        size = self.order().size(label)
        return size if self.front is None else size + self.front.size(label)

    def last_change(self, label: int) -> Record | None:
        """Return the last record up to this label that adds or deletes a key."""
        back = self.order().last_until(label)
        front = None if self.front is None else self.front.last_until(label)
        return front if back is None or (front is not None and front.label > back.label) else back

    def adders(self, label: int) -> list[Access]:
        """Return the accesses that added those keys, in order, without keeping any order.

        All up to `label` must be up to date. If keys are ever deleted, it goes through the history.
        """
        front: list[Access] = []
        back: list[Access] = []
        for chain in self.chains.values():
            access = _last_adder(chain, label) if self.has_deleted else _first_adder(chain, label)
            if access is not None:
                (front if chain.name is AT_FRONT else back).append(access)
        return _in_order(front)[::-1] + _in_order(back) if front else _in_order(back)

    def staying(self, label: int, limit: int, backwards: bool) -> list[KeyChange]:
        """Return the changes that added the first, or last, `limit` of those keys."""
        back, front = self.order(), self.front
        if front is None:
            return back.staying(label, limit, backwards)
        near, far = (back, front) if backwards else (front, back)
        found = near.staying(label, limit, True)
        return found + far.staying(label, limit - len(found), False)


def _first_adder(chain: Chain, label: int) -> Access | None:
    access = chain.first
    while access is not None and access.value is ABSENT:
        access = access.next
    return access if access is not None and access.record.label <= label else None


def _last_adder(chain: Chain, label: int) -> Access | None:
    access = chain.last_until(label)
    if access is None or access.value is ABSENT:
        return None
    while not access.mode & DELETES and (before := access.previous) is not None:
        if before.value is ABSENT:
            break
        access = before
    return access


def _in_order(accesses: list[Access]) -> list[Access]:
    for index in range(1, len(accesses)):
        one, other = accesses[index - 1], accesses[index]
        if one.record.label > other.record.label or (
            one.record is other.record and one.rank > other.rank
        ):
            return sorted(accesses, key=_place)
    return accesses


def _place(access: Access) -> int:
    return access.record.label << 31 | int(access.rank)


@final
class Listing:
    """The keys from one end, fetched in growing batches, so that a short look is cheap."""

    __slots__ = ("backwards", "changes", "gone", "is_strict", "is_whole", "opposite", "seen")

    def __init__(self, backwards: bool) -> None:
        self.backwards = backwards
        self.changes: list[KeyChange] = []
        self.is_whole = False
        self.is_strict = False  # whether it also matters which update added each key
        self.seen: i32 = 0  # how many were looked at, counting a look past the end
        self.gone: i32 = 0  # how many of the first the running update is known to have deleted
        self.opposite: Listing | None = None  # the same update's listing from the other end

    def change(self, table: Table, label: int, index: int) -> KeyChange | None:
        """Return the change that added the key with this index, if there are so many."""
        if index >= self.seen:
            self.seen = index + 1
            if index >= len(self.changes) and not self.is_whole:
                self._fetch(table, label, 8 * index + FIRST_BATCH)
        return self.changes[index] if index < len(self.changes) else None

    def refresh(self, table: Table, label: int) -> int:
        """Fetch the keys again, and return the index of the first that differs, or -1."""
        old, was_whole = self.changes, self.is_whole
        self._fetch(table, label, len(old) + FIRST_BATCH * was_whole)
        new, index = self.changes, 0
        while index < len(old) and index < len(new) and self._is_same(old[index], new[index]):
            index += 1
        return -1 if was_whole and index == len(old) == len(new) else index

    def _is_same(self, old: KeyChange, new: KeyChange) -> bool:
        if old is new or self.is_strict:
            return old is new
        name = old.chain.name
        return (
            old.chain is new.chain
            if name is AT_BACK or name is AT_FRONT
            else same_key(old.key, new.key)
        )

    def _fetch(self, table: Table, label: int, limit: int) -> None:
        self.changes = table.staying(label, limit, self.backwards)
        self.is_whole = len(self.changes) < limit


@final
class TableDraft:
    """What the running update has done with one table, beyond its single keys."""

    __slots__ = (
        "added",
        "added_in_front",
        "growth",
        "has_scanned",
        "has_selected",
        "is_observed",
        "listing",
        "moves",
        "spare",
    )

    def __init__(self) -> None:
        self.added: dict[Chain, None] | None = None  # the keys that it put at the end
        self.added_in_front: dict[Chain, None] | None = None
        self.growth = 0
        self.moves = 0  # how often it added or deleted a key
        self.spare: list[Chain] | None = None  # of the items that its last run added, last first
        self.listing: Listing | None = None
        self.is_observed = False
        self.has_scanned = False
        self.has_selected = False  # an item by its index, without listing those before it

    def note_added(self, chain: Chain) -> None:
        added = (self.added_in_front if chain.name is AT_FRONT else self.added) or {}
        added[chain] = None
        if chain.name is AT_FRONT:
            self.added_in_front = added
        else:
            self.added = added
        self.growth += 1
        self.moves += 1

    def note_deleted(self, chain: Chain) -> None:
        added = self.added_in_front if chain.name is AT_FRONT else self.added
        if added:
            added.pop(chain, None)
        self.growth -= 1
        self.moves += 1

    def listed(self) -> int:
        """Return how many keys the update has gone through."""
        return 0 if self.listing is None else self.listing.seen

    def listing_from(self, backwards: bool) -> Listing:
        """Return the keys as they were before the update, from one end."""
        self.is_observed = True
        listing = self.listing
        if listing is None:
            listing = self.listing = Listing(backwards)
        if listing.backwards == backwards:
            return listing
        if listing.opposite is None:
            listing.opposite = Listing(backwards)
        return listing.opposite

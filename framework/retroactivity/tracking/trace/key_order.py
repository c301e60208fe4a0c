"""Which keys exist at any time, and in which order a dict would list them.

A key change is an access that adds its key, deletes it, or does both and so moves it to the end. A
dict lists its keys in the order of the changes that added them, and a key stays until its next
change. All changes stand in one treap in that order. A subtree knows its net growth, which gives
the size at any time, and the latest end of a stay, which lets a listing skip keys that are gone.
"""

# build: compiled

from __future__ import annotations

from typing import Any, Final, final

from retroactivity.runtime.native import i32
from retroactivity.runtime.pacing import pace
from retroactivity.tracking.trace.chains import DELETES, Access, Chain, Record, value_after
from retroactivity.tracking.trace.values import ABSENT, same_key

# The ends of a stay that never began, and of one that lasts. No real label gets near the second.
_AT_ONCE: Final = Record(None, -1)
_NEVER: Final = Record(None, (1 << 62) - 1)


@final
class KeyChange:
    """A node of the treap. It copies what places it, because its access can change first."""

    __slots__ = (
        "chain",
        "end",
        "growth",
        "key",
        "latest_end",
        "left",
        "priority",
        "rank",
        "record",
        "right",
        "total",
    )

    def __init__(self, access: Access, priority: int) -> None:
        self.record = access.record
        self.chain = access.chain
        self.key: Any = access.key
        self.rank: i32 = access.rank
        self.growth: i32 = _growth(access)
        self.priority: i32 = priority
        self.total: i32 = self.growth
        self.end = _AT_ONCE if self.growth < 0 else _NEVER
        self.left: KeyChange | None = None
        self.right: KeyChange | None = None
        self.latest_end = self.end

    def precedes(self, other: KeyChange) -> bool:
        if self.record is not other.record:
            return self.record.label < other.record.label
        if self.rank != other.rank:
            return self.rank < other.rank
        return id(self.chain) < id(other.chain)  # any order will do, but not that of priority

    def summarize(self) -> KeyChange:
        self.total, self.latest_end = self.growth, self.end
        self._include(self.left)
        self._include(self.right)
        return self

    def _include(self, child: KeyChange | None) -> None:
        if child is not None:
            self.total += child.total
            if child.latest_end.label > self.latest_end.label:
                self.latest_end = child.latest_end


def _growth(access: Access) -> int:
    return int(access.value is not ABSENT) - int(value_after(access.previous) is not ABSENT)


def _is_change(access: Access) -> bool:
    return _growth(access) != 0 or (access.mode & DELETES != 0 and access.value is not ABSENT)


@final
class KeyOrder:
    """The changes of all chains. A size or a revision takes O(log m), as does each key listed."""

    def __init__(self, chains: list[Chain]) -> None:
        self._seed = 1
        self._departures = 0  # changes that delete or move a key
        everything: list[KeyChange] = []
        steps = 0
        for chain in chains:
            changes: list[KeyChange] = []
            access = chain.first
            while access is not None:
                if _is_change(access):
                    changes.append(self._make_change(access))
                    _end_stay(changes, len(changes) - 2)
                access = access.next
                steps += 1
                pace(steps)
            chain.changes = changes or None
            everything += changes
        everything.sort(key=_place)
        self._root = _build(everything)

    def size(self, label: int) -> int:
        """Return how many keys there are after the record with this label."""
        size, node = 0, self._root
        while node is not None:
            if node.record.label <= label:
                size += node.total - (0 if node.right is None else node.right.total)
                node = node.right
            else:
                node = node.left
        return size

    def staying(self, label: int, limit: int, backwards: bool) -> list[KeyChange]:
        """Return the changes that added the first, or last, `limit` of those keys."""
        found: list[KeyChange] = []
        _collect(self._root, label, limit, backwards, found)
        return found

    def select(self, label: int, index: int) -> KeyChange | None:
        """Return the change that added the key with this index, if no key ever leaves."""
        node = None if self._departures else self._root
        while node is not None:
            ahead = 0 if node.left is None else node.left.total
            if index == ahead:
                return node if node.record.label <= label else None
            node, index = (node.left, index) if index < ahead else (node.right, index - ahead - 1)
        return None

    def first_after(self, label: int) -> Record | None:
        """Return the first record with a greater label that changes a key."""
        found, node = None, self._root
        while node is not None:
            if node.record.label > label:
                found, node = node.record, node.left
            else:
                node = node.right
        return found

    def last_until(self, label: int) -> Record | None:
        """Return the last record with at most this label that changes a key."""
        found, node = None, self._root
        while node is not None:
            if node.record.label <= label:
                found, node = node.record, node.right
            else:
                node = node.left
        return found

    def revise(self, access: Access, is_linked: bool) -> bool:
        """Give `access` the change that it should now have, if any. Return whether that is new."""
        changes: list[KeyChange] = access.chain.changes or []
        index = _count_before(changes, access.record.label)
        old = (
            changes[index]
            if index < len(changes) and changes[index].record is access.record
            else None
        )
        wanted = is_linked and _is_change(access)
        if old is None:
            if not wanted:
                return False
        elif wanted and _describes(old, access):
            return False
        else:
            del changes[index]
            self._departures -= int(old.growth <= 0)
            self._root = _without(self._root, old)
        if wanted:
            changes.insert(index, self._make_change(access))
            _end_stay(changes, index)
            self._root = _with(self._root, changes[index])
        if index:
            _end_stay(changes, index - 1)
            _summarize_path(self._root, changes[index - 1])
        access.chain.changes = changes or None
        return True

    def _make_change(self, access: Access) -> KeyChange:
        self._seed = self._seed * 48271 % 2147483647  # Park and Miller's; users' `random` is theirs
        self._departures += int(_growth(access) <= 0)
        return KeyChange(access, self._seed)


def _place(change: KeyChange) -> tuple[int, int, int]:
    return change.record.label, change.rank, id(change.chain)


def _describes(change: KeyChange, access: Access) -> bool:
    if change.growth != _growth(access):
        return False
    return change.growth < 0 or (change.rank == access.rank and same_key(change.key, access.key))


def _end_stay(changes: list[KeyChange], index: int) -> None:
    if index >= 0 and changes[index].growth >= 0:
        changes[index].end = changes[index + 1].record if index + 1 < len(changes) else _NEVER


def _count_before(changes: list[KeyChange], label: int) -> int:
    low, high = 0, len(changes)
    while low < high:
        middle = (low + high) >> 1
        if changes[middle].record.label < label:
            low = middle + 1
        else:
            high = middle
    return low


def _build(changes: list[KeyChange]) -> KeyChange | None:
    """Return the treap of sorted changes, in linear time."""
    spine: list[KeyChange] = []
    for change in changes:
        while spine and spine[-1].priority < change.priority:
            change.left = spine.pop().summarize()
        if spine:
            spine[-1].right = change
        spine.append(change)
    for change in reversed(spine):
        change.summarize()
    return spine[0] if spine else None


def _with(node: KeyChange | None, change: KeyChange) -> KeyChange:
    if node is None:
        return change.summarize()
    if change.precedes(node):
        child = node.left = _with(node.left, change)
        if child.priority > node.priority:
            node.left = child.right
            child.right = node.summarize()
            return child.summarize()
    else:
        child = node.right = _with(node.right, change)
        if child.priority > node.priority:
            node.right = child.left
            child.left = node.summarize()
            return child.summarize()
    return node.summarize()


def _without(node: KeyChange | None, change: KeyChange) -> KeyChange | None:
    assert node is not None
    if node is change:
        return _merge(node.left, node.right)
    if change.precedes(node):
        node.left = _without(node.left, change)
    else:
        node.right = _without(node.right, change)
    return node.summarize()


def _merge(left: KeyChange | None, right: KeyChange | None) -> KeyChange | None:
    if left is None or right is None:
        return right if left is None else left
    if left.priority > right.priority:
        left.right = _merge(left.right, right)
        return left.summarize()
    right.left = _merge(left, right.left)
    return right.summarize()


def _summarize_path(node: KeyChange | None, change: KeyChange) -> None:
    assert node is not None
    if node is not change:
        _summarize_path(node.left if change.precedes(node) else node.right, change)
    node.summarize()


def _collect(
    node: KeyChange | None, label: int, limit: int, backwards: bool, found: list[KeyChange]
) -> None:
    while node is not None and node.latest_end.label > label and len(found) < limit:
        if node.record.label > label:
            node = node.left
            continue
        _collect(node.right if backwards else node.left, label, limit, backwards, found)
        if node.end.label > label and len(found) < limit:
            found.append(node)
        node = node.left if backwards else node.right

"""The store that outlives all runs, one attempt at a run, and the handle of a part within it.

A handle joins a stored object to what the user's code holds for it: a view, or a real object.
"""

# build: compiled

from __future__ import annotations

from collections import deque
from functools import partial
from typing import Any, Final, NoReturn, final
from weakref import getweakrefcount, getweakrefs, ref

from retroactivity.tracking.errors import Restart, Untrackable, kept_view
from retroactivity.tracking.objects.composites import StoredComposite
from retroactivity.tracking.objects.outside import Outside, OutsideContents, OutsideSearch
from retroactivity.tracking.objects.stored_objects import Kind, StoredObject
from retroactivity.tracking.trace.chains import Record
from retroactivity.tracking.trace.run import Run
from retroactivity.tracking.trace.trace import Trace
from retroactivity.tracking.trace.values import same_key

_count_weak_references: Final[Any] = getweakrefcount


class Kinds:
    """The hook through which handles and views are made, as their classes build on this module."""

    def kind_of(self, value: Any) -> Kind | str:
        """Return the kind of `value`, or the reason why it has none."""
        raise NotImplementedError

    def handle(self, attempt: Attempt, part: StoredObject) -> Handle:
        """Return a new handle of `part`, for which the user's code holds nothing yet."""
        raise NotImplementedError

    def view(self, attempt: Attempt, part: StoredObject) -> Any:
        """Return a view of `part`, on a new handle."""
        raise NotImplementedError


@final
class Store:
    """The stored objects of one state, at all times."""

    def __init__(self, trace: Trace, kinds: Kinds, markers: Any) -> None:
        self.trace = trace
        self.kinds = kinds
        self.markers = markers
        self.root: Any = None  # the stored form of the whole state
        self.is_opening = False  # whether the factory is at work
        self.outside: dict[int, Any] = {}  # a weak reference to each `Outside`, by its object's id
        self.has_outside_keys = False  # which are filed bare, if they have a hash of their own
        self.largest: StoredObject | None = None  # one of the largest that were made real or listed
        self._largest_size = 0

    def note_outside(self, value: Any, is_given: bool) -> Any:
        """Return the one `Outside` of `value`, which lasts as long as something keeps it."""
        if id(value) in self.outside:
            return self.outside[id(value)]()
        outside = Outside(value, is_given)
        self.outside[id(value)] = ref(outside, partial(self.outside.pop, id(value)))
        return outside

    def note_copy(self, part: StoredObject, size: int) -> None:
        """Count the items of a real object that was made for `part`."""
        self.trace.copied += size
        self.note_size(part, size)

    def note_size(self, part: StoredObject, size: int) -> None:
        if size * 2 > self._largest_size:
            self.largest, self._largest_size = part, size


@final
class Heap:
    """The real objects of one attempt. Many attempts have none."""

    def __init__(self) -> None:
        self.known: dict[int, Any] = {}  # the stored form of each, by id
        self.claimed: dict[int, Any] = {}  # what is inside the deep copies
        self.made: list[StoredObject] = []
        self.composites: list[StoredComposite] = []
        self.new_composites: list[StoredComposite] = []
        self.unfilled: list[Handle] | None = None  # blank ones, while others are being filled
        self.addresses: list[Any] = []  # numbers that the attempt has used, and that may be an id()
        self.next_spare = 0

    def add_composite(self, composite: StoredComposite, value: Any) -> None:
        composite.value = value
        self.composites.append(composite)
        self.known[id(value)] = composite

    def new_objects(self) -> list[Any]:
        return [part.handle.value for part in self.made] + [c.value for c in self.new_composites]


@final
class Attempt(Run):
    """One try at running a user's function. It gives each part one handle."""

    def __init__(self, store: Store, record: Record | None, label: int) -> None:
        self.store = store
        self.handles: list[Handle] = []
        self.objects: Heap | None = None
        self.makes_real = False  # whether a part that could be a view is to be real
        self.real_parts: set[Any] | None = None  # that are to be real in any case
        self.expected: Any = None  # what later updates have found where a new object is going
        self.insisted: tuple[Any, ...] = ()  # parts that must be real
        self.obstacle: Untrackable | None = None  # which stands even if the update catches it
        self.errors: tuple[Any, ...] = ()  # the origins of its exceptions
        self.suspects: tuple[Any, ...] = ()  # parts whose views C code may have refused
        self.has_hashed = False  # a view, which may have become a key of a cache somewhere
        self.watched: dict[Any, Any] | None = None  # each `Outside` in use, to its contents
        self.search: OutsideSearch | None = None
        super().__init__(store.trace, record, label)  # last, as the next run may abandon this one

    def heap(self) -> Heap:
        objects = self.objects
        if objects is None:
            objects = self.objects = Heap()
        return objects

    def watch(self, outside: Any) -> Any:
        """Return an object from outside, and have a change to it noticed."""
        if self.watched is None:
            self.watched = {}
        if outside not in self.watched:
            suspects = {} if self.search is None else self.search.suspects
            contents = suspects.pop(id(outside.value), None) or OutsideContents(outside.value)
            self.watched[outside] = contents
            self.trace.copied += contents.size
        return outside.value

    def has_views(self) -> bool:
        for handle in self.handles:
            if handle.is_view:
                break
        else:
            return False
        return True

    def give_up(self, reason: str) -> NoReturn:
        self.obstacle = Untrackable(reason)
        raise self.obstacle

    def abandon(self) -> None:
        self.release()
        super().abandon()

    def release(self) -> None:
        """Close the views, and let go of all real objects."""
        for handle in self.handles:
            handle.close()
        self.handles.clear()
        if self.objects is not None:
            for composite in self.objects.composites:
                composite.value, composite.is_new = None, False
            self.objects = None


class Handle:
    """Subclasses know how one form of object is made from its cells, and written back to them."""

    def __init__(self, attempt: Attempt, part: StoredObject) -> None:
        self.attempt = attempt
        self.part = part
        self.value: Any = None  # what the user's code holds; None once the attempt is over
        self.real: Any = None  # that very object or, behind a view, a container with its items
        self.is_view = False
        self.is_new = False  # made by this attempt
        self.is_hashed = False
        self.holders = 0  # references to a new object from the rest of the state
        attempt.handles.append(self)

    def blank(self) -> Any:
        """Return an empty real object."""
        layout = self.part.kind.layout
        real = layout.base.__new__(layout.kind)
        if layout.base is deque:
            deque.__init__(real, (), self.part.option)
        return real

    def fill(self, real: Any) -> None:
        """Give a blank object what the part holds now."""
        raise NotImplementedError

    def write(self, real: Any) -> None:
        """Draft all in which a real object differs from what `fill` gave it, if anything."""
        raise NotImplementedError

    def commit(self) -> None:
        """Enter into the trace what is not in a draft."""

    def close(self) -> None:
        self.part.handle = self.value = self.real = None

    def open(self) -> Attempt:
        """Return the attempt, or raise a Refusal if it is over."""
        if self.value is None:
            raise kept_view()
        return self.attempt

    def is_weakly_held(self) -> bool:
        """Return whether a weak reference could die. A plain one to the whole state never does."""
        if not _count_weak_references(self.value):
            return False
        return self.part is not self.attempt.store.root or not all(
            map(is_plain_ref, getweakrefs(self.value))
        )

    def insist(self) -> NoReturn:
        """Start the run again, with real objects for this part and for all that is in it."""
        self.open().insisted += (self.part,)
        raise Restart

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        raise TypeError("it is a view of the state")

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("it is a view of the state")


def is_plain_ref(value: Any) -> bool:
    """Return whether `value` is a weak reference without a callback."""
    return type(value) is ref and value.__callback__ is None


def count_in_place(old: list[Any], positions: dict[Any, int], new: list[Any]) -> int:
    """Return how many of the first `new` keys are `old` ones that need not move."""
    last = -1
    for count, key in enumerate(new):
        position = positions.get(key, -1)
        if position <= last or not same_key(old[position], key):
            return count
        last = position
    return len(new)

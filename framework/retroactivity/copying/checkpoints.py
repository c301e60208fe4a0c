"""What objects hold at one moment, kept in order to notice a change or to undo it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from operator import is_
from typing import Any, TypeVar

from retroactivity.copying.assembly import LOCKS
from retroactivity.copying.comparing import identical
from retroactivity.copying.copier import faithful_copy, put
from retroactivity.copying.layouts import ASSEMBLED, MISSING, PLAIN, layout_of, read_slot
from retroactivity.copying.reach import reachable, referents
from retroactivity.copying.refusals import Unfaithful
from retroactivity.runtime.signals import raise_if_interrupt

T = TypeVar("T")


class Fields:
    """What one object holds directly: its slots, its other attributes by name, and its items."""

    def __init__(self, part: Any) -> None:
        layout = layout_of(part)
        self.part = part
        self.slots = [read_slot(slot, part) for slot in layout.slots]
        self.names = dict(layout.dictionary(part)) if layout.has_dict else {}
        self.items = layout.contents(part)

    def values(self) -> list[Any]:
        """Return all that is compared. Filling a `cached_property` is no change."""
        names = self.names
        if cached := layout_of(self.part).cached:
            names = {name: item for name, item in names.items() if name not in cached}
        return [*self.slots, *names, *names.values(), *self.items]

    def have_changed(self) -> bool:
        """Return whether the object holds anything else now."""
        then, now = self.values(), Fields(self.part).values()
        return len(now) != len(then) or not all(map(is_, now, then))

    def restore(self) -> None:
        """Give the object these fields, in place of those that it has."""
        part, layout = self.part, layout_of(self.part)
        for slot, item in zip(layout.slots, self.slots, strict=True):
            if item is not MISSING:
                slot.__set__(part, item)
            elif read_slot(slot, part) is not MISSING:
                slot.__delete__(part)
        if layout.has_dict:
            layout.dictionary(part).clear()
            layout.dictionary(part).update(self.names)
        if layout.form != PLAIN:
            put(layout, part, self.items)


class NativeFields(Fields):
    """An array, a buffer or the like, whose inside cannot be read. A copy stands for it."""

    def __init__(self, part: Any) -> None:
        self.part = self._twin = part
        with suppress(Unfaithful):
            self._twin = faithful_copy(part)

    def values(self) -> list[Any]:
        return []

    def have_changed(self) -> bool:
        return not identical(self.part, self._twin)

    def restore(self) -> None:
        try:
            self.part[:] = self._twin
        except Exception as error:  # one that takes no slice goes on counting as changed
            raise_if_interrupt(error)


def checkpoint(roots: Iterable[Any], with_native: bool = False) -> list[Fields]:
    """Return the fields of `roots`, even of constants, and of all that they lead to."""
    found = {id(root): root for root in roots}
    found |= reachable([inner for root in found.values() for inner in referents(root)], found)
    taken: list[Fields] = []
    names: set[int] = set()  # instance dictionaries, which are part of their owners' fields
    for part in found.values():
        layout = layout_of(part)
        if layout.form != ASSEMBLED:
            taken.append(Fields(part))
            if layout.has_dict:
                names.add(id(layout.dictionary(part)))
        elif with_native and not (callable(part) or isinstance(part, (tuple, frozenset, *LOCKS))):
            native = NativeFields(part)
            taken += [] if native.have_changed() else [native]  # some equal no copy of theirs
    return [each for each in taken if type(each.part) is not dict or id(each.part) not in names]


def changed_among(taken: Iterable[Fields]) -> list[Any]:
    """Return the objects that have changed since their fields were taken."""
    return [fields.part for fields in taken if fields.have_changed()]


def roll_back(taken: Iterable[Fields]) -> list[Fields]:
    """Undo the changes since a checkpoint, and return one that makes them again."""
    changed = [fields for fields in taken if fields.have_changed()]
    later = [type(fields)(fields.part) for fields in changed]
    for fields in changed:
        fields.restore()
    return later


def rolled_back(taken: Iterable[Fields], work: Callable[[], T]) -> T:
    """Return `work()`, during which the objects of a checkpoint are as they were."""
    later = roll_back(taken)
    try:
        return work()
    finally:
        roll_back(later)

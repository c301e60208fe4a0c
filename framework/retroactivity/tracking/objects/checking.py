"""Compare the trace with a new replay on real objects: each outcome, and then the state.

The stored objects are read where they lie. Making real ones of them would cost several replays.
"""

# build: compiled

from __future__ import annotations

from typing import Any, final

from retroactivity.copying.layouts import MISSING, layout_of, read_slot
from retroactivity.copying.resemblance import Resemblance, are_namesakes, resemble
from retroactivity.errors import ReplayError
from retroactivity.runtime.pacing import pace
from retroactivity.tracking.objects.composites import StoredComposite, StoredFrozen, take_apart
from retroactivity.tracking.objects.copies import fields_of
from retroactivity.tracking.objects.outside import Outside
from retroactivity.tracking.objects.stored_objects import (
    AS_DEEP_COPY,
    AS_SHALLOW_COPY,
    BY_ATTRIBUTE,
    BY_KEY,
    BY_POSITION,
    StoredObject,
)
from retroactivity.tracking.objects.subclasses import plain_copy
from retroactivity.tracking.runner import NOT_STORED, Skipped
from retroactivity.tracking.trace.chains import Record
from retroactivity.tracking.trace.sums import value_at
from retroactivity.tracking.trace.values import ABSENT, StoredCopy, is_plain, same_value


@final
class OutcomeComparison:
    """Goes along the records as a replay goes along the events."""

    def __init__(self, origin: Record) -> None:
        self.first: Any = None  # the event whose outcome differs
        self._record = origin

    def replay(self, states: Any, events: list[Any]) -> Any:
        """Return the state of a new replay of `events`, unless one has differed."""
        try:
            return states.run(states.start(), events, self.compare)
        except ReplayError as error:
            self.first = self.first or error.event
            return None

    def compare(self, event: Any, value: Any, failed: bool) -> None:
        record = self._record.next
        assert record is not None
        if record.loop is not None:
            record = record.loop.last
        assert record is not None
        self._record, stored = record, record.outcome
        if isinstance(stored, Skipped):
            is_same = failed and (stored.error is NOT_STORED or _is_same_error(stored.error, value))
        elif isinstance(stored, StoredCopy):
            is_same = not failed and resemble(stored.content, value)
        else:
            is_same = not failed and (
                stored is NOT_STORED or same_value(stored, value) or resemble(stored, value)
            )
        if not is_same and self.first is None:
            self.first = event


def _is_same_error(one: Any, other: Any) -> bool:
    if type(one) is type(other) and is_plain(one.args) and one.args == other.args:
        return True
    return resemble(one, other)


@final
class StateComparison:
    """One walk over the stored state after the record with `label`, and over a real one."""

    def __init__(self, label: int) -> None:
        self._label = label
        self._waiting: list[Any] = []  # pairs, flattened
        self._partners: dict[int, Any] = {}  # by the id of the stored object
        self._taken: set[int] = set()
        self._values = Resemblance()

    def holds(self, root: Any, state: Any) -> bool:
        waiting, steps = self._waiting, 0
        is_same = self._expect(root, state)
        while is_same and waiting:
            real, stored = waiting.pop(), waiting.pop()
            if isinstance(stored, StoredObject):
                is_same = self._match_object(stored, real)
            else:
                is_same = self._match_composite(stored, real)
            steps += 1
            pace(steps)
        return is_same

    def _expect(self, stored: Any, real: Any) -> bool:
        if stored is real:
            return True
        if isinstance(stored, (StoredObject, StoredComposite)):
            self._waiting.append(stored)
            self._waiting.append(real)
            return True
        if isinstance(stored, StoredFrozen):
            stored = stored.value
        elif isinstance(stored, StoredCopy):
            stored = stored.content
        elif type(stored) is Outside:
            stored = stored.value
        return _is_same_plain(stored, real) or self._values.holds(stored, real)

    def _expect_all(self, stored: Any, real: list[Any]) -> bool:
        return len(stored) == len(real) and all(map(self._expect, stored, real))

    def _match_composite(self, stored: StoredComposite, real: Any) -> bool:
        if self._partners.get(id(stored)) is real:
            return True
        self._partners[id(stored)] = real
        pieces = take_apart(real)
        if pieces is None or stored.recipe[0] is frozenset:
            return are_namesakes(type(real), stored.recipe[0]) or callable(real)
        return self._expect_all(stored.items, pieces[1])

    def _match_object(self, part: StoredObject, real: Any) -> bool:
        partner = self._partners.get(id(part))
        if partner is not None or id(real) in self._taken:
            return partner is real
        self._partners[id(part)] = real
        self._taken.add(id(real))
        kind = part.kind
        if type(real) is not kind.cls and not are_namesakes(type(real), kind.cls):
            return False
        if kind.form == BY_ATTRIBUTE:
            has_items = part.contents is None or self._match_items(part.contents, plain_copy(real))
            return has_items and self._match_attributes(part, real)
        return self._match_items(part, real)

    def _match_items(self, part: StoredObject, real: Any) -> bool:
        kind, label, table = part.kind, self._label, part.table
        if table is None:
            return not real
        if kind.form == AS_DEEP_COPY:
            return self._expect(value_at(table.chains[None], label), real)
        if kind.form == AS_SHALLOW_COPY:
            fields: StoredComposite = value_at(table.chains[None], label)
            return isinstance(real, set) or self._expect_all(fields.items, fields_of(real))
        adders = table.adders(label)
        if len(adders) != len(real):
            return False
        if kind.form == BY_POSITION:
            for index, item in enumerate(real):
                if not self._expect(value_at(adders[index].chain, label), item):
                    return False
        elif kind.form == BY_KEY:
            for index, (key, item) in enumerate(real.items()):
                adder = adders[index]
                if not self._expect(adder.key, key):
                    return False
                if not self._expect(value_at(adder.chain, label), item):
                    return False
        else:
            for adder in adders:
                if is_plain(adder.key) and adder.key == adder.key and adder.key not in real:
                    return False
        return True

    def _match_attributes(self, part: StoredObject, real: Any) -> bool:
        layout = layout_of(real)
        found: dict[str, Any] = layout.dictionary(real) if layout.has_dict else {}
        if layout.slots:
            found = {slot.__name__: read_slot(slot, real) for slot in layout.slots[::-1]} | found
        count = 0
        for name, item in found.items():
            if item is not MISSING:
                count += 1
                stored = part.attribute_at(name, self._label)
                if stored is ABSENT or not self._expect(stored, item):
                    return False
        return count == part.attribute_count(self._label)


def _is_same_plain(stored: Any, real: Any) -> bool:
    if type(stored) is not tuple or type(real) is not tuple:
        return is_plain(stored) and same_value(stored, real)
    mine: tuple[Any, ...] = stored
    theirs: tuple[Any, ...] = real
    for index in range(len(mine) if len(mine) == len(theirs) else 0):
        if type(mine[index]) is tuple or not _is_same_plain(mine[index], theirs[index]):
            return False
    return len(mine) == len(theirs)

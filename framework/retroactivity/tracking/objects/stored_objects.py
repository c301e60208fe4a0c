"""A part is one mutable object of the state, through all the times at which it exists.

It belongs to the record whose update made it. After an edit, a new object takes over the part
that stood in its place, so the updates that use the object later are not disturbed.

Most attributes keep their first value for good. Those stay in the part, and their readers go into
one unordered list. An attribute gets a chain only when an update first writes it.
"""

# build: compiled

from __future__ import annotations

from typing import Any, Final, final

from retroactivity.copying.layouts import ClassLayout
from retroactivity.runtime.native import i32
from retroactivity.tracking.trace.chains import (
    READS_VALUE,
    TOUCHES,
    WRITES,
    Access,
    Chain,
    Record,
    value_after,
)
from retroactivity.tracking.trace.sums import value_at
from retroactivity.tracking.trace.tables import Table
from retroactivity.tracking.trace.trace import Trace
from retroactivity.tracking.trace.values import ABSENT, Stored, same_value

# How the instances of a class are tracked.
BY_ATTRIBUTE: Final = 0
BY_KEY: Final = 1
BY_MEMBER: Final = 2
BY_POSITION: Final = 3
AS_SHALLOW_COPY: Final = 4  # as one value, which refers to other parts
AS_DEEP_COPY: Final = 5  # as one value, which is a copy of all that is in it

ALIAS: Final = "__orig_class__"  # the attribute that `Counter[str]()` leaves on its instance
ALL_ATTRIBUTES: Final = -1
_NO_SHAPE: Final[dict[str, int]] = {}


@final
class Kind:
    """What is known of one class."""

    def __init__(self, layout: ClassLayout, form: int) -> None:
        self.cls: Any = layout.kind
        self.layout = layout
        self.form = form
        self.view: Any = None  # the class of its views
        self.allocate: Any = None  # the `__new__` of that class
        self.attributes: dict[str, Any] = {}  # how its views look up each name
        self.namespaces: list[Any] = [vars(owner) for owner in self.cls.__mro__]
        self.of_items: Any = None  # the kind of the items, in a subclass of a container
        self.learn: Any = None  # adds a name to those, and returns its entry
        self.slots: dict[str, Any] = {slot.__name__: slot for slot in layout.slots[::-1]}
        self._bits: dict[str, int] = {}
        self._shapes: dict[tuple[str, ...], dict[str, int]] = {}

    def viewed_as(self, view: Any) -> Kind:
        self.view, self.allocate = view, view.__new__
        return self

    def bit(self, name: str) -> int:
        """Return the bit of an attribute in a mask. Sharing one only costs a needless rerun."""
        if name not in self._bits:
            self._bits[name] = 1 << len(self._bits) % 60
        return self._bits[name]

    def shape(self, names: list[str]) -> dict[str, int]:
        """Return the index of each name, in a dict that all such instances share."""
        key = tuple(names)
        shape = self._shapes.get(key)
        if shape is None:
            shape = {name: index for index, name in enumerate(names)}
            if len(self._shapes) < 256:
                self._shapes[key] = shape
        return shape


@final
class StoredObject(Stored):
    """`option` is a deque's `maxlen`, a defaultdict's stored `default_factory`, or an `ALIAS`."""

    __slots__ = (
        "_limit",
        "_mask",
        "contents",
        "creator",
        "firsts",
        "handle",
        "kind",
        "name",
        "option",
        "readers",
        "shape",
        "table",
        "whole",
    )

    def __init__(self, kind: Kind, option: Any) -> None:
        self.kind = kind
        self.creator: Record | None = None
        self.option = option
        self.name: str | None = None  # an attribute or a key that it was first put under
        self.table: Table | None = None
        self.handle: Any = None  # in the current run
        self.contents: StoredObject | None = None  # the items, in a subclass of a container
        self.whole: StoredObject | None = None  # the instance whose contents this is
        self.shape = _NO_SHAPE
        self.firsts: tuple[Any, ...] = ()  # the attributes' first values
        self.readers: list[Any] | None = None  # a mask, and then the records that read those bits
        self._mask = 0  # the last of them
        self._limit: i32 = 32

    def is_free(self, kind: Kind, option: Any, record: Record) -> bool:
        """Return whether this part can stand for an object that the update of `record` makes."""
        return (
            self.kind is kind
            and self.handle is None
            and (self.creator is None or self.creator.label >= record.label)
            and same_value(self.option, option)
        )

    def describe(self) -> str:
        if self.whole is not None:
            return self.whole.describe()
        kind = self.kind.cls.__name__
        return f"a {kind}" if self.name is None else f"the {kind} {self.name!r}"

    def cells(self) -> Table:
        if self.table is None:
            self.table = Table(self)
        return self.table

    def first_value(self, name: str) -> Any:
        index = self.shape.get(name)
        return ABSENT if index is None else self.firsts[index]

    def attribute_at(self, name: str, label: int) -> Any:
        """Return the stored value of an attribute after the record with this label, or ABSENT."""
        chain = None if self.table is None else self.table.chains.get(name)
        return self.first_value(name) if chain is None else value_at(chain, label)

    def attribute_count(self, label: int) -> int:
        """Return how many attributes there are after the record with this label."""
        count = len(self.shape)
        if self.table is not None:
            for name, chain in self.table.chains.items():
                count += (value_after(chain.last_until(label)) is not ABSENT) - (name in self.shape)
        return count

    def add_reader(self, trace: Trace, record: Record, mask: int) -> None:
        length = self._append_reader(record, mask)
        if length > self._limit:
            self._limit = 4 * length
            if trace.is_edited:  # only reruns and removals leave needless entries
                masks = self._masks(ALL_ATTRIBUTES)
                self.readers, self._limit = None, 4 * len(masks) + 32
                for reader, bits in masks.items():
                    self._append_reader(reader, bits)

    def set_firsts(self, trace: Trace, shape: dict[str, int], values: list[Any]) -> None:
        """Take the first values from a run of the creator, and mark those who read others."""
        changed = ALL_ATTRIBUTES
        if shape is self.shape:
            changed = 0
            for name, index in shape.items():
                if same_value(self.firsts[index], values[index]):
                    values[index] = self.firsts[index]
                else:
                    changed |= self.kind.bit(name)
        self.shape, self.firsts = shape, tuple(values)
        if changed and self.readers is not None:
            for record in self._masks(changed):
                trace.mark(record)

    def start_chain(self, name: str, running: Record) -> None:
        """Give an attribute a chain, with its first value and the readers so far."""
        table, creator = self.cells(), self.creator
        chain = table.chains[name] = Chain(table, name)
        assert creator is not None
        if name in self.shape:
            access = _linked(chain, creator, WRITES)
            access.value = self.first_value(name)
            if table.back is not None:
                table.back.revise(access, True)
        if self.readers is not None:
            for record in sorted(self._masks(self.kind.bit(name)), key=_label_of):
                if record is not running and record.label > creator.label:
                    _linked(chain, record, READS_VALUE)

    def _append_reader(self, record: Record, mask: int) -> int:
        readers = self.readers
        if readers is None:
            readers = self.readers = [mask]
        elif mask != self._mask:
            readers.append(mask)
        self._mask = mask
        readers.append(record)
        return len(readers)

    def _masks(self, wanted: int) -> dict[Record, int]:
        masks: dict[Record, int] = {}
        mask = 0
        for item in self.readers or ():
            if not isinstance(item, Record):
                mask = item
            elif mask & wanted and item.event is not None:
                masks[item] = masks.get(item, 0) | mask
        return masks


def set_creator(trace: Trace, record: Record, made: list[StoredObject] | None) -> None:
    """Make `record` the creator of the parts in `made`, and of no others."""
    for part in record.parts or ():
        old: StoredObject = part
        if old.creator is record:
            old.creator = None
    for new in made or ():
        if new.creator is not None:
            trace.mark(new.creator)  # which would have made it later
        new.creator = record
    record.parts = tuple(made) if made else None


def name_part(stored: Any, key: Any) -> None:
    """Remember, for messages, where a part stands."""
    if isinstance(stored, StoredObject) and stored.name is None and type(key) is str:
        stored.name = key


def _linked(chain: Chain, record: Record, mode: int) -> Access:
    access = Access(record, chain, chain.last)
    access.mode, access.key = TOUCHES | mode, chain.name
    access.sibling, record.accesses = record.accesses, access
    chain.link(access)
    return access


def _label_of(record: Record) -> int:
    return record.label

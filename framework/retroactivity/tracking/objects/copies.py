"""The handles of objects that are kept whole, in one cell. A run gets a real one, never a view."""

# build: compiled

from __future__ import annotations

from types import CellType
from typing import Any, Final, final

from retroactivity.copying import Unfaithful
from retroactivity.copying.arrays import ARRAY, owner_of
from retroactivity.copying.copier import Copier, put
from retroactivity.copying.layouts import MAPPING, MISSING, PLAIN, SET, layout_of, read_slot
from retroactivity.runtime.references import other_references
from retroactivity.tracking.objects.attempt import Handle
from retroactivity.tracking.objects.composites import StoredComposite
from retroactivity.tracking.objects.loading import load
from retroactivity.tracking.objects.saving import save_held
from retroactivity.tracking.trace.chains import Chain
from retroactivity.tracking.trace.values import StoredCopy, same_value

LEAST_COPY: Final = 100  # steps that the copier takes for the smallest of them


def fields_of(real: Any) -> list[Any]:
    """Return what a shallow copy holds: the slots, the other attributes, and the items."""
    layout = layout_of(real)
    named = layout.dictionary(real).values() if layout.has_dict else ()
    return [*[read_slot(slot, real) for slot in layout.slots], *named, *layout.contents(real)]


class CopyHandle(Handle):
    def cell(self) -> Chain:
        return self.attempt.chain(self.part.cells(), None)

    def replace(self, stored: Any) -> None:
        if self.is_new or not same_value(self.cell().value, stored):
            self.attempt.put(self.cell(), None, stored)


@final
class ShallowCopyHandle(CopyHandle):
    """An object that can be read field by field, but whose code would see through a view.

    One with its own `__getattribute__` is an example. What it refers to is tracked by itself.
    """

    def fill(self, real: Any) -> None:
        attempt, layout = self.attempt, self.part.kind.layout
        composite: StoredComposite = attempt.get(self.cell())
        items = [load(attempt, item) for item in composite.items]
        attempt.store.note_copy(self.part, len(items))
        for index, slot in enumerate(layout.slots):
            if items[index] is not MISSING:
                slot.__set__(real, items[index])
        start, names = len(layout.slots), composite.recipe[1:]
        if names:
            layout.dictionary(real).update(zip(names, items[start:], strict=False))
        if layout.form != PLAIN:
            put(layout, real, items[start + len(names) :])

    def write(self, real: Any) -> None:
        attempt, layout = self.attempt, self.part.kind.layout
        held = [layout.dictionary(real) if layout.has_dict else {}]
        if self.is_weakly_held() or type(real) is not layout.kind or other_references(held, 0) > 1:
            attempt.give_up(f"a {layout.kind.__name__} cannot be taken apart")
        fields, start = fields_of(real), len(layout.slots) + len(held[0])
        keys = 0 if layout.form not in (MAPPING, SET) else layout.base.__len__(real)
        items = [save_held(attempt, it, 0 <= i - start < keys) for i, it in enumerate(fields)]
        self.replace(StoredComposite((layout.kind, *held[0]), tuple(items)))


@final
class DeepCopyHandle(CopyHandle):
    """An object that only the copier can read, such as an array. All that is in it is its own."""

    def blank(self) -> Any:
        copy: StoredCopy = self.attempt.get(self.cell())
        self.attempt.store.note_copy(self.part, LEAST_COPY + copy.content.__sizeof__() // 1024)
        return Copier({}, True).copy(copy.content)

    def fill(self, real: Any) -> None:
        pass

    def write(self, real: Any) -> None:
        attempt, copier, name = self.attempt, Copier({}, True), type(real).__name__
        try:
            twin = copier.copy(real)
            copier.check_external_state(real)
        except Unfaithful as error:
            attempt.give_up(str(error))
        inside = [part for part in copier.originals if copier.twins[id(part)] is not part]
        for part in inside:
            layout = layout_of(part)
            if layout.by_identity and layout.form == PLAIN and layout.base is not CellType:
                attempt.give_up(f"a {type(part).__name__} is inside a {name}, which is kept whole")
        inside += [owner_of(part) for part in inside if layout_of(part).base_name == ARRAY]
        for part in inside:
            is_shared = part is not real and id(part) in attempt.heap().known
            if (
                is_shared
                or attempt.heap().claimed.setdefault(id(part), (part, self))[1] is not self
            ):
                attempt.give_up(f"a {type(part).__name__} is both inside a {name} and elsewhere")
        if twin is real:
            attempt.give_up(f"a {name} has no copy")
        attempt.heap().claimed.pop(id(real), None)  # which must count as held by nobody
        self.replace(StoredCopy(twin))

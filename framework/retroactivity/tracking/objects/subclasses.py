"""The handle of an instance of a subclass of a container: attributes, and a part for the items."""

# build: compiled

from __future__ import annotations

from collections import OrderedDict, deque
from typing import Any, final

from retroactivity.copying.copier import put
from retroactivity.copying.layouts import layout_of
from retroactivity.tracking.objects.attempt import Attempt, Handle
from retroactivity.tracking.objects.instances import InstanceHandle
from retroactivity.tracking.objects.stored_objects import Kind, StoredObject


def plain_copy(real: Any) -> Any:
    """Return a built-in container with the items of `real`, and run none of its class's code."""
    base = layout_of(real).base
    if base is deque:
        return deque(base.__iter__(real), base.maxlen.__get__(real))
    if issubclass(base, dict):
        return (base if base is OrderedDict else dict)(base.items(real))
    return base(base.__iter__(real))


@final
class SubclassHandle(InstanceHandle):
    def __init__(self, attempt: Attempt, part: StoredObject) -> None:
        super().__init__(attempt, part)
        self._items: Handle | None = None

    def items(self) -> Any:
        """Return a view of the items alone."""
        attempt = self.open()
        if self._items is None:
            self._items = attempt.store.kinds.view(attempt, self._contents())._tracked_
        assert self._items is not None
        return self._items.value

    def fill(self, real: Any) -> None:
        super().fill(real)
        items = self._items = self.attempt.store.kinds.handle(self.attempt, self._contents())
        plain = items.blank()
        items.fill(plain)
        put(self.part.kind.layout, real, layout_of(plain).contents(plain))

    def write(self, real: Any) -> None:
        super().write(real)
        items = self._items or self.attempt.store.kinds.handle(self.attempt, self._contents())
        items.write(plain_copy(real))

    def _contents(self) -> StoredObject:
        part = self.part
        if part.contents is None:
            kind: Kind = part.kind.of_items
            part.contents = StoredObject(kind, part.option)
            part.contents.whole = part
        return part.contents

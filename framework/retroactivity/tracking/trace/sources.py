"""The next update that can change an answer, found from what the query read. This is `history`."""

# build: compiled

from __future__ import annotations

from typing import final

from retroactivity.tracking.trace.chains import ADDS, OBSERVES, WRITES, Chain, Record
from retroactivity.tracking.trace.tables import Table


@final
class NextWriter:
    """Searches forward in a trace that stands still, and passes each access at most once."""

    def __init__(self) -> None:
        self._found: dict[Chain, Record | None] = {}

    def after(self, label: int, sources: list[Chain | Table]) -> Record | None:
        """Return the first record after `label` that writes a chain or changes a table's keys."""
        first: Record | None = None
        for source in sources:
            if isinstance(source, Chain):
                first = _earlier(first, self._writer(source, label))
            else:
                first = _earlier(first, source.order().first_after(label))
                if source.front is not None:
                    first = _earlier(first, source.front.first_after(label))
        return first

    def _writer(self, chain: Chain, label: int) -> Record | None:
        if chain in self._found:
            known = self._found[chain]
            if known is None or known.label > label:
                return known
        access = chain.first_after(label)
        while access is not None and not access.mode & (WRITES | ADDS | OBSERVES):
            access = access.next
        writer = None if access is None or access.mode & OBSERVES else access.record
        self._found[chain] = writer
        return writer


def _earlier(one: Record | None, other: Record | None) -> Record | None:
    return other if one is None or (other is not None and other.label < one.label) else one

"""Refuse one mutable object under two keys.

In a plain dict, a change through one of the keys would show under the other. Here each key has its
own copies, so it would not. An update can bring this about alone, or two updates can store an
object that lives outside both, in a closure or a global.
"""

# build: compiled

from __future__ import annotations

from typing import Any, final

from retroactivity.copying import Unfaithful
from retroactivity.copying.arrays import ARRAY, owner_of
from retroactivity.copying.copier import Copier
from retroactivity.copying.layouts import PLAIN, layout_of
from retroactivity.runtime.printing import safe_repr
from retroactivity.runtime.references import other_references
from retroactivity.tracking.errors import Refusal
from retroactivity.tracking.trace.chains import Chain, Record
from retroactivity.tracking.trace.trace import Trace


def copy_of(value: Any, key: Any) -> Any:
    """Return a copy of the kept value of `key`, or raise a Refusal."""
    try:
        return Copier({}, True).copy(value)  # it was checked in full when it was kept
    except Unfaithful as error:
        raise _uncopyable(key, error) from error


def _uncopyable(key: Any, error: Unfaithful) -> Refusal:
    return Refusal(f"track needs a copy of the value of {safe_repr(key)}, but {error}")


def claim(
    value: Any, key: Any, owners: dict[int, Any], markers: Any = None
) -> tuple[Any, list[Any]]:
    """Return a copy of `value` and the original's mutable parts, unless another key owns one.

    `owners` maps addresses to keys, so the caller holds on to the parts while it uses that. The
    constants that the copy shares are added to `markers`.
    """
    copier = Copier({}, True)
    try:
        twin = copier.copy(value)
        copier.check_external_state(value)
    except Unfaithful as error:
        raise _uncopyable(key, error) from error
    if copier.constants and markers is not None:
        markers.add_constants(copier.constants)
    parts = [part for part in copier.originals if copier.twins[id(part)] is not part]
    parts += [owner_of(part) for part in parts if _is_array_view(part)]
    for part in parts:
        if owners.setdefault(id(part), key) is not key:
            raise _shared(part, owners[id(part)], key)
    return twin, parts


def _is_array_view(part: Any) -> bool:
    return layout_of(part).base_name == ARRAY and part.base is not None


def _shared(part: Any, key: Any, other: Any) -> Refusal:
    return Refusal(
        f"one mutable {type(part).__name__} is under two keys, {key!r} and {other!r}, so a change "
        "through one could not reach the other: pass track a factory, which can share objects"
    )


@final
class OutsideValues:
    """The objects that updates have stored and that somebody else holds too."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self.constant: str | None = None  # the class of one of them that equals only itself
        self._by_record: dict[Record, list[tuple[Any, Chain]]] = {}
        self._by_address: dict[int, dict[Chain, set[Record]]] = {}

    def note(self, record: Record, chain: Chain, parts: list[Any]) -> None:
        """Let go of `parts`, which `record` stored, and remember those that live on."""
        # Most were made by the update, and can never come again. Each is freed in turn, and then
        # only `parts` holds its children.
        parts.reverse()
        while parts:
            if other_references(parts, len(parts) - 1):
                self._hold(parts[-1], record, chain)
            parts.pop()

    def forget(self, record: Record) -> None:
        """Forget what `record` stored."""
        if self._by_record:
            for part, chain in self._by_record.pop(record, []):
                holders = self._by_address[id(part)]
                holders[chain].remove(record)
                if not holders[chain]:
                    del holders[chain]
                if not holders:
                    del self._by_address[id(part)]

    def _hold(self, part: Any, record: Record, chain: Chain) -> None:
        layout = layout_of(part)
        if layout.by_identity and layout.form == PLAIN:
            self.constant = type(part).__name__
        holders = self._by_address.setdefault(id(part), {})
        for other, rivals in holders.items():
            if other is not chain:
                for rival in rivals:
                    if rival.label < record.label:
                        raise _shared(part, other.name, chain.name)
                    self._trace.mark(rival)  # the later of the two is the one at fault
        if record not in holders.setdefault(chain, set()):
            holders[chain].add(record)
            self._by_record.setdefault(record, []).append((part, chain))

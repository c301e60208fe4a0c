"""The bulk path: the loops that run once for each of a million events."""

# build: compiled

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from retroactivity.errors import InvalidArgument
from retroactivity.events.event import Event
from retroactivity.events.order import by_value, is_plain
from retroactivity.protocols import Validator
from retroactivity.runtime.collector import in_batches
from retroactivity.runtime.pacing import pace
from retroactivity.runtime.printing import safe_repr
from retroactivity.runtime.signals import raise_if_interrupt
from retroactivity.timeline.checks import check_time
from retroactivity.timeline.places import Place


def split_pairs(pairs: Iterable[Any]) -> tuple[list[Any], list[Any], bool]:
    """Return the updates, their checked times, and whether any of those is a place."""
    columns = _Columns(iter(pairs))
    in_batches(columns.take)
    return columns.updates, columns.times, columns.has_place


class _Columns:
    def __init__(self, pairs: Iterator[Any]) -> None:
        self.updates: list[Any] = []
        self.times: list[Any] = []
        self.has_place = False
        self._pairs = pairs

    def take(self, count: int) -> bool:
        """Take so many pairs, and return whether there may be more."""
        updates, times = self.updates, self.times
        stop = len(times) + count
        for pair in islice(self._pairs, count):
            try:
                update, at = pair
            except (TypeError, ValueError) as error:
                raise_if_interrupt(error)
                raise InvalidArgument(
                    f"extend takes (update, at) pairs, not {safe_repr(pair)}"
                ) from None
            if not is_plain(at):
                if isinstance(at, Place):
                    self.has_place = True
                else:
                    check_time(at)
                    at = by_value(at)  # at once: the next pair may bring the same clock, advanced
            updates.append(update)
            times.append(at)
            pace(len(times))
        return len(times) == stop


def admit_all(validator: Validator[Any], events: list[Event[Any]]) -> None:
    """Show the update of each event to `validator`."""
    admit = validator.admit
    for count, event in enumerate(events):
        admit(event.update)
        pace(count)

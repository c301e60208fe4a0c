"""The two edits that take more than a line of `Timeline`: a correction, and a bulk load."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

from retroactivity.events.event import Event, Time, make_events
from retroactivity.events.order import is_simultaneous
from retroactivity.runtime.collector import pass_over_young, with_only_young_passes
from retroactivity.timeline.core import Core
from retroactivity.timeline.loading import split_pairs
from retroactivity.timeline.places import Place

U = TypeVar("U")


class _Unchanged:
    def __repr__(self) -> str:
        return "..."


UNCHANGED: Any = _Unchanged()
"""The default for what `replace` is to leave as it is."""


def successor(core: Core[U, Any], old: Event[U], update: U, at: Time) -> Event[U]:
    """Return the event that replaces `old`, with the same tie unless it has to move."""
    if at is UNCHANGED:
        return Event(old.time, update, old.id, old.tie, old._tag)
    new = core.make_event(update, at, old.id, old._tag)
    stays = new.tie != old.tie and is_simultaneous(old, new)
    if stays and isinstance(at, Place):
        stays = core.count(at) - core.log.position(old) in (0, 1)
    return Event(new.time, update, old.id, old.tie, old._tag) if stays else new


def extend(core: Core[U, Any], pairs: Iterable[tuple[U, Time]]) -> list[Event[U]]:
    """Insert all of `pairs` or none. If they are many, making the caches anew is quicker."""
    updates, times, has_place = split_pairs(pairs)
    with core.lock:
        core.begin_edit()
        ids = list(range(core.next_id, core.next_id + len(times)))
        if 4 * len(times) > len(core.events) and not has_place:
            for extension in core.extensions:
                for time in times:
                    extension.check_time(time)
            events = make_events(times, updates, ids, core.tag, with_ties=False)
            del updates, times, ids  # which lowers the peak of memory
            with_only_young_passes(core.load, events)  # in which a journal pickles them
            pass_over_young(len(events))
            return events
        events = []
        with core.one_call():
            for update, at, id in zip(updates, times, ids, strict=True):
                events.append(core.make_event(update, at, id, core.tag))
                core.edit(id, events[-1])
        return events

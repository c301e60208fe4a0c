"""The history of an answer: the events after which it differs from what it was just before.

An answer may be a part of the state, which the next event changes. So each one is compared with a
copy of the last that differed, before the next is asked for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from retroactivity.copying import Unfaithful
from retroactivity.copying.comparing import identical_in_replay
from retroactivity.errors import InvalidArgument
from retroactivity.events.event import Event

U = TypeVar("U")
R = TypeVar("R")


def changed_answers(
    first: R, answers: Iterable[tuple[Event[U], R]], copy: Callable[[R], R]
) -> list[tuple[Event[U], R]]:
    """Return the `(event, answer)` pairs whose answer is not the one before, starting at `first`.

    `answers` is read lazily, and may leave out events that cannot have changed the answer.
    """
    changes = []
    last = _kept(first, copy)
    for event, answer in answers:
        if not identical_in_replay(last, answer):
            last = _kept(answer, copy)
            changes.append((event, last))
    return changes


def _kept(answer: R, copy: Callable[[R], R]) -> R:
    try:
        twin = copy(answer)
        if not identical_in_replay(twin, answer):  # then every event would seem to change it
            raise Unfaithful(f"this {type(answer).__name__} cannot be compared with its copy")
    except Unfaithful as error:
        raise InvalidArgument(
            f"history keeps a copy of each answer, but {error}. Return plain values from ask"
        ) from error
    return twin

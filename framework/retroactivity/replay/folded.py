"""The timeline of an immutable value, whose updates are functions that return the next one."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from retroactivity.copying import Unfaithful, is_immutable
from retroactivity.copying.markers import Markers
from retroactivity.copying.sharing import SharedObjects, mutable_in_both
from retroactivity.errors import InvalidArgument
from retroactivity.replay.replaying import Replaying
from retroactivity.replay.versions import Versions
from retroactivity.state.compaction import Origin

S = TypeVar("S")


@dataclass(frozen=True)
class Initial(Generic[S]):
    """The factory of a fold. Pickles name this class and its field."""

    value: S

    def __call__(self) -> S:
        return self.value


class Folded(Replaying[Callable[[S], S], S]):
    """A timeline over an immutable value. Make one with `fold`."""

    def __init__(self, initial: S, *, skip: Iterable[type[Exception]] = ()) -> None:
        super().__init__(Origin(Initial(_by_value(initial)), deepcopy), skip)

    def _make_states(self) -> Versions[S]:
        return Versions(self)


def _by_value(initial: Any) -> Any:
    if isinstance(initial, type):
        raise InvalidArgument(
            f"fold starts from a value, such as {initial.__name__}(), not from a class"
        )
    if is_immutable(initial):
        return initial
    try:
        return SharedObjects(Markers()).detach(initial, mutable_in_both(initial, initial))
    except Unfaithful as error:
        raise InvalidArgument(f"fold needs a value that it can keep, but {error}") from error


def fold(initial: S, *, skip: Iterable[type[Exception]] = ()) -> Folded[S]:
    """Return a timeline that starts from `initial`. An update returns the next value.

    An append and a query about the present take one update, and an edit r events back O(r). An
    update that raises one of the classes in `skip` is passed over.

    >>> total = fold(0)
    >>> _ = total.insert(lambda n: n * 2, at=2), total.insert(lambda n: n + 5, at=1)
    >>> total.snapshot(), total.snapshot(at=1)
    (10, 5)
    """
    return Folded(initial, skip=skip)

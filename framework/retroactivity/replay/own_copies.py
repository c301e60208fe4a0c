"""A compacted state that has no faithful copy, but whose class knows how to copy it.

Such a state is never a snapshot. It is only what replays start from, so one audit against a second
replay, when it is folded, covers every copy that will be made of it.
"""

from __future__ import annotations

from copy import deepcopy
from typing import Any, TypeVar

from retroactivity.copying import Unfaithful
from retroactivity.copying.comparing import identical_in_replay
from retroactivity.copying.copier import Copier
from retroactivity.copying.layouts import layout_of
from retroactivity.copying.sharing import mutable_in_both
from retroactivity.runtime.signals import raise_if_interrupt

S = TypeVar("S")


def audited_copy(state: S, second: S, shared: tuple[Any, ...]) -> S | None:
    """Return a deep copy of `state` if it is as good as a `second` replay, or None."""
    # These come first, as a twin's finalizer could close something.
    if not identical_in_replay(state, second) or _has_external_state(state, shared):
        return None
    try:
        twin = own_copy(state, shared)
    except Exception as error:
        raise_if_interrupt(error)
        return None
    from_outside = {id(part): part for part in mutable_in_both(state, second)}
    not_copied = set(map(id, mutable_in_both(state, twin)))
    unique = {key for key, part in from_outside.items() if layout_of(part).by_identity}
    return (
        twin
        if unique <= not_copied <= set(from_outside) and identical_in_replay(twin, second)
        else None
    )


def _has_external_state(state: Any, shared: tuple[Any, ...]) -> bool:
    """What lies outside the objects of `state` would be lost by `deepcopy` as well."""
    copier = Copier({id(part): part for part in shared}, True)
    try:
        copier.copy(state)
    except Unfaithful:
        return False
    try:
        copier.check_external_state(state)
    except Unfaithful:
        return True
    return False


def own_copy(state: S, shared: tuple[Any, ...]) -> S:
    """Return the copy that the classes in `state` make, with the `shared` parts as they are."""
    return deepcopy(state, {id(part): part for part in shared})

"""Pause the garbage collector while many objects are made that will all stay.

Otherwise it searches them for cycles again and again, which takes half the time of a large load.
Pause it only around a loop of this library that calls no code of the user's. An update, an
iterator, a validator or an engine may make cyclic garbage, which would pile up.
"""

from __future__ import annotations

import gc
from collections.abc import Callable
from threading import current_thread, main_thread
from typing import Any, TypeVar

from retroactivity.runtime.scalars import SCALARS

R = TypeVar("R")

MANY = 20_000  # new objects
BULK = 4_000_000  # new objects between two full passes, while events are loaded


def are_built_in(values: list[Any]) -> bool:
    """Return whether `values` are scalars or flat tuples, so comparing them runs no user's code."""
    kinds = set(map(type, values))
    if tuple in kinds:
        kinds.remove(tuple)
        kinds.update(type(part) for value in values if type(value) is tuple for part in value)
    return kinds <= SCALARS


def without_collector(work: Callable[..., R], *arguments: Any) -> R:
    """Return `work(*arguments)`, and leave the collector as it was found.

    This is no context manager, because a signal could keep one from reaching its exit.
    """
    if not gc.isenabled():
        return work(*arguments)
    try:
        gc.disable()
        result = work(*arguments)
        if gc.get_count()[0] > MANY and gc.get_threshold()[0]:
            gc.collect(1)  # one pass, where the collector would make one now and one a little later
        gc.enable()
        return result
    except BaseException:
        gc.enable()
        raise


def catch_up() -> None:
    """Let the collector make now, if its own rules call for one, the full pass that was put off.

    It would otherwise come in some call that should be quick, or once the events are sorted, when
    it takes six times as long.
    """
    young, _, old = gc.get_threshold()
    if gc.get_count()[2] > old:
        _ = [[None] for _ in range(min(young, MANY) + 100)]  # enough new objects to wake it


def with_fewer_full_passes(objects: int, work: Callable[..., R], *arguments: Any) -> R:
    """Return `work(*arguments)`, which may run users' code, while the heap grows by design.

    Young garbage is collected as always. A full pass waits until `objects` more have been made.
    """
    if current_thread() is not main_thread():  # or two would restore each other's thresholds
        return work(*arguments)
    young, middle, old = gc.get_threshold()
    try:
        gc.set_threshold(young, middle, max(old, objects // max(young * middle, 1)))
        return work(*arguments)
    finally:
        gc.set_threshold(young, middle, old)

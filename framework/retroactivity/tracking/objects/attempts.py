"""The attempts that make up one run of an update or a query on a tracked state.

An attempt is thrown away and made again in three cases. Code has insisted on a real object. An
exception has arisen that a view may have caused. Or a new object is held elsewhere too: then it is
from outside if the next attempt stores that very object again.
"""

# build: compiled

from __future__ import annotations

import gc
from collections.abc import Callable
from sys import stdlib_module_names
from types import MethodDescriptorType, WrapperDescriptorType
from typing import Any, Final

from retroactivity.runtime.frames import is_raise_statement
from retroactivity.runtime.references import other_references
from retroactivity.runtime.signals import raise_if_interrupt
from retroactivity.state.results import Skip
from retroactivity.tracking.errors import NEVER_SKIPPED, Refusal, Restart, Untrackable
from retroactivity.tracking.objects.heap import Heap
from retroactivity.tracking.objects.outside import OutsideContents
from retroactivity.tracking.objects.views import ContainerView
from retroactivity.tracking.runner import (
    Skipped,
    apply,
)
from retroactivity.tracking.trace.chains import Record

PIECEMEAL: Final = 4  # attempts that make single parts real, before one makes everything real
_METHOD: Final[Any] = MethodDescriptorType
_SLOT_WRAPPER: Final[Any] = WrapperDescriptorType


class Attempts(Heap):
    """`start` makes an opening state."""

    def __init__(self, start: Callable[[], Any], skip: Skip) -> None:
        super().__init__(skip)
        self._start = start
        self._real: list[Any] = []  # the parts that are real in the next attempt
        self._restarts = 0
        self._found_before = -1  # how many outside objects were known when the last attempt began
        self._sound_errors: set[tuple[Any, ...]] = set()  # that real objects have raised too

    def _attempt(self, record: Record | None, function: Any, arguments: Any, label: int) -> Any:
        """Return the result, or `Skipped` with any exception, that no view has spoiled."""
        doubted: tuple[Any, ...] | None = None
        real, copied = self._real, self.copied
        while True:
            self._begin_attempt(record, label)
            outcome = self._call(function, arguments)
            if self.watched:
                self._check_outside()
            self.check_tripwires()
            if self.refusal is not None:
                raise self.refusal
            if self.insisted:
                self._make_real_next(self.insisted)
            elif self.obstacle is not None and record is None and self._found_before >= 0:
                self._real = [self.root]  # a query on real objects stores nothing
            elif self.obstacle is not None:
                self._look_outside([])
            elif not isinstance(outcome, Skipped) or isinstance(outcome.error, NEVER_SKIPPED):
                return outcome
            elif doubted is None and self._may_be_our_fault(outcome.error, record):
                doubted, real, copied = _origin_of(outcome.error), self._real, self.copied
                self._real = [self.root]
            elif doubted is not None and self._confirm(doubted, outcome.error, record):
                doubted, self._real, self.copied = None, real, copied  # to depend on less
            else:
                return outcome

    def _begin_attempt(self, record: Record | None, label: int) -> None:
        self.release()
        self.begin(record, label)
        self.obstacle = None
        if self.insisted or self.hashed:
            self.insisted, self.hashed = [], []

    def _call(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        if self._real:
            self.make_real(self._real)
        try:
            if self.is_opening:
                return self._start()
            state = self.load(self.root)
            kind = type(function)
            is_built_in = kind is _METHOD or kind is _SLOT_WRAPPER
            if is_built_in and issubclass(type(state), ContainerView):
                if function is not getattr(state.__class__, function.__name__, None):
                    state._tracked_.insist()
                return getattr(state, function.__name__)(*arguments)  # as in `call(list.append, 1)`
            return apply(function, state, arguments)
        except (Restart, Untrackable):
            if not self.insisted and self.obstacle is None:
                if not self._has_views():
                    raise  # it is meant for another timeline's run, inside which this one is
                self.insisted.append(self.root)
            return None
        except Exception as error:
            raise_if_interrupt(error)
            return Skipped(error)

    def _has_views(self) -> bool:
        for handle in self.handles:
            if handle.is_view:
                break
        else:
            return False
        return True

    def _may_be_our_fault(self, error: Exception, record: Record | None) -> bool:
        if not self._has_views():
            return False
        is_fatal = record is not None and not self.is_skipped(error)
        return is_fatal or _origin_of(error) not in self._sound_errors

    def _confirm(self, doubted: tuple[Any, ...], error: Exception, record: Record | None) -> bool:
        """Trust an error that real objects raise too. Return whether to go back to views."""
        if type(error) is not doubted[0] or not doubted[1]:
            return False
        self._sound_errors.add(doubted)
        return record is not None and self.is_skipped(error)

    def _make_real_next(self, parts: list[Any]) -> None:
        self._restarts += 1
        self._real = self._real + parts if self._restarts <= PIECEMEAL else [self.root]

    def _draft_objects(self) -> bool:
        """Draft what the real objects hold, and return whether this attempt can stand."""
        self.settle_totals()
        try:
            self.write_back()
            if self.watched:
                self._check_outside()
        except Restart:
            self._make_real_next(self.insisted)
            return False
        except Untrackable as obstacle:
            if obstacle is not self.obstacle:
                raise
            self._look_outside([])
            return False
        suspects = self.held_elsewhere()
        if suspects and len(self.found) == self._found_before:
            for generation in 1, 2:  # the holder may be garbage
                suspects.clear()
                gc.collect(generation)
                suspects = [part for part in self.held_elsewhere() if id(part) not in self.earlier]
                if not suspects:
                    break
        if suspects:
            name = type(suspects[0]).__name__
            self.obstacle = Untrackable(f"a new {name} is held both by the state and outside it")
            self._look_outside(suspects)
        return not suspects

    def _look_outside(self, suspects: list[Any]) -> None:
        """Prepare an attempt that knows this one's objects again, or raise the obstacle."""
        if len(self.found) == self._found_before and self.obstacle is not None:
            raise self.obstacle
        self._found_before = len(self.found)
        for value in self.new_objects() + [pair[0] for pair in self.claimed.values()]:
            self.earlier[id(value)] = value
        self.suspects = {id(value): OutsideContents(value) for value in suspects}

    def _check_outside(self) -> None:
        watched, self.watched = self.watched, {}
        changed = []
        for outside, checkpoint in watched.items():
            if checkpoint.roll_back() is not None:
                changed.append(outside)
        if not changed or self.record is None:  # what a query writes is thrown away
            return
        outside = changed[0]
        name = type(outside.value).__name__
        if outside.is_given:
            obstacle = Untrackable(f"a {name} that every instance shares is changed")
            obstacle.changed = outside.value
            raise obstacle
        raise Refusal(
            f"it changes a {name} that is from outside the state, and that every time would share. "
            "Make it in the update or the factory, or hand it over as an argument of call"
        )

    def _check_caches(self) -> None:
        """Give up if a view has become a key of something that outlives the run."""
        if self.hashed:
            views = list({id(view): view for view in self.hashed}.values())
            self.hashed = []
            self.release()
            for generation in 0, 1, 2, 3:
                held = [index for index in range(len(views)) if other_references(views, index)]
                if not held:
                    return
                if generation < 3:
                    gc.collect(generation)
            raise Untrackable(f"a {type(views[held[0]]).__name__} is a key of a table outside")

    def _finish(self) -> None:
        self.release()
        self.abandon()
        self._restarts, self._found_before, self.obstacle = 0, -1, None
        if self._real or self.earlier or self.watched or self.hashed:
            self._real, self.found, self.hashed = [], [], []
            self.earlier, self.suspects, self.watched = {}, {}, {}


def _origin_of(error: Exception) -> tuple[Any, ...]:
    """Return the class of `error`, whether real objects can vouch for its line, and that line.

    C code raises on one line both for bad values and for views, unless it is the standard library's
    and keeps TypeError and AttributeError for the latter.
    """
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None:
        return type(error), False
    is_standard = type(error).__module__.partition(".")[0] in stdlib_module_names
    is_telling = is_raise_statement(last) or (
        is_standard and not isinstance(error, TypeError | AttributeError)
    )
    return type(error), is_telling, last.tb_frame.f_code.co_filename, last.tb_lineno

"""The attempts that make up one run of an update or a query on a tracked state.

An attempt is thrown away and made again in four cases:

- Code has insisted on a real object.
- An exception has arisen that a view may have caused, even if the program has caught it.
- The left side of a `+=` has not come back to its place.
- A new object is held elsewhere too. It is from outside if the next attempt stores it again.
"""

# build: compiled

from __future__ import annotations

import gc
from types import MethodDescriptorType, WrapperDescriptorType
from typing import Any, Final, final

from retroactivity.copying.layouts import is_scalar
from retroactivity.runtime.exceptions import listen
from retroactivity.tracking.errors import NEVER_SKIPPED, Refusal, Restart, Untrackable
from retroactivity.tracking.objects.attempt import Attempt, Store
from retroactivity.tracking.objects.instances import InstanceHandle
from retroactivity.tracking.objects.loading import load, make_real
from retroactivity.tracking.objects.origins import Origins
from retroactivity.tracking.objects.outside import OutsideContents, OutsideSearch
from retroactivity.tracking.objects.saving import held_elsewhere, write_back
from retroactivity.tracking.objects.views import ContainerView, real_class
from retroactivity.tracking.runner import Runner, Skipped, apply
from retroactivity.tracking.trace.chains import Record

PIECEMEAL: Final = 4  # attempts that make single parts real, before one makes everything real
_METHOD: Final[Any] = MethodDescriptorType
_SLOT_WRAPPER: Final[Any] = WrapperDescriptorType


@final
class Retries:
    """Calls `function(state, *arguments)` until an attempt can stand. Always `finish` it."""

    def __init__(
        self,
        runner: Runner,
        store: Store,
        origins: Origins,
        record: Record | None,
        function: Any,
        arguments: tuple[Any, ...],
        label: int,
    ) -> None:
        self.attempt = Attempt(store, record, label)
        self.real: tuple[Any, ...] = ()  # the parts that are real in the next attempt
        self._runner = runner
        self._origins = origins
        self._record = record
        self._function = function
        self._arguments = arguments
        self._is_fresh = True  # whether `attempt` is still unused
        self._has_sums = record is not None
        self._restarts = 0

    def call(self) -> Any:
        """Return the result, or `Skipped` with any exception, that no view has spoiled."""
        store, record, origins = self.attempt.store, self._record, self._origins
        unconfirmed: list[Any] | None = None
        real, copied = self.real, store.trace.copied
        while True:
            attempt = self._begin()
            if store.is_opening or origins.is_listening():
                outcome = self._call()
            else:
                outcome = listen(origins, self._call)
            origins.attempt = None
            if attempt.watched:
                _check_outside(attempt)
            if attempt.refusal is not None:
                raise attempt.refusal
            if attempt.augends:
                self._has_sums = False  # one has gone astray, or the right side has raised
            elif attempt.insisted or _insist_if_weakly_held(attempt):
                self.make_real_next(attempt.insisted)
            elif attempt.obstacle is not None and record is None and attempt.search is not None:
                self.real = (store.root,)  # a query on real objects stores nothing
            elif attempt.obstacle is not None:
                self._look_outside([])
            elif not (attempt.errors or attempt.suspects) or _is_refusal(outcome):
                return outcome
            elif attempt.suspects:
                self.make_real_next(attempt.suspects)
            elif unconfirmed is None and (unconfirmed := self._unconfirmed(outcome)):
                real, copied = self.real, store.trace.copied
                self.real = (store.root,)
            elif unconfirmed and self._confirm(unconfirmed, outcome):
                unconfirmed, self.real, store.trace.copied = None, real, copied  # to depend on less
            else:
                return outcome

    def again_with(self, real_parts: set[Any] | None) -> Retries:
        """Return the same call as a query, with `real_parts` real, but not all that they hold."""
        attempt = self.attempt
        query = Retries(
            self._runner,
            attempt.store,
            self._origins,
            None,
            self._function,
            self._arguments,
            attempt.label,
        )
        query.real, query.attempt.real_parts = self.real, real_parts
        return query

    def make_real_next(self, parts: tuple[Any, ...]) -> None:
        self._restarts += 1
        self.real = self.real + parts if self._restarts <= PIECEMEAL else (self.attempt.store.root,)

    def draft_objects(self) -> bool:
        """Draft what the real objects hold, and return whether this attempt can stand."""
        attempt = self.attempt
        attempt.settle_totals()
        try:
            write_back(attempt)
            if attempt.watched:
                _check_outside(attempt)
        except Restart:
            self.make_real_next(attempt.insisted)
            return False
        except Untrackable as obstacle:
            if obstacle is not attempt.obstacle:
                raise
            self._look_outside([])
            return False
        if attempt.objects is None:
            return True
        suspects, search = held_elsewhere(attempt), attempt.search
        if suspects and search is not None and not search.has_found_more:
            for generation in 1, 2:  # the holder may be garbage
                suspects.clear()
                gc.collect(generation)
                suspects = [it for it in held_elsewhere(attempt) if id(it) not in search.earlier]
                if not suspects:
                    break
        if suspects:
            name = type(suspects[0]).__name__
            attempt.obstacle = Untrackable(f"a new {name} is held both by the state and outside it")
            self._look_outside(suspects)
        return not suspects

    def finish(self) -> None:
        self._origins.attempt = None
        self.attempt.abandon()

    def _begin(self) -> Attempt:
        last = self.attempt
        if not self._is_fresh:
            self.finish()
            self.attempt = Attempt(last.store, self._record, last.label)
            self.attempt.real_parts, self.attempt.has_sums = last.real_parts, self._has_sums
            self.attempt.search, self.attempt.watched = last.search, last.watched
        self._is_fresh = False
        return self.attempt

    def _call(self) -> Any:
        attempt, function = self.attempt, self._function
        if not (attempt.store.is_opening or self._origins.is_listening()):
            self.real = (attempt.store.root,)  # nobody would hear that a view has been refused
        if self.real:
            make_real(attempt, self.real)
        self._origins.attempt = attempt
        try:
            if attempt.store.is_opening:
                return function()
            state = load(attempt, attempt.store.root)
            kind = type(function)
            is_built_in = kind is _METHOD or kind is _SLOT_WRAPPER
            if is_built_in and issubclass(type(state), ContainerView):  # as `list.append` is
                if function is not getattr(state.__class__, function.__name__, None):
                    state._tracked_.insist()
                return getattr(state, function.__name__)(*self._arguments)
            result = apply(function, state, self._arguments)
            is_class = not is_scalar(result) and issubclass(type(result), type)
            return real_class(result) if is_class else result
        except (Restart, Untrackable):
            if not attempt.insisted and attempt.obstacle is None:
                if not attempt.has_views():
                    raise  # it is meant for another timeline's run, inside which this one is
                attempt.insisted = (attempt.store.root,)
            return None
        except Exception as error:
            self._runner.routes.raise_if_interrupt(error)
            self._origins.note(attempt, error, error.__traceback__)
            return Skipped(error)

    def _unconfirmed(self, outcome: Any) -> list[Any]:
        """Return the origins of the exceptions that a view may have caused."""
        attempt = self.attempt
        if not attempt.has_views():
            return []
        if self._record is not None and self._is_fatal(outcome):
            return list(attempt.errors)
        return [origin for origin in attempt.errors if origin not in self._origins.sound]

    def _confirm(self, origins: list[Any], outcome: Any) -> bool:
        """Trust the errors that real objects raise too. Return whether to go back to views."""
        are_sound = self._origins.confirm(origins, self.attempt.errors)
        return are_sound and self._record is not None and not self._is_fatal(outcome)

    def _is_fatal(self, outcome: Any) -> bool:
        return isinstance(outcome, Skipped) and not self._runner.is_skipped(outcome.error)

    def _look_outside(self, suspects: list[Any]) -> None:
        """Prepare an attempt that knows this one's objects again, or raise the obstacle."""
        attempt, heap = self.attempt, self.attempt.heap()
        if attempt.search is None:
            attempt.search = OutsideSearch()
        elif not attempt.search.has_found_more and attempt.obstacle is not None:
            raise attempt.obstacle
        attempt.search.has_found_more = False
        for value in heap.new_objects() + [pair[0] for pair in heap.claimed.values()]:
            attempt.search.earlier[id(value)] = value
        attempt.search.suspects = {id(value): OutsideContents(value) for value in suspects}


def _insist_if_weakly_held(attempt: Attempt) -> bool:
    for handle in attempt.handles:
        if isinstance(handle, InstanceHandle) and handle.is_view and handle.is_weakly_held():
            attempt.insisted += (handle.part,)
    return bool(attempt.insisted)


def _check_outside(attempt: Attempt) -> None:
    """Undo what the attempt has done to objects from outside, and refuse it if it is an update."""
    watched, attempt.watched = attempt.watched or {}, None
    changed = [outside for outside, contents in watched.items() if contents.roll_back() is not None]
    if not changed or attempt.record is None:  # what a query writes is thrown away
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


def _is_refusal(outcome: Any) -> bool:
    return isinstance(outcome, Skipped) and isinstance(outcome.error, NEVER_SKIPPED)

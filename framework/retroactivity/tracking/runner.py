"""What the engine needs of a form of state, and what the run of an update comes to.

The outcome of a run is an immutable result itself, a `StoredCopy` of a mutable one, or `Skipped`.
"""

# build: compiled

from __future__ import annotations

from collections import deque
from typing import Any, Final, final

from retroactivity.copying.copier import Copier
from retroactivity.copying.immutability import is_deeply_immutable, is_immutable
from retroactivity.copying.markers import Markers
from retroactivity.copying.reach import reachable
from retroactivity.replay.skipping import Routes
from retroactivity.state.results import Skip
from retroactivity.timeline.deferred import never_runs
from retroactivity.tracking.errors import NEVER_SKIPPED, Refusal
from retroactivity.tracking.trace.chains import Chain, Record
from retroactivity.tracking.trace.tables import Table
from retroactivity.tracking.trace.trace import Trace
from retroactivity.tracking.trace.values import StoredCopy, can_change

NOT_STORED: Final[Any] = object()
"""In place of a mutable result or exception that is made again if somebody asks for it."""

_set_attribute: Final[Any] = BaseException.__setattr__  # which a frozen dataclass cannot refuse


@final
class Skipped:
    """The outcome of an update that raised an exception."""

    __slots__ = ("error",)

    def __init__(self, error: Any) -> None:
        self.error = error


class Runner:
    """Calls users' functions on a view of the state, each time in a new `Run`."""

    def __init__(self, skip: Skip, markers: Markers, rerun_cost: int) -> None:
        self.trace = Trace()
        self.skip: Any = skip
        self.routes = Routes()
        self.markers: Any = markers  # of the timeline, which watches the constants among them
        self.rerun_cost = rerun_cost  # of one step on views, in steps of a plain replay, roughly
        self.keeps_results = True  # otherwise an outcome may be NOT_STORED
        self.inspect: Any = None  # is shown each `Run` of a query, before that is abandoned

    def open(self, origin: Record) -> None:
        """Commit the starting state as the work of `origin`."""
        raise NotImplementedError

    def perform(self, record: Record) -> Any:
        """Run and commit the update of `record` and return its outcome, or raise ReplayError."""
        raise NotImplementedError

    def perform_many(self, work: Any, *arguments: Any) -> Any:
        """Return `work(*arguments)`, which performs many records, and may share their setup."""
        return work(*arguments)

    def rehearse(self, record: Record, inspect: Any) -> Any:
        """Run the update of a `stand_in` without effect, and return `inspect(run, outcome)`."""
        raise NotImplementedError

    def erase(self, record: Record) -> None:
        """Take all that `record` did out of the trace."""
        self.trace.commit(record, [])

    def answer(self, ask: Any, label: int) -> Any:
        """Return what `ask` makes of the state after the record with this label."""
        raise NotImplementedError

    def hand_out(self, outcome: Any, record: Record | None) -> Any:
        """Return an outcome that nobody else holds, or raise Unfaithful.

        `record` is None if the outcome is one that its update no longer has.
        """
        raise NotImplementedError

    def describe(self, table: Table, chain: Chain | None) -> str:
        """Return the name of a key, or of a whole table, as a user would know it."""
        raise NotImplementedError

    def describe_largest(self) -> str:
        """Return the name of a large container that a run has gone through."""
        raise NotImplementedError

    def copying_advice(self) -> str:
        """Return what is being copied so much, and the cure."""
        raise NotImplementedError

    def is_skipped(self, error: BaseException) -> bool:
        return isinstance(error, self.skip) and not isinstance(error, NEVER_SKIPPED)


def stand_in(record: Record) -> Record:
    """Return a record outside the trace, with the update and the place of `record`."""
    is_whole_loop = record.loop is not None and record is record.loop.last
    twin = Record(record.event, record.loop.head.label if is_whole_loop else record.label)
    twin.function, twin.arguments = record.function, record.arguments
    return twin


def is_frozen(value: Any, markers: Any) -> bool:
    """Return whether `value` can be stored as it is, and add its constants to `markers`."""
    kind = type(value)
    if kind is list or kind is dict or kind is deque:
        return False
    if is_deeply_immutable(value, {}, True):
        return True
    if not is_immutable(value):
        return False
    markers.add_constants(reachable([value], {}, True).values())
    return True


def copy_of_outcome(outcome: Any) -> Any:
    """Return a copy of a kept outcome, or raise Unfaithful."""
    if isinstance(outcome, Skipped):
        return Skipped(Copier({}, True).copy(outcome.error))
    return (
        StoredCopy(Copier({}, True).copy(outcome.content))
        if isinstance(outcome, StoredCopy)
        else outcome
    )


def holds_nothing_mutable(error: BaseException) -> bool:
    """Return whether an exception holds nothing that could change."""
    if error.__cause__ is not None or isinstance(error, AttributeError):
        return False
    return not (can_change(error.args) or any(map(can_change, vars(error).values())))


def is_not_stored(outcome: Any) -> bool:
    return outcome is NOT_STORED or (isinstance(outcome, Skipped) and outcome.error is NOT_STORED)


def apply(function: Any, state: Any, arguments: tuple[Any, ...]) -> Any:
    """Call `function`. With the number of arguments spelled out, that builds no tuple."""
    count = len(arguments)
    if count == 0:
        return function(state)
    if count == 1:
        return function(state, arguments[0])
    if count == 2:
        return function(state, arguments[0], arguments[1])
    if count == 3:
        return function(state, arguments[0], arguments[1], arguments[2])
    return function(state, *arguments)


def check_result(result: Any) -> None:
    """Raise a Refusal if an update has returned its work in place of doing it."""
    reason = never_runs(result)
    if reason is not None:
        raise Refusal(reason)


def without_frames(error: Any) -> Any:
    """Return `error`, which no longer keeps alive what the update's frames held."""
    _set_attribute(error, "__traceback__", None)
    _set_attribute(error, "__context__", None)
    return error

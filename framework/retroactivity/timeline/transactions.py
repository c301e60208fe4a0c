"""Transactions mark a point in a timeline's undo log, and later keep or undo the rest.

A signal can strike in the first instruction of `__exit__`, before any code has noted that the block
is over. But a `with` statement holds the exit method that it looked up for exactly as long as it
runs, even if a traceback keeps its frame. A transaction therefore hands out a new callable as its
exit method and watches it through a weak reference. Once that is dead the statement is over, and
the core completes the exit before it does anything else.

Only the statement may get that callable, and not a debugger that reads every attribute. A `with`
statement looks for `__exit__` on the class, and everyone else looks on the instance first. So the
instance has an `__exit__` of its own, which nobody watches.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from threading import RLock, get_ident
from typing import TYPE_CHECKING, Any, ParamSpec, Protocol, TypeVar
from weakref import ref

from retroactivity.errors import InvalidArgument, ReentrantEdit
from retroactivity.runtime.printing import safe_repr
from retroactivity.timeline.deferred import never_runs, only_defers

P = ParamSpec("P")
R = TypeVar("R")


class UndoLog(Protocol):
    """What a transaction needs of a timeline's core."""

    lock: RLock
    timeline: Any

    def begin(self, transaction: Transaction) -> None: ...
    def commit(self, transaction: Transaction) -> None: ...
    def settle(self) -> None: ...


class _WatchedExit:
    def __get__(self, transaction: Transaction | None, owner: type) -> Callable[..., None]:
        if transaction is None:
            return Transaction.leave
        method = partial(Transaction.leave, transaction)
        if transaction.thread is None:
            transaction.statement = ref(method)
        return method


class Transaction:
    """The context that `Timeline.transaction` and `Timeline.what_if` return."""

    def __init__(self, core: UndoLog, *, keep: bool) -> None:
        self._core = core
        self._timeline = core.timeline()  # which the core itself does not keep alive
        self._keep = keep
        self._has_left = False
        self.statement: Callable[[], object] | None = None  # dead once the `with` has ended
        self.thread: int | None = None  # the one that entered it
        self.mark = 0  # the length of the undo log when it was entered
        self.next_id: int | None = (
            None  # to restore on failure, if the caller has seen no new event
        )
        self.in_doubt = False  # whether it was being stored when it ended
        vars(self)["__exit__"] = partial(_leave_by_hand, ref(self))  # weakly, to make no cycle

    def is_over(self) -> bool:
        """Return whether its block has ended."""
        return self._has_left or (self.statement is not None and self.statement() is None)

    def __enter__(self) -> None:
        if self.thread is not None:
            raise ReentrantEdit("a transaction can be entered only once: ask for a new one")
        if self.is_over():
            self.statement = None  # that statement was interrupted before it could enter
        try:
            self.thread = get_ident()
            self._core.begin(self)
        except BaseException:
            self._has_left = True
            raise

    def leave(self, kind: type[BaseException] | None, error: object, traceback: object) -> None:
        """Keep or undo the edits. This is `__exit__`."""
        core = self._core
        with core.lock:
            try:
                if self._keep and kind is None:
                    core.commit(self)
            finally:
                self._has_left = True
                core.settle()

    if TYPE_CHECKING:
        __exit__ = leave
    else:
        __exit__ = _WatchedExit()

    def __call__(self, function: Callable[P, R]) -> Callable[P, R]:
        """As a decorator, run each call of `function` in a new transaction."""
        if only_defers(function):
            raise _runs_too_late(function)

        @wraps(function)
        def in_transaction(*args: P.args, **kwargs: P.kwargs) -> R:
            with Transaction(self._core, keep=self._keep):
                result = function(*args, **kwargs)
                if never_runs(result):  # as behind another decorator
                    raise _runs_too_late(function)
                return result

        return in_transaction


def _leave_by_hand(transaction: Callable[[], Transaction | None], *exception: Any) -> None:
    if (alive := transaction()) is not None:  # an open one is kept alive by its timeline
        alive.leave(*exception)


def _runs_too_late(function: object) -> InvalidArgument:
    return InvalidArgument(
        f"{safe_repr(function)} makes a generator or a coroutine, whose edits would come after the "
        "transaction has ended. Use a with block inside it, around code without yield or await"
    )

"""What one run of an update gets in place of a number that it may only add to, or compare."""

# build: compiled

from __future__ import annotations

import operator
from typing import Any, Final, final

from retroactivity.runtime.frames import MOST_CODES, current_frame, is_ours, sum_targets
from retroactivity.state.total import Source, Total
from retroactivity.tracking.errors import kept_view
from retroactivity.tracking.trace.chains import Chain
from retroactivity.tracking.trace.sums import value_left_by
from retroactivity.tracking.trace.terms import Bounds, Sum, add_term

_get_frame: Final[Any] = current_frame
_iadd: Final[Any] = operator.iadd
_isub: Final[Any] = operator.isub


@final
class Targets:
    """Where one piece of code reads the target of a `+=` or a `-=`."""

    def __init__(self, code: Any) -> None:
        self.code = code
        self.is_ours = is_ours(code)
        ranges = [] if self.is_ours else sum_targets(code)
        self.offsets = {offset for offsets in ranges for offset in offsets}


_targets: Final[dict[int, Targets]] = {}  # by the id of the code
_latest: Final[list[Targets]] = [Targets(is_ours.__code__)]


def _targets_of(code: Any) -> Targets:
    targets = _latest[0]
    if targets.code is not code:
        if id(code) not in _targets:
            if len(_targets) >= MOST_CODES:
                _targets.clear()
            _targets[id(code)] = Targets(code)
        targets = _latest[0] = _targets.get(id(code)) or Targets(code)
    return targets


def users_frame(at_target: bool) -> Any:
    """Return the frame that has called a view, or None if it is not `at_target` of a sum."""
    frame = _get_frame()
    while frame is not None:
        targets = _targets_of(frame.f_code)
        if not targets.is_ours:
            is_wanted = not at_target or (targets.offsets and frame.f_lasti in targets.offsets)
            return frame if is_wanted else None
        frame = frame.f_back
    return None


@final
class Augend:
    """The left side of a `+=` or a `-=`. It goes into the operator, and then back to its place."""

    def __init__(self, run: Any, chain: Chain, kind: Sum, frame: Any) -> None:
        self.chain = chain
        self.kind = kind
        self.frame = frame
        self.amount: Any = None
        self._run = run
        # The draft as it is now. The right side may yet read or change the number.
        self._mode = chain.mode
        self._term = chain.term
        self._count = _count(chain.term)

    def __iadd__(self, value: Any) -> Any:
        return self if self._takes(value, False) else _iadd(self._number(), value)

    def __isub__(self, value: Any) -> Any:
        return self if self._takes(value, True) else _isub(self._number(), value)

    def _takes(self, value: Any, is_negated: bool) -> bool:
        chain = self.chain
        if (
            chain.mode == self._mode
            and chain.term is self._term
            and _count(chain.term) == self._count
        ):
            self.amount = self.kind.amount(value, is_negated)
        return self.amount is not None

    def _number(self) -> Any:
        run, term = self._run, self._term
        if run.record is None:
            raise kept_view()
        run.augends -= 1
        self.frame = None
        return add_term(
            self.kind, run.read(self.chain), term[: self._count] if self._count else term
        )


def _count(term: Any) -> int:
    return len(term) if isinstance(term, list) else 0


@final
class Reading(Source):
    """The Total under one key, as the running update finds it."""

    def __init__(self, chain: Chain) -> None:
        super().__init__()
        self.chain = chain
        self.bounds: Bounds | None = None
        self.is_read = False
        self._number: Any = None

    def read(self) -> Any:
        self.is_read = True
        return self.number()

    def is_below(self, bound: Any, or_equal: bool) -> bool:
        if self.bounds is None:
            self.bounds = Bounds()
        if self.number() <= bound if or_equal else self.number() < bound:
            self.bounds.lower_high(bound, not or_equal)
            return True
        self.bounds.raise_low(bound, or_equal)
        return False

    def number(self) -> Any:
        """Return the number, and note nothing."""
        if self._number is None:
            value = value_left_by(self.chain.before)
            self._number = value.value if isinstance(value, Total) else value
        return self._number

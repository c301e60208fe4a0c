"""A timeline leaves the collector on for users' code, can be looked at, and prints its errors."""

import asyncio
import gc
import inspect
import sys
import threading
import weakref
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from functools import partial

import pytest

from retroactivity import (
    Event,
    FullyRetroactive,
    InvalidArgument,
    InvalidTime,
    ReplayError,
    Timeline,
    UnknownEvent,
    before,
    call,
    fold,
    track,
    wrap,
)
from retroactivity.timeline.transactions import Transaction
from retroactivity_plugins import (
    Push,
    RetroactiveGraphConnectivity,
    RetroactivePriorityQueue,
    RetroactiveQueue,
    RetroactiveSortedMap,
)
from tests.support.words import Mirror, Strings, Word

each_block = pytest.mark.parametrize("block", [Word.what_if, Word.transaction])


@pytest.mark.parametrize("route", [wrap, track])
def test_garbage_that_outlives_a_young_pass_does_not_pile_up(route):
    class Ring:
        def __init__(self):
            self.spokes = [[self] for _ in range(100)]
            alive.add(self)
            most[0] = max(most[0], len(alive))

    def litter(state):
        Ring()

    alive, most, thresholds = weakref.WeakSet(), [0], gc.get_threshold()
    gc.collect()
    timeline = route(dict)
    timeline.extend((Ring() and litter, at) for at in range(12_000))
    timeline.query(len)
    assert (most[0] < 1500, gc.get_threshold()) == (True, thresholds)


def test_the_collector_is_on_wherever_users_code_runs():
    seen = {}

    def note(place, value=None):
        seen[place] = seen.get(place, True) and gc.isenabled()
        return value

    class Noting(Word):
        def make_engine(self, log, counters):
            return note("engine", Mirror(log, counters))

        def make_validator(self):
            validator = Strings()
            validator.admit = partial(note, "validator")
            return validator

    class Moment(int):
        def __lt__(self, other):
            return note("time", int(self) < other)

    word, jobs = Noting(), RetroactivePriorityQueue(key=partial(note, "key"))
    word.extend(note("iterator", ("a", Moment(at))) for at in range(9))
    jobs.extend([(Push(1), Moment(1)), (Push(2), Moment(0))])
    assert (word.read(), jobs.min()) == ("a" * 9, 1)
    assert seen == dict.fromkeys(["iterator", "time", "validator", "engine", "key"], True)


@contextmanager
def debugger():
    """Read everything about each timeline, transaction and event in sight, at every line."""
    shown = []  # a pane holds what it shows until the next step

    def pane(frame, kind, argument):
        shown.clear()
        for value in list(frame.f_locals.values()):
            if issubclass(type(value), Timeline | Transaction | Event):
                with suppress(AttributeError):  # of an object that is still being made
                    shown.append((repr(value), inspect.getmembers(value)))
                    shown.append(hasattr(value, "__len__") and len(value))
        return pane

    previous = sys.gettrace()
    sys.settrace(pane)
    try:
        yield
    finally:
        sys.settrace(previous)


def set_key(state, key):
    state[key] = len(state)


@pytest.mark.parametrize(
    ("make", "update", "ask"),
    [
        (Word, str, "".join),
        (partial(wrap, dict), partial(call, set_key), dict),
        (track, partial(call, set_key), dict),
        (partial(track, dict), partial(call, set_key), dict),
        (partial(fold, ""), partial(call, str.__add__), str),
        (RetroactivePriorityQueue, lambda x: Push([x]), lambda q: q.items()),
    ],
)
def test_a_debugger_changes_no_answer_at_any_line(make, update, ask):
    updates = {letter: update(letter) for letter in "abcde"}

    def session(timeline):
        a, _ = timeline.extend([(updates["a"], 2), (updates["b"], 1)])
        yield timeline.query(ask)
        timeline.insert(updates["c"], 0)
        with timeline.what_if():
            timeline.remove(a)
            yield timeline.query(ask)
        with timeline.transaction():
            timeline.replace(a, update=updates["d"])
        with suppress(KeyError), timeline.transaction():
            timeline.upsert("key", updates["e"], 1)
            raise KeyError
        yield timeline.query(ask), len(timeline), timeline.stats.engine_failures

    expected, timeline = list(session(make())), make()
    with debugger():
        found = list(session(timeline))
    assert found == expected


def test_a_look_at_a_block_before_it_is_entered_by_hand_does_not_end_it():
    word = Word("a")
    block = word.what_if()
    shown = inspect.getmembers(block)
    with ExitStack() as stack:
        stack.enter_context(block)
        del shown
        word.insert("x", 1)
        assert word.read() == "ax"
    assert word.read() == "a"


def test_a_look_does_not_wait_for_another_threads_transaction():
    word, shown = Word("a"), []
    with word.what_if():
        looker = threading.Thread(target=lambda: shown.extend([repr(word), word.stats.engine]))
        looker.start()
        looker.join(10)
        assert shown == ["<Word with 1 event>", "mirror"]


async def coroutine(word):
    word.insert("x", 0)


def generator(word):
    yield word.insert("x", 0)


async def async_generator(word):
    yield word.insert("x", 0)


LATE = [
    coroutine,
    generator,
    async_generator,
    contextmanager(generator),
    asynccontextmanager(async_generator),
]


@each_block
@pytest.mark.parametrize("function", LATE)
@pytest.mark.parametrize("disguise", [lambda f: f, partial, lambda f: lambda word: f(word)])
def test_a_decorated_body_that_would_run_after_the_block_is_refused(block, function, disguise):
    word = Word("a")
    with pytest.raises(InvalidArgument, match="after the transaction has ended"):
        block(word)(disguise(function))(word)
    assert word.read() == "a"


def test_a_decorated_function_may_run_a_coroutine_and_return_a_generator_expression():
    word = Word("a")

    @word.what_if()
    def suppose():
        asyncio.run(coroutine(word))
        return (letter for letter in word.read())

    assert (list(suppose()), word.read(), suppose.__name__) == (["a", "x"], "a", "suppose")


class Unprintable(Exception):
    __hash__ = None

    def __repr__(self):
        raise AttributeError("no such field")

    __str__ = __repr__

    def __call__(self, state):
        raise self


@pytest.mark.parametrize("make", [partial(wrap, list), partial(fold, 0), track])
def test_a_replay_error_can_always_be_printed(make):
    timeline = make()
    event = timeline.insert(Unprintable(), at=1)
    with pytest.raises(ReplayError) as caught:
        timeline.snapshot()
    assert str(caught.value) == (
        "cannot apply <unprintable Unprintable> at 1: Unprintable: <unprintable Unprintable>"
    )
    assert repr(event) in repr(caught.value)
    timeline.remove(event)
    with pytest.raises(UnknownEvent, match="time=1, update=<unprintable"):
        timeline.remove(event)


@pytest.mark.parametrize(
    ("error", "mistake"),
    [
        (InvalidTime, lambda bad: Word().insert("a", bad)),
        (InvalidTime, before),
        (InvalidArgument, lambda bad: Word().extend([bad])),
        (UnknownEvent, lambda bad: Word().restore(bad)),
        (UnknownEvent, lambda bad: Word().event(bad)),
        (InvalidArgument, lambda bad: FullyRetroactive([bad])),
        (InvalidArgument, lambda bad: RetroactiveQueue().insert(bad, 1)),
        (InvalidArgument, lambda bad: RetroactivePriorityQueue().push(bad, 1)),
        (InvalidArgument, lambda bad: RetroactivePriorityQueue(key=bad).push(1, 1)),
        (InvalidArgument, lambda bad: RetroactiveSortedMap().set(bad, 1, 1)),
        (InvalidArgument, lambda bad: RetroactiveGraphConnectivity().add_edge(bad, 1, 1)),
    ],
)
def test_a_refusal_is_not_lost_over_a_value_that_cannot_be_printed(error, mistake):
    with pytest.raises(error, match="unprintable"):
        mistake(Unprintable())


def test_an_event_prints_an_update_that_holds_it():
    event = Event(1, [], 0)
    event.update.append(event)
    assert repr(event) == "Event(time=1, update=[...], id=0)"

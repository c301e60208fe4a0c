"""Real signals: none loses an edit or leaves a what-if behind, and none is swallowed."""

import gc
import random
import signal
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import FunctionType

import pytest

from retroactivity import FullyRetroactive, ReentrantEdit, call, fold, track, wrap
from retroactivity.runtime import signals
from retroactivity.runtime.signals import is_interrupt
from retroactivity.timeline.transactions import Transaction
from tests.support.words import Mirror, Strings, Word

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGALRM")


class Timeout(ValueError):
    pass


@pytest.fixture
def on_alarm():
    previous = signal.getsignal(signal.SIGALRM)
    yield partial(signal.signal, signal.SIGALRM)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, previous)


def raising(error):
    def handler(number, frame):
        raise error

    return handler


def from_another_thread(function):
    results = []
    thread = threading.Thread(target=lambda: results.append(function()), daemon=True)
    thread.start()
    thread.join(10)
    return results


@pytest.mark.parametrize("error", [KeyboardInterrupt, Timeout])
def test_a_signal_at_any_moment_with_its_traceback_kept(on_alarm, error):
    def churn():
        for _ in range(100_000):
            with word.what_if():
                word.insert("x", 0)
                word.read()
            with word.transaction():
                word.extend([("(", 1), (")", 1)])

    on_alarm(raising(error))
    thresholds = gc.get_threshold()
    gc.collect()
    gc.disable()  # Python drops an exception that strikes in some other test's finalizer
    try:
        for trial in range(600):
            word = Word("a")
            try:
                signal.setitimer(signal.ITIMER_REAL, random.Random(trial).uniform(1e-5, 5e-4))
                churn()
            except error as caught:
                kept = caught
            word.insert("z", 2)
            del kept
            assert word.read().replace("()", "") == "az"
    finally:
        gc.enable()
    assert from_another_thread(word.read) == [word.read()]
    assert gc.get_threshold() == thresholds


@pytest.mark.parametrize("context", [Word.what_if, Word.transaction])
def test_an_exit_that_never_ran_frees_other_threads(context, monkeypatch):
    word = Word("a")
    monkeypatch.setattr(Transaction, "leave", lambda *_: raising(KeyboardInterrupt)(0, None))
    with pytest.raises(KeyboardInterrupt) as kept, context(word):
        word.insert("x", 0)
    assert from_another_thread(word.read) == ["a"]
    assert kept.tb is not None


def test_only_its_own_exit_ends_a_transaction_that_was_entered_by_hand():
    word = Word("a")
    context = word.what_if()
    assert hasattr(context, "__exit__")
    context.__enter__()
    word.insert("x", 1)
    with ExitStack() as stack:
        stack.enter_context(word.what_if())
        word.insert("y", 2)
        word.transaction().__enter__  # noqa: B018
        gc.collect()
        assert word.read() == "axy"
    with pytest.raises(ReentrantEdit, match="only once"):
        context.__enter__()
    assert word.read() == "ax"
    context.__exit__(None, None, None)
    assert word.read() == "a"


def test_a_transaction_decorates_a_function():
    word = Word()

    @word.transaction()
    def add(letter):
        word.insert("-", 0)
        word.insert(letter, 0)

    for letter in "a", None, "b":
        with suppress(TypeError):
            add(letter)
    assert word.read() == "-a-b"


class Handlers:
    def method(self, number, frame):
        raise Timeout

    def tidy(self, number, frame):
        del number, frame
        raise Timeout


def one_shot(*_):
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    raise Timeout


@pytest.mark.parametrize(
    "handler", [Handlers().method, Handlers().tidy, one_shot, partial(Handlers.method, None)]
)
def test_a_handlers_exception_is_told_from_any_other(on_alarm, handler):
    on_alarm(handler)
    with pytest.raises(Timeout) as caught:
        signal.raise_signal(signal.SIGALRM)
    assert is_interrupt(caught.value)
    with pytest.raises(Timeout) as caught:
        Handlers().method(1, None)
    assert not is_interrupt(caught.value)


def alarm(*_):
    signal.raise_signal(signal.SIGALRM)


class Alarming:
    insert = remove = present = __lt__ = __deepcopy__ = alarm


def after_a_query(use):
    def scenario(patch):
        word = Word("ab")
        word.read()
        for kind, method in (Mirror, "inserted"), (Mirror, "view"), (Strings, "admit"):
            if method == use:
                patch.setattr(kind, method, alarm)
        word.insert("c", 0)
        word.read()

    return scenario


def filled(timeline, update):
    timeline.insert(update, 0)
    return timeline


@pytest.mark.parametrize(
    "scenario",
    [
        *map(after_a_query, ["inserted", "view", "admit"]),
        lambda _: filled(wrap(list), alarm).first(bool),
        lambda _: filled(wrap(list, copy=alarm), call(list.append, 1)).snapshot(),
        lambda _: filled(fold(0, skip=(Exception,)), alarm).snapshot(),
        lambda _: filled(FullyRetroactive(Alarming), 1).query(id),
        lambda _: Word().insert("a", at=Alarming()),
    ],
)
def test_a_handlers_exception_reaches_the_caller_as_it_is(on_alarm, scenario, monkeypatch):
    on_alarm(raising(Timeout))
    with pytest.raises(Timeout):
        scenario(monkeypatch)


each_skipping = pytest.mark.parametrize(
    "create", [partial(wrap, dict), partial(track, dict), track, partial(fold, {})]
)


@contextmanager
def entry_removed_on_exit(state):
    try:
        yield
    finally:
        del state["open"]


def untidy(state, work):
    try:
        work()
        state["open"] = state["done"] = 1
    finally:
        del state["open"]
    return state


def untidy_twice(state, work):
    with entry_removed_on_exit(state):
        untidy(state, work)["open"] = 1
    return state


@each_skipping
@pytest.mark.parametrize("skip", [(), (KeyError,)])
@pytest.mark.parametrize("update", [untidy, untidy_twice])
@pytest.mark.parametrize("error", [KeyboardInterrupt, Timeout])
def test_failing_clean_up_code_does_not_hide_a_signal(on_alarm, create, skip, update, error):
    timeline = create(skip=skip)
    timeline.insert(call(update, alarm), at=1)
    on_alarm(raising(error))
    with pytest.raises(error):
        timeline.snapshot()
    on_alarm(signal.SIG_IGN)
    assert timeline.snapshot() == {"done": 1}


@each_skipping
def test_nor_does_it_where_the_same_error_has_been_skipped_before(on_alarm, create):
    def always_untidy(state, work):
        try:
            work()
        finally:
            del state["open"]

    timeline = create(skip=(KeyError,))
    timeline.extend([(call(always_untidy, int), 1), (call(always_untidy, alarm), 2)])
    on_alarm(raising(Timeout))
    with pytest.raises(Timeout):
        timeline.snapshot()


def look_up(state):
    return state["absent"]


def look_up_in_new_code(state):
    """mypyc may make a new code object for each traceback."""
    return FunctionType(look_up.__code__.replace(), {})(state)


@each_skipping
@pytest.mark.parametrize("update", [look_up, look_up_in_new_code])
def test_the_frames_of_a_skipped_error_are_examined_once(create, update, monkeypatch):
    examined = []
    monkeypatch.setattr(signals, "_interrupt_behind", examined.append)
    timeline = create(skip=(KeyError,))
    timeline.extend((update, time) for time in range(100))
    assert timeline.snapshot() == {}
    assert 0 < len(examined) < 10


@each_skipping
def test_an_interrupt_that_the_caller_is_handling_is_not_raised_again(create):
    timeline = create(skip=(KeyError,))
    timeline.insert(lambda state: state["absent"], at=1)
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        try:
            state = timeline.snapshot()
        except KeyboardInterrupt:  # which would end the whole run of the tests
            state = None
    assert state == {}


@pytest.mark.parametrize("enabled", [False, True])
def test_a_load_leaves_the_collector_as_it_was(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        Word("abc").read()
        with pytest.raises(ZeroDivisionError):
            Word().extend(("a", 1 / n) for n in (1, 0))
        assert gc.isenabled() == enabled
    finally:
        gc.enable()

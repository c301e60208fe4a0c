"""The priority queues against a replay: answers and refusals."""

import copy
import math
import pickle
import random
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from decimal import Decimal
from fractions import Fraction
from functools import partial
from operator import itemgetter
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from retroactivity import Event, InvalidArgument, InvalidTime, UnknownEvent, after, before
from retroactivity.testing import check
from retroactivity_plugins.priority_queue import (
    PartiallyRetroactivePriorityQueue,
    Pop,
    Push,
    RetroactivePriorityQueue,
    retroactivity_structures,
)
from retroactivity_plugins.priority_queue.bridges import BridgeQueue
from retroactivity_plugins.priority_queue.hierarchy import SEARCH_COST
from retroactivity_plugins.priority_queue.multiset import Multiset
from retroactivity_plugins.priority_queue.scenario import SCENARIO, HeapReplay
from tests.plugins.priorities import Priority, TinyLeaves

TIMELINES = {
    "auto": RetroactivePriorityQueue,
    "sqrt": partial(RetroactivePriorityQueue, engine="sqrt"),
    "tiny leaves": TinyLeaves,
}
QUEUES = {**TIMELINES, "partial": PartiallyRetroactivePriorityQueue}


def each(makers):
    return pytest.mark.parametrize("make", makers.values(), ids=makers)


@dataclass(eq=False)
class Job:
    """An item that cannot be compared, and equals only itself."""

    priority: int


def priority(job):
    return Priority(job.priority)


def replay(events, at=math.inf):
    """Return the jobs waiting at `at`, and what each pop up to then took."""
    waiting, taken = [], {}
    for event in sorted(event for event in events if event.time <= at):
        if isinstance(event.update, Push):
            waiting.append(event.update.item)
            waiting.sort(key=lambda job: job.priority)
        else:
            taken[event] = waiting.pop(0) if waiting else None
    return waiting, taken


def test_the_plugin_conforms():
    [spec] = retroactivity_structures()
    assert "pickle" in check(spec, histories=6, steps=50)


@each(TIMELINES)
@pytest.mark.parametrize(("pushes", "keys"), [(0.3, 1000), (0.5, 2), (0.7, 1000)])
def test_conformance_with_other_mixes(make, pushes, keys):
    def update(rng):
        return Push((rng.randrange(keys), rng.random())) if rng.random() < pushes else Pop()

    key = itemgetter(0)
    scenario = replace(SCENARIO, update=update, model=partial(HeapReplay, key=key), variants=({},))
    assert "replace" in check(partial(make, key), scenario, histories=6, steps=40)


def test_the_partial_queue_conforms():
    scenario = replace(SCENARIO, variants=({},))
    passed = check(PartiallyRetroactivePriorityQueue, scenario, histories=6, steps=40)
    assert "structure.remove" in passed


def test_copies_and_savepoints_of_the_bridge_queue_are_apart():
    def model(updates):
        items = HeapReplay(updates).items()
        return SimpleNamespace(waiting=lambda: [Event(0, Push(item), 0) for item in items])

    def ask(rng):
        return lambda state: repr([push.update.item for push in state.waiting()])

    scenario = replace(SCENARIO, ask=ask, model=model, variants=({},))
    passed = check(BridgeQueue, scenario, histories=6, steps=40)
    assert {"structure.rollback", "structure.copy"} <= set(passed)


times = st.integers(0, 7)
updates = st.just(Pop()) | st.builds(Push, st.builds(Job, st.integers(0, 3)))


class QueueMachine(RuleBasedStateMachine):
    """Checks the very objects that come out, `popped` included, with many ties of both kinds."""

    @initialize(make=st.sampled_from(list(TIMELINES.values())))
    def start(self, make):
        self.queue = make(key=priority)

    @rule(pairs=st.lists(st.tuples(updates, times), min_size=1, max_size=4))
    def insert(self, pairs):
        for update, at in pairs:
            self.queue.insert(update, at)

    @precondition(lambda self: len(self.queue))
    @rule(data=st.data())
    def remove(self, data):
        self.queue.remove(data.draw(st.sampled_from(self.queue.events())))

    @precondition(lambda self: len(self.queue))
    @rule(data=st.data(), update=updates, at=times)
    def correct(self, data, update, at):
        self.queue.replace(data.draw(st.sampled_from(self.queue.events())), update=update, at=at)

    @rule(at=times)
    def ask(self, at):
        waiting, taken = replay(self.queue.events(), at)
        assert self.queue.items(at) == waiting
        assert self.queue.size(at) == len(waiting)
        assert not waiting or self.queue.min(at) is waiting[0]
        assert {event: self.queue.popped(event) for event in taken} == taken

    @invariant()
    def engine_never_fails(self):
        assert self.queue.stats.engine_failures == 0


TestQueueMachine = QueueMachine.TestCase


@each(TIMELINES)
@pytest.mark.parametrize("keys", [3, 10**6])
def test_a_long_history_with_a_short_queue(make, keys):
    rng, queue = random.Random(keys), make(key=priority)

    def update():
        return Push(Job(rng.randrange(keys))) if rng.random() < 0.4 else Pop()

    events = queue.extend((update(), rng.randrange(500)) for _ in range(2000))
    searched = 0
    for _ in range(40):
        events.append(queue.insert(update(), rng.randrange(500)))
        queue.remove(events.pop(rng.randrange(len(events))))
        at = rng.randrange(100, 500)
        waiting, taken = replay(events, at)
        assert queue.items(at) == waiting
        pop = rng.choice(list(taken))
        assert queue.popped(pop) is taken[pop]
        searched += 1 < len(waiting) < len(queue.events(stop=at)) / SEARCH_COST
    assert searched, "`items` never had to search for more than the minimum"
    assert queue.stats.engine_failures == 0


def test_multiset_against_a_sorted_list():
    rng, keys, model = random.Random(0), Multiset([], 2), []
    for step in range(1500):
        if model and rng.random() < (0.3 if step < 600 else 0.7):
            keys.remove(model.pop(rng.randrange(len(model))))
        else:
            key = rng.randrange(40)
            keys.add(key)
            model = sorted([*model, key])
        probe = rng.randrange(41)
        assert keys.to_list() == model
        assert keys.count_below(probe) == sum(key < probe for key in model)
        assert keys.count_up_to(probe) == sum(key <= probe for key in model)
        assert keys.at(probe) == (model[probe] if probe < len(model) else None)


@each(QUEUES)
def test_an_empty_pop_becomes_real_and_empty_again(make):
    queue = make()
    queue.pop(at=5)
    late = queue.push("b", at=9)
    assert queue.items() == ["b"]
    early = queue.push("z", at=1)
    assert queue.items() == ["b"]
    queue.remove(early)
    queue.remove(late)
    assert queue.size() == 0
    with pytest.raises(IndexError, match="empty"):
        queue.min()


@each(QUEUES)
def test_items_come_back_exactly(make):
    items = [0, Fraction(1, 3), 1.0, True, Decimal(1), 1, 2**80, 2**80 + 1, math.inf]
    queue = make()
    for at, item in reversed(list(enumerate(items))):
        queue.push(item, at)
    assert repr(queue.items()) == repr(items)


@each(QUEUES)
def test_none_can_be_an_item_under_a_key(make):
    queue = make(key=str)
    queue.push(None, at=1)
    assert (queue.min(), queue.items()) == (None, [None])


@each(TIMELINES)
def test_popped_tells_its_cases_apart(make):
    queue = make()
    idle, push, served, spent = queue.pop(1), queue.push(7, 1), queue.pop(1), queue.pop(1)
    assert [queue.popped(pop) for pop in (idle, served, spent)] == [None, 7, None]
    assert (queue.popped(idle, "idle"), queue.popped(served, "idle")) == ("idle", 7)
    with pytest.raises(InvalidArgument, match="event of a pop"):
        queue.popped(push)
    queue.remove(spent)
    for stranger in spent, make().pop("another clock"), 2, None:
        with pytest.raises(UnknownEvent):
            queue.popped(stranger)
    assert queue.stats.engine_failures == 0


@each(QUEUES)
@pytest.mark.parametrize(
    ("item", "at", "error", "cause"),
    [
        ({"key": math.nan}, 2, InvalidArgument, "total order"),
        ({"key": (1, math.nan)}, 2, InvalidArgument, "total order"),
        ({"key": None}, 2, InvalidArgument, "total order"),
        ({"key": "text"}, 9, InvalidArgument, "cannot be compared"),
        ({"key": (1, "text")}, 9, InvalidArgument, "cannot be compared"),
        ({}, 2, InvalidArgument, "key function fails on {}: KeyError"),
        ({"key": (0, "text")}, math.nan, InvalidTime, "total order"),
        ({"key": (0, "text")}, None, InvalidTime, "total order"),
        ({"key": (0, "text")}, "noon", InvalidTime, "cannot be compared"),
    ],
)
def test_a_refused_push_changes_nothing(make, item, at, error, cause):
    queue = make(key=itemgetter("key"))
    queue.push({"key": (1, 1)}, at=1)
    queue.pop(at=3)
    assert queue.items() == []
    with pytest.raises(error, match=cause):
        queue.push(item, at)
    assert queue.push({"key": (0, 0)}, at=2).id == 2
    assert queue.items() == [{"key": (1, 1)}]


@each(TIMELINES)
def test_every_way_in_is_checked(make):
    queue = make()
    event = queue.push(1, at=1)
    for attempt in (
        lambda: queue.insert(2, at=2),
        lambda: queue.replace(event, update=Push(math.nan)),
        lambda: queue.extend([(Push(2), 2), (Push("text"), 3)]),
    ):
        with pytest.raises(InvalidArgument):
            attempt()
    assert (queue.events(), queue.items()) == ([event], [1])


@each(QUEUES)
def test_removed_keys_are_forgotten(make):
    queue = make()
    events = [queue.push((number, "text"), number) for number in range(40)]
    for number, event in enumerate(events):
        assert queue.size() == 40
        queue.remove(event)
        queue.push((number, 0), number)
    assert queue.items() == [(number, 0) for number in range(40)]
    assert not hasattr(queue, "stats") or queue.stats.engine_failures == 0


def test_bad_options():
    for make in QUEUES.values():
        with pytest.raises(InvalidArgument, match="key must be"):
            make(key="priority")
    with pytest.raises(InvalidArgument, match="engine must be"):
        RetroactivePriorityQueue(engine="fast")


def test_the_partial_queue_knows_its_events():
    queue = PartiallyRetroactivePriorityQueue()
    event = Event(1, Push("a"), 7)
    queue.insert(event)
    for bad in event, Push("b"), Event(1, "b", 8), Event(1, Pop(), "id"):
        with pytest.raises(InvalidArgument):
            queue.insert(bad)
    for stranger in Event(1, Push("a"), 7), None:
        with pytest.raises(UnknownEvent):
            queue.remove(stranger)
    assert queue.items() == ["a"]
    assert queue.pop(at=1).id == 8
    assert queue.items() == []


@each(QUEUES)
@pytest.mark.parametrize("clone", [copy.copy, lambda queue: pickle.loads(pickle.dumps(queue))])
def test_a_copy_keeps_the_key_and_goes_its_own_way(make, clone):
    queue = make(key=len)
    for at, word in enumerate(["pear", "fig", "banana"]):
        queue.push(word, at)
    twin = clone(queue)
    twin.pop(at=1)
    assert (queue.min(), twin.items()) == ("fig", ["pear", "banana"])


@pytest.mark.parametrize("engine", ["auto", "sqrt"])
def test_the_heapq_idiom_of_priority_counter_and_job(engine):
    queue = RetroactivePriorityQueue(engine=engine)
    entries = [(number % 3, number, {"job": number}) for number in range(30)]
    events = [queue.push(entry, at=-entry[1]) for entry in entries]
    with pytest.raises(InvalidArgument, match="cannot be compared"):
        queue.push((1, 4, {"job": "another"}), at=0)
    assert queue.popped(queue.pop(at=1)) is entries[0]
    queue.remove(events[3])
    assert queue.items() == sorted(entries)[2:]
    assert queue.stats.engine_failures == 0


@each(QUEUES)
def test_aware_times_go_by_instant(make):
    queue, berlin = make(), ZoneInfo("Europe/Berlin")
    first, second = (datetime(2026, 10, 25, *hm, tzinfo=timezone.utc) for hm in [(0, 45), (1, 15)])
    queue.pop(at=second.astimezone(berlin))  # 02:15 in the hour that repeats
    queue.push("job", at=first.astimezone(berlin))  # 02:45
    assert queue.size() == pickle.loads(pickle.dumps(queue)).size() == 0


@each(QUEUES)
def test_a_removed_time_is_never_compared(make):
    queue = make()
    events = [queue.push(number, at=(number, 0)) for number in range(40)]
    for number, event in enumerate(events):
        assert queue.min() == 0
        queue.remove(event)
        queue.push(number, at=(number, "text"))
    assert queue.items() == list(range(40))
    assert not hasattr(queue, "stats") or queue.stats.engine_failures == 0


@each(TIMELINES)
@pytest.mark.parametrize("key", [None, float])
def test_places_decide_among_equal_keys(make, key):
    queue = make(key=key)
    push, pop = queue.push(1, at=1), queue.pop(at=1)
    assert queue.min(before(pop)) == 1
    queue.push(1.0, at=before(push))
    earlier = queue.pop(at=after(push))
    assert repr([queue.popped(earlier), queue.popped(pop), queue.peek(after(earlier))]) == (
        "[1.0, 1, 1]"
    )
    assert (queue.size(before(1)), repr(queue.items(before(earlier)))) == (0, "[1.0, 1]")


def test_the_partial_queue_refuses_a_place():
    queue = PartiallyRetroactivePriorityQueue()
    event = queue.push(1, at=1)
    for place in before(event), after(1):
        with pytest.raises(InvalidTime, match="needs a timeline"):
            queue.pop(at=place)
    assert queue.items() == [1]

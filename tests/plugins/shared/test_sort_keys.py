"""Users' keys in the priority queues and the sorted map: payloads, ties and changes in place."""

import gc
import math
import pickle
import random
import weakref
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cmp_to_key
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pytest

from retroactivity import InvalidArgument
from retroactivity_plugins import Push, RetroactivePriorityQueue, RetroactiveSortedMap
from tests.plugins.shared.queues import QUEUES, TIMELINES, each, each_engine


def same_objects(found, expected):
    return list(map(id, found)) == list(map(id, expected))


@dataclass(order=True)
class Job:
    priority: Any
    name: Any = field(default=None, compare=False)


@dataclass(order=True)
class Entry:
    priority: int
    counter: int
    job: Any


class Task:
    """It has only `<`, so it equals only itself."""

    def __init__(self, priority):
        self.priority = priority
        self.notes = []

    def __lt__(self, other):
        return self.priority < other.priority


class Slotted:
    __slots__ = ("__levels", "name")

    def __init__(self, priority):
        self.__levels, self.name = [priority], "name"

    @property
    def priority(self):
        return self.__levels[0]

    @priority.setter
    def priority(self, priority):
        self.__levels[0] = priority

    def __lt__(self, other):
        return self.priority < other.priority


class Wrapper:
    def __init__(self, task):
        self.task = task

    def __lt__(self, other):
        return self.task < other.task


def cycle():
    loop = [None]
    loop.append(loop)
    return loop


PAYLOADS = {
    "array": lambda n: np.arange(3) + n,
    "nan": lambda n: float("nan"),
    "decimal nan": lambda n: Decimal("sNaN"),
    "nested": lambda n: (None, [math.nan, {"id": n}], np.zeros((2, 2))),
    "function": lambda n: (lambda: n, "hello"),
    "set": lambda n: frozenset({n}),
    "dict": lambda n: {"id": n, "data": np.ones(2)},
    "cycle": lambda n: cycle(),
}


@each("make", QUEUES)
@each("payload", PAYLOADS)
@each("entry", {"tuple": lambda *parts: parts, "list": lambda *parts: [*parts], "class": Entry})
def test_any_payload_is_carried_until_it_has_to_break_a_tie(make, payload, entry):
    queue = make()
    entries = [entry(number % 2, number, payload(number)) for number in range(6)]
    events = [queue.push(item, at=-at) for at, item in enumerate(entries)]
    with pytest.raises(InvalidArgument, match="cannot be compared with the other keys"):
        queue.push(entry(0, 2, payload(7)), at=0)
    queue.pop(at=1)
    queue.remove(events[4])
    assert same_objects(queue.items(), [entries[index] for index in (2, 1, 3, 5)])


@each("make", TIMELINES)
@each("payload", PAYLOADS)
def test_a_payload_can_be_corrected(make, payload):
    queue, old, new = make(), (1, 0, payload(0)), (1, 0, payload(1))
    event = queue.push(old, at=1)
    assert queue.min() is old
    with queue.what_if():
        queue.replace(event, update=Push(new))
        assert queue.min() is new
    assert (queue.min() is old, queue.stats.engine_failures) == (True, 0)


@each("make", QUEUES)
def test_ties_that_heapq_can_break_are_broken_as_it_does(make):
    level, array = Task(1), np.zeros(3)
    for entries in (
        [(1, {"a": 1}), (1, {"a": 1}), (2, None)],
        [(1, array, "a"), (1, array, "b")],
        [(1, [1, {"x"}]), (1, [2, {"y"}])],
        [(level, 1), (level, 2), (Task(2), 0)],
        [(), (0,), (0, None)],
    ):
        queue = make()
        for at, entry in reversed(list(enumerate(entries))):
            queue.push(entry, at)
        assert same_objects(queue.items(), entries)


@pytest.mark.parametrize(
    "key", [(math.nan, 1), [None], ({1}, 2), np.zeros(2), Job(math.nan), {"a": 1}], ids=repr
)
def test_the_first_part_of_a_key_needs_an_order(key):
    with pytest.raises(InvalidArgument, match="no place in a total order"):
        RetroactivePriorityQueue().push(key, at=1)


class Backwards(NamedTuple):
    parts: list


Backwards.__lt__ = lambda self, other: other.parts < self.parts


class ByRegistry:
    """A copy of it would not compare at all."""

    def __init__(self, ranks, rank):
        self.ranks = ranks
        ranks[self] = rank

    def __lt__(self, other):
        return self.ranks[self] < other.ranks[other]


def test_a_class_keeps_its_own_order():
    ranks = {}
    for items in (
        [Backwards([3]), Backwards([2]), Backwards([1])],
        [ByRegistry(ranks, rank) for rank in range(3)],
    ):
        queue = RetroactivePriorityQueue()
        queue.extend((Push(items[index]), 0) for index in (1, 2, 0))
        assert same_objects(queue.items(), items)


def compare(one, other):
    return one.priority - other.priority


# How to make an object with a priority, the item that holds it, and the queue's key function.
CHANGEABLE = {
    "dataclass": (Job, lambda job: job, None),
    "only less": (Task, lambda job: job, None),
    "slots": (Slotted, lambda job: job, None),
    "in a tuple": (Task, lambda job: (0, job), None),
    "ahead in a tuple": (Task, lambda job: (job, 0), None),
    "wrapped": (Task, Wrapper, None),
    "key function": (Task, lambda job: job, attrgetter("priority")),
    "comparator": (Task, lambda job: job, cmp_to_key(compare)),
}


@each("make", QUEUES)
@each("shape", CHANGEABLE)
def test_a_key_may_change_just_before_or_after_its_push_is_removed(make, shape):
    (new, item_of, key), rng = shape, random.Random(0)
    queue = make(key=key)
    jobs = [new(rng.randrange(5)) for _ in range(90)]
    items = list(map(item_of, jobs))
    events = [queue.push(item, at) for at, item in enumerate(items)]
    queue.pop(at=100)
    assert queue.size() == 89
    for step in range(25):
        index = rng.randrange(90)
        if step % 2:
            jobs[index].priority = rng.randrange(5)
        queue.remove(events[index])
        jobs[index].priority = rng.randrange(5)
        events[index] = queue.push(items[index], index)
    order = sorted(range(90), key=lambda index: jobs[index].priority)
    assert same_objects(queue.items(), [items[index] for index in order[1:]])
    assert not hasattr(queue, "stats") or queue.stats.engine_failures == 0


@each("make", TIMELINES)
def test_an_event_that_comes_back_has_its_key_read_anew(make):
    queue = make()
    events = [queue.push([number], at=number) for number in range(50)]
    assert queue.min() == [0]
    queue.remove(events[30])
    events[30].update.item[0] = -1
    queue.restore(events[30])
    assert queue.min() == [-1]
    events[40].update.item[0] = -2
    queue.replace(events[40])
    assert (queue.min(), queue.min(at=35)) == ([-2], [-1])


@each("make", QUEUES)
@each("shape", {**CHANGEABLE, "in a tuple": (Task, lambda job: job, lambda job: (0, job.priority))})
def test_a_key_that_changes_while_pushed_is_reported(make, shape):
    new, item_of, key = shape
    queue, jobs = make(key=key), [new(priority) for priority in range(5)]
    items = [queue.push(item_of(job), at=1).update.item for job in jobs]
    assert queue.min() is items[0]
    jobs[0].priority = 9
    with pytest.warns(RuntimeWarning, match="changed in place"):
        assert queue.min() is items[1]


@each("make", QUEUES)
@pytest.mark.parametrize("size", [3, 30, 300])
def test_at_any_size_a_changed_key_is_found_once_it_is_in_an_answer(make, size):
    queue, jobs = make(), [Job(number) for number in range(size)]
    for job in jobs:
        queue.push(job, at=1)
    assert queue.min() is jobs[0]
    jobs[0].priority = 500
    with pytest.warns(RuntimeWarning, match="changed in place"):
        assert queue.min() is jobs[1]
    jobs[-1].priority = -1
    assert all(queue.min() is jobs[1] for _ in range(size))
    with pytest.warns(RuntimeWarning, match="changed in place"):
        assert queue.items()[0] is queue.min() is jobs[-1]
    jobs[-1].priority = math.nan
    with pytest.raises(InvalidArgument, match="total order"):
        queue.items()


@pytest.mark.filterwarnings("error")
@each("make", QUEUES)
def test_a_payload_is_free_to_change(make):
    queue, entries = make(), [(0, {"done": False}), (1, []), (2, Task(1))]
    events = [queue.push(entry, at=1) for entry in entries]
    assert queue.min() is entries[0]
    entries[0][1]["done"], entries[2][1].priority = True, 7
    entries[1][1].append("note")
    assert same_objects(queue.items(), entries)
    queue.remove(events[0])
    assert queue.min() is entries[1]


@each("make", QUEUES)
@each("shape", CHANGEABLE)
def test_a_removed_item_is_let_go(make, shape):
    _, item_of, key = shape
    queue, job = make(key=key), Task(1)
    for at in range(5):
        queue.push(item_of(Task(at + 2)), at)
    event, gone = queue.push(item_of(job), at=2), weakref.ref(job)
    assert queue.size() == 6
    queue.remove(event)
    for _ in range(8):  # the square-root engine remembers its latest edits
        queue.remove(queue.pop(at=9))
        assert queue.size() == 5
    del event, job
    if gone() is not None:
        gc.collect()
    assert gone() is None


@each_engine
def test_keys_of_a_map_may_change_once_removed(engine):
    rng, timeline = random.Random(0), RetroactiveSortedMap(engine=engine)
    events = [timeline.set([rng.randrange(9)], at, at) for at in range(90)]
    for at in rng.choices(range(90), k=40):
        key = events[at].update.key
        timeline.remove(events[at])
        key[0] = rng.randrange(9)
        events[at] = timeline.set(key, at, at)
        now = rng.randrange(90)
        model = {event.update.key[0]: event.update.value for event in events[: now + 1]}
        assert timeline.items(now) == [([key], value) for key, value in sorted(model.items())]
    assert timeline.stats.engine_failures == 0


@each_engine
def test_a_map_reports_a_changed_key_and_a_frozen_one_keeps_it_as_it_was(engine):
    timeline, key = RetroactiveSortedMap(engine=engine), Job(1, "name")
    timeline.set(key, "one", at=1), timeline.set(Job(2), "two", at=2), timeline.delete(Job(2), at=3)
    frozen = timeline.freeze()
    assert timeline.floor(Job(1))[0] is frozen.floor(Job(1))[0] is key
    key.priority = 3
    with pytest.warns(RuntimeWarning, match="changed in place"):
        assert timeline.get(Job(1)) is None
    assert timeline.get(Job(3)) == "one"
    frozen.floor(Job(1))[0].priority = 9
    for view in frozen, pickle.loads(pickle.dumps(frozen)):
        assert view.items(2) == [(Job(1), "one"), (Job(2), "two")]
        assert (view.get(Job(1)), view.ceiling(Job(2))) == ("one", None)


@each_engine
def test_keys_of_a_map_may_have_payloads(engine):
    timeline = RetroactiveSortedMap(engine=engine)
    timeline.set((1, "plain"), 1, at=1)
    assert timeline.get((1, "plain")) == 1
    timeline.set((2, (None, math.nan)), 2, at=1)
    for view in timeline, timeline.freeze():
        assert (view.floor((3,))[1], view.get((2, (None, math.nan)))) == (2, 2)
        with pytest.raises(InvalidArgument, match="cannot be compared"):
            view.get((2, (None, 0.5)))

"""The work of the priority queues, counted in comparisons."""

import math
import random

import pytest

from retroactivity import Counters, Event, Log
from retroactivity_plugins.priority_queue import Pop, Push
from retroactivity_plugins.priority_queue.bridges import BridgeQueue
from retroactivity_plugins.priority_queue.hierarchy import HierarchyEngine
from tests.plugins.priorities import Priority, TinyLeaves

ORDERS = {
    "random": lambda rng, number: rng.random(),
    "in order": lambda rng, number: number,
    "ever earlier": lambda rng, number: -number,
    "one time": lambda rng, number: 0,
}


def counted_update(rng):
    return Push(Priority(rng.random())) if rng.random() < 0.7 else Pop()


@pytest.mark.parametrize("order", ORDERS)
def test_work_is_polylogarithmic(order):
    rng, queue, size = random.Random(0), TinyLeaves(), 2048
    assert queue.size() == 0  # makes the engine, which must then keep itself balanced
    events = [queue.insert(counted_update(rng), ORDERS[order](rng, i)) for i in range(size)]
    assert queue.stats.updates_applied / size < 1.5 * math.log2(size) ** 2
    Priority.comparisons = 0
    for event in rng.sample(events, 50):
        queue.query(lambda view: view.size() and view.min(), event.time)
    assert Priority.comparisons / 50 < math.log2(size) ** 3
    assert queue.stats.engine_failures == 0


def test_a_long_log_is_built_in_bulk():
    rng, size = random.Random(0), 8192
    log = Log(Event(id, counted_update(rng), id) for id in range(size))
    Priority.comparisons = 0
    HierarchyEngine(log, Counters())
    assert Priority.comparisons < 2 * size * math.log2(size)


@pytest.mark.parametrize("order", ORDERS)
def test_every_edit_of_the_partial_queue_is_logarithmic(order):
    rng, queue, size = random.Random(0), BridgeQueue(), 1024
    # The times count their comparisons too.
    events = [Event(Priority(ORDERS[order](rng, i)), counted_update(rng), i) for i in range(size)]
    worst = 0
    for edit, batch in (queue.insert, events), (queue.remove, rng.sample(events, size)):
        for event in batch:
            Priority.comparisons = 0
            edit(event)
            worst = max(worst, Priority.comparisons)
    assert worst < 12 * math.log2(size)
    assert queue.size() == 0

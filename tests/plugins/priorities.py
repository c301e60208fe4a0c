"""Queues and items that the tests of the priority queues share."""

from functools import partial

from retroactivity_plugins._shared.keys.engine import KeyedEngine
from retroactivity_plugins.priority_queue import RetroactivePriorityQueue
from retroactivity_plugins.priority_queue.hierarchy import HierarchyEngine
from retroactivity_plugins.priority_queue.updates import key_rule
from retroactivity_plugins.priority_queue.view import QueueView


class TinyLeaves(RetroactivePriorityQueue):
    """The default engine with leaves so short that a few dozen events make a deep tree."""

    def make_engine(self, log, counters):
        make = partial(HierarchyEngine, counters=counters, capacity=2)
        return KeyedEngine(log, key_rule(self._key), make, QueueView)


class Priority:
    """A key with nothing but `<`, which counts its uses."""

    comparisons = 0

    def __init__(self, value):
        self.value = value

    def __lt__(self, other):
        Priority.comparisons += 1
        return self.value < other.value

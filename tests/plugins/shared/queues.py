"""The queues and engines that every test of keys runs on."""

from functools import partial

import pytest

from retroactivity_plugins import PartiallyRetroactivePriorityQueue, RetroactivePriorityQueue

TIMELINES = {
    "auto": RetroactivePriorityQueue,
    "sqrt": partial(RetroactivePriorityQueue, engine="sqrt"),
}
QUEUES = {**TIMELINES, "partial": PartiallyRetroactivePriorityQueue}
each_engine = pytest.mark.parametrize("engine", ["auto", "sqrt"])


def each(name, cases):
    return pytest.mark.parametrize(name, cases.values(), ids=cases)

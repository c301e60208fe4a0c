"""A signal that strikes while two keys are compared is not taken for a fault of the keys."""

import signal
from functools import partial

import pytest

from retroactivity_plugins import RetroactiveSortedMap
from tests.plugins.shared.queues import QUEUES, each, each_engine


class Alarm(TypeError):
    """What a signal handler raises, of the very type that a failed comparison has."""


class Trap:
    """Its comparison number `fuse` is interrupted by a signal."""

    fuse = -1

    def __init__(self, number):
        self.number = number

    def __lt__(self, other):
        Trap.fuse -= 1
        if Trap.fuse == 0:
            signal.raise_signal(signal.SIGINT)
        return self.number < other.number


@pytest.fixture
def alarm():
    def handler(number, frame):
        raise Alarm

    previous = signal.signal(signal.SIGINT, handler)
    yield
    signal.signal(signal.SIGINT, previous)
    Trap.fuse = -1


def interrupted(action, fuse):
    """Return whether the signal came during `action`, which must then have raised its error."""
    Trap.fuse = fuse
    try:
        action()
    except Alarm:
        return True
    finally:
        came, Trap.fuse = Trap.fuse <= 0, -1
    assert not came
    return False


@pytest.mark.usefixtures("alarm")
@each("make", QUEUES)
@pytest.mark.parametrize("key", [None, lambda item: Trap(item.number < item.number or item.number)])
def test_an_interrupt_passes_through_a_queue_unchanged(make, key):
    for fuse in range(1, 1000):
        queue = make(key=key)
        queue.push(Trap(1), Trap(1)), queue.push(Trap(3), Trap(3)), queue.min()
        if not interrupted(lambda q=queue: (q.push(Trap(2), Trap(2)), q.min()), fuse):
            break
        assert [item.number for item in queue.items()] in ([1, 3], [1, 2, 3])
    assert 10 < fuse < 999


@pytest.mark.usefixtures("alarm")
@each_engine
def test_an_interrupt_passes_through_a_map_unchanged(engine):
    timeline = RetroactiveSortedMap(engine=engine)
    timeline.set(Trap(1), "one", Trap(1))
    for view in timeline, timeline.freeze():
        for at in Trap(0), Trap(1):
            fuse = 1
            while interrupted(partial(view.floor, Trap(2), at), fuse):
                fuse += 1
            assert fuse > 3

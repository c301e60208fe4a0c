"""A key's copy has what its comparison reads, whatever the size, and leaves payloads alone."""

import pickle

import pytest

from retroactivity import InvalidArgument
from retroactivity_plugins import RetroactivePriorityQueue, RetroactiveSortedMap

pytestmark = pytest.mark.filterwarnings("error")


class Job:
    def __init__(self, levels, read, payload=None):
        self.levels, self.read, self.payload = levels, read, payload

    def __lt__(self, other):
        return self.read(self.levels) < self.read(other.levels)


def last(levels):
    return levels[len(levels) - 1]


def last_but_one(levels):
    return levels[len(levels) - 2]


def nested(depth, levels):
    return levels if not depth else (0, nested(depth - 1, levels))


SHAPES = {
    "tie-breaker": lambda levels: (0, levels),
    "deep tie-breaker": lambda levels: nested(12, levels),
    "whole attribute": lambda levels: Job(levels, list),
    "entry of an attribute": lambda levels: Job(levels, lambda levels: levels[-1]),
    "deep attribute": lambda levels: Job([{"a": [levels]}], lambda top: last(last(top)["a"][0])),
    "dict": lambda levels: Job({"a": levels}, lambda table: table.get("a")[-1]),
}


@pytest.mark.parametrize("size", [1, 40, 1100])
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_change_is_noticed_at_any_size(shape, size):
    lists = [[0] * size + [number] for number in range(5)]
    queue, items = RetroactivePriorityQueue(), list(map(shape, lists))
    events = [queue.push(item, at=1) for item in items]
    assert queue.min() is items[0]
    lists[3][-1] = -1
    queue.replace(events[3])
    assert queue.min() is items[3]
    lists[3][-1] = 9
    if isinstance(items[0], Job):
        with pytest.warns(RuntimeWarning, match="changed in place"):
            queue.min()
    assert (queue.min() is items[0], queue.stats.engine_failures) == (True, 0)


class Untouchable(list):
    """Stands for a large container: only single entries may be read."""

    def __iter__(self):
        pytest.fail("it was read in full")

    def __copy__(self):
        pytest.fail("it was copied")


@pytest.mark.parametrize(
    "shape",
    [
        lambda number, large: (number, large),
        lambda number, large: (0, large, number),
        lambda number, large: [number, 0, {"data": large}],
        lambda number, large: Job([number], list, large),
        lambda number, large: Job(large, lambda ranks: ranks[1]),
    ],
)
def test_a_payload_or_a_shared_table_is_never_copied(shape):
    queue, large = RetroactivePriorityQueue(), Untouchable(range(9))
    items = [shape(number, large) for number in range(20)]
    for item in items:
        queue.push(item, at=1)
    queue.pop(at=2)
    assert queue.min() is items[1]


def test_an_attribute_that_is_tested_for_equality_is_copied_whole():
    class Ranked(Job):
        def __lt__(self, other):
            if self.levels == other.levels:
                return self.payload < other.payload
            return self.levels[0] < other.levels[0]

    queue = RetroactivePriorityQueue()
    for rank in 2, 0, 1:
        queue.push(Ranked([5], None, rank), at=1)
    assert [item.payload for item in queue.items()] == [0, 1, 2]


def test_an_attribute_may_hold_itself_and_a_payload_may_be_nested_to_any_depth():
    queue, path = RetroactivePriorityQueue(), None
    for step in range(50_000):
        path = [step, path]
    jobs = [Job([number, path], last_but_one) for number in range(2)] + [Job([2], last_but_one)]
    jobs[2].levels.append(jobs[2].levels)
    for job in reversed(jobs):
        queue.push((job, path), at=1)
    assert [job for job, _ in queue.items()] == jobs


def test_a_key_that_is_its_own_first_part_is_refused():
    key = []
    key.append(key)
    with pytest.raises(InvalidArgument, match="total order"):
        RetroactivePriorityQueue().push(key, at=1)


@pytest.mark.parametrize("size", [1, 1100])
def test_a_frozen_map_keeps_a_part_that_has_broken_no_tie_yet(size):
    timeline, key = RetroactiveSortedMap(), (1, [0] * size)
    timeline.set(key, "one", at=1)
    frozen = timeline.freeze()
    key[1][-1] = 5
    for view in frozen, pickle.loads(pickle.dumps(frozen)):
        assert (view.get((1, [0] * size)), view.get(key)) == ("one", None)
        assert view.items() == [((1, [0] * size), "one")]

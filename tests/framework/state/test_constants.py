"""A constant of a class that updates change is an opening value, unless the program names it."""

import copy
import gc
from functools import cached_property, partial
from types import SimpleNamespace

import numpy as np
import pytest

from retroactivity import CopyWarning, ReplayError, call, fold, track, wrap
from retroactivity.replay import snapshots

pytestmark = pytest.mark.filterwarnings("error")

each_timeline = pytest.mark.parametrize(
    "create",
    [wrap, partial(wrap, copy=None), track, lambda make: fold(make()), lambda make: track(make())],
    ids=["wrap", "replay", "track", "fold", "mapping"],
)


@pytest.fixture(autouse=True)
def copies_are_free(monkeypatch):
    monkeypatch.setattr(snapshots, "perf_counter", float)


@pytest.fixture(params=["default", "DEFAULT"])
def settings(request):
    kind = type("Settings", (), {})
    setattr(kind, request.param, constant := kind())
    vars(constant).update(volume=0, log=[], levels=np.zeros(1))
    return constant


def read(settings):
    return settings.volume + len(settings.log) + int(settings.levels[0])


def total(state):
    return read(state["settings"])


def louder(state):
    state["settings"].volume += 1
    return state


def noted(state):
    state["settings"].log.append("note")
    return state


def mixed(state):
    state["settings"].levels += 1
    return state


def store(state, value, key="settings"):
    state[key] = value
    return state


def check_counts(timeline, update, settings):
    timeline.extend((update, time) for time in range(30))
    assert [timeline.query(total, at) for at in (29, 9, 19)] == [30, 10, 20]
    timeline.insert(update, at=4.5)
    assert [total(timeline.snapshot(at)) for at in (29, 3)] == [31, 4]
    timeline.compact(before=10)
    assert [copy.copy(timeline).query(total, at) for at in (29, 10)] == [31, 12]
    assert (read(settings), timeline.stats.engine_failures) == (0, 0)


@each_timeline
@pytest.mark.parametrize("update", [louder, noted, mixed])
@pytest.mark.parametrize("by_call", [False, True])
def test_updates_change_a_copy(create, update, by_call, settings):
    timeline = create(dict if by_call else lambda: {"settings": settings})
    if by_call:
        timeline.insert(call(store, settings), at=-1)
        assert timeline.query(lambda state: state["settings"] is settings)
    if getattr(create, "keywords", None):
        timeline.compact = lambda before: None  # which needs a copy
    check_counts(timeline, update, settings)
    timeline.extend((call(store, settings), time) for time in (40, 41))
    assert timeline.query(total) == 0


@each_timeline
def test_an_update_may_change_its_argument(create, settings):
    def use(state, given):
        given.volume += 1
        return store(state, state.get("sum", 0) + given.volume, "sum")

    timeline = create(dict)
    timeline.extend((call(use, settings), time) for time in range(5))
    assert (timeline.snapshot(), settings.volume) == ({"sum": 5}, 0)


@pytest.mark.parametrize("pack", [lambda it: it, lambda it: (it,), lambda it: [it]])
def test_a_mapping_copies_the_constant_that_an_update_stores(pack, settings):
    def inside(state):
        value = state["settings"]
        return value[0] if isinstance(value, tuple | list) else value

    timeline = track()
    timeline.insert(lambda state: state.update(settings=pack(settings)), at=-1)
    timeline.extend((lambda state: inside(state).log.append(1), time) for time in range(9))
    with pytest.warns(CopyWarning, match="keeps a copy"):
        assert [timeline.query(lambda state: read(inside(state)), at) for at in (8, 3)] == [9, 4]
    assert read(settings) == 0


def test_a_mapping_refuses_one_changed_constant_under_two_keys(settings):
    timeline = track({"settings": settings, "other": settings})
    timeline.insert(louder, at=1)
    with pytest.raises(Exception, match="under two keys"):
        timeline.snapshot()


def test_a_fold_may_start_from_the_constant_itself(settings):
    timeline = fold(settings)
    timeline.extend((lambda it: louder({"settings": it})["settings"], time) for time in range(30))
    assert [timeline.query(read, at) for at in (29, 9)] + [read(settings)] == [30, 10, 0]


@pytest.mark.parametrize("create", [wrap, track])
def test_a_part_of_the_constant_that_the_state_holds_too_stays_one_object(create, settings):
    timeline = create(lambda: {"settings": settings, "log": settings.log})
    check_counts(timeline, lambda state: state["log"].append(1), settings)


@pytest.mark.parametrize("create", [wrap, track])
def test_an_update_may_give_the_constant_a_part_of_the_state(create, settings):
    timeline = create(lambda: {"settings": settings, "log": []})
    timeline.insert(lambda state: setattr(state["settings"], "log", state["log"]), at=-1)
    check_counts(timeline, lambda state: state["log"].append(1), settings)


@each_timeline
def test_a_failed_update_leaves_the_constant_as_it_was(create, settings):
    timeline = create(lambda: {"settings": settings})
    timeline.insert(louder, at=1)
    broken = timeline.insert(lambda state: louder(state)["absent"], at=2)
    with pytest.raises(ReplayError):
        timeline.snapshot()
    timeline.remove(broken)
    assert (timeline.query(total), read(settings)) == (1, 0)


@each_timeline
def test_the_first_change_may_come_in_a_query_inside_another(create, settings):
    timeline = create(lambda: {"settings": settings})
    timeline.extend((louder, time) for time in range(9))
    assert timeline.query(lambda state: timeline.query(total), at=-1) == 9
    assert [timeline.query(total, at) for at in (8, 3)] + [read(settings)] == [9, 4, 0]


def test_each_call_has_the_constant_as_it_was_when_the_call_was_made(settings):
    timeline = wrap(list)
    for settings.volume in 1, 2:
        timeline.insert(call(list.append, settings), at=1)
    with pytest.warns(CopyWarning, match="has changed"):
        assert [list(map(read, timeline.snapshot())) for _ in "ab"] == [[1, 2]] * 2
    assert settings.volume == 2


def test_an_attribute_of_the_state_with_the_same_name_does_not_count():
    class Settings:
        volume = 0

    class Radio:
        def __init__(self):
            self.settings, self.default = Settings.default, 1

        def louder(self):
            self.settings.volume += self.default == 1

    Settings.default = Settings()
    radio = wrap(Radio)
    radio.extend((Radio.louder, time) for time in range(30))
    assert [radio.query(lambda it: it.settings.volume, at) for at in (29, 9)] == [30, 10]


def tree_that_compares():
    class Node:
        def __init__(self, key=None, below=None):
            self.key, self.below, self.above = key, below, None

    class Tree:
        def __init__(self):
            self.top = Node.nil

        def add(self, key):
            self.top.above = self.top = Node(key, self.top)

        def size(self):
            node, nil, count = self.top, Node.nil, 0
            while node is not nil:
                node, count = node.below, count + 1
            return count

    Node.nil = Node()
    return Tree


def tree_whose_nodes_fetch_it():
    class Node:
        def __init__(self):
            self.below = getattr(Node, "NIL", None) and self.NIL

    class Tree:
        def __init__(self):
            self.end, self.nodes = Node.NIL, []

        def add(self, key):
            self.nodes.append(Node())
            self.end.above = key

        def size(self):
            return sum(node.below is self.end for node in self.nodes)

    Node.NIL = Node()
    return Tree


def tree_with_a_property():
    class Node:
        @property
        def depth(self):
            return 0 if self is self.end else self.level

    class Tree:
        def __init__(self):
            self.nodes = [Node.end]

        def add(self, key):
            self.nodes.append(Node())
            self.nodes[0].level = self.nodes[-1].level = 1

        def size(self):
            return sum(node.depth for node in self.nodes)

    Node.end = Node()
    return Tree


@pytest.mark.parametrize("create", [wrap, track])
@pytest.mark.parametrize(
    "make", [tree_that_compares, tree_whose_nodes_fetch_it, tree_with_a_property]
)
def test_a_leaf_that_the_methods_name_stays_itself(create, make):
    kind = make()
    tree = create(kind)
    tree.extend((call(kind.add, time), time) for time in range(40))
    with pytest.warns(CopyWarning, match="has changed"):
        assert [tree.query(kind.size, at) for at in (39, 9, 29)] == [40, 10, 30]
    assert tree.snapshot(at=19).size() == 20


@each_timeline
def test_a_changed_constant_that_is_a_key_stays_itself(create, settings):
    def count(state, key):
        key.label = "lazy"
        return store(state, state.get(key, 0) + 1, key)

    timeline = create(dict)
    timeline.extend((call(count, settings), time) for time in range(9))
    with pytest.warns(CopyWarning, match="has changed"):
        assert [timeline.snapshot(at) for at in (8, 2)] == [{settings: 9}, {settings: 3}]


@pytest.mark.parametrize("holder", ["update", "query"])
def test_a_table_that_the_collector_has_set_aside_counts_too(holder, settings):
    prices = {settings: 5}

    def price(state):
        return prices.get(state["settings"])

    gc.freeze()
    try:
        timeline = wrap(lambda: {"settings": settings})
        timeline.insert(louder, at=1)
        if holder == "update":
            timeline.insert(lambda state: store(state, price(state), "price"), at=2)
        with pytest.warns(CopyWarning, match="has changed"):
            state = timeline.snapshot()
    finally:
        gc.unfreeze()
    assert state.get("price", price(state)) == 5


@each_timeline
def test_a_frozen_heap_does_not_keep_a_constant_from_being_copied(create, settings):
    gc.freeze()
    try:
        timeline = create(lambda: {"settings": settings})
        timeline.extend((louder, time) for time in range(3))
        assert (timeline.query(total), read(settings)) == (3, 0)
    finally:
        gc.unfreeze()


@each_timeline
@pytest.mark.parametrize("by_call", [False, True])
def test_only_the_timeline_that_changes_a_constant_copies_it(create, by_call, settings):
    update = call(store, settings)  # one object, in all the timelines

    def start():
        timeline = create(dict if by_call else lambda: {"settings": settings})
        timeline.insert(update if by_call else lambda state: state, at=0)
        return timeline

    def holds_it(timeline):
        asked = timeline.query(lambda state: state["settings"] is settings)
        assert asked == (timeline.snapshot()["settings"] is settings)
        return asked

    asked, unasked, changing = start(), start(), start()
    assert holds_it(asked)
    changing.insert(louder, at=1)
    assert (changing.query(total), holds_it(changing)) == (1, False)
    asked.insert(lambda state: state, at=-1)
    assert [holds_it(timeline) for timeline in (asked, unasked, start())] == [True] * 3
    assert changing.query(lambda state: holds_it(start()))
    assert update.args[0] is settings


@pytest.mark.parametrize("create", [wrap, track])
def test_a_result_that_is_made_again_leaves_the_constant_as_it_was(create, settings):
    def use(state, given):
        given.volume += 1
        if "broken" in state:
            raise KeyError([given.volume])
        return [given.volume, len(state)]

    timeline = create(dict, skip=(KeyError,))
    event = timeline.insert(call(use, settings), at=1)
    assert [timeline.result(event) for _ in "ab"] == [[1, 0]] * 2
    with timeline.changes() as changed:
        timeline.insert(call(store, None), at=0)
    assert [change.new for change in changed] == [[1, 1]]
    timeline.insert(call(store, None, "broken"), at=0)
    assert [error.args for _, error in timeline.failures()] == [([1],)]
    assert settings.volume == 0


@each_timeline
def test_filling_a_cached_property_is_no_change(create):
    kind = type("Colour", (), {"label": cached_property(lambda self: "red")})
    kind.red = red = kind()
    timeline = create(lambda: {"it": SimpleNamespace(colour=red)})
    timeline.insert(lambda state: store(state, state["it"].colour.label), at=1)
    assert [timeline.snapshot(at)["it"].colour for at in (1, 0)] == [red, red]

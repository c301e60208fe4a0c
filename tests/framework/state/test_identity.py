"""An object whose identity matters stays itself or causes a warning, however it is named."""

import types
from dataclasses import dataclass
from functools import partial

import pytest

from retroactivity import CopyWarning, call, fold, track, wrap
from retroactivity.replay import snapshots

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def copies_are_free(monkeypatch):
    monkeypatch.setattr(snapshots, "perf_counter", float)


class Player:
    def __init__(self, name):
        self.name = name


class Slotted:
    __slots__ = ("name",)

    def __init__(self, name):
        self.name = name


class Nothing:
    pass


class Box:
    pass


class Crate:
    pass


NOTHING, nothing, box, crate, champion = Nothing(), Nothing(), Box(), Crate(), Player("cy")


def win(ratings, player):
    ratings[player] = ratings.get(player, 1500) + 16


def appended(value, times=20):
    timeline = wrap(list)
    timeline.extend((call(list.append, value), time) for time in range(times))
    return timeline


@pytest.mark.parametrize("name", ["NIL", "nil", "_instance", "x"])
def test_a_constant_of_a_class_stays_itself_under_any_name(name):
    kind = type("Node", (Player,), {})
    setattr(kind, name, constant := kind("nil"))
    assert appended(constant).snapshot() == [constant] * 20
    assert appended([constant]).snapshot(at=9) == [[constant]] * 10


@pytest.mark.parametrize("sentinel", [NOTHING, nothing])
def test_an_empty_object_of_a_module_stays_itself_under_any_name(sentinel):
    assert appended(sentinel).snapshot() == [sentinel] * 20


def test_a_class_attribute_that_the_methods_assign_is_no_constant():
    class Order:
        def __init__(self):
            self.size, Order.latest = 0, self

    def grow(state):
        state[0].size += 1

    timeline = wrap(lambda: [Order()])
    timeline.extend((grow, time) for time in range(30))
    assert [timeline.query(lambda state: state[0].size, at) for at in (29, 9, 19)] == [30, 10, 20]


def count(state):
    state[0].n = getattr(state[0], "n", 0) + 1


def test_an_empty_object_that_updates_fill_is_a_value_after_all():
    given, opened = wrap(list, copy=None), wrap(lambda: [crate])
    given.insert(call(list.append, box), at=0)
    for timeline in given, opened:
        timeline.extend((count, time) for time in range(20))
        assert timeline.query(lambda state: state[0].n) == 20
        assert timeline.query(lambda state: state[0].n, at=4) == 5
    assert vars(box) == vars(crate) == {}


@pytest.mark.parametrize("kind", [Player, Slotted])
@pytest.mark.parametrize("create", [partial(wrap, dict), partial(fold, {}), track])
@pytest.mark.parametrize("pack", [lambda it: it, lambda it: (1, it)])
def test_one_object_in_two_calls_causes_one_warning(create, kind, pack):
    timeline, ann = create(), kind("ann")
    timeline.insert(call(win, pack(ann)), at=1)
    with pytest.raises(CopyWarning, match="another key"):
        timeline.insert(call(win, player=pack(ann)), at=2)
    assert len(timeline) == 1
    with pytest.warns(CopyWarning, match="another key") as caught:
        timeline.extend((call(win, pack(ann)), time) for time in range(5))
    assert [warning.filename for warning in caught] == [__file__]
    timeline.extend((len, time) for time in range(50))  # which remakes the caches


def test_so_does_one_that_the_factory_holds_or_a_module_names():
    ann = Player("ann")
    for player in ann, champion:
        with pytest.warns(CopyWarning, match="another key"):
            wrap(lambda: {ann: 1500}).insert(call(win, player), at=1)


def test_an_object_with_no_other_use_is_copied_without_a_word():
    timeline, ann = wrap(list), Player("ann")
    timeline.extend((call(list.append, Player(name)), 1) for name in "abc")
    for ann.name in "ann", "ann", "anne":
        timeline.upsert("key", call(list.append, ann), at=2)
    assert [player.name for player in timeline.snapshot()] == ["a", "b", "c", "anne"]


def test_a_key_from_the_factory_that_has_to_be_copied_is_reported():
    ann, bo = Player(["ann"]), Player("bo")
    with pytest.warns(CopyWarning, match="another key"):
        wrap(lambda: {ann: 1500})
    ratings = wrap(lambda: {bo: 1500})
    assert ratings.snapshot() == {bo: 1500}
    ratings.insert(lambda state: setattr(next(iter(state)), "name", "bob"), at=1)
    with pytest.warns(CopyWarning, match="another key"):
        ratings.snapshot()


@pytest.mark.parametrize("field", ["name", "title"])
def test_a_marker_from_the_factory_stays_itself_whatever_its_fields_are_called(field):
    class Board:
        def __init__(self, empty):
            self.cell, self.name = empty, ""

        def rename(self, name):
            self.name = name

    empty = type("Marker", (), {})()
    setattr(empty, field, "empty")
    board = wrap(partial(Board, empty))
    board.extend((call(Board.rename, str(time)), time) for time in range(20))
    assert board.snapshot().cell is empty


def test_once_a_record_has_changed_its_class_is_no_longer_watched():
    players = [Player(0) for _ in range(50)]

    def score(state, index):
        state[index].name += 1

    timeline = wrap(lambda: [champion, *players])
    timeline.insert(len, at=-1)
    assert timeline.query(lambda state: state[1] is players[0])
    timeline.extend((call(score, 1 + time), time) for time in range(50))
    assert [player.name for player in timeline.snapshot()[1:]] == [1] * 50
    assert timeline.query(lambda state: (state[0], state[2].name, state[9].name), 3) == (
        champion,
        1,
        0,
    )
    assert [player.name for player in players] == [0] * 50
    assert timeline.stats.updates_applied < 100
    assert timeline.stats.engine_failures == 0


def test_a_state_that_cannot_be_copied_gets_its_own_record_too():
    ann = Player(0)

    def score(state):
        state["ann"].name += next(state["points"])

    timeline = wrap(lambda: {"ann": ann, "points": (n for n in range(9))}, copy=None)
    timeline.extend((score, time) for time in range(5))
    assert [timeline.query(lambda state: state["ann"].name, at) for at in (4, 2)] == [10, 3]
    assert ann.name == 0


@dataclass
class Receipt:
    price: int

    def post(self, state):
        state.append(self.price)

    __call__ = post


def apply(state, update):
    update(state)


@pytest.mark.parametrize(
    "make",
    [
        lambda receipt: call(receipt.post),
        lambda receipt: call(receipt),
        lambda receipt: call(partial(Receipt.post, receipt)),
        lambda receipt: call(apply, call(receipt.post)),
        lambda receipt: call(apply, update=lambda state: receipt.post(state)),
        lambda receipt: partial(call(receipt.post)),
        lambda receipt: types.MethodType(Receipt.post, receipt),
        lambda receipt: lambda state: receipt.post(state),
        lambda receipt: lambda state, held=receipt: held.post(state),
    ],
)
@pytest.mark.parametrize("reuses", [False, True])
def test_upsert_sees_a_correction_in_whatever_the_update_holds(make, reuses):
    bill, receipt = wrap(list), Receipt(10)
    update = bill.upsert("r1", make(receipt), at=1).update
    assert bill.snapshot() == [10]
    receipt.price = 12
    bill.upsert("r1", update if reuses else make(receipt), at=1)
    assert bill.snapshot() == [12]


@pytest.mark.parametrize(
    "update", [call(apply, Receipt(1)), call(list.extend, [1]), partial(win, player=1), len]
)
def test_upsert_still_knows_a_repeat(update):
    bill = wrap(list)
    assert bill.upsert("r1", update, at=1) is bill.upsert("r1", update, at=1)

"""Programs that could tell a view from the object: by a caught exception, or by `type`."""

import contextlib
import functools
import json
import marshal
import sqlite3
import sys
import threading
from collections import Counter, OrderedDict
from dataclasses import dataclass

import pytest

from retroactivity import call, track
from retroactivity.runtime.exceptions import can_listen
from tests.support.books import agrees
from tests.support.ledgers import history, reruns


def size_of(value):
    try:
        return len(marshal.dumps(value, 2))
    except ValueError:
        return None


def by_a_helper(state, n):
    state["size"] = size_of(state["row"])


def by_a_context(state, n):
    with contextlib.suppress(TypeError):
        state["size"] = len(json.dumps(state["row"]))


def by_a_bare_except(state, n):
    try:
        state["size"] = dict.__len__(state["row"])
    except:  # noqa: E722
        state["size"] = -1


def by_sqlite(state, n):
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        try:
            [(state["size"],)] = database.execute("SELECT :k0 + 1", state["row"])
        except sqlite3.Error:
            state["size"] = -1


def logged(function):
    @functools.wraps(function)
    def wrapper(*arguments):
        return function(*arguments)

    return wrapper


class Measure:
    def __call__(self, state, n):
        by_a_helper(state, n)


GUARDED = [by_a_helper, by_a_context, by_a_bare_except, by_sqlite, logged(by_a_helper), Measure()]


@pytest.mark.parametrize("guarded", GUARDED)
def test_a_refusal_of_a_view_that_the_program_catches(guarded):
    def write(state, n):
        state["row"][f"k{n % 4}"] = n

    updates = [call(guarded if n % 2 else write, n) for n in range(12)]
    agrees(lambda: {"row": {"k0": 0}, "size": 0}, updates, lambda state: state["size"])


def test_a_refusal_that_a_query_catches():
    timeline = track(lambda: {"row": {1: 2}})
    assert timeline.query(lambda state: size_of(state["row"])) == size_of({1: 2})


@pytest.mark.parametrize("item", ["text", "model"])
def test_pydantic_refuses_only_what_a_replay_would(item):
    pydantic = pytest.importorskip("pydantic")

    class Line(pydantic.BaseModel):
        units: int

    kind = str if item == "text" else Line

    class Order(pydantic.BaseModel):
        lines: list[kind] = pydantic.Field(min_length=2)

    class Shop:
        def __init__(self):
            self.cart, self.orders = [], []

        def add(self):
            self.cart.append("tea" if item == "text" else Line(units=1))

        def pay(self):
            try:
                self.orders.append(len(Order(lines=self.cart).lines))
            except pydantic.ValidationError:
                return
            self.cart = []

    updates = [lambda shop: shop.add(), lambda shop: shop.add(), lambda shop: shop.pay()] * 5
    agrees(Shop, updates, lambda shop: list(shop.orders))


def test_an_ordinary_caught_error_makes_an_update_depend_on_nothing_more():
    def parse(state, key, text):
        try:
            state[key] = int(text)
        except ValueError:
            state[key] = state.get("default")

    timeline, _ = history(dict, *[call(parse, key, "?") for key in range(50)])
    expected = 1 if can_listen() else 51
    assert reruns(timeline, lambda: timeline.insert(call(parse, "new", "1"), at=0)) == expected


def test_a_debugger_keeps_its_place_and_the_answer_is_the_same():
    def debugger(frame, event, argument):
        seen.add(frame.f_code.co_name)

    seen, previous = set(), sys.gettrace()
    timeline, _ = history(lambda: {"row": {1: 2}}, call(by_a_helper, 0))
    sys.settrace(debugger)
    try:
        size = timeline.query(lambda state: state["size"])
        assert sys.gettrace() is debugger
    finally:
        sys.settrace(previous)
    assert (size, "size_of" in seen) == (size_of({1: 2}), True)


def test_a_run_is_still_heard_after_others_have_ended_inside_it_or_beside_it():
    def other():
        assert track(lambda: {"row": {}}).query(lambda state: size_of(state["row"]))

    def ask(state):
        other()
        thread = threading.Thread(target=other)
        thread.start()
        thread.join()
        return size_of(state["row"])

    previous = sys.gettrace()
    assert track(lambda: {"row": {1: 2}}).query(ask) == size_of({1: 2})
    assert sys.gettrace() is previous


@dataclass
class Position:
    x: int


def test_the_type_of_a_view_is_stored_as_the_class_itself():
    def index(state):
        state["by class"] = {type(part): part for part in state["parts"]}
        state["last"] = type(state["parts"])

    def move(state):
        state["by class"][Position].x += 1

    timeline, _ = history(lambda: {"parts": [Position(0)]}, index, move)
    state = timeline.snapshot()
    assert [id(key) for key in state["by class"]] == [id(Position)]
    assert (state["parts"], state["last"]) == ([Position(1)], list)
    assert timeline.query(lambda state: type(state["parts"][0])) is Position


class Money:
    def __init__(self, cents):
        self.cents = cents

    def __eq__(self, other):
        return type(other) is type(self) and self.cents == other.cents


def test_an_operator_may_compare_types():
    def pay(state, cents):
        state["due"].cents += cents
        state["log"].append((state["due"] == Money(0), Money(0) == state["due"]))

    updates = [call(pay, cents) for cents in [1, -1, 0] * 4]
    agrees(lambda: {"due": Money(0), "log": []}, updates, lambda state: list(state["log"]))


@pytest.mark.parametrize("alias", [Counter[str], OrderedDict[str, int]])
def test_a_container_may_be_made_from_its_generic_alias(alias):
    def vote(counts, name):
        counts[name] = counts.get(name, 0) + 1

    updates = [call(vote, name) for name in "abcabca"]
    agrees(lambda: alias(), updates, lambda counts: (dict(counts), vars(counts)))

"""A copy is the same as its original and shares nothing that can change, or it is refused."""

import array
import collections
import dataclasses
import enum
import functools
import hashlib
import io
import itertools
import logging
import operator
import random
import sys
import threading
import types
import typing
import weakref
from datetime import datetime, timezone
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pydantic
import pyrsistent
import pytest
from sortedcontainers import SortedDict, SortedList, SortedSet

from retroactivity import Event, call
from retroactivity.copying import Unfaithful, faithful_copy, identical, is_immutable
from retroactivity_plugins import RetroactiveUnionFind, structures
from tests.framework.copying.values import Frozen, Handle, Model, Thing, counter


class Slotted:
    __slots__ = ("__hidden", "unset")

    def __init__(self):
        self.__hidden = []

    def items(self):
        return self.__hidden


class Names(dict):
    def __init__(self):
        self.__dict__ = self


class Shallow(Thing):
    def __deepcopy__(self, memo):
        return Shallow(**vars(self))


class Missing:
    pass


MISSING = Missing()


class Pair(NamedTuple):
    left: object
    right: object


class FrozenModel(pydantic.BaseModel, frozen=True):
    item: object


class Overdrawn(Exception):
    def __init__(self, payer, *, short):
        super().__init__(payer)
        self.short = short


def subclass_of(base, *arguments):
    value = type("Sub", (base,), {})(*arguments)
    value.notes = []
    return value


def tied(target, tie):
    return [tie(target), target]


def graph_with_cached_views():
    graph = nx.path_graph(3)
    return Thing(graph=graph, edges=graph.edges, part=graph.subgraph([0, 2]))


def add_note(value):
    value.notes.append(1)


def set_first(pair):
    pair[1][0] = 7


CHANGES = {
    **{
        f"subclass of {base.__name__}": (
            functools.partial(subclass_of, base, *arguments),
            add_note,
            lambda it: (repr(it), type(it).__name__, list(it.notes)),
        )
        for base, *arguments in [
            (collections.Counter, "aab"),
            (collections.OrderedDict, {2: 1, 1: 2}),
            (collections.defaultdict, list, {1: [2]}),
            (collections.deque, [1, 2], 2),
            (set, [1]),
            (frozenset, [1]),
            (tuple, [[1]]),
            (str, "a"),
            (int, 5),
            (Decimal, "1.0"),
            (bytearray, b"a"),
            (array.array, "i", [1]),
            (datetime, 2026, 1, 1),
            (OSError, 2, "gone"),
        ]
    },
    "slots": (Slotted, lambda it: it.items().append(1), lambda it: list(it.items())),
    "own dictionary": (Names, lambda it: setattr(it, "a", 1), dict),
    "lying deepcopy": (lambda: Shallow(notes=[]), add_note, lambda it: list(it.notes)),
    "namespace": (lambda: types.SimpleNamespace(notes=[]), add_note, repr),
    "frozen": (lambda: Frozen(Pair(1, [])), lambda it: it.item.right.append(1), repr),
    "closures": (counter, lambda it: it[0](), lambda it: it[1]()),
    "built-in method": (
        lambda: tied([], lambda rows: rows.append),
        lambda it: it[0](1),
        lambda it: list(it[1]),
    ),
    "partial": (
        lambda: tied([], lambda rows: functools.partial(operator.iadd, rows, [1])),
        lambda it: it[0](),
        lambda it: list(it[1]),
    ),
    "weak reference": (
        lambda: tied(Thing(notes=[]), weakref.ref),
        lambda it: add_note(it[1]),
        lambda it: list(it[0]().notes),
    ),
    "weak proxy": (
        lambda: tied(Thing(notes=[]), weakref.proxy),
        lambda it: add_note(it[1]),
        lambda it: list(it[0].notes),
    ),
    "weak dictionary": (
        lambda: tied(Thing(), lambda thing: weakref.WeakValueDictionary(a=thing)),
        list.pop,
        lambda it: list(it[0].data),
    ),
    "dict view": (lambda: tied({}, dict.items), set_first, lambda it: list(it[0])),
    "mapping proxy": (lambda: tied({}, types.MappingProxyType), set_first, repr),
    "memory view": (lambda: tied(bytearray(2), memoryview), set_first, lambda it: bytes(it[0])),
    "iterator": (lambda: tied([1], iter), set_first, lambda it: it[0].__reduce__()[1][0][0]),
    "array view": (lambda: tied(np.zeros((2, 3), order="F"), lambda a: a.T[::-1]), set_first, repr),
    "object view": (lambda: tied(np.array([1, None]), lambda a: a[:1]), set_first, repr),
    "array on bytes": (lambda: tied(bytearray(8), np.frombuffer), set_first, repr),
    "two views": (lambda: [(a := np.zeros(3))[:2], a[:1]], set_first, repr),
    "masked array": (lambda: [0, np.ma.array([1, 2], mask=[1, 0])], set_first, repr),
    "object cells": (lambda: np.array([[], None], object), lambda it: it[0].append(1), repr),
    "frame": (
        lambda: pd.DataFrame({"n": [1.0], "tags": [[]], "s": ["a"]}),
        lambda it: it.at[0, "tags"].append(1),
        repr,
    ),
    "series": (lambda: pd.Series([[], []], name="a"), lambda it: it[0].append(1), repr),
    "graph": (
        graph_with_cached_views,
        lambda it: it.graph.add_edge(0, 2),
        lambda it: (list(it.edges), list(it.part.edges)),
    ),
    "sorted list": (lambda: SortedList([1], key=abs), lambda it: it.add(-3), list),
    "sorted dict": (lambda: SortedDict(b=1), lambda it: it.update(a=2), list),
    "sorted set": (lambda: SortedSet([2]), lambda it: it.add(1), lambda it: it.issubset({2})),
    "pydantic": (Model, lambda it: it.items.append(1), repr),
    "persistent": (lambda: pyrsistent.m(a=pyrsistent.v([])), lambda it: it.a[0].append(1), repr),
    "random": (lambda: random.Random(1), lambda it: it.gauss(0, 1), random.Random.getstate),
    "numpy random": (
        lambda: np.random.default_rng(1),
        lambda it: it.random(),
        lambda it: it.bit_generator.state,
    ),
    "count": (lambda: itertools.count(3, 2), next, repr),
    "digest": (hashlib.sha256, lambda it: it.update(b"a"), lambda it: it.digest()),
    "text": (io.StringIO, lambda it: it.write("a"), io.StringIO.getvalue),
    "lock": (threading.Lock, lambda it: it.acquire(), lambda it: it.locked()),
    "exception": (
        lambda: Overdrawn("ann", short=[]),
        lambda it: it.short.append(1),
        lambda it: (it.args, list(it.short)),
    ),
    "structure": (
        structures.UnionFind,
        lambda it: it.union(1, 2),
        lambda it: it.connected(1, 2),
    ),
    "timeline": (RetroactiveUnionFind, lambda it: it.union(1, 2, at=0), len),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_copy_changes_as_its_original_would_and_alone(name):
    make, change, read = CHANGES[name]
    original = make()
    before, twin = read(original), faithful_copy(original)
    assert read(twin) == before
    assert name in ("closures", "graph", "weak dictionary") or identical(twin, original)
    change(twin)
    assert read(original) == before != read(twin)
    assert not identical(twin, original)
    change(original)
    assert read(original) == read(twin)


@pytest.mark.parametrize(
    "value",
    [
        (1, "a", Decimal(1), Fraction(1, 2), frozenset([Pair(1, None)])),
        Frozen(FrozenModel(item=(1,))),
        pyrsistent.freeze({"a": [1, {2}]}),
        (object(), MISSING, enum.Enum("Colour", "RED").RED, Thing, len, counter, random),
        (int | None, list[int], typing.Literal[1] | None, typing.Callable[[int], str]),
        (np.float32(1), pd.Timestamp(0), pd.NA, datetime.now(timezone.utc)),
        (Event(0, [], 0), call(list.append, []), logging.getLogger("copying")),
    ],
)
def test_what_cannot_change_is_shared(value):
    assert is_immutable(value)
    assert faithful_copy(value) is faithful_copy([value])[0] is value


@pytest.mark.parametrize(
    "value", [Frozen([]), FrozenModel(item=[]), pyrsistent.m(a=[]), Missing(), [].append, counter()]
)
def test_a_frozen_shell_is_not_enough(value):
    assert not is_immutable(value)


def test_a_declared_handle_and_the_target_of_a_weak_reference_stay_outside():
    handle, outside = Handle(), Thing()
    twin = faithful_copy([handle, weakref.ref(outside)])
    assert (twin[0], twin[1]()) == (handle, outside)


def test_a_row_does_not_bring_its_matrix():
    assert faithful_copy(np.zeros((100, 2))[3]).base is None


def test_keys_in_a_cycle_are_found_again():
    class Named(Thing):
        def __hash__(self):
            return hash((self.name, self.home))

    one = Named(name="one", home=Thing())
    one.friends, one.all = {one: 1}, frozenset([(one,)])
    twin = faithful_copy(one)
    assert twin.friends[twin] == 1
    assert (twin,) in twin.all
    assert twin.home is not one.home


@pytest.mark.parametrize("link", [lambda rest: Thing(rest=rest), lambda rest: (rest,), Frozen])
def test_nothing_recurses_on_a_long_chain(link):
    chain = last = []
    for _ in range(5000):
        chain = link(chain)
    twin = faithful_copy(chain)
    assert identical(chain, twin)
    last.append(1)
    assert not identical(chain, twin)


class Rating(io.StringIO):
    """A native class that `pickle` can take apart but not make, like one compiled by mypyc."""

    def __new__(cls, text):
        return super().__new__(cls)

    def __deepcopy__(self, memo):
        return type(self)(self.getvalue())


class Secret(Rating):
    def __reduce_ex__(self, protocol):
        raise TypeError("cannot pickle")


class Careless(Rating):
    def __deepcopy__(self, memo):
        return Careless("")


@pytest.mark.parametrize("kind", [Rating, Secret])
def test_a_native_class_may_copy_itself_where_pickle_cannot(kind):
    original = kind("a")
    one, other = faithful_copy([original, original])
    assert (one is other, one.getvalue(), identical(one, original)) == (True, "a", kind is Rating)
    one.write("b")
    assert (original.getvalue(), identical(one, original)) == ("a", False)


def test_its_own_copy_is_checked_where_it_can_be_read():
    with pytest.raises(Unfaithful, match="the same"):
        faithful_copy(Careless("a"))


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_an_annotation_that_cannot_be_evaluated_does_no_harm():
    @dataclasses.dataclass(frozen=True)
    class Account:
        @functools.cached_property
        def rate(self) -> Undefined:  # noqa: F821
            return []

    def add(item: Undefined):  # noqa: F821
        rows.append(item)

    rows = []
    account, twin_add, twin_rows = faithful_copy((Account(), add, rows))
    twin_add(account.rate)
    assert (twin_rows, rows) == ([[]], [])


class Refusing:
    def __deepcopy__(self, memo):
        raise TypeError("there is only one")


def by_address():
    thing = Thing()
    return {id(thing): thing}


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: (n for n in "ab"), "generator"),
        (lambda: memoryview(bytearray(4))[1:], "which part"),
        (Refusing, "only one"),
        (by_address, r"id\(\)"),
        (lambda: functools.cache([].count), "by name"),
    ],
)
def test_a_refusal_names_the_part_and_the_reason(make, reason):
    with pytest.raises(Unfaithful, match=rf"^Thing.tills\['a'\]\[0\], .*{reason}"):
        faithful_copy(Thing(tills={"a": [make()]}))

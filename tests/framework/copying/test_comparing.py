"""`identical` tells apart all that a program could, and nothing else."""

import collections
import itertools
import pickle
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from retroactivity import call
from retroactivity.copying import identical
from tests.framework.copying.values import Frozen, Handle, Model, Thing, counter


def distinct_values():
    noon, shared = datetime(2026, 1, 1, 12, tzinfo=timezone.utc), []
    ring = [1]
    ring.append(ring)
    return [
        *(1, 1.0, True, 0.0, -0.0, float("nan"), "1", b"1", None, 10**30, np.int64(1)),
        *(Decimal("1.0"), Decimal("1.00"), Decimal("NaN"), Decimal("sNaN")),
        *(noon, noon.replace(fold=1), noon.astimezone(timezone(timedelta(hours=1)))),
        *(
            {1: 1, 2: 2},
            {2: 2, 1: 1},
            {1, 9},
            {1.0, 9},
            [1],
            (1,),
            [shared, shared],
            [[], []],
            ring,
        ),
        *(collections.deque([1]), collections.deque([1], 5), Thing(a=1), Thing(a=1.0)),
        *(KeyError(1), KeyError(2), IndexError(1), Frozen(1), Frozen(True), Model(items=[1])),
        *(np.zeros(2), -np.zeros(2), np.zeros((1, 2)), np.array([np.nan])),
        *(pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1]}), pd.DataFrame({"a": [1.0]})),
        *(call(list.append, 1), call(list.append, 1.0), call(list.append, [1]), call(list.pop, 1)),
    ]


def test_identical_tells_apart_what_equality_does_not():
    unpickled = pickle.loads(pickle.dumps(distinct_values()))
    for (i, one), (j, other) in itertools.product(
        enumerate(distinct_values()), enumerate(unpickled)
    ):
        assert identical(one, other) is (i == j), (one, other)


def test_identical_ignores_the_order_of_a_set():
    one, other = {1} | {9}, {9} | {1}
    assert list(one) != list(other)
    assert identical(one, other)


@pytest.mark.parametrize("make", [object, Handle, lambda: (n for n in "ab"), lambda: counter()[1]])
def test_what_has_only_an_identity_is_identical_only_to_itself(make):
    one = make()
    assert identical([one], [one])
    assert not identical([one], [make()])

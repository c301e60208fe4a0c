"""The B-tree behind a `Total`, against a sorted list of its terms."""

import random
from decimal import Decimal

import pytest

from retroactivity.tracking.trace.chains import Record
from retroactivity.tracking.trace.sums import WIDTH, Bounds, RunningSum


def bounds_of(low, high):
    bounds = Bounds()
    bounds.raise_low(low, False)
    bounds.lower_high(high, True)
    return bounds


def height(total):
    block, levels = total._root, 1
    while block.blocks is not None:
        block, levels = block.blocks[0], levels + 1
    return levels


@pytest.mark.parametrize("appends", [0, 0.5, 1])
@pytest.mark.parametrize("seed", range(3))
def test_amounts_and_overturned_checks_as_the_tree_grows_and_empties(seed, appends):
    rng, total, terms = random.Random(seed), RunningSum(7, Record(None, 0)), {}
    found = set()
    for step in range(2400):
        if terms and rng.random() < (0.15 if step < 1000 else 0.85):
            label = max(terms) if rng.random() < 0.2 else rng.choice(list(terms))
            total.remove(terms.pop(label)[0])
        else:
            last = max(terms, default=10**6)
            label = last + 1 if rng.random() < appends else rng.randrange(1, last)
            if label in terms:
                continue
            added = rng.choice([None, -2, -1, 1, 2, Decimal("0.5"), Decimal("-0.50")])
            limits = (-rng.randrange(10, 400), rng.randrange(10, 400))
            terms[label] = Record(None, label), added, limits
            assert total.insert(*terms[label][:2], bounds_of(*limits)) == (label == max(terms))
        if rng.random() < 0.1:
            amount, overturned = 7, None
            for label, (record, added, (low, high)) in sorted(terms.items()):
                if rng.random() < 0.02:
                    assert str(total.amount(label - 1)) == str(amount)
                if overturned is None and not low <= amount < high:
                    overturned = record
                amount += 0 if added is None else added
            assert total.first_overturned() is overturned
            assert str(total.amount(10**9)) == str(amount)
            found.add(overturned is None)
    assert found == {True, False}


@pytest.mark.parametrize("labels", [range(1, 4097), range(4096, 0, -1)])
def test_the_height_is_logarithmic(labels):
    total = RunningSum(0, Record(None, 0))
    for label in labels:
        total.insert(Record(None, label), 1, None)
    assert total.amount(1000) == 1000
    assert (WIDTH // 2) ** (height(total) - 1) <= len(labels)

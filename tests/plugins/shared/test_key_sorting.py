"""The sort that answers Ctrl-C, and the sorted list of all the keys of a history."""

import random
from operator import itemgetter

import pytest

from retroactivity_plugins._shared.keys.sorting import sorted_by
from retroactivity_plugins._shared.keys.validator import SortedKeys


@pytest.mark.parametrize("keys", [1, 7, 10**6])
def test_sorting_by_buckets_is_stable(keys):
    rng = random.Random(keys)
    pairs = [(rng.randrange(keys), number) for number in range(2000)]
    assert sorted_by(pairs, itemgetter(0), bucket=64) == sorted(pairs)


def test_the_sorted_keys_know_exactly_the_keys_that_are_there():
    rng, keys, model = random.Random(0), SortedKeys(chunk=2), []
    for step in range(1500):
        if model and rng.random() < (0.3 if step % 500 < 200 else 0.7):
            keys.remove(model.pop(rng.randrange(len(model))))
        else:
            model.append((rng.randrange(40), 0))
            keys.add(model[-1])
        rival = (rng.randrange(40), "text")
        if (rival[0], 0) in model:
            with pytest.raises(TypeError):
                keys.add(rival)
        else:
            keys.add(rival)
            keys.remove(rival)

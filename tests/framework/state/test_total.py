"""`Total` as a number, and under both forms of `track` against a replay on plain numbers."""

import contextlib
import decimal
import operator
import pickle
import random
from decimal import Decimal
from functools import partial
from types import SimpleNamespace

import pytest

from retroactivity import InvalidArgument, Total, call, fold, track, wrap
from tests.support.ledgers import history, reruns

COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]
FORMS = [lambda make: make(), lambda make: make]


@pytest.mark.parametrize("number", [0, -3, Decimal("2.50"), 10**30])
def test_it_compares_hashes_and_prints_as_its_number(number):
    total = pickle.loads(pickle.dumps(Total(number)))
    for show in str, hash, bool, int, float, "{:>9.1f}".format:
        assert show(total) == show(number)
    for other in 0, 2.5, Decimal("2.5"), Decimal("Infinity"), Total(-3):
        plain = getattr(other, "value", other)
        for compare in COMPARISONS:
            assert compare(total, other) == compare(number, plain)
            assert compare(other, total) == compare(plain, number)
    assert (total == "text", total != "text") == (False, True)


def test_sums_are_exact_in_any_context():
    with decimal.localcontext() as context:
        context.prec = 2
        assert repr(1 + Total(1000) - Decimal("0.125")) == "Total(Decimal('1000.875'))"
        assert repr(5 - Total(Decimal("1.125"))) == "Total(Decimal('3.875'))"


@pytest.mark.parametrize("value", [0.5, "1", None, Decimal("NaN"), Decimal("Infinity")])
def test_what_is_not_exact_is_refused(value):
    for use in Total, partial(operator.add, Total()), lambda number: number - Total():
        with pytest.raises(TypeError):
            use(value)
    with pytest.raises(InvalidArgument, match="int or a finite Decimal"):
        Total(value)


def pay(books, payer, payee, amount):
    if books[payer] < amount:
        raise ValueError(payer)
    books[payer] -= amount
    books[payee] += amount


@pytest.mark.filterwarnings("error")
def test_it_works_on_the_routes_that_replay():
    books, total = wrap(lambda: {0: Total(5), 1: Total()}), fold(Total(1))
    books.insert(call(pay, 0, 1, 2), at=1)
    total.insert(call(operator.add, 2), at=1)
    assert (books.snapshot(), total.snapshot()) == ({0: 3, 1: 2}, 3)


def act(books, number, seed):
    rng = random.Random(seed)
    one, other = rng.sample("abc", 2)
    amount = rng.choice([0, 1, 2, 3, -1, Decimal("0.5"), Decimal("0.00")])
    choice = rng.randrange(24)
    if choice < 12:
        return pay(books, one, other, amount)
    if choice < 18:
        return COMPARISONS[choice - 12](books[one] + 1, amount)
    if choice == 18:
        return books[one] - amount
    if choice == 19:
        books[one] = number(rng.choice([0, 3]))
    elif choice == 20:
        books[one] = books[other] + amount
    elif choice == 21:
        books[one] += 1
        books["log"] = [books[one], bool(books[other])]
    elif choice == 22:
        books[one] = books.pop(one) + 1
    return None


def spelled(value):
    if isinstance(value, dict):
        return [(key, spelled(item)) for key, item in value.items()]
    return list(map(spelled, value)) if isinstance(value, list) else str(value)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(6))
def test_random_edits_against_plain_numbers(form, seed):
    rng = random.Random(seed)
    timeline = track(form(lambda: dict.fromkeys("abc", Total(3))), skip=(ValueError,))
    for _ in range(120):
        if len(timeline) > 30:
            timeline.remove(rng.choice(timeline.events()))
        timeline.insert(call(act, Total, rng.random()), rng.random())
        at, books = rng.choice([None, rng.random()]), dict.fromkeys("abc", 3)
        for event in timeline.events(stop=at):
            with contextlib.suppress(ValueError):
                result = act(books, int, event.update.args[1])
                assert rng.random() < 0.9 or spelled(timeline.result(event)) == spelled(result)
        assert spelled(timeline.snapshot(at)) == spelled(books)
    assert timeline.stats.engine_failures == 0


@pytest.mark.parametrize("form", [*FORMS, lambda start: lambda: SimpleNamespace(**start())])
def test_a_total_that_is_read_twice_is_one_object(form):
    def leads(state):
        read = state.get if hasattr(state, "get") else partial(getattr, state)
        return max(read("a"), read("b")) is read("a")

    timeline = track(form(lambda: {"a": Total(5), "b": Total(3)}))
    assert timeline.query(leads) is timeline.result(timeline.insert(leads, 1)) is True


@pytest.mark.parametrize("form", FORMS)
def test_only_the_checks_that_come_out_differently_are_rerun(form):
    payments = [call(pay, 0, 1, 1)] * 100
    timeline, events = history(
        form(lambda: {0: Total(103), 1: Total()}), *payments, skip=ValueError
    )
    assert reruns(timeline, lambda: timeline.insert(call(pay, 0, 1, 3), at=0)) == 1
    assert reruns(timeline, lambda: timeline.insert(call(pay, 0, 1, 2), at=0)) == 3
    assert [event for event, _ in timeline.failures()] == events[-2:]
    assert timeline.history(lambda books: books[1], start=97) == [
        (events[96], 102),
        (events[97], 103),
    ]

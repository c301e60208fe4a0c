"""Sums that `track` follows without reruns, compared with a replay by `repr`."""

import ast
import dataclasses
import decimal
import operator
import random
import sysconfig
import warnings
from collections import Counter
from decimal import Decimal
from pathlib import Path
from types import CodeType

import pytest

from retroactivity import Total, after, call, track
from retroactivity.runtime.frames import sum_targets
from retroactivity.tracking.trace import sums
from tests.support.ledgers import history, reruns

pytestmark = pytest.mark.filterwarnings("error:track replays:retroactivity.PerformanceWarning")

SKIP = (TypeError, LookupError, AttributeError, ArithmeticError, ValueError)
NUMBERS = {
    "int": [0, 1, -1, 7, True, 2**70],
    "float": [0.0, -0.0, 0.1, -0.1, 1e16, -1e16, 3, 0, 1e308],
    "decimal": [
        *map(
            Decimal, ["0", "-0", "0.00", "0.1", "-0.1", "1.50", "-1.5", "999.99", "1E+4", "0.00007"]
        ),
        2,
        0,
    ],
    "total": [1, -1, 2, -2, Decimal("0.50"), Decimal("-0.5")],
}
ODD = ["x", None, float("nan"), float("inf"), Decimal("NaN"), 10**400, 0.5, Decimal(3), 1, Total(2)]


class Books:
    def __init__(self, opening):
        self.n, self.by_key, self.row, self.votes = opening, {"n": opening}, [opening], Counter()
        self._kept = opening

    def __len__(self):
        return len(self.row)

    @property
    def kept(self):
        return self._kept

    @kept.setter
    def kept(self, number):
        self._kept = number if str(number) < "5" else -number

    through_c = property(operator.attrgetter("n"), lambda self, number: setattr(self, "n", number))

    def add(self, amount):
        self.n += amount
        self.by_key["n"] -= amount
        self.row[0] += amount

    def add_thrice(self, amount):
        for _ in range(3):
            self.n -= amount

    def add_and_read(self, amount):
        self.n += amount
        return self.n

    def add_with_itself(self, amount):
        self.n += amount
        self.n -= self.add_and_read(amount)
        self.by_key["n"] += self.by_key.pop("n")

    def add_rounding(self, amount):
        with decimal.localcontext(decimal.Context(prec=2)):
            self.n += amount

    def add_by_property(self, amount):
        self.kept += amount
        self.through_c += amount

    def add_and_fail(self, amount):
        self.n += amount
        self.n += 1 // 0

    def vote(self, amount):
        self.votes.update("aab")
        self.votes.update(a=amount)

    def spend(self, amount):
        if self.n < amount - 3:
            raise ValueError("overdrawn")
        self.n -= amount

    def read(self, amount):
        return self.n, self.by_key.get("n"), tuple(self.row), self.votes["a"]

    def reset(self, number):
        self.n += 1
        self.n = self.by_key["n"] = self.row[0] = number

    def delete(self, amount):
        del self.n, self.by_key["n"]

    def restore(self, number):
        self.n = self.by_key["n"] = number


def add_to_mapping(state, amount):
    state["n"] += amount


def spend_from_mapping(state, amount):
    if state["n"] < amount - 3:
        raise ValueError("overdrawn")
    state["n"] -= amount


def outcome(function, *arguments):
    try:
        return repr(function(*arguments))
    except SKIP as error:
        return type(error)


def trial(seed, kind, start, updates, setters, show):
    rng = random.Random(seed)
    rarity = rng.choice([0.01, 0.1, 0.5])

    def number():
        return rng.choice(ODD if rng.random() < rarity / 4 else NUMBERS[kind])

    def opening():
        return Total(rng.choice(NUMBERS[kind])) if kind == "total" else rng.choice(NUMBERS[kind])

    def update():
        function = rng.choice(updates) if rng.random() < rarity else rng.choice(updates[:2])
        return call(function, opening() if function in setters else number())

    first = opening()
    timeline = track(start(first), skip=SKIP)
    timeline.extend((update(), rng.random()) for _ in range(rng.choice([5, 60, 400])))
    for _ in range(25):
        for _ in range(rng.randint(1, 3)):
            if timeline and rng.random() < 0.5:
                timeline.remove(rng.choice(timeline.events()))
            else:
                timeline.insert(update(), rng.random())
        at, state = rng.choice([1, rng.random()]), start(first)
        state = state() if callable(state) else state
        results = {event: outcome(event.update, state) for event in timeline.events(stop=at)}
        assert timeline.query(show, at) == show(state)
        assert timeline.stats.engine == "propagation"
        for event in rng.sample(list(results), min(len(results), 8)):
            assert outcome(timeline.result, event) == results[event]
    timeline.verify()
    assert timeline.stats.engine_failures == 0


@pytest.mark.filterwarnings("ignore:track gains nothing")
@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize("seed", range(8))
def test_sums_of_every_kind_agree_with_a_replay(seed, kind, monkeypatch):
    monkeypatch.setattr(sums, "WIDTH", 3)  # which only the pure build heeds
    common = [Books.add, Books.spend if kind == "total" else Books.add]
    rare = [it for name, it in vars(Books).items() if callable(it) and name[0] != "_"]
    with decimal.localcontext(decimal.Context(prec=random.Random(seed).choice([4, 28]))):
        trial(
            seed,
            kind,
            lambda first: lambda: Books(first),
            common + rare,
            (Books.reset, Books.restore),
            lambda it: repr((getattr(it, "n", None), *it.by_key.items(), *it.row, it.kept)),
        )


@pytest.mark.filterwarnings("ignore:track gains nothing")
@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize("seed", range(3))
def test_sums_in_a_tracked_mapping(seed, kind):
    def reset(state, number):
        state["n"] = number

    updates = [add_to_mapping, spend_from_mapping if kind == "total" else add_to_mapping, reset]
    updates += [lambda state, n: state.get("n"), lambda state, n: state.pop("n")]
    trial(seed, kind, lambda first: {"n": first}, updates, (reset,), lambda it: repr(it.get("n")))


@pytest.mark.parametrize("number", [1, 0.1, Decimal("0.1"), Decimal(1) / 3])
@pytest.mark.parametrize("update", [Books.add, Books.add_thrice, Books.vote])
def test_an_edit_reruns_no_update_that_only_adds(update, number):
    timeline, _ = history(lambda: Books(number), *[call(update, number)] * 200)
    assert reruns(timeline, lambda: timeline.insert(call(update, number), at=9.5)) == 1


def test_a_change_to_a_sum_reruns_its_readers_until_it_is_set_again():
    day = [call(Books.restore, 0), *[call(Books.add_thrice, 1), lambda books: books.n] * 10]
    timeline, events = history(lambda: Books(0), *day * 5)
    timeline.warm_up()
    with timeline.changes() as changed:
        applied = timeline.stats.updates_applied
        timeline.insert(call(Books.add_thrice, 1), after(events[21]))
    assert [change.event for change in changed] == events[23:42:2]
    assert timeline.stats.updates_applied - applied == 1 + 10


def test_a_number_that_many_updates_read_and_change_stays_a_plain_one_until_that_changes():
    def add(state):
        state["n"] += 1

    def read(state):
        if state["n"] >= 0:
            state["n"] += 1

    timeline, _ = history(lambda: {"n": 0}, *[read, add] * 20, *[add] * 300)
    assert 40 - 3 < reruns(timeline, lambda: timeline.insert(add, at=0)) < 40 + 70
    assert timeline.query(lambda state: state["n"]) == 341


def test_a_generator_expression_over_a_view_reads_numbers():
    """Python 3.15 calls `__iter__` from a frame that it is about to move."""

    def add(shelf):
        shelf[0].n += sum(books.n for books in shelf)

    timeline, _ = history(lambda: [Books(1), Books(2)], *[add] * 10)
    assert timeline.query(lambda shelf: sum(books.n for books in shelf)) == 3 * 2**10


def test_a_setter_is_never_handed_the_left_side():
    seen = set()

    @dataclasses.dataclass
    class Guarded:
        n: int = 0

        def __setattr__(self, name, number):
            seen.add(type(number))
            super().__setattr__(name, number)

    class Checked(dict):
        def __setitem__(self, name, number):
            seen.add(type(number))
            super().__setitem__(name, number)

    def add(state):
        state[0].n += 1
        state[1]["n"] += 1

    timeline, _ = history(lambda: [Guarded(), Checked(n=0)], *[add] * 3)
    assert (timeline.snapshot(), seen) == ([Guarded(3), {"n": 3}], {int})


@pytest.mark.parametrize("times", [range(4096), range(4096, 0, -1)])
def test_the_tree_of_a_total_has_a_logarithmic_height(times):
    timeline = track({"n": Total(10**6)})
    for at in times:
        timeline.insert(call(spend_from_mapping, 1), at)
        timeline.query(len)
    block, height = timeline._core.driver.engine.runner.table.chains["n"].sum._root, 1
    while block.blocks is not None:
        block, height = block.blocks[0], height + 1
    assert timeline.query(lambda state: state["n"], at=min(times) + 999) == 10**6 - 1000
    assert 1 < height <= 1 + 12 / 3


def codes_in(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def test_the_targets_in_the_bytecode_are_those_in_the_source():
    """A `finally` is compiled twice, so lines are compared and not counts."""
    total = 0
    modules = Path(sysconfig.get_path("stdlib")).glob("*.py")
    for path in sorted(filter(Path.is_file, modules))[::3]:  # Debian's may hold a broken link
        source = path.read_bytes()
        if b"+=" not in source:
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source)
            module = compile(tree, str(path), "exec", dont_inherit=True)
        expected = {
            node.lineno
            for node in ast.walk(tree)
            if isinstance(node, ast.AugAssign) and isinstance(node.op, ast.Add | ast.Sub)
            if not isinstance(node.target, ast.Name)
            if not isinstance(getattr(node.target, "slice", None), ast.Slice)
        }
        slices = {
            node.lineno
            for node in ast.walk(tree)
            if isinstance(node, ast.AugAssign)
            if isinstance(getattr(node.target, "slice", None), ast.Slice)
        }
        found = {
            line
            for code in codes_in(module)
            for target in sum_targets(code)
            for start, stop, line in code.co_lines()
            if start <= target.start < stop
        }
        assert found - slices == expected, path
        total += len(found)
    assert total > 20

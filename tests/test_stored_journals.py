"""What an earlier release wrote into a journal still opens, for every kind of timeline.

For a new format, call `write` on a new folder under stored/, and the other `write_` functions on
new files.
"""

import operator
import shutil
import sqlite3
import sys
from contextlib import closing
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import retroactivity_plugins as plugins
from retroactivity import CompactedTime, FullyRetroactive, before, call, fold, track, wrap
from retroactivity.journal import Journal, WriteFailed, WrongTimeline
from retroactivity_plugins import (
    AddEdge,
    Cut,
    DeleteEdge,
    DeleteKey,
    Edge,
    Pop,
    Push,
    SetKey,
    Union,
)
from tests.support.journalling import full_disk, items, posix, release, store
from tests.test_stored import PATH, Total

FOLDER = Path(__file__).parent / "stored"
STORED = sorted(FOLDER.glob("journals-*/*.db"))
JOBS = [Push(-2), Push(1), Pop()]

# For each kind: its factory, three updates, a question, and the answer after all three.
KINDS = {
    "wrap": (
        lambda: wrap(list, skip=(IndexError,)),
        [call(list.pop), call(list.append, [1]), call(list.append, "b")],
        lambda it: it.snapshot(),
        [[1], "b"],
    ),
    "fold": (
        lambda: fold(2),
        [call(operator.mul, 3), call(operator.add, 1), call(operator.mul, 5)],
        lambda it: it.snapshot(),
        35,
    ),
    "track": (
        lambda: track({"a": [0]}, skip=(KeyError,)),
        [call(operator.setitem, "b", 1), *(call(operator.delitem, key) for key in "xb")],
        lambda it: (it.snapshot(), len(it.failures())),
        ({"a": [0]}, 1),
    ),
    "transformer": (
        lambda: FullyRetroactive(Total, max_checkpoints=2),
        [1, 20, 300],
        lambda it: it.query(int),
        321,
    ),
    "queue": (plugins.RetroactiveQueue, JOBS, lambda it: it.items(), [1]),
    "stack": (plugins.RetroactiveStack, JOBS, lambda it: it.items(), [-2]),
    "priority-queue": (
        lambda: plugins.RetroactivePriorityQueue(abs),
        JOBS,
        lambda it: it.items(),
        [-2],
    ),
    "sorted-map": (
        plugins.RetroactiveSortedMap,
        [SetKey(1, "x"), SetKey(2, "y"), DeleteKey(1)],
        lambda it: it.items(),
        [(2, "y")],
    ),
    "msf": (
        plugins.RetroactiveMSF,
        [Edge("a", "b", Decimal("1.5")), Edge("b", "c", 4), Edge("a", "c", 2)],
        lambda it: it.weight(),
        Decimal("3.5"),
    ),
    "dynamic-msf": (
        plugins.RetroactiveDynamicMSF,
        [Edge("a", "b", 1), Edge("a", "b", 4), plugins.DeleteWeightedEdge("a", "b", 1)],
        lambda it: it.weight(),
        4,
    ),
    "union-find": (
        plugins.RetroactiveUnionFind,
        [Union("a", "b"), Union("c", "d"), Union("b", "c")],
        lambda it: it.connected_since("a", "d"),
        date(2026, 1, 3),
    ),
    "tree-connectivity": (
        lambda: plugins.RetroactiveTreeConnectivity(PATH),
        [Cut("b", "c"), Cut("a", "b"), Cut("b", "c")],
        lambda it: it.separated_since("a", "b"),
        date(2026, 1, 2),
    ),
    "graph-connectivity": (
        plugins.RetroactiveGraphConnectivity,
        [AddEdge("a", "b"), AddEdge("b", "c"), DeleteEdge("a", "b")],
        lambda it: it.component("b"),
        {"b", "c"},
    ),
}


def write(folder):
    """Write a journal of each kind, with a batch, a key, a place, a correction and a removal."""
    for name, (factory, (first, second, third), _, _) in KINDS.items():
        with Journal(folder / f"{name}.db", factory) as journal:
            timeline = journal.timeline
            mistake, last = timeline.extend([(first, date(2026, 1, 1)), (third, date(2026, 1, 3))])
            timeline.upsert("second", first, at=date(2026, 1, 9))
            timeline.upsert("second", second, at=date(2026, 1, 2))
            timeline.insert(first, at=before(mistake))
            timeline.remove(mistake)
            timeline.replace(last, update=third)


def check(path):
    factory, updates, ask, expected = KINDS[path.stem]
    with Journal(path, factory) as journal:
        timeline = journal.timeline
        assert [event.update for event in timeline] == updates
        assert [event.id for event in timeline] == [3, 2, 1]
        assert (journal.revision, len(journal.as_of(4)), ask(timeline)) == (6, 4, expected)
        timeline.retract("second")
        timeline.upsert("again", updates[1], at=date(2026, 1, 2))
    with Journal(path, factory, readonly=True) as journal:
        assert (journal.revision, ask(journal.timeline)) == (8, expected)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_stored_journals_open_whole_and_go_on(path, tmp_path):
    check(Path(shutil.copy(path, tmp_path)))


def test_what_is_written_now_opens_too(tmp_path):
    assert {path.stem for path in STORED} == KINDS.keys()
    write(tmp_path)
    for name in KINDS:
        check(tmp_path / f"{name}.db")


def format_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@posix
def test_format_1_becomes_format_2_with_its_next_revision_or_not_at_all(tmp_path):
    path = shutil.copy(FOLDER / "journals-1" / "fold.db", tmp_path)
    with Journal(path, lambda: fold(2)) as journal:
        journal.carry_over(tmp_path / "next.db")
        with full_disk(33_000), pytest.raises(WriteFailed):
            journal.timeline.insert(call(max, "x" * 50_000), at=date(2026, 2, 1))
    assert format_of(path) == 1
    with Journal(path, lambda: fold(2)) as journal:
        journal.timeline.insert(call(operator.add, 1), at=date(2026, 2, 1))
    assert format_of(path) == 2
    for file, expected in (path, 36), (tmp_path / "next.db", 35):
        with Journal(file, lambda: fold(2)) as journal:
            assert journal.timeline.snapshot() == expected


@pytest.mark.parametrize(
    ("name", "factory"),
    [
        ("fold", lambda: fold(3)),
        ("wrap", lambda: wrap(list)),
        ("wrap", lambda: wrap(dict, skip=(IndexError,))),
        ("track", lambda: track({"a": [1]}, skip=(KeyError,))),
        ("queue", plugins.RetroactiveStack),
        ("priority-queue", plugins.RetroactivePriorityQueue),
        ("priority-queue", lambda: plugins.RetroactivePriorityQueue(lambda job: -job)),
        ("tree-connectivity", lambda: plugins.RetroactiveTreeConnectivity([("a", "c")])),
    ],
)
def test_format_1_still_knows_its_kind(tmp_path, name, factory):
    with pytest.raises(WrongTimeline):
        Journal(shutil.copy(FOLDER / "journals-1" / f"{name}.db", tmp_path), factory)


SHOP = """
    Right = Flag("Right", "READ WRITE")
    class Node: pass
    Node.NIL = Node()
    @dataclass(frozen=True, slots=True)
    class Fee: cents: int
    Fee.USUAL = Fee(2)
    def note(state, fee):
        ring = Node()
        ring.next = ring
        state.append((fee, Right.READ | Right.WRITE, Node.NIL, ring))
"""


def write_carried(path):
    """Write a start, folded keys, and each way in which an object is stored by name."""
    shop = release(SHOP)
    with Journal(path.with_suffix(".old"), lambda: wrap(list)) as journal:
        for time, fee in enumerate([shop.Fee(7), shop.Fee.USUAL]):
            journal.timeline.upsert(f"key-{time}", call(shop.note, fee), at=time)
        journal.timeline.compact(before=1)
        journal.carry_over(path)
    path.with_suffix(".old").unlink()


@pytest.mark.parametrize("sample", sorted(FOLDER.glob("carried-*.db")), ids=lambda path: path.stem)
def test_a_journal_that_was_carried_over_opens_whole(sample, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "shop", None)
    shop = release(SHOP)
    with Journal(shutil.copy(sample, tmp_path), lambda: wrap(list)) as journal:
        (fee, rights, nil, ring), (usual, *_) = journal.timeline.snapshot()
        assert (fee, rights, nil, ring.next) == (shop.Fee(7), ~shop.Right(0), shop.Node.NIL, ring)
        assert usual is shop.Fee.USUAL
        with pytest.raises(CompactedTime):
            journal.timeline.retract("key-0")


SCRIPT = """
    from enum import IntFlag
    Mode = IntFlag("Mode", "READ WRITE")
    class Job:
        def __init__(self, name): self.name = name
    stop = Job("stop")
"""


def write_script(path):
    """Write a constant of a script, and a flag with a bit that has no name."""
    script = release(SCRIPT, "__main__")
    store(path, script.stop, script.Mode.WRITE | 8)


@pytest.mark.parametrize("sample", sorted(FOLDER.glob("script-*.db")), ids=lambda path: path.stem)
def test_a_journal_with_a_constant_of_a_script_opens_whole(sample, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", None)
    script = release(SCRIPT, "__main__")
    assert items(shutil.copy(sample, tmp_path)) == [script.stop, script.Mode.WRITE | 8]

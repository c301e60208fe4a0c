"""`FullyRetroactive` on three structures without `copy`, against a replay into a plain container.

A step inserts one event and asks about one time, both at random. The first steps find
a loaded timeline with no checkpoints. Checkpoints and memory are given at the end of each phase.
"""

import gc
from collections import Counter
from functools import partial
from time import process_time

from benchmarks.harness import (
    OnTimeline,
    SortedReplay,
    Workload,
    duration,
    figure,
    header,
    isolated,
    peak_megabytes,
    row,
    scaled,
)
from retroactivity import FullyRetroactive

KEYS = 1000
TURN = 50  # steps


class Sum:
    def __init__(self):
        self.total = 0

    def insert(self, event):
        self.total += event.update[1]

    def remove(self, event):
        self.total -= event.update[1]

    def present(self):
        return self

    def read(self):
        return self.total

    @staticmethod
    def replay(updates):
        total = 0
        for _, amount in updates:
            total += amount
        return total


class Tally:
    def __init__(self):
        self.totals = Counter()

    def insert(self, event):
        key, amount = event.update
        self.totals[key] += amount

    def remove(self, event):
        key, amount = event.update
        self.totals[key] -= amount

    def present(self):
        return self

    def read(self):
        return self.totals[0]

    @staticmethod
    def replay(updates):
        totals = Counter()
        for key, amount in updates:
            totals[key] += amount
        return totals[0]


class Index:
    """Holds something for each event, so its checkpoints take the most memory."""

    def __init__(self):
        self.amounts = [[] for _ in range(KEYS)]

    def insert(self, event):
        key, amount = event.update
        self.amounts[key].append(amount)

    def remove(self, event):
        key, amount = event.update
        self.amounts[key].remove(amount)

    def present(self):
        return self

    def read(self):
        return sorted(self.amounts[0])

    @staticmethod
    def replay(updates):
        amounts = [[] for _ in range(KEYS)]
        for key, amount in updates:
            amounts[key].append(amount)
        return sorted(amounts[0])


def calling(structure):
    """Return the replay that calls the structure's own `insert`, as it would for a harder one."""

    class Arrival:
        __slots__ = ("update",)

    def replay(updates):
        state, event = structure(), Arrival()
        insert = state.insert
        for event.update in updates:
            insert(event)
        return state.read()

    return replay


def take_turns(ours, rivals, steps):
    """Return the seconds that `ours` and each rival take for the steps.

    They take short turns, so that a change in the machine's speed meets them all alike.
    """
    seconds = [0] * (1 + len(rivals))
    for start in range(0, len(steps), TURN):
        turn, answers, began = steps[start : start + TURN], [], process_time()
        for step in turn:
            ours.edit(step)
            answers.append(ours.ask(step))
        seconds[0] += process_time() - began
        for number, rival in enumerate(rivals, 1):
            seconds[number] += replay_seconds(rival, turn, answers)
    return seconds


def replay_seconds(rival, steps, answers):
    """Estimate them from every fifth query, since a replay's cost is in proportion to its time."""
    rival.replay(rival.updates)  # to have its data in the cache again
    spent = seen = 0
    for number, step in enumerate(steps):
        rival.edit(step)
        if number % 5 == 0:
            began = process_time()
            answer = rival.ask(step)
            spent, seen = spent + process_time() - began, seen + step.at
            if answer != answers[number]:
                raise AssertionError("the timeline and a replay give different answers")
    return spent * sum(step.at for step in steps) / seen


def run_phases(structure, history, phases):
    """Return the seconds, checkpoints and megabytes of each phase, and two start-ups."""
    rivals = [SortedReplay(calling(structure)), SortedReplay(structure.replay)]
    for rival in rivals:
        rival.load(history)
    ours = OnTimeline(
        partial(FullyRetroactive, structure),
        lambda timeline, at: timeline.query(structure.read, at),
    )
    gc.collect()
    drawn, began = peak_megabytes(), process_time()
    ours.load(history)
    load, results = process_time() - began, []
    for steps in phases:
        if steps is phases[-1]:
            began = process_time()
            ours.timeline.warm_up()
            warm_up = process_time() - began
        seconds = take_turns(ours, rivals, steps)
        results.append((seconds, ours.timeline.stats.checkpoints, peak_megabytes() - drawn))
    return *zip(*results, strict=True), load, warm_up


def run(scale):
    events, few, many = scaled(100_000, scale), 100, scaled(1000, scale, least=110)
    history, steps = Workload(
        events, 3 * many, lambda rng, _: (rng.randrange(KEYS), rng.randrange(1, 100))
    ).draw()
    phases = steps[:few], steps[few:many], steps[many:]
    print(f"{events:,} events\n")
    gains = f"First {few} steps", f"First {many:,}", "After `warm_up()`"
    header("Structure", "Against", *gains, "Loading", "`warm_up()`", "Checkpoints", "MB")
    for structure in Sum, Tally, Index:
        (first, second, warm), checkpoints, megabytes, load, warm_up = isolated(
            partial(run_phases, structure, history, phases)
        )
        early = [sum(pair) for pair in zip(first, second, strict=True)]
        sizes = (", ".join(map(figure, each)) for each in (checkpoints, megabytes))
        cells = [structure.__name__, duration(load), duration(warm_up), *sizes]
        for number, name in enumerate(("its `insert`", "a loop"), 1):
            ratios = (seconds[number] / seconds[0] for seconds in (first, early, warm))
            row(cells[0], name, *(f"{figure(ratio)}x" for ratio in ratios), *cells[1:])
            cells = [""] * len(cells)
    print()

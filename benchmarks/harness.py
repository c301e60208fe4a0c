"""Race a timeline against its alternatives on one workload, with the answers compared.

A step is an insertion, perhaps a removal, and a query. Each contender runs in a process of its own,
with the garbage collector on, and is timed in CPU time after a warm-up. A contender that starts
from scratch on every query makes every edit but answers only an even sample of the queries.
"""

import gc
import math
import multiprocessing
import random
import resource
import sys
import traceback
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter, process_time
from typing import NamedTuple

import numpy as np


class Step(NamedTuple):
    update: object
    time: object
    remove: int | None  # the arrival number of an event to remove
    at: object
    arguments: tuple  # of the query


@dataclass(frozen=True)
class Workload:
    """A history of `events` updates and then `steps` steps, all drawn from one seed.

    `update`, `time` and `at` take a Random and the arrival number; `arguments` takes a Random.
    """

    events: int
    steps: int
    update: Callable
    time: Callable = lambda rng, number: rng.random()
    at: Callable = lambda rng, number: rng.random()
    arguments: Callable = lambda rng: ()
    removals: bool = False

    def draw(self):
        rng = random.Random(0)
        history = [(self.update(rng, i), self.time(rng, i)) for i in range(self.events)]
        steps, gone = [], set()
        for number in range(self.events, self.events + self.steps):
            victim = None
            while self.removals and (victim is None or victim in gone):
                victim = rng.randrange(number + 1)
            gone.add(victim)
            update, time = self.update(rng, number), self.time(rng, number)
            steps.append(Step(update, time, victim, self.at(rng, number), self.arguments(rng)))
        return history, steps


@dataclass
class OnTimeline:
    """Contender: `query(timeline, *arguments, at)` on the timeline that `create()` makes."""

    create: Callable
    query: Callable
    translate: Callable | None = None  # from a history and its steps to ones of other types
    samples = None

    def load(self, history):
        self.timeline = self.create()
        self.timeline.extend(history)

    def edit(self, step):
        self.timeline.insert(step.update, step.time)
        if step.remove is not None:
            self.timeline.remove(self.timeline.event(step.remove))

    def ask(self, step):
        return self.query(self.timeline, *step.arguments, step.at)


@dataclass
class SortedReplay:
    """Contender: keeps the log sorted and calls `replay(updates up to the time, *arguments)`."""

    replay: Callable
    samples: int = 20

    def load(self, history):
        self.times = [time for _, time in history]
        self.keys = sorted((time, number) for number, time in enumerate(self.times))
        self.updates = [history[number][0] for _, number in self.keys]

    def edit(self, step):
        key = (step.time, len(self.times))
        self.times.append(step.time)
        insort(self.keys, key)
        self.updates.insert(bisect_left(self.keys, key), step.update)
        if step.remove is not None:
            position = bisect_left(self.keys, (self.times[step.remove], step.remove))
            del self.keys[position], self.updates[position]

    def ask(self, step):
        count = len(self.keys) if step.at is None else bisect_right(self.keys, (step.at, math.inf))
        return self.replay(self.updates[:count], *step.arguments)


@dataclass
class FilteredArrays:
    """Contender: keeps one NumPy array per field of `row(update)`, filters them by time and calls
    `solve(*columns, *arguments)`."""

    solve: Callable
    row: Callable = tuple
    samples: int = 20

    def load(self, history):
        self.count = len(history)
        self.times = np.array([time for _, time in history], dtype=float)
        rows = (self.row(update) for update, _ in history)
        self.columns = [np.array(column) for column in zip(*rows, strict=True)]

    def edit(self, step):
        if self.count == len(self.times):
            self.times = np.resize(self.times, 2 * self.count)
            self.columns = [np.resize(column, 2 * self.count) for column in self.columns]
        self.times[self.count] = step.time
        for column, value in zip(self.columns, self.row(step.update), strict=True):
            column[self.count] = value
        self.count += 1
        if step.remove is not None:
            self.times[step.remove] = math.nan

    def ask(self, step):
        visible = np.flatnonzero(
            self.times[: self.count] <= (math.inf if step.at is None else step.at)
        )
        return self.solve(*(column[visible] for column in self.columns), *step.arguments)


@dataclass
class Result:
    load: float  # seconds until the first answer
    warm_up: float | None  # seconds from then until the timed steps, if it answers every query
    step: float  # seconds per step after the warm-up
    megabytes: float  # peak, of the whole process
    answers: dict = field(repr=False)
    start_up: float  # seconds of loading, and of the warm-up beyond its steps' later cost
    growth: float  # megabytes by which the peak rose after the workload was drawn
    slow_query: float = 0.0  # seconds on the wall clock, which 1% of the timed queries exceed

    def break_even(self, rival):
        """Return how many steps repay a start-up that is dearer than `rival`'s, or None."""
        if self.step >= rival.step:
            return None
        return max(math.ceil((self.start_up - rival.start_up) / (rival.step - self.step)), 1)


def isolated(function):
    """Return `function()` as computed in a forked process, so that its memory is its own."""

    def child():
        try:
            sender.send((function(), None))
        except Exception:
            sender.send((None, traceback.format_exc()))

    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=child)
    process.start()
    sender.close()
    result, failure = receiver.recv()
    process.join()
    if failure:
        raise RuntimeError(failure)
    return result


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(contender, workload):
    """Run the first half of the steps as a warm-up, and time the second half."""
    history, steps = workload.draw()
    if getattr(contender, "translate", None):
        history, steps = contender.translate(history, steps)
    gc.collect()  # the first pass in a forked process copies every page, whoever sets it off
    drawn, started = peak_megabytes(), process_time()
    contender.load(history)
    del history
    contender.ask(steps[0])
    load = process_time() - started
    half = len(steps) // 2
    warm_up, timed = steps[:half], steps[half:]
    for step in warm_up:
        contender.edit(step)
        if contender.samples is None:
            contender.ask(step)
    warming = None
    if contender.samples is None:
        warming = process_time() - started - load
        asked = range(len(timed))
    else:
        # Evenly spaced in the order of query times, as a replay's cost grows with the time.
        order = sorted(range(len(timed)), key=lambda i: (timed[i].at is None, timed[i].at, i))
        stride = max(len(order) // contender.samples, 1)
        asked = set(order[stride // 2 :: stride])
    answers, latencies = {}, []
    started, wall = process_time(), perf_counter()
    for number, step in enumerate(timed):
        contender.edit(step)
        if number in asked:
            before = perf_counter()
            answers[number] = contender.ask(step)
            latencies.append(perf_counter() - before)
    # The CPU clock is too slow to read around each call, so the wall clock only splits the total.
    total, share = process_time() - started, sum(latencies) / (perf_counter() - wall)
    per_step = total * (1 - share) / len(timed) + total * share / len(asked)
    start_up = load + (0 if warming is None else max(warming - half * per_step, 0))
    peak = peak_megabytes()
    slow_query = sorted(latencies)[99 * len(latencies) // 100]
    return Result(load, warming, per_step, peak, answers, start_up, peak - drawn, slow_query)


def agree(ours, theirs):
    if isinstance(ours, float) or isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-9)
    return ours == theirs


def compare(workload, contenders):
    """Return a Result by name. The contenders must agree on every query that they answer."""
    results = {
        name: isolated(lambda contender=contender: measure(contender, workload))
        for name, contender in contenders.items()
    }
    fullest = max(results, key=lambda name: len(results[name].answers))
    expected = results[fullest].answers
    for name, result in results.items():
        if not all(agree(answer, expected[i]) for i, answer in result.answers.items()):
            raise AssertionError(f"{name} and {fullest} give different answers")
    return results


def duration(seconds):
    unit, factor = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{figure(seconds * factor)} {unit}"


def figure(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))


def race(cases):
    """Print one table for `(label, workload, contenders)` triples.

    The speed-up and the number of queries at which a method breaks even are against the first one.
    Return each label's results.
    """
    costs = "First answer", "Warm-up", "Peak MB"
    header("Workload", "Method", "Step", "Speed-up", "Breaks even at", *costs)
    table = {}
    for label, workload, contenders in cases:
        results = table[label] = compare(workload, contenders)
        baseline = next(iter(results.values()))
        for name, result in results.items():
            first = result is baseline
            ratio = "" if first else f"{figure(baseline.step / result.step)}x"
            warm_up = "" if result.warm_up is None else duration(result.warm_up)
            queries = result.break_even(baseline)
            even = "" if first else "never" if queries is None else f"{queries:,}"
            cells = duration(result.step), ratio, even, duration(result.load), warm_up
            row(label if first else "", name, *cells, figure(result.megabytes))
    print()
    return table


def scaled(size, scale, least=20):
    return max(round(size * scale), least)

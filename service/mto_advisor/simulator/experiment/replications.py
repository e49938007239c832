"""Runs of the simulator: several policies on each seed, and the seeds spread over the machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from contextlib import contextmanager
from datetime import UTC, datetime
from math import ceil, isnan, nan
from multiprocessing.queues import SimpleQueue
from multiprocessing.synchronize import Event
from typing import NamedTuple, Self

import numpy as np

from mto_advisor.simulator.experiment.policies import Context, Policy
from mto_advisor.simulator.experiment.score import Outcome, Score
from mto_advisor.simulator.model.control import Rule
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import Fleet, SimulatedRailway
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.units import DAY, HOUR

_FIRST_MORNING = datetime(2025, 3, 1, 6)  # noqa: DTZ001 - local time; a bulletin comes at this hour each day
_MOST_WORKERS = 8  # each holds its own plans
_BRIEF_RULE_DAYS = 2000  # take less time than starting the processes would

_Job = tuple["Experiment", int, Mapping[str, Policy], int]
Outcomes = dict[str, list[Outcome]]  # by policy, in the order of the seeds


class Experiment(NamedTuple):
    setup: Setup
    fleet: Fleet
    days: int

    @classmethod
    def of(cls, setup: Setup, days: int) -> "Experiment":
        return cls(setup, size_fleet(setup), days)

    @property
    def start(self) -> datetime:
        """When the empty railway begins to fill."""
        return _FIRST_MORNING.replace(tzinfo=self.setup.network.root.config.timezone).astimezone(UTC)

    @property
    def hand_over_s(self) -> float:
        """The line fills for one round trip, and the policy then runs for another before it is measured."""
        return ceil(self.fleet.cycle_s / HOUR) * HOUR

    @property
    def measured_s(self) -> tuple[float, float]:
        return 2 * self.hand_over_s, 2 * self.hand_over_s + self.days * DAY

    @property
    def days_run(self) -> int:
        return ceil(self.measured_s[1] / DAY)


def run_seed(
    experiment: Experiment,
    seed: int,
    policies: Mapping[str, Policy],
    repeats: int = 1,
    day_done: Callable[[], None] = lambda: None,
) -> dict[str, Outcome]:
    """Run the policies in step, each on a railway of its own, so that they share bulletins and plans.

    On single track the least change moves the meets, which is noise that no seed can hold still. So each
    rule is run `repeats` times, under other whims of the dispatcher, and gets the mean.
    """
    line = Line(experiment.setup, seed)
    repeats = repeats if experiment.setup.has_loops else 1
    runs = {
        name: [
            _Run(experiment, line, policy, each) for each in range(repeats if isinstance(policy, Rule) else 1)
        ]
        for name, policy in policies.items()
    }
    for day in range(1, experiment.days_run + 1):
        for run in (run for each in runs.values() for run in each):
            run.go_on(min(day * DAY, experiment.measured_s[1]))
        day_done()
    return {name: _mean_outcome([run.outcome() for run in each]) for name, each in runs.items()}


class _Run:
    def __init__(self, experiment: Experiment, line: Line, policy: Policy, variant: int) -> None:
        self._railway = SimulatedRailway(line, experiment.fleet, experiment.start, variant)
        self._railway.count(*experiment.measured_s)
        self._score = Score(experiment.setup, experiment.start, *experiment.measured_s)
        self._policy, self._hand_over_s = policy, experiment.hand_over_s
        self._context = Context(line, experiment.start, self._score)

    def go_on(self, until_s: float) -> None:
        railway, policy = self._railway, self._policy
        if railway.elapsed_s < self._hand_over_s <= until_s:
            railway.run_until(self._hand_over_s)
            railway.hand_over(policy if isinstance(policy, Rule) else policy(self._context), self._score)
        railway.run_until(until_s)

    def outcome(self) -> Outcome:
        return self._score.outcome(
            self._railway.world, self._policy if isinstance(self._policy, Rule) else None
        )


def _mean_outcome(outcomes: Sequence[Outcome]) -> Outcome:
    known = ([value for value in figure if not isnan(value)] for figure in zip(*outcomes, strict=True))
    return Outcome(*(float(np.mean(values)) if values else nan for values in known))


class Runner:
    """Spreads seeds over the machine's cores. Its processes start when first needed, and serve every call."""

    def __init__(self, advance: Callable[[float], None] = lambda _: None) -> None:
        """`advance` is called with each share of the whole work that is done."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._workers, self._advance = min(cores, _MOST_WORKERS), advance
        self._pool: tuple[ProcessPoolExecutor, SimpleQueue[int], Event] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            pool, _days_done, abandoned = self._pool
            abandoned.set()
            pool.shutdown(cancel_futures=True)

    def run(
        self,
        experiment: Experiment,
        seeds: Sequence[int],
        policies: Mapping[str, Policy],
        repeats: int = 1,
        share: float = 0.0,
    ) -> Outcomes:
        """`share` is how much of the whole work this is."""

        def day_done() -> None:
            self._advance(share / (len(seeds) * experiment.days_run))

        rule_days = len(seeds) * len(policies) * repeats * experiment.days_run
        is_brief = rule_days < _BRIEF_RULE_DAYS and all(isinstance(each, Rule) for each in policies.values())
        if is_brief or min(self._workers, len(seeds)) == 1:
            by_seed = [run_seed(experiment, seed, policies, repeats, day_done) for seed in seeds]
        else:
            by_seed = self._in_processes([(experiment, seed, policies, repeats) for seed in seeds], day_done)
        return {name: [outcomes[name] for outcomes in by_seed] for name in policies}

    def _in_processes(self, jobs: Sequence[_Job], day_done: Callable[[], None]) -> list[dict[str, Outcome]]:
        if self._pool is None:
            # Not fork: the progress bar and the planner have threads.
            context = multiprocessing.get_context("spawn")
            links: tuple[SimpleQueue[int], Event] = context.SimpleQueue(), context.Event()
            self._pool = ProcessPoolExecutor(self._workers, context, _ReplicationWorker.start, links), *links
        pool, days_done, _ = self._pool
        with _interrupts_ignored():
            futures = [pool.submit(_ReplicationWorker.run, job) for job in jobs]
        pending = set(futures)
        while pending:
            done, pending = wait(pending, timeout=0.25, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
            while not days_done.empty():
                days_done.get()
                day_done()
        return [future.result() for future in futures]


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Workers that start now inherit this, so Ctrl-C cannot break into their imports with a traceback."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


class _ReplicationWorker:
    """A worker process's link with its parent, which alone answers Ctrl-C."""

    days_done: "SimpleQueue[int]"
    abandoned: Event

    @classmethod
    def start(cls, days_done: "SimpleQueue[int]", abandoned: Event) -> None:
        cls.days_done, cls.abandoned = days_done, abandoned
        threading.Thread(target=cls._end_with_parent, daemon=True).start()

    @classmethod
    def run(cls, job: _Job) -> dict[str, Outcome]:
        return run_seed(*job, cls._day_done)

    @classmethod
    def _day_done(cls) -> None:
        if cls.abandoned.is_set():
            raise InterruptedError
        cls.days_done.put(1)

    @staticmethod
    def _end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

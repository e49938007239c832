"""The forecast: one scene, run forward through the futures. Times in it count from `time_s`."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mto_advisor.advisor.forecast.kernel import meets, prices
from mto_advisor.advisor.forecast.kernel.draws import COLUMNS, NORMAL, draws
from mto_advisor.advisor.forecast.kernel.queues import serve
from mto_advisor.advisor.forecast.kernel.records import NO_WAIT_S, SUMMARY, Ints
from mto_advisor.advisor.forecast.kernel.running import run_on
from mto_advisor.advisor.parameters import ALL_FUTURES_UP_TO_TRAINS, BEYOND_SPREAD, FUTURES, MEET_FUTURES
from mto_advisor.advisor.state.records import RowKey, Scene
from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.track import Floats

# By train and future: the wait and the weight at its terminal, the same at its last, and ones.
WAIT, WEIGHT, LAST_WAIT, LAST_WEIGHT, _ONES = range(5)


class TrafficForecast:
    """It follows from its scene alone, so a restarted advisor has the very forecast that the old one had.

    `times_s` has when each point is left in each future. `waits_s` has the wait there or, below 0, how long
    before the train came its way was free.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene, self.time_s, self.draws = scene, scene.time_s, draws()
        trains, parts, points = scene.trains, scene.parts, scene.points
        self.futures = FUTURES if len(trains) <= ALL_FUTURES_UP_TO_TRAINS else MEET_FUTURES
        shape = len(points), self.futures + 1
        self.times_s, self.waits_s = np.empty(shape), np.full(shape, NO_WAIT_S)
        self.causes: Ints = np.full(shape, -1, np.int32)
        self.queues = np.ones((5, len(trains), self.futures + 1))
        self.queues[[WAIT, LAST_WAIT]] = NO_WAIT_S
        self._orders: Ints = np.empty(
            (MEET_FUTURES + 1, len(points) + 1 if scene.terms.stretches else 0), np.int32
        )
        self._has_meets = bool(scene.terms.stretches and len(trains))
        results = self.times_s, self.waits_s, self.causes
        ways = trains, parts, points, scene.stands_s, self.draws
        if self._has_meets:
            terms = scene.terms
            habits = terms.clearing_s, terms.following, terms.irregularity
            stretches = np.empty((terms.stretches, 2), meets.STRETCH)
            waiting = np.empty(len(trains), meets.WAITING)
            heap: Ints = np.empty((2, len(trains)), np.int32)
            meets.run_meets(*ways, *habits, stretches, waiting, heap, *results, self._orders)
        run_on(*ways, self.queues[_ONES], False, self._has_meets, *results)
        if (returns := trains["turn_part"] < trains["end_part"]).any():
            run_on(*ways, self._load(returns), True, self._has_meets, *results)
        self.arrivals_s = self._serve(trains["last_terminal"], trains["last_point"], LAST_WAIT)
        self.queues[WAIT : WEIGHT + 1, ~returns] = self.queues[LAST_WAIT : LAST_WEIGHT + 1, ~returns]
        self.summaries = np.empty(len(points), SUMMARY)
        prices.summarise(points, *results, self.summaries)

    def _serve(self, terminals: Ints, arrival: Ints, row: int) -> Floats:
        """Run each terminal's queue, and return when the trains come to theirs."""
        scene, arrivals_s = self.scene, self.times_s[arrival]
        is_first_trip = arrival == scene.trains["arrival"]
        for number in np.flatnonzero(scene.terminals["service_s"]).tolist():
            if len(members := np.flatnonzero(terminals == number)):
                if beyond_s := scene.terminals["beyond_s"][number]:
                    drawn = self.draws[
                        NORMAL, (scene.trains["column"][members] + 4) % COLUMNS, : self.futures + 1
                    ]
                    arrivals_s[members] += beyond_s * (1 + BEYOND_SPREAD * drawn)
                for line in set(scene.trains["line"][members].tolist()) - {-1}:
                    # Trains on one line keep their order, so each future's first arrival is the first's.
                    if (
                        len(same := members[(scene.trains["line"] == line)[members] & is_first_trip[members]])
                        > 1
                    ):
                        arrivals_s[same[arrivals_s[same, 0].argsort(kind="stable")]] = np.sort(
                            arrivals_s[same], axis=0
                        )
                own_s = arrivals_s[members]
                order = own_s.argsort(axis=0, kind="stable")
                serve(
                    scene.terminals,
                    number,
                    scene.trains,
                    members,
                    own_s,
                    order,
                    self.draws,
                    *self.queues[row : row + 2],
                )
        return arrivals_s

    def _load(self, returns: NDArray[np.bool]) -> Floats:
        """Return when the trains leave the terminals where they load."""
        trains = self.scene.trains
        arrivals_s = self._serve(np.where(returns, trains["terminal"], -1), trains["arrival"], WAIT)
        terminals = self.scene.terminals[trains["terminal"]]
        drawn = self.draws[NORMAL, (trains["column"] + 2) % COLUMNS, : self.futures + 1]
        stays_s = terminals["stay_s"][:, None] + terminals["stay_spread_s"][:, None] * drawn
        leaves_s: Floats = arrivals_s + np.maximum(self.queues[WAIT], 0.0) + np.maximum(stays_s, 0.0)
        return leaves_s

    @cached_property
    def turns_s(self) -> Floats:
        """By train: when its terminal is expected to be free for it.

        Outages and unseen trains put that back only as far as the terminal's reports have shown them.
        """
        trains = self.scene.trains
        terminals = self.scene.terminals[trains["terminal"]]
        free_s = self.times_s[trains["arrival"]] + self.queues[WAIT]
        put_back_s = np.sort(free_s[:, 1:])[:, self.futures // 2] - free_s[:, 0]
        turns_s: Floats = terminals["beyond_s"] + free_s[:, 0] + terminals["learnt"] * put_back_s
        return turns_s

    @cached_property
    def delay_prices(self) -> tuple[Ints, Floats, Floats]:
        """By train: the point of its first fixed wait, its price of time and of crowding, and its curves."""
        scene, queues = self.scene, self.queues
        if (scene.trains["price_l_per_s"] == 0).any():
            # An outbound train is too far from its turn at the port to be as sure of it as caution asks.
            queues = queues.copy()
            is_far = (scene.trains["price_l_per_s"] == 0) & (
                scene.trains["turn_part"] < scene.trains["end_part"]
            )
            queues[LAST_WAIT, is_far], queues[LAST_WEIGHT, is_far] = NO_WAIT_S, 1.0
        count = len(scene.trains)
        found = np.empty(count, np.int32), np.empty((count, 2)), np.empty((count, *prices.CURVES))
        ways = scene.trains, scene.parts, scene.points, scene.tables, self.summaries
        prices.tabulate_trains(
            *ways, self.waits_s, queues, float(scene.terms.margin_s), np.empty(prices.REST), *found
        )
        return found

    @cached_property
    def meet_prices(self) -> Floats:
        """By gate and delay: what the next meets add to the price."""
        scene = self.scene
        extra_l = np.zeros((len(scene.points) * self._has_meets, prices.NEAR_DELAYS))
        if self._has_meets:
            ways = scene.trains, scene.parts, scene.points, scene.tables
            scratch = (
                np.empty(prices.REST),
                np.empty((len(scene.trains), 2, prices.NEAR_DELAYS)),
                np.empty_like(extra_l),
            )
            results = self.times_s, self.waits_s, self.causes, self._orders
            prices.price_meets(*ways, *results, *self.delay_prices, scene.terms.lowest, *scratch, extra_l)
        return extra_l

    @cached_property
    def row_prices(self) -> dict[RowKey, tuple[float, float, Floats]]:
        """By row: the whole runs that a level will hold for, the trains that are priced, and their sums."""
        scene = self.scene
        runs = np.zeros((len(scene.rows), 2))
        found = np.zeros((len(scene.rows), 5, len(LEVELS)))
        ways = scene.trains, scene.parts, scene.points, scene.tables, self.summaries
        terms = scene.terms.lowest, float(scene.terms.decided_s)
        prices.price_rows(*ways, *self.delay_prices, *terms, np.empty(prices.REST), runs, found)
        return {
            key: (whole, priced, sums)
            for key, (whole, priced), sums in zip(scene.rows, runs.tolist(), found, strict=True)
        }

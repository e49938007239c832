"""The forecast: one scene, run forward through the futures. Times in it count from `time_s`."""

from functools import cached_property

import numpy as np

from mto_advisor.advisor.forecast.kernel.delays import (
    CURVES,
    LAST_WAIT,
    LAST_WEIGHT,
    LITRES,
    REST,
    WAIT,
    WEIGHT,
    Delays,
    tabulate_delays,
)
from mto_advisor.advisor.forecast.kernel.draws import COLUMNS, NORMAL, draws
from mto_advisor.advisor.forecast.kernel.meets import STRETCH, WAITING, Dispatching, run_meets
from mto_advisor.advisor.forecast.kernel.prices import NEAR_DELAYS, price_alone, price_meets, price_rows
from mto_advisor.advisor.forecast.kernel.queues import serve
from mto_advisor.advisor.forecast.kernel.records import NO_WAIT_S, SUMMARY, Futures, Ints, Ways
from mto_advisor.advisor.forecast.kernel.running import run_back, run_on, summarise
from mto_advisor.advisor.parameters import ALL_FUTURES_UP_TO_TRAINS, BEYOND_SPREAD, FUTURES, MEET_FUTURES
from mto_advisor.advisor.state.records import RowKey, Scene
from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.track import Floats

_STAY, _BEYOND = 2, 4  # which of a train's own columns of draws these take


class TrafficForecast:
    """It follows from its scene alone, so a restarted advisor has the very forecast that the old one had."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.time_s, trains = scene, scene.time_s, scene.trains
        self.ways = Ways(trains, scene.parts, scene.points, scene.tables, scene.places_m, scene.stands_s)
        self.drawn = FUTURES if len(trains) <= ALL_FUTURES_UP_TO_TRAINS else MEET_FUTURES
        self._has_meets = bool(scene.terms.stretches and len(trains))
        shape = len(scene.points), self.drawn + 1
        self.futures = Futures(
            draws(),
            times_s=np.empty(shape),
            waits_s=np.full(shape, NO_WAIT_S),
            causes=np.full(shape, -1, np.int32),
            summaries=np.empty(len(scene.points), SUMMARY),
            orders=np.empty((MEET_FUTURES + 1, (len(scene.points) + 1) * self._has_meets), np.int32),
        )
        self.queues = np.ones((5, len(trains), self.drawn + 1))
        self.queues[[WAIT, LAST_WAIT]] = NO_WAIT_S
        self._returns = trains["turn_part"] < trains["end_part"]

        if self._has_meets:
            run_meets(self.ways, self.futures, self._dispatching())
        run_on(self.ways, self.futures, self._has_meets)
        if self._returns.any():
            run_back(self.ways, self.futures, self._load())
        self._serve(trains["last_terminal"], trains["last_point"], LAST_WAIT)
        self.queues[WAIT : WEIGHT + 1, ~self._returns] = self.queues[
            LAST_WAIT : LAST_WEIGHT + 1, ~self._returns
        ]
        summarise(scene.points, self.futures)

    def _dispatching(self) -> Dispatching:
        terms, count = self.scene.terms, len(self.scene.trains)
        return Dispatching(
            terms.clearing_s,
            terms.following,
            terms.irregularity,
            stretches=np.empty((terms.stretches, 2), STRETCH),
            waiting=np.empty(count, WAITING),
            first_gates=np.empty(count, np.int32),
            heap=np.empty(count, np.int32),
        )

    def _normals(self, columns: Ints) -> Floats:
        return self.futures.draws[NORMAL, columns % COLUMNS, : self.drawn + 1]

    def _serve(self, terminals: Ints, arrival: Ints, row: int) -> Floats:
        """Run each terminal's queue, and return when the trains come to theirs."""
        scene, trains, arrivals_s = self.scene, self.scene.trains, self.futures.times_s[arrival]
        lines = np.where(arrival == trains["arrival"], trains["line"], -1)
        for number in np.flatnonzero(scene.terminals["service_s"]).tolist():
            if not len(members := np.flatnonzero(terminals == number)):
                continue
            own_s = arrivals_s[members]
            if beyond_s := scene.terminals["beyond_s"][number]:
                own_s += beyond_s * (1 + BEYOND_SPREAD * self._normals(trains["column"][members] + _BEYOND))
            _keep_order(own_s, lines[members])
            arrivals_s[members], order = own_s, own_s.argsort(axis=0, kind="stable")
            queue = self.queues[row : row + 2]
            serve(scene.terminals, number, trains, members, own_s, order, self.futures.draws, queue)
        return arrivals_s

    def _load(self) -> Floats:
        """Return when the trains leave the terminals where they load."""
        trains = self.scene.trains
        arrivals_s = self._serve(np.where(self._returns, trains["terminal"], -1), trains["arrival"], WAIT)
        terminals, drawn = self.scene.terminals[trains["terminal"]], self._normals(trains["column"] + _STAY)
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
        free_s = self.futures.times_s[trains["arrival"]] + self.queues[WAIT]
        put_back_s = np.sort(free_s[:, 1:])[:, self.drawn // 2] - free_s[:, 0]
        turns_s: Floats = terminals["beyond_s"] + free_s[:, 0] + terminals["learnt"] * put_back_s
        return turns_s

    @cached_property
    def delays(self) -> Delays:
        queues, terms, count = self.queues, self.scene.terms, len(self.scene.trains)
        # An outbound train is too far from its turn at the port to be as sure of it as caution asks.
        if (is_far := self._returns & (self.scene.trains["price_l_per_s"] == 0)).any():
            queues = queues.copy()
            queues[LAST_WAIT, is_far], queues[LAST_WEIGHT, is_far] = NO_WAIT_S, 1.0
        delays = Delays(
            np.empty(count, np.int32),
            np.empty((count, *CURVES)),
            np.empty(count),
            np.empty(count),
            terms.lowest,
        )
        tabulate_delays(self.ways, self.futures, queues, float(terms.margin_s), np.empty(REST), delays)
        return delays

    @cached_property
    def meet_prices(self) -> Floats:
        """By gate and delay: what the next meets add to the price."""
        extra_l = np.zeros((len(self.scene.points) * self._has_meets, NEAR_DELAYS))
        if self._has_meets:
            alone_l = np.empty((len(self.scene.trains), 2, NEAR_DELAYS))
            price_alone(self.ways, self.delays, np.empty(REST), alone_l)
            price_meets(self.ways, self.futures, self.delays, alone_l, np.empty_like(extra_l), extra_l)
        return extra_l

    @cached_property
    def row_prices(self) -> dict[RowKey, tuple[float, float, Floats]]:
        """By row: the whole runs that a level will hold for, the trains that are priced, and their sums."""
        rows, decided_s = self.scene.rows, float(self.scene.terms.decided_s)
        runs, sums = np.zeros((len(rows), 2)), np.zeros((len(rows), LITRES + 1, len(LEVELS)))
        price_rows(self.ways, self.futures, self.delays, decided_s, np.empty(REST), runs, sums)
        return {
            key: (whole, priced, own)
            for key, (whole, priced), own in zip(rows, runs.tolist(), sums, strict=True)
        }


def _keep_order(arrivals_s: Floats, lines: Ints) -> None:
    """Trains on one line keep their order, so each future's first arrival is the first train's."""
    for line in set(lines.tolist()) - {-1}:
        if len(same := np.flatnonzero(lines == line)) > 1:
            arrivals_s[same[arrivals_s[same, 0].argsort(kind="stable")]] = np.sort(arrivals_s[same], axis=0)

"""What the forecast says of one train, read from where that is now: its waits, its prices and its ETAs."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.forecast.kernel import records as kinds
from mto_advisor.advisor.forecast.kernel.delays import ARRIVAL, REST, WAIT
from mto_advisor.advisor.forecast.kernel.reading import Whereabouts, read_prices, read_times
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.forecast.traffic import TrafficForecast
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.learning.calibration import Eta, ranged
from mto_advisor.advisor.parameters import LEAST_WAIT_S, LIKELY, PAST_GATE_M, STANDS_ON_S
from mto_advisor.contract.advice import Flag, WaitCause
from mto_advisor.contract.levels import LEVELS, level_index

_CAUSES: dict[int, WaitCause] = {kinds.CLOSURE: "closure", kinds.PLANNED: "planned"}


class LikelyWait(Frozen, frozen=True):
    cause: WaitCause
    corridor: str
    km: float
    place: str | None
    other_train_id: str | None
    chance: float
    wait_s: float  # at the levels that it is forecast to drive at
    in_hand_s: float  # the same, had its own level not slowed it
    until_s: float  # it need not be there before this


class Etas(Frozen, frozen=True):
    """None is what cannot be known, and `flag` says why."""

    exit: Eta | None = None
    destination: Eta | None = None
    delay_s: float | None = None  # what pace, standing and meets add to the plan, up to the exit
    blocked: bool = False  # by a closure in this section
    flag: Flag | None = None
    off_s: float = 0.0  # how far the train is off the forecast


def wait_for_turn(
    network: NetworkConditions, name: str, turn_s: float, chance: float, arrives_s: float
) -> LikelyWait:
    terminal = network.layout.terminals[name]
    corridor = network.corridors[terminal.place.corridor].corridor
    until_s = turn_s - network.beyond_s(terminal)
    km = round(corridor.km(terminal.place.position_m), 3)
    wait_s = max(until_s - arrives_s, 0.0)
    return LikelyWait("terminal", corridor.id, km, name, None, round(chance, 2), wait_s, wait_s, until_s)


class ForecastIndex:
    """Finds a train in a forecast. Plain lists are far quicker to read one by one than arrays."""

    def __init__(self, forecast: TrafficForecast, network: NetworkConditions) -> None:
        self.forecast, self.network, scene = forecast, network, forecast.scene
        self._numbers = {
            (each.id, scene.sections[first][0]): number
            for number, (each, first) in enumerate(
                zip(scene.listed, scene.trains["first_part"].tolist(), strict=True)
            )
            if each.is_running
        }
        self.trains: list[tuple[int, int, int, int, int, float]] = scene.trains[
            ["first_part", "turn_part", "arrival", "role", "terminal", "price_l_per_s"]
        ].tolist()
        self.parts: list[tuple[int, int, int, float, int]] = scene.parts[
            ["first_point", "last_point", "level", "last", "train"]
        ].tolist()
        self.along_m: list[float] = scene.points["along_m"].tolist()
        self.behind_m: list[float] = (scene.points["along_m"] + scene.points["extent_m"]).tolist()
        self.likely: list[int] = np.flatnonzero(forecast.futures.summaries["chance"] >= LIKELY).tolist()
        self.shares = scene.points["share"]
        self._waits: dict[int, LikelyWait] = {}

    def outlook(self, progress: Progress) -> "Outlook | None":
        """Return None if the forecast does not have this train on this trip."""
        trip, corridor, scene = progress.trip, progress.conditions.corridor.id, self.forecast.scene
        if (number := self._numbers.get((trip.id, corridor))) is None:
            return None
        listed, (first, turn, _, role, _, _) = scene.listed[number], self.trains[number]
        if role == kinds.QUEUED and trip.tracking.moved and not (trip.queued_at or trip.stale):
            return None
        if (listed.train_type, listed.terminal) != (
            trip.train_type,
            self.network.destination_of(trip, corridor).id,
        ):
            return None
        for part in range(first, turn):
            if scene.sections[part] == (corridor, progress.leg.index):
                is_behind = (
                    part == first and progress.along_m < self.along_m[self.parts[part][0]] - 2 * PAST_GATE_M
                )
                return None if is_behind else Outlook(self, progress, number, part)
        return None

    def wait_at(self, at: int) -> LikelyWait:
        if at not in self._waits:
            scene, time_s = self.forecast.scene, self.forecast.time_s
            arrives_s, _, chance, until_s, cause = self.forecast.futures.summaries.item(at)
            part, by_part = scene.points["part"][[at, cause]].tolist()
            layout = self.network.layout.corridors[scene.sections[part][0]]
            direction = self.network.layout.terminals[scene.listed[self.parts[part][4]].terminal].direction
            position_m = layout.position_m(direction, self.along_m[at])
            why = _CAUSES.get(scene.points["kind"].item(cause), "meet")
            loop = layout.loop_at(position_m, PAST_GATE_M)
            point, train = scene.points[at], scene.trains[self.parts[part][4]]
            wait_s = until_s - arrives_s - max(point["restart_s"], train["restart_s"] * point["is_gate"])
            early_s = point["restart_s"]
            if why == "meet":  # it must be inside the loop by the time that the other train comes
                early_s = train["restart_s"] + train["tail_s"] + scene.terms.clearing_s
            self._waits[at] = LikelyWait(
                why,
                layout.corridor.id,
                round(layout.corridor.km(position_m), 3),
                None if loop is None else (layout.corridor.loops or ())[loop].name,
                scene.listed[self.parts[by_part][4]].id or None if why == "meet" else None,
                round(chance, 2),
                float(max(wait_s, 0.0)),
                float(wait_s + point["slowed_s"]),
                float(time_s + until_s - early_s),
            )
        return self._waits[at]

    @cached_property
    def turns(self) -> list[tuple[float, float] | None]:
        """By train: when its terminal is expected to be free for it, and the chance of a wait."""
        forecast, trains = self.forecast, self.forecast.scene.trains
        terminals, turns_s = forecast.scene.terminals[trains["terminal"]], forecast.time_s + forecast.turns_s
        chances = (forecast.queues[WAIT][:, 1:] >= LEAST_WAIT_S).mean(axis=1)
        has_queue = (terminals["service_s"] > 0) & (trains["terminal"] >= 0)
        found = zip(turns_s.tolist(), chances.tolist(), has_queue.tolist(), strict=True)
        return [(turn_s, chance) if is_known else None for turn_s, chance, is_known in found]

    @cached_property
    def later_litres(self) -> list[float]:
        """Summed over the parts, so that a difference gives those of a train's later sections."""
        scene = self.forecast.scene
        litres = scene.tables[scene.parts["table"], 1, scene.parts["level"]] * (
            scene.parts["left"] - scene.parts["last"]
        )
        summed: list[float] = np.cumsum(litres).tolist()
        return summed


class Outlook:
    """A train's own level holds up to the point `until`: its first likely wait, or the section's exit."""

    def __init__(self, index: ForecastIndex, progress: Progress, number: int, part: int) -> None:
        assert progress.costs is not None, "only a train with a plan is in the forecast"
        self.index, self._progress, self._number, self._part = index, progress, number, part
        _, self._turn, self._arrival, self._role, terminal, self._price = index.trains[number]
        ahead, self._exit, self._level, last, _ = index.parts[part]
        while ahead < self._exit and index.behind_m[ahead] < progress.along_m:
            ahead += 1
        self._arrives = terminal >= 0
        self._likely = index.likely[
            bisect_left(index.likely, ahead) : bisect_right(index.likely, self._arrival)
        ]
        # A train that stands at its wait needs the level for what comes after it.
        moving_to = (at for at in self._likely if index.along_m[at] > progress.along_m + 4 * PAST_GATE_M)
        self._named = next(moving_to, None)
        self._until = min(self._named or self._exit, self._exit)
        self.holds_to_m = index.along_m[self._until]
        # The share of `costs` that it runs: all, unless it turns off.
        self.on_way = max(1 - last / progress.left, 0.0)
        share = index.shares.item(self._until)
        self.held_for = max(1 - share / progress.left, 0.0)  # the share of `costs` that its own level is for
        self._times_s = progress.conditions.effect.times_s(progress.costs.time_s)
        self.is_last = part == self._turn - 1
        self._now = Whereabouts(
            ahead,
            self._until,
            progress.left,
            progress.past_m,
            progress.start_s - index.forecast.time_s,
            progress.pause_s,
            progress.later_pace,
            progress.doubt,
        )

    @property
    def waits(self) -> list[LikelyWait]:
        return [self.index.wait_at(at) for at in self._likely]

    @property
    def next_wait(self) -> LikelyWait | None:
        """That which its level is for. The queue where it loads is one; the port's has its own words."""
        if self._named is not None:
            return self.index.wait_at(self._named)
        return None if self._progress.trip.direction == "to_port" else self.terminal_wait(None)

    def terminal_wait(self, arrives_s: float | None) -> LikelyWait | None:
        """Return the wait for its turn, if that is likely, when it comes at this time or as forecast."""
        if (turn := self.turn) is None or turn[1] < LIKELY:
            return None
        forecast = self.index.forecast
        if arrives_s is None:
            arrives_s = forecast.time_s + forecast.futures.times_s.item(self._arrival, 0)
        return wait_for_turn(
            self.index.network, forecast.scene.listed[self._number].terminal, *turn, arrives_s
        )

    @property
    def turn(self) -> tuple[float, float] | None:
        return None if self._role == kinds.QUEUED else self.index.turns[self._number]

    @property
    def later_l(self) -> float:
        return self.index.later_litres[self._turn - 1] - self.index.later_litres[self._part]

    def prices(self) -> Sequence[list[float]] | None:
        """Return the rows that `kernel.delays` names, by level; None if the train is not paced."""
        if self._price < 0:
            return None
        forecast, found = self.index.forecast, np.zeros((ARRIVAL + 1, len(LEVELS)))
        ways, futures, delays, meet_prices = (
            forecast.ways,
            forecast.futures,
            forecast.delays,
            forecast.meet_prices,
        )
        own_s = np.array(self._times_s) * (self._progress.pace / self._progress.left)
        read_prices(ways, futures, delays, meet_prices, self._now, own_s, np.empty(REST), found)
        found[ARRIVAL] += forecast.time_s
        by_level: list[list[float]] = found.tolist()
        return by_level

    def _deciles(self, level: int, later: int) -> tuple[list[float], list[float], float]:
        """Return the early, middle and late times at the exit and at the destination, and `Etas.off_s`."""
        forecast, whole = self.index.forecast, self._progress.pace / self._progress.left
        own_s, later_s = whole * self._times_s[level], whole * self._times_s[later]
        found_s = np.empty((2, forecast.drawn + 1))
        off_s = read_times(forecast.ways, forecast.futures, self._now, own_s, later_s, found_s)
        drawn_s = found_s[:, 1:]
        drawn_s.sort()
        tenth, middle = forecast.drawn // 10, forecast.drawn // 2
        ranks = tenth, middle - 1, middle, -1 - tenth
        at_exit, at_end = ([forecast.time_s + drawn_s.item(row, rank) for rank in ranks] for row in (0, 1))
        return at_exit, at_end, off_s

    def etas(self, mto: float) -> Etas:
        """Return the ETAs under this advice. Where a level has been keyed in, they go by that instead."""
        forecast, progress = self.index.forecast, self._progress
        conditions, trip = progress.conditions, progress.trip
        if trip.cruise_control is False:
            level = later = 0
        elif progress.applied_mto is not None:
            level = later = level_index(progress.applied_mto)
        else:
            level = conditions.effect.driven(mto)
            later = level if self._until == self._exit else self._level
        at_exit, at_end, off_s = self._deciles(level, later)
        closures = [(at, wait) for at in self._likely if (wait := self.index.wait_at(at)).cause == "closure"]
        blocked_s = sum(wait.wait_s for at, wait in closures if at <= self._exit)
        never_s = forecast.time_s + kinds.NEVER_S / 2
        flag: Flag = "line_blocked"
        if at_exit[2] > never_s:
            return Etas(blocked=True, flag=flag)
        stands_on_s = 0.0 if progress.stop is None else max(STANDS_ON_S, progress.stop.standing_s)
        doubt = (
            conditions.state.calibration.value,
            trip.direction,
            progress.time_s,
            len(progress.delay.runs),
            stands_on_s,
        )
        exit_eta = ranged("section_exit", at_exit, *doubt)
        assert progress.costs is not None
        delay_s = exit_eta.time_s - progress.time_s - self.on_way * progress.costs.time_s[level] - blocked_s
        if not self._arrives or at_end[2] > never_s:
            return Etas(exit_eta, None, delay_s, blocked_s > 0, flag if self._arrives else "stalls", off_s)
        destination = exit_eta if self.is_last else ranged("destination", at_end, *doubt)
        return Etas(exit_eta, destination, delay_s, blocked_s > 0, None, off_s)

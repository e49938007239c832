"""The view as Prometheus metrics, worked out at each scrape. No label holds a train id."""

from collections import Counter
from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from mto_advisor.contract.advice import Indicators, SectionAdvice
from mto_advisor.units import HOUR
from mto_advisor.web.view.railway_view import CorridorView, RailwayView

Reading = Callable[[SectionAdvice], float | None]


def _indicator(read: Callable[[Indicators], float | None]) -> Reading:
    return lambda advice: None if advice.indicators is None else read(advice.indicators)


_SECTION_GAUGES: dict[str, tuple[str, Reading]] = {
    "mto": ("The advised level.", lambda advice: advice.mto),
    "stops_per_train": (
        "Stops per train, as the rules see it.",
        lambda advice: advice.inputs.stops_per_train,
    ),
    "restrictions": ("Restrictions in force.", lambda advice: advice.inputs.restrictions),
    "saturation_percent": ("The port's saturation.", lambda advice: advice.inputs.saturation_pct),
    "saving_today_litres": ("Diesel saved since midnight, estimated.", lambda advice: advice.saving_today_l),
    "runs": ("The recent runs behind the indicators.", _indicator(lambda mean: mean.runs)),
    "transit_time_seconds": ("Mean of recent runs.", _indicator(lambda mean: mean.transit_time_h * HOUR)),
    "driving_time_seconds": ("Mean of recent runs.", _indicator(lambda mean: mean.driving_time_h * HOUR)),
    "standing_time_seconds": ("Mean of recent runs.", _indicator(lambda mean: mean.standing_time_h * HOUR)),
    "average_speed_kmh": ("Distance over transit time.", _indicator(lambda mean: mean.average_speed_kmh)),
    "cruise_speed_kmh": ("Distance over driving time.", _indicator(lambda mean: mean.cruise_speed_kmh)),
    "adherence_percent": ("Driving time close to the limit.", _indicator(lambda mean: mean.adherence_pct)),
}


class ViewMetrics(Collector):
    """What is not known has no series, rather than a zero."""

    def __init__(self, railway_view: RailwayView) -> None:
        self._railway_view = railway_view

    def collect(self) -> Iterator[GaugeMetricFamily]:
        if self._railway_view.age_s() is None:
            return  # what it has read so far may be hours old
        yield from self._sections()
        yield self._input_ages()
        yield self._trains()

    def _sections(self) -> Iterator[GaugeMetricFamily]:
        sections = self._railway_view.sections()
        for name, (meaning, read) in _SECTION_GAUGES.items():
            gauge = GaugeMetricFamily(f"mto_section_{name}", meaning, labels=["corridor", "section"])
            for advice in sections:
                if (value := read(advice)) is not None:
                    gauge.add_metric([advice.corridor, advice.section], value)
            yield gauge

    def _input_ages(self) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily(
            "mto_input_age_seconds",
            "The age of the newest event of each input, by the corridor's clock.",
            labels=["corridor", "input"],
        )
        for corridor, view in self._railway_view.corridors.items():
            root = self._railway_view.corridors[self._railway_view.railway.network_of[corridor].id]
            for name, newest_s in _newest_inputs_s(view, root).items():
                if view.clock_s is not None and newest_s is not None:
                    gauge.add_metric([corridor, name], max(0.0, view.clock_s - newest_s))
        return gauge

    def _trains(self) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily("mto_trains", "Trains on their way.", labels=["corridor", "state"])
        for corridor, view in self._railway_view.corridors.items():
            trails = (view.trails[name] for name in view.trains.raw)
            stale = Counter(trail.flagged("stale") for trail in trails if not trail.flagged("arrived"))
            gauge.add_metric([corridor, "running"], stale[False])
            gauge.add_metric([corridor, "stale"], stale[True])
        return gauge


def _newest_inputs_s(view: CorridorView, root: CorridorView) -> dict[str, float | None]:
    """A branch shares the port of the corridor that reaches it."""
    return {
        "position": max((trail.seen_s for trail in view.trails.values()), default=None),
        "port_saturation": port.time_s if (port := root.state.port()) else None,
        "restriction": view.state.newest_restriction_s(),
    }

"""The demo in the terminal: a live table, or a line for each change where there is no terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from mto_advisor.cli.output import printable, table
from mto_advisor.contract.advice import SectionAdvice, SettingRow, TrainAdvice
from mto_advisor.contract.fields import Direction
from mto_advisor.railway.network import Network

Show = Callable[[datetime, Sequence[SectionAdvice], Sequence[TrainAdvice]], None]
_WAYS: tuple[Direction, ...] = ("to_port", "from_port")


@contextmanager
def screen(network: Network) -> Iterator[Show]:
    console, view = Console(), TerminalView(network)
    if not console.file.isatty() or console.is_dumb_terminal:
        yield view.print_changes
        return
    with Live(console=console, auto_refresh=False, vertical_overflow="crop") as live:
        yield lambda *latest: live.update(view.tables(*latest), refresh=True)


class TerminalView:
    def __init__(self, network: Network) -> None:
        self._zone = network.root.config.timezone
        self._printed: dict[tuple[str, str, Direction], float] = {}

    def tables(
        self, now: datetime, sections: Sequence[SectionAdvice], trains: Sequence[TrainAdvice]
    ) -> Group:
        saved_l = sum(advice.saving_today_l for advice in sections)
        port = _port(sections[0]) if sections else ""
        heading = Text(
            f"{self._clock(now, '%a %H:%M')}   {port}   saved today {saved_l:,.0f} L", style="bold"
        )
        return Group(heading, self._sections(sections), self._trains(trains))

    def print_changes(self, now: datetime, sections: Sequence[SectionAdvice], _: object) -> None:
        for advice in sections:
            for row in advice.settings:
                before = self._printed.get((advice.key, row.train_type, row.direction))
                self._printed[advice.key, row.train_type, row.direction] = row.mto
                if before != row.mto:
                    level = f"{row.mto:g}" if before is None else f"{before:g} -> {row.mto:g}"
                    words = (
                        f"{self._clock(now, '%a %H:%M')}  {advice.section} {row.train_type:12}  MTO {level:9}"
                    )
                    print(printable(f"{words}  {row.reasons[-1].text}"), flush=True)

    def _sections(self, sections: Sequence[SectionAdvice]) -> Table:
        headings = ["Section", "MTO loaded", "MTO empty", "Rules", "Stops", "Restr."]
        rows = [
            [
                advice.section,
                *(_settings([row for row in advice.settings if row.direction == way]) for way in _WAYS),
                _figure(advice.crisp, ".2f"),
                f"{advice.inputs.stops_per_train:.1f}",
                str(advice.inputs.restrictions),
            ]
            for advice in sections
        ]
        return _compact(table("", headings, rows, left=3))

    def _trains(self, trains: Sequence[TrainAdvice]) -> Table:
        headings = ["Train", "Bound", "Why", "MTO", "km", "km/h", "Saves L", "Arrives"]
        running = [train for train in trains if "arrived" not in train.flags]
        rows = [
            [
                train.train_id,
                "port" if train.direction == "to_port" else "inland",
                train.reasons[-1].code,
                f"{train.mto:g}",
                f"{train.km:.0f}",
                f"{train.speed_kmh:.0f}",
                _figure(train.saving_l, ".0f"),
                self._clock(train.eta_destination, "%H:%M") if train.eta_destination else "",
            ]
            for train in sorted(
                running, key=lambda train: (train.direction != "to_port", train.corridor, -train.km)
            )
        ]
        return _compact(table("", headings, rows, left=3))

    def _clock(self, time: datetime, style: str) -> str:
        return time.astimezone(self._zone).strftime(style)


def _compact(built: Table) -> Table:
    """Both tables must fit the 24 lines of a plain terminal."""
    built.title, built.show_edge = None, False
    return built


def _port(advice: SectionAdvice) -> str:
    saturation_pct = advice.inputs.saturation_pct
    return "no port report" if saturation_pct is None else f"port {saturation_pct:.0f} % full"


def _settings(rows: Sequence[SettingRow]) -> str:
    """Several types leave no room for their reasons."""
    levels = " | ".join(
        f"{row.mto:g}" if row.applied_mto in (None, row.mto) else f"{row.applied_mto:g} > {row.mto:g}"
        for row in rows
    )
    return f"{levels:8} {rows[0].reasons[-1].code:10}" if len(rows) == 1 else f"{levels:19}"


def _figure(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)

"""Each section's quartiles, from its history."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mto_advisor.errors import InputError
from mto_advisor.files.columns import NamedColumns
from mto_advisor.files.table_files import Account, account_of
from mto_advisor.history.table import Day, read_history
from mto_advisor.language import bilingual

Input = Literal["stops_per_train", "restrictions"]
SETTINGS: dict[Input, str] = {"stops_per_train": "stops_quartiles", "restrictions": "restrictions_quartiles"}

# With fewer, one odd day moves a quartile.
ENOUGH_DAYS = 30


class SectionHistory(NamedTuple):
    name: str  # its id, or corridor/id where corridors share the id
    days: Sequence[Day]

    def values(self, name: Input) -> list[float]:
        return [value for day in self.days if (value := getattr(day, name)) is not None]

    def quartiles(self, name: Input) -> list[float]:
        """Minimum, Q1, median, Q3 and maximum, inclusive as in a spreadsheet's QUARTILE."""
        quartiles: list[float] = np.percentile(self.values(name), [0, 25, 50, 75, 100]).round(6).tolist()
        return quartiles

    def settings(self) -> dict[str, list[float]]:
        return {setting: self.quartiles(name) for name, setting in SETTINGS.items()}


def read_sections(
    path: Path, with_times: bool, named: NamedColumns | None = None
) -> tuple[list[SectionHistory], Account]:
    """Return the sections in the order that the file first names them."""
    wanted = ["corridor", "driving_time_h", "mto_used"] if with_times else ["corridor"]
    days, table = read_history(path, ["section", *SETTINGS], wanted, named)
    table.check()
    for name in SETTINGS:
        table.note_blanks(
            name, bilingual("the quartiles leave such days out", "os quartis ignoram esses dias")
        )
    grouped = defaultdict(list)
    for day in days:
        grouped[day.corridor, str(day.section)].append(day)
    uses = Counter(section for _, section in grouped)
    sections = [
        SectionHistory(section if uses[section] == 1 else f"{corridor}/{section}", its_days)
        for (corridor, section), its_days in grouped.items()
    ]
    empty = [(section.name, name) for section in sections for name in SETTINGS if not section.values(name)]
    if empty:
        raise InputError(*(f"{path}: section {section} has no value of {name}" for section, name in empty))
    return sections, account_of(table, (doubt for section in sections for doubt in _doubts(section)))


def _doubts(section: SectionHistory) -> Iterator[str]:
    days = min(len(section.values(name)) for name in SETTINGS)
    if days < ENOUGH_DAYS:
        yield bilingual(
            "section {name} has too few days: {days}, where quartiles need {enough} or more",
            "o trecho {name} tem poucos dias: {days}, e os quartis pedem {enough} ou mais",
            name=section.name,
            days=days,
            enough=ENOUGH_DAYS,
        )
        return
    for name in SETTINGS:
        if len(set(section.values(name))) == 1:
            yield bilingual(
                "section {section} has the same {name} every day, so its three sets coincide",
                "o trecho {section} tem o mesmo valor de {name} todos os dias, e os três conjuntos coincidem",
                section=section.name,
                name=name,
            )


def as_toml(sections: Sequence[SectionHistory]) -> str:
    return "\n".join(map(_section_toml, sections))


def _section_toml(section: SectionHistory) -> str:
    first = section.days[0]
    of_corridor = f" of corridor {_toml_string(first.corridor)}" if first.corridor else ""
    lines = [f"[[corridor.section]]  # from {len(section.days)} days{of_corridor}"]
    lines.append(f"id = {_toml_string(str(first.section))}")
    for setting, quartiles in section.settings().items():
        lines.append(f"{setting} = [{', '.join(f'{value:.12g}' for value in quartiles)}]")
    return "\n".join(lines) + "\n"


def _toml_string(text: str) -> str:
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in json.dumps(text, ensure_ascii=False))

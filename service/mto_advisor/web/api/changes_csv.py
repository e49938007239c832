"""The record's entries as rows that a spreadsheet opens, in English or in Brazilian Portuguese."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Final, Literal
from zoneinfo import ZoneInfo

from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.files.writing import inert_cell

Language = Literal["en", "pt"]

# The English headings and words are those of the JSON.
_PORTUGUESE_HEADINGS: Final = {
    "time": "hora",
    "kind": "registro",
    "corridor": "corredor",
    "section": "trecho",
    "train_type": "tipo_de_trem",
    "direction": "sentido",
    "train_id": "trem",
    "previous_mto": "mto_anterior",
    "mto": "mto",
    "by": "responsável",
    "reason": "motivo",
    "override_id": "intervenção",
    "ends_at": "termina",
    "lifted": "retirada",
}
_PORTUGUESE_WORDS: Final = {
    "advice": "recomendação",
    "setting": "ajuste digitado",
    "override": "intervenção",
    "to_port": "ao porto",
    "from_port": "do porto",
    "true": "sim",
}


def csv_heading(language: Language) -> str:
    headings = _PORTUGUESE_HEADINGS.values() if language == "pt" else _PORTUGUESE_HEADINGS
    return _text([list(headings)], language)


def csv_rows(entries: Iterable[ChangeEntry], zones: Mapping[str, ZoneInfo], language: Language) -> str:
    return _text((_row(entry, zones[entry.corridor], language == "pt") for entry in entries), language)


def _text(rows: Iterable[Sequence[str | None]], language: Language) -> str:
    """Where the comma marks decimals, spreadsheets expect semicolons."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if language == "pt" else ",", lineterminator="\n")
    writer.writerows(map(inert_cell, row) for row in rows)
    return text.getvalue()


def _row(entry: ChangeEntry, zone: ZoneInfo, portuguese: bool) -> list[str | None]:
    def word(english: str | None) -> str | None:
        return _PORTUGUESE_WORDS[english] if english and portuguese else english

    def level(mto: float | None) -> str | None:
        return None if mto is None else f"{mto:g}".replace(".", "," if portuguese else ".")

    def local(time: datetime | None) -> str | None:
        return None if time is None else time.astimezone(zone).isoformat(" ", "seconds")

    deciding_first = [reason.text_pt if portuguese else reason.text for reason in reversed(entry.reasons)]
    return [
        local(entry.time),
        word(entry.kind),
        entry.corridor,
        entry.section,
        entry.train_type,
        word(entry.direction),
        entry.train_id,
        level(entry.previous_mto),
        level(entry.mto),
        entry.by,
        entry.reason or " | ".join(deciding_first),
        entry.override_id,
        local(entry.ends_at),
        word("true" if entry.lifted else None),
    ]

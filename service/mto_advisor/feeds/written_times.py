"""A feed's times as they are written: as text in its own format, in two cells, or as a count."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from mto_advisor.contract.fields import LATEST
from mto_advisor.contract.loose_values import clean_id, clean_time, without_leap_second

_LONGEST_TIME = 100
# `fromisoformat` alone would read 08.30 as a fraction of a second, and a date's offset as its time of day.
_ISO = re.compile(
    r"(?P<day>\d{4}-\d\d-\d\d)(?:[T _](?P<clock>\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?))??"
    r" ?(?P<offset>Z|[-+]\d\d(?::?\d\d)?)?(?(offset)(?:\[[A-Z_/]+\])?)"
)
# A time of day that was kept as a whole timestamp has its program's first day.
_FIRST_DAY = re.compile(r"^(?:1899-12-3[01]|1900-01-01|1970-01-01)[T ]")
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)(?:[Tt ]00:00(?::00(?:\.0+)?)?)?")
_CLOCK = r"(?P<h>\d{1,2}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?(?: ?(?P<half>[AP]M)\b)?"
_DAY_AND_CLOCK = re.compile(rf"(?P<day>.*?)[T ,]+(?P<clock>{_CLOCK}) ?(?P<zone>\S*)", re.IGNORECASE)
_CLOCK_ALONE = re.compile(rf"{_CLOCK} ?(?P<zone>\S*)", re.IGNORECASE)
_ZONE_NAME = re.compile(r"(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[A-Za-z][A-Za-z_/]*", re.IGNORECASE)
_OFFSET = re.compile(r"(?:UTC?|GMT|Z)?(?:([-+])(\d\d?)(?::?(\d\d))?)?", re.IGNORECASE)
# What a format may spell out where %z belongs. `strptime` matches it as any other text, and drops it.
_SPELT_ZONE = re.compile(
    r"(?<![A-Za-z])(?:UTC|GMT|Z)(?:[-+]\d\d?(?::?\d\d)?)?(?![A-Za-z])|[-+]\d\d:?\d\d$", re.I
)
_CODE = re.compile(r"%.")
_CLOCK_CODE = re.compile(r"%[HIXc]")
_DAY_CODE = re.compile(r"%[aAbBdjmyY]")
_DIGIT_CODES = re.compile(r"(?:%[dmyYHMS]){2,}")
_NUMERIC_TIME = re.compile(
    r"\d+(?P<mark>[-/.])\d+[-/.]\d+( \d+(:\d+){1,2})?(?P<half> [AP]M)?(?P<zone> [A-Z]+)?"
)
_MOST_HOURS = 48  # a log that is kept by the day of departure counts on past midnight

_zone_names = cache(available_timezones)


class WrittenTime(NamedTuple):
    time: datetime  # without an offset, if it gives none
    is_date: bool = False  # it gives no time of day


def read_time(
    parts: Sequence[object], time_format: str | None, zone: ZoneInfo | None, *, day_will_do: bool
) -> WrittenTime:
    """Raise ValueError if it is no time. A workbook's dates come as ISO text, whatever they look like."""
    texts = [without_leap_second(str(clean_id(part))[:_LONGEST_TIME]) for part in parts]
    text = " ".join(texts)
    day_format, clock_format = _halves(time_format)
    if len(texts) > 1 and (time := _in_two(texts, day_format, clock_format, zone)):
        return WrittenTime(time)
    if time_format is not None and (time := _by_format(text, time_format, zone)):
        return WrittenTime(time, not _CLOCK_CODE.search(time_format))
    if found := _ISO.fullmatch(str(clean_time(text if len(parts) > 1 else parts[0])).upper()):
        with suppress(ValueError):
            time = datetime.fromisoformat(f"{found['day']}T{found['clock'] or '00'}{found['offset'] or ''}")
            return WrittenTime(time, not found["clock"])
    if day_will_do and (day := _day(text, day_format)):
        return WrittenTime(day, is_date=True)
    if time := _in_two([text], day_format, clock_format, zone):
        return WrittenTime(time)
    if time_format is not None:
        raise ValueError(f"should be a time in the format {time_format}")
    if fitting := " or ".join(f'"{each}"' for each in _formats_that_fit(text)):
        raise ValueError(f"is a time that needs the field's `format`: {fitting}")
    raise ValueError("should be a time such as 2026-03-02T06:30:00, or else the field needs a `format`")


def next_day(time: datetime) -> datetime:
    return time + timedelta(days=1) if time.year < LATEST.year else time


def _by_format(text: str, time_format: str, zone: ZoneInfo | None) -> datetime | None:
    """`strptime` drops a zone's name, misreads %H with %p and %I without it, and has no 24:00."""
    if "%Z" in time_format:
        for name in _ZONE_NAME.findall(text):
            if time := _strptime(text, time_format.replace("%Z", name)):
                return time if time.tzinfo else _in_zone(time, name, zone)
        return None
    time = _strptime(text, time_format)
    if time and not time.tzinfo and (name := _spelt_zone(time_format)):
        return _in_zone(time, name, zone)
    return time


def _strptime(text: str, time_format: str) -> datetime | None:
    text = _padded(text, time_format)
    if _DIGIT_CODES.fullmatch(time_format) and len(text) != _width(time_format):
        return None
    by_24_hours = time_format.replace("%I", "%H")
    for each in (time_format.replace("%H", "%I"), by_24_hours) if "%p" in time_format else (by_24_hours,):
        with suppress(ValueError):
            return datetime.strptime(text, each)  # noqa: DTZ007 - `LocalClock` adds the zone
    with suppress(ValueError):
        midnight = datetime.strptime(text, time_format.replace("%H", "24"))  # noqa: DTZ007
        return None if midnight.minute or midnight.second else next_day(midnight)
    return _strptime(text.replace(":59.999", ":59"), time_format) if ":59.999" in text else None


@lru_cache(maxsize=256)
def _spelt_zone(time_format: str) -> str | None:
    found = _SPELT_ZONE.search(_CODE.sub(" ", time_format))
    return found[0] if found else None


def _in_zone(time: datetime, name: str, zone: ZoneInfo | None) -> datetime:
    """An abbreviation such as CST means several zones, so it must be one of the feed's own."""
    if not name:
        return time
    if offset := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return time.replace(tzinfo=timezone(-size if offset[1] == "-" else size))
    if zone is not None and name == zone.key:
        return time
    if "/" in name and name in _zone_names():
        return time.replace(tzinfo=ZoneInfo(name))
    for month in (1, 7) if zone else ():
        season = datetime(time.year, month, 15, tzinfo=zone)
        if season.tzname() == name.upper():
            return time.replace(tzinfo=timezone(season.utcoffset() or timedelta()))
    raise ValueError(
        f"names the zone {name}, which is not UTC or the feed's `timezone`; "
        f"if it is that one, write {name} in the field's `format`"
    )


@lru_cache(maxsize=256)
def _halves(time_format: str | None) -> tuple[str | None, str | None]:
    """Return the formats of the day and of the time of day, where they can be parted."""
    if time_format is None or not (clock := _CLOCK_CODE.search(time_format)):
        return time_format, None
    days = [each.start() for each in _DAY_CODE.finditer(time_format)]
    if days and days[-1] < clock.start():
        return time_format[: clock.start()].rstrip("T ,-"), time_format[clock.start() :]
    if days and clock.start() < days[0]:
        return time_format[days[0] :], time_format[: days[0]].rstrip(" ,-")
    return None, None


def _day(text: str, day_format: str | None) -> datetime | None:
    if day_format and (day := _strptime(text, day_format)):
        return day
    return _strptime(found[1], "%Y-%m-%d") if (found := _ISO_DAY.fullmatch(text)) else None


def _in_two(
    texts: Sequence[str], day_format: str | None, clock_format: str | None, zone: ZoneInfo | None
) -> datetime | None:
    """Read the day and the time of day apart: a workbook may have turned either into ISO text."""
    if len(texts) > 1:
        texts = texts[::-1] if len(texts) == 2 and _CLOCK_ALONE.fullmatch(texts[0]) else texts
        day_text, clock_text = texts[0], _FIRST_DAY.sub("", " ".join(texts[1:]))
    elif parted := _DAY_AND_CLOCK.fullmatch(texts[0]):
        day_text, clock_text = parted["day"], texts[0][parted.start("clock") :]
    else:
        return None
    if (day := _day(day_text, day_format)) is None:
        return None
    if clock_format is not None:
        whole = f"{day.date()} {_padded(clock_text, clock_format)}"
        if time := _by_format(whole, f"%Y-%m-%d {clock_format}", zone):
            return time
    if not (clock := _CLOCK_ALONE.fullmatch(clock_text)):
        return None
    hours, half = int(clock["h"]), (clock["half"] or "").upper()
    since = timedelta(
        hours=hours % 12 + 12 * (half == "PM") if half and hours <= 12 else hours,
        minutes=int(clock["m"]),
        seconds=float((clock["s"] or "0").replace(",", ".")),
    )
    # Within one text, 24:30 may as well be that day's 00:30.
    if since > timedelta(hours=_MOST_HOURS if len(texts) > 1 else 24):
        return None
    return _in_zone(day + since, clock["zone"] or _spelt_zone(clock_format or "") or "", zone)


def _padded(text: str, time_format: str) -> str:
    """A number has lost its leading zeros, and 130 would be read as 13:00."""
    is_number = text.isdecimal() and _DIGIT_CODES.fullmatch(time_format)
    return text.zfill(_width(time_format)) if is_number and not time_format.startswith("%Y") else text


def _width(digit_codes: str) -> int:
    return len(digit_codes) + 2 * ("%Y" in digit_codes)


def _formats_that_fit(text: str) -> Iterator[str]:
    """They are only offered. One record cannot tell whether the day or the month comes first."""
    if not (parted := _NUMERIC_TIME.fullmatch(text)):
        return
    clock = ("", " %H:%M", " %H:%M:%S")[text.count(":")]
    clock = clock.replace("%H", "%I") + " %p" if parted["half"] else clock
    for order in ("dmY", "mdY", "Ymd"):
        time_format = parted["mark"].join(f"%{code}" for code in order) + clock
        if _strptime(text.removesuffix(parted["zone"] or ""), time_format):
            yield time_format + " %Z" * bool(parted["zone"])

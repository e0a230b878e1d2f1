"""A column of dates in any usual spelling, and the months or years that they fall in.

03/04/2024 is a different day in Indonesia and in America, so the column as a whole decides which is meant.
No note quotes a cell, since a date may be a person's.
"""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore.messages import Message
from gwcore.spatial.periods import parse_period
from gwcore.spatial.year_parts import MONTH, PARTS_IN_A_YEAR, WEEK, YearPart, month_number

YEAR = "year"

_MONTHS_IN_A_YEAR = PARTS_IN_A_YEAR[MONTH]
_YEARS = range(1900, 2100)
# Excel counts days from here. Its numbers are taken as dates from 1954 to 2064.
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_SERIAL_NUMBERS = range(20_000, 60_000)
# As in Excel, a year of two digits is this one or later.
_FIRST_SHORT_YEAR = 1950
# Fewer stored dates than this may all fall before the 13th by chance.
_FEWEST_SWAPPED = 8

_TIME_OF_DAY = r"(?i)(?:,? |t)(?:pukul )?(?:\d\d?:\d\d[\d:.]*|\d\d\.\d\d ?wi\w+) ?[a-z]{0,4}(?:[+-][\d:]+)?$"
_WEEKDAY = (
    r"(?i)^(?:senin|selasa|rabu|kamis|jum'?at|sabtu|minggu,|ahad|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*),? "
)
_SERIAL = re.compile(r"(?P<days>\d{5})(?:[.,]\d+)?")
_COMPACT = re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/. ](?P<month>\d\d?)[-/. ](?P<day>\d\d?)")
_YEAR_LAST = re.compile(r"(?P<first>\d\d?) ?[-/. ] ?(?P<second>\d\d?) ?[-/. ] ?(?P<year>\d{4}|\d\d)")
_MONTH_AND_YEAR = re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})")
# "17 Agustus 2024", "17-Aug-24", "17AUG2024" or "Agu-24"; "August 17th, 2024"; "2024-Aug-17".
_WITH_MONTH_NAME = (
    re.compile(r"(?:(?P<day>\d\d?)\W*)?(?P<month>[a-z]+)[\W_]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]+)\W*(?P<day>\d\d?)(?:st|nd|rd|th)?\W+(?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})\W*(?P<month>[a-z]+)\W*(?P<day>\d\d?)"),
)


@dataclass(frozen=True, eq=False)
class Dates:
    """A column as dates."""

    # With the column's index. NaT where a cell is empty or no date. A month or a year is its first day.
    days: pd.Series
    # The cells that are filled, but are no date.
    is_unread: pd.Series
    # What was assumed or put right.
    notes: list[Message]

    def labels(self, kind: str) -> pd.Series:
        """The period that each date falls in, such as "2024-03". `kind` is YEAR or a kind of `YearPart`."""
        label_of = {day: _label(day, kind) for day in self.days.dropna().drop_duplicates()}
        return self.days.map(label_of).astype(object)


class _Either(NamedTuple):
    """A date such as 03/04/2024, before it is known which number is the day."""

    first: int
    second: int
    year: int


def read_dates(values: pd.Series) -> Dates:
    """Read a column of text or numbers as dates.

    Numbers such as 45306 are taken as Excel's days, so the caller must have reason to expect dates.
    """
    texts = values.dropna().astype(str).astype("string[pyarrow]").str.strip().str.lower()
    for pattern in (_TIME_OF_DAY, _WEEKDAY, r"^'|\.0$"):
        texts = texts.str.replace(pattern, "", regex=True)
    distinct = [text for text in texts.unique() if text]
    column = str(values.name)

    notes: list[Message] = []
    either_way = {text: parts for text in distinct if (parts := _parse_either(text))}
    days = {text: _parse_certain(text) for text in distinct if text not in either_way}
    if any(day and _SERIAL.fullmatch(text) for text, day in days.items()):
        notes.append(Message("period.serial_dates", column=column))
    if _were_swapped_by_excel(days, list(either_way.values())):
        days = {text: _swapped_if_stored(text, day) for text, day in days.items()}
        notes.append(Message("period.swapped_dates", column=column))
    month_first = _is_month_first(list(either_way.values()), column, notes)
    days.update({text: _settle(parts, month_first) for text, parts in either_way.items()})

    # The last entry serves the empty cells, whose position is -1.
    table = np.array([*days.values(), None], dtype="datetime64[s]")
    positions = np.full(len(values), -1)
    positions[values.notna().to_numpy()] = pd.Index(list(days), dtype=object).get_indexer(
        texts.astype(object)
    )
    read = pd.Series(table[positions], values.index, name=values.name)
    return Dates(read, read.isna() & (positions >= 0), notes)


def _label(day: pd.Timestamp, kind: str) -> str:
    if kind == YEAR:
        return str(day.year)
    if kind == WEEK:
        year, week, _ = day.isocalendar()
        return YearPart(WEEK, week).label(year)
    months = _MONTHS_IN_A_YEAR // PARTS_IN_A_YEAR[kind]
    return YearPart(kind, (day.month - 1) // months + 1).label(day.year)


def _date(year: int, month: int, day: int) -> dt.date | None:
    """None if there is no such day."""
    if year not in _YEARS:
        return None
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def _full_year(digits: str) -> int:
    if len(digits) > 2:
        return int(digits)
    return _FIRST_SHORT_YEAR + (int(digits) - _FIRST_SHORT_YEAR) % 100


def _parse_either(text: str) -> _Either | None:
    match = _YEAR_LAST.fullmatch(text)
    if match is None:
        return None
    return _Either(int(match["first"]), int(match["second"]), _full_year(match["year"]))


def _parse_certain(text: str) -> dt.date | None:
    """A date whose spelling leaves no doubt which number is the day."""
    serial = _SERIAL.fullmatch(text)
    if serial and int(serial["days"]) in _SERIAL_NUMBERS:
        return _EXCEL_EPOCH + dt.timedelta(days=int(serial["days"]))
    for pattern in (_YEAR_FIRST, _COMPACT, _MONTH_AND_YEAR, *_WITH_MONTH_NAME):
        match = pattern.fullmatch(text)
        if match is None:
            continue
        month = int(match["month"]) if match["month"].isdecimal() else month_number(match["month"])
        if month:
            return _date(_full_year(match["year"]), month, int(match.groupdict().get("day") or 1))
    period = parse_period(text)
    if period is None:
        return None
    return period.first_day


def _is_month_first(dates: list[_Either], column: str, notes: list[Message]) -> bool:
    """Whether the column shows that its months come first. Offices here write the day first."""
    for_day = sum(date.second <= _MONTHS_IN_A_YEAR < date.first for date in dates)
    for_month = sum(date.first <= _MONTHS_IN_A_YEAR < date.second for date in dates)
    if for_day and for_month:
        order = "month" if for_month > for_day else "day"
        notes.append(Message(f"period.mixed_mostly_{order}_first", column=column))
    elif for_month:
        notes.append(Message("period.month_first", column=column))
    if for_day or for_month:
        return for_month > for_day

    # 1/1, 2/1 and 3/1 are the starts of three months, far more often than three days of January.
    if {date.second for date in dates} == {1} and len({date.first for date in dates}) > 2:
        notes.append(Message("period.month_starts", column=column))
        return True
    if any(date.first not in (1, date.second) for date in dates):
        notes.append(Message("period.day_first_assumed", column=column))
    return False


def _settle(date: _Either, month_first: bool) -> dt.date | None:
    """The day in the column's order; or in the other order, if it exists only so."""
    as_day_first = _date(date.year, date.second, date.first)
    as_month_first = _date(date.year, date.first, date.second)
    if month_first:
        return as_month_first or as_day_first
    return as_day_first or as_month_first


def _were_swapped_by_excel(days: dict[str, dt.date | None], typed: list[_Either]) -> bool:
    """Whether an Excel set to the other order stored 03/04 as the wrong day, and left 25/04 as text."""
    stored = [day for text, day in days.items() if day and _is_stored(text)]
    if len(stored) < _FEWEST_SWAPPED or not typed:
        return False
    if any(max(date.first, date.second) <= _MONTHS_IN_A_YEAR for date in typed):
        return False
    if any(day.day > _MONTHS_IN_A_YEAR for day in stored):
        return False
    # Once swapped back, they must fall in the typed dates' months at least as often as before.
    typed_months = {(date.year, min(date.first, date.second)) for date in typed}
    as_stored = sum((day.year, day.month) in typed_months for day in stored)
    swapped = sum((day.year, day.day) in typed_months for day in stored)
    return swapped >= max(as_stored, len(stored) / 2)


def _is_stored(text: str) -> bool:
    return bool(_YEAR_FIRST.fullmatch(text) or _SERIAL.fullmatch(text))


def _swapped_if_stored(text: str, day: dt.date | None) -> dt.date | None:
    if day is None or not _is_stored(text):
        return day
    return _date(day.year, day.day, day.month)

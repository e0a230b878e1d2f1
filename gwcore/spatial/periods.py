"""Years, dates and labels such as 2019-S2, as positions on one time axis."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.spatial.year_parts import MONTH_NAMES, PARTS_IN_A_YEAR, WEEK, YearPart, parse_year_part

# The lengths of periods, in months. A day is shorter than any.
_DAY = 0
_MONTH = 1
_QUARTER = 3
_SEMESTER = 6
_YEAR = 12

_FIRST_YEAR = 1900
_LAST_YEAR = 2099
_YEAR_PATTERN = r"(?P<year>(?:19|20)\d\d)"
_GAP = r"[\s\-_/.,]*"
# What a numbered part of a year is called, by its length.
_PART_WORDS = {
    _SEMESTER: "s|sem|smt|semester|h",
    _QUARTER: "q|tw|triwulan|kuartal|quarter|t",
    _MONTH: "m|bulan|month",
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
# Parts of a year that is not stated are ordered as if in this one, which has 53 weeks.
_ANY_YEAR = 2020


class Period(NamedTuple):
    """A stretch of time."""

    first_day: dt.date
    # Its length; 0 for a day or a week.
    months: int


class _CodeForm(NamedTuple):
    """A way to write a year and a part of it as one number."""

    # The digits after the decimal point.
    decimals: int
    # The digits that the part takes.
    digits: int


# A month and a day take four digits.
_DAY_DIGITS = 4
_CODE_FORMS = (
    _CodeForm(decimals=0, digits=1),  # 20191
    _CodeForm(decimals=1, digits=1),  # 2019.4
    _CodeForm(decimals=0, digits=2),  # 201912
    _CodeForm(decimals=2, digits=2),  # 2019.12
    _CodeForm(decimals=0, digits=_DAY_DIGITS),  # 20191231
)
# A code that was stored in single precision is this far from a whole number, at most.
_CODE_ROUNDING = 0.02


def parse_period(value: Any) -> Period | None:
    """The period that a date, a year or a label stands for, or None."""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, dt.date):
        return _day(value.year, value.month, value.day)
    text = re.sub(r"\.0$", "", str(value).strip().lower())
    try:
        for parse in (_parse_year, _parse_part, _parse_month_name, _parse_digits, _parse_week):
            period = parse(text)
            if period:
                return period
    except ValueError:
        # It has the form of a date that does not exist, as month 13 has.
        pass
    return None


def parse_in_any_year(value: Any) -> Period | None:
    """As `parse_period`, but a part of a year that is not stated, such as "Maret", is read too."""
    period = parse_period(value)
    if period:
        return period
    part = parse_year_part(str(value))
    if part is None:
        return None
    return _period_of_part(_ANY_YEAR, part)


def period_positions(values: pd.Series) -> Array:
    """Each value's place in time, in years or in the periods that the column is counted in.

    Raises `InputError` if some value is not a period.
    """
    value_numbers, distinct = pd.factorize(values)
    numbers = _as_numbers(distinct)
    if numbers is None:
        periods = _parse_all(distinct, str(values.name))
        return _positions(periods)[value_numbers]
    decoded = _decode(numbers)
    if decoded is None:
        return numbers[value_numbers]
    return _positions(decoded)[value_numbers]


def calendar_periods(distinct: pd.Series) -> list[Period] | None:
    """The periods of these distinct values; None if they are plain numbers, as years and 1, 2, 3 are."""
    numbers = _as_numbers(pd.Index(distinct))
    if numbers is None:
        return _parse_all(pd.Index(distinct), str(distinct.name))
    return _decode(numbers)


def ordered_periods(values: pd.Series) -> list[Any]:
    """A column's distinct values, from the earliest to the latest."""
    distinct = values.dropna().drop_duplicates()
    order = np.argsort(period_positions(distinct), kind="stable")
    return distinct.iloc[order].tolist()


def period_notes(values: pd.Series) -> list[Message]:
    """A note on how a column of numeric codes was read; none for any other column."""
    _, distinct = pd.factorize(values)
    numbers = _as_numbers(distinct)
    if numbers is None:
        return []
    periods = _decode(numbers)
    if periods is None:
        return []
    first_day, months = periods[0]
    part = first_day.strftime("%d/%m") if months == _DAY else (first_day.month - 1) // months + 1
    reading = Message(f"fit.period_of_{months}_months", part=part, year=first_day.year)
    return [Message("fit.period_codes", column=str(values.name), code=f"{numbers[0]:.10g}", reading=reading)]


def _day(year: int, month: int, day: int) -> Period:
    return Period(dt.date(year, month, day), _DAY)


def _part_of_year(year: int, part: int, months: int) -> Period:
    """Part number `part`, counted from 1, of a year that is cut into parts of so many months."""
    return Period(dt.date(year, (part - 1) * months + 1, 1), months)


def _period_of_part(year: int, part: YearPart) -> Period:
    if part.kind != WEEK:
        return _part_of_year(year, part.number, _YEAR // PARTS_IN_A_YEAR[part.kind])
    monday = dt.date.fromisocalendar(year, 1, 1) + dt.timedelta(weeks=part.number - 1)
    # Epidemiological calendars have a week 53 in other years than ISO's. It stays before the next week 1.
    if monday.isocalendar().year > year:
        monday -= dt.timedelta(days=1)
    return Period(monday, _DAY)


def _parse_week(text: str) -> Period | None:
    """As "2024-w05"."""
    match = re.fullmatch(rf"{_YEAR_PATTERN}-?(?P<week>w\d\d?)", text)
    if match is None:
        return None
    week = parse_year_part(match["week"])
    if week is None:
        return None
    return _period_of_part(int(match["year"]), week)


def _parse_year(text: str) -> Period | None:
    """As "2019", "tahun 2019" or "2019*"."""
    match = re.fullmatch(rf"(?:tahun|thn?|year)?{_GAP}{_YEAR_PATTERN}\**", text)
    if match is None:
        return None
    return _part_of_year(int(match["year"]), 1, _YEAR)


def _parse_part(text: str) -> Period | None:
    """As "2019-s2" or "triwulan iv 2019"."""
    for months, words in _PART_WORDS.items():
        match = _beside_year(rf"(?:{words}){_GAP}(?P<part>\d\d?|iv|i{{1,3}})", text)
        if match:
            part = _ROMAN.get(match["part"]) or int(match["part"])
            return _part_of_year(int(match["year"]), part, months)
    return None


def _parse_month_name(text: str) -> Period | None:
    """As "maret 2019" or "17 agustus 2019"."""
    for month, names in enumerate(MONTH_NAMES, 1):
        match = _beside_year(f"(?:{names})", text)
        if match:
            return _part_of_year(int(match["year"]), month, _MONTH)
        match = re.fullmatch(rf"(?P<day>\d\d?){_GAP}(?:{names}){_GAP}{_YEAR_PATTERN}", text)
        if match:
            return _day(int(match["year"]), month, int(match["day"]))
    return None


def _parse_digits(text: str) -> Period | None:
    """As "2019-03", "2019-08-17" or "17/08/2019"."""
    match = re.fullmatch(rf"{_YEAR_PATTERN}[-/](?P<month>\d\d?)", text)
    if match:
        return _part_of_year(int(match["year"]), int(match["month"]), _MONTH)
    year_first = rf"{_YEAR_PATTERN}[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)(?:[ t]00:00(?::00)?)?"
    # Indonesian offices write the day before the month.
    day_first = rf"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.]{_YEAR_PATTERN}"
    match = re.fullmatch(year_first, text) or re.fullmatch(day_first, text)
    if match:
        return _day(int(match["year"]), int(match["month"]), int(match["day"]))
    return None


def _beside_year(pattern: str, text: str) -> re.Match[str] | None:
    """Match a year and `pattern`, in either order."""
    year_first = re.fullmatch(f"{_YEAR_PATTERN}{_GAP}{pattern}", text)
    return year_first or re.fullmatch(f"{pattern}{_GAP}{_YEAR_PATTERN}", text)


def _parse_all(values: pd.Index, column: str) -> list[Period]:
    # "Maret" has no place in time beside periods that state their year.
    parse = parse_in_any_year
    if any(parse_period(value) for value in values):
        parse = parse_period
    periods = []
    unread = []
    for value in values:
        period = parse(value)
        if period is None:
            unread.append(str(value))
        else:
            periods.append(period)
    if unread and all(parse_year_part(value) for value in unread):
        raise InputError("period.needs_year", values=unread)
    if unread:
        raise InputError("fit.bad_period", column=column, values=unread)
    return periods


def _as_numbers(values: pd.Index) -> Array | None:
    """None unless every value is a number."""
    if pd.api.types.is_datetime64_any_dtype(values):
        return None
    cells = pd.Series(list(values), dtype=object)
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    if not np.isfinite(numbers).all():
        return None
    return numbers


def _decode(numbers: Array) -> list[Period] | None:
    """The periods, if all the numbers are codes in one of `_CODE_FORMS`."""
    if not len(numbers):
        return None
    for decimals, digits in _CODE_FORMS:
        shifted = numbers * 10**decimals
        codes = np.round(shifted)
        if np.abs(shifted - codes).max() > _CODE_ROUNDING:
            continue
        years, parts = np.divmod(codes, 10**digits)
        if years.min() < _FIRST_YEAR or years.max() > _LAST_YEAR:
            continue
        pairs = [(int(year), int(part)) for year, part in zip(years, parts, strict=True)]
        if digits == _DAY_DIGITS:
            return _decode_days(pairs)
        months = _part_length(years, parts, digits)
        if months is not None:
            return [_part_of_year(year, part, months) for year, part in pairs]
    return None


def _decode_days(pairs: list[tuple[int, int]]) -> list[Period] | None:
    """From years, each with a month and day such as 1231. None if some day does not exist."""
    try:
        return [_day(year, *divmod(month_and_day, 100)) for year, month_and_day in pairs]
    except ValueError:
        return None


def _part_length(years: Array, parts: Array, digits: int) -> int | None:
    """How many months each numbered part lasts; None if no year has such parts."""
    shortest = _QUARTER if digits == 1 else _MONTH
    last_part = int(parts.max())
    if parts.min() < 1 or last_part > _YEAR // shortest:
        return None
    if shortest == _MONTH:
        return _MONTH
    # Where the year turns after part 2 or 3, those are all the parts that it has.
    of_earlier_years = parts[years < years.max()]
    if last_part > 1 and last_part in of_earlier_years:
        return _YEAR // last_part
    return _QUARTER


def _positions(periods: list[Period]) -> Array:
    """The time since the earliest period, in the longest unit that measures every step."""
    days = [period.first_day for period in periods]
    same_day_of_month = len({day.day for day in days}) == 1
    if same_day_of_month or all(_ends_month(day) for day in days):
        ticks = np.array([day.year * _YEAR + day.month for day in days])
        # The unit is no longer than a period, or than a year.
        lengths = [_YEAR, *(period.months for period in periods)]
    else:
        ticks = np.array([day.toordinal() for day in days])
        lengths = []
    ticks -= ticks.min()
    unit = np.gcd.reduce([*ticks, *lengths])
    return ticks / max(unit, 1)


def _ends_month(day: dt.date) -> bool:
    return (day + dt.timedelta(days=1)).day == 1

"""Years, dates and labels such as 2019-S2, as positions on one time axis."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import InputError, Message

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_PARTS = {6: "s|sem|smt|semester|h", 3: "q|tw|triwulan|kuartal|quarter|t", 1: "m|bulan|month"}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_MONTHS = (
    "januari|january|jan",
    "februari|february|feb|pebruari",
    "maret|march|mar",
    "april|apr",
    "mei|may",
    "juni|june|jun",
    "juli|july|jul",
    "agustus|august|agu|ags|agt|aug",
    "september|sept|sep",
    "oktober|october|okt|oct",
    "november|nopember|nov",
    "desember|december|des|dec",
)
_GAP = r"[\s\-_/.,]*"


def parse_period(value: Any) -> tuple[dt.date, int] | None:
    """The first day of a period and its length in months (0 for a day), or None."""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day), 0
    text = re.sub(r"\.0$", "", str(value).strip().lower())
    try:
        return _parse_text(text)
    except ValueError:
        return None


def _parse_text(text: str) -> tuple[dt.date, int] | None:
    if found := re.fullmatch(rf"(?:tahun|thn?|year)?{_GAP}{_YEAR}\**", text):
        return dt.date(int(found["year"]), 1, 1), 12
    for months, words in _PARTS.items():
        if found := _either_order(rf"(?:{words}){_GAP}(?P<part>\d\d?|iv|i{{1,3}})", text):
            part = _ROMAN.get(found["part"]) or int(found["part"])
            return dt.date(int(found["year"]), (part - 1) * months + 1, 1), months
    for month, names in enumerate(_MONTHS, 1):
        if found := _either_order(f"(?:{names})", text):
            return dt.date(int(found["year"]), month, 1), 1
        if found := re.fullmatch(rf"(?P<day>\d\d?){_GAP}(?:{names}){_GAP}{_YEAR}", text):
            return dt.date(int(found["year"]), month, int(found["day"])), 0
    if found := re.fullmatch(rf"{_YEAR}[-/](\d\d?)", text):
        return dt.date(int(found["year"]), int(found[2]), 1), 1
    if found := re.fullmatch(rf"{_YEAR}[-/](\d\d?)[-/](\d\d?)(?:[ t]00:00(?::00)?)?", text):
        return dt.date(int(found["year"]), int(found[2]), int(found[3])), 0
    # Day first, as Indonesian offices write it.
    if found := re.fullmatch(rf"(\d\d?)[-/.](\d\d?)[-/.]{_YEAR}", text):
        return dt.date(int(found["year"]), int(found[2]), int(found[1])), 0
    return None


def _either_order(part: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(f"{_YEAR}{_GAP}{part}", text) or re.fullmatch(f"{part}{_GAP}{_YEAR}", text)


def _numbers(distinct: pd.Index) -> Array | None:
    if pd.api.types.is_datetime64_any_dtype(distinct):
        return None
    numbers = pd.to_numeric(pd.Series(list(distinct), dtype=object), errors="coerce").to_numpy(float)
    return numbers if np.isfinite(numbers).all() else None


def _decoded(numbers: Array) -> list[tuple[dt.date, int]] | None:
    """Numbers that are codes of a year and its part: 20191, 2019.4, 201912, 2019.12 or 20191231."""
    for shift, digits in ((1, 1), (10, 1), (1, 2), (100, 2), (1, 4)):
        codes = np.round(numbers * shift)
        years, parts = np.divmod(codes, 10**digits)
        if np.abs(numbers * shift - codes).max() > 0.02 or years.min() < 1900 or years.max() > 2099:
            continue
        if digits == 4:
            days = [
                parse_period(f"{code // 10000}-{code // 100 % 100}-{code % 100}") for code in map(int, codes)
            ]
            return [day for day in days if day] if all(days) else None
        if parts.min() < 1 or parts.max() > (4 if digits == 1 else 12):
            continue
        # Where the year turns after part 2 or 3, those are all the parts that it has.
        turns = np.ptp(years) > 0 and parts[years < years.max()].max() == parts.max() > 1
        months = 1 if digits == 2 else 12 // int(parts.max()) if turns else 3
        pairs = zip(map(int, years), map(int, parts), strict=True)
        return [(dt.date(year, (part - 1) * months + 1, 1), months) for year, part in pairs]
    return None


def period_notes(values: pd.Series) -> list[Message]:
    """How a column of numeric codes was read."""
    numbers = _numbers(pd.factorize(values)[1])
    if numbers is None or not len(numbers) or (periods := _decoded(numbers)) is None:
        return []
    (day, months), code = periods[0], f"{numbers[0]:.10g}"
    part = day.strftime("%d/%m") if months == 0 else (day.month - 1) // months + 1
    unit = Message(f"fit.period_of_{months}_months", part=part, year=day.year)
    return [Message("fit.period_codes", column=str(values.name), code=code, reading=unit)]


def period_positions(values: pd.Series) -> Array:
    """Each value's place in time, in years or in the periods that the column is counted in."""
    codes, distinct = pd.factorize(values)
    numbers = _numbers(distinct)
    decoded = _decoded(numbers) if numbers is not None and len(numbers) else None
    if numbers is not None and decoded is None:
        return numbers[codes]
    parsed = [parse_period(value) for value in distinct] if decoded is None else [*decoded]
    known = [period for period in parsed if period is not None]
    if len(known) < len(parsed):
        bad = [str(value) for value, period in zip(distinct, parsed, strict=True) if period is None]
        raise InputError("fit.bad_period", column=str(values.name), values=bad)
    days = [day for day, _ in known]
    monthly = len({day.day for day in days}) == 1 or all((day + dt.timedelta(1)).day == 1 for day in days)
    ticks = np.array([day.year * 12 + day.month if monthly else day.toordinal() for day in days])
    ticks -= ticks.min()
    lengths = [months for _, months in known] if monthly else []
    unit = np.gcd.reduce([*ticks, *lengths, 12 if monthly else 0])
    return (ticks / max(unit, 1))[codes]


def ordered_periods(values: pd.Series) -> list[Any]:
    distinct = values.dropna().drop_duplicates()
    return distinct.iloc[np.argsort(period_positions(distinct), kind="stable")].tolist()

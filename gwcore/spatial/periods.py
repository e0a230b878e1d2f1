"""Years, dates and labels such as 2019-S2, as positions on one time axis."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import InputError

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


def period_positions(values: pd.Series) -> Array:
    """Each value's place in time, in years or in the periods that the column is counted in."""
    codes, distinct = pd.factorize(values)
    numbers = pd.to_numeric(pd.Series(list(distinct), dtype=object), errors="coerce").to_numpy(float)
    if not pd.api.types.is_datetime64_any_dtype(values) and np.isfinite(numbers).all():
        return numbers[codes]
    parsed = [parse_period(value) for value in distinct]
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

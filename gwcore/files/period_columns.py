"""Where a table states its periods: in one column, or in the headings of several."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.headings import CODE_HEADING
from gwcore.spatial.periods import parse_period

# A word for time anywhere in a heading.
_TIME_WORD = re.compile(
    r"(?i)tahun|thn|year|period|waktu|time|tanggal|date|bulan|month|semester|triwulan|quarter"
)
# A heading under which periods may be simply numbered 1, 2, 3.
_NUMBERED_TIME_HEADING = re.compile(r"(?i)periode?|waktu|time|t|tahun[ _]ke")
# What may come before a period in a heading: punctuation, or nothing as in "IPM2020".
_GAP_BEFORE_PERIOD = re.compile(r"[\s_(,.-]+|(?<=[A-Za-z])(?=\d{4}$)")
_ENDS_IN_YEAR = re.compile(r"(?:19|20)\d\d\W*$")
# The "Tahun" before a period, and a bracket or a footnote's star after it.
_AROUND_PERIOD = re.compile(r"(?i)^(?:tahun|thn?|year)[\W_]*|[*)]+$")
# "2020 IPM".
_YEAR_FIRST = re.compile(r"(?P<year>(?:19|20)\d\d)[\s_]+(?P<indicator>\D.*)")


class PeriodHeading(NamedTuple):
    """A heading such as "IPM 2020", taken apart. The indicator is "" if the heading is a bare period."""

    indicator: str
    period: str


def period_label(value: object) -> str:
    """A value as text, without the ".0" that a year gets in a column of floats."""
    return re.sub(r"\.0$", "", str(value))


def find_period_column(samples: Mapping[str, pd.Series], row_count: int) -> str:
    """The column of periods, or "". `samples` has the distinct values of each column."""
    candidates = [name for name, values in samples.items() if _holds_periods(name, values, row_count)]
    # One that is headed as time comes first, and then the one with the finest periods.
    return max(candidates, key=lambda name: (bool(_TIME_WORD.search(name)), len(samples[name])), default="")


def _holds_periods(heading: str, distinct_values: pd.Series, row_count: int) -> bool:
    # A period is shared by several places.
    values_repeat = 3 * len(distinct_values) <= row_count
    are_numbers = is_numeric_dtype(distinct_values)
    if are_numbers and values_repeat and _NUMBERED_TIME_HEADING.fullmatch(heading):
        return True
    if not all(parse_period(value) for value in distinct_values):
        return False
    if _TIME_WORD.search(heading):
        return values_repeat or len(distinct_values) == 1
    # Under another heading, numbers such as 1901 are more likely codes or figures.
    if are_numbers and not distinct_values.between(1990, 2050).all():
        return False
    return values_repeat and not CODE_HEADING.search(heading)


def period_columns(headings: Iterable[str]) -> dict[str, PeriodHeading]:
    """The headings that name a period, such as "IPM 2020" or "2019-S2", each taken apart."""
    columns = {}
    for heading in headings:
        parts = _split_closing_period(heading) or _split_opening_year(heading)
        if parts:
            columns[heading] = parts
    return columns


def _split_closing_period(heading: str) -> PeriodHeading | None:
    starts = [0, *(gap.end() for gap in _GAP_BEFORE_PERIOD.finditer(heading))]
    for start in starts:
        before = heading[:start]
        ending = heading[start:]
        if not parse_period(ending.rstrip(")")):
            continue
        # "2019-2024" is a span of years, and not one period.
        if _ENDS_IN_YEAR.search(before):
            return None
        return PeriodHeading(before.rstrip(" _(,.-"), _AROUND_PERIOD.sub("", ending))
    return None


def _split_opening_year(heading: str) -> PeriodHeading | None:
    parts = _YEAR_FIRST.fullmatch(heading)
    if parts is None:
        return None
    return PeriodHeading(parts["indicator"], parts["year"])

"""Which periods fall at the same time of year, and so can be compared without the season in between."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gwcore.spatial.periods import Period, calendar_periods
from gwcore.spatial.year_parts import PARTS_IN_A_YEAR, WEEK

_WEEK_LABEL = re.compile(r"(?i)(?P<year>\d{4})-?w(?P<week>\d\d?)")
_LAST_WEEK = PARTS_IN_A_YEAR[WEEK]
# A survey is not made on the same day each year. Dates this many days apart are of one season.
_MOST_DAYS_APART = 15
_DAYS_IN_A_YEAR = 365.25


def same_season(labels: Sequence[str]) -> list[str]:
    """Of periods in order, the last one and its like in each earlier year.

    These are all of them if the periods are years, or are only numbered.
    """
    weeks = [_WEEK_LABEL.fullmatch(label) for label in labels]
    if all(weeks):
        return _same_week({week.string: (week["year"], int(week["week"])) for week in weeks if week})
    periods = calendar_periods(pd.Series(labels))
    if periods is None:
        return list(labels)
    last = periods[-1]
    if last.months == 0:
        return [labels[position] for position in _near_anniversaries(periods)]
    return [
        label
        for label, period in zip(labels, periods, strict=True)
        if (period.months, period.first_day.month) == (last.months, last.first_day.month)
    ]


def _same_week(years_and_weeks: dict[str, tuple[str, int]]) -> list[str]:
    """By the week's number. Week 52 stands in for week 53, which most years lack."""
    if not years_and_weeks:
        return []
    _, last_week = list(years_and_weeks.values())[-1]
    alike = {last_week}
    if last_week == _LAST_WEEK:
        alike.add(_LAST_WEEK - 1)
    label_of_year = {year: label for label, (year, week) in years_and_weeks.items() if week in alike}
    return list(label_of_year.values())


def _near_anniversaries(periods: list[Period]) -> list[int]:
    """The position of the last day, and of the nearest day to its date in each earlier year."""
    days = np.array([period.first_day.toordinal() for period in periods])
    days_before = days[-1] - days
    years_before = np.round(days_before / _DAYS_IN_A_YEAR)
    days_apart = pd.Series(np.abs(days_before - years_before * _DAYS_IN_A_YEAR))
    nearest = days_apart.groupby(years_before).idxmin()
    return sorted(position for position in nearest if days_apart[position] <= _MOST_DAYS_APART)

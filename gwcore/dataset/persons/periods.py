"""The periods by which a list is counted: its months or its years, or the whole of it."""

from __future__ import annotations

import re

import pandas as pd

from gwcore.dataset.persons.tally import MONTHS, WHOLE, YEARS
from gwcore.files.persons.dates import year_of
from gwcore.messages import Message
from gwcore.spatial.periods import ordered_periods

_MONTH = re.compile(r"\d{4}-\d\d")
_YEAR = re.compile(r"\d{4}")
# A first or last year is incomplete if it lacks this many months that the other years have.
_FEWEST_MONTHS_LACKING = 2
# In a quiet list months are empty by chance, so it must lack as many as would have had this many persons.
_FEWEST_PERSONS_LACKING = 8
_HALF_A_YEAR = 6
# Where periods usually have this many persons, one with none at all was not reported.
_PERSONS_OF_A_BUSY_PERIOD = 10


def ways_to_count(dates: pd.Series) -> list[str]:
    """What these labels can be counted by, the most suitable first."""
    if dates.isna().all():
        return [WHOLE]
    if year_of(dates).isna().all():
        return [WHOLE, MONTHS]
    if all(_YEAR.fullmatch(label) for label in dates.dropna().unique()):
        return [YEARS, WHOLE]
    # Part of a year beside a whole one would look like a fall.
    if incomplete_years(dates):
        return [MONTHS, YEARS, WHOLE]
    return [YEARS, MONTHS, WHOLE]


def incomplete_years(dates: pd.Series) -> list[Message]:
    """A warning on the first year if it starts later than the others, and on the last if it ends sooner."""
    months_by_year: dict[str, list[int]] = {}
    for label in sorted(label for label in dates.dropna().unique() if _MONTH.fullmatch(label)):
        year, month = label.split("-")
        months_by_year.setdefault(year, []).append(int(month))
    if len(months_by_year) < 2:
        return []
    first_year, *_, last_year = months_by_year
    start = months_by_year[first_year][0]
    end = months_by_year[last_year][-1]
    persons_a_month = dates.count() / dates.nunique()
    fewest_lacking = max(_FEWEST_MONTHS_LACKING, min(_FEWEST_PERSONS_LACKING / persons_a_month, _HALF_A_YEAR))
    warnings = []
    if start - min(months[0] for months in months_by_year.values()) >= fewest_lacking:
        warnings.append(
            Message("person.year_starts_late", year=first_year, month=f"{first_year}-{start:02d}")
        )
    if max(months[-1] for months in months_by_year.values()) - end >= fewest_lacking:
        warnings.append(Message("person.year_ends_early", year=last_year, month=f"{last_year}-{end:02d}"))
    return warnings


def periods_to_show(periods: pd.Series, notes: list[Message]) -> list[str]:
    """The periods of the list in order, with those between them in which nobody fell ill."""
    present = ordered_periods(periods)
    if all(_MONTH.fullmatch(label) for label in present):
        spanned = pd.period_range(present[0], present[-1], freq="M").astype(str).tolist()
    elif all(_YEAR.fullmatch(label) for label in present):
        spanned = [str(year) for year in range(int(present[0]), int(present[-1]) + 1)]
    else:
        return present

    empty = [label for label in spanned if label not in present]
    if not empty:
        return present
    is_busy = periods.value_counts().median() >= _PERSONS_OF_A_BUSY_PERIOD
    if is_busy or len(empty) > 3 * len(present):
        notes.append(Message("person.periods_not_reported", periods=empty))
        return present
    notes.append(Message("person.periods_without_persons", periods=empty))
    return spanned

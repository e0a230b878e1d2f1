"""Files that cover different periods: which periods a model can use, and which figures are borrowed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from gwcore.dataset.joining import Origin
from gwcore.files.long_table import PERIOD, PLACE
from gwcore.spatial.periods import parse_in_any_year


@dataclass(frozen=True)
class Cover:
    """The periods of a file, or of files that were stacked into one."""

    files: tuple[str, ...]
    periods: tuple[str, ...]
    # Whether its one period serves all periods.
    lasting: bool


@dataclass(eq=False)
class Years:
    """What the files cover, and the user's choice of periods for a model."""

    covers: list[Cover] = field(default_factory=list)
    # The periods that each choice would give; empty if all files agree. The choices are:
    #   "own"      those that all files have, so that nothing is borrowed;
    #   "latest"   the last of those that most files have;
    #   "overlap"  those that all files of several periods have;
    #   "all"      those of the file with the most.
    options: dict[str, tuple[str, ...]] = field(default_factory=dict)
    chosen: str = "own"

    @property
    def model_periods(self) -> tuple[str, ...]:
        """The periods that a model must use; empty if it may use whichever rows have its columns."""
        if self.chosen == "own":
            return ()
        return self.options[self.chosen]


class Borrowing(NamedTuple):
    """A table with borrowed figures filled in."""

    frame: pd.DataFrame
    # For each column: from a period that it lacked to the period whose figures stand in.
    lenders: dict[str, dict[str, str]]


def nearest(period: str, among: Sequence[str]) -> str:
    """The nearest period; of two, the first. Their middles count, so that October goes to its own year."""
    target = _middle(period)
    return min(among, key=lambda other: abs(_middle(other) - target))


def _middle(period: str) -> float:
    """The middle of a period, in months. One that is only numbered, as 1, 2, 3, is its number."""
    parsed = parse_in_any_year(period)
    if parsed is None:
        return float(period)
    first_day, months = parsed
    start = 12 * first_day.year + first_day.month + (first_day.day - 1) / 31
    return start + months / 2


def plan_years(origins: Mapping[str, Origin], periods: Sequence[str], wanted: str) -> Years:
    """The choices of periods. `periods` are those that the user keeps, in order, and `wanted` her choice."""
    years = Years()
    for origin in origins.values():
        cover = Cover(tuple(part.name for part in origin.parts), origin.periods, origin.lasting)
        if cover.periods and cover not in years.covers:
            years.covers.append(cover)
    file_periods = [cover.periods for cover in years.covers if not cover.lasting]
    if not file_periods or len({cover.periods for cover in years.covers}) < 2:
        return years

    for name, option in _all_options(file_periods, periods).items():
        if option and option not in years.options.values():
            years.options[name] = option
    if wanted == "own" or wanted in years.options:
        years.chosen = wanted
    else:
        years.chosen = next(iter(years.options))
    return years


def _all_options(file_periods: list[tuple[str, ...]], periods: Sequence[str]) -> dict[str, tuple[str, ...]]:
    def shared_by(files: list[tuple[str, ...]]) -> tuple[str, ...]:
        return tuple(period for period in periods if all(period in covered for covered in files))

    file_counts = Counter(period for covered in file_periods for period in covered)
    latest = max(reversed(periods), key=lambda period: file_counts[period])
    return {
        "own": shared_by(file_periods),
        "latest": (latest,),
        "overlap": shared_by([covered for covered in file_periods if len(covered) > 1]),
        "all": shared_by([max(file_periods, key=len)]),
    }


def coverage(frame: pd.DataFrame, origins: Mapping[str, Origin]) -> dict[str, tuple[str, ...]]:
    """The periods for which each column has figures of its own."""
    covered = {column: origin.periods for column, origin in origins.items()}
    if PERIOD not in frame or not origins:
        return covered
    value_counts = frame.groupby(PERIOD)[list(origins)].count()
    for column, origin in origins.items():
        if not origin.lasting:
            filled = set(value_counts.index[value_counts[column] > 0])
            covered[column] = tuple(period for period in origin.periods if period in filled)
    return covered


def borrow(
    frame: pd.DataFrame, origins: Mapping[str, Origin], covered: Mapping[str, tuple[str, ...]], years: Years
) -> Borrowing:
    """Fill each period of the model that a file lacks from its nearest. `covered` is from `coverage`."""
    lenders: dict[str, dict[str, str]] = {}
    if PERIOD not in frame:
        return Borrowing(frame, lenders)
    frame = frame.copy()
    all_periods = frame[PERIOD].unique().tolist()
    for column, origin in origins.items():
        needed = all_periods if origin.lasting else years.model_periods
        lacking = [period for period in needed if period not in origin.periods]
        if not lacking or not covered[column]:
            continue
        lenders[column] = {period: nearest(period, covered[column]) for period in lacking}
        # A lasting column was already repeated for every period when it was joined.
        if origin.lasting:
            continue
        for period, lender in lenders[column].items():
            values_by_place = frame[frame[PERIOD] == lender].set_index(PLACE)[column]
            frame[column] = frame[column].mask(frame[PERIOD] == period, frame[PLACE].map(values_by_place))
    return Borrowing(frame, lenders)

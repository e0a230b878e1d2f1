"""Files that cover different years: which years a model can use, and which figures are borrowed for them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from gwcore.dataset.joining import Origin
from gwcore.files.audit import PERIOD, PLACE
from gwcore.spatial.periods import parse_period


@dataclass(frozen=True)
class Cover:
    """The periods of a file, or of files stacked into one."""

    files: tuple[str, ...]
    periods: tuple[str, ...]
    # Whether its one period serves all periods.
    lasting: bool


@dataclass(eq=False)
class Years:
    covers: list[Cover] = field(default_factory=list)
    # The periods that a model would use: "own" those that the files share, "latest" one, "overlap" those
    # that the files of several periods share, and "all" those of the longest. Empty if all files agree.
    options: dict[str, tuple[str, ...]] = field(default_factory=dict)
    chosen: str = "own"

    @property
    def model_periods(self) -> tuple[str, ...]:
        """Empty if a model may use whichever rows have its columns."""
        return () if self.chosen == "own" else self.options[self.chosen]


def nearest(period: str, among: Sequence[str]) -> str:
    """By the middle of each period, so that October goes to its own year. Of two, the earlier."""

    def middle(label: str) -> float:
        parsed = parse_period(label)
        if parsed is None:
            return float(label)
        return parsed[0].year * 12 + parsed[0].month + (parsed[0].day - 1) / 31 + parsed[1] / 2

    return min(among, key=lambda other: abs(middle(other) - middle(period)))


def plan_years(origins: Mapping[str, Origin], periods: Sequence[str], wanted: str) -> Years:
    """`periods` are those that the user keeps, in order."""
    listed = (Cover(tuple(p.name for p in o.parts), o.periods, o.lasting) for o in origins.values())
    years = Years([cover for cover in dict.fromkeys(listed) if cover.periods])
    dated = [cover.periods for cover in years.covers if not cover.lasting]
    if not dated or len({cover.periods for cover in years.covers}) < 2:
        return years

    def shared(covers: list[tuple[str, ...]]) -> tuple[str, ...]:
        return tuple(period for period in periods if all(period in own for own in covers))

    files = Counter(period for own in dated for period in own)
    options = {
        "own": shared(dated),
        "latest": (max(reversed(periods), key=files.__getitem__),),
        "overlap": shared([own for own in dated if len(own) > 1]),
        "all": shared([max(dated, key=len)]),
    }
    for name, own in options.items():
        if own and own not in years.options.values():
            years.options[name] = own
    if wanted == "own" or wanted in years.options:
        years.chosen = wanted
    else:
        years.chosen = next(iter(years.options))
    return years


def coverage(frame: pd.DataFrame, origins: Mapping[str, Origin]) -> dict[str, tuple[str, ...]]:
    """The periods for which each column has figures of its own."""
    filled = frame.groupby(PERIOD)[list(origins)].count() if PERIOD in frame and origins else None
    return {
        column: origin.periods
        if filled is None or origin.lasting
        else tuple(p for p in origin.periods if p in filled.index and filled.at[p, column])
        for column, origin in origins.items()
    }


def borrow(
    frame: pd.DataFrame, origins: Mapping[str, Origin], own: Mapping[str, tuple[str, ...]], years: Years
) -> tuple[pd.DataFrame, dict[str, dict[str, str]]]:
    """Fill the model's periods that a file lacks from its nearest; and, by column, what came from when."""
    borrowed: dict[str, dict[str, str]] = {}
    if PERIOD not in frame:
        return frame, borrowed
    frame, present = frame.copy(), frame[PERIOD].unique().tolist()
    for column, origin in origins.items():
        if not own[column]:
            continue
        lacking = [p for p in (present if origin.lasting else years.model_periods) if p not in origin.periods]
        if lacking:
            borrowed[column] = {period: nearest(period, own[column]) for period in lacking}
        for period in () if origin.lasting else lacking:
            lender = frame[frame[PERIOD] == borrowed[column][period]].set_index(PLACE)[column]
            rows = frame[PERIOD] == period
            frame[column] = frame[column].mask(rows, frame[PLACE].map(lender))
    return frame, borrowed

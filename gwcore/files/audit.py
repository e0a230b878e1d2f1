"""What is missing, doubled, absent or copied in a table, listed by name."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.roles import find_roles, period_columns, period_label, variable_columns
from gwcore.messages import InputError, Message
from gwcore.places import gazetteer as gaz
from gwcore.spatial.periods import ordered_periods

# The columns under which a shaped table keeps each row's place and period.
PLACE, PERIOD = "\x00place", "\x00period"
_LISTED = 600


def stack_periods(frame: pd.DataFrame, headings: Mapping[str, tuple[str, str]], unnamed: str) -> pd.DataFrame:
    """One row per period, from one column per period."""
    kept = frame.drop(columns=list(headings))
    parts = []
    for period in dict.fromkeys(period for _, period in headings.values()):
        part = kept.assign(**{PERIOD: period})
        for column, (indicator, own) in headings.items():
            if own == period:
                name = indicator or unnamed
                part[column if name in part else name] = frame[column]
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def periods_of(frame: pd.DataFrame) -> list[str]:
    return ordered_periods(frame[PERIOD].rename("period")) if PERIOD in frame else []


def gaps(
    frame: pd.DataFrame,
    variables: list[str],
    names: Mapping[str, str],
    covers: Mapping[str, tuple[str, ...]] | None = None,
) -> list[Message]:
    """`covers` has the periods of each column's file; it is no gap that the file lacks the others."""
    notes = []
    for column in variables:
        lacking = frame[frame[column].isna()]
        if PERIOD in frame and len(lacking):
            filled = frame.groupby(PERIOD)[column].count()
            empty = [period for period in periods_of(frame) if not filled[period]]
            if within := [period for period in empty if period in (covers or {}).get(column, empty)]:
                notes.append(Message("shape.empty_periods", column=column, periods=within))
            lacking = lacking[~lacking[PERIOD].isin(empty)]
        if len(lacking):
            notes.append(
                Message("shape.missing", column=column, count=len(lacking), rows=row_labels(lacking, names))
            )
    return notes


def row_labels(frame: pd.DataFrame, names: Mapping[str, str]) -> list[str]:
    """Places by name; in a panel, each with its periods."""
    if PERIOD not in frame:
        return [names.get(place, place) for place in frame[PLACE].unique()[:_LISTED]]
    periods = frame.head(20 * _LISTED).groupby(PLACE, sort=False)[PERIOD].unique().head(_LISTED)
    return [
        f"{names.get(place, place)} ({', '.join(map(str, own[:3]))}{', …' * (len(own) > 3)})"
        for place, own in periods.items()
    ]


def repeats(frame: pd.DataFrame, variables: list[str]) -> list[Message]:
    """A period whose figures are, in nearly every place, those of the period before."""
    notes: list[Message] = []
    periods = periods_of(frame)
    if len(periods) < 2:
        return notes
    numeric = [column for column in variables if is_numeric_dtype(frame[column])]
    means = frame.groupby([PLACE, PERIOD])[numeric].mean()
    for column in numeric:
        wide, copied = means[column].unstack(), []
        for before, period in pairwise(periods):
            both = wide[[before, period]].dropna()
            if both[period].nunique() > 3 and (both[before] == both[period]).mean() >= 0.9:
                copied.append(Message("shape.period_pair", period=period, before=before))
        # A column that never changes, such as area, is no copy.
        if copied and (len(copied) < len(periods) - 1 or len(periods) == 2):
            notes.append(Message("shape.repeats", column=column, pairs=copied))
    return notes


def absences(frame: pd.DataFrame, excluded: tuple[str, ...] = ()) -> list[Message]:
    """Built-in districts that have no row, in the table or in some period."""
    present = frame.loc[frame[PLACE].isin(gaz.facts()), PLACE].unique().tolist()
    if not present:
        return []
    names, notes = gaz.districts()["name"], []
    if absent := names[gaz.provinces_around(present).difference([*present, *excluded])].tolist():
        notes.append(Message("shape.absent", count=len(absent), rows=absent))
    if PERIOD in frame:
        by_gap: dict[tuple[str, ...], list[str]] = {}
        seen = frame.groupby(PERIOD)[PLACE].unique()
        for period in periods_of(frame):
            if gap := tuple(sorted(set(present) - set(seen[period]))):
                by_gap.setdefault(gap, []).append(period)
        notes += [
            Message("shape.absent_in", periods=when, rows=names[list(gap)])
            for gap, when in list(by_gap.items())[:12]
        ]
    return notes


def doubled(frame: pd.DataFrame, also: list[str]) -> pd.DataFrame:
    return frame[frame.duplicated([*(key for key in (PLACE, PERIOD) if key in frame), *also], keep=False)]


def audit_table(table: pd.DataFrame) -> list[Message]:
    """The same checks for a file as it was read, before any shaping."""
    roles = find_roles(table)
    if roles.is_small or not (roles.place or roles.code):
        return []
    matches = roles.match(table)
    typed = table[roles.place or roles.code].astype(str)
    variables = variable_columns(table, roles)
    frame = table[variables].assign(**{PLACE: matches["bps_code"].astype(object).fillna(typed)})
    if roles.period:
        frame[PERIOD] = table[roles.period].map(period_label, na_action="ignore")
    elif headings := period_columns(variables):
        frame = stack_periods(frame, headings, "…")
    variables = [column for column in frame if column not in (PLACE, PERIOD)]
    names = gaz.districts()["name"].to_dict()
    try:
        notes = [*gaps(frame, variables, names), *repeats(frame, variables), *absences(frame)]
    except InputError:
        return []
    twice = doubled(frame, [column for column in variables if not is_numeric_dtype(frame[column])])
    twice = twice[twice[PLACE].isin(names)]
    if len(twice) and not roles.x:
        notes.append(Message("shape.doubled", rows=row_labels(twice, names)))
    return notes

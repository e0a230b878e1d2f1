"""One file to one row per place and period; and several such parts to one table."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.links import Links
from gwcore.dataset.recipe import Source
from gwcore.files.audit import PERIOD, PLACE, doubled, periods_of, row_labels, stack_periods
from gwcore.files.reader import Table
from gwcore.files.roles import Roles, period_columns, period_label, unit_column, variable_columns
from gwcore.messages import InputError, Message
from gwcore.places.coordinates import as_numbers
from gwcore.spatial.periods import ordered_periods

X, Y = "\x00x", "\x00y"
_OWN = (PLACE, PERIOD, X, Y)
_MOST_CATEGORIES = 60


@dataclass(eq=False)
class Part:
    """A file on its way into the dataset. `frame` is None until `problem` is solved."""

    source: Source
    table: Table | None = None
    roles: Roles = field(default_factory=Roles)
    links: Links | None = None
    frame: pd.DataFrame | None = None
    problem: Message | None = None
    units: dict[str, str] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    stacked: bool = False

    @property
    def categories(self) -> list[str]:
        """Text columns by which a long file can be filtered or spread."""
        if self.table is None:
            return []
        frame = self.table.frame
        names = [
            *variable_columns(frame, self.roles),
            *([self.roles.province] if self.roles.province else []),
        ]
        return [
            n for n in names if not is_numeric_dtype(frame[n]) and 1 < frame[n].nunique() <= _MOST_CATEGORIES
        ]

    @property
    def year_headings(self) -> dict[str, tuple[str, str]]:
        if self.table is None or self.roles.period:
            return {}
        return period_columns(variable_columns(self.table.frame, self.roles))


def variables_of(frame: pd.DataFrame) -> list[str]:
    return [column for column in frame if column not in _OWN]


def shape(part: Part) -> None:
    assert part.table is not None and part.links is not None
    table, roles, source, links = part.table.frame, part.roles, part.source, part.links
    keep = pd.Series(True, table.index)
    for column, values in source.filters.items():
        if column in table and values:
            keep &= table[column].astype(str).isin(values)
            part.notes.append(Message("shape.filtered", column=column, values=values))
    if not keep.any():
        raise InputError("shape.nothing_left", file=source.name)
    if (lost := keep & links.rows["id"].isna()).any():
        typed = [text or "…" for text in links.rows.loc[lost, "typed"].unique()[:200]]
        part.warnings.append(Message("shape.unmatched", file=source.name, count=lost.sum(), rows=typed))
    if not (keep := keep & ~lost).any():
        raise InputError("shape.no_places", file=source.name)
    variables = variable_columns(table, roles)
    if unused := [c for c in table if c not in (*variables, *vars(roles).values())]:
        part.notes.append(Message("shape.not_variables", names=unused))
    frame = table.loc[keep, variables].assign(**{PLACE: links.rows["id"][keep].astype(str)})
    if roles.x and roles.y:
        frame[X], frame[Y] = (as_numbers(table.loc[keep, axis]) for axis in (roles.x, roles.y))
    frame = _with_periods(part, frame)
    unit = unit_column(table)
    if unit and table.loc[keep, unit].nunique() == 1:
        part.units = dict.fromkeys(variables, str(table.loc[keep, unit].dropna().iloc[0]).lower())
    spread = source.spread if source.spread in frame else ""
    frame = _single_rows(part, frame, spread)
    part.frame = _spread(frame, spread) if spread else frame


def _with_periods(part: Part, frame: pd.DataFrame) -> pd.DataFrame:
    assert part.table is not None and part.links is not None
    source, headings = part.source, part.year_headings
    if part.roles.period:
        labels = (
            part.table.frame.loc[frame.index, part.roles.period]
            .astype(object)
            .map(period_label, na_action="ignore")
        )
        ordered_periods(labels)
        if labels.isna().any():
            part.warnings.append(
                Message("shape.no_period", rows=row_labels(frame[labels.isna()], part.links.names))
            )
        return frame.assign(**{PERIOD: labels})[labels.notna()]
    periods = {period for _, period in headings.values()}
    # "Population 2020" beside "Poverty 2021" are two variables of one cross-section, and no panel.
    meant = len(periods) == 1 or len({indicator for indicator, _ in headings.values()}) < len(headings)
    part.stacked = bool(headings) and (meant if source.stack is None else source.stack)
    if part.stacked:
        frame = stack_periods(frame, headings, part.table.title[:120] or Path(source.name).stem)
        if len(periods) > 1:
            part.notes.append(Message("shape.stacked", periods=periods_of(frame)))
    elif source.period:
        frame = frame.assign(**{PERIOD: source.period})
        periods_of(frame)
    return frame


def _single_rows(part: Part, frame: pd.DataFrame, spread: str) -> pd.DataFrame:
    assert part.links is not None
    also = [spread] if spread else []
    twice, how = doubled(frame, also), part.source.doubles
    if twice.empty:
        return frame
    rows = row_labels(twice, part.links.names)
    if how == "ask":
        raise InputError("shape.doubles_question", file=part.source.name, rows=rows)
    keys = [*(key for key in (PLACE, PERIOD) if key in frame), *also]
    (part.warnings if how in ("first", "drop") else part.notes).append(
        Message(f"shape.doubles_{how}", rows=rows)
    )
    if how in ("first", "drop"):
        return frame.drop_duplicates(keys, keep="first" if how == "first" else False)
    groups = frame.groupby(keys, sort=False, dropna=False)
    numeric = [c for c in variables_of(frame) if c not in keys and is_numeric_dtype(frame[c])]
    merged = groups[numeric].sum(min_count=1) if how == "sum" else groups[numeric].mean()
    for column in frame.columns.difference([*keys, *numeric], sort=False):
        if column in (X, Y) or (groups[column].nunique() <= 1).all():
            merged[column] = groups[column].first()
    if twice[numeric].isna().any(axis=None):
        part.warnings.append(
            Message(
                "shape.partial_sums",
                rows=row_labels(twice[twice[numeric].isna().any(axis=1)], part.links.names),
            )
        )
    return merged.reset_index()


def _spread(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    keys = [key for key in (PLACE, PERIOD) if key in frame]
    numeric = [c for c in variables_of(frame) if c != column and is_numeric_dtype(frame[c])]
    wide = frame.assign(**{column: frame[column].fillna("…")}).pivot(
        index=keys, columns=column, values=numeric
    )
    wide.columns = [str(level) if len(numeric) == 1 else f"{name}: {level}" for name, level in wide.columns]
    return wide.join(frame.groupby(keys)[[axis for axis in (X, Y) if axis in frame]].first()).reset_index()

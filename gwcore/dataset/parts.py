"""One file to one row per place and period; and several such parts to one table."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset import rollup
from gwcore.dataset.links import Links, as_text
from gwcore.dataset.recipe import Source
from gwcore.files.headings import unit_column
from gwcore.files.long_table import PERIOD, PLACE, periods_of, row_labels, stack_periods
from gwcore.files.long_table import doubled_rows as doubled
from gwcore.files.measures import is_relative
from gwcore.files.period_columns import period_columns, period_label
from gwcore.files.reader import Table
from gwcore.files.roles import Roles, variable_columns
from gwcore.files.rows.named_totals import is_total_word
from gwcore.messages import InputError, Message
from gwcore.places.coordinates import as_numbers
from gwcore.spatial.periods import ordered_periods

X, Y, _FINER = "\x00x", "\x00y", "\x00finer"
_OWN = (PLACE, PERIOD, X, Y, _FINER)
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
    # For rows below the district: the levels that they can be mapped at, and the columns of finer places.
    levels: list[str] = field(default_factory=list)
    finer: list[str] = field(default_factory=list)
    rules: dict[str, rollup.Rule] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The file's, with the sheet if one was chosen."""
        sheet = self.source.reading.sheet
        return self.source.name + (f" [{sheet}]" if isinstance(sheet, str) else "")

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
    if part.finer:
        frame[_FINER] = table.loc[keep, part.finer].apply(as_text).groupby(part.finer).ngroup()
    shares = _as_per_cent(part, frame)
    frame = _with_periods(part, frame)
    if part.stacked:
        shares += [part.year_headings[c][0] or _unnamed(part) for c in shares if c in part.year_headings]
    part.units = dict.fromkeys(shares, "%")
    spread = source.spread if source.spread in frame else ""
    frame = _single_rows(part, frame, [key for key in (spread, _FINER) if key in frame])
    if part.finer:
        frame = _rolled_up(part, frame.drop(columns=_FINER), [spread] if spread else [])
    part.frame = _spread(frame, spread) if spread else frame
    if (unit := unit_column(table)) and table.loc[keep, unit].nunique() == 1:
        stated = str(table.loc[keep, unit].dropna().iloc[0]).lower()
        part.units = dict.fromkeys(variables_of(part.frame), stated) | part.units


def _as_per_cent(part: Part, frame: pd.DataFrame) -> list[str]:
    """Put fractions on the scale on which the spreadsheet shows them; and list the columns in per cent."""
    assert part.table is not None
    scales = {column: scale for column, scale in part.table.scales.items() if column in frame}
    fractions = [column for column, scale in scales.items() if scale == "fractions"]
    if not part.source.per_cent:
        return [column for column in scales if column not in fractions]
    if fractions:
        frame[fractions] = (frame[fractions] * 100.0).round(12)
        part.notes.append(Message("shape.as_per_cent", names=fractions))
    return list(scales)


def _unnamed(part: Part) -> str:
    """What to call figures whose headings are bare years."""
    return (part.table.title[:120] if part.table else "") or Path(part.source.name).stem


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
        frame = stack_periods(frame, headings, _unnamed(part))
        if len(periods) > 1:
            part.notes.append(Message("shape.stacked", periods=periods_of(frame)))
    elif source.period:
        frame = frame.assign(**{PERIOD: source.period})
        periods_of(frame)
    return frame


def _single_rows(part: Part, frame: pd.DataFrame, also: list[str]) -> pd.DataFrame:
    """One row for each place, period and value of `also`."""
    assert part.links is not None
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
    frame = _without_total_category(part, frame, keys)
    if how == "combine":
        return _combined(part, frame, keys)
    numeric = [c for c in variables_of(frame) if c not in keys and is_numeric_dtype(frame[c])]
    if rates := [c for c in numeric if c in part.units or is_relative(c)]:
        part.warnings.append(
            Message("shape.summed_rates" if how == "sum" else "shape.rolled_mean", names=rates)
        )
    return _combined(part, frame, keys, dict.fromkeys(numeric, rollup.Rule(how)))


def _without_total_category(part: Part, frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Beside L and P, the category "Jumlah" would count everyone twice."""
    for column in (c for c in variables_of(frame) if c not in keys and not is_numeric_dtype(frame[c])):
        words = [text for text in frame[column].unique() if is_total_word(text) or text in ("L+P", "L + P")]
        total = frame[column].isin(words)
        total &= (~total).groupby([frame[key] for key in keys], dropna=False).transform("any")
        if total.any():
            part.notes.append(Message("shape.total_category", column=column, values=words))
            frame = frame[~total]
    return frame


def _rolled_up(part: Part, frame: pd.DataFrame, also: list[str]) -> pd.DataFrame:
    assert part.links is not None
    if doubled(frame, also).empty:
        return frame
    level = Message(f"place.level_{part.links.level}")
    sizes = {"column": part.finer[-1], "level": level, "count": frame[PLACE].nunique()}
    if not part.source.roll_up:
        raise InputError("shape.rollup_question", file=part.name, **sizes)
    part.notes.append(Message("shape.rolled_up", **sizes))
    keys = [*(key for key in (PLACE, PERIOD) if key in frame), *also]
    return _combined(part, frame.drop(columns=[X, Y], errors="ignore"), keys)


def _combined(
    part: Part, frame: pd.DataFrame, keys: list[str], rules: dict[str, rollup.Rule] | None = None
) -> pd.DataFrame:
    assert part.links is not None
    if rules is None:
        figures = frame[[column for column in variables_of(frame) if column not in keys]]
        rules = part.rules = rollup.plan(figures, part.units, part.source.combine)
        notes, warnings = rollup.describe(rules)
        part.notes += notes
        part.warnings += warnings
    counted = [column for column, rule in rules.items() if rule.how in ("sum", "mean")]
    groups = frame.groupby(keys, sort=False, dropna=False)
    partly = (frame[counted].isna() & (groups[counted].transform("count") > 0)).any(axis=1) if counted else []
    if any(partly):
        part.warnings.append(Message("shape.partial_sums", rows=row_labels(frame[partly], part.links.names)))
    axes = [axis for axis in (X, Y) if axis in frame]
    merged = rollup.combine(frame.drop(columns=axes), keys, rules)
    return merged.assign(**{axis: groups[axis].first().to_numpy() for axis in axes})


def _spread(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    keys = [key for key in (PLACE, PERIOD) if key in frame]
    numeric = [c for c in variables_of(frame) if c != column and is_numeric_dtype(frame[c])]
    wide = frame.assign(**{column: frame[column].fillna("…")}).pivot(
        index=keys, columns=column, values=numeric
    )
    wide.columns = [str(level) if len(numeric) == 1 else f"{name}: {level}" for name, level in wide.columns]
    return wide.join(frame.groupby(keys)[[axis for axis in (X, Y) if axis in frame]].first()).reset_index()

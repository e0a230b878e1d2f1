"""Several rows for one place and period: true doubles, or the smaller places within it.

In these functions `also` lists the columns, besides place and period, in which rows may rightly differ.
"""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset import rollup
from gwcore.dataset.parts import Part, axes_of, variables_of
from gwcore.files.long_table import PLACE, doubled_rows, key_columns, row_labels
from gwcore.files.measures import is_relative
from gwcore.files.rows.named_totals import is_total_word
from gwcore.messages import InputError, Message

_BOTH_SEXES = ("L+P", "L + P")


def resolve_doubles(part: Part, frame: pd.DataFrame, also: list[str]) -> pd.DataFrame:
    """Leave one row of each set of doubles, in the way that the user chose; or raise the question."""
    doubles = doubled_rows(frame, also)
    if doubles.empty:
        return frame
    rows = _row_labels(part, doubles)
    keys = [*key_columns(frame), *also]
    method = part.source.doubles
    if method == "ask":
        raise InputError("shape.doubles_question", file=part.source.name, rows=rows)
    if method == "first":
        part.warnings.append(Message("shape.doubles_first", rows=rows))
        return frame.drop_duplicates(keys, keep="first")
    if method == "drop":
        part.warnings.append(Message("shape.doubles_drop", rows=rows))
        return frame.drop_duplicates(keys, keep=False)

    part.notes.append(Message(f"shape.doubles_{method}", rows=rows))
    frame = _without_total_category(part, frame, keys)
    if method == "combine":
        return _combine_each_by_its_kind(part, frame, keys)
    return _combine_all_alike(part, frame, keys, method)


def roll_up(part: Part, frame: pd.DataFrame, also: list[str]) -> pd.DataFrame:
    """Combine the smaller places within each place, once the user has agreed; or raise the question."""
    assert part.links is not None
    if doubled_rows(frame, also).empty:
        return frame
    level = Message(f"place.level_{part.links.level}")
    column = part.finer[-1]
    count = frame[PLACE].nunique()
    if not part.source.roll_up:
        raise InputError("shape.rollup_question", file=part.name, column=column, level=level, count=count)
    part.notes.append(Message("shape.rolled_up", column=column, level=level, count=count))
    # The coordinates were those of the smaller places.
    return _combine_each_by_its_kind(part, frame.drop(columns=axes_of(frame)), [*key_columns(frame), *also])


def _row_labels(part: Part, rows: pd.DataFrame) -> list[str]:
    assert part.links is not None
    return row_labels(rows, part.links.names)


def _without_total_category(part: Part, frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Drop a category such as "Jumlah" where it stands beside L and P. It would count everyone twice."""
    for column in variables_of(frame, besides=keys):
        if is_numeric_dtype(frame[column]):
            continue
        totals = [text for text in frame[column].unique() if is_total_word(text) or text in _BOTH_SEXES]
        is_total = frame[column].isin(totals)
        groups = [frame[key] for key in keys]
        has_other_categories = (~is_total).groupby(groups, dropna=False).transform("any")
        is_redundant = is_total & has_other_categories
        if is_redundant.any():
            part.notes.append(Message("shape.total_category", column=column, values=totals))
            frame = frame[~is_redundant]
    return frame


def _combine_each_by_its_kind(part: Part, frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    figures = frame[variables_of(frame, besides=keys)]
    part.rules = rollup.plan(figures, part.units, part.source.combine)
    part.notes += rollup.notes_on(part.rules)
    part.warnings += rollup.warnings_on(part.rules)
    return _combine(part, frame, keys, part.rules)


def _combine_all_alike(part: Part, frame: pd.DataFrame, keys: list[str], method: str) -> pd.DataFrame:
    """Take the "sum" or the "mean" of every column of numbers."""
    numeric = [column for column in variables_of(frame, besides=keys) if is_numeric_dtype(frame[column])]
    rates = [column for column in numeric if column in part.units or is_relative(column)]
    if rates:
        part.warnings.append(
            Message("shape.summed_rates" if method == "sum" else "shape.rolled_mean", names=rates)
        )
    return _combine(part, frame, keys, dict.fromkeys(numeric, rollup.Rule(method)))


def _combine(
    part: Part, frame: pd.DataFrame, keys: list[str], rules: Mapping[str, rollup.Rule]
) -> pd.DataFrame:
    groups = frame.groupby(keys, sort=False, dropna=False)
    added_columns = [column for column, rule in rules.items() if rule.how in ("sum", "mean")]
    if added_columns:
        # A value that is missing beside others that are there makes their sum too small.
        group_has_value = groups[added_columns].transform("count") > 0
        is_incomplete = (frame[added_columns].isna() & group_has_value).any(axis=1)
        if is_incomplete.any():
            part.warnings.append(Message("shape.partial_sums", rows=_row_labels(part, frame[is_incomplete])))

    combined = rollup.combine(frame.drop(columns=axes_of(frame)), keys, rules)
    for axis in axes_of(frame):
        combined[axis] = groups[axis].first().to_numpy()
    return combined

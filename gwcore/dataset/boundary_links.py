"""Links from each row of a table to a shape of the user's own boundaries.

A shape's id is its number in the file, from 1. A column of the table is joined to an attribute.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype
from rapidfuzz import fuzz, process

from gwcore.dataset.links import Links, as_text, label_column, numbered_if_alike, within_period
from gwcore.files.headings import CODE_HEADING
from gwcore.files.roles import Roles
from gwcore.messages import InputError

if TYPE_CHECKING:
    from gwcore.files.boundaries import Boundaries

_ROWS_TO_FIND_JOIN = 20_000
_MOST_PARENT_COLUMNS = 20
_MOST_KEYS_WITH_SUGGESTIONS = 300


class Join(NamedTuple):
    """The column of the table and the attribute of the shapes that are joined; "" if there is none."""

    table_column: str
    shape_column: str


def shape_names(boundaries: Boundaries, column: str) -> pd.Series:
    """A distinct name for each shape, by id. It is from `column`, or else from the likeliest attribute."""
    attributes = boundaries.attributes
    if column not in attributes:
        column = label_column(attributes, skip=boundaries.personal)
    ids = pd.Series(np.arange(1, len(attributes) + 1)).astype(str)
    if not column:
        return ids.set_axis(ids)

    names = as_text(attributes[column]).replace("", None).fillna(ids).astype(str)
    # Namesakes are told apart by the place that they lie in, if an attribute has it.
    is_namesake = names.duplicated(keep=False)
    parent = label_column(attributes[is_namesake], skip=(column, *boundaries.personal))
    if parent:
        names = names.mask(is_namesake, names + " (" + as_text(attributes[parent]) + ")")
    return numbered_if_alike(names).set_axis(ids)


def link_attributes(names: pd.Series) -> Links:
    """Links for the boundaries' own attributes, in which each row is its shape."""
    rows = pd.DataFrame({"typed": names.to_numpy(), "id": names.index, "status": "exact", "reason": ""})
    return Links("own", rows, names.to_dict())


def best_join(frame: pd.DataFrame, boundaries: Boundaries, chosen: Join) -> Join:
    """The pair of columns that joins most rows to shapes. A column that the user has `chosen` stays."""
    table_keys = _candidate_keys(frame.head(_ROWS_TO_FIND_JOIN), chosen.table_column)
    shape_keys = _candidate_keys(boundaries.attributes, chosen.shape_column)
    all_keys = {column: set(keys) for column, keys in shape_keys.items()}
    unique_keys = {column: set(keys.drop_duplicates(keep=False)) for column, keys in shape_keys.items()}

    scores = {}
    for table_column, keys in table_keys.items():
        wanted = set(keys)
        for shape_column in shape_keys:
            # A key that only one shape has counts twice.
            score: float = len(wanted & all_keys[shape_column]) + len(wanted & unique_keys[shape_column])
            if {"1", "2", "3"} <= unique_keys[shape_column]:
                # Serial numbers always agree, and mean nothing.
                score *= 0.01
            if is_numeric_dtype(frame[table_column]) and not CODE_HEADING.search(table_column):
                # Figures can equal codes by chance.
                score *= 0.5
            scores[Join(table_column, shape_column)] = score
    return max(scores, key=lambda join: scores[join], default=Join("", ""))


def _candidate_keys(table: pd.DataFrame, chosen: str) -> dict[str, pd.Series]:
    columns = [chosen] if chosen in table else _possible_key_columns(table)
    return {column: _join_keys(table[column]).dropna() for column in columns}


def _possible_key_columns(table: pd.DataFrame) -> list[str]:
    return [column for column in table if not is_float_dtype(table[column])]


def _join_keys(values: pd.Series) -> pd.Series:
    """Codes and names without case, spaces, punctuation or leading zeros; missing where nothing is left."""
    return as_text(values).map(lambda text: re.sub(r"[\W_]", "", text.casefold()).lstrip("0") or None)


def link_shapes(
    frame: pd.DataFrame, roles: Roles, file: str, boundaries: Boundaries, shape_column: str, names: pd.Series
) -> Links:
    """Link the rows by their column `roles.place` to the shapes. `names` is from `shape_names`."""
    if not roles.place or not shape_column:
        raise InputError("place.no_join", file=file)
    attributes = boundaries.attributes.set_axis(names.index)
    shape_keys = _join_keys(attributes[shape_column]).dropna()
    shapes_by_key = shape_keys.index.groupby(shape_keys.to_numpy())
    row_keys = _join_keys(frame[roles.place])
    typed = as_text(frame[roles.place])

    only_shape = {key: shapes[0] for key, shapes in shapes_by_key.items() if len(shapes) == 1}
    ids = row_keys.map(only_shape).astype(object)
    has_namesakes = ids.isna() & row_keys.isin(list(shapes_by_key))
    if has_namesakes.any():
        shared_keys = shape_keys[shape_keys.duplicated(keep=False)]
        row_pairs = _keys_with_parents(frame[has_namesakes], row_keys[has_namesakes])
        shape_pairs = _keys_with_parents(attributes.loc[shared_keys.index], shared_keys)
        ids[has_namesakes] = _join_by_parent(row_pairs, shape_pairs, frame.index[has_namesakes])
        parent = label_column(frame[has_namesakes], skip=(roles.place, roles.period))
        if parent:
            typed = typed.mask(has_namesakes, typed + ", " + as_text(frame[parent]))

    # Rows that still read alike get numbers, so that the user can pick a shape for each.
    numbers = typed.groupby(within_period(typed, frame, roles)).cumcount() + 1
    is_repeated = numbers.groupby(typed).transform("max") > 1
    typed = typed.mask(has_namesakes & ids.isna() & is_repeated, typed + " #" + numbers.astype(str))

    unmatched_keys = row_keys[ids.isna()].dropna().unique()[:_MOST_KEYS_WITH_SUGGESTIONS]
    suggestions = {key: _suggested_shapes(key, shapes_by_key) for key in unmatched_keys}
    rows = pd.DataFrame(
        {
            "typed": typed,
            "id": ids,
            "status": np.select([ids.notna(), has_namesakes], ["exact", "ambiguous"], default="unknown"),
            "reason": np.where(has_namesakes & ids.notna(), "twin", ""),
            "suggestions": [suggestions.get(key, ()) for key in row_keys],
        }
    )
    return Links("own", rows, names.to_dict())


def _keys_with_parents(table: pd.DataFrame, keys: pd.Series) -> list[pd.Series]:
    """The keys extended by each column in turn, any of which may name the place that a row lies in."""
    extended = []
    for column in _possible_key_columns(table)[:_MOST_PARENT_COLUMNS]:
        parents = _join_keys(table[column]).str.replace(r"^kab(?:upaten)?", "", regex=True)
        extended.append(keys + "/" + parents)
    return extended


def _join_by_parent(row_pairs: list[pd.Series], shape_pairs: list[pd.Series], rows: pd.Index) -> pd.Series:
    """The shape of each row, by whichever two of the extended keys settle most rows."""
    lookups = []
    for keys in shape_pairs:
        unique = keys.dropna().drop_duplicates(keep=False)
        lookups.append(pd.Series(unique.index, index=unique.to_numpy()))
    unsettled = pd.Series(None, rows, object)
    attempts = (keys.map(lookup) for keys in row_pairs for lookup in lookups)
    best = max(attempts, key=lambda ids: ids.notna().sum(), default=unsettled)
    # Two columns that agree only now and then agree by chance.
    if best.notna().mean() < 0.5:
        return unsettled
    return best


def _suggested_shapes(key: str, shapes_by_key: Mapping[str, pd.Index]) -> tuple[str, ...]:
    if key in shapes_by_key:
        return tuple(shapes_by_key[key])
    similar = process.extract(key, list(shapes_by_key), scorer=fuzz.ratio, score_cutoff=70)
    return tuple(shape for similar_key, _, _ in similar for shape in shapes_by_key[similar_key])

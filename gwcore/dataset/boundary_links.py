"""Each row of a table to a shape of the user's own boundaries."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from gwcore.dataset.links import Links, as_text, distinct_names, label_column
from gwcore.files.headings import CODE_HEADING
from gwcore.files.roles import Roles
from gwcore.messages import InputError

if TYPE_CHECKING:
    from gwcore.files.boundaries import Boundaries


def join_keys(values: pd.Series) -> pd.Series:
    """Codes without their dots, and names without case, spaces or punctuation."""
    return as_text(values).map(lambda text: re.sub(r"[\W_]", "", text.casefold()).lstrip("0") or None)


def shape_names(boundaries: Boundaries, column: str) -> pd.Series:
    attributes = boundaries.attributes
    column = column if column in attributes else label_column(attributes)
    numbers = pd.Series(np.arange(1, len(attributes) + 1)).astype(str)
    names = as_text(attributes[column]).replace("", None).fillna(numbers) if column else numbers
    names = names.astype(str)
    twice = names.duplicated(keep=False)
    # Namesakes are told apart by what holds them, such as their district.
    if twice.any() and (parent := label_column(attributes[twice], (column,))):
        names = names.mask(twice, names + " (" + as_text(attributes[parent]) + ")")
    return distinct_names(names).set_axis(numbers)


def best_join(frame: pd.DataFrame, boundaries: Boundaries, table_key: str, shape_key: str) -> tuple[str, str]:
    """The pair of columns that joins most rows to shapes."""

    def candidates(table: pd.DataFrame, given: str) -> dict[str, pd.Series]:
        names = [given] if given in table else [c for c in table if not pd.api.types.is_float_dtype(table[c])]
        return {name: join_keys(table[name]).dropna() for name in names}

    ours = {name: set(keys) for name, keys in candidates(frame.head(20_000), table_key).items()}
    theirs = {
        name: (set(keys), set(keys.drop_duplicates(keep=False)))
        for name, keys in candidates(boundaries.attributes, shape_key).items()
    }

    def score(a: str, b: str) -> float:
        known, single = theirs[b]
        # Serial numbers always agree, and a column of figures can hit codes by chance.
        trust = 0.01 if {"1", "2", "3"} <= single else 1
        trust *= 0.5 if pd.api.types.is_numeric_dtype(frame[a]) and not CODE_HEADING.search(a) else 1
        return trust * (len(ours[a] & single) + len(ours[a] & known))

    scores = {(a, b): score(a, b) for a in ours for b in theirs}
    return max(scores, key=scores.__getitem__, default=("", ""))


def _by_parent(
    frame: pd.DataFrame, keys: pd.Series, attributes: pd.DataFrame, shape_keys: pd.Series
) -> pd.Series:
    """Shapes for rows whose name several shapes bear, by the second pair of columns that settles most."""

    def paired(table: pd.DataFrame, own: pd.Series) -> list[pd.Series]:
        columns = [column for _, column in table.items() if not pd.api.types.is_float_dtype(column)]
        plain = (join_keys(column).str.replace(r"^kab(?:upaten)?", "", regex=True) for column in columns[:20])
        return [own + "/" + column for column in plain]

    theirs = [pair.dropna().drop_duplicates(keep=False) for pair in paired(attributes, shape_keys)]
    found = [ours.map(pd.Series(t.index, t.to_numpy())) for ours in paired(frame, keys) for t in theirs]
    best = max(found, key=lambda ids: ids.notna().sum(), default=pd.Series(None, frame.index, object))
    # A pair of columns that agrees only now and then agrees by chance.
    return best if best.notna().mean() >= 0.5 else pd.Series(None, frame.index, object)


def link_own(
    frame: pd.DataFrame, roles: Roles, file: str, boundaries: Boundaries, shape_key: str, names: pd.Series
) -> Links:
    table_key, period = roles.place, roles.period
    if not table_key or not shape_key:
        raise InputError("place.no_join", file=file)
    keys = join_keys(boundaries.attributes[shape_key]).set_axis(names.index).dropna()
    owners = keys.index.groupby(keys.to_numpy())
    typed, wanted = as_text(frame[table_key]), join_keys(frame[table_key])
    ids = wanted.map({key: found[0] for key, found in owners.items() if len(found) == 1})
    ids, namesakes = ids.astype(object), ids.isna() & wanted.isin(list(owners))
    if namesakes.any():
        shared = keys[keys.duplicated(keep=False)]
        attributes = boundaries.attributes.set_axis(names.index).loc[shared.index]
        ids[namesakes] = _by_parent(frame[namesakes], wanted[namesakes], attributes, shared)
        if parent := label_column(frame[namesakes], (table_key, period)):
            typed = typed.mask(namesakes, typed + ", " + as_text(frame[parent]))
    options = {}
    for key in wanted[ids.isna()].dropna().unique()[:300]:
        near = (
            [key]
            if key in owners
            else [k for k, _, _ in process.extract(key, list(owners), scorer=fuzz.ratio, score_cutoff=70)]
        )
        options[key] = tuple(shape for k in near for shape in owners[k])
    status = np.where(ids.notna(), "exact", np.where(wanted.isin(list(owners)), "ambiguous", "unknown"))
    suggestions = [options.get(key, ()) for key in wanted]
    # Namesakes are chosen one by one.
    number = typed.groupby([typed, *([as_text(frame[period])] if period in frame else [])]).cumcount() + 1
    again = number.groupby(typed).transform("max") > 1
    typed = typed.mask((status == "ambiguous") & again, typed + " #" + number.astype(str))
    rows = pd.DataFrame(
        {
            "typed": typed,
            "id": ids,
            "status": status,
            "reason": np.where(namesakes & ids.notna(), "twin", ""),
            "suggestions": suggestions,
        }
    )
    return Links("own", rows, names.to_dict())

"""Bare names of districts, whose kind ("Kabupaten" or "Kota") the table states somewhere else.

A regency and a city may share a name, as Malang does, so the kind is put before each name.
"""

from __future__ import annotations

import re

import pandas as pd

from gwcore.files.headings import is_unnamed
from gwcore.files.roles import Roles, text_columns
from gwcore.messages import Message
from gwcore.places import gazetteer

# A cell with nothing but a kind: "Kabupaten", "B. Kota:" or "Kota/Municipality".
_KIND_CELL = (
    r"(?i)^(?:[a-z]\. ?)?(kab|kota)(?:upaten|\.)?(?: ?/ ?(?:regenc(?:y|ies)|municipalit(?:y|ies)|city))?:?$"
)
_KINDS = {"kab": gazetteer.REGENCY, "kota": gazetteer.CITY}
# The "01. " before a name.
_LEADING_NUMBER = re.compile(r"^[\d.\s]+")


def apply_kinds(frame: pd.DataFrame, roles: Roles, notes: list[Message]) -> pd.DataFrame:
    """Put the kind before each name, from a column of kinds or from a line above each section."""
    is_lone_cell_row = frame.notna().sum(axis=1) == 1
    for column in text_columns(frame):
        if roles.place not in ("", column) and _is_column_of_kinds(frame[column]):
            if frame[column].isna().any():
                notes.append(Message("read.kind_column", column=column, place=roles.place))
                return _from_sparse_column(frame, roles.place, column, is_lone_cell_row)
            # Every row has its kind, which may be wanted as a variable. Only names that need it are changed.
            names = _with_kinds(frame[roles.place], _kinds_in(frame[column]), twins_only=True)
            if names != frame[roles.place].tolist():
                notes.append(Message("read.kind_column", column=column, place=roles.place))
                return frame.assign(**{roles.place: names})
        elif is_lone_cell_row.any():
            section_kinds = _kinds_in(frame.loc[is_lone_cell_row, column]).dropna()
            if not section_kinds.empty:
                notes.append(Message("read.sections"))
                return _from_section_lines(frame, roles.place or column, section_kinds)
    return frame


def _kinds_in(cells: pd.Series) -> pd.Series:
    """The kind that each cell is; missing where it is anything else."""
    words = cells.astype(object).str.extract(_KIND_CELL)[0].astype(object)
    return words.map(lambda word: _KINDS.get(str(word).lower()))


def _is_column_of_kinds(cells: pd.Series) -> bool:
    filled = cells.dropna()
    return 0 < filled.nunique() <= 4 and _kinds_in(filled).notna().all()


def _from_sparse_column(
    frame: pd.DataFrame, place: str, kind_column: str, is_lone_cell_row: pd.Series
) -> pd.DataFrame:
    """Use a column that states each kind once, at the top of its section; and then drop that column."""
    kinds = _kinds_in(frame[kind_column]).ffill()
    frame = frame.assign(**{place: _with_kinds(frame[place], kinds)})
    is_kind_line = is_lone_cell_row & frame[kind_column].notna()
    frame = frame[~is_kind_line].drop(columns=kind_column)
    if is_unnamed(place):
        # One heading was merged over both columns.
        return frame.rename(columns={place: kind_column})
    return frame


def _from_section_lines(frame: pd.DataFrame, place: str, section_kinds: pd.Series) -> pd.DataFrame:
    """Use the lines that hold nothing but a kind; and then drop those lines."""
    kinds = section_kinds.reindex(frame.index).ffill()
    frame = frame.assign(**{place: _with_kinds(frame[place], kinds)})
    return frame.drop(section_kinds.index)


def _with_kinds(names: pd.Series, kinds: pd.Series, twins_only: bool = False) -> list[object]:
    """Each name after its kind. With `twins_only`, just the names that a regency and a city share."""
    full_names = [_with_kind(name, kind, twins_only) for name, kind in zip(names, kinds, strict=True)]
    if twins_only:
        return full_names
    # A second "Jambi" at the foot of the section of cities is the province.
    last_name = str(names.iloc[-1])
    is_province_name = gazetteer.parse_name(last_name).key in gazetteer.province_names()
    if is_province_name and full_names[-1] in full_names[:-1]:
        full_names[-1] = f"{gazetteer.PROVINCE} {last_name}"
    return full_names


def _with_kind(text: object, kind: object, twins_only: bool) -> object:
    """A bare name after its kind, if there is such a district. Any other cell stays as it is."""
    if not isinstance(text, str) or not isinstance(kind, str) or gazetteer.is_total(text):
        return text
    name = gazetteer.parse_name(text)
    namesakes = gazetteer.current_names().get(name.key, [])
    if name.kind is not None or not gazetteer.of_kind(namesakes, kind):
        return text
    if twins_only and len(namesakes) == 1:
        return text
    return f"{kind} {_LEADING_NUMBER.sub('', text)}"

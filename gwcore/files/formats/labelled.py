"""SPSS and Stata files, whose variables have labels, and whose codes stand for words or for no answer."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.formats.labelled_process import StoredTable, read_stored
from gwcore.files.formats.records import grid_of_records
from gwcore.files.grid import Grid, value_as_text
from gwcore.files.headings import small_place_role
from gwcore.files.reading import Reading
from gwcore.messages import InputError, Message

# From a code to its label.
_Labels = Mapping[Any, str]

_SPSS_SIGNATURES = (b"$FL2", b"$FL3")
# Stata's codes for a missing value, .a to .z, as the library gives them.
_STATA_MISSING = list("abcdefghijklmnopqrstuvwxyz")
# A column is of categories if this share of its distinct values have labels.
_LEAST_SHARE_LABELLED = 0.8
# Headings that, like those of small places, are known by their words alone.
_ROLE_HEADING = re.compile(r"(?i)tahun|year|bulan|month|triwulan|semester|longitude|latitude|bujur|lintang")
_WESTERN_ENCODING = "cp1252"
_MOST_NOTED = 50


def read(name: str, content: bytes, reading: Reading) -> Grid:
    """Read a .sav, .zsav or .dta file, with labels in place of codes."""
    notes: list[Message] = []
    frame, description = _read_in_some_encoding(name, content, reading.encoding, notes)
    missing: list[Message] = []
    worded = []
    partly_labelled: list[Message] = []
    for column in frame:
        labels = description["variable_value_labels"].get(column, {})
        is_missing = _declared_missing(frame[column], description)
        if is_missing.any():
            missing.append(_cited(column, frame[column][is_missing], labels))
        values = _as_typed(frame[column].mask(is_missing), description)

        distinct = values.dropna().drop_duplicates()
        is_labelled = distinct.isin(list(labels))
        if is_labelled.any() and is_labelled.mean() >= _LEAST_SHARE_LABELLED:
            values = values.map(_words_for(distinct.tolist(), labels))
            worded.append(column)
        elif is_labelled.any():
            partly_labelled.append(_cited(column, distinct[is_labelled], labels))
        frame[column] = values

    if worded:
        notes.append(Message("formats.value_labels", names=worded))
    if missing:
        notes.append(Message("formats.declared_missing", values=missing[:_MOST_NOTED]))
    if partly_labelled:
        notes.append(Message("formats.partly_labelled", values=partly_labelled[:_MOST_NOTED]))
    labels = {
        column: " ".join(text.split())
        for column, text in description["column_names_to_labels"].items()
        if text
    }
    headings = _telling_headings(labels, list(frame), notes)
    grid = grid_of_records(name, frame.rename(columns=headings))
    grid.labels = {column: label for column, label in labels.items() if column not in headings}
    grid.notes += notes
    return grid


def _read_in_some_encoding(
    name: str, content: bytes, encoding: str | None, notes: list[Message]
) -> StoredTable:
    kind = "sav" if content.startswith(_SPSS_SIGNATURES) else "dta"
    try:
        return read_stored(name, content, kind, encoding)
    except InputError as error:
        if encoding or error.key != "read.bad_encoding":
            raise
    notes.append(Message("read.encoding_assumed", encoding=_WESTERN_ENCODING))
    return read_stored(name, content, kind, _WESTERN_ENCODING)


def _declared_missing(values: pd.Series, description: Mapping[str, Any]) -> pd.Series:
    """The cells whose codes the file declares to mean no answer."""
    is_missing = pd.Series(False, values.index)
    if description["readstat_variable_types"][values.name] != "string" and not is_numeric_dtype(values):
        is_missing |= values.isin(_STATA_MISSING)
    for span in description["missing_ranges"].get(values.name, []):
        if is_numeric_dtype(values):
            is_missing |= values.between(span["lo"], span["hi"])
        else:
            is_missing |= values == span["lo"]
    return is_missing


def _as_typed(values: pd.Series, description: Mapping[str, Any]) -> pd.Series:
    """The values as they were entered: numbers as such, and no empty text."""
    values = values.infer_objects()
    if not is_numeric_dtype(values):
        return values.mask(values == "")
    if description["readstat_variable_types"][values.name] == "float":
        # In Stata's single precision, 12.3 is 12.300000190734863.
        return pd.Series(values.to_numpy("float32").astype(str).astype(float), values.index)
    return values


def _words_for(codes: list[Any], labels: _Labels) -> dict[Any, str]:
    """Each code's label. Codes that share one, as the regency and the city of Bogor may, stay apart."""
    words = {code: labels.get(code, "").strip() or value_as_text(code) for code in codes}
    uses = Counter(words.values())
    for code, word in words.items():
        if uses[word] > 1:
            words[code] = f"{value_as_text(code)} {word}"
    return words


def _cited(column: str, codes: pd.Series, labels: _Labels) -> Message:
    """A column with some of its codes, each beside its label if it has one."""
    cited = []
    for code in codes.unique().tolist()[:_MOST_NOTED]:
        text = value_as_text(code)
        cited.append(f"{text} = {labels[code]}" if code in labels else text)
    return Message("formats.codes_in", column=column, codes=cited)


def _telling_headings(labels: Mapping[str, str], columns: list[str], notes: list[Message]) -> dict[str, str]:
    """Labels to use as headings: R103 labelled "Kecamatan" would not be known for a column of places."""
    headings: dict[str, str] = {}
    for column, label in labels.items():
        is_free = label not in columns and label not in headings.values()
        if is_free and _says_role(label) and not _says_role(column):
            headings[column] = label
    if headings:
        notes.append(
            Message("formats.labels_as_headings", names=[f"{old} = {new}" for old, new in headings.items()])
        )
    return headings


def _says_role(heading: str) -> bool:
    return bool(small_place_role(heading) or _ROLE_HEADING.fullmatch(heading))

"""What a saved project holds in place of a file with details of persons: some columns of its clean table.

It is JSON, so that anyone can see what was kept. `docs/project-format.md` lists its keys.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.files import limits
from gwcore.files.persons.person_list import PersonList
from gwcore.files.reader import Table
from gwcore.files.roles import Roles
from gwcore.messages import InputError, Message

_OPENING = b'{"format": "peta-lokal-extract"'
# Doubts are not kept, since the file cannot be read in another way any more.
_UNSAVED_FIELDS = ("doubts", "other_sheets")
# The fields of a table that JSON can hold as they are.
_PLAIN_FIELDS = [
    field.name for field in fields(Table) if field.name not in ("frame", "notes", "persons", *_UNSAVED_FIELDS)
]


def is_extract(content: bytes) -> bool:
    """Whether these are the bytes of an extract, and not of the user's file."""
    return content.startswith(_OPENING)


def write_extract(table: Table | None) -> bytes:
    """The extract of a table, with all the columns of its frame. Of None, one that asks for the file."""
    saved: dict[str, Any] = {"format": "peta-lokal-extract", "table": None}
    if table is not None:
        saved["table"] = {
            **{name: getattr(table, name) for name in _PLAIN_FIELDS},
            "notes": [note.to_json() for note in table.notes],
            "lines": table.frame.index.tolist(),
            "columns": {name: _column_to_json(values) for name, values in table.frame.items()},
            "persons": table.persons and _persons_to_json(table.persons),
        }
    return json.dumps(saved, ensure_ascii=False, separators=(",", ": ")).encode()


def _column_to_json(column: pd.Series) -> dict[str, Any]:
    """The distinct values, and for each row the position of its value; -1 if it has none."""
    positions, values = pd.factorize(column)
    return {"numeric": is_numeric_dtype(column), "values": values.tolist(), "rows": positions.tolist()}


def _column_from_json(saved: Mapping[str, Any], lines: pd.Index) -> pd.Series:
    # The last entry serves the position -1.
    values = np.array([*saved["values"], None], object)
    column = pd.Series(values[saved["rows"]], lines, object)
    return pd.to_numeric(column) if saved["numeric"] else column.astype("str")


def _persons_to_json(persons: PersonList) -> dict[str, Any]:
    saved: dict[str, Any] = {
        "roles": asdict(persons.roles),
        "dates": {name: [note.to_json() for note in notes] for name, notes in persons.dates.items()},
        "form": persons.form,
        "are_cases": persons.are_cases,
        "shapes": {digest: shapes.tolist() for digest, shapes in persons.shapes.items()},
    }
    if persons.identities is not None:
        saved["identities"] = persons.identities.tolist()
    return saved


def read_extract(name: str, content: bytes) -> Table:
    """The table in an extract."""
    limits.check_size(name, len(content))
    try:
        saved = json.loads(content)["table"]
        table = saved and _table_from_json(saved)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError("read.damaged", file=name) from error
    if not table:
        raise InputError("person.file_not_kept", file=name)
    return table


def _table_from_json(saved: Mapping[str, Any]) -> Table:
    lines = pd.Index(saved["lines"], dtype="int64")
    limits.check_extent("", len(lines), len(saved["columns"]))
    columns = {name: _column_from_json(column, lines) for name, column in saved["columns"].items()}
    frame = pd.DataFrame(columns, lines)
    return Table(
        frame=frame,
        notes=[Message.from_json(note) for note in saved["notes"]],
        persons=saved["persons"] and _persons_from_json(saved["persons"], frame),
        **{name: _frozen(saved[name]) for name in _PLAIN_FIELDS if name in saved},
    )


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _persons_from_json(saved: Mapping[str, Any], frame: pd.DataFrame) -> PersonList:
    def by_row(numbers: list[int]) -> Array:
        return np.array(numbers, "int64").reshape(len(frame))

    roles = Roles(**saved["roles"])
    if not {*roles.columns, *saved["dates"]} <= set(frame):
        raise ValueError("A column is missing")
    return PersonList(
        roles=roles,
        dates={name: list(map(Message.from_json, notes)) for name, notes in saved["dates"].items()},
        form=str(saved["form"]),
        are_cases=bool(saved["are_cases"]),
        identities=by_row(saved["identities"]) if "identities" in saved else None,
        shapes={digest: by_row(shapes) for digest, shapes in saved["shapes"].items()},
    )

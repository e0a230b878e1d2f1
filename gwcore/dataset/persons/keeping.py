"""What a saved project holds of each file: the file itself, or an extract if it has details of persons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from gwcore.dataset.assembly import Assembly
from gwcore.dataset.parts import Part
from gwcore.files.formats.registry import read_grid
from gwcore.files.persons.extract import is_extract, write_extract
from gwcore.files.persons.person_list import MOST_ROWS_OF_ONE_PERSON
from gwcore.files.persons.screening import rows_hold_details
from gwcore.files.reader import Table
from gwcore.files.roles import Roles
from gwcore.memory import remembered
from gwcore.messages import InputError

_PREVIEW_ROWS = 60


@remembered
def contents_to_save(assembly: Assembly) -> list[bytes]:
    """The bytes to save for each of the recipe's sources."""
    private_parts = parts_saved_in_brief(assembly)
    return [_extract_of(part) if part in private_parts else part.source.content for part in assembly.parts]


@remembered
def parts_saved_in_brief(assembly: Assembly) -> list[Part]:
    """The parts whose files are not saved. One sheet with persons is enough to keep a workbook out."""
    private_contents = {part.source.content for part in assembly.parts if _holds_details(part)}
    return [part for part in assembly.parts if part.source.content in private_contents]


def _holds_details(part: Part) -> bool:
    source = part.source
    if source.is_boundaries:
        return False
    if part.table is not None:
        return is_extract(source.content) or _table_holds_details(part.table)
    try:
        grid = read_grid(source.name, source.content, source.reading)
    except InputError:
        return False
    sheets = [grid.cells.head(_PREVIEW_ROWS).to_numpy().tolist(), *grid.other_sheets.values()]
    return any(map(rows_hold_details, sheets))


@remembered
def _table_holds_details(table: Table) -> bool:
    return bool(table.personal or table.persons) or any(map(rows_hold_details, table.other_sheets.values()))


def _extract_of(part: Part) -> bytes:
    table = part.table
    if table is None and is_extract(part.source.content):
        return part.source.content
    if table is None:
        return write_extract(None)
    if table.persons is None:
        return _whole_extract(table)
    columns = kept_columns(part)
    frame = table.frame[columns]
    shapes = table.persons.shapes
    if part.homes is not None:
        shapes = part.homes.shapes
    if part.homes is not None and part.homes.typed is not None:
        is_unknown = part.homes.typed.isna()
        frame = frame.assign(**{name: _without_rare(frame[name], is_unknown) for name in part.homes.columns})

    roles = part.roles if part.roles.columns else table.persons.roles
    persons = replace(
        table.persons,
        roles=_only_of(roles, columns),
        dates={name: notes for name, notes in table.persons.dates.items() if name in columns},
        shapes=shapes,
    )
    return write_extract(replace(table, frame=frame, persons=persons))


def _without_rare(places: pd.Series, is_unknown: pd.Series) -> pd.Series:
    """A text that is like no place, and that few rows have, may be a person's name."""
    if not is_unknown.any():
        return places
    row_counts = places.value_counts()
    is_rare = places.isin(row_counts.index[row_counts <= MOST_ROWS_OF_ONE_PERSON])
    return places.mask(is_unknown & is_rare)


@remembered
def _whole_extract(table: Table) -> bytes:
    return write_extract(table)


def kept_columns(part: Part) -> list[str]:
    """The columns of a list that its present count needs: those of places and of the date, and any in use."""
    assert part.table is not None and part.table.persons is not None
    needed = {*part.roles.columns, *part.source.tally.columns}
    needed.update(column for column, values in part.source.filters.items() if values)
    if part.homes is None:
        needed.update(part.table.persons.roles.columns)
    else:
        needed.update(part.homes.columns)
    if part.counted is not None:
        needed.update(part.counted.columns)
    return [column for column in part.table.frame if column in needed]


def _only_of(roles: Roles, columns: Sequence[str]) -> Roles:
    return Roles(**{role: column for role, column in vars(roles).items() if column in columns})

"""`gwcore.read_table`: an office's file as a clean table, with notes on all that was changed."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.files import captions, limits
from gwcore.files.arranging.arrangement import Arrangement
from gwcore.files.arranging.block_lines import without_block_lines
from gwcore.files.arranging.detail_rows import with_details_named
from gwcore.files.arranging.steps import rearrange
from gwcore.files.audit import audit_table
from gwcore.files.column_types import assign_types
from gwcore.files.formats.registry import read_grid
from gwcore.files.grid import Grid
from gwcore.files.headings import is_unnamed
from gwcore.files.layout import Layout, find_layout
from gwcore.files.numbers import Cells
from gwcore.files.persons import screening
from gwcore.files.persons.person_list import PersonList, read_list
from gwcore.files.persons.screening import Screened, Typer
from gwcore.files.reading import NO_HEADER, Reading
from gwcore.files.roles import find_roles
from gwcore.files.rows.data_rows import find_data_rows
from gwcore.files.rows.district_kinds import apply_kinds
from gwcore.files.rows.fill_down import fill_down
from gwcore.files.rupiah import with_rupiah_settled
from gwcore.files.subject import subject_of
from gwcore.messages import InputError, Message, wrong_kind
from gwcore.spatial.periods import parse_period

# Up to here, a float holds every whole number exactly.
_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True, eq=False)
class Table:
    """A file's clean table, and what was learnt in reading it."""

    frame: pd.DataFrame
    notes: list[Message]
    # All the sheets of a workbook, and the one that was read.
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    # The first and last line of the header, from 1.
    header: tuple[int, int] = NO_HEADER
    title: str = ""
    # Who published it, if a line such as "Sumber: BPS" says so.
    source: str = ""
    # For each column whose decimal mark is in doubt: the mark in use, and a cell that shows the doubt.
    doubts: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    sheet_titles: Mapping[str, str] = field(default_factory=dict)
    # What the lines above the table state: a district's BPS code, and a year.
    district: str = ""
    year: str = ""
    # For each column of percentages, `scales.FRACTIONS` or `scales.PER_CENT`.
    scales: Mapping[str, str] = field(default_factory=dict)
    # What an SPSS or Stata file calls its columns in full.
    labels: Mapping[str, str] = field(default_factory=dict)
    # Whether `arranging` changed anything.
    is_rearranged: bool = False
    # The column whose months, weeks or dates were brought to one spelling, such as "2024-03"; or "".
    period: str = ""
    # The columns that have one figure for each place, and repeat it in the place's detail rows.
    once_per_place: tuple[str, ...] = ()
    # The kind of each personal column, which the frame lacks.
    personal: Mapping[str, str] = field(default_factory=dict)
    # If each row is a person, what is known of the list. The frame is then indexed by line number.
    persons: PersonList | None = None
    # As in `Grid`.
    other_sheets: Mapping[str, list[list[Any]]] = field(default_factory=dict, repr=False)

    @property
    def lacks_year(self) -> bool:
        """Whether the periods are such as "Maret", of a year that the table's cells do not state."""
        return bool(self.period) and parse_period(self.frame[self.period].dropna().iloc[0]) is None


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    header: int | tuple[int, int] | None = None,
    decimal: str | Mapping[str, str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> Table:
    """Read a CSV, TSV, xlsx, xls, ods, dbf, SPSS or Stata file. Options left as None are detected."""
    if not isinstance(path, str | os.PathLike):
        raise wrong_kind("path", "path", path)
    if isinstance(sheet, Integral):
        sheet = int(sheet)
    elif not isinstance(sheet, str | None):
        raise wrong_kind("sheet", "sheet", sheet)
    header_lines = _header_lines(header)
    if not isinstance(decimal, str | Mapping | None):
        raise wrong_kind("decimal", "decimal", decimal)
    if not isinstance(encoding, str | None):
        raise wrong_kind("encoding", "text", encoding)
    if not isinstance(separator, str | None):
        raise wrong_kind("separator", "text", separator)

    file = Path(path)
    try:
        limits.check_size(file.name, file.stat().st_size)
        content = file.read_bytes()
    except OSError as error:
        raise InputError("read.cannot_open", file=str(path)) from error
    # A script expects the file's own rows and columns.
    reading = Reading(sheet, header_lines, decimal, encoding, separator, persons=False, rearrange=False)
    table = read_content(file.name, content, reading, keep_personal=True)
    table.notes.extend(audit_table(table.frame))
    return table


def _header_lines(header: Any) -> tuple[int, int] | None:
    """The first and last line, from one line number or a pair of them."""
    if header is None:
        return None
    if isinstance(header, Integral) and not isinstance(header, bool):
        return int(header), int(header)
    is_pair = isinstance(header, tuple | list) and len(header) == 2
    if is_pair and all(isinstance(line, Integral) for line in header):
        return int(header[0]), int(header[1])
    raise wrong_kind("header", "header", header)


def read_content(name: str, content: bytes, reading: Reading, keep_personal: bool = False) -> Table:
    """Read a table from a file's name and bytes, as they come from an upload.

    No note quotes a personal column, and the frame has none unless `keep_personal` is set.
    """
    grid = read_grid(name, content, reading)
    layout = find_layout(name, grid, reading)
    screened = screening.screen(layout.columns, reading.personal, grid.labels)
    if not screened.public:
        raise InputError("person.no_places", file=name)
    assign = partial(assign_types, separator=grid.separator, decimal=reading.decimal, are_persons=True)
    are_persons = reading.persons
    if are_persons is None:
        are_persons = not reading.early_rules and screening.is_person_list(screened, assign)

    if are_persons:
        table = _read_persons(screened, assign, captions.stated_year(layout.titles))
    else:
        table = _read_figures(name, grid, layout, screened, reading, keep_personal)
    has_details = bool(table.personal or table.persons)
    notes = [*grid.notes, *screening.without_details(layout.notes, has_details), *table.notes]
    if table.personal and not keep_personal:
        notes.append(Message("person.left_out", names=list(table.personal)))
    return replace(
        table,
        notes=notes,
        labels=grid.labels,
        sheets=grid.sheets,
        sheet=grid.sheet,
        sheet_titles=grid.sheet_titles,
        other_sheets=grid.other_sheets,
        header=layout.header,
        title=captions.title_of(layout.titles),
        source=layout.source,
        district=captions.stated_district([*layout.titles, *layout.columns]),
        year=captions.stated_year(layout.titles),
    )


def _read_persons(screened: Screened, assign: Typer, stated_year: str) -> Table:
    typed, persons, personal = read_list(screened, assign, stated_year)
    _store_whole_numbers_as_integers(typed.frame)
    return Table(typed.frame, typed.notes, doubts=typed.doubts, personal=personal, persons=persons)


def _read_figures(
    name: str, grid: Grid, layout: Layout, screened: Screened, reading: Reading, keep_personal: bool
) -> Table:
    """The table of a file whose rows are places."""
    columns = screened.public
    arranging_notes: list[Message] = []
    if reading.rearrange:
        columns = without_block_lines(columns, arranging_notes)
    rupiah_notes: list[Message] = []
    if not reading.early_rules:
        columns = with_rupiah_settled(columns, reading.decimal, rupiah_notes)
    typed = assign_types(columns, grid.separator, reading.decimal)

    row_notes: list[Message] = []
    with_totals = typed.frame
    if reading.rearrange:
        # Otherwise a nameless detail row that equals some sum by chance would be taken for a total.
        with_totals = with_details_named(with_totals, notes=[], only_labelled=True)
    rows = find_data_rows(with_totals, columns, row_notes)
    if not rows.is_data.all():
        # Read again, so that the rows set aside have no say in a column's type, decimal mark or scale.
        columns = _only_rows(columns, rows.is_data)
        typed = assign_types(columns, grid.separator, reading.decimal)

    parents = {heading: names[rows.is_data].to_numpy() for heading, names in rows.parents.items()}
    frame = typed.frame.assign(**parents)
    if reading.rearrange:
        frame = with_details_named(frame, arranging_notes)
    roles = find_roles(frame)
    frame = fill_down(frame, roles, rows.sections, row_notes)
    frame = apply_kinds(frame, roles, row_notes)
    if keep_personal and screened.kinds:
        personal = assign_types(screened.only_rows(rows.is_data).personal, grid.separator, reading.decimal)
        frame = frame.join(personal.frame)
        frame = frame[[*(name for name in screened.columns if name in frame), *parents]]
    frame = frame.reset_index(drop=True)

    if not set(roles.columns) <= set(frame):
        # A column of "Kabupaten" and "Kota" has gone into the names.
        roles = find_roles(frame)
    title = captions.title_of(layout.titles)
    subject = subject_of(name, title, grid.sheet, grid.sheet_titles)
    arranged = Arrangement(name, frame, roles, typed.scales, subject, arranging_notes)
    if reading.rearrange:
        rearrange(arranged)
    _store_whole_numbers_as_integers(arranged.frame)
    return Table(
        frame=arranged.frame,
        notes=[*rupiah_notes, *typed.notes, *row_notes, *arranged.notes],
        personal=screened.kinds,
        doubts=typed.doubts,
        scales=arranged.scales,
        is_rearranged=bool(arranged.notes or arranged.period),
        period=arranged.period,
        once_per_place=arranged.once_per_place,
    )


def _only_rows(columns: Mapping[str, Cells], rows: Array) -> dict[str, Cells]:
    """The columns with only these rows. One that then has neither a heading nor a value is dropped."""
    kept = {}
    for name, cells in columns.items():
        remaining = cells.take(rows)
        if not (is_unnamed(name) and remaining.is_blank.all()):
            kept[name] = remaining
    return kept


def _store_whole_numbers_as_integers(frame: pd.DataFrame) -> None:
    for column, values in frame.items():
        if values.dtype != np.float64:
            continue
        if (values == values.round()).all() and (values.abs() < _LARGEST_EXACT_INTEGER).all():
            frame[column] = values.astype("int64")

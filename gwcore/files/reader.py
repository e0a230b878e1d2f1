"""`gwcore.read_table`: an office's file as a clean table, with notes on all that was changed."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.files import blocks, captions, limits
from gwcore.files.audit import audit_table
from gwcore.files.formats.delimited import decode, read_delimited
from gwcore.files.formats.workbooks import read_html, read_workbook
from gwcore.files.grid import Grid
from gwcore.files.layout import Layout, find_layout
from gwcore.files.numbers import OTHER_MARK, Cells, lost_thousands, per_cent_scale
from gwcore.files.roles import CODE_HEADING, find_roles, serial_column
from gwcore.files.totals import rows_aside
from gwcore.messages import InputError, Message, wrong_kind
from gwcore.places.gazetteer import is_known_place

BOUNDARY_TYPES = ("geojson", "json", "zip", "gpkg")
TABLE_TYPES = ("csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods")


@dataclass(frozen=True)
class Reading:
    """How to read a file. Whatever is None is detected."""

    sheet: str | int | None = None
    # The first and last line of the header, from 1; (0, 0) for none.
    header: tuple[int, int] | None = None
    # One mark for the file, or marks by column.
    decimal: str | Mapping[str, str] | None = None
    encoding: str | None = None
    separator: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame
    notes: list[Message]
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    header: tuple[int, int] = (0, 0)
    title: str = ""
    source: str = ""
    # Columns whose decimal mark had to be assumed: the mark, and a cell that shows the doubt.
    doubts: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    sheet_titles: Mapping[str, str] = field(default_factory=dict)
    # What the lines above the table state: a district's BPS code, and a year.
    district: str = ""
    year: str = ""
    # Columns of percentages: "fractions" that a spreadsheet shows as such, or "per_cent".
    scales: Mapping[str, str] = field(default_factory=dict)


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    header: int | tuple[int, int] | None = None,
    decimal: str | Mapping[str, str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> Table:
    """Read a CSV, TSV, xlsx, xls or ods file. Options left as None are detected."""
    is_line = isinstance(header, Integral) and not isinstance(header, bool)
    is_pair = isinstance(header, tuple | list) and [isinstance(n, Integral) for n in header] == [True, True]
    for option, given, wanted, fits in (
        ("path", path, "path", isinstance(path, str | os.PathLike)),
        ("sheet", sheet, "sheet", isinstance(sheet, str | Integral | None)),
        ("header", header, "header", header is None or is_line or is_pair),
        ("decimal", decimal, "decimal", isinstance(decimal, str | Mapping | None)),
        ("encoding", encoding, "text", isinstance(encoding, str | None)),
        ("separator", separator, "text", isinstance(separator, str | None)),
    ):
        if not fits:
            raise wrong_kind(option, wanted, given)
    file = Path(path)
    try:
        limits.check_size(file.name, file.stat().st_size)
        content = file.read_bytes()
    except OSError as error:
        raise InputError("read.cannot_open", file=str(path)) from error
    lines = None if header is None else (int(np.ravel(header)[0]), int(np.ravel(header)[-1]))
    sheet = int(sheet) if isinstance(sheet, Integral) else sheet
    table = read_content(file.name, content, Reading(sheet, lines, decimal, encoding, separator))
    table.notes.extend(audit_table(table.frame))
    return table


def read_grid(name: str, content: bytes, reading: Reading) -> Grid:
    suffix = Path(name).suffix.lower().lstrip(".")
    if suffix not in TABLE_TYPES:
        raise InputError("read.unknown_type", file=name, types=TABLE_TYPES)
    limits.check_size(name, len(content))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(name, content, reading.sheet)
    if suffix in ("xlsx", "xlsm", "ods"):
        raise InputError("read.damaged", file=name)
    if reading.separator is not None and len(reading.separator) != 1:
        raise InputError("read.bad_option", option="separator", value=reading.separator)
    text, notes = decode(name, content, reading.encoding)
    if not re.match(r"(?i)\s*(?:<(?:!doctype|\?xml|html|table|head|meta|style|div)|%PDF|\{\s*\")", text):
        grid = read_delimited(name, text, reading.separator)
    elif suffix == "xls":
        grid = read_html(name, text)
    else:
        raise InputError("read.not_a_table", file=name)
    grid.notes += notes
    return grid


def read_content(name: str, content: bytes, reading: Reading) -> Table:
    grid = read_grid(name, content, reading)
    layout = find_layout(name, grid, reading.header, is_known_place)
    notes = [*grid.notes, *layout.notes]
    table = _typed(layout, grid, reading)
    shaping: list[Message] = []
    keep, parents = _data_rows(table.frame, layout, shaping)
    if not keep.all():
        # Read again, so that the rows set aside have no say in a column's type, decimal mark or scale.
        kept = [(n, cells.part(keep)) for n, cells in zip(layout.names, layout.columns, strict=True)]
        kept = [(n, cells) for n, cells in kept if not (n.startswith("Kolom ") and cells.blank.all())]
        layout = replace(layout, names=[n for n, _ in kept], columns=[cells for _, cells in kept])
        table = _typed(layout, grid, reading)
    frame = table.frame.assign(**{name: values[keep].to_numpy() for name, values in parents.items()})
    roles = find_roles(frame)
    frame = blocks.fill_down(frame, roles, np.cumsum(~keep)[keep], shaping)
    frame = blocks.apply_kinds(frame, roles, shaping).reset_index(drop=True)
    for column, values in frame.items():
        if values.dtype == float and (values == values.round()).all() and (values.abs() < 2**53).all():
            frame[column] = values.astype("int64")
    return replace(
        table,
        frame=frame,
        notes=[*notes, *table.notes, *shaping],
        sheets=grid.sheets,
        sheet=grid.sheet,
        sheet_titles=grid.sheet_titles,
        header=layout.header,
        title=captions.title_of(layout.titles),
        source=layout.source,
        district=captions.stated_district([*layout.titles, *layout.names]),
        year=captions.stated_year(layout.titles),
    )


def _data_rows(frame: pd.DataFrame, layout: Layout, notes: list[Message]) -> tuple[Array, pd.DataFrame]:
    """Which rows are data; and new columns, for parent places that stood on lines of their own."""
    labels = pd.Series("", frame.index, object)
    for cells in reversed(layout.columns[:8]):
        labels = labels.mask(
            cells.word & (cells.text.str.len() > 3).to_numpy(bool), cells.text.to_numpy(object)
        )
    serial = serial_column(frame)
    numbers = np.zeros(len(frame), bool)
    if serial:
        cells = layout.columns[layout.names.index(serial)]
        # Earlier years' totals stand under the table, with the year where the number would.
        years = cells.text.str.fullmatch(r"(?:19|20)\d\d").to_numpy(bool)
        numbers = cells.number & ~(years & (years.sum() < min(12, len(frame) / 2)))
    numbered, roles = pd.Series(numbers, frame.index), find_roles(frame)
    wider, roles, heads = blocks.parents_from_rows(frame, roles, labels, numbered, notes)
    named = blocks.apply_kinds(wider, roles, [])
    if roles.place in named:
        wider = wider.assign(**{roles.place: named[roles.place].reindex(wider.index)})
    aside = rows_aside(wider, roles, labels, numbered, heads | ~wider.index.isin(named.index), notes)
    aside &= wider.index.isin(named.index)
    return ~aside.to_numpy() | aside.all(), wider.drop(columns=list(frame))


def _is_code(name: str, cells: Cells) -> bool:
    """Codes such as 33.10 and 0101 would lose digits as numbers."""
    if not CODE_HEADING.search(name):
        return False
    return bool(cells.text[~cells.typed].str.contains(r"^0\d|^\d\d\.\d\d(?:\.|$)|^\d{16}").any())


def _typed(layout: Layout, grid: Grid, reading: Reading) -> Table:
    notes: list[Message] = []
    columns = dict(zip(layout.names, layout.columns, strict=True))
    numeric = {
        name: cells for name, cells in columns.items() if cells.is_numeric and not _is_code(name, cells)
    }
    votes = {mark: sum(int(cells.only(mark).sum()) for cells in numeric.values()) for mark in OTHER_MARK}
    usual = "." if grid.separator in (",", "\t", "|") else ","
    file_mark = usual if votes["."] == votes[","] else max(votes, key=votes.__getitem__)
    texts = [cells.text for name, cells in columns.items() if name not in numeric]
    labels = max(texts, key=lambda text: text.nunique(), default=None)

    def cited(cells: Cells, where: np.ndarray) -> list[Message]:
        return [
            Message(
                "read.cell", value=text[:40], line=line, row="" if labels is None else f", {labels[line]}"
            )
            for line, text in cells.text[where].head(50).items()
        ]

    data, doubts, kinds, signs = {}, {}, {}, set()
    for name, cells in columns.items():
        if name not in numeric:
            data[name] = pd.Series(np.where(cells.blank, None, cells.text.to_numpy(object))).infer_objects()
            continue
        told = reading.decimal.get(name) if isinstance(reading.decimal, Mapping) else reading.decimal
        if told is not None and told not in OTHER_MARK:
            raise InputError("read.bad_option", option="decimal", value=told)
        mark, proven = cells.decimal_mark(file_mark)
        mark = told or mark
        data[name] = values = cells.values(mark)
        kinds[name], shown = per_cent_scale(cells, values)
        if shown.any():
            values[shown] = np.round(values[shown] * 100, 12)
            notes.append(Message("read.per_cent_mixed", column=name, cells=cited(cells, shown)))
        elif (lost := lost_thousands(cells, values)).any():
            mended = isinstance(reading.decimal, Mapping) and told == ","
            doubts[name] = ("," if mended else ".", f"{values[lost][0]:.3f}")
            key = "read.thousands_mended" if mended else "read.thousands_lost"
            notes.append(Message(key, column=name, cells=cited(cells, lost)))
            values[lost] = np.round(values[lost] * 1000) if mended else values[lost]
        if cells.ambiguous.any() and not proven:
            first = int(cells.ambiguous.argmax())
            doubts[name] = (mark, cells.text.iloc[first])
            if told is None:
                key = "read.assumed_thousands" if abs(values[first]) >= 1000 else "read.assumed_decimal"
                notes.append(Message(key, column=name, value=cells.text.iloc[first]))
        rarer = min((cells.only(m) for m in OTHER_MARK), key=np.sum)
        if rarer.any():
            notes.append(Message("read.other_mark", column=name, cells=cited(cells, rarer)))
        if cells.word.any():
            notes.append(
                Message(
                    "read.unreadable", column=name, count=cells.word.sum(), cells=cited(cells, cells.word)
                )
            )
        if (bracketed := cells.number & cells.text.str.startswith("(").to_numpy(bool)).any():
            notes.append(Message("read.bracketed", column=name, cells=cited(cells, bracketed)))
        signs |= set(cells.text[cells.missing]) - {""}
    if signs:
        notes.append(Message("read.missing_signs", signs=[f"“{sign}”" for sign in sorted(signs)]))
    if votes[","] > votes["."]:
        notes.append(Message("read.decimal_comma"))
    return Table(
        pd.DataFrame(data), notes, doubts=doubts, scales={c: kind for c, kind in kinds.items() if kind}
    )

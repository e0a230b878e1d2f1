"""Setting a table's personal columns apart, before any step could quote one of their cells."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.files.column_types import TypedColumns
from gwcore.files.grid import value_as_text
from gwcore.files.headings import unnamed_heading
from gwcore.files.numbers import Cells
from gwcore.files.persons import personal_columns, recognition
from gwcore.files.persons.homes import find_home_roles
from gwcore.files.persons.personal_columns import find_personal_columns, holds_details, sample_of
from gwcore.messages import Message

# Gives columns their types, as `assign_types` does under one file's options.
Typer = Callable[[Mapping[str, Cells]], TypedColumns]

# The first rows of a list are enough to recognise it.
_ROWS_TO_RECOGNISE = 20_000
# The notes that quote the lines above and below a table.
_QUOTING_NOTES = ("read.titles", "read.footnotes")
_FEWEST_CELLS_OF_A_TABLE = 3


@dataclass(frozen=True, eq=False)
class Screened:
    """A table's columns, and which of them are personal."""

    columns: Mapping[str, Cells]
    # Some filled cells of each column, under its heading and under any label that it has.
    samples: Mapping[str, Sequence[str]]
    # The kind of each personal column.
    kinds: Mapping[str, str]
    # The user's word on whether a column is personal, as in `Reading`.
    chosen: Mapping[str, bool]

    @property
    def public(self) -> dict[str, Cells]:
        """The columns that may be shown."""
        return {heading: cells for heading, cells in self.columns.items() if heading not in self.kinds}

    @property
    def personal(self) -> dict[str, Cells]:
        """The columns that may not."""
        return {heading: cells for heading, cells in self.columns.items() if heading in self.kinds}

    @property
    def lines(self) -> pd.Index:
        """The line number of each row."""
        return next(iter(self.columns.values())).text.index

    def only_rows(self, rows: Array) -> Screened:
        """The same columns, with the rows of this mask."""
        if rows.all() or not rows.any():
            return self
        return replace(self, columns={heading: cells.take(rows) for heading, cells in self.columns.items()})

    def also_hiding(self, kinds: Mapping[str, str]) -> Screened:
        """The same table with more personal columns, except any that the user says are not."""
        known = {**kinds, **self.kinds}
        hidden = [heading for heading in self.columns if heading in known and self.chosen.get(heading, True)]
        return replace(self, kinds={heading: known[heading] for heading in hidden})


def screen(columns: Mapping[str, Cells], chosen: Mapping[str, bool], labels: Mapping[str, str]) -> Screened:
    """Find the personal columns, also by the `labels` that a survey's file has for headings such as R402.

    One whose heading is itself a person's detail is renamed.
    """
    samples = {heading: sample_of(cells) for heading, cells in columns.items()}
    kinds = find_personal_columns(samples)
    by_label = {label: samples[heading] for heading, label in labels.items() if heading in samples}
    kinds_by_label = find_personal_columns(by_label)
    names = {heading: heading for heading in columns}
    for position, heading in enumerate(columns):
        if heading in kinds and personal_columns.is_a_cell_itself(heading, kinds[heading]):
            names[heading] = unnamed_heading(position)
        if labels.get(heading) in kinds_by_label:
            kinds.setdefault(heading, kinds_by_label[labels[heading]])

    screened = Screened(
        columns={names[heading]: cells for heading, cells in columns.items()},
        samples={**by_label, **{names[heading]: texts for heading, texts in samples.items()}},
        kinds={},
        chosen=chosen,
    )
    screened = screened.also_hiding({names[heading]: kind for heading, kind in kinds.items()})
    return screened.also_hiding(dict.fromkeys(chosen, personal_columns.CHOSEN))


def is_person_list(screened: Screened, assign: Typer) -> bool:
    """Whether each row is a person."""
    if not screened.public or not recognition.may_list_persons(screened.samples, screened.kinds):
        return False
    first_rows = screened.only_rows(np.arange(len(screened.lines)) < _ROWS_TO_RECOGNISE)
    frame = assign(first_rows.public).frame
    return recognition.lists_persons(frame, find_home_roles(frame), screened.samples, screened.kinds)


def without_details(notes: Sequence[Message], has_personal_columns: bool) -> list[Message]:
    """The notes on a table's layout, quoting no line that may be a person's row or signature."""
    safe_notes = []
    for note in notes:
        if note.key in _QUOTING_NOTES and has_personal_columns:
            note = Message("person.lines_above" if note.key == "read.titles" else "person.lines_below")
        elif note.key == "read.footnotes":
            lines = ["…" if holds_details(line) else line for line in note.values["lines"]]
            note = Message(note.key, **{**note.values, "lines": lines})
        safe_notes.append(note)
    return safe_notes


def rows_hold_details(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether the first rows of a sheet that is not read further show any sign of persons."""
    texts = [[value_as_text(value).strip() for value in row] for row in rows]
    widths = [sum(map(bool, row)) for row in texts]
    if max(widths, default=0) < 2:
        return False
    header_row = next(row for row, width in enumerate(widths) if width > max(widths) / 2)
    samples = {}
    for position, heading in enumerate(texts[header_row]):
        cells = [row[position] for row in texts[header_row + 1 :] if position < len(row) and row[position]]
        if len(cells) >= _FEWEST_CELLS_OF_A_TABLE:
            samples[heading or unnamed_heading(position)] = cells
    return bool(find_personal_columns(samples)) or recognition.trait_count(samples) > 1

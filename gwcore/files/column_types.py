"""From columns of cells to a table of numbers and text, with a note on every doubtful cell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.files.headings import CODE_HEADING
from gwcore.files.numbers import MARKS, Cells, majority_mark
from gwcore.files.persons.personal_columns import holds_details
from gwcore.files.roles import find_roles
from gwcore.files.scales import find_percentages, lost_thousands
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message

# A code that would lose digits as a number: 0101, 33.10, or a personal number of 16 digits.
_FRAGILE_CODE = r"^0\d|^\d\d\.\d\d(?:\.|$)|^\d{16}"
# Files with these separators are mostly written in English. The rest, and workbooks, in Indonesian.
_ENGLISH_SEPARATORS = (",", "\t", "|")
_MOST_CITED_CELLS = 50
_LONGEST_CITED_TEXT = 40


@dataclass(eq=False)
class TypedColumns:
    """A table whose columns have their types. `doubts` and `scales` are as in `Table`."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[Message] = field(default_factory=list)
    doubts: dict[str, tuple[str, str]] = field(default_factory=dict)
    scales: dict[str, str] = field(default_factory=dict)


def assign_types(
    columns: Mapping[str, Cells],
    separator: str | None,
    decimal: str | Mapping[str, str] | None,
    are_persons: bool = False,
) -> TypedColumns:
    """Read each column as numbers or as text. `decimal` is the user's choice of marks, as in `Reading`.

    If the rows `are_persons`, a note gives a cell's line and nothing else of it.
    """
    numeric = {name: cells for name, cells in columns.items() if _holds_figures(name, cells)}
    votes = {mark: sum(cells.votes()[mark] for cells in numeric.values()) for mark in MARKS}
    usual_mark = "." if separator in _ENGLISH_SEPARATORS else ","
    texts = {name: cells.text for name, cells in columns.items() if name not in numeric}

    result = TypedColumns()
    reader = _NumberReader(result, majority_mark(votes, usual_mark), decimal, texts, are_persons)
    values = {}
    for name, cells in columns.items():
        if name in numeric:
            values[name] = reader.read(name, cells)
        else:
            values[name] = _as_text(cells)
    result.frame = pd.DataFrame(values)

    signs = {sign for cells in numeric.values() for sign in cells.text[cells.is_missing] if sign}
    if signs:
        result.notes.append(Message("read.missing_signs", signs=[f"“{sign}”" for sign in sorted(signs)]))
    if votes[","] > votes["."]:
        result.notes.append(Message("read.decimal_comma"))
    return result


def _holds_figures(name: str, cells: Cells) -> bool:
    if not cells.is_numeric:
        return False
    if not CODE_HEADING.search(name):
        return True
    return not cells.text[~cells.stored_as_number].str.contains(_FRAGILE_CODE).any()


def _as_text(cells: Cells) -> pd.Series:
    return pd.Series(np.where(cells.is_blank, None, cells.text.to_numpy(object))).infer_objects()


@dataclass
class _NumberReader:
    """Reads the columns of numbers of one file, and records its notes, doubts and scales in `result`."""

    result: TypedColumns
    # The decimal mark of most of the file, and the user's choice.
    file_mark: str
    decimal: str | Mapping[str, str] | None
    # The columns of text.
    texts: Mapping[str, pd.Series]
    are_persons: bool

    @remembered_property
    def _place_names(self) -> pd.Series | None:
        """The column by which a note names a row. Any other text than a place might be a person's."""
        filled = pd.DataFrame({name: text.replace("", None) for name, text in self.texts.items()})
        return self.texts.get(find_roles(filled).finest)

    def read(self, name: str, cells: Cells) -> Array:
        chosen_mark = self._chosen_mark(name)
        detected = cells.decimal_mark(self.file_mark)
        mark = chosen_mark or detected.mark
        values = cells.values(mark)
        self._mend_scale(name, cells, values)

        if not detected.is_proven:
            first_ambiguous = int(cells.is_ambiguous.argmax())
            example = cells.text.iloc[first_ambiguous]
            self.result.doubts[name] = (mark, example)
            if chosen_mark is None:
                self._note_assumed_mark(name, example, values[first_ambiguous])
        self._note_odd_cells(name, cells)
        return values

    def _chosen_mark(self, name: str) -> str | None:
        mark = self.decimal.get(name) if isinstance(self.decimal, Mapping) else self.decimal
        if mark is not None and mark not in MARKS:
            raise InputError("read.bad_option", option="decimal", value=mark)
        return mark

    def _mend_scale(self, name: str, cells: Cells, values: Array) -> None:
        """Bring the cells that a spreadsheet stored on another scale into line, in place."""
        percentages = find_percentages(cells, values)
        if percentages.scale:
            self.result.scales[name] = percentages.scale
        if percentages.is_mixed:
            fractions = cells.shown_as_per_cent & cells.is_number
            values[fractions] = np.round(values[fractions] * 100, 12)
            self._note(Message("read.per_cent_mixed", column=name, cells=self._cite(cells, fractions)))
            return

        lost = lost_thousands(cells, values)
        if not lost.any():
            return
        example = f"{values[lost][0]:.3f}"
        # A stored number is changed only if the user says of this very column that its point is no decimal.
        if isinstance(self.decimal, Mapping) and self.decimal.get(name) == ",":
            values[lost] = np.round(values[lost] * 1000)
            self.result.doubts[name] = (",", example)
            self._note(Message("read.thousands_mended", column=name, cells=self._cite(cells, lost)))
        else:
            self.result.doubts[name] = (".", example)
            self._note(Message("read.thousands_lost", column=name, cells=self._cite(cells, lost)))

    def _note_assumed_mark(self, name: str, example: str, value: float) -> None:
        if abs(value) >= 1000:
            self._note(Message("read.assumed_thousands", column=name, value=example))
        else:
            self._note(Message("read.assumed_decimal", column=name, value=example))

    def _note_odd_cells(self, name: str, cells: Cells) -> None:
        with_rarer_mark = min((cells.needs_mark(mark) for mark in MARKS), key=np.sum)
        if with_rarer_mark.any():
            self._note(Message("read.other_mark", column=name, cells=self._cite(cells, with_rarer_mark)))
        if cells.is_word.any():
            cited = self._cite(cells, cells.is_word)
            self._note(Message("read.unreadable", column=name, count=cells.is_word.sum(), cells=cited))
        in_brackets = cells.is_number & cells.text.str.startswith("(").to_numpy(bool)
        if in_brackets.any():
            self._note(Message("read.bracketed", column=name, cells=self._cite(cells, in_brackets)))

    def _note(self, note: Message) -> None:
        self.result.notes.append(note)

    def _cite(self, cells: Cells, where: Array) -> list[Message]:
        """The first of these cells, each with its line and the place of its row."""
        citations = []
        for line, text in cells.text[where].head(_MOST_CITED_CELLS).items():
            if self.are_persons or holds_details(text):
                citations.append(Message("person.line", line=line))
                continue
            row = ""
            if self._place_names is not None and self._place_names[line]:
                row = f", {self._place_names[line]}"
            citations.append(Message("read.cell", value=text[:_LONGEST_CITED_TEXT], line=line, row=row))
        return citations

"""A grid with every cell classified, from which the header and the body are found."""

from __future__ import annotations

import re

import numpy as np

from gwcore.files.captions import is_caption
from gwcore.files.grid import Grid, without_markup
from gwcore.files.numbers import Cells
from gwcore.messages import InputError

# How many rows at the top are searched for the header.
TOP_ROWS = 80
# A column's number as printed under its heading: "3", "(3)", "3a" or "9 = 5+7". Excel turns (3) into -3.
_COLUMN_NUMBER = re.compile(r"[(\[-]?(?P<number>\d{1,3})[a-z]?[)\].]?(?: ?[=(].*)?")
# A heading that surely stands over names of places.
_NAME_HEADING = re.compile(r"(?i)(?:nama )?(?:kecamatan|puskesmas|desa(?:\W*kel\w*)?|kab\w*\W*kota)")


class Sheet:
    """What each cell, row and column of a grid holds. Rows and columns are counted from 0."""

    def __init__(self, name: str, grid: Grid) -> None:
        _clear_zeros_among_names(grid)
        self.grid = grid
        # These three masks are (rows, columns). A filled cell that is no word is a number or a sign for none.
        self.is_filled = (grid.cells != "").to_numpy(bool)
        if self.is_filled.any(axis=1).sum() < 2:
            raise InputError("read.empty", file=name)
        self.columns = [
            Cells.parse(text, grid.stored_as_number[:, column], grid.shown_as_per_cent[:, column])
            for column, (_, text) in enumerate(grid.cells.items())
        ]
        self.is_number = np.column_stack([cells.is_number for cells in self.columns])
        self.is_word = np.column_stack([cells.is_word for cells in self.columns])

        # How many cells each row fills, and how many a row of the table usually does.
        self.widths = self.is_filled.sum(axis=1)
        wide_rows = np.flatnonzero(self.widths > 1)
        self.usual_width = float(np.median(self.widths[wide_rows])) if len(wide_rows) else 1.0

        top_rows = wide_rows[:TOP_ROWS].tolist()
        self.numbering_rows = [row for row in top_rows if self._is_numbering(row)]
        self.caption_rows = self._find_captions(top_rows)
        self.is_numeric_column = self._find_numeric_columns()

    def texts(self, row: int) -> list[str]:
        """The cells of a row."""
        return [without_markup(text) for text in self.grid.cells.iloc[row]]

    def filled_texts(self, row: int) -> list[str]:
        """The cells of a row that are not empty."""
        return [text for text in self.texts(row) if text]

    def line(self, row: int) -> str:
        """A row as one line of text."""
        return " ".join(self.filled_texts(row))

    def _is_numbering(self, row: int) -> bool:
        """Whether this is the row of (1) (2) (3) that printed tables put under their headings."""
        texts = self.filled_texts(row)
        numbers = []
        for text in texts:
            column_number = _COLUMN_NUMBER.fullmatch(text)
            if column_number is None:
                return False
            numbers.append(int(column_number["number"]))
        if len(numbers) < 2 or numbers[0] > 2:
            return False

        # A row of data may hold 1, 2, 3 too, but not above a column of names.
        rows_below = slice(row + 1, row + 9)
        mostly_words = self.is_word[rows_below].sum(axis=0) > self.is_number[rows_below].sum(axis=0)
        is_above_names = bool(mostly_words[self.is_filled[row]].any())
        follows_on = np.diff(numbers) == 1
        if numbers[0] == 1 and follows_on.all():
            return is_above_names or not texts[0].isdigit()
        # Offices delete columns from a template, and leave the numbers as they were.
        return is_above_names and len(numbers) > 3 and bool(follows_on.mean() >= 0.6)

    def _find_captions(self, top_rows: list[int]) -> list[int]:
        """The rows such as TAHUN | 2022, among the narrow ones above the table."""
        captions = []
        for row in top_rows[:8]:
            if self.widths[row] >= min(self.usual_width, 4):
                break
            if is_caption(self.texts(row)):
                captions.append(row)
        return captions

    def _find_numeric_columns(self) -> np.ndarray:
        may_be_data = self.widths > 1
        may_be_data[[*self.numbering_rows, *self.caption_rows]] = False
        if self.numbering_rows:
            # All that stands above the column numbers is heading.
            may_be_data[: self.numbering_rows[0]] = False
        numbers = self.is_number[may_be_data].sum(axis=0)
        words = self.is_word[may_be_data].sum(axis=0)
        # The header is not known yet, so two words of each column are allowed for it.
        return (numbers > 0) & (numbers >= words - 2)


def _clear_zeros_among_names(grid: Grid) -> None:
    """Empty the cells of "0" in a column of names. A formula shows that when it copies an empty cell."""
    for column, texts in list(grid.cells.items())[:6]:
        if not any(_NAME_HEADING.fullmatch(text) for text in texts.head(TOP_ROWS)):
            continue
        is_zero = texts == "0"
        name_count = texts.str.contains(r"[A-Za-z]{3}").sum()
        # The same heading may stand over counts, such as the number of puskesmas.
        figure_count = texts.str.fullmatch(r"[1-9][\d.,]*").sum()
        if is_zero.any() and name_count > 2 + 2 * figure_count:
            grid.cells[column] = texts.mask(is_zero, "")

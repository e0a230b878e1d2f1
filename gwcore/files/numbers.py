"""From text to numbers.

"1.234" is a thousand in Indonesian and a fraction in English. So every cell is read under both decimal
marks, and the column as a whole decides which is meant.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.memory import remembered_property

MARKS = (".", ",")
# For each decimal mark, the one that then parts the thousands.
OTHER_MARK = {".": ",", ",": "."}

# These patterns are run by Arrow, whose engine has no verbose mode.
_DASHES_OR_DOTS = r"[-–—−_]+|\.{2,}|…"
_NOT_AVAILABLE = r"n/a|n\.a\.?|na|nan|null"
_EXCEL_ERROR = r"#(?:n/a|div/0!|value!|ref!|num!|name\?|null!)"
# No value, in any column. It may also be empty.
_BLANK = rf"(?i:{_DASHES_OR_DOTS}|{_NOT_AVAILABLE}|{_EXCEL_ERROR})?"
# No value among numbers, though it may be a value in a column of text. "t.a.d." is "tidak ada data".
_NO_FIGURE = (
    r"(?i:[.x*?]|\*+|none|nd|t\.?a\.?d\.?|kosong|missing|no data|not available"
    r"|(?:data )?(?:tidak|belum) (?:ada|tersedia|lapor|melapor|masuk)(?: data)?)"
)
# More letters in a row than any currency has.
_LONG_WORD = r"[A-Za-z]{7}"
# 116 332 or 1'200,5.
_SPACED_THOUSANDS = r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?"

# "Rp", "IDR" or "$" at the start. A minus sign before it is captured, to be kept.
_CURRENCY = r"^(-?)(?:rp\.?|idr|\$) ?"
# At the end: *, **), ¹, ²) or " 1)".
_FOOTNOTE_MARK = r" ?\*+\)?$| ?[¹²³]\)?$| \d\)$"
# Patterns and their replacements, which in this order leave a bare number.
_CLEANING_STEPS = (
    # A typographic minus sign, or one with a space after it.
    ("^[−–] ?|^- ", "-"),
    # A minus sign after the number.
    (r"^([\d.,]*\d)-$", r"-\1"),
    # ="12" and '12, by which Excel is made to keep a number as text.
    (r'^="(.*)"$|^\'(.*)$', r"\1\2"),
    # A currency, the ",-" after whole rupiah, a per cent sign, or a footnote mark.
    (rf"(?i){_CURRENCY}|,-$| ?%$|{_FOOTNOTE_MARK}", r"\1"),
    # Brackets, which mean a negative amount.
    (r"^\(([\d.,]+)\)$", r"-\1"),
)


class DecimalMark(NamedTuple):
    """The mark under which a column is read, and whether its cells leave no doubt about that."""

    mark: str
    is_proven: bool


@dataclass(eq=False)
class Cells:
    """One column's cells, and what each would be as a number. Every array has an entry for each cell."""

    text: pd.Series
    # As in `Grid`.
    stored_as_number: Array
    shown_as_per_cent: Array
    # For each decimal mark, the cells' values; NaN where a cell is no number under that mark.
    readings: dict[str, Array]
    # Empty, or a sign such as "-" that means so in any column.
    is_blank: Array
    # Blank, or a sign such as "x" that means so among numbers.
    is_missing: Array

    @classmethod
    def parse(cls, text: pd.Series, stored_as_number: Array, shown_as_per_cent: Array) -> Cells:
        """Read a column of a grid."""
        # Each distinct text is read once, since a long list has few in most of its columns.
        positions, texts = pd.factorize(text, use_na_sentinel=False)
        distinct = pd.Series(texts)
        may_be_number = ~distinct.str.contains(_LONG_WORD).to_numpy(bool)
        bare = _bare_numbers(distinct[may_be_number])
        readings = {}
        for mark in MARKS:
            values = np.full(len(distinct), np.nan)
            values[may_be_number] = _read_under(bare, mark)
            readings[mark] = values[positions]
        # A stored number was written out with a point, whichever mark the file's text has.
        readings[","][stored_as_number] = readings["."][stored_as_number]
        is_blank = _match_whole(distinct, _BLANK)[positions]
        is_missing = is_blank | _match_whole(distinct, _NO_FIGURE)[positions]
        return cls(text, stored_as_number, shown_as_per_cent, readings, is_blank, is_missing)

    @classmethod
    def from_text(cls, text: pd.Series) -> Cells:
        """Read a column that holds nothing but text."""
        nowhere = np.zeros(len(text), bool)
        return cls.parse(text, stored_as_number=nowhere, shown_as_per_cent=nowhere)

    def take(self, rows: Array) -> Cells:
        """The cells of these rows, given as positions or as a mask."""
        return Cells(
            text=self.text.iloc[rows],
            stored_as_number=self.stored_as_number[rows],
            shown_as_per_cent=self.shown_as_per_cent[rows],
            readings={mark: values[rows] for mark, values in self.readings.items()},
            is_blank=self.is_blank[rows],
            is_missing=self.is_missing[rows],
        )

    @remembered_property
    def is_number(self) -> Array:
        """The cells that are a number under at least one mark."""
        return ~np.isnan(self.readings["."]) | ~np.isnan(self.readings[","])

    @property
    def is_word(self) -> Array:
        """The cells that are neither a number nor missing."""
        return ~self.is_number & ~self.is_missing

    @remembered_property
    def is_ambiguous(self) -> Array:
        """The cells such as 1.234, which are a different number under each mark."""
        return np.abs(self.readings["."] - self.readings[","]) > 0

    def needs_mark(self, mark: str) -> Array:
        """The cells that are a number under this decimal mark only, as 12,5 is under the comma."""
        return self.is_number & np.isnan(self.readings[OTHER_MARK[mark]])

    def votes(self) -> dict[str, int]:
        """How many cells need each decimal mark."""
        return {mark: int(self.needs_mark(mark).sum()) for mark in MARKS}

    @property
    def is_numeric(self) -> bool:
        """Whether the column is mostly numbers, or empty. A few stray words are typing errors."""
        return bool(self.is_word.sum() <= self.is_number.sum() / 2)

    def decimal_mark(self, file_mark: str) -> DecimalMark:
        """Decide the column's decimal mark. It is `file_mark` if the cells do not tell."""
        votes = self.votes()
        mark = majority_mark(votes, file_mark)
        other_mark = OTHER_MARK[mark]
        if not self.is_ambiguous.any():
            return DecimalMark(mark, is_proven=True)
        if self._sizes_contradict(mark, votes):
            return DecimalMark(other_mark, is_proven=False)
        return DecimalMark(mark, is_proven=votes[mark] > 0 and votes[other_mark] == 0)

    def _sizes_contradict(self, mark: str, votes: dict[str, int]) -> bool:
        """Whether the ambiguous cells fit the sizes of the others only under the other mark."""
        either_reading = np.fmax(self.readings["."], self.readings[","])
        sure_sizes = np.abs(either_reading[self.is_number & ~self.is_ambiguous])
        sure_sizes = sure_sizes[sure_sizes > 0]
        if len(sure_sizes) == 0:
            return False
        usual_size = np.median(sure_sizes)
        sizes = np.abs(self.readings[mark][self.is_ambiguous])
        other_sizes = np.abs(self.readings[OTHER_MARK[mark]][self.is_ambiguous])
        if not _orders_apart(other_sizes, usual_size) < _orders_apart(sizes, usual_size):
            return False

        if sizes.min() >= 1000:
            # One or two cells like 4.125 among 3,5 and 12,25 were typed with the wrong mark.
            return bool(len(sizes) <= 2 and votes[mark] > 2 and sure_sizes.max() < 100)
        # Where no cell shows a decimal mark, 1.234 among 523 and 987 is a thousand.
        return bool(not any(votes.values()) and usual_size >= 50)

    def values(self, mark: str) -> Array:
        """The numbers under this decimal mark. A cell that needs the other mark is read under that."""
        return np.where(np.isnan(self.readings[mark]), self.readings[OTHER_MARK[mark]], self.readings[mark])


def majority_mark(votes: dict[str, int], default: str) -> str:
    """The decimal mark with more votes; `default` if they tie."""
    if votes["."] == votes[","]:
        return default
    return max(votes, key=lambda mark: votes[mark])


def _orders_apart(sizes: Array, usual_size: float) -> float:
    """By how many powers of ten the median of `sizes` differs from `usual_size`."""
    return float(np.abs(np.median(np.log10(sizes)) - np.log10(usual_size)))


def _match_whole(text: pd.Series, pattern: str) -> Array:
    return text.str.contains(f"^(?:{pattern})$").to_numpy(bool)


def _bare_numbers(text: pd.Series) -> pd.Series:
    """The cells in Latin digits, without currency, per cent signs, footnote marks or spaces in numbers."""
    not_ascii = text.str.contains(r"[^\x00-\x7f]")
    if not_ascii.any():
        text = text.mask(not_ascii, text[not_ascii].map(_in_latin_digits))

    # Only cells with a digit and something unusual are cleaned, which keeps large files quick.
    has_extras = text.str.contains(r"[^0-9.,\-]|-$") & text.str.contains(r"\d")
    if not has_extras.any():
        return text
    cleaned = text[has_extras]
    for pattern, replacement in _CLEANING_STEPS:
        cleaned = cleaned.str.replace(pattern, replacement, regex=True)
    unspaced = cleaned.str.replace("[ '’]", "", regex=True)
    cleaned = cleaned.mask(_match_whole(cleaned, _SPACED_THOUSANDS), unspaced)
    return text.mask(has_extras, cleaned)


def _in_latin_digits(cell: str) -> str:
    return re.sub(r"\d", lambda digit: str(int(digit[0])), cell)


def _number_pattern(mark: str) -> str:
    """A pattern for the numbers that have this decimal mark."""
    fraction = rf"{re.escape(mark)}\d+"
    thousands = rf"{re.escape(OTHER_MARK[mark])}\d{{3}}"
    exponent = r"[eE][+-]?\d{1,3}"
    ungrouped = rf"(?:\d+(?:{fraction})?|{fraction})(?:{exponent})?"
    grouped = rf"[1-9]\d{{0,2}}(?:{thousands})+(?:{fraction})?"
    return rf"[+-]?(?:{ungrouped}|{grouped})"


def _read_under(bare: pd.Series, mark: str) -> Array:
    """The cells' values under a decimal mark; NaN where a cell is no finite number under it."""
    is_valid = _match_whole(bare, _number_pattern(mark))
    digits = bare[is_valid].str.replace(OTHER_MARK[mark], "", regex=False)
    digits = digits.str.replace(",", ".", regex=False).str.lstrip("+")
    values = np.full(len(bare), np.nan)
    values[is_valid] = digits.astype("float64[pyarrow]").to_numpy(float)
    return np.where(np.isfinite(values), values, np.nan)

"""The parts of a year, as offices name them in Indonesian and English: months, quarters, semesters, weeks."""

from __future__ import annotations

import re
from typing import NamedTuple

SEMESTER = "semester"
QUARTER = "quarter"
MONTH = "month"
WEEK = "week"
PARTS_IN_A_YEAR = {SEMESTER: 2, QUARTER: 4, MONTH: 12, WEEK: 53}

# The spellings of each month. The first is its Indonesian name.
MONTH_NAMES = (
    "januari|january|jan",
    "februari|february|feb|pebruari|peb|febr",
    "maret|march|mar|mrt",
    "april|apr",
    "mei|may",
    "juni|june|jun",
    "juli|july|jul",
    "agustus|august|agu|ags|agt|aug|agus|agust|agst",
    "september|sept|sep",
    "oktober|october|okt|oct",
    "november|nopember|nov|nop",
    "desember|december|des|dec",
)
# What each kind of part is called.
KIND_WORDS = {
    SEMESTER: "semester|smt|smtr|sem",
    QUARTER: "triwulan|tribulan|triw|trw|tw|kuartal|quarter|qtr",
    MONTH: "bulan|bln|month",
    WEEK: "minggu|mgg|mg|pekan|epiweek|week|wk",
}
_LETTERS = {SEMESTER: "S", QUARTER: "Q", MONTH: "M", WEEK: "W"}
_MONTH_NUMBERS = {name: number for number, names in enumerate(MONTH_NAMES, 1) for name in names.split("|")}
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ORDINALS = (("pertama", "satu"), ("kedua", "dua"), ("ketiga", "tiga"), ("keempat", "empat"))
_NUMBER_WORDS = {
    **{numeral: number for number, numeral in enumerate(_ROMAN, 1)},
    **{word: number for number, words in enumerate(_ORDINALS, 1) for word in words},
}
_KINDS_BY_MONTHS = {3: QUARTER, 6: SEMESTER}
# Words that add nothing, as in "minggu ke-5" and "Januari s.d. Maret".
_FILLERS = ("ke", "epidemiologi", "epid", "s", "d", "sd", "sampai", "to")


class YearPart(NamedTuple):
    """A month, quarter, semester or week, counted from 1."""

    kind: str
    number: int

    def label(self, year: int | str = "") -> str:
        """Such as "2024-03", "2024-Q1", "2024-S1" or "2024-W05". With no year, "Maret", "Q1" and so on."""
        if self.kind == MONTH and year:
            return f"{year}-{self.number:02d}"
        if self.kind == MONTH:
            return MONTH_NAMES[self.number - 1].split("|")[0].capitalize()
        digits = 2 if self.kind == WEEK else 1
        return f"{year}-{_LETTERS[self.kind]}{self.number:0{digits}d}".lstrip("-")


def month_number(word: str) -> int | None:
    """The month, from 1, that a word names in full or in short."""
    return _MONTH_NUMBERS.get(word.lower())


def parse_year_part(text: str, kind: str = "") -> YearPart | None:
    """The part that a text names, as "Maret", "Triwulan II" or "Jan-Mar" do. A bare number needs `kind`."""
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"\.0$", "", text.lower()))
    if not words:
        return None
    words = [words[0], *(word for word in words[1:] if word not in _FILLERS)]
    if kind == WEEK and words[0] == "m":
        # Among weeks, M is for "minggu".
        return _numbered(words[1:], WEEK)
    for named_kind, names in KIND_WORDS.items():
        if words[0] in (*names.split("|"), _LETTERS[named_kind].lower()):
            # "Semester 1 (Maret)" is a semester.
            return _numbered(words[1:], named_kind) or _named_months(words[1:])
    return _named_months(words) or _numbered(words, kind)


def _numbered(words: list[str], kind: str) -> YearPart | None:
    """From a number, which may be followed by the months that it stands for."""
    if not words or not kind or not all(month_number(word) for word in words[1:]):
        return None
    number = _NUMBER_WORDS.get(words[0], 0)
    if words[0].isdecimal() and len(words[0]) <= 2:
        number = int(words[0])
    # "Minggu 2 Januari" is not counted from the start of the year.
    is_week_of_month = kind == WEEK and len(words) > 1
    if is_week_of_month or not 1 <= number <= PARTS_IN_A_YEAR[kind]:
        return None
    return YearPart(kind, number)


def _named_months(words: list[str]) -> YearPart | None:
    """From "maret", from "03 maret", or from the first and last month of a quarter or semester."""
    if len(words) not in (1, 2):
        return None
    last = month_number(words[-1])
    if last is None:
        return None
    if len(words) == 1 or words[0].lstrip("0") == str(last):
        return YearPart(MONTH, last)
    first = month_number(words[0])
    if first is None:
        return None
    length = last - first + 1
    if length not in _KINDS_BY_MONTHS or last % length:
        return None
    return YearPart(_KINDS_BY_MONTHS[length], last // length)

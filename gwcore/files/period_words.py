"""The period within a longer text: a heading, a title, or the name of a sheet or a file."""

from __future__ import annotations

import re
from typing import NamedTuple

from gwcore.spatial.year_parts import MONTH, YearPart, month_number, parse_year_part

# A year that is not part of a longer number, with any "tahun" before it.
_YEAR = re.compile(r"(?i)(?:(?<![a-z])(?:tahun|thn?|year)[\W_]*)?(?<!\d)(?P<year>(?:19|20)\d\d)(?!\d)")
# "Jan-24" or "Des '24".
_SHORT_YEAR = re.compile(r"(?i)(?P<month>[a-z]+)(?:-| ?'|_| )?(?P<year>[0-3]\d)")
# "2024-03", or a month's first day as a spreadsheet stores it.
_NUMBERED_MONTH = re.compile(r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_/](?P<month>0[1-9]|1[0-2])(?:-01)?(?![\d-])")
_WORD = re.compile(r"[^\W_]+")
# As in "Triwulan I Januari s.d. Maret".
_MOST_WORDS_IN_A_PART = 6
# As in "Kasus per bulan ke-3", or a heading that is merged over its own subheadings.
_BEFORE_PART = re.compile(
    r"(?i)(?<![a-z])(?:(?:per|pada|menurut|bulan|minggu|triwulan|semester|periode)[\W_]+)+$"
)
_EMPTY_BRACKETS = re.compile(r"\(\W*\)")
_LOOSE_MARKS = re.compile(r"(?:^|(?<=\s))[-_,.:/*)]+(?=\s|$)")


class Dated(NamedTuple):
    """A text taken apart: its other words, its year or "", and its part of a year or None."""

    rest: str
    year: str
    part: YearPart | None
    # Whether the part is only a letter and a number. "S1" may be a degree, and "Q1" a question.
    is_terse: bool = False

    @property
    def label(self) -> str:
        """The period, such as "2024", "2024-03" or "Maret"; "" if the text names none."""
        if self.part is None:
            return self.year
        return self.part.label(self.year)


def split_period(text: str) -> Dated:
    """Take a text such as "Kasus Maret 2024" apart. One with several years is left whole."""
    short = _SHORT_YEAR.fullmatch(text.strip())
    if short and (month := month_number(short["month"])):
        return Dated("", f"20{short['year']}", YearPart(MONTH, month))
    years = _YEAR.findall(text)
    if len(set(years)) > 1:
        return Dated(text, "", None)
    numbered = _NUMBERED_MONTH.search(text)
    if numbered:
        rest = _tidy(_NUMBERED_MONTH.sub(" ", text))
        return Dated(rest, numbered["year"], YearPart(MONTH, int(numbered["month"])))

    year = next(iter(years), "")
    text = _YEAR.sub(" ", text)
    words = list(_WORD.finditer(text))
    for length in range(min(len(words), _MOST_WORDS_IN_A_PART), 0, -1):
        for first, last in zip(words, words[length - 1 :], strict=False):
            phrase = text[first.start() : last.end()]
            part = parse_year_part(phrase)
            if part:
                before = _BEFORE_PART.sub("", text[: first.start()])
                rest = _tidy(f"{before} {text[last.end() :]}")
                return Dated(rest, year, part, is_terse=not re.search(r"[^\W\d_]{2}", phrase))
    return Dated(_tidy(text), year, None)


def without_years(text: str) -> str:
    """The text with every year taken out."""
    return _tidy(_YEAR.sub(" ", text))


def _tidy(text: str) -> str:
    """Without the marks that stood around what was taken out."""
    text = _LOOSE_MARKS.sub("", _EMPTY_BRACKETS.sub("", text))
    return " ".join(word.strip("_") for word in text.split()).strip(" -,")

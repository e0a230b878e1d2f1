"""What the lines above and below a table say: its title, its district, its year and its source."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gwcore.places import gazetteer
from gwcore.spatial.periods import parse_period

# The label with which a caption begins, perhaps with a colon.
_CAPTION_LABEL = re.compile(
    r"""
    (?: kab(?:upaten)?\.?\ ?/\ ?kota | kabupaten | kota | provinsi | kecamatan | puskesmas
      | (?P<time> tahun | bulan | periode )
    )
    \b \ ? (?P<colon>:)? \ ?
    """,
    re.IGNORECASE | re.VERBOSE,
)
# A line with nothing but the table's number, such as "TABEL 48".
_TABLE_NUMBER = re.compile(r"(?i)(?:tabel|table|lampiran)\W*[\w.]{0,6}")
# A year that is not part of a longer number.
_YEAR = re.compile(r"(?<![\d.])(?:19|20)\d\d(?!\d)")
# A line that ends in "Tahun 2023" or ", 2023".
_CLOSING_YEAR = re.compile(r"(?i)(?:tahun|year|,)\W*(?:19|20)\d\d\W*$")
# The word before a district's name. "Kabupaten/Kota" leaves its kind open.
_DISTRICT_WORD = re.compile(r"(?i)\b(?:kab(?:upaten)?\.? ?/ ?kota|(?P<kind>kabupaten|kab|kota))\b")
_WORD = re.compile(r"[^\W\d_]+")
_MOST_WORDS_IN_A_NAME = 5
# "Sumber: BPS" or "Sumber/Source: BPS".
_SOURCE_LINE = re.compile(r"(?i)\W*(?:sumber|source)[^:]*:\s*(?P<source>.+)")


def is_caption(cells: Sequence[str]) -> bool:
    """Whether a row is a label and its value, such as TAHUN | : | 2022, and not a row of headings."""
    line = " ".join(cell for cell in cells if cell)
    label = _CAPTION_LABEL.match(line)
    if label is None:
        return False
    if label["colon"]:
        return True
    value = line[label.end() :]
    if label["time"]:
        return parse_period(value) is not None
    return gazetteer.is_known_place(value) and not re.search(r"\d", value)


def title_of(lines: Sequence[str]) -> str:
    """The first line that says more than the table's number; failing that, the first line."""
    for line in lines:
        if not _TABLE_NUMBER.fullmatch(line):
            return line
    return lines[0] if lines else ""


def stated_year(lines: Sequence[str]) -> str:
    """The year of the table, if the lines mention only one and a line closes with it; else ""."""
    years = {year for line in lines for year in _YEAR.findall(line)}
    if len(years) == 1 and any(_CLOSING_YEAR.search(line) for line in lines):
        return years.pop()
    return ""


def stated_source(lines: Sequence[str]) -> str:
    """The source that the lines credit, or "". A name is preferred to a web address."""
    credits = [_SOURCE_LINE.match(line) for line in lines]
    sources = [credit["source"] for credit in credits if credit]
    return min(sources, key=lambda source: "://" in source, default="")


def stated_district(lines: Sequence[str]) -> str:
    """The BPS code of the district that the lines name as a kabupaten or kota; "" unless there is one."""
    named = set()
    for line in lines:
        for district_word in _DISTRICT_WORD.finditer(line):
            following_words = _WORD.findall(line[district_word.end() :])
            codes = _districts_starting(following_words, district_word["kind"] or "")
            if len(codes) == 1:
                named.add(codes[0])
    if len(named) == 1:
        return named.pop()
    return ""


def _districts_starting(words: list[str], kind_word: str) -> list[str]:
    """The districts of that kind with the longest name that these words begin with."""
    for length in range(min(len(words), _MOST_WORDS_IN_A_NAME), 0, -1):
        name = gazetteer.parse_name(" ".join([kind_word, *words[:length]]))
        codes = gazetteer.of_kind(gazetteer.districts_named(name.key), name.kind)
        if codes:
            return codes
    return []

"""What a heading alone says of its column: a code, a serial number, a unit, a small place or an axis."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from gwcore.files.measures import plain_words

# "kode" or "code" anywhere but in "encode" and "recode"; or "kd" or "id" as a word, or joined to a level as
# in "kdkab".
CODE_HEADING = re.compile(
    r"(?i)kode|(?<!\ben)(?<!_en)(?<!\bre)(?<!_re)code|(?:^|[\W_])(?:kd|id)(?:$|[\W_]|kab|prov|kec)"
    # Those of the textbooks' American tables.
    r"|^(?:area_?key|fips|geoid)$"
)

_UNNAMED = "Kolom "
# A row's number. A first column with no heading is one too.
_SERIAL_HEADING = re.compile(r"(?i)no\.?|nomor|no\.? urut|id|id_index|index|fid|objectid|kolom 1")
_UNIT_HEADING = re.compile(r"(?i)satuan|unit")

# The headings of places below the district, by their field in `Roles`. WADMKC and WADMKD are the names
# that the national mapping agency uses.
_SMALL_PLACE_HEADINGS = {
    "subdistrict": re.compile(
        r"(?:nm|nama|wadm)?(?:kecamatan|kec|kc)(?: subdistrict| distrik)?|distrik|kapanewon|sub ?district"
    ),
    "village": re.compile(
        r"(?:nm|nama)?(?:(?:desa|kelurahan|kalurahan|kel|nagari|gampong|kampung|village) ?)+|wadmkd"
    ),
    "facility": re.compile(r"(?:uptd? )?(?:puskesmas|pukesmas|pkm)|faskes|fasilitas kesehatan"),
}
# Words that may stand beside those, as in "bps_nama_kecamatan" or "Wilayah Kerja Puskesmas".
_FILLER_WORDS = re.compile(r"\b(?:nama|nm|bps|kemendagri|wilayah|kerja|name)\b")

# Pairs of headings for x and y, in order of preference.
_AXIS_HEADINGS = (
    # Longitude and latitude, as a word anywhere in the heading. Old formats cut a heading at eight letters.
    (
        r"(?:.*[\W_])?(?:lon|long|lng|longi|longt?itude?|bujur)(?:[\W_].*)?",
        r"(?:.*[\W_])?(?:lat|lati|latt?itude?|lintang)(?:[\W_].*)?",
    ),
    # "Easting", "UTM X" or "x_coord". A bare X is more often a factor.
    (
        r"east(?:ing)?(?:[\W_].*)?|(?:utm|coord|koordinat)[\W_]?x|x[\W_]?(?:utm|coord|koord(?:inat)?|centroid)|point_x",
        r"north(?:ing)?(?:[\W_].*)?|(?:utm|coord|koordinat)[\W_]?y|y[\W_]?(?:utm|coord|koord(?:inat)?|centroid)|point_y",
    ),
)


def unnamed_heading(position: int) -> str:
    """What to call the column at this position, from 0, if the file gives it no heading."""
    return f"{_UNNAMED}{position + 1}"


def is_unnamed(heading: str) -> bool:
    """Whether a heading is one from `unnamed_heading`."""
    return heading.startswith(_UNNAMED)


def is_serial(heading: str) -> bool:
    """Whether a heading is that of the rows' numbers."""
    return bool(_SERIAL_HEADING.fullmatch(heading))


def serial_column(headings: Iterable[str]) -> str:
    """The first column of serial numbers, or ""."""
    return _first_match(_SERIAL_HEADING, headings)


def unit_column(headings: Iterable[str]) -> str:
    """The column in which an open data portal states the unit of each row, or ""."""
    return _first_match(_UNIT_HEADING, headings)


def small_place_role(heading: str) -> str:
    """Return "subdistrict", "village" or "facility" if the heading says so, and otherwise ""."""
    words = _FILLER_WORDS.sub("", plain_words(heading)).strip()
    for role, pattern in _SMALL_PLACE_HEADINGS.items():
        if pattern.fullmatch(words):
            return role
    return ""


def axis_columns(headings: Sequence[str]) -> tuple[str, str]:
    """The columns of x and y; both "" unless there is a pair."""
    for x_pattern, y_pattern in _AXIS_HEADINGS:
        x = _first_match(re.compile(x_pattern, re.IGNORECASE), headings)
        y = _first_match(re.compile(y_pattern, re.IGNORECASE), headings)
        if x and y and x != y:
            return x, y
    return "", ""


def _first_match(pattern: re.Pattern[str], headings: Iterable[str]) -> str:
    for heading in headings:
        if pattern.fullmatch(heading):
            return str(heading)
    return ""

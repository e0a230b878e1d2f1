"""What a table's figures are, where their headings say only when or where."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from gwcore.files.headings import CODE_HEADING, is_serial
from gwcore.files.measures import plain_words
from gwcore.files.period_words import split_period, without_years
from gwcore.places import gazetteer

_LONGEST_SUBJECT = 120
# Words by which a sheet's name says nothing of its figures.
_EMPTY_WORDS = re.compile(
    r"""
    \b (?: (?:sheet|lembar|tabel|table|tab|lampiran|hal|page|worksheet|data|t)\ ?\d*[a-z]?
         | rekap\w* | laporan | hasil | final | fix | rev\w* | copy | salinan | baru | lama | olah\w* | raw
         | input | output | master | dataset | export | pivot | all | semua | gabungan | total | jumlah
         | per | kab | kabupaten | kota | kabkota | kec | kecamatan | puskesmas | desa | prov | provinsi
         | bulanan | tahunan | mingguan | \d+[a-z]? | [ivx]+
       ) \b
    """,
    re.VERBOSE,
)
# A sheet for one sex holds a part of what the file is about.
_SEX = re.compile(r"l|p|l p|lk|pr|laki laki|perempuan|pria|wanita|male|female")
_BY_PERIOD = re.compile(r"(?i)\s+(?:per|menurut|tiap|setiap|dan)[ -](?:bulan|minggu|triwulan|semester)\b")


def sheet_subject(file: str, sheet: str | None, titles: Mapping[str, str]) -> str:
    """What a sheet's name says of its figures; "" if nothing, or if its title says it better.

    `titles` has every sheet's title, and is empty unless the workbook has several sheets.
    """
    if sheet is None or len(titles) < 2:
        return ""
    title = titles.get(sheet, "")
    # A title that other sheets have too is the workbook's, or the office's.
    if title and list(titles.values()).count(title) == 1:
        return ""
    name = _undated(sheet)
    words = plain_words(name)
    if _SEX.fullmatch(words):
        return f"{title or Path(file).stem} {name}"
    if not _EMPTY_WORDS.sub("", words).strip() or gazetteer.is_known_place(name):
        return ""
    return name


def subject_of(file: str, title: str, sheet: str | None, titles: Mapping[str, str]) -> str:
    """From the sheet's name, the title or the file's name. It has no year, so that years can be joined."""
    subject = sheet_subject(file, sheet, titles) or title or Path(file).stem
    subject = _BY_PERIOD.sub("", without_years(subject))
    # As a heading, the "id" of "dbd_id.csv" would make the figures a code.
    subject = CODE_HEADING.sub(" ", subject).strip()
    if not subject or is_serial(subject):
        return "Nilai"
    return subject[:_LONGEST_SUBJECT]


def _undated(sheet: str) -> str:
    dated = split_period(sheet)
    if dated.is_terse and dated.rest:
        return without_years(sheet)
    return without_years(dated.rest)

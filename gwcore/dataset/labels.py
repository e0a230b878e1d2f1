"""What to call a column and its unit, from its heading and from its file's title and name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gwcore.dataset import glossary
from gwcore.dataset.dataset import Text, in_both
from gwcore.dataset.joining import Origin
from gwcore.dataset.parts import Part
from gwcore.files.measures import plain_words
from gwcore.places import gazetteer

# "Menurut Kabupaten/Kota" and the like, with all that follows.
_BREAKDOWN = re.compile(
    r"(?i)\s+(?:menurut|berdasarkan|per) (?:kabupaten|kab\b|provinsi|kecamatan|jenis kelamin).*"
)
# A unit in brackets at the end of a heading.
_CLOSING_UNIT = re.compile(
    r"""
    \s* \( (?P<unit> persen | percent | % | tahun | jiwa | orang | ha | km2? | ton
                   | (?:ribu|juta|mil[iy]ar|rp|rupiah) \b [^()]*       # an amount, as in "ribu jiwa"
                   | [^()]* / [^()]*                                   # anything per anything
           ) \) $
    """,
    re.IGNORECASE | re.VERBOSE,
)
# The end of "stunting %" or "miskin_pct", and the start of "Persentase miskin".
_CLOSING_PER_CENT = re.compile(r"(?i)(?<=\S)[ _](?:%|pct|persen)$")
_OPENING_PER_CENT = re.compile(r"(?i)(?:persen(?:tase)?|prosentase|pct|%)(?:[\W_]|$)")
# A heading that says how something is measured but not what, such as "jumlah kasus".
_GENERIC_HEADING = re.compile(
    r"(?:jumlah|jml|total|nilai|persentase|persen|angka)?(?: ?(?:kasus|meninggal|kematian))?"
)
# The words in a file's name or title that are not its subject.
_NOT_SUBJECT = re.compile(
    r"""
    \b (?: open\ ?data | satu\ ?data | data(?:set)? | bps | dinkes | od                 # its publisher
         | v?\d+ | final | fix | rev\w* | copy | salinan | baru                         # its year or version
         | tabel | lampiran | rekap\w* | laporan | export | download | file\d* | sheet\d* | book\d*
         | kab | kabupaten(?:kota)? | kota | kabkota | kec | kecamatan | puskesmas | desa | prov | provinsi
         | tahun | di | per | se | jml | jumlah | dan
       ) \b
    """,
    re.VERBOSE,
)
_MOST_WORDS_IN_A_SUBJECT = 8


class Wording(NamedTuple):
    """What a column is called, and its unit or ""."""

    label: Text
    unit: Text


class _Heading(NamedTuple):
    label: str
    unit: str


def default_wording(columns: list[str], origins: Mapping[str, Origin]) -> dict[str, Wording]:
    """A label and a unit for each column. Columns that would get the same label keep their headings."""
    wordings = {column: _wording_of(origins[column]) for column in columns}
    uses = Counter(str(wording.label) for wording in wordings.values())
    for column, wording in wordings.items():
        if uses[str(wording.label)] > 1:
            wordings[column] = Wording(column, wording.unit)
    return wordings


def _wording_of(origin: Origin) -> Wording:
    part = origin.parts[0]
    if origin.heading in part.labels:
        return Wording(part.labels[origin.heading], part.units.get(origin.heading, ""))
    table = part.table
    stated_labels = table.labels if table else {}
    heading = _split_unit(stated_labels.get(origin.heading, origin.heading))
    label = _with_subject(heading.label, part)
    unit = heading.unit or max(part.units.get(origin.heading, "") for part in origin.parts)
    if unit.lower() in ("persen", "percent"):
        unit = "%"
    unit = unit or glossary.entry_for(label).get("unit", "")
    if not unit and _OPENING_PER_CENT.match(label):
        unit = "%"
    return Wording(_known_label(label, unit) or _in_sentence_case(label), glossary.translated_unit(unit))


def _split_unit(heading: str) -> _Heading:
    """Take apart a heading such as "Angka X Menurut Kabupaten/Kota (Persen)"."""
    label = heading
    unit = ""
    # BPS often gives the unit twice.
    while bracketed := _CLOSING_UNIT.search(label):
        unit = bracketed["unit"]
        label = label[: bracketed.start()] or unit
    if not unit and _CLOSING_PER_CENT.search(label):
        unit = "%"
        label = _CLOSING_PER_CENT.sub("", label)
    return _Heading(_BREAKDOWN.sub("", label), unit)


def _with_subject(label: str, part: Part) -> str:
    """A generic label completed by what its file is about: "jumlah kasus" becomes "jumlah kasus dbd"."""
    words = plain_words(label)
    if not words or not _GENERIC_HEADING.fullmatch(words):
        return label
    subject = _subject_of(part)
    if not subject:
        return label
    new_words = [word for word in words.replace("jml", "jumlah").split() if word not in subject.split()]
    return " ".join([*new_words, subject])


def _subject_of(part: Part) -> str:
    """What a file is about: the one category that is kept, or its title or name without places and years."""
    kept_categories = [values[0] for values in part.source.filters.values() if len(values) == 1]
    if kept_categories:
        return plain_words(" ".join(kept_categories))
    title = part.table.title if part.table else ""
    for text in (part.sheet_subject, title, Path(part.source.name).stem):
        text = _BREAKDOWN.sub("", text.replace("_", " "))
        text = _without_provinces(plain_words(text))
        words = _NOT_SUBJECT.sub("", text).split()
        if 0 < len(words) <= _MOST_WORDS_IN_A_SUBJECT:
            return " ".join(words)
    return ""


def _without_provinces(text: str) -> str:
    words = text.split()
    # The longest names first: "papua barat daya" before "papua".
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            name = slice(start, start + length)
            if "".join(words[name]) in gazetteer.province_names():
                words[name] = [""] * length
    return " ".join(words)


def _known_label(label: str, unit: str) -> Text | None:
    """The glossary's name for a column. A share never gets the name of a count, nor a count a share's."""
    entry = glossary.entry_for(label)
    names_a_count = "rate" in entry or "per" in entry
    if names_a_count and unit == "%":
        return glossary.known_wording(label, "share")
    if not names_a_count and plain_words(label).endswith("jumlah"):
        return None
    return glossary.known_wording(label, "label")


def _in_sentence_case(label: str) -> Text:
    """Sentence case for `jumlah_kasus` and KASUS BARU. Other headings, and short codes, stay as typed."""
    is_shouted = label.isupper() and len(label) > 5
    if not (label.islower() or is_shouted or "_" in label):
        return label
    if len(label) < 4 and not glossary.is_acronym(label):
        return label
    text = re.sub(r"[^\W\d]+", _in_usual_case, label.replace("_", " ").strip())
    # An annex's "kasus jumlah" is said the other way round.
    text = re.sub(r"^(.+) jumlah$", r"jumlah \1", text)
    text = text[:1].upper() + text[1:] or label
    # As a message it is known to be no proper name, and so loses its capital inside a sentence.
    return in_both(text, text)


def _in_usual_case(word: re.Match[str]) -> str:
    if glossary.is_acronym(word[0].lower()):
        return word[0].upper()
    return word[0].lower()

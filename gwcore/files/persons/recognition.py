"""Whether each row of a table is a person, and not a place or a group of people."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from gwcore.files.headings import is_serial
from gwcore.files.measures import is_relative
from gwcore.files.persons import personal_columns
from gwcore.files.persons.name_words import is_institution
from gwcore.files.persons.personal_columns import heading_words, share_of
from gwcore.files.roles import Roles, numeric_variables

Samples = Mapping[str, Sequence[str]]

_SEXES = re.compile(r"(?i)[lpmfw]|lk|pr|laki\W*(?:laki|2)?|perempuan|pria|wanita|(?:fe)?male")
# Height or weight for age, and weight for height.
_GROWTH_HEADING = re.compile(r"(?:status |zs |z score )?(?:tb u|bb u|bb tb)|status gizi|haz|waz|whz")
# What is recorded of one person, and of no place: a sex, an age, a weight or a height.
_TRAIT_HEADINGS = (
    re.compile(r"jk|l p|sex|gender|(?:jenis|jns) ?kelamin|kelamin"),
    re.compile(
        r"(?:umur|usia|age)(?: (?:pasien|anak|ibu|saat \w+|in|th\w*|tahun|bu?la?n|hari|years?|months?))*"
    ),
    re.compile(r"(?:bbl?|berat|weight|birth ?weight)(?: (?:badan|bayi|lahir|kg|gr?|gram))*"),
    re.compile(r"(?:pb|tinggi badan|panjang badan|tb cm|tb lahir|lila)(?: lahir)?(?: cm)?"),
    _GROWTH_HEADING,
)
_DIAGNOSIS_HEADING = re.compile(r"diagnos[ai]s?(?: \w+)?|hasil (?:lab\w*|pengobatan|tcm|pemeriksaan)")
_OUTCOMES = re.compile(r"(?i)sembuh|meninggal(?: dunia)?|dirawat|rawat (?:inap|jalan)|recovered|cured|died")
# A column that says how many a row stands for.
_TALLY_HEADING = re.compile(
    r"(?:jumlah|jml|total|banyaknya|number of)\b"
    r"(?! (?:anak|anggota|art|saudara|kontak|trombosit|vit\w*|hari)).*"
    r"|nilai|value|count|n|frekuensi|kasus|cases|penderita|penduduk|populasi|population"
)
# The name of someone who answers for a place, and is not counted in it.
_OFFICIAL = re.compile(
    r"\b(?:kepala(?! keluarga)|kades|lurah|camat|ketua|petugas|kader|bidan|dokter|pelapor|head)\b"
)
_IDENTIFYING_KINDS = (personal_columns.NAME, personal_columns.NUMBER, personal_columns.BIRTH)


def may_list_persons(samples: Samples, personal: Mapping[str, str]) -> bool:
    """A quick look that spares most tables the rest: is there any sign of persons, or of dated events?"""
    has_days = any(re.search(r"\b(?:tanggal|tgl|date)\b", heading_words(heading)) for heading in samples)
    return bool(personal or trait_count(samples) or has_days)


def lists_persons(frame: pd.DataFrame, roles: Roles, samples: Samples, personal: Mapping[str, str]) -> bool:
    """Decide. `frame` is the table without its `personal` columns, and `samples` has cells of all."""
    is_identified = any(
        kind in _IDENTIFYING_KINDS and not _OFFICIAL.search(heading_words(heading))
        for heading, kind in personal.items()
    )
    traits = trait_count(samples)
    has_address = personal_columns.ADDRESS in personal.values()
    has_places = bool(roles.names or roles.codes)
    places_repeat = has_places and _places_repeat(frame, roles)
    if is_identified and (traits or places_repeat):
        return True

    figures = numeric_variables(frame, roles)
    if any(_TALLY_HEADING.fullmatch(heading_words(heading)) or is_relative(heading) for heading in figures):
        return False
    if not has_places:
        if not roles.has_coordinates:
            return has_address and (is_identified or traits > 0)
        # An age alone may be that of a house, but houses do not share a few points.
        is_sure = is_identified or traits > 1 or _is_clinical(samples)
        return is_sure or (traits > 0 and _points_repeat(frame, roles))
    if not places_repeat:
        return False
    if _names_institutions(frame, roles, samples) or _is_cross_table(frame, roles, figures):
        return False
    return bool(traits or has_address or not figures)


def are_measured_children(samples: Samples) -> bool:
    """Whether a list is of everyone who came to be weighed, and not of the cases that were found."""
    return any(_GROWTH_HEADING.fullmatch(heading_words(heading)) for heading in samples)


def trait_count(samples: Samples) -> int:
    """How many kinds of thing the table records that only a person has."""
    headings = [heading_words(heading) for heading in samples]
    has_trait = [any(map(pattern.fullmatch, headings)) for pattern in _TRAIT_HEADINGS]
    if any(share_of(texts, _SEXES.fullmatch) > 0.9 for texts in samples.values()):
        has_trait[0] = True
    return sum(has_trait) + int(_is_clinical(samples))


def _is_clinical(samples: Samples) -> bool:
    """Whether a column gives a diagnosis, or how an illness ended."""
    for heading, texts in samples.items():
        if _DIAGNOSIS_HEADING.fullmatch(heading_words(heading)) or share_of(texts, _OUTCOMES.fullmatch) > 0.6:
            return True
    return False


def _points_repeat(frame: pd.DataFrame, roles: Roles) -> bool:
    keys = [column for column in (roles.x, roles.y, roles.period) if column]
    return bool(frame.duplicated(keys).mean() > 0.5)


def _keys(roles: Roles) -> list[str]:
    return [column for column in (*roles.names, *roles.codes, roles.period) if column]


def _places_repeat(frame: pd.DataFrame, roles: Roles) -> bool:
    """Whether a good part of the rows share their place; with figures by period, their period too."""
    keys = [*roles.names, *roles.codes]
    if roles.period and not _is_every_place_in_every_period(frame, keys, roles.period):
        return bool(frame.duplicated(keys).mean() > 0.2)
    return bool(frame.duplicated(_keys(roles)).mean() > 0.2)


def _is_every_place_in_every_period(frame: pd.DataFrame, keys: list[str], period: str) -> bool:
    possible_count = len(frame.drop_duplicates(keys)) * frame[period].nunique()
    return bool(len(frame.drop_duplicates([*keys, period])) > 0.7 * possible_count)


def _is_cross_table(frame: pd.DataFrame, roles: Roles, figures: list[str]) -> bool:
    """Whether there is one row of figures for each place and each group, such as men and women."""
    measures = [heading for heading in figures if not trait_count({heading: []})]
    if not measures:
        return False
    groups = [name for name in frame if name not in (*measures, *roles.columns) and not is_serial(name)]
    keys = _keys(roles)
    if frame.duplicated([*keys, *groups]).mean() > 0.02:
        return False
    if not groups:
        return True
    possible_count = len(frame.drop_duplicates(keys)) * len(frame.drop_duplicates(groups))
    return bool(len(frame) > 0.7 * possible_count)


def _names_institutions(frame: pd.DataFrame, roles: Roles, samples: Samples) -> bool:
    """Whether each row is another school, clinic or the like."""
    for heading in frame:
        texts = samples.get(heading, [])
        is_of_institutions = is_institution(heading) or share_of(texts, is_institution) > 0.5
        if is_of_institutions and heading not in roles.codes and frame[heading].nunique() > 0.8 * len(frame):
            return True
    return False

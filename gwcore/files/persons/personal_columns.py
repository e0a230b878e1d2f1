"""Which columns of a table hold details of persons, by their headings and by what they hold.

A heading is believed only if the cells fit it: "KK" may stand over the numbers of family cards, or over a
count of households. Patterns for headings are matched against `heading_words`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from gwcore.files.grid import value_as_text
from gwcore.files.headings import CODE_HEADING, small_place_role
from gwcore.files.measures import is_relative, plain_words
from gwcore.files.numbers import Cells
from gwcore.files.persons.name_words import is_institution, is_like_a_name
from gwcore.places import gazetteer, small_places

# The kinds of personal column.
NAME = "name"
NUMBER = "number"
ADDRESS = "address"
CONTACT = "contact"
BIRTH = "birth"
POINT = "point"
# One that the user says is personal.
CHOSEN = "chosen"

_SAMPLE_SIZE = 200
# A national identity number has 16 digits, an insurance card 13, and a telephone at least 7.
_FEWEST_DIGITS = 7

_WHO = (
    r"(?:pasien|penderita|terduga|anak|balita|bayi|ibu|bumil|ayah|bapak|ortu|orang ?tua|wali|suami|istri"
    r"|kk|krt|art|kepala|kades|lurah|camat|ketua|responden|peserta|penerima|warga|siswa|klien|korban|jenazah"
    r"|pemilik|petugas|kader|bidan|dokter|pelapor|pmo|kontak|patient|child|mother|father|parent|guardian"
    r"|respondent|person|owner|head)"
)
_NAME_HEADING = re.compile(
    rf"(?:nama|nm|inisial|name of(?: the)?) ?(?:lengkap|depan|belakang|panggilan|kasus|{_WHO})\b.*"
    rf"|(?:full|first|last|given|family|sur|{_WHO}(?: s)?) ?name|inisial|initials"
)
# A place has one too.
_FULL_NAME_HEADING = re.compile(r"nama ?lengkap|full ?name")
# These head names of persons only if the cells are no places, institutions or categories.
_BARE_NAME_HEADING = re.compile(rf"(?:nama|name|nm)(?: \d)?|{_WHO}(?: keluarga| desa| kandung)?")
_NUMBER_HEADING = re.compile(
    r"(?:no|nomor|nomer|nmr) ?(?:induk|identitas|ktp|kk|kartu|rm|cm|mr|rekam|medrek|reg\w*|bpjs|jkn|kis"
    r"|peserta|paspor|epid\w*|rekening|sediaan)\b.*"
    rf"|(?:id|kode|no|nomor) ?{_WHO}|{_WHO} ?(?:id|no|number|code)|(?:medical record|passport|national id).*"
)
_LONG_NUMBER_HEADING = re.compile(r"\b(?:nik|nip|nisn|nkk|npwp|ktp|kk|bpjs|kartu keluarga|id number|ssn)\b")
_RECORD_HEADING = re.compile(r"rm|mrn?|medrek|rekam medi[sk]")
_ADDRESS_HEADING = re.compile(
    r"\b(?:alamat\w*|almt|address|addr|domisili|tempat tinggal|street|nama jalan)\b"
)
_CONTACT_HEADING = re.compile(
    r"\b(?:(?:no)?(?:telp\w*|tlp\w*|hp|wa)|tel|tele[pf]on|ponsel|whatsapp|kontak|\w*phone|mobile|contact)\b"
)
_BIRTH_HEADING = re.compile(
    r"\b(?:(?:tanggal|tgl|tg|tempat|tmpt?|kota) ?(?:lahir|lhr|kelahiran)|ttl|dob|(?:date|place) of birth"
    r"|birth ?(?:date|day|place))\b"
)
_BARE_BIRTH_HEADING = re.compile(r"lahir|born")
# Beside an address, these are parts of it. Elsewhere they may be counts.
_ADDRESS_PART_HEADING = re.compile(
    r"(?:no |nama )?(?:rt|rw|rt ?rw|dusun|dukuh|banjar|lingkungan|jalan|blok|kode ?pos)|(?:no|nomor) rumah"
)
_HOME_POINT_HEADING = re.compile(
    rf"(?=.*\b(?:lat\w*|lon\w*|lng|lintang|bujur|koordinat|gps)\b).*\b(?:rumah(?! sakit)|home|{_WHO})\b.*"
)
_COUNT_HEADING = re.compile(r"(?:jumlah|jml|banyaknya|total|number of)\b")
# BPS's codes of census blocks have 16 digits too.
_AREA_CODE_HEADING = re.compile(r"sls|blok|\b(?:id)?bs\b|wilayah")

# With the mark by which Excel is made to keep it as text. Excel itself turns it into 3.57E+15.
_IDENTITY_NUMBER = re.compile(r"['`]?(?:[1-9]\d{5}[ .]?[\d*x]{6}[ .]?[\d*x]{4}|000\d{10}|(?:19|20)\d{16})")
_ROUNDED_IDENTITY_NUMBER = re.compile(r"(?i)[1-9][.,]\d+e\+15")
_TELEPHONE = re.compile(r"'?(?:\+?62[ -]?|0)8(?:[ -]?\d){8,11}|\(0\d{2,3}\) ?\d[\d -]{4,}")
_E_MAIL = re.compile(r"[\w.+-]+@[\w-]+\.[\w.]+")
_STREET = re.compile(
    r"(?i)^(?:jln?|gg|perum|komp)\b\.? ?\w|^(?:jalan|gang|perumahan|kompleks?) .*\d|\b(?:jln?|gg)\. ?\w"
    r"|\brt[ .:]*\d+\W*(?:rw[ .:]*)?\d|^\d+\w? [\w ]+ (?:street|st|road|rd|avenue|ave|lane)\b"
)
_PLACE_AND_DATE = re.compile(r"[^\W\d][\w .]+, ?\d\d?[-/ ]\w{1,9}[-/ ]\d{4}")
_DATE = re.compile(r"\d{1,4}[-/ ]\w{1,9}[-/ ]\d{2,4}\b.*")
_LONG_DIGITS = re.compile(r"\d{10}|(?i:\bni[pk]\b)\W*\d|\b08\d\d[ -]\d{3}")
_LETTERS = re.compile(r"[^\W\d]{2}")


def heading_words(heading: str) -> str:
    """The plain words of a heading, which may be written as "NamaPasien"."""
    return plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def sample_of(cells: Cells) -> list[str]:
    """Filled cells from all through a column."""
    filled = np.flatnonzero(~cells.is_missing)
    step = len(filled) // _SAMPLE_SIZE + 1
    return cells.text.iloc[filled[::step]].tolist()


def share_of(texts: Sequence[str], test: Callable[[str], object]) -> float:
    """The share of the texts that pass a test; 0 if there are none."""
    return sum(bool(test(text)) for text in texts) / max(len(texts), 1)


def find_personal_columns(samples: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The kind of each personal column, by its heading. `samples` has some filled cells of every column."""
    kinds = {}
    for heading, texts in samples.items():
        kind = _kind_by_heading(heading, texts) or _kind_by_content(heading, texts)
        if kind:
            kinds[heading] = kind
    # Beside identity numbers or dates of birth, a bare "Nama" is a person's whatever the names are like.
    is_about_persons = NUMBER in kinds.values() or BIRTH in kinds.values()
    # Beside the address of a village's office, "RT" is how many it has.
    has_home_address = any(kind == ADDRESS and not is_institution(heading) for heading, kind in kinds.items())
    for heading, texts in samples.items():
        if is_about_persons and may_be_names(heading, texts):
            kinds.setdefault(heading, NAME)
        if has_home_address and is_address_part(heading):
            kinds.setdefault(heading, ADDRESS)
    return {heading: kinds[heading] for heading in samples if heading in kinds}


def personal_attributes(attributes: pd.DataFrame) -> tuple[str, ...]:
    """The personal columns of a table that did not come as cells of text, such as a map's attributes."""
    samples = {}
    for heading, values in attributes.items():
        samples[str(heading)] = [
            value_as_text(value) for value in values.dropna().head(_SAMPLE_SIZE).tolist()
        ]
    return tuple(find_personal_columns(samples))


def is_address_part(heading: str) -> bool:
    """Whether a heading, such as "RT", is of a place so small that it is part of a person's address."""
    return bool(_ADDRESS_PART_HEADING.fullmatch(heading_words(heading)))


def may_be_names(heading: str, texts: Sequence[str]) -> bool:
    """Whether a column is headed just "Nama" or "Pasien", and holds neither places nor institutions."""
    if not _BARE_NAME_HEADING.fullmatch(heading_words(heading)) or not _are_distinct_words(texts):
        return False
    return share_of(texts, is_institution) < 0.3 and not _are_places(texts)


def is_personal_cell(text: str) -> bool:
    """Whether a single cell is by its form an identity number, a telephone, an e-mail or a street address."""
    return bool(_IDENTITY_NUMBER.fullmatch(text) or _is_contact(text) or _STREET.search(text))


def holds_details(line: str) -> bool:
    """Whether a line of free text, such as a signature under a table, seems to tell of a person."""
    return bool(
        _LONG_DIGITS.search(line) or _E_MAIL.search(line) or _STREET.search(line) or is_like_a_name(line)
    )


def is_a_cell_itself(heading: str, kind: str) -> bool:
    """Whether the heading of a personal column is its first cell, in a file that has no header."""
    if kind == NAME:
        words = heading_words(heading)
        return is_like_a_name(heading) and not (
            _NAME_HEADING.fullmatch(words) or _BARE_NAME_HEADING.fullmatch(words)
        )
    return is_personal_cell(heading) or bool(_PLACE_AND_DATE.fullmatch(heading))


def _kind_by_heading(heading: str, texts: Sequence[str]) -> str:
    words = heading_words(heading)
    if not texts or _COUNT_HEADING.match(words) or is_relative(heading):
        return ""
    are_words = share_of(texts, _LETTERS.search) > 0.5
    are_long_numbers = share_of(texts, _is_long_number) > 0.5
    if _BIRTH_HEADING.search(words):
        return BIRTH
    if _BARE_BIRTH_HEADING.fullmatch(words) and share_of(texts, _DATE.fullmatch) > 0.5:
        return BIRTH
    if _NUMBER_HEADING.fullmatch(words):
        return NUMBER
    if _RECORD_HEADING.fullmatch(words) and min(map(len, texts)) > 4:
        return NUMBER
    if _LONG_NUMBER_HEADING.search(words) and share_of(texts, _is_identity_number) > 0.3:
        return NUMBER
    if words.startswith("nik ") or words == "nik":
        return NUMBER
    if _NAME_HEADING.fullmatch(words) and are_words:
        is_of_places = _FULL_NAME_HEADING.fullmatch(words) and _are_places(texts)
        return "" if is_of_places else NAME
    if _CONTACT_HEADING.search(words) and are_long_numbers:
        return CONTACT
    if _HOME_POINT_HEADING.fullmatch(words):
        return POINT
    # Many an "Alamat" holds nothing but the village.
    if _ADDRESS_HEADING.search(words) and are_words and not _is_place_column(heading, texts):
        return ADDRESS
    return ""


def _kind_by_content(heading: str, texts: Sequence[str]) -> str:
    words = heading_words(heading)
    if share_of(texts, _is_contact) > 0.4:
        return CONTACT
    if share_of(texts, _IDENTITY_NUMBER.fullmatch) > 0.4 and not _AREA_CODE_HEADING.search(words):
        return NUMBER
    if share_of(texts, _ROUNDED_IDENTITY_NUMBER.fullmatch) > 0.8 and not _AREA_CODE_HEADING.search(words):
        return NUMBER
    if small_place_role(heading):
        return ""
    if share_of(texts, _STREET.search) > 0.3:
        return ADDRESS
    if share_of(texts, _PLACE_AND_DATE.fullmatch) > 0.5:
        return BIRTH
    if CODE_HEADING.search(heading) or is_institution(heading) or not _are_distinct_words(texts):
        return ""
    if share_of(texts, is_like_a_name) >= 0.4 and not _are_places(texts):
        return NAME
    return ""


def _is_contact(text: str) -> bool:
    return bool(_TELEPHONE.fullmatch(text) or _E_MAIL.search(text))


def _is_long_number(text: str) -> bool:
    """Whether a cell has many digits, and is no figure with decimals or thousands."""
    is_figure = re.fullmatch(r"\d{1,3}(?:[.,]\d+)+", text)
    return sum(map(str.isdecimal, text)) >= _FEWEST_DIGITS and not is_figure


def _is_identity_number(text: str) -> bool:
    """Under a heading that says so, one may be mistyped or partly hidden. No count is this long."""
    return bool(re.search(r"[\d*x]{10}", text) or _ROUNDED_IDENTITY_NUMBER.fullmatch(text))


def _are_distinct_words(texts: Sequence[str]) -> bool:
    """Whether the cells are words, and too varied to be categories."""
    has_many = len(set(texts)) > min(0.5 * len(texts), 12)
    return has_many and share_of(texts, _LETTERS.search) > 0.5


def _is_place_column(heading: str, texts: Sequence[str]) -> bool:
    if share_of(texts, _STREET.search) > 0.1:
        return False
    return bool(small_place_role(heading)) or _are_places(texts)


def _are_places(texts: Sequence[str]) -> bool:
    """Whether most of the texts are names of districts, kecamatan or villages."""
    # The later lists are large, so each is read only if the one before does not decide.
    if share_of(texts, gazetteer.is_known_place) >= 0.6:
        return True
    if share_of(texts, small_places.subdistricts().bearers) >= 0.6:
        return True
    # There are so many villages that a good part of all short names of persons are among them.
    if share_of(texts, is_like_a_name) >= 0.6 or share_of(texts, _STREET.search) > 0.3:
        return False
    return share_of(texts, small_places.villages().bearers) >= 0.7

"""Keys for the names of kecamatan and villages: what stays the same however an office types a name.

"Kec. Tj. Pandan" and "TANJUNGPANDAN" both have the key "tanjungpandan".
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

# Patterns for the words that say what kind of place a name is of.
SUBDISTRICT_WORD = r"kecamatan|kecmatan|kec|distrik|kapanewon|kemantren"
VILLAGE_WORD = r"desa|ds|kelurahan|kalurahan|kel|nagari|gampong|kampung|pekon|lembang|negeri"
FACILITY_WORD = r"uptd?|blud|puskesmas|pukesmas|pusk|pkm|rawat inap|dtp"

_ABBREVIATIONS = {
    "kep": "kepulauan",
    "kepl": "kepulauan",
    "gn": "gunung",
    "tj": "tanjung",
    "tg": "tanjung",
    "tjg": "tanjung",
    "pp": "pulaupulau",
    "p": "pulau",
    "s": "sungai",
    "sei": "sungai",
    "sel": "selatan",
    "slt": "selatan",
    "ut": "utara",
    "utr": "utara",
    "tim": "timur",
    "tmr": "timur",
    "bar": "barat",
    "brt": "barat",
    "teng": "tengah",
    "tgh": "tengah",
    "kp": "kampung",
    "kr": "karang",
    "lb": "lubuk",
    "ma": "muara",
    "tl": "teluk",
    "tlk": "teluk",
    "pd": "padang",
    "pdg": "padang",
    "bt": "batang",
    "sp": "simpang",
}
# In Roman numerals, in Indonesian and in Minangkabau: "IV Koto" is also "Ampek Koto".
_NUMBER_SPELLINGS = {
    "1": "i satu",
    "2": "ii dua duo",
    "3": "iii tiga tigo",
    "4": "iv empat ampek",
    "5": "v lima limo",
    "6": "vi enam anam",
    "7": "vii tujuh tujuah",
    "8": "viii delapan",
    "9": "ix sembilan sambilan",
    "10": "x sepuluh",
    "11": "xi sebelas",
    "12": "xii",
    "13": "xiii",
    "14": "xiv",
}
_NUMBERS = {word: number for number, words in _NUMBER_SPELLINGS.items() for word in words.split()}
_STANDARD_FORMS = _ABBREVIATIONS | _NUMBERS

# A number, a compass direction in Indonesian or Javanese, upstream or downstream, upper or lower.
_QUALIFIER = re.compile(
    r"\d+|utara|selatan|timur|barat|tengah|tenggara|daya|h?ulu$|h?ilir$|kulon|wetan|kidul|lor$|atas$|bawah$"
)
# Patterns for old and regional spellings, each with the letters that sound the same.
_SAME_SOUNDS = {"oe": "u", "dj": "j", "tj": "c", "ua": "u", "ia": "i", "[fv]": "p", "q": "k", "h": ""}
# A row's number, in text that `_words` has reduced.
_LEADING_NUMBERS = r"^(?:\d+ )*"
# What stands in brackets, or after a comma.
_REMARK = re.compile(r"\(.*?\)|,.*")


def lower_ascii(text: str) -> str:
    """The text in lower case, without accents or any other character outside ASCII."""
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()


def _words(text: str) -> str:
    """The words and numbers of a name, with one space between them. Ma'rang is one word."""
    without_apostrophes = re.sub(r"['`]", "", lower_ascii(text))
    return " ".join(re.findall(r"[a-z]+|\d+", without_apostrophes))


def _literal_key(words: str) -> str:
    return words.replace(" ", "")


def _standard_key(words: str) -> str:
    """With abbreviations written out, and numbers in digits."""
    return "".join(_STANDARD_FORMS.get(word, word) for word in words.split())


@lru_cache(maxsize=50_000)
def keys(text: str, kind_word: str = "") -> tuple[str, ...]:
    """The keys that a typed name may have, the most literal first.

    Later keys drop a row number, a remark and the `kind_word`. The literal ones come first because some
    names do begin with a number, or with "Kampung".
    """
    words = _words(text)
    forms = [words, re.sub(_LEADING_NUMBERS, "", words), _words(_REMARK.sub("", text))]
    if kind_word:
        kind_at_either_end = rf"{_LEADING_NUMBERS}(?:(?:{kind_word}) )+| (?:{kind_word})$"
        forms += [re.sub(kind_at_either_end, "", form) for form in forms]

    candidates = []
    for form in forms:
        candidates += [_literal_key(form), _standard_key(form)]
    return tuple(dict.fromkeys(key for key in candidates if re.search("[a-z]", key)))


def official_keys(name: str) -> set[str]:
    """The keys under which a name from an official list is indexed."""
    # A shortcut: nearly all of the 90,000 names are plain words, and need no regular expression.
    parts = name.lower().split()
    key = "".join(parts)
    if key.isalpha() and key.isascii() and _STANDARD_FORMS.keys().isdisjoint(parts):
        return {key}
    words = _words(name)
    return {_literal_key(words), _standard_key(words)}


def says_kind(text: str, kind_word: str) -> bool:
    """Whether a name begins with the word for its kind, as "3. Kec. Manggar" does."""
    return bool(re.match(rf"{_LEADING_NUMBERS}(?:{kind_word}) ", _words(text)))


@lru_cache(maxsize=50_000)
def sound(key: str) -> str:
    """A key as it is spoken: without old spellings, doubled letters, or a "Kota" before a long name."""
    key = re.sub(r"^kota(?=.{5})", "", key)
    for spelling, letters in _SAME_SOUNDS.items():
        key = re.sub(spelling, letters, key)
    doubled_letter = r"([a-z])\1"
    return re.sub(doubled_letter, r"\1", key)


def qualifiers(key: str) -> list[str]:
    """The numbers and directions in a key. Names that differ in these are neighbours, not typing errors."""
    # Hulu and Hilir are also spelt Ulu and Ilir.
    return [word.removeprefix("h") for word in _QUALIFIER.findall(key)]

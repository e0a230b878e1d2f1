"""The names of kecamatan and villages, reduced to what stays the same however an office types them."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

SUBDISTRICT_WORD = r"kecamatan|kecmatan|kec|distrik|kapanewon|kemantren"
VILLAGE_WORD = r"desa|ds|kelurahan|kalurahan|kel|nagari|gampong|kampung|pekon|lembang|negeri"
FACILITY_WORD = r"uptd?|blud|puskesmas|pukesmas|pusk|pkm|rawat inap|dtp"
_SHORT = {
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
# As Indonesian and Minangkabau spell them.
_NUMBERS = {
    word: str(number)
    for number, words in enumerate(
        (
            "i satu",
            "ii dua duo",
            "iii tiga tigo",
            "iv empat ampek",
            "v lima limo",
            "vi enam anam",
            "vii tujuh tujuah",
            "viii delapan",
            "ix sembilan sambilan",
            "x sepuluh",
            "xi sebelas",
            "xii",
            "xiii",
            "xiv",
        ),
        1,
    )
    for word in words.split()
}
_CHANGED = {*_SHORT, *_NUMBERS}
_SIDES = re.compile(
    r"\d+|utara|selatan|timur|barat|tengah|tenggara|daya|h?ulu$|h?ilir$|kulon|wetan|kidul|lor$|atas$|bawah$"
)
_SOUNDS = (
    ("oe", "u"),
    ("dj", "j"),
    ("tj", "c"),
    ("ua", "u"),
    ("ia", "i"),
    ("[fv]", "p"),
    ("q", "k"),
    ("h", ""),
)


def _words(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall(r"[a-z]+|\d+", re.sub(r"['`]", "", plain)))


def _joined(words: str, expand: bool) -> str:
    return "".join(_NUMBERS.get(w) or _SHORT.get(w, w) if expand else w for w in words.split())


@lru_cache(maxsize=50_000)
def keys(text: str, kind: str = "") -> tuple[str, ...]:
    """Readings of a name, the most literal first: some names do begin with a number, or with "Kampung"."""
    whole = _words(text)
    unnumbered = re.sub(r"^(?:\d+ )+", "", whole)
    forms = [whole, unnumbered, _words(re.sub(r"\(.*?\)|,.*", "", text))]
    if kind:
        forms += [re.sub(rf"^(?:\d+ )*(?:(?:{kind}) )+| (?:{kind})$", "", form) for form in forms]
    found = (_joined(form, expand) for form in forms for expand in (False, True))
    return tuple(dict.fromkeys(key for key in found if re.search("[a-z]", key)))


def own_keys(name: str) -> set[str]:
    """The keys under which a listed name is found."""
    # Nearly all of the 90,000 names are plain words, and need no pattern.
    parts = name.lower().split()
    if (key := "".join(parts)).isalpha() and key.isascii() and _CHANGED.isdisjoint(parts):
        return {key}
    words = _words(name)
    return {_joined(words, False), _joined(words, True)}


def says_kind(text: str, kind: str) -> bool:
    return bool(re.match(rf"(?:\d+ )*(?:{kind}) ", _words(text)))


@lru_cache(maxsize=50_000)
def sound(key: str) -> str:
    """Without old spellings, doubled letters, and the "Kota" that some lists put first."""
    key = re.sub(r"^kota(?=.{5})", "", key)
    for old, new in _SOUNDS:
        key = re.sub(old, new, key)
    return re.sub(r"([a-z])\1", r"\1", key)


def sides(key: str) -> list[str]:
    """Numbers and directions. Names that differ in these are neighbours, and no slip of the keyboard."""
    return [side.removeprefix("h") for side in _SIDES.findall(key)]

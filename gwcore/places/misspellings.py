"""Guesses at the kecamatan or village that a misspelt or abbreviated name stands for."""

from __future__ import annotations

import re

from rapidfuzz import process
from rapidfuzz.distance import DamerauLevenshtein, LCSseq

from gwcore.places.small_places import ListedName
from gwcore.places.spelling import qualifiers, sound

# About as many names as a district has. Among more, a bold guess too often hits another real place.
_FEW_NAMES = 150
# Sounding alike is weaker evidence than being spelt alike, by half an edit.
_SOUND_PENALTY = 0.5
# "Kec.", "Ds." or "Kel." before a name. These are not abbreviations of the name itself.
_ABBREVIATED_KIND = re.compile(r"(?i)^\W*(?:kec|ds|kel)\b\W*")
# A letter with a full stop, or a short word with no vowel.
_ABBREVIATION = re.compile(r"[a-z]\.|\b[b-df-hj-np-tv-z]{1,4}\b")


def misspelt_places(typed_keys: tuple[str, ...], names: list[ListedName]) -> list[str]:
    """The places that a typing error or another spelling would give: several, unless one is nearest."""
    distances: dict[str, float] = {}
    sounds = [sound(name.key) for name in names]
    for typed in typed_keys:
        similar = process.extract(
            sound(typed), sounds, scorer=DamerauLevenshtein.distance, score_cutoff=3, limit=None
        )
        for _, sound_edits, position in similar:
            key, code = names[position]
            spelling_edits = DamerauLevenshtein.distance(typed, key)
            if min(sound_edits, spelling_edits) > _edits_allowed(key, len(names)):
                continue
            if _have_same_qualifiers(typed, key, spelling_edits):
                distance = min(sound_edits + _SOUND_PENALTY, spelling_edits)
                distances[code] = min(distance, distances.get(code, distance))

    nearest = min(distances.values(), default=0)
    return [code for code, distance in distances.items() if distance < nearest + 1]


def _edits_allowed(key: str, name_count: int) -> int:
    if len(key) >= 9 and name_count < _FEW_NAMES:
        return 2
    if len(key) >= 4:
        return 1
    return 0


def _have_same_qualifiers(typed: str, key: str, edits: int) -> bool:
    """Whether two keys have the same numbers and directions, or the one error is within a direction."""
    if qualifiers(typed) == qualifiers(key):
        return True
    lost_a_qualifier = len(qualifiers(typed)) < len(qualifiers(key))
    return lost_a_qualifier and edits == 1 and not re.search(r"\d", key)


def abbreviated_places(text: str, names: list[ListedName]) -> list[str]:
    """The places that "T. Jambo Aye" or "STM Hilir" may stand for.

    Such a name has all the typed letters in order, the same first letter, and the same last word.
    """
    words = _ABBREVIATED_KIND.sub("", text).lower()
    letters = "".join(re.findall("[a-z]", words))
    if len(names) > _FEW_NAMES or len(letters) < 5 or not _ABBREVIATION.search(words):
        return []
    ending = re.findall("[a-z]+", words)[-1]
    if words.rstrip().endswith("."):
        # The last word is abbreviated too.
        ending = ""

    codes = []
    for key, code in names:
        if key[0] != letters[0] or not key.endswith(ending):
            continue
        has_all_letters = LCSseq.similarity(letters, key) == len(letters)
        if has_all_letters and set(qualifiers(letters)) <= set(qualifiers(key)):
            codes.append(code)
    return list(dict.fromkeys(codes))

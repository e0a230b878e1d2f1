"""Whether a column holds districts, kecamatan or villages.

Many names occur at several levels, so one name cannot tell. The whole column can.
"""

from __future__ import annotations

from collections.abc import Iterable

from gwcore.places import gazetteer, small_places
from gwcore.places.spelling import SUBDISTRICT_WORD, says_kind

_SAMPLE_SIZE = 600


def names_a_district(text: str) -> bool:
    """Whether the text calls itself a regency, or a city that exists.

    "Kota Kudus" does not: it is a kecamatan of Kabupaten Kudus.
    """
    name = gazetteer.parse_name(text)
    if name.kind == gazetteer.REGENCY:
        return True
    namesakes = gazetteer.districts_named(name.key)
    return any(gazetteer.facts()[code]["kind"] == name.kind for code in namesakes)


def column_level(names: Iterable[str]) -> str:
    """Return "districts", unless more of the names can only be "subdistricts" or "villages"."""
    sample = _sample(names)
    not_districts = [
        text for text in sample if not gazetteer.is_known_place(text) and not names_a_district(text)
    ]
    if not not_districts:
        return "districts"

    only_subdistricts = [text for text in not_districts if _can_be_subdistrict(text)]
    unexplained = [text for text in not_districts if text not in only_subdistricts]
    possible_districts = [text for text in sample if text not in not_districts]
    only_districts = [
        text for text in possible_districts if names_a_district(text) or not _can_be_subdistrict(text)
    ]

    # The list of villages is large, so it is read only if many names are neither district nor kecamatan.
    if len(unexplained) > max(2, 0.4 * len(sample)):
        village_count = sum(bool(small_places.villages().bearers(text)) for text in unexplained)
        if village_count > max(2, len(only_districts), 0.3 * len(sample)):
            return "villages"

    if len(only_subdistricts) <= len(only_districts):
        return "districts"
    if len(only_subdistricts) >= 0.4 * len(sample):
        return "subdistricts"
    # Most names could be either. A few sure kecamatan decide it only if one district has all the names.
    if _lie_in_one_district(sample):
        return "subdistricts"
    return "districts"


def _sample(names: Iterable[str]) -> list[str]:
    """Distinct names from all through the column, without totals."""
    texts = [
        text
        for text in dict.fromkeys(names)
        if gazetteer.parse_name(text).key and not gazetteer.is_total(text)
    ]
    step = len(texts) // _SAMPLE_SIZE + 1
    return texts[::step]


def _can_be_subdistrict(text: str) -> bool:
    return bool(small_places.subdistricts().bearers(text)) or says_kind(text, SUBDISTRICT_WORD)


def _lie_in_one_district(names: list[str]) -> bool:
    """Whether some district has a kecamatan of each of these names."""
    register = small_places.subdistricts()
    return bool(set.intersection(*(register.districts_with(text) for text in names)))

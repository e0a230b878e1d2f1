"""Whether a column holds districts, kecamatan or villages, told from the whole of it."""

from __future__ import annotations

from collections.abc import Iterable

from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.spelling import SUBDISTRICT_WORD, says_kind

_SAMPLE = 600


def names_a_district(text: str) -> bool:
    """Whether it says that it is one, and rightly: "Kota Kudus" is a kecamatan of Kabupaten Kudus."""
    name = gaz.parse_name(text)
    bearers = [*gaz.current_names().get(name.key, []), *gaz.other_names().get(name.key, [])]
    return name.kind == gaz.REGENCY or any(gaz.facts()[code]["kind"] == name.kind for code in bearers)


def column_level(names: Iterable[str]) -> str:
    """It is "districts", unless more of the names can only be "subdistricts" or "villages"."""
    texts = [text for text in dict.fromkeys(names) if gaz.parse_name(text).key and not gaz.is_total(text)]
    texts = texts[:: len(texts) // _SAMPLE + 1]
    others = [text for text in texts if not gaz.is_known_place(text) and not names_a_district(text)]
    if not others:
        return "districts"
    register = small_places.subdistricts()

    def is_subdistrict(text: str) -> bool:
        return bool(register.bearers(text)) or says_kind(text, SUBDISTRICT_WORD)

    only_small = [text for text in others if is_subdistrict(text)]
    only_large = [t for t in texts if t not in others and (names_a_district(t) or not is_subdistrict(t))]
    if len(others) - len(only_small) > max(2, 0.4 * len(texts)):
        villages = small_places.villages()
        found = sum(bool(villages.bearers(text)) for text in others if text not in only_small)
        if found > max(2, len(only_large), 0.3 * len(texts)):
            return "villages"
    if len(only_small) <= len(only_large):
        return "districts"
    # One stray name among names that may be either decides only if they all lie in one district.
    homes = [{register.district[code] for code in register.bearers(text)} for text in texts]
    return "subdistricts" if len(only_small) >= 0.4 * len(texts) or set.intersection(*homes) else "districts"

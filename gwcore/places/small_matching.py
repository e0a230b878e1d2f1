"""The rules that match a column of names and codes to kecamatan, or to villages.

Their names repeat all over the country, so each is looked for within its scope: the district or kecamatan
that its row states. As with districts, the plain names are settled first, and help with the doubtful ones.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from rapidfuzz import fuzz, process

from gwcore.places import gazetteer, small_places
from gwcore.places.arguments import cell_text
from gwcore.places.matches import SIMILAR_ENOUGH, Match
from gwcore.places.misspellings import abbreviated_places, misspelt_places
from gwcore.places.scopes import ANYWHERE, Scope, district_prefix, inside
from gwcore.places.small_places import (
    DISTRICT_PREFIX,
    PROVINCE_PREFIX,
    SUBDISTRICT_DIGITS,
    SUBDISTRICT_PREFIX,
    VILLAGE_DIGITS,
    ListedName,
    Register,
    digits,
)
from gwcore.places.small_strays import far_places
from gwcore.places.spelling import FACILITY_WORD, keys
from gwcore.places.strays import FAR

_COLUMNS = ["code", "name", "district_code", "lon", "lat", "status", "reason", "suggestions"]
# A code such as "35.01.01" or "3501010" at the start of a cell.
_LEADING_CODE = re.compile(r"\W*(\d[\d.]{5,12})")
_MOST_NAMESAKES_OFFERED = 8


@dataclass(eq=False)
class _SmallMatch(Match):
    """One distinct name, scope and code of a table."""

    text: str
    scope: Scope
    # The digits of the row's code; "" if it has none.
    code: str


def match_within(
    register: Register,
    names: Sequence[Any],
    scopes: Sequence[Scope],
    codes: Sequence[Any],
    facilities: bool = False,
    strays_wait: bool = False,
) -> pd.DataFrame:
    """Match each row to a place of the register within its scope, and return a row for each.

    With `facilities`, the names are of puskesmas (health centres), and each is matched to its kecamatan.
    With `strays_wait`, a name that is matched far from all the others is left to the user.
    """
    rows = [
        (cell_text(name), scope, digits(code)) for name, scope, code in zip(names, scopes, codes, strict=True)
    ]
    positions = {row: position for position, row in enumerate(dict.fromkeys(rows))}
    matches = [_SmallMatch(*row) for row in positions]
    _resolve(matches, register, facilities, strays_wait)
    table = _as_table(matches, register)
    return table.iloc[[positions[row] for row in rows]].reset_index(drop=True)


def _resolve(matches: list[_SmallMatch], register: Register, facilities: bool, strays_wait: bool) -> None:
    for match in matches:
        if facilities:
            _look_up_facility(match, register)
        else:
            _look_up_name(match, register)
    _use_codes(matches, register)
    for match in matches:
        if match.is_open and len(match.options) == 1:
            match.settle(match.options[0])
    if strays_wait:
        _leave_strays_to_user(matches, register)

    usual_scope = _infer_scope(matches, register)
    # Several puskesmas may share a kecamatan, so they take none from each other.
    taken = set() if facilities else {match.place for match in matches}
    for match in matches:
        if not match.is_open:
            continue
        scope = match.scope or usual_scope
        if match.options:
            _choose_among_namesakes(match, scope)
        else:
            _guess(match, register, scope, taken)
    if strays_wait:
        # Again, since a corrected name may have landed far away too.
        _leave_strays_to_user(matches, register)


def _as_table(matches: list[_SmallMatch], register: Register) -> pd.DataFrame:
    rows = []
    for match in matches:
        suggestions = () if match.place else tuple(match.options)
        rows.append((match.place, match.status, match.reason, suggestions))
    decisions = pd.DataFrame(rows, columns=["code", "status", "reason", "suggestions"])
    places = register.table.reindex(decisions["code"]).rename(columns={"district": "district_code"})
    return decisions.join(places.reset_index(drop=True))[_COLUMNS]


def _is_of_subdistricts(register: Register) -> bool:
    return register is small_places.subdistricts()


def _look_up_name(match: _SmallMatch, register: Register) -> None:
    """Find the places in the scope that have this name."""
    if gazetteer.is_total(match.text):
        match.status = "aggregate"
        return
    leading_code = _LEADING_CODE.match(match.text)
    if leading_code and not match.code:
        match.code = digits(leading_code[1].rstrip("."))

    for key in keys(match.text, register.kind_word):
        official = inside(register.names.get(key, []), match.scope)
        unofficial = inside(register.other_names.get(key, []), match.scope)
        if not official and not unofficial:
            continue
        if match.scope == ANYWHERE:
            # Across the country, a place that BPS calls by this name is as likely to be meant.
            match.options = list(dict.fromkeys(official + unofficial))
        else:
            match.options = official or unofficial
        if not official:
            match.reason = "alias"
        return


def _look_up_facility(match: _SmallMatch, register: Register) -> None:
    """Find the kecamatan of a puskesmas. Most are called after theirs, or after a village in it."""
    indexes = [register.names, register.other_names]
    if match.scope != ANYWHERE:
        indexes.append(small_places.villages().names)
    # "Manggar II" is the second puskesmas of Manggar.
    unnumbered_keys = [re.sub(r"\d+$", "", key) for key in keys(match.text, FACILITY_WORD)]
    for index in indexes:
        namesakes = (code for key in unnumbered_keys for code in index.get(key, []))
        subdistricts = inside((code[:SUBDISTRICT_PREFIX] for code in namesakes), match.scope)
        if subdistricts:
            match.options = subdistricts
            match.reason = "facility"
            return


def _use_codes(matches: list[_SmallMatch], register: Register) -> None:
    """Let each row's code confirm its name, stand in for it, or contradict it."""
    coded = [match for match in matches if match.code and match.is_open]
    if not coded:
        return
    village_systems = _likeliest_village_systems(coded, register)
    for match in coded:
        systems = village_systems
        if len(match.code) < VILLAGE_DIGITS:
            # A kecamatan's code shows its system by its length, so both can be tried.
            systems = list(register.codes)
        readings = (_place_of_code(match.code, system, register) for system in systems)
        by_code = list(dict.fromkeys(place for place in readings if place))
        if by_code:
            _weigh_code_against_name(match, by_code, register)


def _place_of_code(code: str, system: str, register: Register) -> str | None:
    if len(code) == VILLAGE_DIGITS and _is_of_subdistricts(register):
        # A village's code begins with that of its kecamatan.
        code = code[: SUBDISTRICT_DIGITS[system]]
    return register.codes[system].get(code)


def _likeliest_village_systems(matches: list[_SmallMatch], register: Register) -> list[str]:
    """The system that agrees with more names, or else knows more of the codes; both if they tie.

    A village's code has ten digits in either system, so only the column as a whole can tell.
    """
    with_village_code = [match for match in matches if len(match.code) == VILLAGE_DIGITS]
    scores = {}
    for system in register.codes:
        agreeing = 0
        known = 0
        for match in with_village_code:
            place = _place_of_code(match.code, system, register)
            if place is not None:
                known += 1
            if place in match.options:
                agreeing += 1
        scores[system] = (agreeing, known)
    best = max(scores.values())
    return [system for system, score in scores.items() if score == best]


def _weigh_code_against_name(match: _SmallMatch, by_code: list[str], register: Register) -> None:
    """Decide a match, given the places that its code can mean."""
    agreed = [place for place in by_code if place in match.options]
    if agreed:
        match.settle(agreed[0])
        return
    if len(by_code) > 1:
        match.leave_to_user("code_system", by_code)
        return
    if match.options or not inside(by_code, match.scope):
        match.leave_to_user("code_conflict", [*match.options, *by_code])
        return

    place = by_code[0]
    typed_keys = keys(match.text, register.kind_word)
    if not typed_keys:
        match.settle(place, "code")
        return
    official_key = keys(register.table.at[place, "name"])[0]
    if fuzz.ratio(typed_keys[-1], official_key) >= SIMILAR_ENOUGH:
        match.settle(place, "code_over_name")
    else:
        match.leave_to_user("code_conflict", by_code)


def _leave_strays_to_user(matches: list[_SmallMatch], register: Register) -> None:
    """Offer the similar names near the other rows, and last the far place itself."""
    far = far_places(matches, register)
    if not far:
        return
    nearby = {match.place[:DISTRICT_PREFIX] for match in matches if match.place and match.place not in far}
    nearby_names = _names_in(tuple(nearby), register)
    for match in matches:
        if match.place in far and not _is_confirmed(match, register, nearby):
            similar = _similar_places(keys(match.text, register.kind_word)[-1], nearby_names, register)
            match.leave_to_user(FAR, [*similar, *match.options])


def _is_confirmed(match: _SmallMatch, register: Register, nearby_districts: set[str]) -> bool:
    """Whether the row itself puts its place apart from the others, by a code or by a larger place."""
    if any(_place_of_code(match.code, system, register) == match.place for system in register.codes):
        return True
    return match.scope != ANYWHERE and not inside(nearby_districts, match.scope)


def _infer_scope(matches: list[_SmallMatch], register: Register) -> Scope:
    """The scope of the rows that state none: the district or province where nearly all settled ones lie."""
    places = {match.place for match in matches if match.scope == ANYWHERE}
    district_counts = Counter(place[:DISTRICT_PREFIX] for place in places if place)
    settled_count = district_counts.total()
    if settled_count < 2:
        return ANYWHERE
    if len(district_counts) == 1:
        return tuple(district_counts)

    # One district, with a few strays: the table has a quarter of its places, and few of any other's.
    district_sizes = Counter(code[:DISTRICT_PREFIX] for code in register.district)
    well_covered = [
        district
        for district, count in district_counts.items()
        if count >= max(2, district_sizes[district] / 4)
    ]
    if len(well_covered) == 1 and district_counts[well_covered[0]] >= 0.9 * settled_count:
        return tuple(well_covered)

    province_counts = Counter(district[:PROVINCE_PREFIX] for district in district_counts.elements())
    province, count = province_counts.most_common(1)[0]
    if settled_count >= 5 and count >= 0.95 * settled_count:
        return (province,)
    return ANYWHERE


def _choose_among_namesakes(match: _SmallMatch, scope: Scope) -> None:
    options = inside(match.options, scope) or match.options
    if len(options) == 1:
        match.settle(options[0], match.reason or "twin")
    else:
        match.leave_to_user("twins", options)


def _guess(match: _SmallMatch, register: Register, scope: Scope, taken: set[str | None]) -> None:
    """Decide a name that no place in its scope has: it is misspelt, or lies elsewhere, or is unknown."""
    typed_keys = keys(match.text, register.kind_word)
    if not typed_keys:
        match.status = "unknown"
        return
    names_in_scope = _names_in(scope, register)
    guesses = misspelt_places(typed_keys, names_in_scope) or abbreviated_places(match.text, names_in_scope)

    # A true kecamatan of the same province is more likely a row under the wrong district than a typing
    # error. Villages have too many namesakes for this to hold.
    elsewhere = register.bearers(match.text) if _is_of_subdistricts(register) else []
    in_same_province = inside(elsewhere, tuple(prefix[:PROVINCE_PREFIX] for prefix in scope))

    if in_same_province or (elsewhere and not guesses):
        namesakes = (in_same_province or elsewhere)[:_MOST_NAMESAKES_OFFERED]
        match.leave_to_user("other_district", [*guesses, *namesakes])
    elif len(guesses) > 1:
        match.leave_to_user("twins", guesses)
    elif guesses and guesses[0] in taken:
        match.leave_to_user("taken", guesses)
    elif guesses:
        match.settle(guesses[0], "typo")
    else:
        match.status = "unknown"
        match.options = _similar_places(typed_keys[-1], names_in_scope, register)


def _names_in(scope: Scope, register: Register) -> list[ListedName]:
    """The names to guess among. There are none without a scope, since the whole country has too many."""
    district_prefixes = tuple(prefix[:DISTRICT_PREFIX] for prefix in scope)
    names = []
    for district, district_names in register.names_by_district.items():
        if district_prefix(district).startswith(district_prefixes):
            names += [name for name in district_names if name.code.startswith(scope)]
    return names


def _similar_places(key: str, names_in_scope: list[ListedName], register: Register) -> list[str]:
    """The places with the few most similar names, for the user to choose from."""
    if names_in_scope:
        positions = _most_similar(key, [name.key for name in names_in_scope])
        codes = [names_in_scope[position].code for position in positions]
    elif _is_of_subdistricts(register):
        all_keys = list(register.names)
        positions = _most_similar(key, all_keys)
        codes = [code for position in positions for code in register.names[all_keys[position]]]
    else:
        # All the country's villages are too many to search.
        codes = []
    return list(dict.fromkeys(codes))


def _most_similar(key: str, known_keys: list[str]) -> list[int]:
    similar = process.extract(key, known_keys, scorer=fuzz.ratio, limit=4, score_cutoff=60)
    return [position for _, _, position in similar]

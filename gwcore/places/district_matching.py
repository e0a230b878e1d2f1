"""The rules that match a column of names and codes to districts.

The plain names are settled first. They show which provinces and which code system the column is of,
and which districts are taken. That evidence then settles the doubtful names, such as a bare "Bogor",
which is both a regency and a city.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from rapidfuzz import fuzz, process
from rapidfuzz.distance import DamerauLevenshtein

from gwcore.places import gazetteer, small_places
from gwcore.places.gazetteer import Name
from gwcore.places.matches import SIMILAR_ENOUGH, Match

# A column with more distinct names than this is not of districts, and guessing at them would be slow.
MOST_GUESSED_NAMES = 3000
# Tables from before a province was split off still list its districts under the old one.
_FORMER_PROVINCE = {"Kalimantan Utara": "Kalimantan Timur", "Papua Barat Daya": "Papua Barat"}
# When two names want the same district, the one that is spelt right chooses first.
_PRIORITY_BY_REASON = {"": 0, "kind": 1, "typo": 2}

# For each district, the names (key and kind) that have been matched to it.
_Claims = defaultdict[str, set[tuple[str, str | None]]]


@dataclass(eq=False)
class DistrictMatch(Match):
    """One distinct name, code and province of a table."""

    text: str
    name: Name
    code: str | None
    # The province that the row says it lies in.
    stated_province: str | None
    # The province that the name itself may mean, as "Jambi" does.
    named_province: str | None = None

    @classmethod
    def from_cells(cls, text: str, code_cell: str, province_cell: str) -> DistrictMatch:
        """An open match for a row's cells, any of which may be ""."""
        name = gazetteer.parse_name(text)
        # The code may also stand beside the name, or in its place.
        code_in_text = name.code if name.key else text
        code = gazetteer.parse_code(code_cell or None) or gazetteer.parse_code(code_in_text or None)
        if not province_cell:
            return cls(text, name, code, stated_province=None)
        return cls(text, name, code, match_province(province_cell))

    def settle(self, code: str, reason: str = "") -> None:
        """Decide on a district, and note it if the text is not that district's present name."""
        reason = reason or self.reason
        if reason in ("", "twin") and self.name.key and not self.is_current_name_of(code):
            reason = "alias"
        super().settle(code, reason)

    def is_current_name_of(self, code: str) -> bool:
        """Whether the district has this name now."""
        index = gazetteer.current_names()
        return code in index.get(self.name.key, []) or code in index.get(self.name.whole, [])


def match_province(text: str) -> str | None:
    """The official name of the province that the text names. A long name may have one typing error."""
    key = gazetteer.parse_name(text).key
    provinces = gazetteer.province_names()
    if key in provinces:
        return provinces[key]
    if len(key) <= 7:
        return None
    similar = {provinces[similar_key] for similar_key in _within_edits(key, provinces, 1)}
    if len(similar) == 1:
        return similar.pop()
    return None


def resolve(matches: list[DistrictMatch], system: str | None) -> str | None:
    """Decide every match of a column. Returns the code system: `system`, or the one that was inferred."""
    for match in matches:
        _look_up_name(match)
        if match.is_open and len(match.options) == 1 and not match.reason and not match.named_province:
            match.settle(match.options[0])

    system = system or _infer_code_system(matches)
    for match in matches:
        _use_code(match, system)

    # How many of the settled names lie in each province.
    province_counts = Counter(_province_of(match.place) for match in matches if match.place)
    province_name_count = sum(match.named_province is not None for match in matches)
    is_list_of_provinces = province_name_count > province_counts.total() + 1
    for match in matches:
        if not match.is_open:
            continue
        if match.named_province and is_list_of_provinces:
            match.status = "aggregate"
        elif not match.options and match.name.key and len(matches) <= MOST_GUESSED_NAMES:
            _allow_typing_errors(match, province_counts)

    _settle_by_elimination(matches, province_counts)
    for match in matches:
        if match.is_open:
            match.status = "unknown"
    return system


def _province_of(code: str) -> str:
    return gazetteer.facts()[code]["province"]


def _lies_in(code: str, province: str) -> bool:
    """Whether the district lies in that province, or did before the province was split."""
    present = _province_of(code)
    if province == "Papua":
        return present.startswith("Papua")
    return province in (present, _FORMER_PROVINCE.get(present))


def _within_edits(key: str, known_keys: Iterable[str], edits: int) -> dict[str, float]:
    """The known keys that are at most so many edits away, each with its distance."""
    similar = process.extract(
        key, list(known_keys), scorer=DamerauLevenshtein.distance, score_cutoff=edits, limit=None
    )
    return {known_key: distance for known_key, distance, _ in similar}


def _look_up_name(match: DistrictMatch) -> None:
    """Find the districts that the name allows by itself."""
    name = match.name
    if name.kind in (None, gazetteer.PROVINCE):
        match.named_province = match_province(match.text)
    if _is_surely_aggregate(match):
        match.status = "aggregate"
        return

    namesakes = gazetteer.districts_named(name.key)
    match.options = gazetteer.of_kind(namesakes, name.kind)
    if not match.options and name.kind:
        # The "Kota" may belong to the name, as in Kota Baru.
        match.options = gazetteer.current_names().get(name.whole, [])
    if not match.options and namesakes:
        # A regency was called a city, or a city a regency.
        match.options = namesakes
        match.reason = "kind"

    if match.named_province and not match.options:
        match.status = "aggregate"
    elif match.options and match.stated_province:
        inside = [code for code in match.options if _lies_in(code, match.stated_province)]
        if inside:
            match.options = inside
        else:
            match.leave_to_user("other_province", match.options)


def _is_surely_aggregate(match: DistrictMatch) -> bool:
    """Whether the row says that it is a province or a total, by its name or by a code of two digits."""
    if match.name.kind == gazetteer.PROVINCE or gazetteer.is_total(match.text):
        return True
    has_province_code = match.code is not None and len(match.code) == 2
    return has_province_code and bool(match.named_province or not match.name.key)


def _infer_code_system(matches: list[DistrictMatch]) -> str | None:
    """The system that agrees with more names, or else knows more of the codes; None if they tie."""
    scores = {}
    for system in gazetteer.CODE_SYSTEMS:
        districts = gazetteer.codes_of(system)
        known = [match for match in matches if match.code in districts]
        agreeing = [match for match in known if districts[str(match.code)] in match.options]
        scores[system] = (len(agreeing), len(known))
    if len(set(scores.values())) == 1:
        return None
    return max(scores, key=lambda system: scores[system])


def _use_code(match: DistrictMatch, system: str | None) -> None:
    """Let a row's code confirm its name, stand in for it, or contradict it."""
    if match.code is None or match.status == "ambiguous":
        return
    systems = [system] if system else gazetteer.CODE_SYSTEMS
    if match.status == "aggregate":
        provinces = {gazetteer.province_codes(name).get(match.code) for name in systems} - {None}
        if not match.named_province and len(provinces) == 1:
            match.named_province = provinces.pop()
        return

    readings = (gazetteer.codes_of(name).get(match.code) for name in systems)
    by_code = list(dict.fromkeys(code for code in readings if code))
    if not by_code:
        return
    agreed = [code for code in by_code if code in match.options]
    if len(agreed) == 1:
        match.settle(agreed[0])
    elif match.options and not agreed:
        match.leave_to_user("code_conflict", [*match.options, *by_code])
    elif not match.name.key:
        if len(by_code) == 1:
            match.settle(by_code[0], "code")
        else:
            match.leave_to_user("code_system", by_code)
    elif len(by_code) == 1:
        official = gazetteer.parse_name(gazetteer.facts()[by_code[0]]["name"])
        if fuzz.ratio(match.name.key, official.key) >= SIMILAR_ENOUGH:
            match.settle(by_code[0], "code_over_name")


def _allow_typing_errors(match: DistrictMatch, province_counts: Counter[str]) -> None:
    """Give an unknown name the districts that are a typing error or two away, as its options."""
    home_provinces = set()
    if match.stated_province:
        home_provinces = {match.stated_province}
    elif province_counts.total() >= 3:
        home_provinces = set(province_counts)
    # "Manggar" is a kecamatan. It passes for Manggarai only in a table of Manggarai's neighbours.
    if not home_provinces and match.name.kind is None and small_places.subdistricts().bearers(match.text):
        return

    distances: dict[str, float] = {}
    # Other names include abbreviations, and a short one is a single edit away from too much.
    for index, shortest_key in ((gazetteer.current_names(), 0), (gazetteer.other_names(), 6)):
        for key, distance in _within_edits(match.name.key, index, 2).items():
            if len(key) < shortest_key:
                continue
            for code in gazetteer.of_kind(index[key], match.name.kind):
                at_home = any(_lies_in(code, province) for province in home_provinces)
                if len(home_provinces) == 1 and not at_home:
                    continue
                if distance <= _edits_allowed(key, at_home):
                    distances[code] = min(distance, distances.get(code, distance))

    if distances:
        nearest = min(distances.values())
        match.options = [code for code, distance in distances.items() if distance == nearest]
        match.reason = "typo"


def _edits_allowed(key: str, at_home: bool) -> int:
    """A longer name may have more errors. One of the column's own provinces may be a letter shorter."""
    length = len(key)
    if at_home:
        length += 1
    if length >= 8:
        return 2
    if length >= 5:
        return 1
    return 0


def _settle_by_elimination(matches: list[DistrictMatch], province_counts: Counter[str]) -> None:
    claims: _Claims = defaultdict(set)
    for match in matches:
        if match.place:
            claims[match.place].add((match.name.key, match.name.kind))
    undecided = [match for match in matches if match.is_open and match.options]
    undecided.sort(key=lambda match: (len(match.options), _PRIORITY_BY_REASON[match.reason]))
    for match in undecided:
        _eliminate(match, claims, province_counts)


def _eliminate(match: DistrictMatch, claims: _Claims, province_counts: Counter[str]) -> None:
    """Rule out the districts of other provinces, and those that another name in the column has taken."""
    claimant = (match.name.key, match.name.kind)
    options = [code for code in match.options if _province_of(code) in province_counts] or match.options
    free = [code for code in options if claims[code] <= {claimant}]
    # A district that has the name now comes before one that had it once.
    current = [code for code in free if match.is_current_name_of(code)]
    if len(current) == 1:
        free = current

    if match.named_province and not free:
        # "Jambi" beside "Kota Jambi" is the province's total.
        match.status = "aggregate"
    elif len(free) == 1 and (province_counts or not match.named_province):
        if not match.reason and len(match.options) > 1:
            match.reason = "twin"
        match.settle(free[0])
        claims[free[0]].add(claimant)
    elif free:
        match.leave_to_user("twins", match.options)
    else:
        match.leave_to_user("taken", match.options)

"""`gwcore.match_subdistricts`: names and codes to kecamatan within their districts; villages likewise."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import pandas as pd
from rapidfuzz import fuzz, process
from rapidfuzz.distance import DamerauLevenshtein, LCSseq

from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.arguments import by_row
from gwcore.places.districts import match_districts
from gwcore.places.small_places import Register, digits
from gwcore.places.spelling import FACILITY_WORD, keys, sides, sound

COLUMNS = ["code", "name", "district_code", "lon", "lat", "status", "reason", "suggestions"]
_CORRECTIONS = {"alias", "typo", "code_over_name", "facility"}
# Where a row may lie: the beginnings of Kemendagri codes, such as "32.01". Empty for anywhere.
Scope = tuple[str, ...]


@dataclass(eq=False)
class _Entry:
    """One distinct name, scope and code, and what it may still be."""

    text: str
    scope: Scope
    code: str
    options: list[str] = field(default_factory=list)
    reason: str = ""
    status: str = ""

    def settle(self, code: str, reason: str = "") -> None:
        self.options, self.reason = [code], reason or self.reason
        self.status = "corrected" if self.reason in _CORRECTIONS else "exact"

    def wait(self, reason: str, options: list[str]) -> None:
        self.status, self.reason, self.options = "ambiguous", reason, options

    @property
    def place(self) -> str | None:
        return self.options[0] if self.status in ("exact", "corrected") else None


def match_subdistricts(
    names: Iterable[Any] | None,
    districts: Iterable[Any] | str | int | None = None,
    codes: Iterable[Any] | None = None,
) -> pd.DataFrame:
    """A row per input. An ambiguous or unknown kecamatan gets no code, only `suggestions`.

    `districts` holds names or codes, one for each row or one for all. `codes` are BPS's or Kemendagri's.
    """
    whole = str(districts) if isinstance(districts, Integral) else districts
    (typed, parents, coded), index = by_row(names=names, districts=whole, codes=codes)
    scopes = district_scopes(match_districts(parents, level="districts"))
    found = match_within(small_places.subdistricts(), typed, scopes, coded)
    return found if index is None else found.set_axis(index)


def scope_of(district: str) -> str:
    code = gaz.facts()[district]["kemendagri_code"]
    return f"{code[:2]}.{code[2:]}"


def district_scopes(matches: pd.DataFrame) -> list[Scope]:
    """A bare "Bogor" may be either, and a province is all its districts: the kecamatan's name will tell."""
    provinces = gaz.districts().groupby("province").groups
    scopes: dict[tuple[Any, ...], Scope] = {}
    rows = list(matches[["bps_code", "name", "status", "suggestions"]].fillna("").itertuples(False, None))
    for row in set(rows):
        code, name, status, options = row
        within = [code] if code else options if status == "ambiguous" else provinces.get(name, [])
        scopes[row] = tuple(map(scope_of, within))
    return [scopes[row] for row in rows]


def match_within(
    register: Register,
    names: Sequence[Any],
    scopes: Sequence[Scope],
    codes: Sequence[Any],
    facilities: bool = False,
) -> pd.DataFrame:
    """With `facilities`, the names are of puskesmas, which are mostly called after a kecamatan or village."""
    rows = [
        ("" if pd.isna(name) else str(name), scope, digits(code))
        for name, scope, code in zip(names, scopes, codes, strict=True)
    ]
    entries = {row: _Entry(*row) for row in dict.fromkeys(rows)}
    listed = list(entries.values())
    for entry in listed:
        (_look_up_facility if facilities else _look_up)(entry, register)
    _use_codes(listed, register)
    for entry in listed:
        if not entry.status and len(entry.options) == 1:
            entry.settle(entry.options[0])
    home = _home(listed, register)
    claimed = set() if facilities else {entry.place for entry in listed}
    for entry in listed:
        if not entry.status:
            _narrow(entry, register, home, claimed)
    found = pd.DataFrame([(e.place, e.status, e.reason, () if e.place else tuple(e.options)) for e in listed])
    found = found.reindex(columns=range(4)).set_axis(["code", "status", "reason", "suggestions"], axis=1)
    facts = register.table.reindex(found["code"]).rename(columns={"district": "district_code"})
    found = found.join(facts.reset_index(drop=True))[COLUMNS]
    position = {row: i for i, row in enumerate(entries)}
    return found.iloc[[position[row] for row in rows]].reset_index(drop=True)


def _inside(codes: Iterable[str], scope: Scope) -> list[str]:
    return [code for code in dict.fromkeys(codes) if not scope or code.startswith(scope)]


def _look_up(entry: _Entry, register: Register) -> None:
    if gaz.is_total(entry.text):
        entry.status = "aggregate"
        return
    # A code may stand before the name, or in its place.
    if not entry.code and (found := re.match(r"\W*(\d[\d.]{5,12})", entry.text)):
        entry.code = digits(found[1].rstrip("."))
    for key in keys(entry.text, register.word):
        current, other = (
            _inside(i.get(key, []), entry.scope) for i in (register.names, register.other_names)
        )
        # Within a district its current name wins; across the country, another list's name is a namesake.
        if options := (current or other) if entry.scope else list(dict.fromkeys(current + other)):
            entry.options, entry.reason = options, "" if current else "alias"
            return


def _look_up_facility(entry: _Entry, register: Register) -> None:
    villages = small_places.villages()
    readings = [re.sub(r"\d+$", "", key) for key in keys(entry.text, FACILITY_WORD)]
    for index in (register.names, register.other_names, villages.names if entry.scope else {}):
        found = _inside((code[:8] for key in readings for code in index.get(key, [])), entry.scope)
        if found:
            entry.options, entry.reason = found, "facility"
            return


def _use_codes(entries: list[_Entry], register: Register) -> None:
    """Villages' codes have ten digits in both systems; the one that more rows agree with is meant."""
    coded = [entry for entry in entries if entry.code and not entry.status]
    if not coded:
        return
    # A village's code begins with its kecamatan's.
    cuts = {"kemendagri": 6, "bps": 7} if register is small_places.subdistricts() else {}

    def meant(entry: _Entry, system: str) -> str | None:
        return register.codes[system].get(
            entry.code[: cuts.get(system)] if len(entry.code) == 10 else entry.code
        )

    def agreement(system: str) -> tuple[int, int]:
        found = [(meant(entry, system), entry.options) for entry in coded if len(entry.code) == 10]
        return sum(code in options for code, options in found), sum(code is not None for code, _ in found)

    systems = sorted(register.codes, key=agreement, reverse=True)
    tied = agreement(systems[0]) == agreement(systems[1])
    for entry in coded:
        possible = systems if tied or len(entry.code) < 10 else systems[:1]
        places = list(dict.fromkeys(code for system in possible if (code := meant(entry, system))))
        own = keys(entry.text, register.word)
        if agreed := [code for code in places if code in entry.options]:
            entry.settle(agreed[0])
        elif len(places) > 1:
            entry.wait("code_system", places)
        elif places and (entry.options or not _inside(places, entry.scope)):
            entry.wait("code_conflict", [*entry.options, *places])
        elif places and not own:
            entry.settle(places[0], "code")
        elif places and fuzz.ratio(own[-1], keys(register.table.at[places[0], "name"])[0]) >= 70:
            entry.settle(places[0], "code_over_name")
        elif places:
            entry.wait("code_conflict", places)


def _home(entries: list[_Entry], register: Register) -> Scope:
    """Where the rows that name no district lie, if those of them that are sure all say so."""
    sure = Counter(place[:5] for place in {entry.place for entry in entries if not entry.scope} if place)
    sizes = Counter(code[:5] for code in register.district) if sure else Counter()
    full = {district for district, count in sure.items() if count >= max(2, sizes[district] / 4)}
    if len(sure) == 1 and sure.total() > 1:
        return tuple(sure)
    provinces = Counter(district[:2] for district in sure.elements())
    if len(full) == 1 and sure[next(iter(full))] >= 0.9 * sure.total():
        return tuple(full)
    if sure.total() >= 5 and provinces.most_common(1)[0][1] >= 0.95 * sure.total():
        return (provinces.most_common(1)[0][0],)
    return ()


def _narrow(entry: _Entry, register: Register, home: Scope, claimed: set[str | None]) -> None:
    if entry.options:
        near = _inside(entry.options, entry.scope or home) or entry.options
        if len(near) == 1:
            entry.settle(near[0], entry.reason or "twin")
        else:
            entry.wait("twins", near)
        return
    scope, own = entry.scope or home, keys(entry.text, register.word)
    districts = [d for d in register.keys_within if scope_of(d).startswith(tuple(s[:5] for s in scope))]
    pool = [(k, c) for d in districts for k, c in register.keys_within[d] if c.startswith(scope)]
    guesses, elsewhere = (
        _guesses(own, pool) or _shortened(entry.text, own, pool),
        register.bearers(entry.text),
    )
    # A true name of the same province is likelier a row under the wrong district than a slip.
    nearby = (
        _inside(elsewhere, tuple(own[:2] for own in scope)) if register is small_places.subdistricts() else []
    )
    if len(guesses) == 1 and guesses[0] not in claimed and not nearby:
        entry.settle(guesses[0], "typo")
    elif nearby or (elsewhere and not guesses and register is small_places.subdistricts()):
        entry.wait("other_district", [*guesses, *(nearby or elsewhere)[:8]])
    elif guesses:
        entry.wait("taken" if len(guesses) == 1 else "twins", guesses)
    else:
        entry.status = "unknown"
        known = [key for key, _ in pool] or (list(register.names) if len(register.district) < 10_000 else [])
        close = process.extract(own[-1], known, scorer=fuzz.ratio, limit=4, score_cutoff=60) if own else []
        entry.options = _inside(
            (c for k, _, i in close for c in ([pool[i][1]] if pool else register.names[k])), ()
        )


def _shortened(text: str, own: tuple[str, ...], pool: list[tuple[str, str]]) -> list[str]:
    """For "T. Jambo Aye" or "STM Hilir": the names that keep its letters in order, and its last word."""
    words = re.sub(r"(?i)^\W*(?:kec|ds|kel)\b\W*", "", text).lower()
    if not own or len(pool) > 150 or not re.search(r"[a-z]\.|\b[b-df-hj-np-tv-z]{1,4}\b", words):
        return []
    last = re.findall("[a-z]+", words)[-1:] if not words.rstrip().endswith(".") else []
    typed = "".join(re.findall("[a-z]", words))
    return _inside(
        (
            code
            for key, code in pool
            if len(typed) >= 5 and key[0] == typed[0] and key.endswith("".join(last))
            if LCSseq.similarity(typed, key) == len(typed) and set(sides(typed)) <= set(sides(key))
        ),
        (),
    )


def _guesses(own: tuple[str, ...], pool: list[tuple[str, str]]) -> list[str]:
    """The places that a slip or another spelling would give; several, unless one is clearly nearest."""
    distances: dict[str, float] = {}
    sounds = [sound(key) for key, _ in pool]
    for typed in own:
        for _, distance, i in process.extract(
            sound(typed), sounds, scorer=DamerauLevenshtein.distance, score_cutoff=3, limit=None
        ):
            key, code = pool[i]
            literal = DamerauLevenshtein.distance(typed, key)
            # Among a whole province's names, two edits too often lead to another real place.
            allowed = (len(key) >= 4) + (len(key) >= 9 and len(pool) < 150)
            lost_side = len(sides(typed)) < len(sides(key)) and literal == 1 and not re.search(r"\d", key)
            if min(distance, literal) <= allowed and (sides(typed) == sides(key) or lost_side):
                distances[code] = min(distance + 0.5, literal, distances.get(code, 9))
    nearest = min(distances.values(), default=0)
    return [code for code, distance in distances.items() if distance < nearest + 1]

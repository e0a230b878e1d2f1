"""`gwcore.match_districts`: names and codes to districts, with the whole column as evidence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process
from rapidfuzz.distance import DamerauLevenshtein

from gwcore.messages import InputError
from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.arguments import by_row
from gwcore.places.gazetteer import Name, facts
from gwcore.places.levels import column_level, names_a_district
from gwcore.places.spelling import SUBDISTRICT_WORD, says_kind

COLUMNS = ["bps_code", "name", "province", "lon", "lat", "status", "reason", "suggestions"]
# Reasons that mean the text is not the district's name in some style.
_CORRECTIONS = {"alias", "typo", "kind", "code_over_name"}


@dataclass(eq=False)
class _Entry:
    """One distinct name, code and province, and what it may still be."""

    text: str
    name: Name
    code: str | None
    province: str | None
    options: list[str] = field(default_factory=list)
    reason: str = ""
    # The province that the text names, if it does.
    region: str | None = None
    status: str = ""

    def settle(self, code: str, reason: str | None = None) -> None:
        self.options, self.reason = [code], reason or self.reason
        if self.reason in ("", "twin") and self.name.key and not _is_current(self.name, code):
            self.reason = "alias"
        self.status = "corrected" if self.reason in _CORRECTIONS else "exact"

    @property
    def district(self) -> str | None:
        return self.options[0] if self.status in ("exact", "corrected") else None


def match_districts(
    names: Iterable[Any] | None,
    codes: Iterable[Any] | None = None,
    provinces: Iterable[Any] | str | None = None,
    *,
    system: str | None = None,
    level: str | None = None,
) -> pd.DataFrame:
    """A row per input. An ambiguous or unknown place gets no code, only `suggestions`.

    `system` is "bps" or "kemendagri"; left as None, it is told from the names or the codes.
    A column of kecamatan or villages gets no codes, unless `level` is "districts".
    """
    if system not in (None, *gaz.CODE_SYSTEMS):
        raise InputError("read.bad_option", option="system", value=str(system))
    filled, index = by_row(names=names, codes=codes, provinces=provinces)
    rows = [tuple("" if pd.isna(value) else str(value) for value in row) for row in zip(*filled, strict=True)]
    entries = {row: _entry(*row) for row in dict.fromkeys(rows)}
    if level not in (None, "districts"):
        raise InputError("read.bad_option", option="level", value=str(level))
    found = level or column_level(row[0] for row in entries)
    for entry in entries.values():
        said = says_kind(entry.text, f"{SUBDISTRICT_WORD}|desa|kelurahan|puskesmas")
        if said or (found != "districts" and not _is_larger(entry.text, found)):
            entry.status, entry.reason = "unknown", "below_district"
    system = _resolve([entry for entry in entries.values() if not entry.status], system)
    described = {row: _describe(entry, suggest=len(entries) <= 3000) for row, entry in entries.items()}
    result = pd.DataFrame([described[row] for row in rows], columns=COLUMNS, index=index)
    result.attrs["system"] = system
    return result.astype({"lon": float, "lat": float})


def _is_larger(text: str, level: str) -> bool:
    """Among smaller places: a total, or a district that says so. "Medan Kota" is a kecamatan."""
    said = names_a_district(text) or gaz.parse_name(text).kind == gaz.PROVINCE
    return gaz.is_total(text) or (said and not small_places.register(level).bearers(text))


def match_province(text: str) -> str | None:
    key = gaz.parse_name(text).key
    if key in gaz.province_names():
        return gaz.province_names()[key]
    near = {gaz.province_names()[k] for k, _ in _near(key, gaz.province_names(), 1 if len(key) > 7 else 0)}
    return near.pop() if len(near) == 1 else None


def _entry(text: str, code: str, province: str) -> _Entry:
    name = gaz.parse_name(text)
    number = gaz.parse_code(code or None) or gaz.parse_code(name.code if name.key else text or None)
    return _Entry(text, name, number, match_province(province) if province else None)


def _is_current(name: Name, code: str) -> bool:
    return code in gaz.current_names().get(name.key, []) or code in gaz.current_names().get(name.whole, [])


def _near(key: str, keys: Iterable[str], edits: int) -> list[tuple[str, float]]:
    found = process.extract(
        key, list(keys), scorer=DamerauLevenshtein.distance, score_cutoff=edits, limit=None
    )
    return [(match, distance) for match, distance, _ in found]


def _of_kind(codes: list[str], kind: str | None) -> list[str]:
    return [code for code in codes if kind in (None, facts()[code]["kind"])]


def _look_up(entry: _Entry) -> None:
    """The districts that the name itself allows."""
    name, current, other = entry.name, gaz.current_names(), gaz.other_names()
    entry.region = match_province(entry.text) if name.kind in (None, gaz.PROVINCE) else None
    if (
        name.kind == gaz.PROVINCE
        or gaz.is_total(entry.text)
        or (entry.code and len(entry.code) == 2 and (entry.region or not name.key))
    ):
        entry.status = "aggregate"
        return
    named = [*current.get(name.key, []), *other.get(name.key, [])]
    whole = current.get(name.whole, []) if name.kind else []
    entry.options = _of_kind(named, name.kind) or whole
    if named and not entry.options:
        entry.options, entry.reason = named, "kind"
    if entry.region and not entry.options:
        entry.status = "aggregate"
    elif entry.options and entry.province:
        inside = [code for code in entry.options if _lies_in(code, entry.province)]
        if inside:
            entry.options = inside
        else:
            entry.status, entry.reason = "ambiguous", "other_province"


# Tables from before a province was split off still list its districts under the old one.
_FORMER_PROVINCE = {"Kalimantan Utara": "Kalimantan Timur", "Papua Barat Daya": "Papua Barat"}


def _lies_in(code: str, province: str) -> bool:
    own = facts()[code]["province"]
    return province in (own, _FORMER_PROVINCE.get(own)) or (province == "Papua" and own.startswith("Papua"))


def _resolve(entries: list[_Entry], system: str | None) -> str | None:
    for entry in entries:
        _look_up(entry)
        if not entry.status and len(entry.options) == 1 and not entry.reason and not entry.region:
            entry.settle(entry.options[0])
    system = system or _code_system(entries)
    for entry in entries:
        _use_code(entry, system)
    seen = Counter(facts()[entry.district]["province"] for entry in entries if entry.district)
    of_provinces = sum(e.region is not None for e in entries) > seen.total() + 1
    for entry in entries:
        if not entry.status and entry.region and of_provinces:
            entry.status = "aggregate"
        elif not entry.status and not entry.options and entry.name.key and len(entries) <= 3000:
            _guess(entry, seen)
    # The name's own bearer chooses first, and guesses last.
    order = {"": 0, "kind": 1, "typo": 2}
    open_entries = sorted(
        (e for e in entries if not e.status and e.options), key=lambda e: (len(e.options), order[e.reason])
    )
    claims: dict[str, set[tuple[str, str | None]]] = {}
    for entry in entries:
        if entry.district:
            claims.setdefault(entry.district, set()).add((entry.name.key, entry.name.kind))
    for entry in open_entries:
        _eliminate(entry, claims, seen)
    for entry in entries:
        entry.status = entry.status or "unknown"
    return system


def _code_system(entries: list[_Entry]) -> str | None:
    """The system that agrees with more names, or else knows more of the codes; None if they tie."""
    coded = [entry for entry in entries if entry.code]
    scores = {
        system: (
            sum(gaz.codes_of(system).get(entry.code or "") in entry.options for entry in coded),
            sum(entry.code in gaz.codes_of(system) for entry in coded),
        )
        for system in gaz.CODE_SYSTEMS
    }
    return None if len(set(scores.values())) == 1 else max(scores, key=scores.__getitem__)


def _use_code(entry: _Entry, system: str | None) -> None:
    if entry.code is None or entry.status == "ambiguous":
        return
    systems = [system] if system else gaz.CODE_SYSTEMS
    if entry.status == "aggregate":
        regions = {gaz.province_codes(s).get(entry.code) for s in systems} - {None}
        entry.region = entry.region or (regions.pop() if len(regions) == 1 else None)
        return
    meant = list(dict.fromkeys(code for s in systems if (code := gaz.codes_of(s).get(entry.code))))
    agreed = [code for code in meant if code in entry.options]
    if len(agreed) == 1:
        entry.settle(agreed[0])
    elif meant and entry.options and not agreed:
        entry.options, entry.status, entry.reason = [*entry.options, *meant], "ambiguous", "code_conflict"
    elif meant and not entry.name.key:
        if len(meant) == 1:
            entry.settle(meant[0], "code")
        else:
            entry.options, entry.status, entry.reason = meant, "ambiguous", "code_system"
    elif len(meant) == 1 and fuzz.ratio(entry.name.key, gaz.parse_name(facts()[meant[0]]["name"]).key) >= 70:
        entry.settle(meant[0], "code_over_name")


def _guess(entry: _Entry, seen: Counter[str]) -> None:
    """Allow a slip or two of the keyboard; two only in a long name, or in the column's own provinces."""
    key = entry.name.key
    home = {entry.province} if entry.province else set(seen) if seen.total() >= 3 else set()
    # "Manggar" is a kecamatan, and a slip for Manggarai only among Manggarai's neighbours.
    if not home and entry.name.kind is None and small_places.subdistricts().bearers(entry.text):
        return
    distances: dict[str, float] = {}
    for index in (gaz.current_names(), gaz.other_names()):
        for match, distance in _near(key, index, 2):
            for code in _of_kind(index[match], entry.name.kind):
                at_home = any(_lies_in(code, province) for province in home)
                allowed = (len(match) >= (4 if at_home else 5)) + (len(match) >= (7 if at_home else 8))
                abroad = home and not at_home and (entry.province or len(home) == 1)
                if distance <= allowed and not abroad and (len(match) > 5 or index is gaz.current_names()):
                    distances[code] = min(distance, distances.get(code, 9))
    if distances:
        entry.options = [code for code, distance in distances.items() if distance == min(distances.values())]
        entry.reason = "typo"


def _eliminate(entry: _Entry, claims: dict[str, set[tuple[str, str | None]]], seen: Counter[str]) -> None:
    """Rule out districts of other provinces, and those that another name in the column already is."""
    own = (entry.name.key, entry.name.kind)
    options = [code for code in entry.options if facts()[code]["province"] in seen] or entry.options
    free = [code for code in options if not claims.get(code, set()) - {own}]
    if len(free) > 1 and len(current := [code for code in free if _is_current(entry.name, code)]) == 1:
        free = current
    if entry.region and not free:
        # "Jambi" beside "Kota Jambi" is the province's total.
        entry.status = "aggregate"
    elif len(free) == 1 and (seen or not entry.region):
        entry.settle(free[0], entry.reason or ("twin" if len(entry.options) > 1 else ""))
        claims.setdefault(free[0], set()).add(own)
    else:
        entry.status, entry.reason = "ambiguous", "twins" if free else "taken"


def _describe(entry: _Entry, suggest: bool) -> tuple[Any, ...]:
    if code := entry.district:
        row = facts()[code]
        return code, row["name"], row["province"], row["lon"], row["lat"], entry.status, entry.reason, ()
    if entry.status == "aggregate":
        return None, entry.region, entry.region, np.nan, np.nan, entry.status, "", ()
    options = entry.options
    if not options and suggest and entry.name.key and entry.reason != "below_district":
        close = process.extract(
            entry.name.key, list(gaz.current_names()), scorer=fuzz.ratio, limit=4, score_cutoff=55
        )
        options = [code for key, _, _ in close for code in gaz.current_names()[key]]
    return None, None, None, np.nan, np.nan, entry.status, entry.reason, tuple(dict.fromkeys(options))

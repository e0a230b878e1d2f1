"""`gwcore.match_districts`: from a column of names or codes to a table of districts."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from gwcore.messages import InputError
from gwcore.places import gazetteer, small_places
from gwcore.places.arguments import as_columns, cell_text, index_of
from gwcore.places.district_matching import MOST_GUESSED_NAMES, DistrictMatch, match_province, resolve
from gwcore.places.levels import column_level, names_a_district
from gwcore.places.spelling import SUBDISTRICT_WORD, says_kind

__all__ = ["match_districts", "match_province"]

_SMALLER_KIND_WORD = f"{SUBDISTRICT_WORD}|desa|kelurahan|puskesmas"


class _ResultRow(NamedTuple):
    status: str
    bps_code: str | None = None
    name: str | None = None
    province: str | None = None
    lon: float = np.nan
    lat: float = np.nan
    reason: str = ""
    suggestions: tuple[str, ...] = ()


_COLUMNS = ["bps_code", "name", "province", "lon", "lat", "status", "reason", "suggestions"]


def match_districts(
    names: Iterable[Any] | None,
    codes: Iterable[Any] | None = None,
    provinces: Iterable[Any] | str | None = None,
    *,
    system: str | None = None,
    level: str | None = None,
) -> pd.DataFrame:
    """Match names or codes to districts, and return a row for each.

    An ambiguous or unknown place gets no code, only `suggestions`. `system` is "bps" or "kemendagri";
    left as None, it is worked out from the names and codes. A column of kecamatan or villages gets no
    codes, unless `level` is "districts".
    """
    if system not in (None, *gazetteer.CODE_SYSTEMS):
        raise InputError("read.bad_option", option="system", value=str(system))
    columns = as_columns(names=names, codes=codes, provinces=provinces)
    if level not in (None, "districts"):
        raise InputError("read.bad_option", option="level", value=str(level))

    # A panel repeats its places, so each distinct name, code and province is matched once.
    rows = [tuple(map(cell_text, row)) for row in zip(*columns.values(), strict=True)]
    matches = {row: DistrictMatch.from_cells(*row) for row in dict.fromkeys(rows)}
    level = level or column_level(match.text for match in matches.values())
    _refuse_smaller_places(matches.values(), level)
    system = resolve([match for match in matches.values() if match.is_open], system)

    suggest = len(matches) <= MOST_GUESSED_NAMES
    results = {row: _result_row(match, suggest) for row, match in matches.items()}
    table = pd.DataFrame([results[row] for row in rows], index_of(names, codes), _ResultRow._fields)
    table = table[_COLUMNS].astype({"lon": float, "lat": float})
    table.attrs["system"] = system
    return table


def _refuse_smaller_places(matches: Collection[DistrictMatch], level: str) -> None:
    """Keep kecamatan and villages from being matched to districts of the same name."""
    for match in matches:
        says_smaller = says_kind(match.text, _SMALLER_KIND_WORD)
        if says_smaller or (level != "districts" and not _is_above_level(match.text, level)):
            match.status = "unknown"
            match.reason = "below_district"


def _is_above_level(text: str, level: str) -> bool:
    """In a column of smaller places, whether this is a total, a district or a province."""
    if gazetteer.is_total(text):
        return True
    says_larger = names_a_district(text) or gazetteer.parse_name(text).kind == gazetteer.PROVINCE
    # "Medan Kota" sounds like the city, but is a kecamatan.
    return says_larger and not small_places.register(level).bearers(text)


def _result_row(match: DistrictMatch, suggest: bool) -> _ResultRow:
    if match.place:
        district = gazetteer.facts()[match.place]
        return _ResultRow(
            match.status,
            bps_code=match.place,
            name=district["name"],
            province=district["province"],
            lon=district["lon"],
            lat=district["lat"],
            reason=match.reason,
        )
    if match.status == "aggregate":
        return _ResultRow(match.status, name=match.named_province, province=match.named_province)

    options = match.options
    if suggest and not options and match.name.key and match.reason != "below_district":
        options = _similar_districts(match.name.key)
    return _ResultRow(match.status, reason=match.reason, suggestions=tuple(dict.fromkeys(options)))


def _similar_districts(key: str) -> list[str]:
    """The districts with the few most similar names, for the user to choose from."""
    index = gazetteer.current_names()
    similar = process.extract(key, list(index), scorer=fuzz.ratio, limit=4, score_cutoff=55)
    return [code for similar_key, _, _ in similar for code in index[similar_key]]

"""Leaving to the user the districts that were matched far from the rest of their column."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd
from rapidfuzz import fuzz, process

from gwcore.dataset.links import Links, as_text
from gwcore.files.roles import Roles
from gwcore.places import gazetteer, strays
from gwcore.places.district_matching import DistrictMatch

_MOST_OFFERED = 3
# How alike a nearby district's name must be, from 0 to 100, to be offered.
_LEAST_LIKENESS = 60


def with_strays_waiting(links: Links, frame: pd.DataFrame, roles: Roles) -> Links:
    """The links, without those to a stray district that neither a code nor a province confirms."""
    if links.level != "districts":
        return links
    rows = links.rows
    places = gazetteer.districts().loc[rows["id"].dropna().unique()]
    far_districts = strays.find_strays(places, strays.DISTRICTS)
    far_rows = rows.index[rows["id"].isin(far_districts)]
    is_waiting = rows.index.isin(_unconfirmed(frame.loc[far_rows], roles))
    if not is_waiting.any():
        return links

    nearby = gazetteer.provinces_around(list(places.index.difference(list(far_districts))))
    offers = {code: (*_similar_districts(code, nearby), code) for code in far_districts}
    rows = rows.assign(
        id=rows["id"].mask(is_waiting),
        status=rows["status"].mask(is_waiting, "ambiguous"),
        reason=rows["reason"].mask(is_waiting, strays.FAR),
        suggestions=rows["suggestions"].mask(is_waiting, rows["id"].map(offers)),
    )
    return replace(links, rows=rows)


def _unconfirmed(frame: pd.DataFrame, roles: Roles) -> list[int]:
    """The rows that give nothing but a name."""
    blank = pd.Series("", frame.index)
    columns = [as_text(frame[name]) if name else blank for name in (roles.place, roles.code, roles.province)]
    unconfirmed = []
    for row, *cells in zip(frame.index, *columns, strict=True):
        match = DistrictMatch.from_cells(*cells)
        if not (match.code or match.stated_province):
            unconfirmed.append(row)
    return unconfirmed


def _similar_districts(stray: str, nearby: pd.Index) -> list[str]:
    """The nearby districts whose names are most like the stray's."""
    keys = {code: gazetteer.parse_name(gazetteer.facts()[code]["name"]).key for code in (stray, *nearby)}
    stray_key = keys.pop(stray)
    similar = process.extract(
        stray_key, keys, scorer=fuzz.ratio, limit=_MOST_OFFERED, score_cutoff=_LEAST_LIKENESS
    )
    return [str(code) for _, _, code in similar]

"""The places in which nobody on a list lives. Where the list covers their area, their count is 0."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from gwcore.dataset.links import Links
from gwcore.places import gazetteer, small_places
from gwcore.places.small_places import DISTRICT_PREFIX, SUBDISTRICT_PREFIX


def empty_places(all_links: Sequence[Links], present: Collection[str], only_covered: bool) -> list[str]:
    """The places with nobody that lie in the same district or province as a place with somebody.

    With `only_covered`, in the areas of which the list has most places. A patient from elsewhere then does
    not make her whole district free of cases. A place that an unmatched name may mean is never among them.
    """
    links = all_links[0]
    if links.level == "villages":
        places = _villages_around(present, only_covered)
    else:
        places = _in_areas_of(present, _areas(links), only_covered)

    suggested: set[str] = set()
    for rows in (each.rows for each in all_links):
        for unmatched in rows[rows["id"].isna()].itertuples():
            suggested.update(unmatched.suggestions[:1])
    return places.difference([*present, *suggested]).tolist()


def _areas(links: Links) -> pd.Series:
    """For every place of this level, the larger area that it lies in."""
    if links.level == "districts":
        return gazetteer.districts()["province"]
    if links.level == "subdistricts":
        return small_places.subdistricts().table["district"]
    return pd.Series("", list(links.names))


def _in_areas_of(present: Collection[str], areas: pd.Series, only_covered: bool) -> pd.Index:
    share_present = areas.index.to_series().isin(present).groupby(areas).transform("mean")
    least_share = 0.5 if only_covered else 0
    return areas.index[share_present > least_share]


def _villages_around(present: Collection[str], only_covered: bool) -> pd.Index:
    """A list may be of a whole district, which its kecamatan show better than its villages; or of less."""
    codes = small_places.villages().table.index
    codes = codes[codes.str[:DISTRICT_PREFIX].isin({code[:DISTRICT_PREFIX] for code in present})]
    subdistricts = pd.Series(codes.str[:SUBDISTRICT_PREFIX], codes)
    present_subdistricts = {code[:SUBDISTRICT_PREFIX] for code in present}
    districts = small_places.subdistricts().table["district"]
    covered_subdistricts = _in_areas_of(present_subdistricts, districts, only_covered=True)
    in_covered_districts = codes[subdistricts.isin(covered_subdistricts)]
    return in_covered_districts.union(_in_areas_of(present, subdistricts, only_covered))


def with_names(links: Links, places: Collection[str]) -> Links:
    """The links with a name for each of these places, which may lie far from any that the list names."""
    if all(place in links.names for place in places):
        return links
    table = small_places.register(links.level).table
    names = small_places.distinct_names(table[table.index.isin([*links.names, *places])])
    return replace(links, names=names.to_dict())

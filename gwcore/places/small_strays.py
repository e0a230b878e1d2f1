"""Leaving to the user the kecamatan and villages that were matched far from the rest of their column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from gwcore.places import small_places, strays
from gwcore.places.matches import Match
from gwcore.places.small_places import Register


def far_places(matches: Sequence[Match], register: Register) -> set[str]:
    """The codes of the matched places that are strays."""
    places = {match.place for match in matches if match.place}
    district_counts = Counter(register.district[place] for place in places)
    # A name that several places bear shows where the table is about too, if one of them has company.
    for match in matches:
        if match.place or match.reason == strays.FAR or match.status == "unknown" or not match.options:
            continue
        likeliest = max(match.options, key=lambda code: district_counts[register.district[code]])
        if register.district[likeliest] in district_counts:
            places.add(likeliest)
    rule = strays.SUBDISTRICTS if register is small_places.subdistricts() else strays.VILLAGES
    return strays.find_strays(register.table.loc[sorted(places)], rule)

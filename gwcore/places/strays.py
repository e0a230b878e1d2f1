"""Finding the strays of a column: names whose only bearer lies far from all the column's other places.

Such a name is more often a slip for a nearby place, or a place that our lists lack, than the far one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.places.small_places import PROVINCE_PREFIX

# The reason of a match that waits because it is a stray.
FAR = "far"
# Distances are taken on a plane, which is close enough so near the equator.
_KILOMETRES_PER_DEGREE = 111
# If more of the places are alone in their parent, the table is a scattered sample.
_LARGEST_SHARE_ALONE = 0.25
# Among so many names, two slips may land in one parent by chance.
_MANY_PLACES = 100


class StrayRule(NamedTuple):
    """When a place of one level is far from the others."""

    # The column that holds the larger place that each lies in.
    parent: str
    # Fewer places than this do not show where a table is about.
    fewest_others: int
    # A nearer place may be a neighbour across the border.
    least_kilometres: float
    # A table that covers more parents than this is national, and nothing is far from it.
    most_parents: int


DISTRICTS = StrayRule("province", fewest_others=5, least_kilometres=100, most_parents=10)
SUBDISTRICTS = StrayRule("district", fewest_others=3, least_kilometres=40, most_parents=160)
VILLAGES = StrayRule("district", fewest_others=3, least_kilometres=25, most_parents=160)


def find_strays(places: pd.DataFrame, rule: StrayRule) -> set[str]:
    """The codes of the strays among distinct places, given with `lon`, `lat` and their parent.

    A stray is alone in its parent, and further from the nearest of the others than most of those are
    from their middle.
    """
    parents = places[rule.parent]
    most_alone = 2 if len(places) >= _MANY_PLACES else 1
    is_alone = parents.map(parents.value_counts()) <= most_alone
    others = places[~is_alone]
    if len(others) < rule.fewest_others or is_alone.mean() > _LARGEST_SHARE_ALONE:
        return set()
    if others[rule.parent].nunique() > rule.most_parents:
        return set()

    other_points = _in_kilometres(others)
    radius = np.median(_distances(other_points, np.median(other_points, axis=0)))
    reach = max(rule.least_kilometres, radius)
    alone = places[is_alone]
    if others[rule.parent].nunique() > 1:
        # A table of several districts may well have one place from another district of their province.
        provinces = others.index.str[:PROVINCE_PREFIX]
        alone = alone[~alone.index.str[:PROVINCE_PREFIX].isin(provinces)]
    points = zip(alone.index, _in_kilometres(alone), strict=True)
    return {code for code, point in points if _distances(other_points, point).min() > reach}


def _in_kilometres(places: pd.DataFrame) -> Array:
    return places[["lon", "lat"]].to_numpy(float) * _KILOMETRES_PER_DEGREE


def _distances(points: Array, point: Array) -> Array:
    return np.linalg.norm(points - point, axis=1)

"""Checking that coordinates lie in their places, and finding the mistake when they do not.

Every array of points here is (n, 2), with x or longitude first.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gwcore.arrays import Array
from gwcore.messages import Message
from gwcore.places.coordinates import UTM_ZONES, to_degrees

# In degrees, about 11 km: a district's office may stand in the city next door, and outlines are simplified.
_TOLERANCE = 0.1
# Stands in for a missing coordinate, and lies in no place.
_OFF_THE_GLOBE = 999
# No UTM coordinate in kilometres is this large, and hardly any in metres is this small.
_LARGEST_KILOMETRES = 20_000
_UTM_ZONE_WIDTH = 6


@dataclass(frozen=True, eq=False)
class Check:
    """Which points lie outside their places; and the likely mistake, with the points once it is undone."""

    outside: Array
    cause: Message | None = None
    repaired: Array | None = None


class _Repair(NamedTuple):
    """A mistake that people make, and the points in degrees if that was the mistake."""

    cause: Message
    points: Array


def check_coordinates(typed: Array, degrees: Array, outlines: Array, centres: Array) -> Check:
    """Check each point against the outline of its place.

    `typed` holds the points as the file has them, and `degrees` the same under the chosen coordinate
    system. `outlines` and `centres` are those of each point's place.
    """
    outside = _lie_outside(degrees, outlines)
    best = Check(outside)
    if not outside.any():
        return best

    # If most points are wrong, the whole column has the mistake, and the rest are inside by luck.
    to_repair = outside | (outside.mean() > 0.5)
    # A repair must explain over half of the strays. Of two that do equally well, the simpler comes first.
    fewest_strays = outside.sum() / 2
    for repair in _possible_repairs(typed, centres):
        repaired = np.where(to_repair[:, None], repair.points, degrees)
        strays = _lie_outside(repaired, outlines).sum()
        if strays < fewest_strays:
            best = Check(outside, repair.cause, repaired)
            fewest_strays = strays
    return best


def _lie_outside(degrees: Array, outlines: Array) -> Array:
    points = shapely.points(np.nan_to_num(degrees, nan=_OFF_THE_GLOBE))
    return ~shapely.dwithin(outlines, points, _TOLERANCE)


def _possible_repairs(typed: Array, centres: Array) -> Iterator[_Repair]:
    """Every mistake that is tried, the simplest first."""
    swapped = typed[:, ::-1]
    yield _Repair(Message("place.slip_swapped"), swapped)
    yield _Repair(Message("place.slip_sign"), np.copysign(typed, centres))
    yield _Repair(Message("place.slip_swapped_sign"), np.copysign(swapped, centres))
    yield _Repair(Message("place.slip_decimal"), _with_decimal_mark_moved(typed, centres))
    yield _Repair(Message("place.slip_swapped_decimal"), _with_decimal_mark_moved(swapped, centres))

    # 7°15' typed as 7.15: no fraction then reaches 0.60.
    fraction, whole_degrees = np.modf(np.abs(typed))
    if (np.nan_to_num(fraction) < 0.6).all():
        yield _Repair(Message("place.slip_minutes"), np.copysign(whole_degrees + fraction / 0.6, centres))

    yield from _utm_repairs(typed, centres)


def _with_decimal_mark_moved(points: Array, centres: Array) -> Array:
    """Give each coordinate the sign and the order of magnitude of its place's centre."""
    with np.errstate(all="ignore"):
        digits_too_many = np.round(np.log10(np.abs(points / centres)))
        digits_too_many = np.nan_to_num(digits_too_many, posinf=0, neginf=0)
        return np.copysign(points / 10**digits_too_many, centres)


def _utm_repairs(typed: Array, centres: Array) -> Iterator[_Repair]:
    """The points read as UTM, in the zones of their places and in the zones next to those."""
    kilometres = bool(np.nanmax(np.abs(typed), initial=0) < _LARGEST_KILOMETRES)
    unit = Message("place.kilometres" if kilometres else "place.metres")
    zones_of_places = np.unique((centres[:, 0] + 180) // _UTM_ZONE_WIDTH + 1)
    for crs, zone_name in UTM_ZONES.items():
        zone = int(crs[-2:])
        if np.abs(zones_of_places - zone).min() > 1:
            continue
        cause = Message("place.slip_utm", zone=zone_name, unit=unit)
        yield _Repair(cause, to_degrees(typed, crs, kilometres))
        cause = Message("place.slip_utm_swapped", zone=zone_name, unit=unit)
        yield _Repair(cause, to_degrees(typed[:, ::-1], crs, kilometres))

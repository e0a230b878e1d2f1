"""Coordinates as typed: reading them, checking them against their districts, and finding the slip."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.messages import InputError, Message

if TYPE_CHECKING:
    from pyproj import CRS

# About 11 km: a district's office may stand in the city next door, and outlines are simplified.
_TOLERANCE = 0.1
UTM_ZONES = {
    f"EPSG:{base + zone}": f"UTM {zone}{side}"
    for zone in range(46, 55)
    for base, side in ((32600, "N"), (32700, "S"))
}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"(?i)([-−nsew]?)\s*{_NUMBER}\s*(?:[°º˚od: ]\s*"
    rf"(?:{_NUMBER}\s*(?:['’′m: ]\s*(?:{_NUMBER}\s*(?:[\"”″]|'')?)?)?)?)?"
    r"\s*(ls|lu|bt|bb|[nsewu])?"
)


@dataclass(frozen=True, eq=False)
class Check:
    """Coordinates that lie outside their places, and the repair that brings most of them home."""

    outside: Array
    cause: Message | None = None
    repaired: Array | None = None


def as_numbers(values: pd.Series) -> Array:
    """Numbers as they are; text such as 7°15'30" LS as degrees."""
    if is_numeric_dtype(values):
        return values.to_numpy(float)
    return values.map(_angle, na_action="ignore").to_numpy(float, na_value=np.nan)


def _angle(text: Any) -> float:
    found = _ANGLE.fullmatch(str(text).strip())
    if not found:
        # Excel turns a long decimal into "1.126.304.123"; its digits are still there to repair.
        return float(str(text).replace(".", "")) if re.fullmatch(r"-?[\d.]+\d", str(text)) else np.nan
    size = sum(float(part.replace(",", ".")) / 60**i for i, part in enumerate(found.group(2, 3, 4)) if part)
    return -size if {found[1].lower(), (found[5] or "").lower()} & {"-", "−", "s", "w", "ls", "bb"} else size


def parse_crs(text: str) -> CRS:
    """Only EPSG codes and UTM zones, since a PROJ string can name files to open."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if zone := re.fullmatch(r"(?i)\s*(?:utm)?\s*(?:zon[ae])?\s*([1-5]?\d|60)\s*([ns])\s*", text):
        text = str((32600 if zone[2].lower() == "n" else 32700) + int(zone[1]))
    found = re.fullmatch(r"(?i)\s*(?:epsg:+)?\s*(\d{4,6})\s*", text)
    try:
        return CRS.from_epsg(int(found[1]) if found else 0)
    except CRSError as error:
        raise InputError("place.bad_crs", value=text) from error


def to_degrees(points: Array, crs: str, kilometres: bool) -> Array:
    from pyproj import Transformer

    if not crs:
        return points
    scaled = points * (1000 if kilometres else 1)
    degrees = np.column_stack(Transformer.from_crs(parse_crs(crs), 4326, always_xy=True).transform(*scaled.T))
    return np.where(np.isfinite(degrees), degrees, np.nan)


def are_degrees(points: Array) -> Array:
    return (np.abs(points[:, 0]) <= 180) & (np.abs(points[:, 1]) <= 90)


def check_coordinates(typed: Array, degrees: Array, homes: Array, centres: Array) -> Check:
    """`homes` holds each row's district outline, and `degrees` is `typed` under the chosen system."""

    import shapely

    def inside(points: Array) -> Array:

        return shapely.dwithin(homes, shapely.points(np.nan_to_num(points, nan=999)), _TOLERANCE)

    outside = ~inside(degrees)
    best, left = Check(outside), outside.sum() / 2
    for cause, repaired in _repairs(typed, centres) if outside.any() else ():
        repaired = np.where((outside | (outside.mean() > 0.5))[:, None], repaired, degrees)
        # A repair counts only if it explains most of the strays; of equals, the simplest comes first.
        if (still := (~inside(repaired)).sum()) < left:
            best, left = Check(outside, cause, repaired), still
    return best


def _repairs(typed: Array, centres: Array) -> Iterator[tuple[Message, Array]]:
    swapped = typed[:, ::-1]
    yield Message("place.slip_swapped"), swapped
    yield Message("place.slip_sign"), np.copysign(typed, centres)
    yield Message("place.slip_swapped_sign"), np.copysign(swapped, centres)
    with np.errstate(all="ignore"):
        for key, points in (("place.slip_decimal", typed), ("place.slip_swapped_decimal", swapped)):
            shift = np.nan_to_num(np.round(np.log10(np.abs(points / centres))), posinf=0, neginf=0)
            yield Message(key), np.copysign(points / 10**shift, centres)
    fraction, whole = np.modf(np.abs(typed))
    if (np.nan_to_num(fraction) < 0.6).all():
        yield Message("place.slip_minutes"), np.copysign(whole + fraction / 0.6, centres)
    kilometres = bool(np.nanmax(np.abs(typed), initial=0) < 20_000)
    unit = Message("place.kilometres" if kilometres else "place.metres")
    zones = np.unique((centres[:, 0] + 180) // 6 + 1)
    for crs, zone in UTM_ZONES.items():
        if np.abs(zones - int(crs[-2:])).min() <= 1:
            yield Message("place.slip_utm", zone=zone, unit=unit), to_degrees(typed, crs, kilometres)
            yield (
                Message("place.slip_utm_swapped", zone=zone, unit=unit),
                to_degrees(swapped, crs, kilometres),
            )

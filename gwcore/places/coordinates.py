"""Reading coordinates as people type them, and converting them to longitude and latitude."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.messages import InputError

if TYPE_CHECKING:
    from pyproj import CRS

# The EPSG code of longitude and latitude.
WGS84 = 4326
# The EPSG code of a UTM zone is its number added to that of its hemisphere.
_UTM_HEMISPHERES = {"N": 32600, "S": 32700}
# The zones that cover Indonesia, from EPSG code to name.
UTM_ZONES = {
    f"EPSG:{first_code + zone}": f"UTM {zone}{hemisphere}"
    for zone in range(46, 55)
    for hemisphere, first_code in _UTM_HEMISPHERES.items()
}

_NUMBER = r"\d+(?:[.,]\d+)?"
# An angle such as -7.25, S 7 15 30 or 7°15'30" LS.
_ANGLE = re.compile(
    rf"""
    (?P<before>[-−nsew]?) \s*
    (?P<degrees>{_NUMBER}) \s*
    (?: [°º˚od: ] \s*
        (?: (?P<minutes>{_NUMBER}) \s*
            (?: ['’′m: ] \s*
                (?: (?P<seconds>{_NUMBER}) \s* (?:["”″]|'')? )?
            )?
        )?
    )?
    \s* (?P<after>ls|lu|bt|bb|[nsewu])?
    """,
    re.IGNORECASE | re.VERBOSE,
)
# South and west. LS is lintang selatan, and BB is bujur barat.
_NEGATIVE_SIGNS = {"-", "−", "s", "w", "ls", "bb"}
# Digits with dots among them. Excel turns a long decimal into "1.126.304.123".
_DOTTED_DIGITS = re.compile(r"-?[\d.]+\d")
# "UTM zone 49S", "zona 49 s" or "49S".
_UTM_NAME = re.compile(r"(?i)\s*(?:utm)?\s*(?:zon[ae])?\s*(?P<zone>[1-5]?\d|60)\s*(?P<hemisphere>[ns])\s*")
# "EPSG:32749" or "32749".
_EPSG_CODE = re.compile(r"(?i)\s*(?:epsg:+)?\s*(?P<code>\d{4,6})\s*")


def as_numbers(values: pd.Series) -> Array:
    """A column of coordinates as floats. Text such as 7°15'30" LS becomes degrees, and other text NaN."""
    if is_numeric_dtype(values):
        return values.to_numpy(float)
    return values.map(_parse_angle, na_action="ignore").to_numpy(float, na_value=np.nan)


def _parse_angle(value: Any) -> float:
    text = str(value)
    angle = _ANGLE.fullmatch(text.strip())
    if angle is None:
        # The decimal mark is lost, but a later check can put it back if the digits are kept.
        if _DOTTED_DIGITS.fullmatch(text):
            return float(text.replace(".", ""))
        return np.nan

    degrees = 0.0
    for part, per_degree in (("degrees", 1), ("minutes", 60), ("seconds", 3600)):
        if angle[part]:
            degrees += float(angle[part].replace(",", ".")) / per_degree
    signs = {angle["before"].lower(), (angle["after"] or "").lower()}
    if signs & _NEGATIVE_SIGNS:
        return -degrees
    return degrees


def parse_crs(text: str) -> CRS:
    """The coordinate system of an EPSG code or a UTM zone.

    Nothing else is accepted, because a PROJ string can name files to open.
    """
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    utm = _UTM_NAME.fullmatch(text)
    if utm:
        text = str(_UTM_HEMISPHERES[utm["hemisphere"].upper()] + int(utm["zone"]))
    epsg = _EPSG_CODE.fullmatch(text)
    if epsg is None:
        raise InputError("place.bad_crs", value=text)
    try:
        return CRS.from_epsg(int(epsg["code"]))
    except CRSError as error:
        raise InputError("place.bad_crs", value=text) from error


def to_degrees(points: Array, crs: str, kilometres: bool) -> Array:
    """Convert (n, 2) points from `crs` to longitude and latitude. With no `crs` they are degrees already."""
    from pyproj import Transformer

    if not crs:
        return points
    if kilometres:
        points = points * 1000
    transformer = Transformer.from_crs(parse_crs(crs), WGS84, always_xy=True)
    degrees = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
    return np.where(np.isfinite(degrees), degrees, np.nan)


def are_degrees(points: Array) -> Array:
    """For each of (n, 2) points, whether it can be a longitude and a latitude."""
    return (np.abs(points[:, 0]) <= 180) & (np.abs(points[:, 1]) <= 90)

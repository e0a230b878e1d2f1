"""GeoJSON. It is parsed here and not by GDAL, which would follow a link in the file's `crs`."""

from __future__ import annotations

import json
import re
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS

from gwcore.files.formats.encodings import decode
from gwcore.files.formats.layer import Layer
from gwcore.places.coordinates import WGS84, are_degrees, parse_crs

# The end of "EPSG:32749" or of "urn:ogc:def:crs:EPSG:6.6:32749".
_EPSG_NAME = re.compile(r"(?i)EPSG:[\d.]*:?\d{4,6}$")


def read(name: str, content: bytes, layer: str | None) -> Layer:
    """Read a collection of features, or a single one. The format has no layers."""
    document = json.loads(decode(name, content).text)
    features = [document] if document["type"] == "Feature" else document["features"]
    attributes = pd.DataFrame([_attributes(feature) for feature in features])
    outlines = [_outline(feature) for feature in features]
    shapes = gpd.GeoDataFrame(attributes, geometry=outlines, crs=_stated_crs(document))

    # The standard says degrees, but some programs write metres without saying so.
    corners = shapes.total_bounds.reshape(2, 2)
    if shapes.crs is None and are_degrees(corners).all():
        shapes = shapes.set_crs(WGS84)
    return Layer(shapes)


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties") or {}
    return {key: value for key, value in properties.items() if key != "geometry"}


def _outline(feature: dict[str, Any]) -> shapely.Geometry | None:
    if not feature.get("geometry"):
        return None
    return shapely.geometry.shape(feature["geometry"])


def _stated_crs(document: dict[str, Any]) -> CRS | None:
    properties = (document.get("crs") or {}).get("properties") or {}
    crs_name = str(properties.get("name", ""))
    if not _EPSG_NAME.search(crs_name):
        return None
    return parse_crs(crs_name.split(":")[-1])

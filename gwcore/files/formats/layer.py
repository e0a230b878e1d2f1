"""What the reader of every boundary format returns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from gwcore.files import limits


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapes and their attributes as the file has them, in its own coordinate system if it names one."""

    shapes: gpd.GeoDataFrame
    # The names of all the file's layers, the default first; empty for a format without layers.
    names: tuple[str, ...] = ()


def read_with_gdal(path: Path, **options: Any) -> gpd.GeoDataFrame:
    """Read a file whose format the caller has checked."""
    # One shape more than the limit shows that there are too many, without reading them all.
    return pyogrio.read_dataframe(path, max_features=limits.SHAPES + 1, on_invalid="fix", **options)

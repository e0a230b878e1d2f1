"""What the reader of every boundary format returns."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from gwcore.files import limits
from gwcore.messages import Message

# How the definition of a coordinate system names a file of corrections, or of other definitions. Web
# Mercator's "+nadgrids=@null" names none.
_NAMED_FILE = re.compile(
    r"(?i)(?:grids?|init|file|model)\s*=(?!@null[\s\"])|PARAMETERFILE|GEOIDMODEL|PROJ4_GRIDS|PROJ-based|PROJ\s+\w+:"
)


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapes and their attributes as the file has them, in its own coordinate system if it names one."""

    shapes: gpd.GeoDataFrame
    # The names of all the file's layers, the default first; empty for a format without layers.
    names: tuple[str, ...] = ()
    notes: list[Message] = field(default_factory=list)


def names_a_file(definition: str) -> bool:
    """Whether using this definition of a coordinate system could open another file."""
    return bool(_NAMED_FILE.search(definition))


def read_with_gdal(path: Path, **options: Any) -> gpd.GeoDataFrame:
    """Read a file whose format the caller has checked."""
    # One shape more than the limit shows that there are too many, without reading them all.
    return pyogrio.read_dataframe(path, max_features=limits.SHAPES + 1, on_invalid="fix", **options)

"""Compare the built-in kecamatan with true outlines: `python -m tools.measure_outlines FILE COLUMN`.

FILE holds polygons, and COLUMN their Kemendagri codes.
"""

from __future__ import annotations

import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcore.arrays import Array
from gwcore.places import small_places


def neighbours(shapes: Array) -> set[tuple[int, int]]:
    # True outlines seldom share their edges exactly.
    pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=0.002)
    return {(a, b) for a, b in pairs.T.tolist() if a < b}


def main(file: str, column: str) -> None:
    truth = gpd.read_file(file).to_crs(4326).set_index(column).geometry.make_valid()
    ours = small_places.subdistrict_shapes().loc[truth.index]
    true, drawn = truth.to_numpy(), ours.geometry.to_numpy()
    shared = shapely.area(shapely.intersection(true, drawn))
    centres = shapely.points(ours[["lon", "lat"]].to_numpy())
    table = pd.DataFrame(
        {
            "overlap": shared / shapely.area(shapely.union(true, drawn)),
            "centre_km": 111 * shapely.distance(centres, shapely.centroid(true)),
        }
    )
    print(table.describe(percentiles=[0.1, 0.5, 0.9]).round(2))
    print(table.groupby(ours["province"].to_numpy()).median().round(2))
    real, found = neighbours(true), neighbours(drawn)
    print(f"Land drawn in the right kecamatan: {shared.sum() / np.sum(shapely.area(true)):.1%}")
    print(f"True neighbours found: {len(real & found) / len(real):.1%}")
    print(f"Neighbours found that are true: {len(real & found) / len(found):.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Compare the built-in kecamatan with true outlines: `python -m tools.measure_outlines FILE COLUMN`.

FILE holds polygons, and COLUMN their Kemendagri codes.
"""

from __future__ import annotations

import sys

import geopandas as gpd
import pandas as pd
import shapely

from gwcore.arrays import Array
from gwcore.places import small_places
from gwcore.places.coordinates import WGS84

KM_PER_DEGREE = 111
# In degrees, about 200 m. True outlines seldom share their edges exactly.
NEIGHBOUR_GAP = 0.002


def neighbours(outlines: Array) -> set[tuple[int, int]]:
    """The positions of each pair of outlines that touch."""
    pairs = shapely.STRtree(outlines).query(outlines, predicate="dwithin", distance=NEIGHBOUR_GAP)
    return {(first, second) for first, second in pairs.T.tolist() if first < second}


def main(file: str, column: str) -> None:
    """Print how well the areas, the centres and the neighbours agree."""
    truth = gpd.read_file(file).to_crs(WGS84).set_index(column).geometry.make_valid()
    built_in = small_places.subdistrict_shapes().loc[truth.index]
    true_outlines = truth.to_numpy()
    drawn_outlines = built_in.geometry.to_numpy()

    shared_areas = shapely.area(shapely.intersection(true_outlines, drawn_outlines))
    centres = shapely.points(built_in[["lon", "lat"]].to_numpy())
    table = pd.DataFrame(
        {
            "overlap": shared_areas / shapely.area(shapely.union(true_outlines, drawn_outlines)),
            "centre_km": KM_PER_DEGREE * shapely.distance(centres, shapely.centroid(true_outlines)),
        }
    )
    print(table.describe(percentiles=[0.1, 0.5, 0.9]).round(2))
    print(table.groupby(built_in["province"].to_numpy()).median().round(2))
    print(f"Land drawn in the right kecamatan: {shared_areas.sum() / shapely.area(true_outlines).sum():.1%}")

    true_pairs = neighbours(true_outlines)
    drawn_pairs = neighbours(drawn_outlines)
    right_pairs = true_pairs & drawn_pairs
    print(f"True neighbours found: {len(right_pairs) / len(true_pairs):.1%}")
    print(f"Neighbours found that are true: {len(right_pairs) / len(drawn_pairs):.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Approximate outlines: the land of a district, shared out to whichever village centre is nearest."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array

# In degrees: about a kilometre.
_ISLET = 0.01


def district_cells(spots: Array, land: object) -> Array:
    """A cell for each of the distinct `spots`. One whose island the outline lacks gets a small disc."""
    import shapely

    points = shapely.points(spots)
    frame = shapely.buffer(shapely.envelope(shapely.geometrycollections([land, *points])), 0.1)
    whole = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
    cells = shapely.make_valid(shapely.get_parts(whole)) if len(spots) > 1 else np.array([frame])
    cut = shapely.intersection(cells, land)
    lost = shapely.area(cut) == 0
    cut[lost] = shapely.intersection(cells[lost], shapely.buffer(points[lost], _ISLET, quad_segs=2))
    return shapely.make_valid(cut, method="structure", keep_collapsed=False)

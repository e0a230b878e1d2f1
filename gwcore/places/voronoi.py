"""Approximate outlines of villages: each gets the land of its district that is nearest to its centre."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array

# Both in degrees, of which one is about 111 km.
_ISLET_RADIUS = 0.01
_MARGIN = 0.1


def district_cells(centres: Array, land: object) -> Array:
    """The Voronoi cell of each centre, cut to the outline `land`.

    `centres` is (n, 2), longitude and latitude, with no two alike. A centre on an island that the
    outline lacks gets a small disc.
    """
    import shapely

    points = shapely.points(centres)
    extent = shapely.envelope(shapely.geometrycollections([land, *points]))
    extent = shapely.buffer(extent, _MARGIN)
    if len(centres) > 1:
        diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=extent, ordered=True)
        cells = shapely.make_valid(shapely.get_parts(diagram))
    else:
        cells = np.array([extent])

    outlines = shapely.intersection(cells, land)
    at_sea = shapely.area(outlines) == 0
    discs = shapely.buffer(points[at_sea], _ISLET_RADIUS, quad_segs=2)
    outlines[at_sea] = shapely.intersection(cells[at_sea], discs)
    return shapely.make_valid(outlines, method="structure", keep_collapsed=False)

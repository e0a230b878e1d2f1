"""The places of one panel of a printed map. Lengths are in points, unless they are said to be degrees."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from gwcore.arrays import Array
from gwcore.colours import INK
from gwcore.dataset.dataset import Dataset
from gwcore.maps import extent, marks
from gwcore.maps.borders import parent_areas
from gwcore.maps.picture import Picture
from gwcore.maps.printing.canvas import Hatch, Page, Shape
from gwcore.memory import remembered, remembered_property

# Finer detail than this cannot be seen in print.
_DETAIL = 0.08
_FOCUS_COLOUR = "#D55E00"
# For each mark, matplotlib's pattern and the width of its lines.
_HATCHES = {marks.LEAD: ("////", 0.55), marks.UNCLEAR: ("...", 0.1), marks.PREDICTED: ("++++", 0.4)}
_FINE_HATCHES = {
    marks.LEAD: ("//////", 0.4),
    marks.UNCLEAR: (".....", 0.01),
    marks.PREDICTED: ("++++++", 0.3),
}
# Where the usual place is narrower than this, the usual pattern might miss it.
_SMALL_PLACE = 14
# Where a box covers no place.
SEA = -1


def aspect(picture: Picture) -> float:
    """The region's width over its height."""
    return extent.aspect(picture.dataset)


def painted(path: Path, colour: str, mark: str, fine: bool = False) -> Shape:
    """A shape in a colour, under a mark."""
    if mark == marks.PLAIN:
        return Shape(path, colour)
    pattern, line = (_FINE_HATCHES if fine else _HATCHES)[mark]
    return Shape(path, colour, hatch=Hatch(pattern, marks.ink(colour), line))


class Outlines(NamedTuple):
    """All places' outlines as one path. Each array has a line for each point."""

    points: Array
    codes: Array
    # The position of the point's place.
    places: Array


def _path_codes(owners: Array, closed: bool) -> Array:
    """matplotlib's codes for points that belong to numbered rings or lines."""
    starts_anew = np.diff(owners, prepend=-1) != 0
    codes = np.where(starts_anew, Path.MOVETO, Path.LINETO).astype(Path.code_type)
    if closed:
        codes[np.diff(owners, append=-1) != 0] = Path.CLOSEPOLY
    return codes


@remembered
def _simplified_outlines(dataset: Dataset, detail: float) -> Outlines:
    """In degrees, as `detail` is."""
    shapes = dataset.places.geometry.to_numpy()
    simplified = shapely.simplify(shapes, detail, preserve_topology=False)
    simplified = shapely.orient_polygons(np.where(shapely.is_empty(simplified), shapes, simplified))
    parts, place_of_part = shapely.get_parts(simplified, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    places = place_of_part[part_of_ring[ring_of_point]]
    return Outlines(points, _path_codes(ring_of_point, closed=True), places)


class Panel:
    """A frame on a page. Its `corner`, the lower left, can be moved to draw the same places again."""

    def __init__(
        self, page: Page, picture: Picture, width: float, height: float, bounds: Array | None = None
    ) -> None:
        """`bounds` are west, south, east and north; by default those of the places' main parts."""
        self.page = page
        self.picture = picture
        self.places = picture.dataset.places
        self.framing = extent.framing(picture.dataset)
        self.crowded = extent.is_crowded(picture.dataset)
        self.corner = np.zeros(2)
        self.size = np.array([width, height])
        if bounds is None:
            bounds = self.framing.bounds
        self.centre = (bounds[:2] + bounds[2:]) / 2
        # A degree of longitude shrinks away from the equator.
        stretch = np.array([math.cos(math.radians(self.centre[1])), 1])
        self.per_degree = float((self.size / ((bounds[2:] - bounds[:2]) * stretch)).min())
        self.scale = stretch * self.per_degree
        # For each place: where its label belongs, and about how wide it is.
        self.anchors = self.to_points(self.framing.anchors)
        self.rooms = self.framing.sizes * self.per_degree
        # The boxes that labels and furniture already fill, as left, bottom, right and top.
        self.taken: list[Array] = []

    def to_points(self, degrees: Array) -> Array:
        """Longitudes and latitudes as distances from the panel's corner."""
        return (degrees - self.centre) * self.scale + self.size / 2

    @remembered_property
    def outlines(self) -> Outlines:
        """With as much detail as this scale shows."""
        # Rounded down to a power of two, so that maps of about one scale share their outlines.
        detail = 2.0 ** math.floor(math.log2(_DETAIL / self.per_degree))
        outlines = _simplified_outlines(self.picture.dataset, detail)
        return outlines._replace(points=self.to_points(outlines.points))

    def add(self, shape: Shape) -> None:
        """Add a shape to the page, cut off at the panel's edge."""
        self.page.add(shape._replace(clip=np.r_[self.corner, self.corner + self.size]))

    def add_line(self, path: Path, colour: str, weight: float) -> None:
        """Add a line with a white edge, which shows on the darkest colours too."""
        self.add(Shape(path, edge="#FFFFFF", line=weight + 1))
        self.add(Shape(path, edge=colour, line=weight))

    def places_under(self, boxes: Array, across: int, up: int) -> Array:
        """(box, point): the position of the place at each point of a grid in each box, or `SEA`."""
        grid = np.meshgrid((np.arange(across) + 0.5) / across, (np.arange(up) + 0.5) / up)
        shares = np.stack(grid, axis=-1).reshape(-1, 2)
        lower_left = boxes[:, None, :2]
        points = (lower_left + shares * (boxes[:, None, 2:] - lower_left)).reshape(-1, 2)
        degrees = (points - self.size / 2) / self.scale + self.centre
        probes = shapely.STRtree(shapely.points(degrees))
        places, hits = probes.query(self.places.geometry.to_numpy(), predicate="contains")
        under = np.full(len(points), SEA)
        under[hits] = places
        return under.reshape(len(boxes), -1)

    def fill(self, looks: pd.DataFrame, dot: float = 6.5) -> None:
        """Draw the places. A small city gets a dot about `dot` wide too, so that its colour can be seen."""
        radii = self._dot_radii(dot)
        has_small_places = 0 < float(np.median(self.rooms)) < _SMALL_PLACE
        line = self._edge_weight()
        dots = []
        for (colour, mark), positions in looks.groupby(["colour", "mark"]).indices.items():
            is_alike = np.isin(np.arange(len(looks)), positions)
            areas = painted(self._areas(is_alike), colour, mark, has_small_places)
            circles = painted(self._circles(is_alike, radii), colour, mark, fine=True)
            self.add(areas._replace(edge=marks.outline(colour), line=line))
            dots.append(circles._replace(edge=marks.outline(colour), line=line))
        self._add_borders()
        for shape in dots:
            self.add(shape)
        if self.crowded and dot:
            self._outline(self.places.index.isin(self.picture.named), radii, INK, 0.9)
        self._outline(self.places.index == self.picture.focus, radii, _FOCUS_COLOUR, 1.8)

    def _edge_weight(self) -> float:
        if not self.crowded:
            weight = 0.45
        elif len(self.places) <= 2000:
            weight = 0.15
        else:
            weight = 0.05
        return weight * min(1, self.size[0] / 400)

    def _dot_radii(self, dot: float) -> Array:
        """0 for a place that needs no dot."""
        radii = np.full(len(self.rooms), dot * (0.3 if self.crowded else 0.5))
        if not self.rooms.any():
            # The places are points, with no outlines.
            return 1.7 * radii
        if self.crowded:
            # Never over a neighbour's middle, or Java would be all dots.
            radii = np.minimum(radii, 0.4 * self.framing.gaps * self.per_degree)
        return np.where((self.rooms < 1.6 * radii) & (radii > 0.9), radii, 0)

    def _areas(self, is_chosen: Array) -> Path:
        kept = is_chosen[self.outlines.places]
        return Path(self.outlines.points[kept] + self.corner, self.outlines.codes[kept])

    def _circles(self, is_chosen: Array, radii: Array) -> Path:
        has_dot = is_chosen & (radii > 0)
        unit = Path.unit_circle()
        centres = self.anchors[has_dot] + self.corner
        points = centres[:, None] + radii[has_dot, None, None] * unit.vertices
        return Path(points.reshape(-1, 2), np.tile(np.asarray(unit.codes), has_dot.sum()))

    def _outline(self, is_chosen: Array, radii: Array, colour: str, weight: float) -> None:
        self.add_line(self._areas(is_chosen & (radii == 0)), colour, weight)
        self.add_line(self._circles(is_chosen, radii), colour, weight)

    def _add_borders(self) -> None:
        parents = parent_areas(self.picture.dataset)
        if parents is None:
            return
        points, line_of_point = shapely.get_coordinates(parents.borders, return_index=True)
        borders = Path(self.to_points(points) + self.corner, _path_codes(line_of_point, closed=False))
        weight = float(np.clip(np.median(parents.sizes) * self.per_degree / 70, 0.3, 1.1))
        self.add(Shape(borders, edge=INK, line=weight))

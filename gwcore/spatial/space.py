"""Distances between rows, in space or in space and time.

A large table's distance matrix is never held whole. The rows are cut into groups that lie close together,
and each group gets a `Patch` of distances to the rows within its reach.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.spatial.kernels import EDGE
from gwcore.spatial.patch import Patch
from gwcore.spatial.space_time import Time
from gwcore.spatial.store import GroupStore

EARTH_RADIUS_KM = 6371.0
# Up to this many rows are one group.
_ONE_GROUP_ROWS = 256
# A larger table is cut into groups of at most this many.
_GROUP_ROWS = 132
# Up to this many rows, patches are always kept. Beyond, they are kept only during a search.
_ALWAYS_KEPT_ROWS = 1024
_MOST_KEPT_DISTANCES = 16_000_000
# Up to this many rows, looking at them all is quicker than asking the tree for the near ones.
_LOOK_AT_ALL_ROWS = 12_000
# The span of the map is measured from this many rows, and from the outermost.
_SPAN_SAMPLE = 60


class Shortlist(NamedTuple):
    """Where a group's rows have some count of neighbours, as a search has already found out."""

    # The rows that are among those neighbours, and a few more.
    cols: Array
    # (row, an odd number): positions in `cols`. The one at the median distance is the last neighbour.
    around_last: Array


class Span(NamedTuple):
    """The scale of a map, in the units of a fixed bandwidth."""

    # A typical distance to the nearest other place.
    near: float
    # About the greatest distance.
    far: float


class Space:
    """Where the rows lie, and how far apart they are.

    `coords` is (row, 2), in degrees if `lonlat`. With `periods`, a position in time for each row, `time`
    says how time adds to distance. With `places`, a number for each row, neighbours are counted in places;
    a place's rows must be consecutive.
    """

    def __init__(
        self,
        coords: Array,
        lonlat: bool,
        periods: Array | None = None,
        time: Time | None = None,
        places: Array | None = None,
    ) -> None:
        self.coords = coords
        self.lonlat = lonlat
        self.periods = periods
        self.time = time
        self.places = places
        self.n = len(coords)
        # The most neighbours that a row can have.
        self.count = self.n
        self._is_first_of_place: Array | None = None
        if places is not None:
            self._is_first_of_place = np.diff(places, prepend=-1) != 0
            self.count = int(self._is_first_of_place.sum())
        # (row, axis): points between which straight distances rank as the true ones do.
        self.points = _on_sphere(coords) if lonlat else coords - coords.mean(axis=0)
        # By group and count of neighbours.
        self.shortlists: dict[tuple[int, int], Shortlist] = {}
        room = _MOST_KEPT_DISTANCES if self.n <= _ALWAYS_KEPT_ROWS else 0
        self._patches: GroupStore[Patch] = GroupStore(room)

    def __reduce__(self) -> tuple[type[Space], tuple[object, ...]]:
        # A pickle leaves out the kept distances.
        return Space, (self.coords, self.lonlat, self.periods, self.time, self.places)

    def with_time(self, time: Time | None) -> Space:
        """The same rows, with another way to take time into account."""
        return Space(self.coords, self.lonlat, self.periods, time, self.places)

    def squared(self, rows: Array, cols: Array) -> Array:
        """(row, col): the squared distances between two lists of rows."""
        in_space = self._on_ground(self._straight(rows, cols))
        if self.time is None or self.periods is None:
            return in_space
        elapsed = self.periods[rows, None] - self.periods[cols]
        return self.time.squared(in_space, elapsed)

    def span(self) -> Span:
        """How near and how far apart the rows lie."""
        sample = np.linspace(0, self.n - 1, _SPAN_SAMPLE).astype(int)
        outermost = np.r_[self.points.argmin(axis=0), self.points.argmax(axis=0)]
        distances = np.sqrt(self.squared(np.union1d(sample, outermost), np.arange(self.n)))
        far = float(distances[np.isfinite(distances)].max())
        is_elsewhere = distances > 1e-9 * far
        nearest = np.where(is_elsewhere, distances, np.inf).min(axis=1)
        nearest = nearest[np.isfinite(nearest)]
        if not len(nearest):
            return Span(1.0, 1.0)
        return Span(float(np.median(nearest)), far)

    @remembered_property
    def tree(self) -> cKDTree:
        """A k-d tree of `points`."""
        return cKDTree(self.points, leafsize=_GROUP_ROWS)

    @remembered_property
    def groups(self) -> list[Array]:
        """The rows' numbers, in groups that lie close together. They are the tree's leaves."""
        if self.n <= _ONE_GROUP_ROWS:
            return [np.arange(self.n)]
        groups: list[Array] = []
        nodes = [self.tree.tree]
        while nodes:
            node = nodes.pop()
            if node.lesser is not None:
                nodes += [node.greater, node.lesser]
            elif node.children <= _GROUP_ROWS:
                groups.append(node.indices)
            else:
                # A leaf grows past its size where many rows share a location.
                groups += np.array_split(node.indices, math.ceil(node.children / _GROUP_ROWS))
        return groups

    def whole(self, rows: Array) -> Patch:
        """The patch from these rows to every row."""
        all_rows = np.arange(self.n)
        return Patch(rows, all_rows, self.squared(rows, all_rows), counted=self._is_first_of_place)

    def from_outside(self, coords: Array, periods: Array | None) -> Patch:
        """The patch from other points, which are numbered from 0, to every row."""
        joint_periods = None
        if self.periods is not None and periods is not None:
            joint_periods = np.r_[self.periods, periods]
        joint = Space(np.vstack([self.coords, coords]), self.lonlat, joint_periods, self.time)
        new_rows = np.arange(len(coords))
        all_rows = np.arange(self.n)
        squared = joint.squared(self.n + new_rows, all_rows)
        return Patch(new_rows, all_rows, squared, counted=self._is_first_of_place)

    def patch(self, group: int, count: int | None = None, radius: float = math.inf) -> Patch:
        """A group's patch. It reaches at least `count` neighbours or, without a count, `radius`."""
        # With time, the rows that are near in space need not be the nearest.
        if self.n <= _ONE_GROUP_ROWS or self.periods is not None:
            count = None
            radius = math.inf
        kept = self._patches.get(group)
        if kept is not None and kept.reaches(count, radius):
            return kept
        if count and (group, count) in self.shortlists:
            return self._shortlisted_patch(group, count)

        if kept is not None and self.n <= _ALWAYS_KEPT_ROWS:
            # A second request means a search, and one whole patch serves the rest of it.
            patch = self._patch_within(group, math.inf)
        elif count:
            patch = self._patch_of_nearest(group, count)
        else:
            patch = self._patch_within(group, radius)

        self._patches.offer(group, patch, patch.size)
        return patch

    def around(self, group: int, count: int | None = None, radius: float = math.inf) -> Array:
        """Rows that include `count` neighbours of each of a group's rows or, without a count, all within
        `radius` of each. The nearest to the group's centre come first."""
        if self.n <= _ONE_GROUP_ROWS:
            return np.arange(self.n)
        members = self.points[self.groups[group]]
        centre = members.mean(axis=0, keepdims=True)
        extent = cdist(centre, members).max()
        wants_all = count == self.n or (not count and radius == math.inf)
        # The tree answers with a list, which pays only where most rows are far away.
        from_centre = None
        if self.n <= _LOOK_AT_ALL_ROWS or wants_all:
            from_centre = cdist(centre, self.points)[0]

        # Both reaches follow from the triangle inequality.
        if count:
            reach = self._distance_to_neighbour(centre[0], count, from_centre) + 2 * extent
        elif self.lonlat:
            reach = extent + radius / (2 * EARTH_RADIUS_KM)
        else:
            reach = extent + radius
        # Rounding must not lose a row at the very edge.
        reach = reach * (1 + 1e-9) + 1e-12

        if from_centre is None:
            cols = np.sort(self.tree.query_ball_point(centre[0], reach))
            distances = cdist(centre, self.points[cols])[0]
        else:
            cols = np.flatnonzero(from_centre <= reach)
            distances = from_centre[cols]
        if self.places is None:
            return cols[np.argsort(distances)]
        # A stable sort keeps a place's rows together.
        return cols[np.argsort(distances, kind="stable")]

    @contextmanager
    def remembering(self) -> Iterator[None]:
        """Keep patches between the candidates of a search, as far as the room goes."""
        if self.n <= _ALWAYS_KEPT_ROWS:
            yield
            return
        self._patches = GroupStore(_MOST_KEPT_DISTANCES)
        try:
            yield
        finally:
            self._patches = GroupStore(room=0)

    def _straight(self, rows: Array, cols: Array) -> Array:
        """(row, col): squared straight distances between `points`."""
        return cdist(self.points[rows], self.points[cols], "sqeuclidean")

    def _on_ground(self, squared: Array) -> Array:
        """Turn squared chords into squared kilometres, in place: arc = 2R·arcsin(chord)."""
        if not self.lonlat:
            return squared
        chords = np.sqrt(squared, out=squared)
        np.minimum(chords, 1, out=chords)
        arcs = np.arcsin(chords, out=chords)
        arcs *= 2 * EARTH_RADIUS_KM
        return np.square(arcs, out=arcs)

    def _distance_to_neighbour(self, point: Array, count: int, to_all_rows: Array | None) -> float:
        """A straight distance from `point` within which it has at least `count` neighbours."""
        rows = count
        if self.places is not None:
            most_periods = int(np.bincount(self.places).max())
            rows = min(count * most_periods, self.n)
        if to_all_rows is None:
            distances, _ = self.tree.query(point, [rows])
            return distances[0]
        return np.partition(to_all_rows, rows - 1)[rows - 1]

    def _counted(self, cols: Array) -> Array | None:
        if self._is_first_of_place is None:
            return None
        return self._is_first_of_place[cols]

    def _patch_within(self, group: int, radius: float) -> Patch:
        rows = self.groups[group]
        cols = self.around(group, radius=radius)
        # A finite radius promises no count of neighbours.
        count = 0.0
        if radius == math.inf:
            count = math.inf
        return Patch(rows, cols, self.squared(rows, cols), count, radius, counted=self._counted(cols))

    def _patch_of_nearest(self, group: int, count: int) -> Patch:
        rows = self.groups[group]
        cols = self.around(group, count)
        if self.places is not None:
            return Patch(rows, cols, self.squared(rows, cols), count, radius=0, counted=self._counted(cols))
        # Chords rank as arcs do, so the costly arcs are taken only for the columns that some row needs.
        straight = self._straight(rows, cols)
        to_last = np.partition(straight, count - 1, axis=1)[:, count - 1].copy()
        is_needed = (straight <= to_last[:, None] * EDGE).any(axis=0)
        squared = self._on_ground(straight.compress(is_needed, axis=1))
        return Patch(rows, cols[is_needed], squared, count, radius=0, to_last=self._on_ground(to_last))

    def _shortlisted_patch(self, group: int, count: int) -> Patch:
        rows = self.groups[group]
        cols, around_last = self.shortlists[group, count]
        squared = self.squared(rows, cols)
        ranked = np.sort(squared[np.arange(len(rows))[:, None], around_last])
        middle = ranked.shape[1] // 2
        return Patch(rows, cols, squared, count, radius=0, to_last=ranked[:, middle])


def _on_sphere(coords: Array) -> Array:
    """(row, 3): points on a sphere of diameter 1, where a chord is the sine of half the angle."""
    lon, lat = np.radians(coords).T
    return 0.5 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

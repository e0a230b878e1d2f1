"""Distances between rows, in space or in space and time, a patch of nearby rows at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.spatial.kernels import EDGE

EARTH_RADIUS_KM = 6371.0
_ONE_PATCH = 256
_PATCH_ROWS = 132
# Up to this many rows all distances are kept; beyond it, this many of them, and only during a search.
_KEEP_ALL, _KEPT_DISTANCES = 1024, 16_000_000
_SCAN_ALL = 12_000


@dataclass(frozen=True)
class GTWR:
    """Space and time with d² = ds² + τ·dt². `tau=None` searches it."""

    column: str
    tau: float | None = None

    def squared(self, space2: Array, elapsed: Array) -> Array:
        assert self.tau is not None
        return space2 + self.tau * elapsed**2


@dataclass(frozen=True)
class IGTWR:
    """d = λ·ds + (1−λ)·dt + 2√(λ(1−λ)·ds·dt)·cos ξ, and later rows are unused. None searches."""

    column: str
    lam: float | None = None
    xi: float | None = None

    def squared(self, space2: Array, elapsed: Array) -> Array:
        assert self.lam is not None and self.xi is not None
        across, back = self.lam * np.sqrt(space2), (1 - self.lam) * np.abs(elapsed)
        distance = across + back + 2 * math.cos(self.xi) * np.sqrt(across * back)
        return np.where(elapsed < 0, np.inf, distance**2)


@dataclass(frozen=True)
class Panel:
    """Fixed effects of `place`, or with `effects="both"` of place and period. Distance is in space alone.

    Without `place`, rows with the same coordinates are one place.
    """

    column: str
    place: str | None = None
    effects: str = "place"

    def squared(self, space2: Array, elapsed: Array) -> Array:
        return space2


Time = GTWR | IGTWR | Panel


@dataclass(frozen=True, eq=False)
class Patch:
    """Squared distances from some nearby `rows` to the `cols` within their reach, near ones first."""

    rows: Array
    cols: Array
    squared: Array
    # It holds this many neighbours of every row, or all within this radius.
    count: float = math.inf
    radius: float = math.inf
    # The squared distance to each row's neighbour number `count`, which one fit needs no sorting for.
    last: Array | None = None
    # Where neighbours are places: true for one row of each.
    counted: Array | None = None

    @remembered_property
    def _ranked(self) -> Array:
        ranked = np.sort(self.squared if self.counted is None else self.squared[:, self.counted], axis=1)
        return ranked if self.last is None else ranked[:, : int(self.count)].copy()

    @remembered_property
    def _nearest_beyond(self) -> Array:
        return np.minimum.accumulate(self.squared.min(axis=0)[::-1])[::-1]

    def kth(self, k: int) -> Array:
        """The squared distance to each row's k-th neighbour, counting the row itself."""
        if k == self.count and self.last is not None:
            return self.last
        found = self._ranked[:, k - 1].copy()
        if found.max() == np.inf:
            short = np.isinf(found)
            usable = np.isfinite(self._ranked[short]).sum(axis=1)
            found[short] = self._ranked[short, usable - 1] * (k / usable) ** 2
        return found

    def width(self, squared_reach: float) -> int:
        """How many leading columns hold every neighbour within that reach."""
        if self.last is not None and squared_reach >= self.last.max():
            return len(self.cols)
        return int(self._nearest_beyond.searchsorted(squared_reach, side="right"))

    @property
    def size(self) -> int:
        return self.squared.size + len(self.rows) * int(min(self.count, len(self.cols)))


class Shortlist(NamedTuple):
    """Where a group's rows have some count of neighbours."""

    cols: Array
    # For each row, some places in `cols`. The one at the median distance is the last of that count.
    around: Array


class Space:
    """With `places`, a number for each row, neighbours are places. A place's rows are consecutive."""

    def __init__(
        self,
        coords: Array,
        lonlat: bool,
        periods: Array | None = None,
        time: Time | None = None,
        places: Array | None = None,
    ) -> None:
        self.coords, self.lonlat, self.periods, self.time, self.places = coords, lonlat, periods, time, places
        self.n = len(coords)
        self._first = None if places is None else np.diff(places, prepend=-1) != 0
        # The most neighbours that a row can have.
        self.count = self.n if self._first is None else int(self._first.sum())
        self.points = _on_sphere(coords) if lonlat else coords - coords.mean(axis=0)
        # By group and count.
        self.shortlists: dict[tuple[int, int], Shortlist] = {}
        self._kept: dict[int, Patch] = {}
        self._room = _KEPT_DISTANCES if self.n <= _KEEP_ALL else 0

    def with_time(self, time: Time | None) -> Space:
        return Space(self.coords, self.lonlat, self.periods, time, self.places)

    def __reduce__(self) -> tuple[type[Space], tuple[object, ...]]:
        return Space, (self.coords, self.lonlat, self.periods, self.time, self.places)

    def whole(self, rows: Array) -> Patch:
        """From these rows to every row."""
        everyone = np.arange(self.n)
        return Patch(rows, everyone, self.squared(rows, everyone), counted=self._first)

    def from_outside(self, coords: Array, periods: Array | None) -> Patch:
        """From other points, numbered from 0, to every row."""
        times = None if self.periods is None or periods is None else np.r_[self.periods, periods]
        both = Space(np.vstack([self.coords, coords]), self.lonlat, times, self.time)
        rows, everyone = np.arange(len(coords)), np.arange(self.n)
        return Patch(rows, everyone, both.squared(self.n + rows, everyone), counted=self._first)

    def squared(self, rows: Array, cols: Array) -> Array:
        result = self._on_ground(self._straight(rows, cols))
        if self.time is not None and self.periods is not None:
            return self.time.squared(result, self.periods[rows, None] - self.periods[cols])
        return result

    def _straight(self, rows: Array, cols: Array) -> Array:
        return cdist(self.points[rows], self.points[cols], "sqeuclidean")

    def _on_ground(self, squared: Array) -> Array:
        """Squared chords become squared arcs, in place."""
        if self.lonlat:
            np.arcsin(np.minimum(np.sqrt(squared, out=squared), 1, out=squared), out=squared)
            np.square(np.multiply(squared, 2 * EARTH_RADIUS_KM, out=squared), out=squared)
        return squared

    def _nearest(self, rows: Array, cols: Array, count: int) -> Patch:
        """A patch without the columns that are among no row's `count` nearest."""
        # Chords rank as arcs do, so the costly arcs are taken only for the columns that stay.
        straight = self._straight(rows, cols)
        last = np.partition(straight, count - 1, axis=1)[:, count - 1].copy()
        needed = (straight <= last[:, None] * EDGE).any(axis=0)
        squared = self._on_ground(straight.compress(needed, axis=1))
        return Patch(rows, cols[needed], squared, count, 0, self._on_ground(last))

    @remembered_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points, leafsize=_PATCH_ROWS)

    @remembered_property
    def groups(self) -> list[Array]:
        """The rows, in batches that lie close together."""
        if self.n <= _ONE_PATCH:
            return [np.arange(self.n)]
        leaves: list[Array] = []
        nodes = [self.tree.tree]
        while nodes:
            node = nodes.pop()
            if node.lesser is None:
                # A leaf grows past its size where many rows share a location.
                parts = math.ceil(node.children / _PATCH_ROWS)
                leaves += np.array_split(node.indices, parts) if parts > 1 else [node.indices]
            else:
                nodes += [node.greater, node.lesser]
        return leaves

    def patch(self, group: int, count: int | None = None, radius: float | None = None) -> Patch:
        """A group's patch, reaching at least `count` neighbours or `radius`; with neither, every row."""
        if self.n <= _ONE_PATCH or self.periods is not None or (count is None and radius is None):
            count, radius = None, math.inf
        known = self._kept.get(group)
        if known is not None and (known.count >= count if count else known.radius >= (radius or 0)):
            return known
        if count and (listed := self.shortlists.get((group, count))):
            squared = self.squared(self.groups[group], listed.cols)
            around = np.sort(squared[np.arange(len(squared))[:, None], listed.around])
            return Patch(self.groups[group], listed.cols, squared, count, 0, around[:, around.shape[1] // 2])
        if known is not None and self.n <= _KEEP_ALL:
            # A second request means a search, and one whole patch serves the rest of it.
            count, radius = None, math.inf
        rows, cols = self.groups[group], self.around(group, count, radius)
        if count and self._first is None:
            patch = self._nearest(rows, cols, count)
        else:
            held = math.inf if radius == math.inf else count or 0
            counted = None if self._first is None else self._first[cols]
            patch = Patch(rows, cols, self.squared(rows, cols), held, radius or 0, counted=counted)
        if (growth := patch.size - (known.size if known else 0)) <= self._room:
            self._kept[group], self._room = patch, self._room - growth
        return patch

    def around(self, group: int, count: int | None = None, radius: float | None = None) -> Array:
        """Rows that include that many neighbours of each of a group's rows, or all within that radius.

        The nearest to the group's centre come first.
        """
        if self.n <= _ONE_PATCH:
            return np.arange(self.n)
        own = self.points[self.groups[group]]
        centre = own.mean(axis=0, keepdims=True)
        extent = cdist(centre, own).max()
        # The tree answers with a list, which pays only where most rows are far away.
        searched = self.n > _SCAN_ALL and count != self.n and radius != math.inf
        apart = np.zeros(0) if searched else cdist(centre, self.points)[0]
        if count:
            most = count if self.places is None else min(count * int(np.bincount(self.places).max()), self.n)
            nearest = (
                self.tree.query(centre[0], [most])[0] if searched else np.partition(apart, most - 1)[:most]
            )
            reach = nearest[-1] + 2 * extent
        else:
            reach = extent + (radius or 0) / (2 * EARTH_RADIUS_KM if self.lonlat else 1)
        reach = reach * (1 + 1e-9) + 1e-12
        cols = (
            np.sort(self.tree.query_ball_point(centre[0], reach))
            if searched
            else np.flatnonzero(apart <= reach)
        )
        apart = cdist(centre, self.points[cols])[0] if searched else apart[cols]
        # A stable sort keeps a place's rows together.
        return cols[np.argsort(apart, kind=None if self.places is None else "stable")]

    @contextmanager
    def remembering(self) -> Iterator[None]:
        """Keep patches between the candidates of a search, as far as the room goes."""
        if self.n <= _KEEP_ALL:
            yield
            return
        self._room = _KEPT_DISTANCES
        try:
            yield
        finally:
            self._kept, self._room = {}, 0

    def span(self) -> tuple[float, float]:
        """A typical distance to the nearest other place, and about the greatest distance."""
        sample = np.unique(np.linspace(0, self.n - 1, 60).astype(int))
        corners = np.r_[self.points.argmin(axis=0), self.points.argmax(axis=0)]
        distance = np.sqrt(self.squared(np.union1d(sample, corners), np.arange(self.n)))
        far = float(distance[np.isfinite(distance)].max())
        nearest = np.where(distance > 1e-9 * far, distance, np.inf).min(axis=1)
        nearest = nearest[np.isfinite(nearest)]
        return (float(np.median(nearest)), far) if len(nearest) else (1.0, 1.0)


def _on_sphere(coords: Array) -> Array:
    """Points on a sphere of diameter 1, where a chord is the sine of half the angle."""
    lon, lat = np.radians(coords).T
    return 0.5 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

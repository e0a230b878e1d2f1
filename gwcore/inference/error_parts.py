"""The ways in which district data err, each a part of the errors' covariance."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from gwcore.arrays import Array
from gwcore.inference.covariance import Part
from gwcore.memory import remembered, remembered_property
from gwcore.models.design import Design

OWN, LEFT_OUT = "\x00own", "\x00left out"
# Up to this many rows there is one patch, and nothing is approximated.
EXACT_ROWS = 600
_PATCH_ROWS, _KNOTS = 140, 160
# As shares of the map's greatest distance.
_LEFT_OUT_REACH, _SLOPE_REACH = 0.4, 0.5
_PERSISTENCE = 0.7
_FEWEST_TREND_PERIODS = 3
_TREND_KNOTS = 60


class Layout:
    """A design's rows, patch by patch. A place's rows share a patch."""

    def __init__(self, design: Design) -> None:
        self.design = design
        first, place = np.unique(design.places, return_index=True, return_inverse=True)[1:]
        points = design.space.points[first]
        knots = points[_spread_out(points, _KNOTS)]
        extent = cdist(knots, knots).max() or 1.0
        self.knots, self.points = knots / extent, points / extent
        everywhere, sizes = np.arange(len(first)), np.bincount(place)
        groups = [everywhere] if design.n <= EXACT_ROWS else _patch_places(design, first, sizes)
        rows = [np.flatnonzero(np.isin(place, group)) for group in groups]
        self.order = np.concatenate(rows)
        self.patches = [slice(a, b) for a, b in pairwise(np.cumsum([0, *map(len, rows)]))]
        self.place = place[self.order]
        self.periods = None if design.periods is None else design.periods[self.order]
        self.parents = None if design.parents is None else design.parents[self.order]

    @property
    def exact(self) -> bool:
        return len(self.patches) == 1

    @property
    def undated(self) -> bool:
        """Whether places repeat, as in a panel, with no periods to tell their rows apart."""
        return self.periods is None and 2 * len(self.points) <= len(self.order)

    def within(self, square: Callable[[slice], Array]) -> Part:
        return Part([square(rows) for rows in self.patches], np.empty((len(self.order), 0)))

    def same_place(self, rows: slice) -> Array:
        return (self.place[rows, None] == self.place[rows]).astype(float)

    def _lags(self, rows: slice) -> Array:
        assert self.periods is not None
        steps = self.periods[rows] / np.diff(np.unique(self.periods)).min()
        return np.abs(steps[:, None] - steps)

    def _alike(self, rows: slice) -> Array:
        own = self.points[self.place[rows]]
        return np.exp(-cdist(own, own) / _LEFT_OUT_REACH)

    def _left_out(self, knots: Array, periods: Array | None = None) -> Part:
        """Neighbours are alike: in all periods, or with 0/1 columns of `periods`, within each."""

        def square(rows: slice) -> Array:
            return self._alike(rows) * (1 if periods is None else periods[rows] @ periods[rows].T)

        if self.exact:
            return self.within(square)
        root = np.linalg.cholesky(np.exp(-cdist(knots, knots) / _LEFT_OUT_REACH) + 1e-9 * np.eye(len(knots)))
        reach = np.exp(-cdist(knots, self.points) / _LEFT_OUT_REACH)
        factor = solve_triangular(root, reach, lower=True).T[self.place]
        if periods is not None:
            factor = (periods[:, :, None] * factor[:, None]).reshape(len(factor), -1)
        return Part([square(rows) - factor[rows] @ factor[rows].T for rows in self.patches], factor)

    def _same_parent(self, courses: Array) -> Part:
        """Rows of one parent share an error, which follows the `courses` (row, course) over time."""
        parents = self.parents
        assert parents is not None
        patches_reached = np.bincount(np.concatenate([np.unique(parents[rows]) for rows in self.patches]))
        in_factor = patches_reached > 1
        if self.exact and courses.shape[1] == 1:
            # A few columns cost less than a square over all rows.
            in_factor[:] = True
        members = parents[:, None] == np.flatnonzero(in_factor)
        factor = (members[:, :, None] * courses[:, None]).reshape(len(parents), -1)
        if in_factor[parents].all():
            return Part(None, factor)

        def square(rows: slice) -> Array:
            shared = (parents[rows, None] == parents[rows]) & ~in_factor[parents[rows]]
            return shared * (courses[rows] @ courses[rows].T)

        return Part([square(rows) for rows in self.patches], factor)

    def _trend_parts(self) -> dict[str, Part]:
        """Each place follows a trend of its own, and shares another with its neighbours."""
        assert self.periods is not None
        if len(np.unique(self.periods)) < _FEWEST_TREND_PERIODS:
            return {}
        time = ((self.periods - self.periods.mean()) / self.periods.std())[:, None]
        parts = {
            "\x00own trend": self.within(lambda rows: self.same_place(rows) * (time[rows] @ time[rows].T)),
            "\x00shared trend": self._left_out(self.knots[:_TREND_KNOTS], time),
        }
        if self.design.effects != "both":
            parts["\x00common trend"] = Part(None, time)
        if self.parents is not None:
            parts["\x00parent's trend"] = self._same_parent(time)
        return parts

    @remembered
    def surfaces(self, reach: float) -> Array:
        """(row, shape): the leading shapes of a surface whose correlation is exp(−(d/reach)²)."""

        def kernel(points: Array) -> Array:
            return np.exp(-cdist(points, self.knots, "sqeuclidean") / reach**2)

        sizes, shapes = np.linalg.eigh(kernel(self.knots))
        kept = sizes > 1e-4 * sizes[-1]
        return (kernel(self.points) @ shapes[:, kept] / np.sqrt(sizes[kept]))[self.place]

    @remembered_property
    def _surfaces(self) -> Array:
        """The leading shapes that a smoothly varying slope can take."""
        surfaces = self.surfaces(_SLOPE_REACH)
        if self.periods is None or self.design.space.periods is None:
            return surfaces
        # A space-time model lets a slope drift over the periods too.
        drift = (self.periods - self.periods.mean()) / np.ptp(self.periods)
        return np.hstack([surfaces, surfaces * drift[:, None]])

    def slopes(self, k: int) -> Array:
        """Those shapes in the units of term k's coefficient."""
        return self._surfaces / self.design.scale[k]

    def parts(self) -> dict[str, Part]:
        """A predictor's varying slope goes by its term's name."""
        design, n = self.design, len(self.order)
        parts = {OWN: self.within(lambda rows: np.eye(rows.stop - rows.start))}
        if not design.effects:
            parts[LEFT_OUT] = self._left_out(self.knots)
            if len(self.points) < n:
                parts["\x00place"] = self.within(self.same_place)
            if self.parents is not None:
                parts["\x00parent"] = self._same_parent(np.ones((n, 1)))
        if self.periods is not None:
            periods = (self.periods[:, None] == np.unique(self.periods)).astype(float)
            if design.effects != "both":
                parts["\x00period"] = Part(None, periods)
            parts["\x00run"] = self.within(
                lambda rows: self.same_place(rows) * _PERSISTENCE ** self._lags(rows)
            )
            parts["\x00wave"] = self._left_out(self.knots[: max(1, _KNOTS // periods.shape[1])], periods)
            if self.parents is not None:
                parts["\x00parent's wave"] = self._same_parent(periods)
            parts.update(self._trend_parts())
        for k, term in enumerate(design.terms[1:], 1):
            parts[term] = Part(None, self.slopes(k) * design.swept_columns[self.order, k - 1 : k])
        return parts


def _spread_out(points: Array, count: int) -> list[int]:
    """Points that each lie farthest from those before."""
    if len(points) <= count // 2:
        return list(range(len(points)))
    chosen, apart = list[int](), cdist(points.mean(axis=0)[None], points)[0]
    while len(chosen) < count and apart.max() > 0:
        chosen.append(int(apart.argmax()))
        own = cdist(points[chosen[-1:]], points)[0]
        apart = np.minimum(apart, own) if chosen[1:] else own
    return chosen or [0]


def _patch_places(design: Design, first: Array, sizes: Array) -> list[Array]:
    """The places of each patch. A parent's places stay together, if one patch can hold them."""
    points = design.space.points[first]
    units = np.arange(len(first))
    if design.parents is not None:
        parents = design.parents[first]
        is_small = np.bincount(parents, sizes)[parents] <= _PATCH_ROWS
        units = np.unique(np.where(is_small, len(first) + parents, units), return_inverse=True)[1]
    counts = np.bincount(units)
    centres = np.column_stack([np.bincount(units, axis) / counts for axis in points.T])
    groups = _halved(centres, np.arange(len(counts)), np.bincount(units, sizes))
    return [np.flatnonzero(np.isin(units, group)) for group in groups]


def _halved(points: Array, places: Array, sizes: Array) -> list[Array]:
    if len(places) == 1 or sizes[places].sum() <= _PATCH_ROWS:
        return [places]
    along = points[places, np.ptp(points[places], axis=0).argmax()]
    halves = np.array_split(places[np.argsort(along, kind="stable")], 2)
    return [group for half in halves for group in _halved(points, half, sizes)]

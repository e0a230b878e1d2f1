"""The ways in which district data err, each a part K of the errors' covariance.

Distances d are shares of the map's greatest. An error may follow "courses" over time, shaped (row, course):
its K is then multiplied by courses·courses'. A column for each period makes it new in every period, and a
column of standardised time makes it a trend.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from gwcore.arrays import Array
from gwcore.inference.covariance import Part
from gwcore.inference.patches import patch_places, spread_out
from gwcore.memory import remembered
from gwcore.models.design import Design

# A slope's part goes by its term's name. The others' names begin with a character that no column's does.
OWN = "\x00own"
LEFT_OUT = "\x00left out"
# Up to this many rows there is one patch, and nothing is approximated.
EXACT_ROWS = 600
_PATCH_ROWS = 140
_KNOTS = 160
_TREND_KNOTS = 60
_LEFT_OUT_REACH = 0.4
_SLOPE_REACH = 0.5
# The correlation of a place's error with that of its period before.
_PERSISTENCE = 0.7
_FEWEST_TREND_PERIODS = 3


class Layout:
    """A design's rows, patch by patch, and the parts of their errors. A place's rows share a patch."""

    def __init__(self, design: Design) -> None:
        self.design = design
        _, first_rows, place = np.unique(design.places, return_index=True, return_inverse=True)
        points = design.space.points[first_rows]
        knots = points[spread_out(points, _KNOTS)]
        extent = cdist(knots, knots).max() or 1.0
        self.knots = knots / extent
        self.points = points / extent

        groups = [np.arange(len(points))]
        if design.n > EXACT_ROWS:
            groups = patch_places(
                points, np.bincount(place), _picked(design.parents, first_rows), _PATCH_ROWS
            )
        rows = [np.flatnonzero(np.isin(place, group)) for group in groups]
        # Row i here is row order[i] of the design.
        self.order = np.concatenate(rows)
        self.patches = [slice(start, stop) for start, stop in pairwise(np.cumsum([0, *map(len, rows)]))]
        self.place = place[self.order]
        self.periods = _picked(design.periods, self.order)
        self.parents = _picked(design.parents, self.order)

    @property
    def exact(self) -> bool:
        """Whether one patch holds every row."""
        return len(self.patches) == 1

    @property
    def places_repeat(self) -> bool:
        """Whether a place has two rows or more on average, as in a panel."""
        return 2 * len(self.points) <= len(self.order)

    @property
    def undated(self) -> bool:
        """Whether places repeat with no periods to tell their rows apart."""
        return self.places_repeat and self.periods is None

    def parts(self) -> dict[str, Part]:
        """Every part that the design calls for, by name. Those that fixed effects absorb are left out."""
        design = self.design
        parts = {OWN: self.within(lambda rows: np.eye(rows.stop - rows.start))}
        if not design.effects:
            parts.update(self._lasting_parts())
        if self.periods is not None:
            parts.update(self._period_parts(self.periods))
            parts.update(self._trend_parts(self.periods))
        for k, term in enumerate(design.terms[1:], 1):
            parts[term] = Part(None, self.slopes(k) * self.predictor(k))
        return parts

    def _lasting_parts(self) -> dict[str, Part]:
        """What is the same in every period."""
        always = np.ones((len(self.order), 1))
        parts = {LEFT_OUT: self._among_neighbours(self.knots, always)}
        if len(self.points) < len(self.order):
            parts["\x00place"] = self.within(self.same_place)
        if self.parents is not None:
            parts["\x00parent"] = self._within_parents(self.parents, always)
        return parts

    def _period_parts(self, periods: Array) -> dict[str, Part]:
        """What each period brings: to all places, to one place for a while, and to places near each other."""
        distinct = np.unique(periods)
        by_period = (periods[:, None] == distinct).astype(float)
        steps = periods / np.diff(distinct).min()

        def run(rows: slice) -> Array:
            return self.same_place(rows) * _PERSISTENCE ** np.abs(steps[rows, None] - steps[rows])

        parts = {}
        if self.design.effects != "both":
            parts["\x00period"] = Part(None, by_period)
        parts["\x00run"] = self.within(run)
        parts["\x00wave"] = self._among_neighbours(self.knots[: max(1, _KNOTS // len(distinct))], by_period)
        if self.parents is not None:
            parts["\x00parent's wave"] = self._within_parents(self.parents, by_period)
        return parts

    def _trend_parts(self, periods: Array) -> dict[str, Part]:
        """Steady rises and falls: of one place, of places near each other, and of all."""
        if len(np.unique(periods)) < _FEWEST_TREND_PERIODS:
            return {}
        time = ((periods - periods.mean()) / periods.std())[:, None]
        parts = {
            "\x00own trend": self.by_place(time),
            "\x00shared trend": self._among_neighbours(self.knots[:_TREND_KNOTS], time),
        }
        if self.design.effects != "both":
            parts["\x00common trend"] = Part(None, time)
        if self.parents is not None:
            parts["\x00parent's trend"] = self._within_parents(self.parents, time)
        return parts

    def predictor(self, k: int) -> Array:
        """(row, 1): term k less its mean, or its place's mean under fixed effects."""
        return self.design.swept_columns[self.order, k - 1][:, None]

    def within(self, square: Callable[[slice], Array]) -> Part:
        """A part that nothing carries across patches, from its square for each patch's rows."""
        return Part([square(rows) for rows in self.patches], np.empty((len(self.order), 0)))

    def same_place(self, rows: slice) -> Array:
        """A square with 1 for each pair of these rows that are of one place."""
        return (self.place[rows, None] == self.place[rows]).astype(float)

    def by_place(self, courses: Array) -> Part:
        """Each place has its own multiple of the courses, unrelated to its neighbours'."""
        return self.within(lambda rows: self.same_place(rows) * (courses[rows] @ courses[rows].T))

    def _among_neighbours(self, knots: Array, courses: Array) -> Part:
        """K = exp(−d/0.4). Across patches it is what the values at the knots can predict."""

        def alike(first: Array, second: Array) -> Array:
            return np.exp(-cdist(first, second) / _LEFT_OUT_REACH)

        def square(rows: slice) -> Array:
            points = self.points[self.place[rows]]
            return alike(points, points) * (courses[rows] @ courses[rows].T)

        if self.exact:
            return self.within(square)
        root = np.linalg.cholesky(alike(knots, knots) + 1e-9 * np.eye(len(knots)))
        by_knot = solve_triangular(root, alike(knots, self.points), lower=True).T[self.place]
        factor = _following(by_knot, courses)
        return Part([square(rows) - factor[rows] @ factor[rows].T for rows in self.patches], factor)

    def _within_parents(self, parents: Array, courses: Array) -> Part:
        """K = 1 for rows of one parent. A parent that reaches across patches goes into the factor."""
        patches_reached = np.bincount(np.concatenate([np.unique(parents[rows]) for rows in self.patches]))
        in_factor = patches_reached > 1
        if self.exact and courses.shape[1] == 1:
            # A few columns cost less than a square over all rows.
            in_factor[:] = True
        factor = _following(parents[:, None] == np.flatnonzero(in_factor), courses)
        if in_factor[parents].all():
            return Part(None, factor)

        def square(rows: slice) -> Array:
            shared = (parents[rows, None] == parents[rows]) & ~in_factor[parents[rows]]
            return np.where(shared, courses[rows] @ courses[rows].T, 0)

        return Part([square(rows) for rows in self.patches], factor)

    @remembered
    def surfaces(self, reach: float) -> Array:
        """(row, shape): the leading shapes of a surface whose correlation is exp(−(d/reach)²)."""

        def kernel(points: Array) -> Array:
            return np.exp(-cdist(points, self.knots, "sqeuclidean") / reach**2)

        sizes, shapes = np.linalg.eigh(kernel(self.knots))
        kept = sizes > 1e-4 * sizes[-1]
        return (kernel(self.points) @ shapes[:, kept] / np.sqrt(sizes[kept]))[self.place]

    def slopes(self, k: int) -> Array:
        """(row, shape): the shapes that term k's coefficient can take if it varies, in its own units."""
        shapes = self.surfaces(_SLOPE_REACH)
        if self.periods is not None and self.design.space.periods is not None:
            # A space-time model lets a slope drift over the periods too.
            drift = (self.periods - self.periods.mean()) / np.ptp(self.periods)
            shapes = np.hstack([shapes, shapes * drift[:, None]])
        return shapes / self.design.scale[k]


def _picked(values: Array | None, rows: Array) -> Array | None:
    if values is None:
        return None
    return values[rows]


def _following(factor: Array, courses: Array) -> Array:
    """Every column of a factor times every course."""
    return (courses[:, :, None] * factor[:, None]).reshape(len(factor), -1)

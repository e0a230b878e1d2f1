"""The design of a panel with fixed effects. Those of place are swept out; those of period are columns."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.linalg import invert, pair_products, unpack


class Runs:
    """Sums within places, along an axis on which each place's rows are consecutive."""

    def __init__(self, places: Array) -> None:
        self.starts = np.flatnonzero(np.diff(places, prepend=-1))
        self.sizes = np.diff(self.starts, append=len(places))

    def sums(self, values: Array, axis: int = 0) -> Array:
        """One sum for each place."""
        return np.add.reduceat(values, self.starts, axis)

    def totals(self, values: Array, axis: int = 0) -> Array:
        """Each place's sum, repeated for each of its rows."""
        return np.repeat(self.sums(values, axis), self.sizes, axis)


@dataclass(frozen=True, eq=False)
class PanelDesign(Design):
    """x holds the periods' dummies and then the local predictors, each less its place's mean."""

    # Whether periods have fixed effects too.
    both: bool = False

    @property
    def effects(self) -> str:
        """Of place alone, or of both place and period."""
        return "both" if self.both else "place"

    @property
    def absorbed(self) -> int:
        """One effect for each place."""
        return self.space.count

    @remembered_property
    def runs(self) -> Runs:
        """Each place's rows, which are consecutive."""
        return Runs(self.places)

    @property
    def pooled(self) -> Design:
        """The same rows without fixed effects."""
        return Design(**{field.name: getattr(self, field.name) for field in fields(Design)}).holding(())

    @property
    def plain(self) -> Design:
        """Without fixed effects, and with each predictor less its place's mean."""
        return replace(self.pooled, columns=np.column_stack([self.columns[:, 0], self.swept_columns]))

    def swept(self, values: Array) -> Array:
        """Columns less their place's mean."""
        return values - self.runs.totals(values) / self.runs.totals(np.ones((self.n, 1)))

    @remembered_property
    def scale(self) -> Array:
        """Each term's standard deviation within places; 1 for the intercept."""
        return np.r_[1, self.swept_columns.std(axis=0)]

    @remembered_property
    def _dummies(self) -> Array:
        """The periods that have a dummy: all but the first."""
        assert self.periods is not None
        if not self.both:
            return np.empty(0)
        return np.unique(self.periods)[1:]

    def unswept(self, columns: Array, periods: Array) -> Array:
        """The columns of x for these rows, before their places' means are taken out."""
        local = (columns / self.scale)[:, self.is_local][:, 1:]
        return np.hstack([periods[:, None] == self._dummies, local])

    @remembered_property
    def x(self) -> Array:
        """(row, column), as the class describes."""
        assert self.periods is not None
        return self.swept(self.unswept(self.columns, self.periods))

    @remembered_property
    def x_terms(self) -> Array:
        """The number of the term in each column of x. The dummies belong to the intercept."""
        return np.r_[np.zeros(len(self._dummies), int), np.flatnonzero(self.is_local)[1:]]

    @remembered_property
    def products(self) -> Array:
        """(row, pair): each row's x·x', packed."""
        # A trace of weight settles the dummy of a period that no neighbour has.
        first, second = np.triu_indices(self.x.shape[1])
        is_dummy_square = (first == second) & (first < len(self._dummies))
        return pair_products(self.x) + np.where(is_dummy_square, 1e-9, 0)

    @remembered_property
    def to_units(self) -> Array:
        """From x's coefficients to the data's units. The intercept's line is 0: the smoother gives it."""
        slopes = (np.flatnonzero(self.is_local)[:, None] == self.x_terms) & (self.x_terms > 0)
        return slopes / self.scale[self.x_terms]

    @remembered_property
    def predictable(self) -> Array:
        """False for a place that alone decides a coefficient."""
        whole = self.holding(())
        # X'X without each place in turn.
        others = whole.products.sum(axis=0) - self.runs.sums(whole.products)
        floor = 1e-11 * self.n * np.diag(whole.x_terms > 0)
        _, aliased = invert(unpack(others, whole.x.shape[1]) - floor)
        return np.repeat(aliased < 0, self.runs.sizes)

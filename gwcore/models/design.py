"""A model's data as arrays: in a canonical row order, and on a common scale."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.families.family import Family, Terms
from gwcore.models.linalg import pair_products
from gwcore.models.settings import INTERCEPT
from gwcore.spatial.space import Space


class Coding(NamedTuple):
    """How the frame was read, so that other rows can be read alike."""

    coords: tuple[str, ...]
    # For each categorical predictor, its levels with the base first.
    levels: Mapping[str, list[Any]]
    # A value of the column of periods for each position in time, and a panel's label for each place.
    periods: pd.Series | None
    places: pd.Index | None


@dataclass(frozen=True, eq=False)
class Design:
    """All that a fit needs to know of its data.

    Rows are sorted by their contents, so that even seeded results ignore the frame's order.
    """

    family: Family
    # (row, logit): the outcome, or 0/1 columns for the categories other than the reference.
    y: Array
    # (row, term) in the data's units, the intercept first.
    columns: Array
    terms: tuple[str, ...]
    # The predictor that each term comes from; they differ for categorical predictors.
    sources: tuple[str, ...]
    # The logarithm of each row's exposure.
    offset: Array
    space: Space
    # Row i here is row order[i] of the frame.
    order: Array
    # The frame's index, and what messages call its rows; both in the frame's order.
    index: pd.Index
    names: Array
    # The reference first.
    categories: tuple[Any, ...] = ()
    # The terms that are held global.
    held: frozenset[str] = frozenset()
    # A number for each row's place; and its position in time, where known, even if the model ignores time.
    places: Array = field(kw_only=True)
    periods: Array | None = None
    coding: Coding = field(kw_only=True)
    # For proportions, of which y is the share that succeeded.
    trials: Array | None = None
    # How many times each row was entered; None if all are distinct.
    copies: Array | None = None
    # As in `Settings`.
    profiled: bool = False
    # A number for the larger area that each row lies in, where known. Only the evidence uses it.
    parents: Array | None = None

    @property
    def effects(self) -> str:
        """A panel's fixed effects, "place" or "both"; empty for any other model."""
        return ""

    @property
    def absorbed(self) -> int:
        """How many parameters are swept out as fixed effects of place."""
        return 0

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self.y)

    @property
    def logits(self) -> int:
        """The number of linear predictors: 1, but for a multinomial model."""
        return self.y.shape[1]

    @remembered_property
    def once(self) -> Array:
        """Weights under which a row that was entered several times counts once."""
        if self.copies is None:
            return np.ones(self.n)
        return 1 / self.copies

    @remembered_property
    def distinct_rows(self) -> float:
        """The number of rows, with each copied row counted once."""
        return float(self.once.sum())

    def holding(self, terms: Iterable[str]) -> Design:
        """The same data, with exactly these terms held global."""
        held = frozenset(terms)
        if held == self.held:
            return self
        return replace(self, held=held)

    @property
    def plain(self) -> Design:
        """With every term local, the intercept among them: what checks of the predictors look at."""
        return self.holding(())

    def in_frame_order(self, values: Array) -> Array:
        """From values by row here to the same values in the frame's order."""
        return values[self._position]

    @remembered_property
    def _position(self) -> Array:
        return np.argsort(self.order)

    def named(self, rows: Array) -> list[str]:
        """The names of some rows, in the frame's order."""
        return list(self.names[np.sort(self.order[rows])])

    @remembered_property
    def is_local(self) -> Array:
        """For each term, whether it may vary over the map."""
        return np.array([term not in self.held for term in self.terms])

    @remembered_property
    def local_terms(self) -> list[str]:
        """The names of the terms that may vary."""
        return [term for term in self.terms if term not in self.held]

    @remembered_property
    def scale(self) -> Array:
        """Each term's standard deviation; 1 for the intercept."""
        spread = self.columns.std(axis=0)
        spread[0] = 1
        return spread

    @remembered_property
    def centre(self) -> Array:
        """What each local term is shifted by: its median, which keeps a sparse column's zeros exact."""
        if INTERCEPT in self.held:
            # Only a local intercept can absorb a shift.
            return np.zeros(len(self.terms))
        centre = np.where(self.is_local, np.median(self.columns, axis=0), 0)
        centre[0] = 0
        return centre

    def standardised(self, columns: Array) -> Array:
        """The local ones of these columns."""
        return np.ascontiguousarray(((columns - self.centre) / self.scale)[:, self.is_local])

    @remembered_property
    def x(self) -> Array:
        """(row, local term), standardised."""
        return self.standardised(self.columns)

    @remembered_property
    def x_terms(self) -> Array:
        """The number of the term in each column of x."""
        return np.flatnonzero(self.is_local)

    @remembered_property
    def z(self) -> Array:
        """The global columns, scaled, with a line per row and logit."""
        held = (self.columns / self.scale)[:, ~self.is_local]
        stacked = np.einsum("ab,ig->iabg", np.eye(self.logits), held)
        return stacked.reshape(self.n * self.logits, self.logits * held.shape[1])

    @remembered_property
    def products(self) -> Array:
        """(row, pair): each row's x·x', packed."""
        return pair_products(self.x)

    @remembered_property
    def normal_products(self) -> Array:
        """x·x' beside x·y: their weighted sums are the normal equations."""
        return np.hstack([self.products, self.x * self.y[:, :1]])

    @remembered_property
    def to_units(self) -> Array:
        """Turns standardised local coefficients into the data's units."""
        back = np.diag(1 / self.scale[self.is_local])
        back[0] -= (self.centre / self.scale)[self.is_local]
        if self.logits == 1:
            return back
        return np.kron(np.eye(self.logits), back)

    def coefficient_table(self, local: Array, held: Array) -> Array:
        """(row, logit, term) from local values in the data's units and scaled global ones."""
        table = np.empty((self.n, self.logits, len(self.terms)))
        table[:, :, self.is_local] = local.reshape(self.n, self.logits, -1)
        table[:, :, ~self.is_local] = held.reshape(self.logits, -1) / self.scale[~self.is_local]
        return table

    def swept(self, values: Array) -> Array:
        """Columns less their mean; with fixed effects, less their place's mean."""
        return values - values.mean(axis=0)

    @remembered_property
    def swept_columns(self) -> Array:
        """(row, term): the columns after the intercept, swept."""
        return self.swept(self.columns[:, 1:])

    @remembered_property
    def mean_columns(self) -> Array:
        """An orthogonal basis of the global model, but for any effects of place."""
        x = self.holding(()).x
        basis, sizes, _ = np.linalg.svd(x, full_matrices=False)
        return basis[:, sizes > 1e-9 * sizes[0]]

    def terms_at(self, eta: Array, dispersion: Array) -> Terms:
        """Each row's whole log-likelihood (row) and score (row, logit), under its own `eta`."""
        terms = self.family.terms(self.y.T[:, None], eta.T[:, None], dispersion[None])
        size = np.ones(self.n) if self.trials is None else self.trials
        loglik = size * terms.loglik[0] + self.family.constant(self.y, self.trials)
        return Terms(loglik, (size * terms.score[:, 0]).T, terms.curvature)

    def deviance(self, mean: Array) -> tuple[Array, Array]:
        """Each row's deviance before any dispersion, and the columns that `null_deviance` takes sums of."""
        by_row, columns = self.family.deviance(self.y, mean, self.offset)
        if self.trials is None:
            return by_row, columns
        return by_row * self.trials, columns * self.trials[:, None]

    def deviances(self, mean: Array, dispersion: Array) -> tuple[float, float]:
        """The family's own deviance; and that of one mean, rate or set of shares, at the same dispersion."""
        by_row, columns = self.deviance(mean)
        if not self.family.dispersed:
            return float(by_row.sum()), float(
                self.family.null_deviance(columns.sum(axis=0, keepdims=True))[0]
            )

        def misfit(means: Array) -> float:
            return -2 * float(self.terms_at(np.log(np.maximum(means, 1e-200)), dispersion).loglik.sum())

        exposure = np.exp(self.offset)[:, None]
        saturated = misfit(self.y)
        level = np.log(self.y.sum() / exposure.sum())
        null = scipy.optimize.minimize_scalar(
            lambda at: misfit(exposure * np.exp(at)), bounds=(level - 8, level + 8)
        )
        return misfit(mean) - saturated, float(null.fun) - saturated

    @remembered_property
    def predictable(self) -> Array:
        """False for a row that alone decides a coefficient: no other rows can predict it."""
        return (self.mean_columns**2).sum(axis=1) < 1 - 1e-9

"""A model's data as arrays: in a canonical row order, and on a common scale."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.models.families import Family
from gwcore.models.linalg import pair_products
from gwcore.models.settings import INTERCEPT
from gwcore.spatial.space import Space


@dataclass(frozen=True, eq=False)
class Design:
    """Rows are sorted by their contents, so that even seeded results ignore the frame's order."""

    family: Family
    # (row, logit): the outcome, or 0/1 columns for the categories other than the reference.
    y: Array
    # (row, term) in the data's units, the intercept first.
    columns: Array
    terms: tuple[str, ...]
    # The predictor that each term comes from; they differ for categorical predictors.
    sources: tuple[str, ...]
    offset: Array
    space: Space
    # Row i here is row order[i] of the frame.
    order: Array
    index: pd.Index
    names: Array
    # The reference first.
    categories: tuple[Any, ...] = ()
    held: frozenset[str] = frozenset()
    # A number for each row's place; and its position in time, where known, even if the model ignores time.
    places: Array = field(kw_only=True)
    periods: Array | None = None
    # A panel's fixed effects: "place" or "both".
    effects: str = ""

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def logits(self) -> int:
        return self.y.shape[1]

    def holding(self, terms: Iterable[str]) -> Design:
        held = frozenset(terms)
        return self if held == self.held else replace(self, held=held)

    def in_frame_order(self, values: Array) -> Array:
        return values[self._position]

    @cached_property
    def _position(self) -> Array:
        return np.argsort(self.order)

    def named(self, rows: Array) -> list[str]:
        """The names of some rows, in the frame's order."""
        return list(self.names[np.sort(self.order[rows])])

    @cached_property
    def is_local(self) -> Array:
        return np.array([term not in self.held for term in self.terms])

    @cached_property
    def local_terms(self) -> list[str]:
        return [term for term in self.terms if term not in self.held]

    @cached_property
    def scale(self) -> Array:
        spread = self.columns.std(axis=0)
        spread[0] = 1
        return spread

    @cached_property
    def centre(self) -> Array:
        """Only a local intercept can absorb a shift. The median keeps a sparse column's zeros exact."""
        centre = np.median(self.columns, axis=0) * self.is_local * (INTERCEPT not in self.held)
        centre[0] = 0
        return centre

    @cached_property
    def x(self) -> Array:
        """The local columns, standardised."""
        return np.ascontiguousarray(((self.columns - self.centre) / self.scale)[:, self.is_local])

    @cached_property
    def z(self) -> Array:
        """The global columns, scaled, with a line per row and logit."""
        held = (self.columns / self.scale)[:, ~self.is_local]
        stacked = np.einsum("ab,ig->iabg", np.eye(self.logits), held)
        return stacked.reshape(self.n * self.logits, self.logits * held.shape[1])

    @cached_property
    def products(self) -> Array:
        return pair_products(self.x)

    @cached_property
    def normal_products(self) -> Array:
        """x·x' beside x·y: their weighted sums are the normal equations."""
        return np.hstack([self.products, self.x * self.y[:, :1]])

    @cached_property
    def to_units(self) -> Array:
        """Turns standardised local coefficients into the data's units."""
        back = np.diag(1 / self.scale[self.is_local])
        back[0] -= (self.centre / self.scale)[self.is_local]
        return np.kron(np.eye(self.logits), back)

    def coefficient_table(self, local: Array, held: Array) -> Array:
        """(row, logit, term) from local values in the data's units and scaled global ones."""
        table = np.empty((self.n, self.logits, len(self.terms)))
        table[:, :, self.is_local] = local.reshape(self.n, self.logits, -1)
        table[:, :, ~self.is_local] = held.reshape(self.logits, -1) / self.scale[~self.is_local]
        return table

    def swept(self, values: Array) -> Array:
        """Columns less their mean; with fixed effects, less their place's mean."""
        groups = self.places if self.effects else np.zeros(self.n, int)
        return values - pd.DataFrame(values).groupby(groups).transform("mean").to_numpy()

    @cached_property
    def swept_columns(self) -> Array:
        return self.swept(self.columns[:, 1:])

    @cached_property
    def mean_columns(self) -> Array:
        """An orthogonal basis of the global model, but for its effects of place."""
        columns = [self.swept_columns / self.scale[1:]]
        if not self.effects:
            columns.append(np.ones((self.n, 1)))
        elif self.effects == "both" and self.periods is not None:
            columns.append(self.swept((self.periods[:, None] == np.unique(self.periods)).astype(float)))
        basis, sizes, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
        return basis[:, sizes > 1e-9 * sizes[0]]

    @cached_property
    def predictable(self) -> Array:
        """False for a row that alone decides a coefficient: no other rows can predict it."""
        basis = np.linalg.qr((self.columns - np.r_[0, self.columns.mean(axis=0)[1:]]) / self.scale)[0]
        return (basis**2).sum(axis=1) < 1 - 1e-9

"""What the rows around each row are like: how well they are fitted, and how collinear."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting.tables import Tables
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.linalg import invert, unpack
from gwcore.spatial.weights import Weights

# The least variation nearby that is worth explaining, as a share of the whole table's.
_LEAST_VARIATION = 1e-12
_LEAST_VARIATION_WITH_TIES = 1e-4
# A negative R² needs more: this share for each unit below zero, up to so many units.
_VARIATION_PER_MISFIT = 0.05
_LARGEST_MISFIT = 4


@dataclass(frozen=True, eq=False)
class LocalDiagnostics:
    """Checks of each row's neighbourhood, as these weights define it."""

    design: Design
    tables: Tables
    weights: Weights

    @remembered_property
    def r2(self) -> pd.Series:
        """The share of the deviance nearby that is explained; NaN where there is all but none to explain."""
        with quiet_arithmetic():
            shares = local_r2(self.design, self.weights, self.tables)
        return pd.Series(self.design.in_frame_order(shares), index=self.design.index, name="local_r2")

    @remembered_property
    def collinearity(self) -> pd.DataFrame:
        """Each predictor's local VIF, and last the local `condition_number`."""
        design = self.design.plain
        with quiet_arithmetic():
            values = design.in_frame_order(_collinearity(design, self.weights))
        return pd.DataFrame(values, index=design.index, columns=[*design.terms[1:], "condition_number"])


def local_r2(design: Design, weights: Weights, tables: Tables) -> Array:
    """1 − Σ_j w_ij·deviance_j / (the null deviance under the same weights), in the design's order.

    It is NaN where the outcome all but never differs nearby, since any misfit would look huge there.
    """
    deviance, null_columns = design.deviance(tables.mean[design.order])
    is_fitted = np.isfinite(deviance)
    parts = np.column_stack([np.ones(design.n), deviance, null_columns])
    # In a robust fit, one outbreak should not decide the R² of all its neighbours.
    parts *= tables.trust[design.order, None]
    parts[~is_fitted] = 0

    nearby = weights.sums(parts)
    null_nearby = design.family.null_deviance(nearby[:, 2:])
    shares = 1 - nearby[:, 1] / null_nearby
    variation_nearby = null_nearby / nearby[:, 0]

    total = parts.sum(axis=0, keepdims=True)
    variation_overall = design.family.null_deviance(total[:, 2:]) / total[:, 0]
    has_ties = design.logits > 1 or len(np.unique(design.y)) < design.n
    least = _LEAST_VARIATION_WITH_TIES if has_ties else _LEAST_VARIATION
    needed = np.maximum(least, _VARIATION_PER_MISFIT * np.minimum(-shares, _LARGEST_MISFIT))
    return np.where(is_fitted & (variation_nearby > needed * variation_overall), shares, np.nan)


def _collinearity(design: Design, weights: Weights) -> Array:
    """(row, predictor + 1): the VIFs and then the condition number; infinite where X'WX is singular."""
    # X'WX for each row: (row, term, term).
    moments = unpack(weights.sums(design.products), len(design.terms))
    inverse, aliased = invert(moments)
    # VIF_k = (X'WX)⁻¹_kk · Σ w(x_k − x̄_k)².
    centred_squares = _diagonals(moments) - moments[:, 0] ** 2 / moments[:, :1, 0]
    vif = (_diagonals(inverse) * centred_squares)[:, 1:]
    values = np.column_stack([vif, _condition_numbers(design, moments)])
    values[aliased >= 0] = np.inf
    return values


def _condition_numbers(design: Design, moments: Array) -> Array:
    """Belsley's: of the uncentred columns, each scaled to unit length."""
    uncentring = np.eye(len(design.terms))
    uncentring[0] += design.centre / design.scale
    uncentred = uncentring.T @ moments @ uncentring
    lengths = np.sqrt(np.maximum(_diagonals(uncentred), 1e-300))
    eigenvalues = np.linalg.eigvalsh(uncentred / lengths[:, None] / lengths[:, :, None])
    return np.sqrt(eigenvalues[:, -1] / np.abs(eigenvalues[:, 0]))


def _diagonals(squares: Array) -> Array:
    return np.einsum("ipp->ip", squares)

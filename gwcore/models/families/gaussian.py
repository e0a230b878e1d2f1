"""Measures, by least squares."""

import numpy as np

from gwcore.arrays import Array
from gwcore.models.families.family import Family, Terms


def _terms(y: Array, eta: Array, _: Array) -> Terms:
    """−(y − η)²/2."""
    residual = y - eta
    return Terms(-0.5 * residual[0] ** 2, residual, np.ones_like(residual)[None])


def _ones(mean: Array, _: Array) -> Array:
    return np.ones_like(mean)[None]


def _deviance(y: Array, mean: Array, _: Array) -> tuple[Array, Array]:
    """(y − μ)²; and 1, y and y² about the mean."""
    centred = y - y.mean()
    return ((y - mean) ** 2)[:, 0], np.hstack([np.ones_like(y), centred, centred**2])


GAUSSIAN = Family(
    name="gaussian",
    kind="measure",
    stem="R",
    options=frozenset({"robust", "panel", "multiscale"}),
    least_squares=True,
    terms=_terms,
    mean=lambda eta: eta,
    information=_ones,
    root=_ones,
    deviance=_deviance,
    null_deviance=lambda sums: sums[:, 2] - sums[:, 1] ** 2 / sums[:, 0],
)

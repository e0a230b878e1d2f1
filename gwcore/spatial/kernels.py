"""Kernels, as functions of z² = (distance / bandwidth)². Each may overwrite its argument."""

from collections.abc import Callable

import numpy as np

from gwcore.arrays import Array

# Distances that are equal on paper may differ in their last bits.
EDGE = 1 + 1e-12


def _decay(exponent: Array) -> Array:
    # Weights below exp(-230) count for nothing, and their squares would be slow subnormal numbers.
    exponent[exponent < -230] = -np.inf
    return np.exp(exponent, out=exponent)


def _gaussian(z2: Array) -> Array:
    return _decay(np.multiply(z2, -0.5, out=z2))


def _squared_exponential(z2: Array) -> Array:
    return _decay(np.negative(z2, out=z2))


def _exponential(z2: Array) -> Array:
    return _decay(np.negative(np.sqrt(z2, out=z2), out=z2))


def _inverse_distance(z2: Array) -> Array:
    return 1 / np.sqrt(np.maximum(z2, 1, out=z2), out=z2)


def _bisquare(z2: Array) -> Array:
    np.subtract(1, z2, out=z2)
    # NumPy compares with a line of zeros several times faster than with the number.
    return np.square(np.maximum(z2, np.zeros(z2.shape[-1]), out=z2), out=z2)


def _tricube(z2: Array) -> Array:
    inside = np.minimum(z2, 1, out=z2)
    rest = 1 - inside * np.sqrt(inside)
    return rest * rest * rest


def _boxcar(z2: Array) -> Array:
    return (z2 <= EDGE).astype(float)


KERNELS: dict[str, Callable[[Array], Array]] = {
    "bisquare": _bisquare,
    "gaussian": _gaussian,
    "exponential": _exponential,
    "tricube": _tricube,
    "boxcar": _boxcar,
    "squared_exponential": _squared_exponential,
    "inverse_distance": _inverse_distance,
}
# Inside the bandwidth these are (1 − z^q)^q, whose sums at every bandwidth follow from running sums.
POLYNOMIAL = {"bisquare": 2, "tricube": 3}
# These give no weight beyond the bandwidth, so far rows need not be visited.
COMPACT = frozenset({"bisquare", "tricube", "boxcar"})

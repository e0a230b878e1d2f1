"""Kernels, as functions of z² = (distance / bandwidth)².

Each takes an array of z² and returns the weights. It may overwrite its argument, which is much quicker
than filling a new array.
"""

from collections.abc import Callable

import numpy as np

from gwcore.arrays import Array

# The z² at which a kernel ends. Distances that are equal on paper may differ in their last bits.
EDGE = 1 + 1e-12
# Weights below exp(−230) count for nothing, and their squares would be slow subnormal numbers.
_LEAST_EXPONENT = -230


def _decay(exponent: Array) -> Array:
    exponent[exponent < _LEAST_EXPONENT] = -np.inf
    return np.exp(exponent, out=exponent)


def _gaussian(z2: Array) -> Array:
    """exp(−z²/2)."""
    z2 *= -0.5
    return _decay(z2)


def _squared_exponential(z2: Array) -> Array:
    """exp(−z²)."""
    exponent = np.negative(z2, out=z2)
    return _decay(exponent)


def _exponential(z2: Array) -> Array:
    """exp(−z)."""
    z = np.sqrt(z2, out=z2)
    exponent = np.negative(z, out=z)
    return _decay(exponent)


def _inverse_distance(z2: Array) -> Array:
    """min(1, 1/z)."""
    np.maximum(z2, 1, out=z2)
    z = np.sqrt(z2, out=z2)
    return 1 / z


def _bisquare(z2: Array) -> Array:
    """(1 − z²)² for z < 1."""
    rest = np.subtract(1, z2, out=z2)
    # NumPy compares with a line of zeros several times faster than with the number.
    np.maximum(rest, np.zeros(rest.shape[-1]), out=rest)
    return np.square(rest, out=rest)


def _tricube(z2: Array) -> Array:
    """(1 − z³)³ for z < 1."""
    np.minimum(z2, 1, out=z2)
    rest = 1 - z2 * np.sqrt(z2)
    return rest * rest * rest


def _boxcar(z2: Array) -> Array:
    """1 for z ≤ 1."""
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
# The q of the kernels that are (1 − z^q)^q inside the bandwidth. Their weighted sums at every bandwidth
# follow from running sums over the neighbours.
POLYNOMIAL = {"bisquare": 2, "tricube": 3}
# These give no weight beyond the bandwidth, so far rows need not be visited.
COMPACT = frozenset({"bisquare", "tricube", "boxcar"})

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gwcore.models.linalg import own_fits, pair_products


def sums_of(weights, x, y):
    return weights @ np.column_stack([pair_products(x), x * y[:, None]])


@pytest.mark.parametrize("size", [1, 2, 5])
def test_own_fits_agree_with_lapack_whatever_the_units(size):
    rng = np.random.default_rng(size)
    x, y, weights = rng.normal(size=(20, size)), rng.normal(size=20), rng.uniform(size=(20, 20))
    lines = np.array([row @ np.linalg.solve(x.T * w @ x, x.T * w) for row, w in zip(x, weights, strict=True)])
    scaled = x * np.logspace(-4, 13, size)
    fitted, form, singular = own_fits(sums_of(weights, scaled, y), scaled)
    assert_allclose(fitted, lines @ y, rtol=1e-9)
    assert_allclose(form * weights.diagonal(), lines.diagonal(), rtol=1e-9)
    assert not singular.any()


def test_only_the_places_where_a_column_is_aliased_are_singular():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(20), np.arange(20) < 10, rng.normal(size=20)])
    weights = np.ones((20, 20))
    weights[3, 10:] = weights[15, :10] = 0
    singular = own_fits(sums_of(weights, x, rng.normal(size=20)), x)[2]
    assert list(np.flatnonzero(singular)) == [3, 15]

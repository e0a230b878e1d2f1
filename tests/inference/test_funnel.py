"""The funnel's limits, against known spreads and in simulated worlds."""

import numpy as np
import pytest

from gwcore.inference.funnel import Funnel


@pytest.mark.parametrize("is_share", [False, True])
def test_the_spread_is_that_of_the_true_rates(is_share):
    rng = np.random.default_rng(0)
    base = rng.integers(500, 5000, 3000)
    scaled = rng.normal(0.5, 0.04, 3000)
    cases = rng.binomial(base, np.sin(scaled) ** 2) if is_share else rng.poisson(base * scaled**2)
    assert Funnel.of(cases, base, is_share).spread == pytest.approx(0.04, rel=0.05)


@pytest.mark.parametrize("variation", [0.01, 0.3, 0.7])
def test_few_places_lie_outside_however_much_rates_vary(variation):
    rng = np.random.default_rng(1)
    outside = {0.95: [], 0.998: []}
    for _ in range(60):
        base = np.exp(rng.normal(14, 0.8, 27))
        cases = rng.poisson(base * 5e-4 * rng.gamma(variation**-2, variation**2, 27))
        for level, flags in outside.items():
            low, high = Funnel.of(cases, base, False).limits(base, level)
            flags.extend((cases / base < low) | (cases / base > high))
    assert 0.01 < np.mean(outside[0.95]) < 0.08 and np.mean(outside[0.998]) < 0.015


def test_an_outbreak_does_not_hide_itself():
    rng = np.random.default_rng(2)
    base = np.full(27, 1e6)
    cases = rng.poisson(500 * rng.gamma(25, 1 / 25, 27))
    cases[3] = 2000
    assert np.flatnonzero(cases / base > Funnel.of(cases, base, False).limits(base, 0.998).high).tolist() == [
        3
    ]

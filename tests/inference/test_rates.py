import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gwcore
from benchmarks.coverage import rate_table
from gwcore.inference.rates import smooth_shares


def test_with_many_districts_it_is_the_conjugate_posterior():
    rng = np.random.default_rng(0)
    people = rng.uniform(1e3, 1e4, 3000)
    counts = rng.poisson(people * rng.gamma(4, 1e-3 / 4, 3000))
    found, truth = gwcore.smooth_rates(counts, people), stats.gamma(4 + counts, scale=1 / (4e3 + people))
    assert_allclose(found.smoothed, truth.mean(), rtol=0.06)
    assert_allclose(found.high, truth.ppf(0.975), rtol=0.06)
    assert_allclose(found.p_above, truth.sf(1e-3), atol=0.04)


@pytest.mark.parametrize("world", ["equal", "gamma", "outbreaks"])
def test_intervals_hold_the_truth(world):
    held = []
    for seed in range(25):
        counts, people, rates = rate_table(world, seed)
        found = gwcore.smooth_rates(counts, people)
        held.extend((found.low <= rates) & (rates <= found.high))
    assert np.mean(held) >= 0.9


def test_three_deaths_in_a_small_city_do_not_top_the_list():
    people = pd.Series([2e4, 1e6, 9e5, 1.2e6, 8e5, 1e6], list("abcdef"))
    found = gwcore.smooth_rates(pd.Series([3, 40, 30, 110, 35, 45], people.index), people[::-1])
    assert (found.rate.idxmax(), found.smoothed.idxmax()) == ("a", "d")


def test_no_cases_anywhere_still_gives_intervals():
    found = gwcore.smooth_rates([0, 0, 0], [100, 2000, 500])
    assert (found.high > found.low).all()
    assert found.high.max() < 0.05


@pytest.mark.parametrize(
    ("counts", "people"),
    [
        ([1, -1], [5, 5]),
        ([1, 2], [5, 0]),
        ([1, 2], [5]),
        ([1, None], [5, 5]),
        ("12", [5, 5]),
        ([1.5, 2], [5, 5]),
    ],
)
def test_bad_input_is_refused(counts, people):
    with pytest.raises(gwcore.InputError):
        gwcore.smooth_rates(counts, people)


def test_a_common_share_is_smoothed_like_its_complement():
    totals = pd.Series(np.arange(3000) % 200 + 100)
    rng = np.random.default_rng(1)
    counts = pd.Series(rng.binomial(totals, rng.beta(196, 4, 3000)))
    shares = smooth_shares(counts, totals)
    truth = stats.beta(196 + counts, 4 + totals - counts)
    assert_allclose(shares.smoothed, truth.mean(), atol=0.003)
    assert_allclose(shares.low, truth.ppf(0.025), atol=0.005)

"""The tests of change, against SciPy's and in simulated worlds."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from benchmarks.trends import WORLDS, shares_declared
from gwcore.inference.change import Levels, clear_places, exceptional_places, place_changes, region_change


def as_given(values):
    return Levels(values, np.zeros_like(values))


def test_with_few_places_it_is_the_paired_t_test():
    values = np.random.default_rng(0).normal([[0], [1]], 1, (2, 7))
    change = region_change(as_given(values), 0)
    assert (change.sign, change.p) == (1, pytest.approx(stats.ttest_rel(*values).pvalue))


@pytest.mark.parametrize("seed", range(3))
def test_with_many_places_it_is_close_to_wilcoxon_s_test(seed):
    values = np.random.default_rng(seed).standard_t(2, (2, 38)) + np.array([[0.5], [0]])
    assert region_change(as_given(values), 0).p == pytest.approx(stats.wilcoxon(*values).pvalue, abs=0.01)


def test_one_more_case_everywhere_is_within_counting_noise():
    cases = np.array([[40.0, 55, 70, 90, 120], [41, 56, 71, 91, 121]])
    exact = stats.binomtest(int(cases[1].sum()), int(cases.sum())).pvalue
    assert region_change(Levels.of_counts(cases, np.ones_like(cases)), 0).p == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("world", WORLDS)
def test_noise_is_seldom_a_trend_and_a_doubling_is_one(world):
    sized = partial(WORLDS[world], places=27, periods=3)
    on_noise = shares_declared(partial(sized, rise=1.0), 150, seed=1)
    assert on_noise["region"] <= 0.08
    # A fivefold outbreak is a real change in its own place.
    assert on_noise["places"] <= 0.02 or world == "outbreaks"
    assert shares_declared(partial(sized, rise=2.0), 10, seed=1)["region"] >= 0.8


def test_a_place_is_judged_by_its_own_swing():
    swings = np.r_[6.0, np.ones(29)]
    values = np.random.default_rng(2).normal(0, swings, (10, 30))
    values[-1, :2] = values[-2, :2] + 12
    p = place_changes(as_given(values), 8)
    assert p[0] > 1000 * p[1]
    assert clear_places(as_given(values), 8, 0.05).tolist() == [0, 1] + [0] * 28


def test_a_change_that_all_share_makes_no_place_exceptional():
    values = np.random.default_rng(4).normal(0, 1, (6, 23))
    values[-1] += 10
    values[-1, 2] = values[-2, 2] + 25
    assert clear_places(as_given(values), 4, 0.05).all()
    assert np.flatnonzero(exceptional_places(as_given(values), 4, 0.05)).tolist() == [2]


def test_copied_periods_do_not_shrink_the_swing():
    values = np.random.default_rng(3).normal(0, 1, (2, 20))
    with_copies = values[[0, 0, 0, 0, 1]]
    assert place_changes(as_given(with_copies), 3) == pytest.approx(place_changes(as_given(values), 0))


@pytest.mark.parametrize(
    "values", [[[1.0], [9.0]], [[0.0, 0, 0], [0, 0, 0]], [[1, np.nan, 3], [5, 2, np.nan]]]
)
def test_too_little_to_go_by_is_no_clear_change(values):
    levels = Levels.of_measures(np.array(values))
    assert region_change(levels, 0).p == 1 and not clear_places(levels, 0, 0.05).any()

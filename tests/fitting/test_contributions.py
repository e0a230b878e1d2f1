"""`Fit.contributions`, and the split of a row's gap from the mean."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from tests.helpers import MODEL_KINDS, fit, fit_of_kind, simulate, simulate_panel, simulate_proportions


@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_contributions_are_shaped_like_the_slopes_and_add_up_to_the_gap(kind):
    result = fit_of_kind(kind)
    level = "term" if kind == "multinomial" else None
    slopes = result.coef.drop(columns="Intercept", level=level)
    predictors = result.model_matrix[:, 1:]
    deviations = np.tile(predictors - predictors.mean(axis=0), slopes.shape[1] // 2)
    pd.testing.assert_frame_equal(result.contributions(), slopes * deviations)

    gaps = result.gaps()
    assert np.isfinite(gaps.gap).all()
    np.testing.assert_allclose(
        gaps.contributions.sum(axis=1) + gaps.level + gaps.residual, gaps.gap, atol=1e-10
    )
    if result.family.least_squares:
        np.testing.assert_allclose(gaps.residual, result.residuals, atol=1e-9)


def test_a_global_model_of_measures_has_no_local_level():
    frame = simulate("gaussian").sample(frac=1, random_state=0)
    gaps = fit(frame, global_terms=["Intercept", "x1", "x2"]).gaps()
    np.testing.assert_allclose(gaps.level, 0, atol=1e-10)
    pd.testing.assert_series_equal(gaps.gap, frame.y - frame.y.mean(), check_names=False)


def test_the_gap_can_be_taken_from_the_mean_of_one_period():
    frame = simulate_panel("gaussian")
    is_last = frame.year == frame.year.max()
    gaps = fit(frame, bandwidth=60).gaps(among=is_last)
    assert gaps.mean == pytest.approx(frame.y[is_last].mean())
    assert gaps.gap[is_last].sum() == pytest.approx(0, abs=1e-9)


def test_a_count_is_compared_with_the_overall_rate_and_a_zero_lies_below_it():
    frame = simulate("poisson")
    frame.loc[:4, "y"] = 0
    frame.loc[0, "people"] = 0.01
    result = fit(frame, "poisson", bandwidth=60)
    gaps = result.gaps()
    has_cases = frame.y > 0
    ratios = frame.y / frame.people / (frame.y.sum() / frame.people.sum())
    np.testing.assert_allclose(np.exp(gaps.gap[has_cases]), ratios[has_cases])
    np.testing.assert_allclose(np.exp(gaps.residual[has_cases]), (frame.y / result.fitted)[has_cases])
    assert gaps.at_limit.equals(~has_cases)
    assert (gaps.gap[~has_cases] < 0).all()
    assert (gaps.residual[~has_cases] < 0).all()


def test_a_share_of_none_or_all_lies_on_its_own_side_of_the_mean():
    frame = simulate_proportions()
    frame.loc[0, "y"] = 0
    frame.loc[1, "y"] = frame.trials[1]
    gaps = fit(frame, "binomial", trials="trials", bandwidth=60).gaps()
    assert gaps.mean == pytest.approx(logit(frame.y.sum() / frame.trials.sum()))
    assert gaps.gap[0] < 0 < gaps.gap[1]
    assert gaps.residual[0] < 0 < gaps.residual[1]


def test_the_gap_of_a_category_is_in_its_fitted_log_odds():
    frame = simulate("multinomial", 120)
    result = fit(frame, "multinomial", bandwidth=110)
    sizes = frame.y.value_counts()
    odds_ratios = result.fitted["b"] / result.fitted["a"] / (sizes["b"] / sizes["a"])
    np.testing.assert_allclose(result.gaps("b").gap, np.log(odds_ratios), atol=1e-9)

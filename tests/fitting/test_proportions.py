import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit

import gwcore
from tests.helpers import bisquare, fit, simulate, with_intercept


def shares(n=60, most=40, drift=1.0):
    frame, rng = simulate("gaussian", n, drift=drift), np.random.default_rng(1)
    frame["measured"] = rng.integers(1, most, n)
    frame["y"] = rng.binomial(frame.measured, expit(-1 + frame.slope * frame.x1 - 0.4 * frame.x2))
    return frame


def glm(frame, weights=None):
    outcome = np.column_stack([frame.y, frame.measured - frame.y])
    return sm.GLM(outcome, with_intercept(frame), sm.families.Binomial(), var_weights=weights).fit(tol=1e-12)


def test_the_global_fit_is_statsmodels():
    frame = shares()
    found, theirs = fit(frame, "binomial", trials="measured", bandwidth=40).global_fit, glm(frame)
    assert_allclose([found.coef.iloc[0], found.se.iloc[0]], [theirs.params, theirs.bse], rtol=1e-6)
    assert_allclose(found.fitted, theirs.fittedvalues, rtol=1e-6)
    wanted = [theirs.llf, theirs.aic, theirs.deviance, 1 - theirs.deviance / theirs.null_deviance]
    assert_allclose([found.stats[name] for name in ("loglik", "aic", "deviance", "r2")], wanted, rtol=1e-6)


def test_local_fits_are_weighted_glms():
    frame = shares()
    found, weights = fit(frame, "binomial", trials="measured", bandwidth=30), bisquare(frame, 30)
    for row in (0, 20, 59):
        assert_allclose(found.coef.iloc[row], glm(frame, weights[row] + 1e-14).params, atol=1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"global_terms": ["x2"]}, {"firth": True}, {"firth": True, "global_terms": ["x2"]}]
)
def test_it_is_the_fit_of_one_row_for_each_person(options):
    frame = shares(30, most=8)
    persons = frame.loc[frame.index.repeat(frame.measured)]
    persons = persons.assign(y=persons.groupby(level=0).cumcount() < persons.y)
    common = {"adaptive": False, "bandwidth": 90, **options}
    found, each = fit(frame, "binomial", trials="measured", **common), fit(persons, "binomial", **common)
    assert_allclose(found.coef, each.coef.groupby(level=0).first(), atol=1e-5)
    assert_allclose(found.se, each.se.groupby(level=0).first(), rtol=1e-5)
    assert_allclose(found.stats["trace_s"], each.stats["trace_s"], rtol=1e-5)


@pytest.mark.parametrize("multiscale", [False, True])
def test_a_varying_slope_is_found(multiscale):
    frame = shares(100, most=300, drift=1.5)
    found = fit(frame, "binomial", trials="measured", multiscale=multiscale)
    assert np.corrcoef(found.coef.x1, frame.slope)[0, 1] > 0.9
    assert found.evidence().verdict[1:].tolist() == ["varies", "everywhere"]
    assert_allclose(found.predict(frame.drop(columns=["y", "measured"])), found.fitted, atol=1e-6)


def test_overdispersion_widens_the_calibrated_errors_alone():
    frame, rng = shares(most=5000, drift=0), np.random.default_rng(2)
    frame["y"] = rng.binomial(frame.measured, expit(-1 + 0.5 * frame.x1 + rng.normal(0, 0.5, len(frame))))
    found = fit(frame, "binomial", trials="measured", bandwidth=60)
    assert (found.calibrated_se / found.se).x2.median() > 5


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("y", 99, "more than its total"), ("measured", 0, "is zero"), ("y", 0.5, "whole")],
)
def test_impossible_counts_are_named(column, value, words):
    frame = shares().astype({"y": float})
    frame.loc[7, column] = value
    with pytest.raises(gwcore.InputError, match=words) as caught:
        fit(frame, "binomial", trials="measured")
    assert caught.value.values["rows"] == ["7"]

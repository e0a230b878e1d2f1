import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import gwcore
from benchmarks.worlds import WORLDS
from gwcore.inference import error_parts
from gwcore.inference.calibration import Calibration
from gwcore.inference.covariance import Precision
from gwcore.models.settings import CORRECTIONS
from tests.helpers import fit, simulate

X = ["x1", "x2", "x3"]
LARGE_WORLDS = ("national", "national-provinces", "kecamatan-large")


def dense(calibration):
    covariance = calibration.covariance
    return np.array([covariance.times(unit) for unit in np.eye(len(calibration.z))]).transpose(1, 0, 2)


def restricted_loglik(parts, theta, x, z):
    whole = np.tensordot(theta, parts, 1)
    inverse = np.linalg.inv(whole)
    information = x.T @ inverse @ x
    residual = z - x @ np.linalg.solve(information, x.T @ inverse @ z)
    return (
        -(np.linalg.slogdet(whole)[1] + np.linalg.slogdet(information)[1] + residual @ inverse @ residual) / 2
    )


def calibration_of(frame, **options):
    linear = gwcore.fit(frame, "y", X, **options).solution.linear
    return Calibration(error_parts.Layout(linear.design), *linear.working_model(0))


@pytest.mark.parametrize("exact_rows", [600, 0])
def test_the_quadratic_forms_are_those_of_the_whole_matrices(monkeypatch, exact_rows):
    monkeypatch.setattr(error_parts, "EXACT_ROWS", exact_rows)
    monkeypatch.setattr(error_parts, "_PATCH_ROWS", 12)
    found = calibration_of(WORLDS["alike"].draw(0), bandwidth=20)
    values = np.random.default_rng(0).normal(size=(len(found.z), 5))
    assert found.layout.exact == bool(exact_rows)
    assert_allclose(found.covariance.forms(values), np.einsum("id,mij,jd->md", values, dense(found), values))


@pytest.mark.parametrize("seed", range(3))
def test_the_error_model_is_the_optimum_of_the_plain_formula(seed):
    found = calibration_of(WORLDS["alike"].draw(seed), bandwidth=20)
    parts, x, ours = dense(found), found.covariance.x, found.errors().precision
    assert ours.loglik == pytest.approx(restricted_loglik(parts, ours.theta, x, found.z))
    bounds = [(least, None) for least in found.floor]
    best = minimize(
        lambda theta: -restricted_loglik(parts, theta, x, found.z), np.full(len(parts), 0.3), bounds=bounds
    )
    assert ours.loglik > -best.fun - 0.02


def test_patches_and_low_rank_come_close_to_the_whole_matrix(monkeypatch):
    frame = WORLDS["national"].draw(0)[:300]
    whole = gwcore.fit(frame, "y", X, bandwidth=120)
    errors, evidence = whole.calibrated_se, whole.evidence()
    monkeypatch.setattr(error_parts, "EXACT_ROWS", 100)
    parted = gwcore.fit(frame, "y", X, bandwidth=120)
    assert (parted.calibrated_se / errors - 1).abs().mean().max() < 0.1
    assert_allclose(parted.evidence().high[1:], evidence.high[1:], atol=0.03)
    found = calibration_of(frame, bandwidth=120)
    theta = np.full(len(found.names), 0.2)
    assert len(found.covariance.patches) > 1
    expected = restricted_loglik(dense(found), theta, found.covariance.x, found.z)
    assert Precision(found.covariance, theta, found.z).loglik == pytest.approx(expected)


@pytest.mark.parametrize("name", [name for name in WORLDS if name not in LARGE_WORLDS])
def test_every_model_answers_every_question(name):
    world = WORLDS[name]
    frame = world.draw(5)
    options = {"time": gwcore.GTWR("year", 400)} if name == "panel" else world.options
    found = gwcore.fit(frame, "y", X, **options)
    table = found.evidence()
    assert list(table) == ["effect", "low", "high", "p_overall", "p_varies", "p_anywhere", "verdict"]
    assert_allclose(table.effect, found.coef.mean())
    assert table.filter(like="p_").stack().between(0, 1).all()
    assert ((table.low > 0) | (table.high < 0)).equals(table.p_overall < 0.05)
    assert found.significant(correction="calibrated").any().tolist() == (table.p_anywhere < 0.05).tolist()
    for correction in CORRECTIONS:
        assert len(found.groups(correction=correction)) == len(frame)
    assert np.isfinite(found.what_if({"x1": 1}).rows).all().all()
    assert found.tests.p.dropna().between(0, 1).all()
    assert found.collinearity.shape == (len(frame), 4)
    assert_allclose(found.predict(frame[:5]), found.fitted[:5], rtol=1e-4, atol=1e-5)


def test_it_is_seeded_and_ignores_units_and_row_order():
    frame = WORLDS["alike"].draw(1)
    first = gwcore.fit(frame, "y", X, bandwidth=25).evidence()
    pd.testing.assert_frame_equal(first, gwcore.fit(frame[::-1], "y", X, bandwidth=25).evidence())
    scaled = gwcore.fit(
        frame.assign(x1=frame.x1 * 100 + 7, y=frame.y * 3 - 50), "y", X, bandwidth=25
    ).evidence()
    assert_allclose(scaled.filter(like="p_")[1:], first.filter(like="p_")[1:], atol=2e-3)
    assert scaled.high["x1"] == pytest.approx(first.high["x1"] * 0.03, rel=1e-3)


@pytest.mark.parametrize("name", ["alike", "counts-left-out"])
def test_false_maps_are_rare_where_the_classical_test_paints_many(name):
    world, found = WORLDS[name], []
    for seed in range(40):
        result = gwcore.fit(world.draw(seed), "y", X, bandwidth=18, **world.options)
        firm = result.significant(correction="calibrated").any()
        found.append([result.significant().x3.any(), firm.x3, firm.x1])
    classical, false, real = np.sum(found, axis=0)
    # At a true 5%, more than 5 of 40 has a chance of 1.4%.
    assert false <= 5
    assert min(classical, real) > 2 * 5


def test_verdicts_follow_the_truth():
    frame = simulate("gaussian", 120, drift=1.5).assign(x3=np.random.default_rng(5).normal(size=120))
    assert fit(frame, predictors=X).evidence().verdict[1:].tolist() == ["varies", "everywhere", "unclear"]


def test_an_exact_fit_still_gets_an_answer():
    frame = simulate("gaussian")
    table = fit(frame.assign(y=2 * frame.x1), bandwidth=50).evidence()
    assert_allclose(table.loc["x1", ["low", "high"]].astype(float), 2)
    assert table.verdict[1:].tolist() == ["everywhere", "unclear"]

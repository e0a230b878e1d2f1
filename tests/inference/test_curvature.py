import numpy as np
import pytest
from scipy.stats import f as fisher

import gwcore
from benchmarks.worlds import WORLDS
from tests.helpers import fit, simulate

X = ["x1", "x2", "x3"]


def test_it_is_generalised_least_squares_with_the_square_added():
    evidence = gwcore.fit(WORLDS["curved"].draw(2), "y", X, bandwidth=20)._evidence
    calibration = evidence.calibrations[0]
    design = calibration.layout.design
    covariance = np.array(
        [calibration.whole.theta @ calibration.covariance.times(e) for e in np.eye(design.n)]
    )
    white = np.linalg.inv(np.linalg.cholesky(covariance))
    z = (design.columns[:, 2] - design.columns[:, 2].mean()) / design.columns[:, 2].std()
    straight = np.column_stack([design.columns[:, [0, 1, 3]], z])
    y = white @ design.y[:, 0]
    beta, (curved_rss,), *_ = np.linalg.lstsq(white @ np.column_stack([straight, z**2]), y, rcond=None)
    (straight_rss,) = np.linalg.lstsq(white @ straight, y, rcond=None)[1]
    spare = design.n - 5

    curve = evidence.curvature(0, 2)
    assert [curve.slope, curve.bend] == pytest.approx(beta[-2:])
    assert curve.p == pytest.approx(fisher.sf(spare * (straight_rss / curved_rss - 1), 1, spare))


@pytest.mark.parametrize(
    ("link", "shape"),
    [
        (lambda x: -np.exp(-0.7 * x), "flattens"),
        (lambda x: np.exp(-0.7 * x), "flattens"),
        (lambda x: np.exp(0.7 * x), "steepens"),
        (lambda x: x**2, "turns"),
    ],
)
def test_a_curve_is_found_and_named(link, shape):
    frame = simulate("gaussian")
    frame["y"] += 2 * link(frame.x1) - 0.6 * frame.x1
    evidence = fit(frame, bandwidth=60)._evidence
    assert evidence.curvature(0, 1).p < 0.001
    assert evidence.curvature(0, 1).shape == shape
    assert evidence.curvature(0, 2).p > 0.05


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_curve_is_in_the_units_of_the_data_even_with_fixed_effects(family):
    world = WORLDS["fixed-effects"]
    frame = world.draw(0)
    rng = np.random.default_rng(0)
    eta = 0.5 * frame.x1 - 0.04 * frame.x1**2 + frame.place % 3 + 0.1 * (frame.year % 2)
    frame["y"] = eta + rng.normal(0, 0.01, len(frame))
    if family == "poisson":
        frame["y"] = rng.poisson(10_000 * np.exp(eta))
    values = np.array([-1.0, 0.0, 2.0])
    frame["x1"] = 50 + 10 * frame.x1
    evidence = gwcore.fit(frame, "y", X, family=family, bandwidth=30, **world.options)._evidence
    heights = evidence.curvature(0, 1).at(50 + 10 * values)
    assert heights - heights[1] == pytest.approx(0.5 * values - 0.04 * values**2, abs=0.01)


def test_the_intercept_and_a_column_of_two_values_have_no_curve():
    frame = simulate("gaussian")
    evidence = fit(frame.assign(x1=frame.x1 > 0), bandwidth=60)._evidence
    for k in (0, 1):
        assert (evidence.curvature(0, k).p, evidence.curvature(0, k).bend) == (1, 0)

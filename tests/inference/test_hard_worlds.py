"""Worlds in which a plainer model of the errors gives false verdicts.

A method that keeps its promise would exceed each limit on false verdicts with a chance of 1 or 2%.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gwcore
from benchmarks.data import locations
from benchmarks.real_panels import real_worlds
from benchmarks.worlds import WORLDS
from gwcore.inference import error_parts, variation
from gwcore.inference.covariance import Covariance, Precision

X = ["x1", "x2", "x3"]


def verdicts(frame, labels, **options):
    fit = gwcore.fit(frame, "y", X, **options)
    return fit.evidence_for(pd.Index(labels), 0.05).verdict


def test_districts_own_trends_are_not_taken_for_an_effect():
    world = WORLDS["own-trends"]
    classical = false = real = 0
    for seed in range(10):
        fit = gwcore.fit(world.draw(seed), "y", X, bandwidth=20, **world.options)
        classical += fit.significant().x3.any()
        verdict = fit.evidence_for(pd.Index(["x1", "x3"]), 0.05).verdict
        false += verdict.x3 != "unclear"
        real += verdict.x1 != "unclear"
    assert false <= 2
    assert classical >= 9
    assert real >= 5


def test_a_factor_measured_by_district_needs_the_parent():
    tables = [WORLDS["kecamatan-district-factor"].draw(seed) for seed in range(18)]
    without = sum(verdicts(frame, ["x3"], bandwidth=110).x3 != "unclear" for frame in tables)
    with_parent = sum(
        verdicts(frame, ["x3"], bandwidth=110, parent="parent").x3 != "unclear" for frame in tables
    )
    assert with_parent <= 3
    assert without >= 6


def test_one_curve_is_not_called_a_slope_that_varies(monkeypatch):
    tables = [WORLDS[name].draw(seed) for name in ("curved", "curved-skewed") for seed in range(50)]
    called = [verdicts(frame, ["x2"], bandwidth=20).x2 for frame in tables]
    # The promise is 8%, at which more than 14 of 100 has a chance of 1.3%.
    assert called.count("varies") <= 14
    assert called.count("everywhere") >= 75
    monkeypatch.setattr(variation, "_WORTH_RIVALS", 0)
    assert [verdicts(frame, ["x2"], bandwidth=20).x2 for frame in tables[::5]].count("varies") >= 7


def test_a_slope_that_undulates_over_a_large_map_needs_the_short_reach(monkeypatch):
    frame = locations(514)
    frame[[*X, "y"]] = np.random.default_rng(0).normal(size=(514, 4))
    frame["y"] += (0.3 + 0.6 * np.sin(1.2 * frame.lon)) * frame.x1 + 0.3 * frame.x2
    assert verdicts(frame, ["x1", "x2"], bandwidth=200).tolist() == ["varies", "everywhere"]
    monkeypatch.setattr(variation, "_FEWEST_FINE_PLACES", 1000)
    assert verdicts(frame, ["x1"], bandwidth=200).x1 == "everywhere"


def test_one_district_that_moves_with_a_factor_makes_no_varying_slope():
    world = WORLDS["fixed-effects"]
    frame = world.draw(2)
    frame[[*X, "y"]] = np.random.default_rng(0).normal(size=(len(frame), 4))
    at_the_edge = frame.lon == frame.lon.max()
    frame.loc[at_the_edge, "x3"] *= 3
    frame.loc[at_the_edge, "y"] += 2 * frame.x3
    evidence = gwcore.fit(frame, "y", X, bandwidth=20, **world.options).evidence()
    assert evidence.p_varies.x3 > 0.05


def whole_matrices(layout):
    """Each part's K, with rows in the design's order."""
    n = len(layout.order)
    covariance = Covariance(layout.patches, layout.parts(), np.ones((n, 1)), [])
    back = np.argsort(layout.order)
    matrices = np.array([covariance.times(unit) for unit in np.eye(n)]).transpose(1, 0, 2)
    return dict(zip(covariance.parts, matrices[:, back][:, :, back], strict=True))


@pytest.mark.parametrize("exact_rows", [600, 0])
def test_parents_and_trends_are_the_plain_formulas_with_patches_too(monkeypatch, exact_rows):
    monkeypatch.setattr(error_parts, "EXACT_ROWS", exact_rows)
    monkeypatch.setattr(error_parts, "_PATCH_ROWS", 30)
    frame = WORLDS["panel"].draw(2)
    # One parent is too large for a patch, and the others fit in one.
    frame["parent"] = np.maximum(frame.place // 3, 3)
    design = gwcore.fit(frame, "y", X, time=gwcore.GTWR("year", 400), bandwidth=100, parent="parent")._design
    layout = error_parts.Layout(design)
    parts = whole_matrices(layout)
    rows = frame.iloc[design.order]
    parent, place, year = (rows[name].to_numpy() for name in ("parent", "place", "year"))
    trend = np.outer(year - year.mean(), year - year.mean()) / year.var()
    same_parent = parent[:, None] == parent
    apart = np.linalg.norm(design.space.points[:, None] - design.space.points, axis=2)
    assert layout.exact == bool(exact_rows)
    assert_allclose(parts["\x00parent"], same_parent)
    assert_allclose(parts["\x00parent's wave"], same_parent & (year[:, None] == year))
    assert_allclose(parts["\x00parent's trend"], same_parent * trend, atol=1e-12)
    assert_allclose(parts["\x00own trend"], (place[:, None] == place) * trend, atol=1e-12)
    assert_allclose(parts["\x00shared trend"], np.exp(-apart / apart.max() / 0.4) * trend, atol=1e-6)


@pytest.mark.parametrize("name", ["alike", "counts-left-out"])
def test_the_precision_is_the_plain_formula_by_either_route(name):
    world = WORLDS[name]
    calibration = gwcore.fit(world.draw(1), "y", X, bandwidth=25, **world.options)._evidence.calibrations[0]
    covariance, x = calibration.covariance, calibration.covariance.x
    theta = np.linspace(0.5, 0.1, len(calibration.names))
    parts = np.array(list(whole_matrices(calibration.layout).values()))
    inverse = np.linalg.inv(np.tensordot(theta, parts, 1) + covariance.known[0])
    expected = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    draws = np.random.default_rng(0).standard_normal((len(x), 4), np.float32)

    precision = Precision(covariance, theta, calibration.z)
    assert (covariance.spectrum is not None) == (name == "alike")
    assert_allclose(precision.times(np.eye(len(x))), expected, atol=1e-9)
    assert_allclose(precision.traces(), np.einsum("ij,mji->m", expected, parts))
    solved = expected @ draws
    assert_allclose(precision.forms(draws), np.einsum("id,mij,jd->md", solved, parts, solved), rtol=1e-4)


def test_a_real_panel_keeps_each_series_whole_and_moves_it(tmp_path):
    codes = np.repeat(np.arange(3501, 3521), 4)
    years = np.tile(np.arange(2020, 2024), 20)
    lines = [
        f"{code},{year},{code % 7 + year % 2},{10 * code + year}"
        for code, year in zip(codes, years, strict=True)
    ]
    (tmp_path / "made.csv").write_text("\n".join(["code,year,outcome,factor", *lines]))
    frame = real_worlds(tmp_path / "made.csv")["made-pooled"].draw(0)
    dealt = frame.pivot(index="code", columns="year", values="x3")
    assert_allclose(dealt.diff(axis=1).iloc[:, 1:], 1 / np.std(10 * codes + years))
    assert dealt[2020].nunique() == 20
    assert not dealt[2020].is_monotonic_increasing

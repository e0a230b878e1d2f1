"""Kernels, tests, corrections and the search, against dense matrices written from the formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Geod
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.outliers_influence import variance_inflation_factor

import gwcore
from gwcore.inference import model_tests
from gwcore.solver.scoring import Scorer
from tests.helpers import PREDICTORS, bisquare, distances, find_test, fit, simulate, with_intercept

KERNELS = {
    "gaussian": lambda z: np.exp(-(z**2) / 2),
    "squared_exponential": lambda z: np.exp(-(z**2)),
    "exponential": lambda z: np.exp(-z),
    "inverse_distance": lambda z: 1 / np.maximum(z, 1),
    "bisquare": lambda z: np.where(z < 1, (1 - z**2) ** 2, 0),
    "tricube": lambda z: np.where(z < 1, (1 - z**3) ** 3, 0),
    "boxcar": lambda z: (z <= 1) * 1.0,
}


def projections(x, weights):
    """Every C_i, and the hat matrix."""
    c = np.array([np.linalg.solve(x.T * w @ x, x.T * w) for w in weights])
    return c, np.einsum("ip,ipj->ij", x, c)


def nu(a):
    return np.trace(a) ** 2 / np.trace(a @ a)


@pytest.mark.parametrize("n", [40, 1100])
@pytest.mark.parametrize("adaptive", [True, False])
@pytest.mark.parametrize("kernel", KERNELS)
def test_kernels_on_the_sphere(kernel, adaptive, n):
    frame = simulate("gaussian", n)
    lon, lat = (100 + frame.east_km / 10).to_numpy(), (frame.north_km / 10 - 5).to_numpy()
    rows = np.arange(0, n, n // 20)
    globe = Geod(a=6371, b=6371)
    d = np.array([globe.inv(np.full(n, lon[i]), np.full(n, lat[i]), lon, lat)[2] for i in rows])
    bandwidth = 25 if adaptive else 600 if n == 40 else 150
    weights = KERNELS[kernel](d / (np.sort(d)[:, [24]] if adaptive else bandwidth))
    x = with_intercept(frame)
    result = gwcore.fit(
        frame.assign(lon=lon, lat=lat),
        "y",
        ["x1", "x2"],
        kernel=kernel,
        adaptive=adaptive,
        bandwidth=bandwidth,
    )
    assert_allclose(
        result.coef.iloc[rows], [np.linalg.solve(x.T * w @ x, x.T * w @ frame.y) for w in weights], rtol=1e-7
    )


@pytest.mark.parametrize("held", [[], ["x2"], ["Intercept", "x2"]])
def test_errors_and_tests_use_the_true_traces(held):
    frame = simulate("gaussian", n=300, drift=0.4)
    frame["x1"] += 3
    result, y, full, eye = (
        fit(frame, bandwidth=90, global_terms=held),
        frame.y.to_numpy(),
        with_intercept(frame),
        np.eye(300),
    )
    local = ~result.coef.columns.isin(held)
    c, s = projections(full[:, local], bisquare(frame, 90))
    rz = (eye - s) @ full[:, ~local]
    g = np.linalg.solve(rz.T @ rz, rz.T @ (eye - s))
    maps = np.empty((300, 3, 300))
    maps[:, local], maps[:, ~local] = c @ (eye - full[:, ~local] @ g), g
    rest = eye - s - rz @ g
    q, h = rest.T @ rest, full @ np.linalg.pinv(full)
    sigma2 = y @ q @ y / np.trace(q)
    se = np.sqrt(sigma2 * (maps**2).sum(axis=2))
    assert_allclose(result.coef, maps @ y, rtol=1e-7)
    assert_allclose(result.se, se, rtol=1e-7)
    assert_allclose(result.pvalues, 2 * stats.t.sf(np.abs(maps @ y / se), nu(q)), rtol=1e-6)
    centred = maps[:, 1] - maps[:, 1].mean(axis=0)
    for name, term, a in (("improvement", None, eye - h - q), ("leung_f3", "x1", centred.T @ centred)):
        f = y @ a @ y / np.trace(a) / sigma2
        test = find_test(result, name, term)
        assert_allclose(
            [test.statistic, test.df1, test.df2, test.p],
            [f, nu(a), nu(q), stats.f.sf(f, nu(a), nu(q))],
            rtol=1e-6,
        )


def test_holding_a_term_global():
    frame = simulate("gaussian", drift=0.4)
    free, held = fit(frame, bandwidth=40), fit(frame, bandwidth=40, global_terms=["x1"])
    saved, spare = free.stats["trace_s"] - held.stats["trace_s"], 80 - free.stats["trace_s"]
    f = (held.stats["rss"] - free.stats["rss"]) / saved / (free.stats["rss"] / spare)
    test = find_test(free, "held_global", "x1")
    assert_allclose([test.statistic, test.p], [f, stats.f.sf(f, saved, spare)])


def test_estimated_traces_are_close_to_exact_ones(monkeypatch):
    frame = simulate("gaussian", n=600, drift=0.2)
    exact = fit(frame, bandwidth=100).tests
    monkeypatch.setattr(model_tests, "EXACT_ROWS", 100)
    estimated = fit(frame, bandwidth=100).tests
    assert_allclose(estimated.df2, exact.df2, rtol=0.01)
    assert_allclose(estimated[["statistic", "df1"]], exact[["statistic", "df1"]], rtol=0.2)


def test_permutation_test_is_uniform_when_nothing_varies():
    p = [
        find_test(fit(simulate("gaussian", 30, seed), bandwidth=20), "permutation", "x1").p
        for seed in range(40)
    ]
    assert stats.kstest(p, "uniform").pvalue > 0.05


def test_corrections(east_java):
    result = gwcore.fit(east_java, "poverty_pct", PREDICTORS, bandwidth=30)
    p = result.pvalues
    assert result.significant(0.1).equals(p < 0.1)
    assert result.significant(0.1, "effective").equals(p < 0.1 * 5 / result.stats["trace_s"])
    for term in p:
        assert list(result.significant(0.1, "fdr")[term]) == list(multipletests(p[term], 0.1, "fdr_bh")[0])
    assert result.groups()[0] == tuple(name for name in PREDICTORS if p[name][0] < 0.05)


def test_mapwide_holds_its_level_at_a_fixed_bandwidth():
    frame, rng = simulate("gaussian", 30), np.random.default_rng(5)
    limit = np.quantile(fit(frame, bandwidth=18).solution.largest_t[2], 0.9)
    largest = [
        fit(frame.assign(y=rng.normal(size=30)), bandwidth=18).tvalues.x2.abs().max() for _ in range(600)
    ]
    assert np.mean(np.array(largest) > limit) == pytest.approx(0.1, abs=0.03)


def test_local_collinearity():
    frame = simulate("gaussian")
    frame["x2"] += 2 * frame.x1 + 5
    ours = fit(frame, kernel="boxcar", bandwidth=30).collinearity.iloc[7]
    x = with_intercept(frame)[np.argsort(distances(frame)[7])[:30]]
    assert_allclose(
        ours,
        [*(variance_inflation_factor(x, k) for k in (1, 2)), np.linalg.cond(x / np.linalg.norm(x, axis=0))],
    )


def score_at(frame, bandwidth, criterion, **options):
    try:
        return fit(frame, bandwidth=bandwidth, **options).stats[criterion]
    except gwcore.InputError:
        return np.inf


@pytest.mark.parametrize("criterion", ["aicc", "aic", "bic", "cv", "gcv"])
@pytest.mark.parametrize("n", [15, 24, 38])
def test_the_search_finds_the_best_count(n, criterion):
    frame = simulate("gaussian", n, seed=n, drift=1.5)
    result = fit(frame, criterion=criterion)
    assert result.stats[criterion] == pytest.approx(
        min(score_at(frame, k, criterion) for k in range(2, n + 1))
    )
    assert len(result.curve) == n - 1


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_search_beats_a_fine_grid_of_distances(kernel):
    frame, options = simulate("gaussian", 30, seed=2, drift=2), {"kernel": kernel, "adaptive": False}
    grid = min(score_at(frame, h, "aicc", **options) for h in np.geomspace(3, 1000, 200))
    assert fit(frame, **options).stats["aicc"] <= grid + 1e-6


@pytest.mark.parametrize(("n", "drift"), [(300, 1), (300, 0.2), (1100, 2)])
def test_the_grid_search_is_as_good_as_trying_every_count(n, drift):
    result = fit(simulate("gaussian", n, drift=drift))
    every = Scorer(result.solution.model, result.solution.design.space, "aicc").trials(range(5, n + 1))
    assert result.stats["aicc"] < min(trial.score for trial in every) + 0.1


def test_notes_tell_of_a_needless_or_overfitted_local_model():
    assert {"fit.at_widest", "fit.global_as_good"} <= {
        note.key for note in fit(simulate("gaussian", 40, 4)).notes
    }
    assert "fit.overfit" in {note.key for note in fit(simulate("gaussian", 40), bandwidth=8).notes}


def test_progress_rises_and_can_stop_the_work():
    seen = []
    fit(simulate("poisson"), "poisson", progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1 and len(set(seen)) > 10

    def stop(fraction):
        if fraction > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(simulate("gaussian", 1500), progress=stop)

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gwcore
from gwcore.spatial.periods import period_positions
from tests.helpers import REFERENCE, distances, fit, simulate, with_intercept


def panel(seed, outliers=0.0):
    """South Sulawesi's 24 districts over six periods, with known coefficients."""
    rng = np.random.default_rng(seed)
    frame = pd.read_csv(REFERENCE / "simulated_panel.csv")
    north = (frame.north_km - frame.north_km.mean()) / frame.north_km.std()
    truth = np.column_stack(
        [3 + 0.5 * north, 1.5 + 0.5 * north + 0.1 * frame.period, -1 + 0.1 * frame.period]
    )
    frame["x1"], frame["x2"] = rng.normal(size=(2, len(frame)))
    frame["y"] = (with_intercept(frame) * truth).sum(axis=1) + rng.normal(0, 0.5, len(frame))
    frame["gross"] = rng.permutation(len(frame)) < outliers * len(frame)
    frame["y"] += frame.gross * rng.uniform(8, 15, len(frame))
    return frame, truth


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([2019, 2016, 2021], [3, 0, 5]),
        (["10", "9", "2"], [8, 7, 0]),
        (["2019-S2", "2020-S1", "2021-S1"], [0, 1, 3]),
        (["2019-S2", "2020-S2"], [0, 2]),
        (["Triwulan IV 2019", "2020Q1", "2020-Q3"], [0, 1, 3]),
        (["Des 2019", "Januari 2020", "2020-04"], [0, 1, 4]),
        (pd.to_datetime(["2019-12-31", "2020-12-31", "2022-12-31"]), [0, 1, 3]),
        (pd.to_datetime(["2020-01-31", "2020-02-29", "2020-04-30"]), [0, 1, 3]),
        (["06/01/2020", "13/01/2020", "27/01/2020"], [0, 1, 3]),
    ],
)
def test_periods_are_ordered_as_time(values, expected):
    positions = period_positions(pd.Series(values))
    assert list(positions - positions.min()) == expected


@pytest.mark.parametrize("time", [gwcore.GTWR("period", 900), gwcore.IGTWR("period", 0.1, 1.0)])
def test_unbalanced_panels_follow_the_formulas(time):
    frame = panel(0)[0].sample(110, random_state=1)
    ds, dt = distances(frame), frame.period.to_numpy()[:, None] - frame.period.to_numpy()
    if isinstance(time, gwcore.GTWR):
        d = np.sqrt(ds**2 + 900 * dt**2)
    else:
        d = np.where(dt < 0, np.inf, 0.1 * ds + 0.9 * dt + 2 * np.sqrt(0.09 * ds * np.abs(dt)) * np.cos(1.0))
    labelled = frame.assign(period=[f"{2018 + p // 2}-S{p % 2 + 1}" for p in frame.period])
    result, x = fit(labelled, time=time, bandwidth=40), with_intercept(frame)
    for i, line in enumerate(d):
        usable = np.sort(line[np.isfinite(line)])
        h = usable[39] if len(usable) >= 40 else usable[-1] * 40 / len(usable)
        w = np.clip(1 - (line / h) ** 2, 0, None) ** 2
        assert_allclose(result.coef.iloc[i], np.linalg.solve(x.T * w @ x, x.T * w @ frame.y), rtol=1e-7)


def test_time_parameters_are_searched_with_the_bandwidth():
    frame, _ = panel(1)
    grids = {
        gwcore.GTWR("period"): [gwcore.GTWR("period", tau) for tau in np.geomspace(1, 1e5, 11)],
        gwcore.IGTWR("period"): [
            gwcore.IGTWR("period", lam, xi) for lam in (0.003, 0.03, 0.3) for xi in (0, 1.5, 3)
        ],
    }
    for open_time, grid in grids.items():
        best = fit(frame, time=open_time)
        assert best.stats["aicc"] <= min(fit(frame, time=time).stats["aicc"] for time in grid) + 0.1
        assert_allclose(fit(frame, time=best.time, bandwidth=best.bandwidth).coef, best.coef)
    half_open = fit(frame, time=gwcore.IGTWR("period", xi=0), bandwidth=50)
    assert (half_open.time.xi, half_open.bandwidth) == (0, 50) and 0 < half_open.time.lam < 1


def test_cross_validation_of_a_panel_is_warned_of():
    assert "fit.panel_cv" in [
        note.key for note in fit(panel(0)[0], time=gwcore.GTWR("period", 100), criterion="cv").notes
    ]


@pytest.mark.parametrize(("outliers", "limit"), [(0.15, 0.5), (0.0, 1.15)])
def test_rigtwr_resists_outliers_and_costs_little_without_them(outliers, limit):
    errors = []
    for seed in range(2):
        frame, truth = panel(seed, outliers)
        plain, robust = (fit(frame, time=gwcore.IGTWR("period"), robust=on) for on in (False, True))
        errors.append([np.sqrt(((r.coef.to_numpy() - truth) ** 2).mean()) for r in (plain, robust)])
        assert robust.name == "RIGTWR"
        assert (robust.robust_weights[frame.gross] < 0.1).all()
        assert (robust.robust_weights[~frame.gross] > 0.5).mean() > 0.9
    plain_error, robust_error = np.mean(errors, axis=0)
    assert robust_error < limit * plain_error


def test_a_wide_robust_fit_is_tukeys_m_estimate():
    frame = simulate("gaussian", 400)
    frame.loc[:39, "y"] += 10
    ours = fit(frame, robust=True, kernel="gaussian", adaptive=False, bandwidth=1e9)
    theirs = sm.RLM(frame.y, with_intercept(frame), sm.robust.norms.TukeyBiweight()).fit()
    # Leave-one-out residuals and the S scale move it by a small part of a standard error.
    assert (np.abs(ours.coef.iloc[0].to_numpy() - theirs.params) < 0.1 * theirs.bse).all()
    assert_allclose(ours.se.iloc[0], theirs.bse, rtol=0.2)


def test_robust_coefficients_are_least_squares_under_the_reported_weights():
    frame = simulate("gaussian")
    frame.loc[:7, "y"] += 8
    result, x = (
        fit(frame, robust=True, kernel="boxcar", bandwidth=80, global_terms=["x2"]),
        with_intercept(frame),
    )
    assert_allclose(result.coef.iloc[0], sm.WLS(frame.y, x, result.robust_weights).fit().params, rtol=1e-7)


@pytest.mark.parametrize("seed", [9, 53, 54])
def test_a_robust_search_passes_over_fits_that_interpolate_the_rows_they_keep(seed):
    frame = simulate("gaussian", n=24, seed=seed)
    result = fit(frame, robust=True)
    assert result.stats["trace_s"] < result.robust_weights.sum() - 2
    assert np.abs(result.coef.x1 - frame.slope).mean() < 0.2

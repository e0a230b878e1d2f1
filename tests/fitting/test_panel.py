import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gwcore
from tests.helpers import bisquare, find_test, fit, simulate

pytestmark = pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
GLOBAL = {"global_terms": ["Intercept", "x1", "x2"]}


def panel(family="gaussian", places=20, years=4, keep=0.85, seed=0):
    """Unbalanced. Places differ lastingly, and the higher ones also have more x1."""
    rng = np.random.default_rng(seed)
    base = simulate("gaussian", places, seed, drift=1).assign(
        code=range(places), level=rng.normal(size=places)
    )
    frame = base.merge(pd.DataFrame({"year": 2020 + np.arange(years)}), how="cross")
    frame["x1"], frame["x2"] = frame.level + rng.normal(size=len(frame)), 5 + rng.normal(size=len(frame))
    eta = frame.level + frame.slope * frame.x1 - 0.4 * (frame.x2 - 5) + 0.1 * (frame.year - 2020) ** 2
    noisy = eta + rng.normal(0, 0.4, len(frame))
    frame["y"] = noisy if family == "gaussian" else rng.poisson(5 * frame.people * np.exp(eta / 2))
    return frame.sample(frac=keep, random_state=seed).reset_index(drop=True)


def with_dummies(frame, effects, columns=("x1", "x2")):
    periods = [pd.get_dummies(frame.year, drop_first=True)] * (effects == "both")
    return np.hstack([frame[list(columns)], pd.get_dummies(frame.code), *periods]).astype(float)


def place_weights(frame, k):
    first = frame.groupby("code").first()
    return bisquare(first, k)[frame.code][:, frame.code]


def explicit(frame, family, x, weights):
    if family == "gaussian":
        return sm.WLS(frame.y, x, weights).fit()
    near = weights > 0
    used = x[near].any(axis=0)
    model = sm.GLM(
        frame.y[near],
        x[near][:, used],
        sm.families.Poisson(),
        exposure=frame.people[near],
        var_weights=weights[near],
    )
    params = np.zeros(x.shape[1])
    params[used] = model.fit(tol=1e-12).params
    return type("Found", (), {"params": pd.Series(params)})


@pytest.mark.parametrize("effects", ["place", "both"])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_local_fits_are_those_with_dummies(family, effects):
    frame = panel(family)
    found = fit(frame, family, time=gwcore.Panel("year", "code", effects), bandwidth=11)
    x, weights, trace = with_dummies(frame, effects), place_weights(frame, 11), 0
    for row in range(len(frame)):
        params = explicit(frame, family, x, weights[row]).params.to_numpy()
        mean = x @ params if family == "gaussian" else frame.people.to_numpy() * np.exp(x @ params)
        information = np.ones(len(x)) if family == "gaussian" else mean
        lines = np.linalg.pinv(x.T * (weights[row] * information) @ x, 1e-13) @ (
            x.T * weights[row] * information
        )
        trace += (x[row] @ lines)[row]
        own = np.vstack([x[row, 2:] @ lines[2:], lines[:2]])
        assert_allclose(found.coef.iloc[row], [x[row, 2:] @ params[2:], *params[:2]], atol=1e-5)
        assert_allclose(found.fitted[row], mean[row], rtol=1e-6, atol=1e-6)
        variance = found.stats.get("sigma2", 1) * (own**2 / information).sum(axis=1)
        assert_allclose(found.se.iloc[row], np.sqrt(variance), rtol=1e-5)
    assert_allclose(found.stats["trace_s"], trace, rtol=1e-6)


@pytest.mark.parametrize("effects", ["place", "both"])
def test_the_global_model_and_its_f_test(effects):
    frame = panel()
    found = fit(frame, time=gwcore.Panel("year", "code", effects), **GLOBAL)
    theirs = sm.OLS(frame.y, with_dummies(frame, effects)).fit()
    assert_allclose(found.coef.iloc[0, 1:], theirs.params[:2], rtol=1e-6)
    assert_allclose(found.pvalues.iloc[0, 1:], theirs.pvalues[:2], rtol=1e-4)
    statistic, p, df = theirs.compare_f_test(sm.OLS(frame.y, sm.add_constant(frame[["x1", "x2"]])).fit())
    assert_allclose(
        find_test(found, "fixed_effects")[["statistic", "p", "df1"]].astype(float),
        [statistic, p, df],
        rtol=1e-5,
    )
    assert found.name == "OLS-FE"


def test_hausman_is_the_wald_test_of_the_place_means():
    frame = panel(keep=1)
    found = find_test(fit(frame, time=gwcore.Panel("year", "code"), bandwidth=12), "hausman")
    within = sm.OLS(frame.y, with_dummies(frame, "place")).fit()
    means = frame.groupby("code").mean()
    between = sm.OLS(means.y, sm.add_constant(means[["x1", "x2"]])).fit()
    gap = within.params[:2].to_numpy() - between.params[1:].to_numpy()
    spread = within.cov_params().to_numpy()[:2, :2] + between.cov_params().to_numpy()[1:, 1:]
    assert_allclose(found.statistic, gap @ np.linalg.solve(spread, gap), rtol=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_cross_validation_leaves_out_a_whole_place(family):
    frame = panel(family, places=12)
    found = fit(frame, family, time=gwcore.Panel("year", "code"), bandwidth=9)
    x, weights, total = with_dummies(frame, "place"), place_weights(frame, 9), 0
    for code, own in frame.groupby("code"):
        slopes = explicit(frame, family, x, weights[own.index[0]] * (frame.code != code).to_numpy()).params[
            :2
        ]
        eta = own[["x1", "x2"]].to_numpy() @ slopes.to_numpy()
        mu = own.people * np.exp(eta)
        total += (
            (own.y - (eta + (own.y - eta).mean() if family == "gaussian" else mu * own.y.sum() / mu.sum()))
            ** 2
        ).sum()
    assert_allclose(found.stats["cv"], total, rtol=1e-5)


def test_a_mixed_panel_is_the_two_stage_fit():
    frame = panel()
    found = fit(frame, time=gwcore.Panel("year", "code"), bandwidth=12, global_terms=["x2"])
    x, weights = with_dummies(frame, "place", ["x1"]), place_weights(frame, 12)
    rest = np.eye(len(x)) - [
        own @ np.linalg.pinv(x.T * w @ x, 1e-13) @ (x.T * w) for own, w in zip(x, weights, strict=True)
    ]
    left = rest @ frame.x2.to_numpy()
    gain = left @ rest / (left @ left)
    assert_allclose(found.coef.x2, gain @ frame.y, rtol=1e-7)
    assert_allclose(found.stats["trace_s"], len(x) - np.trace(rest - np.outer(left, gain)), rtol=1e-7)


@pytest.mark.parametrize("held", [(), ("x2",)])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_search_finds_change_within_places(family, held):
    frame = panel(family, places=40, years=5)
    found = fit(frame, family, time=gwcore.Panel("year", "code", "both"), global_terms=held)
    truth = frame.slope / (1 if family == "gaussian" else 2)
    pooled = fit(frame, family, bandwidth=100)
    assert found.bandwidth < 40
    # Pooling mistakes the places' levels for an effect of x1, and one global slope misses its drift.
    assert abs((found.coef.x1 - truth).mean()) < abs((pooled.coef.x1 - truth).mean()) / 3
    assert (found.coef.x1 - truth).abs().mean() < (found.global_fit.coef.x1 - truth).abs().mean()
    assert found.evidence().verdict["x1"] == "varies"
    assert found.evidence().p_overall["x2"] < 0.001
    assert_allclose(found.predict(frame), found.fitted, rtol=1e-5, atol=1e-6)
    assert find_test(found, "improvement").p < 0.01
    assert found.local_r2.notna().all()
    assert found.significant(correction="mapwide").x2.all()


def test_many_places_are_counted_as_few_are():
    frame = panel(places=420, years=3)
    frame["code"] = frame.code.rank(method="dense").astype(int) - 1
    found = fit(frame, time=gwcore.Panel("year", "code"), bandwidth=30)
    within, weights = (
        frame[["y", "x1", "x2"]] - frame.groupby("code")[["y", "x1", "x2"]].transform("mean"),
        place_weights(frame, 30),
    )
    for row in (0, 500, 1000):
        assert_allclose(
            found.coef.iloc[row, 1:], sm.WLS(within.y, within[["x1", "x2"]], weights[row]).fit().params
        )


@pytest.mark.parametrize(
    ("change", "effects", "words"),
    [
        (lambda f: f.assign(x2=f.level), "place", "“x2” never changes"),
        (lambda f: f.assign(x2=f.year + f.level), "both", "“x2” moves exactly"),
        (lambda f: pd.concat([f, f[:1]]), "place", "several rows"),
        (lambda f: f, "time", "effects"),
    ],
)
def test_what_cannot_be_estimated_is_refused_by_name(change, effects, words):
    with pytest.raises(gwcore.InputError, match=words):
        fit(change(panel()), time=gwcore.Panel("year", "code", effects))


def test_a_place_without_cases_is_named_and_changes_nothing():
    frame = panel("poisson")
    frame.loc[frame.code == 3, "y"] = 0
    options = {"time": gwcore.Panel("year", "code"), **GLOBAL}
    found = fit(frame, "poisson", **options)
    assert "fit.panel_silent" in [note.key for note in found.notes]
    assert_allclose(found.coef.x1[0], fit(frame[frame.code != 3], "poisson", **options).coef.x1.iloc[0])
    assert found.evidence().verdict["x2"] == "everywhere"

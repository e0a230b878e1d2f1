"""Every family against statsmodels, numerical derivatives and simulations with a known truth."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit, gammaln
from statsmodels.distributions.discrete import genpoisson_p

from gwcore.models import families
from tests.helpers import COUNTS, FAMILIES, bisquare, find_test, fit, simulate, with_intercept


def statsmodels_fit(frame, family):
    x, exposure = with_intercept(frame), frame.people.to_numpy()
    if family == "gaussian":
        return sm.OLS(frame.y.to_numpy(), x).fit()
    y = frame.y.to_numpy() if family in COUNTS else frame.y.astype("category").cat.codes.to_numpy()
    model = {
        "poisson": lambda: sm.Poisson(y, x, exposure=exposure),
        "negative_binomial": lambda: sm.NegativeBinomial(y, x, exposure=exposure),
        "generalized_poisson": lambda: sm.GeneralizedPoisson(y, x, p=2, exposure=exposure),
        "binomial": lambda: sm.Logit(y, x),
        "multinomial": lambda: sm.MNLogit(y, x),
    }[family]()
    rough = model.fit(method="bfgs", maxiter=500, disp=0)
    return model.fit(start_params=np.ravel(rough.params, "F"), method="newton", tol=1e-12, disp=0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("held", [(), ("x2",)])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_very_wide_kernel_gives_the_global_fit(family, held):
    frame = simulate(family)
    theirs = statsmodels_fit(frame, family)
    wide = fit(frame, family, kernel="gaussian", adaptive=False, bandwidth=1e9, global_terms=held)
    count = wide.coef.shape[1]
    for ours in (wide, wide.global_fit):
        assert_allclose(ours.coef, [np.ravel(theirs.params, "F")[:count]] * len(frame), rtol=1e-6)
        assert ours.stats["loglik"] == pytest.approx(theirs.llf, rel=1e-8)
        assert ours.stats["trace_s"] == pytest.approx(count)
        if ours is wide and held and ours.dispersion is not None:
            continue  # Semiparametric errors come from the expected information.
        assert_allclose(ours.se, [np.ravel(theirs.bse, "F")[:count]] * len(frame), rtol=1e-5)
        assert_allclose(ours.pvalues.iloc[0], np.ravel(theirs.pvalues, "F")[:count], rtol=1e-3)
    assert wide.stats["cv"] == pytest.approx(wide.global_fit.stats["cv"], rel=0.1 if held else 1e-6)


@pytest.mark.parametrize("dispersion", [1e-5, 1e-3, 0.02, 0.7, 9.0])
@pytest.mark.parametrize("name", FAMILIES)
def test_derivatives(name, dispersion):
    family, rng = families.FAMILIES[name], np.random.default_rng(1)
    logits = 2 if name == "multinomial" else 1
    eta = rng.normal(1, 1, (logits, 1, 30))
    y = (
        rng.poisson(4, eta.shape) * 1.0
        if family.kind != "category"
        else np.eye(logits + 1)[1:, None, rng.integers(logits + 1, size=30)]
    )
    d, h = np.array([[dispersion]]), 1e-6
    with np.errstate(all="ignore"):
        here = family.terms(y, eta, d)
        forms = rng.normal(size=(logits, logits, 1, 30))
        forms += forms.transpose(1, 0, 2, 3)

        def trace(eta, d):
            return (forms * family.information(family.mean(eta), d)).sum(axis=(0, 1))

        def check(exact, above, below):
            assert_allclose(exact, (above - below) / (2 * h), rtol=1e-4, atol=1e-4)

        for a, nudge in enumerate(h * np.eye(logits)[:, :, None, None]):
            up, down = family.terms(y, eta + nudge, d), family.terms(y, eta - nudge, d)
            check(here.score[a], up.loglik, down.loglik)
            check(-here.curvature[a], up.score, down.score)
            if family.penalty:
                check(
                    family.penalty(family.mean(eta), d, forms)[0][a],
                    trace(eta + nudge, d),
                    trace(eta - nudge, d),
                )
        if family.dispersed:
            up, down = family.terms(y, eta, d + h), family.terms(y, eta, d - h)
            check(here.dispersion[0], up.loglik, down.loglik)
            check(-here.dispersion[1], up.score[0], down.score[0])
            check(-here.dispersion[2], up.dispersion[0], down.dispersion[0])
            check(family.penalty(family.mean(eta), d, forms)[1], trace(eta, d + h), trace(eta, d - h))
        root = family.root(family.mean(eta), d)
        assert_allclose(np.einsum("acij,bcij->abij", root, root), family.information(family.mean(eta), d))


@pytest.mark.parametrize("name", COUNTS[1:])
def test_dispersed_counts_maximise_their_weighted_likelihood(name):
    frame = simulate(name, drift=0.5)
    result, weights, x = fit(frame, name, bandwidth=50), bisquare(frame, 50), with_intercept(frame)

    def loss(theta, line):
        mu, d = frame.people * np.exp(x @ theta[:3]), np.exp(theta[3])
        if name == "negative_binomial":
            return -line @ stats.nbinom.logpmf(frame.y, 1 / d, 1 / (1 + d * mu))
        return -line @ genpoisson_p.logpmf(frame.y, mu, d, 2)

    for row in (0, 40):
        best = optimize.minimize(loss, [0.2, 0.6, -0.4, -2], args=(weights[row],), jac="3-point", tol=1e-9).x
        assert_allclose(
            [*result.coef.iloc[row], result.dispersion[row]], [*best[:3], np.exp(best[3])], rtol=1e-4
        )


def test_negative_binomial_is_poisson_without_overdispersion():
    frame = simulate("poisson")
    frame["y"] = np.round(frame.people * np.exp(0.5 * frame.x1))
    result = fit(frame, "negative_binomial", bandwidth=50)
    assert (result.dispersion == 0).all()
    assert_allclose(result.coef, fit(frame, "poisson", bandwidth=50).coef, atol=1e-8)


@pytest.mark.parametrize("name", ["poisson", "binomial"])
def test_sandwich_trace_and_cross_validation(name):
    frame = simulate(name, n=60)
    result, weights, x = fit(frame, name, bandwidth=55), bisquare(frame, 55), with_intercept(frame)
    y = frame.y.to_numpy() if name == "poisson" else (frame.y == "b").to_numpy(float)
    offset = np.log(frame.people.to_numpy()) * (name == "poisson")
    link = sm.families.Poisson() if name == "poisson" else sm.families.Binomial()
    trace = cv = 0
    for i, w in enumerate(weights):
        local = sm.GLM(y, x, link, offset=offset, var_weights=w + 1e-300).fit(tol=1e-12)
        a = link.variance(local.mu)
        inverse = np.linalg.inv(x.T * (w * a) @ x)
        assert_allclose(result.coef.iloc[i], local.params, rtol=1e-6)
        assert_allclose(
            result.se.iloc[i] ** 2, np.diag(inverse @ (x.T * (w * w * a) @ x) @ inverse), rtol=1e-6
        )
        trace += a[i] * x[i] @ inverse @ x[i]
        without = sm.GLM(y, x, link, offset=offset, var_weights=w * (np.arange(60) != i) + 1e-300).fit(
            tol=1e-12
        )
        cv += (y[i] - without.mu[i]) ** 2
    assert_allclose([result.stats["trace_s"], result.stats["cv"]], [trace, cv], rtol=1e-6)
    if name == "poisson":
        loglik = (y * np.log(result.fitted) - result.fitted - gammaln(y + 1)).sum()
        assert result.stats["aicc"] == pytest.approx(-2 * loglik + 2 * trace * 60 / (60 - trace - 1))


def test_semiparametric_poisson_follows_its_formulas():
    frame = simulate("poisson", drift=0.8)
    result, weights = fit(frame, "poisson", bandwidth=40, global_terms=["x2"]), bisquare(frame, 40)
    x, z, mu = with_intercept(frame, ["x1"]), frame[["x2"]].to_numpy(), result.fitted.to_numpy()
    assert z.T @ (frame.y - mu) == pytest.approx(0, abs=1e-5)
    local = frame.people.to_numpy() * np.exp(result.coef.to_numpy() @ with_intercept(frame).T)
    s = np.array([x[i] @ np.linalg.solve(x.T * wa @ x, x.T * wa) for i, wa in enumerate(weights * local)])
    rest = np.eye(80) - s
    f = np.linalg.solve(z.T * mu @ rest @ z, z.T * mu @ rest)
    assert result.se.x2[0] ** 2 == pytest.approx((f / mu @ f.T).item())
    assert result.stats["trace_s"] == pytest.approx(np.trace(s + rest @ z @ f))


def test_firth_logistic_maximises_the_penalised_likelihood():
    frame = simulate("binomial", n=30)
    frame["y"] = (frame.x1 > 0).astype(int)
    result, x, w = fit(frame, "binomial", bandwidth=25), with_intercept(frame), bisquare(frame, 25)[3]

    def loss(beta):
        p = expit(x @ beta)
        return (
            -w @ stats.bernoulli.logpmf(frame.y, p) - 0.5 * np.linalg.slogdet(x.T * (w * p * (1 - p)) @ x)[1]
        )

    assert result.firth
    assert_allclose(
        result.coef.iloc[3], optimize.minimize(loss, np.zeros(3), jac="3-point", tol=1e-10).x, rtol=1e-5
    )


@pytest.mark.parametrize("name", FAMILIES)
def test_a_known_surface_is_recovered_and_its_variation_found(name):
    categories = name.endswith("nomial") and name != "negative_binomial"
    frame = simulate(name, n=400 if categories else 150, seed=3, drift=4 if categories else 1.5)
    result = fit(frame, name)
    ours, pooled = (
        r.coef["b"].x1 if name == "multinomial" else r.coef.x1 for r in (result, result.global_fit)
    )
    assert np.corrcoef(ours, frame.slope)[0, 1] > 0.85
    assert np.abs(ours - frame.slope).mean() < 0.6 * np.abs(pooled - frame.slope).mean()
    assert find_test(result, "improvement").p < 0.01
    assert find_test(result, "permutation", "x1").p < 0.02
    assert (
        find_test(result, "held_global", "x1").aicc_change
        > 2
        > find_test(result, "held_global", "x2").aicc_change
    )


def test_the_reference_category_changes_labels_and_not_probabilities():
    frame = simulate("multinomial")
    first, second = (fit(frame, "multinomial", bandwidth=70, reference=name) for name in "ac")
    assert_allclose(first.fitted[list("abc")], second.fitted[list("abc")], atol=1e-8)
    assert_allclose(second.coef["a"], -first.coef["c"], atol=1e-7)
    assert (first.predicted == first.fitted.idxmax(axis=1)).all()
    for row, group in first.groups(0.2).items():
        assert set(group) == {*first.groups(0.2, category="b")[row], *first.groups(0.2, category="c")[row]}


def test_a_fit_that_does_not_converge_shows_no_number():
    frame = simulate("binomial", n=40)
    frame["y"] = np.where(frame.east_km < 45, "a", np.resize(["a", "b", "b"], 40))
    result = fit(frame, "binomial", bandwidth=14, firth=False)
    failed = ~result.converged
    assert 0 < failed.sum() < 40
    assert result.coef[failed].isna().all(axis=None) and result.coef[~failed].notna().all(axis=None)
    assert not result.significant(correction="mapwide")[failed].any(axis=None)
    assert "fit.not_converged" in [note.key for note in result.notes]
    assert np.isfinite(fit(frame, "binomial", bandwidth=14).coef).all(axis=None)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_searched_bandwidth_gives_what_it_gives_when_typed(family):
    frame = simulate(family, n=220, drift=2)
    searched = fit(frame, family)
    typed = fit(frame, family, bandwidth=searched.bandwidth)
    assert_allclose(searched.coef, typed.coef, rtol=1e-8, atol=1e-10)
    assert_allclose(searched.se, typed.se, rtol=1e-8)

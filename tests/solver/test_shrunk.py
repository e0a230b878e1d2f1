"""The shrunk model's arithmetic, against the same model written out plainly."""

import numpy as np
import pytest
from scipy import optimize, stats

from gwcore.models.families import FAMILIES
from gwcore.solver.shrunk.borrowing import slope_prior
from gwcore.solver.shrunk.response import Response, Standard
from gwcore.solver.shrunk.sampling import sample
from tests.helpers import distances, fit, simulate

PRIOR_DRAWS = 8000


def plain_posterior(frame, rows):
    """The documented model by brute force: plain draws from the prior, and the joint law of all surfaces.

    Given only these rows, it returns the means and deviations of the slopes, (row, slope), and fitted values.
    """
    rng = np.random.default_rng(0)
    n = len(frame)
    x = frame[["x1", "x2"]].to_numpy()
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    y = ((frame.y - frame.y.mean()) / frame.y.std(ddof=0)).to_numpy()[rows]
    d = distances(frame) / distances(frame).max()

    def drawn(values):
        return values[:, None, None]

    noise = drawn(0.3 * rng.lognormal(0, 1, PRIOR_DRAWS))
    common = drawn(0.09 * rng.lognormal(0, 0.6, PRIOR_DRAWS))
    reach = drawn(rng.choice([0.15, 0.3, 0.6], PRIOR_DRAWS, p=[0.1, 0.45, 0.45]))
    alike = 0.8 * np.exp(-((d / reach) ** 2)) + 0.2 * np.exp(-d / 0.03)
    joint = np.zeros((PRIOR_DRAWS, 3 * n, 3 * n))
    joint[:, :n, :n] = 1e3 + noise * drawn(0.8 * rng.lognormal(0, 1.4, PRIOR_DRAWS)) * np.exp(-d / 0.4)
    for block in (slice(n, 2 * n), slice(2 * n, 3 * n)):
        ratio = 0.2 * (rng.exponential(size=PRIOR_DRAWS) / np.log(2)) ** 2
        joint[:, block, block] = common + noise * drawn(ratio) * alike

    to_fitted = np.hstack([np.eye(n), np.diag(z[:, 0]), np.diag(z[:, 1])])
    across = joint @ to_fitted[rows].T
    covariance = to_fitted[rows] @ across + noise * np.eye(len(y))
    inverse = np.linalg.inv(covariance)
    squares = 4 + inverse @ y @ y
    freedom = 4 + len(y) - 1
    log_weights = -np.linalg.slogdet(covariance)[1] / 2 - freedom / 2 * np.log(squares)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()

    means = across @ inverse @ y
    variances = np.einsum("dii->di", joint) - ((across @ inverse) * across).sum(axis=2)
    mean = weights @ means
    spread = np.sqrt(weights @ (variances * (squares / (freedom - 2))[:, None] + (means - mean) ** 2))
    units = frame.y.std(ddof=0) / x.std(axis=0)
    fitted = frame.y.mean() + frame.y.std(ddof=0) * to_fitted @ mean
    return mean[n:].reshape(2, n).T * units, spread[n:].reshape(2, n).T * units, fitted


@pytest.fixture(scope="module")
def frame():
    table = simulate("gaussian", 10, seed=3, drift=1.5)
    return table.assign(x1=50 + 7 * table.x1, y=3 * table.y - 20)


def test_the_posterior_is_that_of_brute_force(frame):
    result = fit(frame, shrink=True)
    slopes, spread, fitted = plain_posterior(frame, np.arange(10))
    assert (np.abs(result.coef[["x1", "x2"]] - slopes) < 0.1 * spread).all(axis=None)
    np.testing.assert_allclose(result.se[["x1", "x2"]], spread, rtol=0.07)
    np.testing.assert_allclose(result.fitted, fitted, atol=0.03 * frame.y.std())


def test_left_out_errors_are_those_of_brute_force(frame):
    left_out = [plain_posterior(frame, np.delete(np.arange(10), row))[2][row] for row in range(10)]
    assert fit(frame, shrink=True).stats["cv"] == pytest.approx(((frame.y - left_out) ** 2).sum(), rel=0.05)


def test_the_sampler_finds_a_posterior_far_from_the_prior():
    # Normal data at (4, −3) with variance 0.05, on the first two of eight coordinates.
    draws = sample(lambda points: -((points[:, :2] - [4, -3]) ** 2).sum(axis=1) / 0.1, 8, 256)
    mean = draws.weights @ draws.points
    spread = np.sqrt(draws.weights @ (draws.points - mean) ** 2)
    np.testing.assert_allclose(mean[:2], np.array([4, -3]) / 1.05, atol=0.06)
    np.testing.assert_allclose(spread[:2], np.sqrt(0.05 / 1.05), rtol=0.2)
    np.testing.assert_allclose(spread[2:], 1, rtol=0.25)
    thinned = draws.thinned(32)
    assert len(thinned.weights) <= 32
    np.testing.assert_allclose(thinned.weights @ thinned.points[:, :2], mean[:2], atol=0.12)


def test_newtons_method_on_the_working_response_finds_the_mode_of_poisson_counts():
    rng = np.random.default_rng(1)
    exposure = rng.uniform(0.5, 8, 12)
    y = rng.poisson(exposure * rng.lognormal(0, 0.7, 12))
    covariance = 0.3 * np.eye(12) + 0.2
    response = Response(FAMILIES["poisson"], y, np.log(exposure), None)
    eta = response.start
    for _ in range(12):
        z, known = response.working(eta)
        eta = covariance @ np.linalg.solve(covariance + np.diag(known), z)

    def misfit(values):
        prior = stats.multivariate_normal.logpdf(values, cov=covariance)
        return -prior - stats.poisson.logpmf(y, exposure * np.exp(values)).sum()

    np.testing.assert_allclose(eta, optimize.minimize(misfit, np.zeros(12)).x, atol=1e-4)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_borrowed_prior_is_the_law_that_the_provinces_were_drawn_from(family):
    rng = np.random.default_rng(2)
    numbers = np.repeat(np.arange(150), rng.integers(2, 25, 150))
    slopes = rng.normal([0.5, -0.2], [0.3, 0.12], (150, 2))
    # Provinces with high levels have high predictors too, which must not pass for a slope.
    levels = rng.normal(size=150)[numbers]
    x = rng.normal(size=(len(numbers), 2)) + levels[:, None]
    y = 2 + 0.5 * levels + (slopes[numbers] * x).sum(axis=1) + rng.normal(0, 0.3, len(numbers))
    if family == "poisson":
        y = rng.poisson(np.exp(y))
    prior = slope_prior(Response(FAMILIES[family], y, np.zeros(len(y)), None), x, numbers, Standard(0, 1))
    np.testing.assert_allclose(prior.mean, slopes.mean(axis=0), atol=0.04)
    np.testing.assert_allclose(np.sqrt(prior.covariance.diagonal()), slopes.std(axis=0), rtol=0.2)

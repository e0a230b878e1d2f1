"""The lag, error and Durbin models: against R, against the likelihood itself, and on bad input."""

import json
import pickle
from pathlib import Path

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats

import gwcore
from gwcore.diagnostics import moran
from gwcore.solver.dependence.spatial_filter import DenseFilter, SparseFilter
from gwcore.spatial import neighbours
from gwcore.spatial.space import Space

R = json.loads((Path(__file__).parents[1] / "reference" / "columbus.json").read_text())
MODELS = ("lag", "error", "durbin")
X = ["INC", "HOVAL"]
GAL = libpysal.examples.get_path("columbus.gal")


@pytest.fixture(scope="module")
def columbus():
    return gpd.read_file(libpysal.examples.get_path("columbus.shp")).set_crs(None, allow_override=True)


@pytest.fixture(scope="module")
def contiguity(columbus):
    return libpysal.weights.Queen.from_dataframe(columbus, use_index=False).full()[0]


def crime(frame, weights, model="lag", **options):
    return gwcore.spatial_regression(frame, "CRIME", X, model=model, weights=weights, **options)


def simulated(rho, n=40, seed=0):
    """Simulated: the lag model on the three nearest, with two islands that are still others' neighbours."""
    rng = np.random.default_rng(seed)
    weights = neighbours.nearest(Space(rng.random((n, 2)), False), 3).toarray()
    weights[:2] = 0
    x = rng.normal(size=(n, 2))
    y = np.linalg.solve(np.eye(n) - rho * weights, 1 + x @ [1, -2] + rng.normal(size=n))
    return pd.DataFrame({"y": y, "a": x[:, 0], "b": x[:, 1]}), weights


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rule", R)
def test_columbus_is_as_in_r(columbus, rule, model):
    fitted = crime(columbus, rule, model, band=0.45)
    expected = R[rule][model]
    assert_allclose(fitted.coef, expected["coef"], rtol=1e-5)
    assert_allclose(fitted.se, expected["se"], rtol=1e-5)
    assert_allclose([fitted.stats["loglik"], fitted.stats["aic"]], [expected["loglik"], expected["aic"]])
    assert_allclose(fitted.lm_tests[["statistic", "p"]], R[rule]["lm_tests"], rtol=1e-6)
    assert_allclose(moran.moran(columbus.CRIME.to_numpy(), fitted.weights), R[rule]["moran"], rtol=1e-6)
    assert len(neighbours.islands(fitted.weights)) == R[rule]["islands"]
    if model != "error":
        assert_allclose(fitted.impacts, expected["impacts"], rtol=1e-5)
        assert_allclose(fitted.shortcut_impacts, expected["shortcut_impacts"], rtol=1e-5)


def test_the_result_is_labelled_and_can_be_pickled(columbus):
    durbin = pickle.loads(pickle.dumps(crime(columbus, "queen", "durbin")))
    assert list(durbin.pvalues.index) == ["Intercept", "INC", "HOVAL", "W_INC", "W_HOVAL", "rho"]
    assert list(durbin.lm_tests.index) == ["error", "lag", "robust_error", "robust_lag", "sarma"]
    assert list(durbin.impacts.columns) == ["direct", "indirect", "total"]
    numbered = columbus.rename(columns={"INC": 2020})
    assert "W_2020" in gwcore.spatial_regression(numbered, "CRIME", [2020], "durbin").coef
    error = crime(columbus, "queen", "error")
    assert error.coef.index[-1] == "lambda"
    assert error.impacts.loc["INC"].tolist() == [error.coef["INC"], 0, error.coef["INC"]]
    half_width = error.impact_intervals().loc[("INC", "total"), "high"] - error.coef["INC"]
    assert half_width == pytest.approx(1.959964 * error.se["INC"])


@pytest.mark.parametrize("rho", [0.6, -1.3])
@pytest.mark.parametrize("model", MODELS)
def test_the_estimates_maximise_the_whole_likelihood(model, rho):
    frame, weights = simulated(rho)
    y = frame.y.to_numpy()
    x = np.column_stack([np.ones(len(y)), frame.a, frame.b])
    if model == "durbin":
        x = np.column_stack([x, weights @ x[:, 1:]])

    def misfit(values):
        *beta, dependence, log_sd = values
        filtering = np.eye(len(y)) - dependence * weights
        errors = filtering @ (y - x @ beta) if model == "error" else filtering @ y - x @ beta
        return -stats.norm.logpdf(errors, 0, np.exp(log_sd)).sum() - np.linalg.slogdet(filtering)[1]

    bounds = [(None, None)] * x.shape[1] + [(-1.49, 0.99), (None, None)]
    best = optimize.minimize(misfit, np.zeros(len(bounds)), bounds=bounds, tol=1e-14)
    fitted = gwcore.spatial_regression(frame, "y", ["a", "b"], model, weights)
    assert_allclose(fitted.coef, best.x[:-1], atol=1e-4)
    assert fitted.stats["loglik"] == pytest.approx(-best.fun, abs=1e-6)


def test_intervals_are_those_of_impacts_worked_out_for_each_draw():
    frame, weights = simulated(0.6)
    fitted = gwcore.spatial_regression(frame, "y", ["a", "b"], "lag", weights)
    n = len(frame)
    x = np.column_stack([np.ones(n), frame.a, frame.b])
    *beta, rho = fitted.coef
    variance = fitted.stats["sigma2"]
    # Anselin's information matrix of β, ρ and σ².
    spreading = weights @ np.linalg.inv(np.eye(n) - rho * weights)
    columns = np.column_stack([x, spreading @ x @ beta, np.zeros(n)])
    information = columns.T @ columns / variance
    information[3, 3] += np.trace(spreading @ spreading + spreading.T @ spreading)
    information[3, 4] = information[4, 3] = np.trace(spreading) / variance
    information[4, 4] = n / (2 * variance**2)
    covariance = np.linalg.inv(information)[:4, :4]
    draws = np.random.default_rng(1).multivariate_normal(fitted.coef, covariance, 4000)
    inverses = np.linalg.inv(np.eye(n) - draws[:, 3, None, None] * weights)
    direct = draws[:, 2] * np.trace(inverses, axis1=1, axis2=2) / n
    total = draws[:, 2] * inverses.sum(axis=(1, 2)) / n
    expected = np.quantile([direct, total - direct, total], [0.05, 0.95], axis=1).T
    assert_allclose(fitted.impact_intervals(0.1).loc["b", ["low", "high"]], expected, rtol=0.02)


@pytest.mark.parametrize("rho", [-1.2, 0.0, 0.5, 0.98])
def test_sparse_factors_give_what_eigenvalues_give(rho):
    weights = sparse.csr_array(simulated(0, n=150)[1])
    by_factors = SparseFilter(weights)
    by_eigenvalues = DenseFilter(weights)
    assert by_factors.lowest == pytest.approx(by_eigenvalues.lowest, rel=0.01)
    assert by_factors.log_determinant(rho) == pytest.approx(by_eigenvalues.log_determinant(rho), abs=1e-8)
    assert_allclose(by_factors.traces(rho), by_eigenvalues.traces(rho), rtol=1e-8, atol=1e-9)


def test_units_and_origins_do_not_matter(columbus):
    rupiah = columbus.assign(CRIME=columbus.CRIME * 1e-6, INC=columbus.INC * 1e9 + 1e12)
    plain = crime(columbus, "queen", "durbin")
    scaled = crime(rupiah, "queen", "durbin")
    assert_allclose(scaled.zvalues[1:], plain.zvalues[1:], rtol=1e-5)
    assert_allclose(
        scaled.impact_intervals().loc["INC"] * 1e15, plain.impact_intervals().loc["INC"], rtol=1e-4
    )


def test_every_form_of_weights_gives_one_fit(columbus, contiguity):
    expected = crime(columbus, contiguity).coef
    named = columbus.set_axis([f"p{row}" for row in columbus.index])
    shuffled = named.sample(frac=1, random_state=0)
    labelled = pd.DataFrame(contiguity, named.index, named.index)
    forms = [
        (columbus, None),
        (columbus, sparse.csr_matrix(5 * contiguity)),
        (columbus, contiguity.astype(bool).tolist()),
        (columbus, GAL),
        (columbus, libpysal.io.open(GAL).read()),
        (shuffled, libpysal.weights.Queen.from_dataframe(named, use_index=True)),
        (shuffled, libpysal.graph.Graph.build_contiguity(named, rook=False)),
        (shuffled, labelled.iloc[:, ::-1]),
        (shuffled.reset_index(names="code"), labelled),
    ]
    for frame, weights in forms:
        assert_allclose(crime(frame, weights).coef, expected, rtol=1e-6)
    assert_allclose(crime(shuffled, GAL, ids="POLYID").coef, expected, rtol=1e-6)


def changed(weights, row, col, value):
    weights = weights.copy()
    weights[row, col] = value
    return weights


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda w: w[1:, 1:], "wrong size: 48 × 48, for a table of 49"),
        (lambda w: w[:, 1:], "wrong size: 49 × 48"),
        (lambda w: changed(w, 7, 2, -1), "negative for 7"),
        (lambda w: changed(w, 7, 2, np.nan), "missing or infinite for 7"),
        (lambda w: changed(w, 7, 7, 1), "own neighbours: 7"),
        (lambda w: 0 * w, "no links at all"),
        (lambda w: 1 - np.eye(49), "equal neighbour of every other"),
        (lambda w: pd.DataFrame(w).rename(index={3: "x"}, columns={3: "x"}), "unknown ids.*: x"),
        (lambda w: "bishop", "bishop"),
        (lambda w: {"a": 1}, "of type dict"),
        (lambda w: "absent.gal", "absent.gal"),
    ],
)
def test_bad_weights_are_refused_by_name(columbus, contiguity, spoil, words):
    with pytest.raises(gwcore.InputError, match=words):
        crime(columbus, spoil(contiguity))


def test_bad_data_and_options_are_refused_by_name(columbus, contiguity):
    refusals = {
        "needs polygons": lambda: crime(columbus.drop(columns="geometry"), "queen"),
        "No place has a neighbour": lambda: crime(columbus, "band", band=0.001),
        "`k` must be a whole": lambda: crime(columbus, "nearest", k=2.5),
        "sarma": lambda: crime(columbus, contiguity, "sarma"),
        "INC": lambda: crime(columbus.assign(INC=columbus.INC.where(columbus.index != 3)), contiguity),
        "exactly": lambda: crime(columbus.assign(CRIME=columbus.INC * 2), contiguity),
        "too few rows": lambda: crime(columbus.head(8), "nearest", "durbin"),
    }
    for words, attempt in refusals.items():
        with pytest.raises(gwcore.InputError, match=words):
            attempt()


def test_a_lag_that_repeats_its_predictor_is_left_out_with_a_note():
    frame, weights = simulated(0.5, n=20)
    two_islands = sparse.block_diag([weights + weights.T] * 2)
    frame = pd.concat([frame.assign(island="Bali"), simulated(0.5, 20, 1)[0].assign(island="Lombok")])
    fitted = gwcore.spatial_regression(frame, "y", ["island", "a"], "durbin", two_islands + two_islands.T)
    assert list(fitted.coef.index) == ["Intercept", "island[Lombok]", "a", "W_a", "rho"]
    assert "dependence.lag_adds_nothing" in [note.key for note in fitted.notes]
    totals = (fitted.coef.iloc[1:3] + np.array([0, fitted.coef["W_a"]])) / (1 - fitted.coef["rho"])
    assert_allclose(fitted.impacts["total"], totals)

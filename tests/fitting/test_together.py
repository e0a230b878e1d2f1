"""`Fit.together`: against least squares by hand, on every kind of model, and in simulation."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import gwcore
from benchmarks.together import WORLDS, all_useless, useless_beside_real
from gwcore.inference import error_parts
from gwcore.inference.together import _imhof
from tests.helpers import MODEL_KINDS, distances, fit, fit_of_kind, simulate, simulate_panel


def fit_globally(frame, family="gaussian", predictors=("x1", "x2"), **options):
    return fit(frame, family, predictors, global_terms=["Intercept", *predictors], **options)


def whitened_by_hand(frame, columns):
    """The outcome and these columns, less their means and whitened by the V that fits the outcome best."""
    apart = distances(frame)
    contrasts = np.linalg.svd(np.ones((len(frame), 1)))[0][:, 1:]
    sizes, axes = np.linalg.eigh(contrasts.T @ np.exp(-apart / apart.max() / 0.4) @ contrasts)
    turned = (contrasts @ axes).T @ frame[["y", *columns]].to_numpy()

    def misfit(share):
        variances = 1 - share + share * sizes
        return np.log(variances).sum() + len(sizes) * np.log((turned[:, 0] ** 2 / variances).sum())

    share = optimize.minimize_scalar(misfit, bounds=(0, 1)).x
    white = turned / np.sqrt(1 - share + share * sizes)[:, None]
    return white[:, 0], white[:, 1:]


def sloping_map(effect):
    """The errors rise to the east, and have light tails, so that no allowance is made for heavy ones."""
    frame = simulate("gaussian", 40, seed=3)
    noise = np.random.default_rng(3).uniform(-1, 1, 40)
    return frame.assign(y=effect * frame.x1 + frame.east_km / 60 + noise, x2=frame.x1 + 0.4 * frame.x2)


@pytest.mark.parametrize("effect", [0.0, 0.2, 0.4])
def test_one_term_gets_the_f_test_of_generalised_least_squares(effect):
    frame = sloping_map(effect)
    y, x = whitened_by_hand(frame, ["x1"])
    explained = (y @ x[:, 0]) ** 2 / (x**2).sum()
    expected = stats.f.sf(38 * explained / (y @ y - explained), 1, 38)
    assert fit_globally(frame, predictors=["x1"]).together() == pytest.approx(expected, rel=0.03)


def test_overlapping_terms_get_the_p_value_of_random_rotations():
    frame = sloping_map(0.2)
    y, x = whitened_by_hand(frame, ["x1", "x2"])
    outcomes = np.vstack([y, np.random.default_rng(0).normal(size=(100_000, len(y)))])
    outcomes /= np.linalg.norm(outcomes, axis=1, keepdims=True)
    pvalues = []
    for columns in (x / np.linalg.norm(x, axis=0), np.linalg.qr(x)[0]):
        sums = ((outcomes @ columns) ** 2).sum(axis=1)
        pvalues.append((sums >= sums[0]).mean())
    expected = min(pvalues[0] / 0.8, pvalues[1] / 0.2, max(pvalues))
    assert fit_globally(frame).together() == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize(("freedom", "worth"), [(5, 1), (37, 1), (37, 0.2), (7000, 1)])
@pytest.mark.parametrize("p", [0.9, 0.05, 1e-5])
def test_imhof_with_equal_weights_is_the_beta_distribution(freedom, worth, p):
    statistic = stats.beta.isf(p, worth * 3 / 2, worth * (freedom - 3) / 2)
    assert _imhof(np.ones(3), statistic, freedom, worth) == pytest.approx(p, rel=1e-3)


@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_real_effects_are_found_by_every_kind_of_model_and_after_pickling(kind):
    result = fit_of_kind(kind)
    p = result.together()
    assert type(p) is float
    assert 0 <= p < 0.05
    assert result.together(["x2", "x1", "x1"]) == p
    assert 0 <= result.together("x2") < 0.5
    assert pickle.loads(pickle.dumps(result)).together() == p
    assert result.global_fit.together() == pytest.approx(p, rel=0.01)


def test_an_effect_of_the_difference_between_overlapping_terms_is_found():
    frame = simulate("gaussian")
    frame["twin"] = frame.x1 + 0.05 * frame.x2
    frame["y"] -= 0.6 * frame.x1
    assert fit_globally(frame, predictors=["x1", "twin"]).together() < 1e-6


def test_units_and_the_order_of_rows_and_predictors_do_not_matter():
    frame = sloping_map(0.2)
    other = frame.assign(x1=1e6 * frame.x1 + 5, y=frame.y / 1e4).iloc[::-1]
    expected = fit_globally(frame).together()
    assert fit_globally(other, predictors=["x2", "x1"]).together() == pytest.approx(expected, rel=1e-4)


def test_the_reference_category_does_not_matter():
    frame = simulate("multinomial")
    pvalues = [fit_globally(frame, "multinomial", reference=label).together("x2") for label in "ac"]
    assert pvalues[0] == pytest.approx(pvalues[1], rel=1e-3)


def test_a_text_predictor_stands_for_all_its_terms():
    frame = simulate("gaussian").assign(zone=list("aabc") * 20)
    result = fit_globally(frame, predictors=["x1", "x2", "zone"])
    assert result.together("zone") == result.together(["zone[b]", "zone[c]"])
    assert result.together("zone") != result.together("zone[b]")


def test_a_term_adds_nothing_to_an_exact_fit():
    frame = simulate("gaussian")
    result = fit_globally(frame.assign(y=2 * frame.x1))
    assert result.together("x2") == 1
    assert result.together("x1") < 1e-12


def test_a_place_with_no_cases_in_any_year_does_no_harm():
    frame = simulate_panel("poisson")
    frame.loc[frame.east_km == frame.east_km[0], "y"] = 0
    result = fit_globally(frame, "poisson", time=gwcore.Panel("year"))
    assert result.together() < 0.01
    assert result.together("x1") < 0.01


def test_patches_of_a_large_table_give_nearly_the_exact_answer(monkeypatch):
    frame = simulate("gaussian", 300)
    frame["y"] += frame.east_km / 50 - 0.55 * frame.x1 + 0.38 * frame.x2
    exact = fit_globally(frame).together()
    monkeypatch.setattr(error_parts, "EXACT_ROWS", 100)
    patched = fit_globally(frame).together()
    assert patched != exact
    assert patched == pytest.approx(exact, rel=0.25)


@pytest.mark.parametrize(
    ("terms", "named"),
    [("x9", "x9"), (["x1", "people"], "people"), ("Intercept", "Intercept"), ([], "no factor"), (3, "terms")],
)
def test_bad_names_are_refused_by_name(terms, named):
    with pytest.raises(gwcore.InputError, match=named):
        fit_of_kind("global").together(terms)


def test_useless_factors_are_seldom_firm_where_neighbours_are_alike():
    firm = [
        study(WORLDS[name], seed)() < 0.05
        for name in ("measures", "poisson", "two-categories")
        for study in (all_useless, useless_beside_real)
        for seed in range(20)
    ]
    assert np.mean(firm) <= 0.08


@pytest.mark.parametrize("family", ["gaussian", "poisson", "multinomial"])
def test_a_predictor_alone_is_the_global_model_of_that_predictor(family):
    frame = simulate(family)
    result = fit(frame, family, bandwidth=80)
    alone = result.alone("x2")
    np.testing.assert_allclose(alone.coef, fit_globally(frame, family, ["x2"]).coef, rtol=1e-6)
    assert result.alone("x2") is alone


def test_a_shock_that_a_year_shares_is_no_effect_where_the_years_are_unknown():
    frame = simulate_panel("gaussian", 30)
    shock = frame.year.map({2015: -0.6, 2016: 0.4, 2017: 0.7, 2018: -0.5})
    noise = np.random.default_rng(1).normal(size=len(frame))
    frame = frame.assign(x1=frame.x1 + shock, y=noise + 1.5 * shock)
    result = fit_globally(frame, predictors=["x1"])
    assert result.pvalues.x1.iloc[0] < 0.001
    assert result.together() > 0.05


def test_a_strong_effect_of_what_differs_only_within_places_is_found_where_the_years_are_unknown():
    frame = simulate_panel("gaussian", 30)
    frame["y"] += 2 * frame.year
    assert fit_globally(frame, predictors=["x1", "year"]).together("year") < 0.001

"""`shrink=True` and `context=`, as a user meets them. All tables are simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import gwcore
from gwcore.fitting.steps import restore
from gwcore.models.context import Context
from gwcore.models.inputs import build_design
from gwcore.models.settings import CORRECTIONS, MOST_SHRUNK_ROWS, Settings
from tests.helpers import COUNTS, PLANAR, fit, simulate, simulate_proportions

SLOPES = ["x1", "x2"]


def table(family, n, seed=0, drift=0.0):
    if family == "binomial":
        return simulate_proportions(n, seed).assign(province="Here")
    return simulate(family, n, seed, drift).assign(province="Here")


def others(family="gaussian", seed=50):
    rows = table(family, 120, seed)
    return rows.assign(province=np.arange(120) % 12)


def shrunk(frame, family="gaussian", context=None, **options):
    if family == "binomial":
        options["trials"] = "trials"
    if context is not None:
        options |= {"context": context, "parent": "province"}
    return fit(frame, family, shrink=True, **options)


def keys(result):
    return [note.key for note in result.notes]


def refusal(*arguments, **options):
    with pytest.raises(gwcore.InputError) as caught:
        shrunk(*arguments, **options)
    assert caught.value.message.text("id") != str(caught.value)
    return caught.value


def slope_error(result, frame):
    return np.sqrt(np.mean((result.coef.x1 - frame.slope) ** 2 + (result.coef.x2 + 0.4) ** 2))


# Known truths.


@pytest.mark.parametrize("family", ["gaussian", *COUNTS])
def test_a_varying_slope_is_found_and_a_constant_one_stays_flat(family):
    frame = table(family, 110, drift=1.5)
    result = shrunk(frame, family)
    assert np.corrcoef(result.coef.x1, frame.slope)[0, 1] > 0.9
    assert result.coef.x2.std() < 0.25 * result.coef.x1.std()
    assert result.coef.x2.mean() == pytest.approx(-0.4, abs=0.1)
    assert (np.abs(result.coef.x1 - frame.slope) < 1.96 * result.se.x1).mean() > 0.9
    assert result.evidence().verdict[SLOPES].tolist() == ["varies", "everywhere"]
    assert result.stats["cv"] < result.global_fit.stats["cv"]


def test_proportions_have_slopes_in_log_odds():
    frame = table("binomial", 90)
    result = shrunk(frame, "binomial")
    np.testing.assert_allclose(result.coef[SLOPES].mean(), [0.6, -0.4], atol=0.12)
    assert result.fitted @ frame.trials == pytest.approx(frame.y.sum(), rel=0.02)


def test_overdispersed_counts_are_fitted_at_their_mean_and_not_their_median():
    frame = table("poisson", 100)
    rng = np.random.default_rng(0)
    frame["y"] = rng.poisson(20 * frame.people * rng.lognormal(0, 0.8, 100))
    result = shrunk(frame, "negative_binomial")
    assert (frame.y / result.fitted).mean() == pytest.approx(1, abs=0.02)
    assert result.dispersion.iloc[0] == pytest.approx(np.expm1(0.64), rel=0.35)


def test_a_strong_factor_does_not_make_its_idle_twin_firm():
    frame = table("gaussian", 40)
    rng = np.random.default_rng(0)
    frame["x2"] = frame.x1 + 0.2 * rng.normal(size=40)
    frame["y"] = 3 * frame.x1 + rng.normal(0, 0.5, 40)
    result = shrunk(frame)
    # The estimate leaks, as a shrunk one does, and the test does not.
    assert result.coef.x2.mean() > 0.3
    assert result.evidence().verdict[SLOPES].tolist() == ["everywhere", "unclear"]


def test_the_left_out_error_is_near_that_of_fitting_again():
    frame = table("poisson", 14, drift=1)
    rows = [frame.loc[[row]] for row in frame.index]
    again = [shrunk(frame.drop(row.index), "poisson").predict_with_notes(row)[0].iloc[0] for row in rows]
    assert shrunk(frame, "poisson").stats["cv"] == pytest.approx(((frame.y - again) ** 2).sum(), rel=0.2)


def test_rows_entered_twice_count_once():
    frame = table("gaussian", 16, drift=1)
    once = shrunk(frame)
    twice = shrunk(pd.concat([frame, frame], ignore_index=True))
    assert_frame_equal(twice.coef[:16], once.coef, rtol=1e-3, atol=1e-4)
    assert_frame_equal(twice.se[:16], once.se, rtol=1e-3)


# Like any fit.


@pytest.mark.parametrize("family", ["gaussian", "poisson", "negative_binomial", "binomial"])
@pytest.mark.parametrize("rows", [4, 20])
def test_every_question_is_answered_and_survives_a_pickle(family, rows):
    frame = table(family, rows)
    first = shrunk(frame, family, others(family))
    result = pickle.loads(pickle.dumps(first))
    assert_frame_equal(result.evidence(), first.evidence())
    assert np.isfinite(result.evidence().drop(columns="verdict")).all(axis=None)
    assert (result.se > 0).all(axis=None)
    np.testing.assert_allclose(result.predict(frame), result.fitted)
    np.testing.assert_allclose(result.contributions().x1, result.coef.x1 * (frame.x1 - frame.x1.mean()))
    change = result.what_if({"x1": 0.1})
    assert change.total["low"] < change.total["change"] < change.total["high"]
    assert np.isfinite([result.stats[name] for name in ("cv", "r2", "trace_s", "loglik", "rmse")]).all()
    assert result.leverage.sum() == pytest.approx(result.stats["trace_s"])
    assert all(len(result.groups(correction=correction)) == rows for correction in CORRECTIONS)
    assert 0 < result.together() <= 1
    assert 0 < result.curvature("x1").p <= 1
    assert result.is_local
    assert result.tests.empty
    assert np.isnan(result.bandwidth)


def test_a_scenario_has_the_posteriors_interval():
    result = shrunk(table("gaussian", 60, drift=1))
    rows = result.what_if({"x1": 2}).rows
    np.testing.assert_allclose(rows.change, 2 * result.coef.x1)
    np.testing.assert_allclose(rows.high - rows.change, 2 * 2.0 * result.se.x1, rtol=0.01)
    only_first = result.what_if({"x1": 2}, weights=np.eye(60)[0]).total
    assert only_first["high"] == pytest.approx(rows.high[0])


def test_saved_tables_give_the_same_fit_again():
    frame = table("gaussian", 12)
    result = shrunk(frame, context=others())
    saved = Settings.from_json(result.settings.to_json())
    design, _ = build_design(frame, saved, PLANAR["coords"], False)
    again = restore(design, saved, result.tables, result.notes, Context(others(), "province"))
    assert_frame_equal(again.what_if({"x1": 1}).rows, result.what_if({"x1": 1}).rows)
    assert again.borrowing.shares == result.borrowing.shares
    assert "shrink" not in Settings("y", ("x1",)).to_json()


def test_the_global_counterpart_is_least_squares():
    frame = table("gaussian", 12)
    assert_frame_equal(shrunk(frame).global_fit.coef, fit(frame, global_terms=["Intercept", *SLOPES]).coef)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    family=st.sampled_from(["gaussian", "poisson", "binomial"]),
    rows=st.integers(4, 30),
    seed=st.integers(0, 999),
    factor=st.sampled_from([-1e-4, 3.0, 1e6]),
)
def test_units_and_the_order_of_rows_and_predictors_do_not_matter(family, rows, seed, factor):
    def changed(frame):
        frame = frame.sample(frac=1, random_state=seed)
        frame = frame.assign(
            x1=factor * (frame.x1 + 5), east_km=1000 * frame.east_km, north_km=1000 * frame.north_km
        )
        return frame.assign(y=size * frame.y, people=100 * frame.people)

    size = -7 if family == "gaussian" else 1
    frame = table(family, rows, seed)
    first = shrunk(frame, family, others(family))
    second = shrunk(changed(frame), family, changed(others(family)), predictors=["x2", "x1"])
    assert_frame_equal(second.coef[SLOPES].sort_index() * [factor, 1] / size, first.coef[SLOPES], atol=1e-6)
    np.testing.assert_allclose(second.se.x2.sort_index() / abs(size), first.se.x2, rtol=1e-5)
    np.testing.assert_allclose(second.fitted.sort_index() / size, first.fitted, atol=1e-6, rtol=1e-5)


# Very few places.


def test_four_places_take_six_predictors_and_get_no_verdict():
    frame = table("gaussian", 4)
    more = ["a", "b", "c", "d"]
    frame[more] = np.random.default_rng(0).normal(size=(4, 4))
    frame["y"] = 5 * frame.x1
    result = shrunk(frame, predictors=[*SLOPES, *more])
    assert np.isfinite(result.coef).all(axis=None)
    assert "shrunk.no_verdict" in keys(result)
    assert set(result.evidence().verdict) == {"unclear"}
    assert result.together() == 1
    assert not any(result.significant(0.5, correction).any(axis=None) for correction in CORRECTIONS)
    assert not result.has_global_fit
    with pytest.raises(gwcore.InputError, match="at least 10 rows"):
        _ = result.global_fit


@pytest.mark.parametrize("y", [[0, 0, 0, 0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 0, 0, 2, 90_000], [3] * 9])
def test_extreme_counts_give_finite_results(y):
    result = shrunk(table("poisson", 9).assign(y=y), "poisson")
    assert np.isfinite([*result.coef.to_numpy().flat, *result.se.to_numpy().flat, result.stats["cv"]]).all()
    assert np.isfinite(result.evidence().p_anywhere).all()


def test_an_exact_line_is_recovered():
    frame = table("gaussian", 40)
    result = shrunk(frame.assign(y=2 * frame.x1 - frame.x2))
    np.testing.assert_allclose(result.coef[SLOPES], np.tile([2, -1], (40, 1)), atol=0.03)


# Context.


@pytest.mark.parametrize("family", ["gaussian", "negative_binomial"])
def test_like_provinces_bring_the_slopes_nearer_the_truth(family):
    frames = [table(family, 6, seed) for seed in range(6)]
    alone = np.mean([slope_error(shrunk(frame, family), frame) for frame in frames])
    helped = np.mean([slope_error(shrunk(frame, family, others(family)), frame) for frame in frames])
    assert helped < 0.6 * alone


@pytest.mark.parametrize("factor", [-3, 1e12])
def test_a_province_with_enough_rows_overrules_unlike_provinces(factor):
    frame = table("gaussian", 30)
    result = shrunk(frame, context=others().assign(y=factor * others().y))
    np.testing.assert_allclose(result.coef[SLOPES].mean(), [0.6, -0.4], atol=0.15)
    assert max(result.borrowing.shares.values()) < 0.1


def test_borrowing_says_how_much_and_from_whom():
    few = shrunk(table("gaussian", 5), context=others()).borrowing
    many = shrunk(table("gaussian", 60), context=others()).borrowing
    assert (few.provinces, few.rows) == (12, 120)
    assert few.slopes == pytest.approx({"x1": 0.6, "x2": -0.4}, abs=0.08)
    assert all(0 < many.shares[term] < few.shares[term] < 1 for term in SLOPES)
    assert shrunk(table("gaussian", 5)).borrowing is None


@pytest.mark.parametrize("rows", [5, 12])
def test_context_changes_nothing_that_judges(rows):
    frame = table("gaussian", rows)
    frame["y"] = np.random.default_rng(1).normal(size=rows)
    alone = shrunk(frame)
    helped = shrunk(frame, context=others())
    assert helped.coef.x1.mean() > alone.coef.x1.mean() + 0.1
    assert_frame_equal(helped.evidence(), alone.evidence())
    assert_frame_equal(helped.pvalues, alone.pvalues)
    assert_frame_equal(helped.calibrated_z, alone.calibrated_z)
    assert helped.together() == alone.together()
    for correction in CORRECTIONS:
        assert_frame_equal(helped.significant(0.4, correction), alone.significant(0.4, correction))


def test_context_needs_no_coordinates_and_its_gaps_are_skipped_with_a_note():
    frame = table("gaussian", 8)
    gappy = others().drop(columns=list(PLANAR["coords"]))
    gappy.loc[[0, 1], "x1"] = np.nan
    gappy.loc[2, "y"] = np.nan
    result = shrunk(frame, context=gappy)
    assert keys(result) == ["shrunk.context_skipped", "shrunk.borrowed"]
    assert result.notes[0].values == {"count": 3}
    assert_frame_equal(result.coef, shrunk(frame, context=others()[3:]).coef)


def test_a_categorical_predictor_borrows_for_the_levels_that_it_has():
    frame = table("gaussian", 8).assign(kind=["regency"] * 6 + ["city"] * 2)
    context = others().assign(kind=["regency"] * 60 + ["city"] * 50 + ["island"] * 10)
    context["y"] += context.kind == "city"
    borrowing = shrunk(frame, context=context, predictors=[*SLOPES, "kind"]).borrowing
    assert borrowing.rows == 110
    assert borrowing.slopes["kind[city]"] == pytest.approx(1, abs=0.2)


# Refusals.


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("bandwidth", 10),
        ("kernel", "gaussian"),
        ("adaptive", False),
        ("criterion", "cv"),
        ("multiscale", True),
        ("robust", True),
        ("time", gwcore.GTWR("year")),
        ("global_terms", ["x1"]),
        ("firth", True),
    ],
)
def test_options_that_it_cannot_take_are_refused_by_name(option, value):
    assert f"“{option}”" in str(refusal(table("gaussian", 20), **{option: value}))


def test_tables_that_it_cannot_take_are_refused():
    frame = table("gaussian", 20)
    assert refusal(table("multinomial", 20), "multinomial").key == "shrunk.categories"
    assert refusal(frame[:3]).key == "shrunk.too_few_places"
    assert refusal(frame.assign(east_km=np.arange(20) % 3, north_km=0)).key == "shrunk.too_few_places"
    assert refusal(table("gaussian", MOST_SHRUNK_ROWS + 1)).key == "shrunk.too_many_rows"
    assert refusal(frame.assign(x2=2 * frame.x1)).key == "fit.collinear"
    assert refusal(frame[:4].assign(x2=1)).key == "fit.constant"


@pytest.mark.parametrize(
    ("context", "key", "named"),
    [
        (others().drop(columns="x2"), "shrunk.bad_context", "x2"),
        (others().drop(columns="province"), "shrunk.bad_context", "province"),
        (others().assign(x1="many"), "shrunk.bad_context", "x1"),
        (others().assign(y=np.inf), "shrunk.bad_context", "“y”"),
        (others().assign(province="Here"), "shrunk.context_overlaps", "Here"),
        (others().assign(y=np.nan), "shrunk.context_unusable", "province"),
        (others()[:0], "shrunk.context_unusable", "province"),
    ],
)
def test_a_bad_context_is_refused_by_name(context, key, named):
    error = refusal(table("gaussian", 8), context=context)
    assert error.key == key
    assert named in str(error)


def test_context_needs_a_table_a_parent_and_shrinking():
    frame = table("gaussian", 20)
    assert "context" in str(refusal(frame, context="others.csv"))
    with pytest.raises(gwcore.InputError, match="parent"):
        fit(frame, shrink=True, context=others())
    with pytest.raises(gwcore.InputError, match="shrink=True"):
        fit(frame, parent="province", context=others())

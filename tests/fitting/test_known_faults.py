"""Faults that users of other tools report."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import gwcore
from gwcore.fitting.steps import fit_settings
from gwcore.models.settings import Settings
from gwcore.spatial.periods import period_positions
from tests.fitting.test_panel import panel
from tests.helpers import FAMILIES, PLANAR, PREDICTORS, fit, simulate, with_intercept

GLOBAL = {"global_terms": ["Intercept", "x1", "x2"]}


def keys(found):
    return [note.key for note in found.notes]


@pytest.mark.parametrize(
    "codes",
    [
        [202011, 202012, 202101, 202102],
        ["202011", "202012", "202101", "202102"],
        [20191, 20192, 20201, 20202],
        [20193, 20194, 20201, 20202],
        [2020.3, 2020.4, 2021.1, 2021.2],
        [2020.2, 2021.1, 2021.2, 2022.1],
        [2020.10, 2020.11, 2020.12, 2021.01],
        [20201230, 20201231, 20210101, 20210102],
    ],
)
def test_period_codes_give_the_fit_of_plain_counts(codes):
    frame = panel(keep=1)
    options = {"time": gwcore.GTWR("when", 900), "bandwidth": 40}
    coded = fit(frame.assign(when=np.array(codes)[frame.year - 2020]), **options)
    assert_allclose(coded.coef, fit(frame.assign(when=frame.year - 2020), **options).coef)
    assert "fit.period_codes" in keys(coded)


@pytest.mark.parametrize(
    "values", [[2019, 2021, 2022], [2020, 2020.25, 2020.5], [2020.5, 2021.5], [1, 2, 30]]
)
def test_years_and_their_fractions_stay_numbers(values):
    assert period_positions(pd.Series(values)).tolist() == values


@pytest.mark.parametrize("family", ["gaussian", "poisson", "negative_binomial", "binomial"])
def test_statistics_are_statsmodels(family):
    frame = simulate(family)
    found = fit(frame, family, **GLOBAL)
    kinds = sm.families
    own = {"gaussian": kinds.Gaussian, "poisson": kinds.Poisson, "binomial": kinds.Binomial}.get(family)
    own = own() if own else kinds.NegativeBinomial(alpha=found.dispersion[0])
    y, exposure = (
        (frame.y == "b") * 1.0 if family == "binomial" else frame.y,
        found.settings.exposure and frame.people,
    )
    theirs = sm.GLM(y, with_intercept(frame), own, exposure=exposure).fit(tol=1e-12)
    extra = 2 * (family in ("gaussian", "negative_binomial"))
    wanted = [theirs.deviance, theirs.llf, theirs.aic + extra, 1 - theirs.deviance / theirs.null_deviance]
    assert_allclose([found.stats[name] for name in ("deviance", "loglik", "aic", "r2")], wanted, rtol=1e-6)


def test_generalized_poisson_and_multinomial_statistics():
    from statsmodels.distributions.discrete import genpoisson_p

    frame = simulate("generalized_poisson")
    found = fit(frame, "generalized_poisson", **GLOBAL)

    def misfit(mu):
        return -2 * genpoisson_p.logpmf(frame.y, mu, found.dispersion[0], 2).sum()

    least = misfit(np.maximum(frame.y, 1e-12))
    null = minimize_scalar(lambda rate: misfit(rate * frame.people), bounds=(0.1, 10)).fun - least
    deviance = misfit(found.fitted) - least
    assert_allclose(
        [found.stats[name] for name in ("loglik", "deviance", "r2")],
        [-misfit(found.fitted) / 2, deviance, 1 - deviance / null],
        rtol=1e-6,
    )
    frame = simulate("multinomial")
    found, theirs = (
        fit(frame, "multinomial", **GLOBAL),
        sm.MNLogit(frame.y.rank(method="dense"), with_intercept(frame)).fit(disp=0),
    )
    assert_allclose(
        [found.stats[name] for name in ("deviance", "aic", "bic", "r2")],
        [-2 * theirs.llf, theirs.aic, theirs.bic, theirs.prsquared],
        rtol=1e-5,
    )


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("gaussian", {}),
        ("gaussian", {"criterion": "cv"}),
        ("gaussian", {"adaptive": False}),
        ("poisson", {}),
        ("poisson", {"criterion": "cv"}),
    ],
)
def test_doubled_rows_are_named_and_not_interpolated(family, options):
    frame = simulate(family, 30, drift=1)
    once, twice = (
        fit(frame, family, **options),
        fit(pd.concat([frame, frame], ignore_index=True), family, **options),
    )
    assert_allclose(twice.coef[:30], once.coef, atol=2e-3)
    assert "fit.doubles" in keys(twice)
    assert "fit.doubles" not in keys(once)


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"multiscale": True}, {"global_terms": ["x2"]}])
def test_some_rows_doubled_with_other_rounding(options):
    frame = simulate("gaussian", 30)
    found = fit(pd.concat([frame, frame[:24].round(4)], ignore_index=True), **options)
    assert found.stats["trace_s"] < 18
    assert next(note for note in found.notes if note.key == "fit.doubles").values["count"] == 48


def test_a_typed_bandwidth_cannot_interpolate_the_rows_that_a_robust_fit_keeps():
    frame = simulate("gaussian", 30)
    for k in range(4, 14):
        try:
            found = fit(frame, robust=True, bandwidth=k)
        except gwcore.InputError:
            continue
        assert not found.stats["trace_s"] >= found.robust_weights.sum() - 2
    with pytest.raises(gwcore.InputError, match="so narrow"):
        fit(pd.concat([frame, frame]), bandwidth=8)


@pytest.mark.parametrize(
    "options", [{"bandwidth": 12}, {"adaptive": False, "kernel": "gaussian", "bandwidth": 7}]
)
def test_local_r2_is_missing_where_the_outcome_is_constant(options):
    frame = simulate("gaussian", 150)
    frame.loc[frame.east_km < 55, "y"] = 100.0
    frame.loc[frame.east_km >= 55, "y"] += 97
    found = fit(frame, **options)
    assert found.local_r2[frame.east_km < 15].isna().all()
    assert found.local_r2[frame.east_km > 60].notna().all()
    assert not (found.local_r2 < -1).any()
    named = next(note for note in found.notes if note.key == "fit.constant_nearby").values["rows"]
    assert named == frame.index[found.local_r2.isna()].astype(str).tolist()


@pytest.mark.parametrize(
    ("family", "options"),
    [
        *((family, {"bandwidth": 70}) for family in FAMILIES),
        ("gaussian", {"multiscale": True}),
        ("gaussian", {"robust": True, "bandwidth": 50}),
    ],
)
def test_fits_can_be_pickled(family, options):
    found = fit(simulate(family), family, **options)
    evidence, copy = found.evidence(), pickle.loads(pickle.dumps(found))
    assert copy.coef.equals(found.coef)
    assert (copy.stats, copy.notes, copy.family) == (found.stats, found.notes, found.family)
    assert_allclose(copy.evidence().high, evidence.high, rtol=1e-3)
    assert copy.global_fit.coef.shape == found.coef.shape


@pytest.mark.parametrize(
    "option",
    [
        "frame",
        "outcome",
        "predictors",
        "coords",
        "lonlat",
        "family",
        "exposure",
        "reference",
        "global_terms",
        "robust",
        "time",
        "kernel",
        "adaptive",
        "bandwidth",
        "criterion",
        "firth",
        "progress",
        "trials",
        "multiscale",
    ],
)
def test_every_wrong_kind_of_argument_is_an_input_error(option):
    frame = simulate("poisson", 30)
    given = {
        "frame": frame,
        "outcome": "y",
        "predictors": ["x1"],
        "family": "poisson",
        "bandwidth": 25,
        **PLANAR,
    }
    for wrong in (
        frame.x1,
        frame[["x1", "x2"]].to_numpy(),
        [["x1"]],
        [frame.x1],
        {"a": [1]},
        object(),
        "nonsense",
        -3.5,
    ):
        with pytest.raises(gwcore.InputError) as caught:
            gwcore.fit(**{**given, option: wrong})
        assert len(caught.value.message.text("id")) < 600


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
def test_firth_with_global_terms(family):
    frame = simulate(family, 50)
    frame["x2"] = (frame.y == "b") & (frame.index % 2 == 0)
    wide = fit(frame, family, global_terms=["x2"], adaptive=False, bandwidth=1e6)
    assert wide.firth
    assert_allclose(wide.coef, wide.global_fit.coef, atol=1e-5)
    assert_allclose(wide.se, wide.global_fit.se, rtol=1e-5)
    found = fit(frame, family, global_terms=["x2"], bandwidth=30 if family == "multinomial" else None)
    assert found.converged.all()
    assert found.coef.abs().to_numpy().max() < 10
    assert_allclose(found.predict(frame), found.fitted, atol=1e-5)


@pytest.mark.parametrize("held", [PREDICTORS[:1], PREDICTORS])
def test_firth_with_global_terms_settles_on_real_separated_classes(east_java, held):
    options = {"family": "multinomial", "global_terms": held, "bandwidth": 22}
    found = gwcore.fit(east_java, "poverty_class", PREDICTORS, **options)
    moved = east_java.assign(**{name: east_java[name] - 500 for name in held})
    assert found.firth and found.converged.all()
    assert_allclose(gwcore.fit(moved, "poverty_class", PREDICTORS, **options).fitted, found.fitted, atol=1e-4)
    assert found.what_if({"literacy": 10}).rows.abs().to_numpy().max() <= 1


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_the_advised_mixed_model_ignores_the_origin_and_the_other_warns(family):
    frame = simulate(family, drift=1)
    settings = Settings("y", ("x1", "x2"), family, "people", bandwidth=50).holding(("x2",))
    first, moved = (fit_settings(own, settings, **PLANAR) for own in (frame, frame.assign(x2=frame.x2 + 15)))
    assert_allclose([moved.coef.x2, moved.se.x2], [first.coef.x2, first.se.x2], rtol=1e-4)
    others = (fit_settings(simulate(family, seed=seed), settings, **PLANAR) for seed in range(16))
    errors = [(found.coef.x2[0] + 0.4) / found.se.x2[0] for found in others]
    # Sixteen standard normal values: their mean has a deviation of 0.25, and their spread of about 0.18.
    assert abs(np.mean(errors)) < 0.75 and 0.46 < np.std(errors, ddof=1) < 1.54
    assert "fit.origin_matters" in keys(
        fit(frame.assign(x2=frame.x2 + 4), family, bandwidth=70, global_terms=["x2"])
    )

"""The short way's model: always local, never overfitted, and fitted once."""

import numpy as np
import pytest

from gwcore.analysis.analysis import Analysis
from gwcore.dataset.examples import EXAMPLES
from gwcore.diagnostics.recommendation import affordable_predictors
from gwcore.diagnostics.sample import COORDS, Sample
from gwcore.diagnostics.spatial import Neighbours
from gwcore.diagnostics.suite import diagnose
from gwcore.diagnostics.trial import best_trial
from gwcore.inference.evidence import Evidence
from gwcore.models.settings import Settings
from tests.helpers import simulate

SETTINGS = Settings("y", ("x1", "x2"))


def sample_of(frame, period=None):
    located = frame.assign(**{COORDS[0]: frame.east_km, COORDS[1]: frame.north_km})
    return Sample(located, False, [f"Place {i}" for i in frame.index], period)


def advised(frame, period=None):
    return diagnose(sample_of(frame, period), SETTINGS, Neighbours("nearest", 4)).recommendation


def keys(recommendation):
    return [reason.key for reason in recommendation.reasons]


def test_every_factor_is_local_whether_or_not_it_varies():
    steady = advised(simulate("gaussian"))
    varying = advised(simulate("gaussian", drift=2))
    assert steady.settings == varying.settings == SETTINGS
    assert "advice.no_gain" in keys(steady)
    assert "advice.gain" in keys(varying)


def test_outliers_bring_robustness_and_periods_bring_time():
    frame = simulate("gaussian", drift=2)
    assert advised(frame.assign(y=frame.y + 15 * (frame.index < 6))).settings.name == "RGWR"
    years = advised(frame.assign(year=np.resize(["2019", "2020"], 80)), "year").settings
    assert (years.time.column, years.global_terms) == ("year", ())


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_opens_on_its_recommendation_and_the_trial_is_its_fit(name, monkeypatch):
    monkeypatch.setattr(Evidence, "__init__", lambda *_: pytest.fail("The checks computed evidence"))
    work = Analysis.example(name)
    recommendation = work.diagnose().recommendation
    assert work.own_choice == recommendation.settings
    monkeypatch.setattr(Sample, "fit", lambda *_: pytest.fail("The trial was fitted again"))
    assert work.fit().local_terms == ["Intercept", *work.question.predictors]


@pytest.mark.parametrize("rows", range(6, 13))
def test_a_kernel_on_few_rows_is_kept_from_overfitting(rows):
    fit = best_trial(sample_of(simulate("gaussian", rows, seed=rows)), [SETTINGS]).fit
    assert fit.local_terms == ["Intercept", "x1", "x2"]
    assert fit.stats["trace_s"] < max(rows / 2, 4)


@pytest.mark.parametrize(("rows", "is_shrunk"), [(4, True), (19, True), (20, False)])
def test_fewer_than_twenty_places_get_the_shrunk_model(rows, is_shrunk):
    assert advised(simulate("gaussian", rows, seed=rows)).settings.shrink == is_shrunk


def test_a_bandwidth_that_follows_every_row_is_widened():
    frame = simulate("poisson", 30)
    frame["y"] = np.random.default_rng(0).lognormal(7, 1, 30).round()
    sample, settings = sample_of(frame), Settings("y", ("x1", "x2"), "poisson")
    assert sample.fit(settings).stats["trace_s"] > 15
    trial = best_trial(sample, [settings])
    assert trial.fit.stats["trace_s"] <= 15
    assert sample.fit(trial.settings).coef.equals(trial.fit.coef)


@pytest.mark.parametrize(("rows", "kept"), [(4, ()), (5, ("x1",)), (6, ("x1", "x2"))])
def test_a_tiny_table_affords_its_first_factors(rows, kept):
    assert affordable_predictors(sample_of(simulate("gaussian", rows)), SETTINGS) == kept

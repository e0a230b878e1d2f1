"""What the second release added to the promises of `test_release.py`.

The files in `saved/release-2` were written by that release, and are never made again.
"""

import json
import pickle
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gwcore
from gwcore.analysis import project_file
from gwcore.findings import priorities
from tests.helpers import FAMILIES, fit, simulate
from tests.test_release import NEEDED, defaults

RELEASE = Path(__file__).parent / "saved" / "release-2"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
# For each callable, the arguments that may be given by position, in order.
POSITIONAL = {
    "match_subdistricts": {"names": NEEDED, "districts": None, "codes": None},
    "Panel": {"column": NEEDED, "place": None, "effects": "place"},
    "smooth_rates": {"counts": NEEDED, "exposure": NEEDED},
}
KEYWORDS = {"match_districts": {"level": None}, "fit": {"trials": None, "multiscale": False}}
EVIDENCE = ["effect", "low", "high", "p_overall", "p_varies", "p_anywhere", "verdict"]


def opened(name):
    return project_file.load(name, (RELEASE / f"{name}.petalokal").read_bytes())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_project_keeps_its_fit(name):
    work, expected = opened(name), EXPECTED[name]
    saved_fit = work.result("id").fit
    assert (saved_fit.name, saved_fit.bandwidth) == (expected["name"], expected["bandwidth"])
    assert (len(saved_fit.coef), saved_fit.stats["aicc"]) == (expected["rows"], expected["aicc"])
    assert work.question.outcome == expected["outcome"]
    assert list(work.question.predictors) == expected["predictors"]
    for table in ("coef", "se", "pvalues"):
        assert getattr(saved_fit, table).mean().tolist() == pytest.approx(expected[table], rel=1e-6)
    assert (work.comparison and len(work.comparison.rows)) == expected["compared"]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_project_keeps_its_choices_and_its_priorities(name):
    work, expected = opened(name), EXPECTED[name]
    assert expected["view"].items() <= asdict(work.view).items()
    assert expected["rule"].items() <= asdict(work.rule).items()
    assert (work.scenarios and [asdict(scenario) for scenario in work.scenarios]) == expected["scenarios"]
    assert (work.slides and [[slide.term, slide.title] for slide in work.slides]) == expected["slides"]
    if expected["priorities"]:
        snapshot = work.snapshot("en")
        first_places = snapshot.indicator.study.place_ids[priorities.chosen(snapshot)]
        assert first_places.tolist() == expected["priorities"]


def test_arguments_keep_their_order_and_defaults():
    for name, promised in POSITIONAL.items():
        assert list(defaults(getattr(gwcore, name)).items())[: len(promised)] == list(promised.items())
    for name, promised in KEYWORDS.items():
        assert promised.items() <= defaults(getattr(gwcore, name)).items()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_fit_has_evidence_predictions_and_scenarios(family):
    frame = simulate(family)
    local = fit(frame, family, bandwidth=70)
    assert defaults(local.evidence) == {"alpha": 0.05}
    assert defaults(local.what_if) == {"changes": NEEDED, "alpha": 0.05, "weights": None, "category": None}
    for model in (local, local.global_fit):
        assert list(model.evidence()) == EVIDENCE
        assert set(model.evidence()["verdict"]) <= {"varies", "everywhere", "unclear"}
        for correction in ("none", "effective", "fdr", "mapwide", "calibrated"):
            assert model.significant(correction=correction).shape == model.coef.shape
        prediction = model.predict(frame.drop(columns="y"))
        assert (prediction.shape, prediction.attrs["notes"]) == (model.fitted.shape, [])
        change = model.what_if({"x1": 0.1})
        assert list(change.rows) == list(change.total) == ["change", "low", "high"]
        assert isinstance(change.notes, list)
    assert local.bandwidths == {"Intercept": 70, "x1": 70, "x2": 70}
    assert set(local.global_fit.bandwidths.values()) == {np.inf}
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(local)).coef, local.coef)


def test_a_multiscale_fit_has_the_attributes_of_the_others():
    model = fit(simulate("gaussian"), multiscale=True, bandwidth={"Intercept": 30, "x1": 50, "x2": 70})
    assert (model.bandwidth, model.bandwidths) == (50, {"Intercept": 30, "x1": 50, "x2": 70})
    assert (model.adaptive, model.time, model.firth) == (True, None, False)
    assert len(model.local_r2) == len(model.collinearity) == len(model.coef)
    assert (list(model.curve), list(model.evidence())) == (["bandwidth", "score"], EVIDENCE)
    assert len(model.tests) and model.global_fit.name
    assert pickle.loads(pickle.dumps(model)).bandwidths == model.bandwidths


def test_rates_and_subdistricts_keep_their_columns():
    rates = gwcore.smooth_rates([1, 5, 9], [100, 200, 300])
    assert list(rates) == ["rate", "smoothed", "low", "high", "p_above"]
    matched = gwcore.match_subdistricts(["Donorojo"], "Pacitan")
    assert {*matched} >= {"code", "name", "district_code", "lon", "lat", "status", "suggestions"}
    assert (matched["code"][0], matched["district_code"][0]) == ("35.01.01", "3501")

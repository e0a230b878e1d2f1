import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gwcore
from tests.fitting.test_panel import panel
from tests.helpers import FAMILIES, distances, fit, simulate, with_intercept

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the range")


@pytest.mark.parametrize("held", [(), ("x2",), ("Intercept", "x1", "x2")])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_models_own_rows_get_their_fitted_values(family, held):
    frame = simulate(family)
    found = fit(frame, family, bandwidth=65, global_terms=held)
    predicted = found.predict(frame.drop(columns="y")[::-3])
    assert type(predicted) is type(found.fitted)
    assert_allclose(predicted, found.fitted[::-3], rtol=1e-5, atol=1e-7)
    assert predicted.attrs["notes"] == []


@pytest.mark.parametrize(
    "options",
    [{"robust": True}, {"time": gwcore.GTWR("month", 400)}, {"time": gwcore.IGTWR("month", 0.1, 1)}],
)
def test_robust_and_timed_models_with_categories(options):
    frame = simulate("gaussian", 120).assign(
        month=["2020-Q4", "2021-Q1", "2021-Q2"] * 40, kind=list("aabc") * 30
    )
    found = fit(frame, predictors=["x1", "kind"], bandwidth=60, **options)
    later = frame[frame.month == "2021-Q2"][:3]
    assert_allclose(found.predict(later), found.fitted[later.index], atol=1e-8)
    with pytest.raises(gwcore.InputError, match="never saw"):
        found.predict(later.assign(kind="z"))


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_new_place_gets_its_own_weighted_fit(family):
    frame = simulate(family, drift=1)
    known, apart = frame[1:], distances(frame)[0, 1:]
    weights = np.clip(1 - (apart / np.sort(apart)[29]) ** 2, 1e-9, None) ** 2
    own = {"family": sm.families.Poisson(), "exposure": known.people} if family == "poisson" else {}
    eta = (
        with_intercept(frame)[0]
        @ sm.GLM(known.y, with_intercept(known), var_weights=weights, **own).fit().params
    )
    expected = frame.people[0] * np.exp(eta) if own else eta
    assert_allclose(fit(known, family, bandwidth=30).predict(frame[:1]), expected, rtol=1e-6)


def test_what_lies_outside_the_data_is_said():
    frame = simulate("gaussian")
    with pytest.warns(UserWarning, match="outside|Too few"):
        found = fit(frame, adaptive=False, bandwidth=60).predict(
            frame[:2].assign(east_km=[50, 900], x1=[40, 0])
        )
    assert found.isna().tolist() == [False, True]
    notes = {note.key: note.values["rows"] for note in found.attrs["notes"]}
    assert notes == {"fit.beyond_range": ["0"], "fit.beyond_map": ["1"], "fit.unpredictable": ["1"]}


def test_a_panel_predicts_a_missing_year_from_the_places_own_level():
    frame = panel(keep=1)
    hidden = (frame.year == 2022) & (frame.code < 8)
    found = fit(frame[~hidden], time=gwcore.Panel("year", "code", "both"), bandwidth=14)
    assert (found.predict(frame[hidden]) - frame.y[hidden]).abs().mean() < 0.6
    with pytest.warns(UserWarning, match="no fixed effect"):
        assert found.predict(frame[:1].assign(code=99)).notna().all()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_change_is_the_difference_of_two_predictions(family):
    frame = simulate(family, drift=1)
    found, move = fit(frame, family, bandwidth=65), pd.Series(np.linspace(-0.5, 1, len(frame)))[::-1]
    change = found.what_if({"x1": move, "x2": -0.2})
    expected = found.predict(frame.assign(x1=frame.x1 + move, x2=frame.x2 - 0.2)) - found.fitted
    expected = expected["c"] if family == "multinomial" else expected
    assert_allclose(change.rows.change, expected, rtol=1e-4, atol=1e-6)
    assert_allclose(
        change.total["change"], expected.sum() if found.family.ratio == "rate" else expected.mean(), rtol=1e-4
    )
    assert (change.rows.low <= change.rows.change).all()
    assert (change.rows.change <= change.rows.high).all()
    assert change.total["low"] < change.total["change"] < change.total["high"]
    assert "fit.beyond_range" in [note.key for note in change.notes]


def test_no_move_is_no_change_and_weights_choose_the_total():
    frame = simulate("poisson")
    found, first = fit(frame, "poisson", bandwidth=60), pd.Series(frame.index < 10, dtype=float)
    assert not found.what_if({"x1": 0}).rows.to_numpy().any()
    assert found.what_if({"x1": 0}).total == {"change": 0, "low": 0, "high": 0}
    assert_allclose(
        found.what_if({"x1": 1}, weights=first).total["change"], found.what_if({"x1": first}).total["change"]
    )


def test_intervals_hold_the_truth():
    rows, totals = [], []
    for seed in range(40):
        frame = simulate("gaussian", 40, seed, drift=seed % 2)
        change = fit(frame).what_if({"x1": 2})
        rows.append((2 * frame.slope).between(change.rows.low, change.rows.high).mean())
        totals.append(change.total["low"] < 2 * frame.slope.mean() < change.total["high"])
    assert 0.9 <= np.mean(rows) <= 0.99
    assert np.mean(totals) >= 0.85


@pytest.mark.parametrize(
    "changes", [{}, 5, {"y": 1}, {"x1": "much"}, {"x1": [1, 2]}, {"x1": np.nan}, {"x1": pd.Series({"z": 1})}]
)
def test_bad_changes_are_refused(changes):
    with pytest.raises(gwcore.InputError):
        fit(simulate("gaussian"), bandwidth=60).what_if(changes)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_one_effect_moves_every_row_by_the_overall_effect_and_its_interval(family):
    found = fit(frame := simulate(family), family)
    moves = np.where(np.arange(len(frame)) % 2, 0.5, -1.0)
    shifts = np.outer(moves, found.evidence().loc["x1", ["effect", "low", "high"]].astype(float))
    expected = shifts if family == "gaussian" else found.fitted.to_numpy()[:, None] * np.expm1(shifts)
    change = found.what_if_alike("x1", moves)
    assert_allclose(change.rows, np.column_stack([expected[:, 0], np.sort(expected[:, 1:])]))
    total, *ends = expected.mean(axis=0) if family == "gaussian" else expected.sum(axis=0)
    assert_allclose(list(change.total.values()), [total, *sorted(ends)])

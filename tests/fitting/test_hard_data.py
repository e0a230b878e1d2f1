"""Data that break other tools: each gives a finite fit, or a refusal that names the cause."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gwcore
from tests.helpers import COUNTS, FAMILIES, fit, simulate

MODELS = [*({"family": name} for name in FAMILIES), {"robust": True}, {"global_terms": ["x2"]}]
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: str(*model.values()))


def table(model, n=40, seed=0):
    frame = simulate(model.get("family", "gaussian"), n, seed, drift=0.5)
    return frame.assign(district=[f"Place {i}" for i in range(n)])


def assert_finite(result):
    for part in (result.coef, result.se, result.pvalues, result.fitted):
        assert np.isfinite(part.to_numpy()).all()
    assert np.isfinite(result.stats["aicc"]) and np.isfinite(result.stats["cv"])
    assert result.significant(correction="mapwide").shape == result.coef.shape
    assert result.tests.p.dropna().between(0, 1).all()
    assert all(note.text("id") for note in result.notes)


@every_model
@pytest.mark.parametrize("cases", [1, 6])
def test_a_dummy_that_is_constant_near_most_rows(model, cases):
    frame = table(model)
    frame["dummy"] = (frame.east_km + frame.north_km).rank() <= cases
    assert_finite(fit(frame, predictors=["x1", "x2", "dummy"], **model))


@every_model
@pytest.mark.parametrize("adaptive", [True, False])
def test_many_rows_at_one_location(model, adaptive):
    frame = table(model)
    frame.loc[:24, ["east_km", "north_km"]] = 50.0
    assert_finite(fit(frame, adaptive=adaptive, **model))


@every_model
@pytest.mark.parametrize("kernel", ["bisquare", "gaussian"])
def test_a_far_island(model, kernel):
    frame = table(model)
    frame.loc[3, "east_km"] = 3000
    assert_finite(fit(frame, kernel=kernel, adaptive=False, **model))
    with pytest.raises(gwcore.InputError, match=r"Place 3 .*adaptive"):
        fit(frame, kernel=kernel, adaptive=False, bandwidth=90, **model)


@pytest.mark.parametrize("family", COUNTS)
@pytest.mark.parametrize("clustered", [False, True])
def test_counts_that_are_mostly_zero(family, clustered):
    frame = table({"family": family})
    frame["y"] = np.where((frame.east_km if clustered else frame.people).rank() <= 5, frame.y // 4 + 1, 0)
    assert_finite(fit(frame, family))
    assert np.isfinite(fit(frame, family, bandwidth=25).coef).all(axis=None)


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
@pytest.mark.parametrize("cases", [1, 2])
def test_a_rare_category(family, cases):
    frame = table({"family": family})
    frame["y"] = frame.y.replace("b", "a")
    frame.loc[: cases - 1, "y"] = "rare"
    assert_finite(fit(frame, family))


@every_model
def test_order_index_and_units_do_not_matter_and_the_input_is_kept(model):
    frame = table(model)
    untouched = frame.copy(deep=True)
    first = fit(frame, **model)
    pd.testing.assert_frame_equal(frame, untouched)
    assert fit(frame, **model).coef.equals(first.coef)
    other = frame.assign(x1=frame.x1 * 1e13, x2=frame.x2 * 1e-4).sample(frac=1, random_state=3)
    order = other.index
    other.index = ["same"] * len(other)
    second = fit(other, **model)
    factors = np.resize([1, 1e13, 1e-4], first.coef.shape[1])
    assert second.bandwidth == first.bandwidth and second.coef.index.equals(other.index)
    assert_allclose(second.coef * factors, first.coef.loc[order], rtol=1e-6)
    assert_allclose(second.pvalues, first.pvalues.loc[order], rtol=1e-5)
    assert_allclose(second.tests.p, first.tests.p, rtol=1e-5)
    assert list(second.groups(0.1, "mapwide")) == list(first.groups(0.1, "mapwide")[order])


@every_model
@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda f: f.assign(x2=2 * f.x1 + 1), {}, "“x2” is exactly collinear with x1"),
        (lambda f: f.assign(x2=0.1), {}, "“x2” is constant"),
        (lambda f: f.head(4), {}, "too few rows: 4"),
        (lambda f: f, {"bandwidth": 41}, "41 neighbours, but there are only 40"),
        (lambda f: f, {"bandwidth": 2}, "too few neighbours"),
        (lambda f: f, {"kernel": "round"}, "“round” is not a known kernel"),
        (lambda f: f.assign(x1=f.x1.mask(f.index == 7)), {}, "“x1” is missing at Place 7"),
        (
            lambda f: f.assign(x1=f.x1.astype(object).mask(f.index == 7, "1,2x")),
            {},
            "“x1” must hold numbers.*Place 7",
        ),
        (lambda f: f.assign(x1=f.x1.mask(f.index == 7, np.inf)), {}, "“x1” is infinite.*Place 7"),
        (lambda f: f.drop(columns="x2"), {}, "no column “x2”"),
        (lambda f: f, {"lonlat": True}, "“north_km” is out of range"),
    ],
)
def test_refusals_name_the_cause(model, change, options, words):
    with pytest.raises(gwcore.InputError, match=words):
        fit(change(table(model)), **model, **options)


@pytest.mark.parametrize("family", COUNTS)
@pytest.mark.parametrize(
    ("column", "value", "word"), [("people", 0, "zero"), ("y", -1, "negative"), ("y", 1.5, "not a whole")]
)
def test_bad_counts_and_exposures(family, column, value, word):
    frame = table({"family": family}).astype({column: float})
    frame.loc[5, column] = value
    with pytest.raises(gwcore.InputError, match=f"“{column}” is {word}.*Place 5"):
        fit(frame, family)


def test_unsupported_combinations_give_their_reason(east_java):
    with pytest.raises(gwcore.InputError, match="normal residuals"):
        fit(simulate("poisson"), "poisson", robust=True)
    frame = simulate("binomial")
    with pytest.raises(gwcore.InputError, match="not for categories"):
        fit(frame, "binomial", multiscale=True)


def test_categorical_predictors_are_expanded():
    frame = simulate("gaussian")
    frame["zone"] = np.resize(["coast", "hill", "plain", "plain"], 80)
    frame["y"] += 3 * (frame.zone == "hill")
    result = fit(frame, predictors=["x1", "zone"], bandwidth=60, global_terms=["zone"])
    assert list(result.coef) == ["Intercept", "x1", "zone[coast]", "zone[hill]"]
    assert result.coef["zone[hill]"].to_numpy() == pytest.approx(3, abs=0.4)
    assert set(result.groups()) == {("x1", "zone")}


def test_an_exact_outcome_is_fitted_and_remarked_on():
    frame = simulate("gaussian")
    result = fit(frame.assign(y=1 + 2 * frame.x1 - frame.x2))
    assert_allclose(result.coef, [[1, 2, -1]] * 80, atol=1e-8)
    assert "fit.exact" in [note.key for note in result.notes]


def test_a_large_fit_holds_no_square_matrix():
    frame = simulate("gaussian", 12_000)
    tracemalloc.start()
    finite = np.isfinite(fit(frame, bandwidth=100).pvalues).all(axis=None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert finite and peak < 12_000**2


def test_work_too_large_for_memory_is_refused_first(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1e8))
    with pytest.raises(gwcore.InputError, match="GB of memory"):
        fit(simulate("gaussian", 60_000), kernel="gaussian")

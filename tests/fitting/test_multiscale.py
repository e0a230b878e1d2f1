from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gwcore
from gwcore.solver.multiscale import backfit, estimate
from gwcore.solver.multiscale.candidates import Candidates
from gwcore.spatial.space import Space
from gwcore.spatial.weights import Kernel, Weights
from tests.helpers import COUNTS, bisquare, fit, simulate

GIVEN = {"Intercept": 45, "x1": 20, "x2": 59}


def standardised(n=60):
    """A table with correlated predictors, standardised as mgwr wants it."""
    frame = simulate("gaussian", n, drift=2)
    frame["x2"] += 0.7 * frame.x1
    columns = ["y", "x1", "x2"]
    frame[columns] = (frame[columns] - frame[columns].mean()) / frame[columns].std(ddof=0)
    return frame


def test_agrees_with_mgwr_run_to_convergence():
    from mgwr.gwr import MGWR
    from mgwr.sel_bw import Sel_BW

    frame = standardised()
    sizes = list(GIVEN.values())
    data = frame[["east_km", "north_km"]].to_numpy(), frame[["y"]].to_numpy(), frame[["x1", "x2"]].to_numpy()
    selector = Sel_BW(*data, multi=True, n_jobs=1)
    selector.search(multi_bw_min=sizes, multi_bw_max=sizes, tol_multi=1e-9, init_multi=50)
    theirs = MGWR(*data, selector, n_jobs=1).fit()
    ours = fit(frame, multiscale=True, bandwidth=GIVEN)
    assert_allclose(ours.coef, theirs.params, atol=1e-5)
    assert_allclose(ours.se, theirs.bse, rtol=1e-4)
    assert_allclose([ours.stats["aicc"], ours.stats["trace_s"]], [theirs.aicc, theirs.tr_S], atol=1e-3)
    assert ours.bandwidths == GIVEN


@pytest.mark.parametrize("n", [15, 38, 150])
def test_units_origin_and_row_order_change_nothing(n):
    frame = simulate("gaussian", n, drift=2)
    result = fit(frame, multiscale=True)
    moved = fit(frame.assign(x1=1000 * frame.x1 + 5e4, y=frame.y + 1e3)[::-1], multiscale=True)
    assert moved.bandwidths == result.bandwidths
    assert_allclose(1000 * moved.coef.x1[frame.index], result.coef.x1, atol=1e-6)
    assert_allclose(moved.fitted[frame.index] - 1e3, result.fitted, atol=1e-6)
    assert_allclose(result.coef.Intercept + (result.coef * frame[["x1", "x2"]]).sum(axis=1), result.fitted)
    assert_allclose(fit(frame, multiscale=True, bandwidth=result.bandwidths).coef, result.coef, atol=1e-6)


def overlapping(family, n, seed):
    """Three predictors that share much, so that one term's bandwidth bears on the others'."""
    frame = simulate(family, n, seed, drift=2)
    frame["x2"] += frame.x1
    frame["x3"] = frame.x1 + 0.5 * np.random.default_rng(seed).normal(size=n)
    return frame


# On each of these tables, a search that takes the terms as they are listed ends in more than one place.
@pytest.mark.parametrize(
    ("family", "n", "seed"),
    [
        ("gaussian", 30, 4),
        ("gaussian", 70, 11),
        ("poisson", 30, 0),
        ("negative_binomial", 30, 3),
        ("generalized_poisson", 30, 3),
        ("binomial", 30, 0),
    ],
)
def test_the_order_and_names_of_the_predictors_change_nothing(family, n, seed):
    if family == "binomial":
        frame = overlapping("poisson", n, seed)
        frame["trials"] = frame.y + 100
        options = {"multiscale": True, "trials": "trials"}
    else:
        frame = overlapping(family, n, seed)
        options = {"multiscale": True}
    names = ["x1", "x2", "x3"]
    expected = fit(frame, family, names, **options)
    for order in permutations(names):
        # The same names in the same order now stand for other columns, one of them in other units.
        changed = frame.rename(columns=dict(zip(order, names, strict=True)))[::-1]
        changed["x1"] = 7 - 1000 * changed.x1
        result = fit(changed, family, names, **options)
        assert [result.bandwidths[name] for name in names] == [expected.bandwidths[name] for name in order]
        assert_allclose(result.stats["aicc"], expected.stats["aicc"], rtol=0, atol=1e-6)
        assert_allclose(result.fitted[frame.index], expected.fitted, rtol=0, atol=1e-6)


def test_equally_strong_predictors_take_their_turns_by_their_values():
    half = simulate("gaussian", 20, drift=2)
    mirrored = half.assign(x1=half.x2, x2=half.x1, east_km=half.north_km + 100, north_km=half.east_km)
    frame = pd.concat([half, mirrored], ignore_index=True)
    listed = fit(frame, predictors=["x1", "x2"], multiscale=True)
    swapped = fit(frame.assign(x1=-3 * frame.x1), predictors=["x2", "x1"], multiscale=True)
    assert_allclose(listed.global_fit.coef.x1, listed.global_fit.coef.x2)
    assert {listed.solution.estimate.turns, swapped.solution.estimate.turns} == {(0, 1, 2), (0, 2, 1)}


def test_probed_errors_do_not_depend_on_the_order_of_the_predictors(monkeypatch):
    for module in (backfit, estimate):
        monkeypatch.setattr(module, "DIRECT_ROWS", 100)
    frame = standardised(150)
    listed = fit(frame, predictors=["x1", "x2"], multiscale=True, bandwidth=GIVEN)
    swapped = fit(frame, predictors=["x2", "x1"], multiscale=True, bandwidth=GIVEN)
    assert_allclose(swapped.se[listed.se.columns], listed.se, rtol=1e-4)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "negative_binomial"])
def test_each_term_gets_its_own_scale(family):
    frame = simulate(family, 250, drift=2.5)
    result = fit(frame, family, multiscale=True)
    single = fit(frame, family)
    assert result.bandwidths["x1"] < result.bandwidths["x2"] / 2
    assert (result.coef.x2 + 0.4).abs().mean() < (single.coef.x2 + 0.4).abs().mean()
    assert result.evidence().verdict[1:].tolist() == ["varies", "everywhere"]
    assert 10 < result.term_bandwidths.reaches["x1"] < 50
    assert result.tests.p[0] < 0.001
    assert_allclose(result.predict(frame), result.fitted, rtol=1e-5, atol=1e-6)
    for correction in ("none", "effective", "fdr", "mapwide", "calibrated"):
        assert result.significant(correction=correction).x2.mean() > 0.9


@pytest.mark.parametrize("family", ["gaussian", *COUNTS])
def test_infinite_reach_gives_the_global_model(family):
    result = fit(simulate(family), family, multiscale=True, adaptive=False, bandwidth=1e7)
    assert_allclose(result.coef, result.global_fit.coef, atol=1e-5)
    assert_allclose(result.stats["aicc"], result.global_fit.stats["aicc"], atol=1e-4)
    assert_allclose(result.se, result.global_fit.se, rtol=0.05 if result.family.dispersed else 1e-5)


def test_counts_meet_each_terms_score_equation():
    frame = simulate("poisson", 60, drift=1)
    result = fit(
        frame, "poisson", multiscale=True, bandwidth={"Intercept": 40, "x1": 25}, global_terms=["x2"]
    )
    mu = result.fitted.to_numpy()
    x = (frame.x1 - frame.x1.mean()).to_numpy()
    beta = result.coef.x1.to_numpy()
    partial = x * beta + (frame.y.to_numpy() - mu) / mu
    weights = bisquare(frame, 25) * mu * x
    assert_allclose(beta, weights @ partial / (weights @ x), atol=1e-6)
    assert np.ptp(result.coef.x2) < 1e-8
    assert abs((frame.x2 - frame.x2.mean()) @ result.residuals) < 1e-4
    assert result.bandwidths["x2"] == result.term_bandwidths.reaches["x2"] == np.inf


def test_the_iteration_for_many_rows_agrees_with_the_direct_solution(monkeypatch):
    frame = standardised(300)
    sizes = {"Intercept": 150, "x1": 40, "x2": 280}
    direct = fit(frame, multiscale=True, bandwidth=sizes)
    for module in (backfit, estimate):
        monkeypatch.setattr(module, "DIRECT_ROWS", 200)
    probed = fit(frame, multiscale=True, bandwidth=sizes)
    assert_allclose(probed.coef, direct.coef, atol=1e-4)
    assert_allclose(probed.se, direct.se, rtol=0.1)
    assert_allclose(probed.stats["aicc"], direct.stats["aicc"], atol=0.5)


@pytest.mark.parametrize("kernel", ["bisquare", "tricube"])
def test_running_sums_are_the_kernels_sums(kernel):
    rng = np.random.default_rng(0)
    space = Space(rng.uniform(100, 110, (300, 2)) - [0, 105], lonlat=True)
    values = rng.normal(size=300)
    candidates = Candidates(space, Kernel(kernel, True))
    expected = [
        Weights(space, candidates.kernel, k).sums(values[:, None])[:, 0] for k in candidates.bandwidths
    ]
    assert_allclose(candidates.sums(values), expected, atol=1e-9)


@pytest.mark.parametrize("n", [30, 120])
@pytest.mark.parametrize(
    "options", [{"kernel": "gaussian"}, {"adaptive": False}, {"criterion": "cv"}, {"kernel": "boxcar"}]
)
def test_other_kernels_and_criteria_are_searched(options, n):
    frame = simulate("gaussian", n, drift=3)
    result = fit(frame, multiscale=True, **options)
    assert np.corrcoef(result.coef.x1, frame.slope)[0, 1] > 0.85


def test_islands_do_not_make_it_singular():
    frame = simulate("gaussian", 90, drift=2)
    frame.loc[:29, "east_km"] += 5000
    result = fit(frame, multiscale=True, bandwidth={"Intercept": 20, "x1": 15, "x2": 25})
    alone = fit(frame[:30], multiscale=True, bandwidth={"Intercept": 20, "x1": 15, "x2": 25})
    assert_allclose(result.coef.x2[:30], alone.coef.x2, atol=0.1)
    assert result.se.to_numpy().max() < 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bandwidth": {"x9": 20}}, "x9"),
        ({"bandwidth": {"x1": 2000}}, "2000"),
        ({"bandwidth": {"x1": 20}, "global_terms": ["x1"]}, "held global"),
        ({"bandwidth": {"x1": 20}, "multiscale": False}, "multiscale=True"),
        ({"robust": True}, "robust"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(gwcore.InputError, match=words):
        fit(simulate("gaussian"), **{"multiscale": True, **options})

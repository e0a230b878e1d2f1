"""Against R's answers for East Java, against esda and libpysal, and on planted patterns."""

import esda
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from gwcore.diagnostics import moran, rwbp
from gwcore.diagnostics.comparison import compare, suggested_global
from gwcore.diagnostics.influence import leave_out_places
from gwcore.diagnostics.sample import COORDS, Sample
from gwcore.diagnostics.spatial import Neighbours
from gwcore.diagnostics.suite import diagnose
from gwcore.models.settings import Settings
from gwcore.places.gazetteer import district_shapes
from gwcore.spatial import neighbours
from gwcore.spatial.neighbour_rules import Places, link
from gwcore.spatial.space import Space
from tests.fitting.test_panel import panel
from tests.fitting.test_proportions import glm, shares
from tests.helpers import PREDICTORS, reference, simulate, with_intercept

R = reference("east_java_global")
X = ("x1", "x2")


def sample_of(frame, period=None):
    located = frame.assign(**{COORDS[0]: frame.east_km, COORDS[1]: frame.north_km})
    return Sample(located, False, [f"Place {i}" for i in frame.index], period)


def diagnosed(frame, settings, period=None):
    return diagnose(sample_of(frame, period), settings, Neighbours("nearest", 4))


def space_of(frame):
    return Space(frame[["east_km", "north_km"]].to_numpy(), False)


def close(ours, theirs):
    assert_allclose(np.asarray(ours, float), theirs, rtol=1e-7)


def test_east_java_against_r(east_java):
    diagnosis = diagnosed(east_java, Settings("poverty_pct", tuple(PREDICTORS)))
    checks = diagnosis.checks
    coefficients, overall, measures = checks["global"].tables
    close(coefficients.estimate, R["coef"])
    close(coefficients.se, R["se"])
    close(
        [overall.statistic[0], *measures.loc[0, ["r2", "adj_r2", "aic"]]],
        [R[k] for k in ("f", "r2", "adj_r2", "aic")],
    )
    close(checks["collinearity"].tables[0].vif, R["vif"])
    subsets = checks["subsets"].tables[0]
    assert [[name in row for name in PREDICTORS] for row in subsets.term] == R["best_subsets"]["included"]
    close(subsets.cp, R["best_subsets"]["cp"])
    close(subsets.adj_r2, R["best_subsets"]["adj_r2"])
    spread, glejser = checks["heterogeneity"].tables
    for row, name in enumerate(["breusch_pagan", "koenker"]):
        close(spread.loc[row, ["statistic", "df", "p"]], list(R[name].values()))
    close(glejser.p, R["glejser_p"])
    normality, order = checks["normality"].tables[0], checks["row_order"].tables[0]
    close(
        [*normality.statistic, normality.p[1]],
        [R["lilliefors"]["statistic"], R["shapiro"]["statistic"], R["shapiro"]["p"]],
    )
    close(order.statistic[0], R["durbin_watson"]["statistic"])
    assert order.p[0] == pytest.approx(R["durbin_watson"]["p"], abs=0.001)
    close(checks["outliers"].data["studentised"], R["studentized_deleted"])
    close(checks["outliers"].data["leverage"], R["leverage"])
    close(checks["moran_residuals"].tables[0].iloc[0], list(R["moran_residual_4nn"].values()))
    # With row-standardised weights e'We/σ² is n times Moran's I.
    w = neighbours.nearest(space_of(east_java), 4).toarray()
    extra = (38 * R["moran_residual_4nn"]["i"]) ** 2 / np.trace(w.T @ w + w @ w)
    close(spread.statistic[2], R["breusch_pagan"]["statistic"] + extra)
    assert diagnosis.recommendation.settings.name == "GWR"


def test_morans_i_against_r(east_java):
    y, space = east_java.poverty_pct.to_numpy(), space_of(east_java)
    found = moran.moran(y, neighbours.nearest(space, 4), normal=True)
    close([*found, found.p], list(R["moran_response_4nn_normality"].values()))
    found = moran.moran(y, neighbours.inverse_distance(space))
    close(
        [found.i, found.expected, found.variance**0.5, found.p],
        list(R["moran_response_inverse_distance_randomisation"].values()),
    )


@pytest.mark.filterwarnings("ignore")
def test_permutations_against_esda(east_java):
    y, weights = east_java.poverty_pct.to_numpy(), neighbours.nearest(space_of(east_java), 4)
    theirs = libpysal.weights.KNN.from_array(east_java[["east_km", "north_km"]].to_numpy(), 4)
    local = esda.Moran_Local(y, theirs, permutations=4999, seed=1, n_jobs=1)
    z, lag, p = moran.local_moran(y, weights)
    assert_allclose(z * lag * 37 / 38, local.Is)
    assert_allclose(p / 2, local.p_sim, atol=0.05)
    np.random.seed(1)
    assert moran.permutation_p(y, weights) == pytest.approx(
        2 * esda.Moran(y, theirs, permutations=4999).p_sim, abs=0.02
    )


def test_contiguity_bridges_slivers_and_rescues_islands():
    boxes = [shapely.box(x + 0.002, y + 0.002, x + 0.998, y + 0.998) for x in range(4) for y in range(4)]
    shapes = np.array([*boxes, shapely.box(9, 3, 10, 4)])
    space = Space(shapely.get_coordinates(shapely.centroid(shapes)), False)
    _, weights, islands = link(Neighbours(), Places(space, shapes))
    assert ((weights.toarray() > 0)[:16, :16] == libpysal.weights.lat2W(4, 4, rook=False).full()[0]).all()
    assert list(islands) == [16] and weights[16, 15] == 1


def test_surabaya_borders_gresik_and_sidoarjo():
    shapes = district_shapes().query("province == 'Jawa Timur'")
    space = Space(shapes[["lon", "lat"]].to_numpy(), True)
    _, weights, islands = link(Neighbours(), Places(space, shapes.geometry.to_numpy()))
    beside = shapes["name"][weights.toarray()[shapes.index.get_loc("3578")] > 0]
    assert set(beside) == {"Kabupaten Gresik", "Kabupaten Sidoarjo"} and not len(islands)


@pytest.mark.parametrize("seed", range(4))
def test_rwbp_finds_planted_outliers_of_ordinary_size(seed):
    frame = simulate("gaussian", 100, seed)
    values = frame.east_km.to_numpy() + 3 * frame.x1.to_numpy()
    planted = [frame.east_km.idxmin(), frame.east_km.idxmax()]
    values[planted] = 85, 15
    scores = rwbp.scores(rwbp.links(values), neighbours.nearest(space_of(frame), 5))
    assert set(np.argsort(scores)[:2]) == set(planted)


def test_rwbp_equals_the_walk_on_the_whole_graph(east_java):
    ties, weights = rwbp.links(east_java.poverty_pct.to_numpy()), neighbours.nearest(space_of(east_java), 4)
    graph = np.block([[np.zeros((38, 38)), ties], [ties.T, np.zeros((ties.shape[1],) * 2)]])
    states = 0.1 * np.linalg.inv(np.eye(len(graph)) - 0.9 * graph / graph.sum(axis=0))[:, :38]
    states /= np.linalg.norm(states, axis=0)
    expected = [stats.gmean((states.T @ states)[i, line > 0]) for i, line in enumerate(weights.toarray())]
    assert_allclose(rwbp.scores(ties, weights), expected)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_count_checks_tell_the_family(family):
    frame = simulate(family, seed=1)
    diagnosis = diagnosed(frame, Settings("y", X, "poisson", "people"))
    theirs = sm.GLM(frame.y, with_intercept(frame), sm.families.Poisson(), exposure=frame.people).fit()
    close(
        diagnosis.checks["dispersion"].tables[0].statistic[:2],
        np.array([theirs.deviance, theirs.pearson_chi2]) / 77,
    )
    assert {diagnosis.checks[name].level for name in ("dispersion", "poisson_fit")} == {
        "ok" if family == "poisson" else "warn"
    }
    assert diagnosis.recommendation.settings.family == family


def test_category_checks(east_java):
    frame = simulate("multinomial")
    checks = diagnosed(frame, Settings("y", X, "multinomial")).checks
    theirs = sm.MNLogit(pd.Categorical(frame.y).codes, with_intercept(frame)).fit(disp=0)
    assert checks["global"].tables[1].statistic[0] == pytest.approx(theirs.llr, rel=1e-6)
    assert (checks["classification"].tables[0].iloc[:, 1:].to_numpy() == theirs.pred_table()).all()
    assert checks["separation"].level == "ok"
    assert (
        diagnosed(east_java, Settings("poverty_class", tuple(PREDICTORS), "multinomial"))
        .checks["separation"]
        .level
        == "warn"
    )


def test_a_panel_is_checked_period_by_period():
    frame = simulate("gaussian", drift=2).assign(year=np.resize(["2019", "2020"], 80))
    checks = diagnosed(frame, Settings("y", X), "year").checks
    assert list(checks["moran"].tables[0].period) == ["2019", "2020"]


def test_comparison_and_suggested_split():
    sample, settings = sample_of(simulate("gaussian", drift=2)), Settings("y", X)
    comparison = compare(sample, settings)
    assert len(comparison.ranked) == 18 and comparison.ranked[-1].settings.is_global
    fits = [sample.fit(row.settings) for row in comparison.rows]
    assert [fit.stats["cv"] for fit in fits] == [row.stats["cv"] for row in comparison.rows]
    assert [fit.stats["aicc"] for fit in fits[:-1]] == [row.stats["aicc"] for row in comparison.rows[:-1]]
    assert comparison.bartlett[0] == pytest.approx(
        stats.bartlett(*(fit.residuals for fit in fits[1:15])).statistic
    )
    best_three = {row.settings.name for row in comparison.ranked[:3]}
    assert best_three == {"Mixed GWR", "Multiscale GWR", "Bayesian SVC"}
    assert suggested_global(sample.fit(settings)) == ("x2",)


def test_fixed_effects_are_advised_where_levels_go_with_a_factor_and_else_offered():
    frame, settings = panel(places=30), Settings("y", X)
    advised = diagnosed(frame, settings, "year").recommendation
    assert advised.settings.panel.effects == "both"
    counts = diagnosed(
        panel("poisson", places=10), Settings("y", X, "poisson", "people"), "year"
    ).recommendation
    assert (counts.settings.family, counts.offer.family, counts.offer.time.column) == (
        "negative_binomial",
        "poisson",
        "year",
    )
    fixed = diagnosed(frame.assign(x2=frame.level), settings, "year").recommendation
    assert fixed.offer is fixed.settings.panel is None
    assert any("x2 never changes" in str(reason) for reason in fixed.reasons)


def test_proportion_checks():
    frame = shares()
    diagnosis = diagnosed(frame, Settings("y", X, "binomial", trials="measured"))
    assert diagnosis.checks["dispersion"].tables[0].statistic[0] == pytest.approx(
        glm(frame).pearson_chi2 / 57
    )
    assert diagnosis.recommendation.settings.trials == "measured"


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_places_that_overturn_a_verdict_are_those_that_trying_all_finds(seed):
    frame = simulate("gaussian", 22, seed)
    frame["x2"] = np.random.default_rng(seed).normal(size=22)
    frame["y"] = frame.x1 + np.random.default_rng(9).normal(0, 0.5, 22)
    frame.loc[4, ["x2", "y"]] = 9, frame.y[4] + 5
    sample = sample_of(frame)
    fit = sample.global_fit(Settings("y", X))
    verdicts = fit.evidence().verdict
    others = [sample.without(np.arange(22) == row).fit(fit.settings).evidence().verdict for row in range(22)]
    expected = {
        term: [name for name, own in zip(sample.names, others, strict=True) if own[term] != verdicts[term]]
        for term in X
    }
    assert leave_out_places(fit, sample, 0.05).overturning == expected
    assert sample.names[4] in expected["x2"]

import math

import numpy as np
import pytest
from esda import G_Local, Moran_Local
from esda.smoothing import assuncao_rate
from libpysal.weights import W

from benchmarks.hot_spots import NOISES, contiguity, planted
from gwcore.diagnostics import hotspots, moran, rate_spots, spatial
from gwcore.diagnostics.spatial import Graph, Neighbours
from gwcore.inference.rates import smooth_rates
from gwcore.places import gazetteer
from tests.analyses import fitted


def neighbours(kind="queen"):
    study = fitted("east-java").study
    weights = Graph(study.sample, Neighbours(kind)).whole()
    peer = W(
        {i: np.flatnonzero(row).tolist() for i, row in enumerate(weights.toarray())}, silence_warnings=True
    )
    return study.frame.poverty_pct.to_numpy(), weights, peer


@pytest.mark.parametrize("kind", ["queen", "nearest"])
def test_gi_star_is_that_of_esda(kind):
    values, weights, peer = neighbours(kind)
    theirs = G_Local(values, peer, transform="B", star=True, permutations=0)
    assert hotspots.getis_ord(values, weights) == pytest.approx(theirs.Zs, abs=1e-10)


def test_the_permutation_test_and_the_quadrants_are_those_of_esda():
    values, weights, peer = neighbours("nearest")
    theirs = Moran_Local(values, peer, permutations=1999, seed=1)
    assert moran.local_moran(values, weights).p == pytest.approx(2 * theirs.p_sim, abs=0.1)
    clusters = hotspots.spots(values, weights, 0.2).clusters
    marked = clusters != "none"
    names = np.array(["", "high_high", "low_high", "low_low", "high_low"])[theirs.q]
    assert marked.sum() > 5 and (clusters == names)[marked].all()


def test_the_far_tail_is_that_of_counting_every_set_of_neighbours():
    weights, _ = contiguity("Jawa Timur")
    place = int(np.flatnonzero(np.diff(weights.indptr) == 3)[0])
    values = np.random.default_rng(0).normal(size=38) + 9 * (weights.toarray()[place] > 0)
    assert moran.local_moran(values, weights).p[place] == pytest.approx(2 / math.comb(37, 3), rel=0.6)


@pytest.mark.parametrize("alpha", [0.01, 0.1])
def test_diagnostics_and_maps_mark_the_same_clusters(alpha):
    values, weights, _ = neighbours()
    graph = Graph(fitted("east-java").study.sample, Neighbours(), alpha)
    in_diagnostics = spatial.clusters(graph, values).data["clusters"]
    assert (in_diagnostics == hotspots.spots(values, weights, alpha).clusters).all()


def test_local_moran_marks_about_alpha_of_the_places_of_noise():
    weights, _ = contiguity("Indonesia")
    rng = np.random.default_rng(0)
    marked = [moran.local_moran(rng.normal(size=514), weights).p < 0.05 for _ in range(8)]
    assert np.mean(marked) == pytest.approx(0.05, abs=0.015)


def test_noise_seldom_gets_a_firm_spot():
    weights, people = contiguity("Jawa Timur")
    rng = np.random.default_rng(0)
    maps = [noise(rng, people) for noise in NOISES.values() for _ in range(12)]
    assert (
        np.mean([hotspots.spots(values, weights, 0.05).firm.any() for values in maps if values.std()]) <= 0.08
    )


def madura():
    """Simulated: noise, with Madura 13 standard deviations above it."""
    codes = gazetteer.district_shapes().query("province == 'Jawa Timur'").index
    inside = codes.isin(["3526", "3527", "3528", "3529"])
    return np.random.default_rng(0).normal(size=38) + 13 * inside, inside


@pytest.mark.parametrize("sign", [1, -1])
def test_all_of_madura_is_firm_and_nothing_else(sign):
    values, inside = madura()
    spots = hotspots.spots(sign * values, contiguity("Jawa Timur")[0], 0.05)
    assert (spots.firm == inside).all()
    assert (spots.p[inside] < 0.05).all() and (sign * spots.z[inside] > 0).all()


def test_one_wild_figure_elsewhere_does_not_hide_it():
    values, inside = madura()
    values[0] = 60
    assert (hotspots.spots(values, contiguity("Jawa Timur")[0], 0.05).firm == inside).all()


@pytest.mark.parametrize("seed", range(3))
def test_ten_districts_of_the_country_are_firm_and_their_low_neighbours_are_not(seed):
    weights, _ = contiguity("Indonesia")
    rng = np.random.default_rng(seed)
    inside = planted(rng, weights, 10)
    spots = hotspots.spots(rng.normal(size=514) + 20 * inside, weights, 0.05)
    assert ((spots.firm & (spots.z > 0)) == inside).all()
    assert (spots.p[spots.firm] < 0.05).all()


def test_a_lone_outlier_is_no_spot():
    weights, _ = contiguity("Jawa Timur")
    for place in range(0, 38, 6):
        assert not hotspots.spots(100.0 * (np.arange(38) == place), weights, 0.05).firm.any()


def test_standardised_rates_are_those_of_esda():
    _, people = contiguity("Jawa Timur")
    rng = np.random.default_rng(0)
    cases = rng.poisson(people * rng.gamma(2, 1e-5, 38)).astype(float)
    assert rate_spots.standardised_rates(cases, people) == pytest.approx(
        assuncao_rate(cases, people), rel=1e-4
    )


def test_rare_cases_in_places_of_unlike_size_make_no_spot():
    weights, people = contiguity("Indonesia")
    rng = np.random.default_rng(0)
    for _ in range(6):
        cases = rng.poisson(people * 3e-6).astype(float)
        smoothed = smooth_rates(cases, people)["smoothed"].to_numpy()
        assert not rate_spots.spots(smoothed, cases, people, weights, 0.05).firm.any()


@pytest.mark.parametrize(("usual", "in_madura", "base"), [(2e-5, 2e-4, None), (0.95, 0.7, 300)])
def test_a_spot_of_rates_or_shares_is_found(usual, in_madura, base):
    weights, people = contiguity("Jawa Timur")
    base = people if base is None else np.full(38, float(base))
    _, inside = madura()
    cases = (
        np.random.default_rng(0).binomial(base.astype(int), np.where(inside, in_madura, usual)).astype(float)
    )
    spots = rate_spots.spots(cases / base, cases, base, weights, 0.05)
    assert (spots.firm == inside).all() and (np.sign(spots.z[inside]) == np.sign(in_madura - usual)).all()

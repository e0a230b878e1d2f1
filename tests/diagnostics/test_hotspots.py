import numpy as np
import pytest
from esda import G_Local, Moran_Local
from libpysal.weights import W

from gwcore.diagnostics import hotspots
from gwcore.diagnostics.spatial import Graph, Neighbours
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
    ours, theirs = hotspots.spots(values, weights, 0.2), Moran_Local(values, peer, permutations=1999, seed=1)
    tested, marked = ours.p < 1, ours.clusters != "none"
    assert tested.sum() > 25 and ours.p[tested] == pytest.approx(2 * theirs.p_sim[tested], abs=0.1)
    names = np.array(["", "high_high", "low_high", "low_low", "high_low"])[theirs.q]
    assert marked.sum() > 5 and (ours.clusters == names)[marked].all()


def test_noise_seldom_gets_a_firm_spot_and_a_planted_one_is_found():
    _, weights, _ = neighbours()
    rng = np.random.default_rng(0)
    assert (
        np.mean([hotspots.spots(rng.lognormal(size=38), weights, 0.05).firm.any() for _ in range(60)]) <= 0.1
    )
    centre = int(np.diff(weights.indptr).argmax())
    values = rng.normal(size=38) + 6 * (weights.toarray()[centre] > 0)
    found = hotspots.spots(values, weights, 0.05)
    assert found.firm[centre] and found.z[centre] > 2

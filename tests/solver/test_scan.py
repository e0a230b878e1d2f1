import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwcore
from benchmarks.data import PREDICTORS, locations, varying_table
from gwcore.solver import scan
from gwcore.spatial import quick

CHANGES = {
    "plain": lambda f: f,
    "huge outcome": lambda f: f.assign(y=f.y * 1e9 + 1e13),
    "nearly exact": lambda f: f.assign(y=f.x1 * f.lon + 1e-4 * f.y),
    "smooth predictor": lambda f: f.assign(x2=f.lon + 1e-3 * f.x2),
    "regional dummy": lambda f: f.assign(x2=f.lon > 125),
    "shared places": lambda f: f.assign(lon=f.lon.round(), lat=f.lat.round()),
    "whole globe": lambda f: f.assign(lon=(f.lon - 118) * 7, lat=f.lat * 6),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_quick_scan_scores_as_the_exact_one(change, monkeypatch):
    monkeypatch.setattr(quick, "_WHOLE", 100)
    model = gwcore.fit(CHANGES[change](varying_table(locations(514))), "y", PREDICTORS)._model
    scanner, sizes = model.scan(model.design.space), [8, 30, 90, 200, 514]
    with np.errstate(all="ignore"):
        found = [
            [own["aicc"] if own else np.inf for own in scanner.scores(sizes, exact)]
            for exact in (False, True)
        ]
    assert scanner.is_quick
    assert_allclose(*found, atol=0.01, rtol=0)


def test_the_rough_poisson_search_ends_where_the_exact_one_does(monkeypatch):
    frame, options = varying_table(locations(300), "poisson"), {"family": "poisson", "exposure": "people"}
    rough = gwcore.fit(frame, "y", PREDICTORS, **options)
    monkeypatch.setattr(scan, "_QUICK_FROM", 10**6)
    exact = gwcore.fit(frame, "y", PREDICTORS, **options)
    assert rough.bandwidth == exact.bandwidth
    assert_allclose(rough.curve, exact.curve, atol=0.01, rtol=0)

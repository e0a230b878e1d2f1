import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gwcore
from benchmarks.data import PREDICTORS, locations, varying_table
from gwcore.paths import APP_DIR
from gwcore.solver.scans import running, wasm_runtime
from gwcore.solver.scans.least_squares import LeastSquaresScan
from gwcore.spatial import quick, space

CHANGES = {
    "plain": lambda f: f,
    "huge outcome": lambda f: f.assign(y=f.y * 1e9 + 1e13),
    "nearly exact": lambda f: f.assign(y=f.x1 * f.lon + 1e-4 * f.y),
    "smooth predictor": lambda f: f.assign(x2=f.lon + 1e-3 * f.x2),
    "regional dummy": lambda f: f.assign(x2=f.lon > 125),
    "scattered dummy": lambda f: f.assign(x2=f.index % 40 == 0),
    "shared places": lambda f: f.assign(lon=f.lon.round(), lat=f.lat.round()),
    "a grid": lambda f: f.assign(lon=110 + f.index % 30 / 10, lat=f.index // 30 / 10),
    "whole globe": lambda f: f.assign(lon=(f.lon - 118) * 7, lat=f.lat * 6),
    "one town": lambda f: f.assign(lon=112 + f.lon / 1e4, lat=f.lat / 1e4),
    "a town and a stray row": lambda f: f.assign(
        lon=(112 + f.lon / 1e4).mask(f.index == 0, 0), lat=f.lat / 1e4
    ),
    "a crowded town": lambda f: f.assign(
        lon=f.lon.where(f.index % 2 == 0, 112 + f.lon / 1e3), lat=f.lat.where(f.index % 2 == 0, f.lat / 1e3)
    ),
}


def scanner(frame, predictors=PREDICTORS, **options):
    """The scan that a search on this table would use."""
    model = gwcore.fit(frame, "y", predictors, bandwidth=len(frame), **options).solution.model
    return LeastSquaresScan(model.design, model.design.space, model.kernel)


def scores(scan, sizes, criterion, exact):
    """The score at each count of neighbours, on the scale of an information criterion."""
    with np.errstate(all="ignore"):
        scanned = scan.scores(sizes, criterion, exact)
    values = np.array([criteria[criterion] if criteria else np.inf for criteria in scanned])
    if criterion == "cv":
        return scan.design.n * np.log(values)
    return values


def assert_quick_agrees_with_exact(scan, sizes, criterion):
    """Single precision is within a hundredth of a point of double."""
    rough = scores(scan, sizes, criterion, exact=False)
    exact = scores(scan, sizes, criterion, exact=True)
    assert_allclose(rough, exact, atol=0.01, rtol=0)


@pytest.mark.parametrize("criterion", ["aicc", "cv"])
@pytest.mark.parametrize("lonlat", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_the_quick_scan_scores_as_the_exact_one(change, lonlat, criterion):
    frame = CHANGES[change](varying_table(locations(514)))
    scan = scanner(frame, lonlat=lonlat)
    assert scan.is_quick
    assert_quick_agrees_with_exact(scan, [8, 30, 90, 200, 514], criterion)


@pytest.mark.parametrize("predictors", [0, 1, 2, 3, 5, 6, 11])
def test_the_kernel_agrees_with_plain_least_squares(predictors):
    rng = np.random.default_rng(predictors)
    n = 201 + predictors
    counts = [60, 61, 130, 201]
    names = [f"v{k}" for k in range(predictors)]
    x = rng.normal(size=(n, predictors))
    frame = locations(n).assign(y=rng.normal(size=n), **dict(zip(names, x.T, strict=True)))
    scan = scanner(frame, names, lonlat=False)
    totals = scan._running.totals(0, counts, quick.QUICK_FLOOR, cv=True)
    x = np.column_stack([np.ones(n), x])
    y = frame["y"].to_numpy()
    points = frame[["lon", "lat"]].to_numpy()
    squared = ((points[:, None] - points) ** 2).sum(axis=2)
    for count, (rss, trace, cv, doubtful) in zip(counts, totals, strict=True):
        weights = np.maximum(1 - squared / np.sort(squared)[:, [count - 1]], 0) ** 2
        hat = np.array([x[i] @ np.linalg.solve(x.T * w @ x, x.T * w) for i, w in enumerate(weights)])
        errors = (y - hat @ y) / scan._unit
        expected = [errors @ errors, np.trace(hat), ((errors / (1 - np.diag(hat))) ** 2).sum()]
        assert_allclose([rss, trace, cv], expected, rtol=2e-5)
        assert doubtful == 0


@pytest.mark.parametrize("room", [0, 10**8])
def test_a_large_table_ranks_only_the_neighbours_that_it_needs(room, monkeypatch):
    monkeypatch.setattr(running, "_SORT_ALL_ROWS", 100)
    monkeypatch.setattr(running, "_BATCH_PAIRS", 1)
    monkeypatch.setattr(running, "_MOST_KEPT_PAIRS", room)
    scan = scanner(varying_table(locations(1100)))
    for sizes in ([20, 45], [300], [90, 91], [700, 1100]):
        assert_quick_agrees_with_exact(scan, sizes, "aicc")


@pytest.mark.parametrize("criterion", ["aicc", "cv"])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_counts(seed, criterion):
    frame = varying_table(locations(260, seed), seed=seed)
    every = scores(scanner(frame), range(2, 261), criterion, exact=True)
    bandwidth = gwcore.fit(frame, "y", PREDICTORS, criterion=criterion).bandwidth
    assert every[bandwidth - 2] <= np.nanmin(every) + 0.08


@pytest.mark.parametrize("obstacle", [("_compiled", lambda: None), ("MEMORY", 2**17)])
def test_without_the_kernel_the_search_ends_in_the_same_place(obstacle, monkeypatch):
    frame = varying_table(locations(300))
    expected = gwcore.fit(frame, "y", PREDICTORS)
    monkeypatch.setattr(wasm_runtime, *obstacle)
    result = gwcore.fit(frame, "y", PREDICTORS)
    assert result.bandwidth == expected.bandwidth
    assert_allclose(result.curve, expected.curve, atol=0.01, rtol=0)


def test_the_kernel_asks_nothing_of_its_host():
    assert wasm_runtime._compiled()[1].imports == []


def test_searches_at_the_same_time_keep_apart_and_leave_no_threads():
    def curve(seed):
        return gwcore.fit(varying_table(locations(700), seed=seed), "y", PREDICTORS).curve

    threads = threading.active_count()
    alone = [curve(seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        # The first to end gives BLAS its threads back, which can move the others' last digit.
        for expected, at_once in zip(alone, pool.map(curve, range(4)), strict=True):
            assert_allclose(expected, at_once, rtol=1e-14)
    assert threading.active_count() <= threads


def test_the_rough_poisson_search_ends_where_the_exact_one_does(monkeypatch):
    frame = varying_table(locations(300), "poisson")
    options = {"family": "poisson", "exposure": "people"}
    rough = gwcore.fit(frame, "y", PREDICTORS, **options)
    monkeypatch.setattr(quick, "_QUICK_FROM_ROWS", 10**6)
    exact = gwcore.fit(frame, "y", PREDICTORS, **options)
    assert rough.bandwidth == exact.bandwidth
    assert_allclose(rough.curve, exact.curve, atol=0.01, rtol=0)


@pytest.mark.parametrize("lonlat", [True, False])
@pytest.mark.parametrize("change", ["plain", "one town", "a crowded town", "shared places", "a grid"])
@pytest.mark.parametrize("rows", [514, 2600])
def test_a_searched_bandwidth_has_the_very_weights_of_a_typed_one(rows, change, lonlat):
    frame = CHANGES[change](varying_table(locations(rows)))
    searched = gwcore.fit(frame, "y", PREDICTORS, lonlat=lonlat).solution.estimate.smoother.weights
    assert searched.space.shortlists or change != "plain"
    for group in range(len(searched.space.groups)):
        block = searched.block(group)
        lines = np.zeros((len(block.rows), rows))
        lines[:, block.cols] = block.weights
        assert np.array_equal(lines, searched.lines(block.rows))


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space as Linux does")
@pytest.mark.parametrize(
    ("hindrance", "runs"),
    [
        ("import sys; sys.modules['wasmtime'] = None", False),
        ("import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)", True),
    ],
)
def test_a_blocked_library_or_a_limit_on_memory_stops_no_fit(hindrance, runs):
    script = f"""{hindrance}
import gwcore
from benchmarks.data import *
from gwcore.solver.scans import wasm_runtime
fit = gwcore.fit(varying_table(locations(300)), "y", PREDICTORS)
print(fit.bandwidth, not wasm_runtime._idle.empty())"""
    settings = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=APP_DIR, env=settings
    )
    bandwidth = gwcore.fit(varying_table(locations(300)), "y", PREDICTORS).bandwidth
    assert (done.stdout, done.stderr) == (f"{bandwidth} {runs}\n", "")


@pytest.mark.parametrize(("adaptive", "bandwidth"), [(True, 60), (True, 1100), (False, 1500.0)])
def test_neighbours_from_the_tree_are_those_found_by_looking_at_all(adaptive, bandwidth, monkeypatch):
    frame = varying_table(locations(1100))
    options = {"adaptive": adaptive, "bandwidth": bandwidth}
    expected = gwcore.fit(frame, "y", PREDICTORS, **options).coef
    monkeypatch.setattr(space, "_LOOK_AT_ALL_ROWS", 0)
    assert_allclose(gwcore.fit(frame, "y", PREDICTORS, **options).coef, expected, rtol=0, atol=1e-12)

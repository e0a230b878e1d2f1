"""The lag, error and Durbin models: their speed, their intervals, and the sentence that reads the tests.

python -m benchmarks.dependence [speed] [worlds] [spreg]

All figures are simulated, on the real outlines. `spreg` takes some minutes, and needs that package.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import multiprocessing
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import psutil
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

import gwcore
from benchmarks.data import PREDICTORS
from gwcore.diagnostics import dependence
from gwcore.diagnostics.sample import COORDS, Sample
from gwcore.diagnostics.spatial import Graph
from gwcore.fitting.dependent import MODELS
from gwcore.models.settings import Settings
from gwcore.places.gazetteer import district_shapes
from gwcore.places.small_places import subdistrict_shapes
from gwcore.spatial import neighbours
from gwcore.spatial.neighbour_rules import Neighbours
from gwcore.spatial.space import Space

_PARTS = ["speed", "worlds", "spreg"]
_RHO = 0.6
# In the world whose links differ, a slope of 1 changes by this much for each deviation of longitude.
_DRIFT = 0.8
_RUNS = 300
_SECONDS_BETWEEN_MEMORY_READINGS = 0.05
_WORLDS = ("none", "lag", "error", "differ")


def _places(region: str) -> pd.DataFrame:
    if region == "kecamatan":
        return subdistrict_shapes()
    districts = district_shapes()
    if region == "Indonesia":
        return districts
    if region == "Java":
        return districts[districts.index.str.startswith("3")]
    return districts[districts["province"] == region]


def _lag_table(region: str) -> pd.DataFrame:
    places = _places(region)
    weights = neighbours.nearest(Space(places[["lon", "lat"]].to_numpy(), True), 6)
    rng = np.random.default_rng(0)
    x = rng.normal(size=(len(places), len(PREDICTORS)))
    y = spsolve(sparse.eye_array(len(x), format="csr") - _RHO * weights, x.sum(1) + rng.normal(size=len(x)))
    return places.assign(**dict(zip(PREDICTORS, x.T, strict=True)), y=y)


def _measured(work: Callable[[], object]) -> str:
    """The processor's seconds and the process's peak memory, as cells of a table."""
    process = psutil.Process()
    finished = threading.Event()
    readings = [process.memory_info().rss]

    def watch_memory() -> None:
        while not finished.wait(_SECONDS_BETWEEN_MEMORY_READINGS):
            readings.append(process.memory_info().rss)

    threading.Thread(target=watch_memory, daemon=True).start()
    start = time.process_time()
    work()
    finished.set()
    return f"{time.process_time() - start:.2f} | {max(readings) / 1e6:,.0f}"


def _ours(region: str, rule: str) -> str:
    table = _lag_table(region)
    spatial_regression = gwcore.spatial_regression

    def work() -> None:
        for model in MODELS:
            spatial_regression(table, "y", PREDICTORS, model, rule, k=6).impact_intervals()

    return f"| {len(table):,} | {rule} | {_measured(work)} |"


def _spreg(region: str, model: str) -> str:
    import libpysal
    import spreg

    table = _lag_table(region)
    matrix = neighbours.nearest(Space(table[["lon", "lat"]].to_numpy(), True), 6)
    weights = libpysal.weights.WSP(sparse.csr_matrix(matrix)).to_W(silence_warnings=True)
    arguments = (table[["y"]].to_numpy(), table[PREDICTORS].to_numpy(), weights)

    def work() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore", sparse.SparseEfficiencyWarning)
            if model == "error":
                spreg.ML_Error(*arguments, method="LU")
            else:
                spreg.ML_Lag(*arguments, slx_lags=int(model == "durbin"), method="LU", spat_impacts=None)

    return f"| {len(table):,} | {model} | {_measured(work)} |"


def _in_new_process(function: Callable[..., str], *arguments: Any) -> None:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        print(pool.submit(function, *arguments).result(), flush=True)


def speed() -> None:
    """All three models with their impacts and intervals, each finding its neighbours anew."""
    print("| Rows | Neighbours | Seconds | Peak, MB |")
    for region in ("Jawa Timur", "Indonesia", "kecamatan"):
        for rule in ("queen", "nearest", "inverse_distance"):
            _in_new_process(_ours, region, rule)


def spreg_speed() -> None:
    """spreg's sparse method, one model at a time and with no impacts."""
    print("| Rows | spreg's model | Seconds | Peak, MB |")
    for model in MODELS:
        _in_new_process(_spreg, "kecamatan", model)


def _world(region: str, world: str) -> str:
    places = _places(region)
    n = len(places)
    frame = pd.DataFrame(places[["lon", "lat"]].to_numpy(), columns=list(COORDS))
    sample = Sample(frame, True, places["name"].tolist(), shapes=places.geometry.to_numpy())
    graph = Graph(sample, Neighbours())
    weights = graph.whole()
    spreading = np.linalg.inv(np.eye(n) - _RHO * weights.toarray())
    east = stats.zscore(places["lon"].to_numpy())
    direct = np.trace(spreading) / n
    true_impacts = np.array([direct, 1 / (1 - _RHO) - direct])
    settings = Settings("y", ("a", "b"))
    rng = np.random.default_rng(0)
    conclusions: Counter[str] = Counter()
    held = []
    for _ in range(_RUNS):
        a, b = stats.zscore(spreading @ rng.normal(size=(n, 2))).T
        errors = rng.normal(size=n)
        outcomes = {
            "none": a + b + errors,
            "lag": spreading @ (a + b + errors),
            "error": a + b + spreading @ errors,
            "differ": (1 + _DRIFT * east) * a + b + errors,
        }
        # The graph reads its sample's frame, so one graph serves all the runs.
        frame[["y", "a", "b"]] = np.column_stack([outcomes[world], a, b])
        check = dependence.check(graph, sample.global_fit(settings))
        assert check is not None
        conclusions[check.data["reading"].conclusion] += 1
        if world == "lag":
            fitted = gwcore.spatial_regression(frame, "y", settings.predictors, "lag", weights)
            intervals = fitted.impact_intervals().loc["a"].iloc[:2]
            held.append((intervals["low"] < true_impacts) & (true_impacts < intervals["high"]))
    shares = [f"{100 * conclusions[name] / _RUNS:.0f}" for name in (*_WORLDS, "either", "opposite")]
    coverage = ", ".join(f"{100 * share:.0f}" for share in np.mean(held, axis=0)) if held else ""
    return f"| {n} | {world} | {' | '.join(shares)} | {coverage} |"


def worlds() -> None:
    """How often each conclusion is drawn in each world, and how often the lag model's intervals hold."""
    print(f"| Rows | World | {' | '.join(_WORLDS)} | either | opposite | Direct, spillover held |")
    for region in ("Bali", "Jawa Timur", "Java"):
        for world in _WORLDS:
            print(_world(region, world), flush=True)


def main() -> None:
    """Run the parts that the command line names, or the first two."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(_PARTS))
    functions = dict(zip(_PARTS, (speed, worlds, spreg_speed), strict=True))
    for part in parser.parse_args().parts or _PARTS[:2]:
        functions[part]()


if __name__ == "__main__":
    main()

"""Time the search plus the fit with standard errors, beside mgwr in the same run.

python -m benchmarks.speed [peers] [large] [families] [--centres FILE.csv]
"""

from __future__ import annotations

import argparse
import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import pandas as pd
import psutil

import gwcore
from benchmarks.data import MODELS, PREDICTORS, centres, locations, varying_table


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time of a few runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def _ours(frame: pd.DataFrame, options: dict[str, Any]) -> tuple[float, float, float, float]:
    process, peak, finished = psutil.Process(), 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not finished.wait(0.02):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    seconds, fit = timed(lambda: gwcore.fit(frame, "y", PREDICTORS, **options), 3)
    finished.set()
    return seconds, peak / 1e6, fit.bandwidth, fit.stats["aicc"]


def ours(frame: pd.DataFrame, **options: Any) -> tuple[float, float, float, float]:
    """Seconds, the whole process's peak in MB, bandwidth and AICc, from a process of its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_ours, frame, options).result()


def theirs(frame: pd.DataFrame, family: str, jobs: int) -> int:
    from mgwr.gwr import GWR
    from mgwr.sel_bw import Sel_BW
    from spglm.family import Gaussian, Poisson

    data = frame[["lon", "lat"]].to_numpy(), frame[["y"]].to_numpy(), frame[PREDICTORS].to_numpy()
    options: dict[str, Any] = {"spherical": True, "n_jobs": jobs, "family": Gaussian()}
    if family == "poisson":
        options |= {"family": Poisson(), "offset": frame[["people"]].to_numpy()}
    bandwidth = Sel_BW(*data, **options).search()
    assert GWR(*data, bandwidth, **options).fit().bse.size
    return int(bandwidth)


def peers(own_centres: str | None) -> None:
    print("| Case | Ours, s | mgwr, s | Times faster | Peak, MB | Neighbours, ours / mgwr | AICc gap |")
    cases = [("gaussian", 514), ("gaussian", 2000), ("gaussian", 7285), ("poisson", 514), ("poisson", 2000)]
    for family, n in cases:
        places = pd.read_csv(own_centres)[["lon", "lat"]] if own_centres and n == 7285 else locations(n)
        frame = varying_table(places, family)
        seconds, peak, bandwidth, aicc = ours(frame, **MODELS[family])
        slow, other = min(
            timed(partial(theirs, frame, family, jobs), 2 if n < 1000 else 1) for jobs in (1, -1)
        )
        gap = aicc - gwcore.fit(frame, "y", PREDICTORS, bandwidth=other, **MODELS[family]).stats["aicc"]
        times = f"{seconds:.3f} | {slow:.1f} | {slow / seconds:.0f}"
        print(
            f"| {family}, {n} rows | {times} | {peak:.0f} | {bandwidth} / {other} | {gap:.2f} |", flush=True
        )


def large() -> None:
    print("| Rows, 200 neighbours | Seconds | Peak, MB |")
    for n in (8000, 80_000):
        seconds, peak, _, _ = ours(varying_table(locations(n)), bandwidth=200)
        print(f"| {n} | {seconds:.2f} | {peak:.0f} |", flush=True)


def families() -> None:
    print("| Model | 38 rows, s | 514 rows, s | 24 × 6 GTWR, s | 24 × 6 IGTWR, s |")
    panel = centres("Sulawesi Selatan").merge(pd.DataFrame({"year": range(6)}), how="cross")
    cases = [
        (locations(38), None),
        (locations(514), None),
        (panel, gwcore.GTWR("year")),
        (panel, gwcore.IGTWR("year")),
    ]
    for name, options in MODELS.items():
        times = []
        for places, when in cases:
            frame = varying_table(places, options.get("family", "gaussian"))
            times.append(timed(partial(gwcore.fit, frame, "y", PREDICTORS, time=when, **options))[0])
        print(f"| {name} | " + " | ".join(f"{seconds:.2f}" for seconds in times) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["peers", "large", "families"])
    parser.add_argument("--centres", help="a CSV with lon and lat, to use for the 7,285-row case")
    arguments = parser.parse_args()
    parts: dict[str, Callable[[], None]] = {
        "peers": partial(peers, arguments.centres),
        "large": large,
        "families": families,
    }
    for part in arguments.parts:
        parts[part]()


if __name__ == "__main__":
    main()

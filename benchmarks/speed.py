"""Time the search plus the fit with standard errors, beside the peers that are installed, in the same run.

python -m benchmarks.speed [peers] [multiscale] [evidence] [large] [families] [--rows 514 2000 7285]
"""

from __future__ import annotations

import argparse
import multiprocessing
import statistics
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import pandas as pd
import psutil

import gwcore
from benchmarks.data import MODELS, PREDICTORS, centres, locations, varying_table
from benchmarks.peers import COORDS, installed

PLANAR: dict[str, Any] = {"coords": COORDS, "lonlat": False}
_TURNS, _PATIENCE = 9, 30


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def _ours(frame: pd.DataFrame, options: dict[str, Any], evidence: bool) -> tuple[float, float, Any]:
    process, peak, finished = psutil.Process(), 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not finished.wait(0.05):
            peak = max(peak, process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    work = partial(gwcore.fit, frame, "y", PREDICTORS, **options)
    seconds, fit = timed(work)
    if evidence:
        seconds = timed(fit.evidence)[0]
    finished.set()
    return seconds, max(peak, process.memory_info().rss) / 1e6, fit


def ours(frame: pd.DataFrame, evidence: bool = False, **options: Any) -> tuple[float, float, Any]:
    """Seconds, the whole process's peak in MB, and the fit: the first in a process of its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_ours, frame, options, evidence).result()


def beside_peers(model: str, rows: int, only: list[str] | None) -> None:
    """The gap is our AICc at our bandwidths, less ours at the peer's."""
    frame = varying_table(locations(rows), "poisson" if model == "poisson" else "gaussian")
    # fastgwr has only planar distance, and the peers' multiscale models want standardised data.
    frame[COORDS] = 111.2 * frame[["lon", "lat"]]
    options = {**PLANAR, **MODELS[model]}
    if model == "multiscale":
        columns = frame[["y", *PREDICTORS]]
        frame[columns.columns] = (columns - columns.mean()) / columns.std(ddof=0)
    first, peak, fit = ours(frame, **options)
    work = partial(gwcore.fit, frame, "y", PREDICTORS, **options)
    peers = {name: peer for name, peer in installed(model).items() if only is None or name in only}
    own, theirs, found = [], {name: list[float]() for name in peers}, {}
    # In turns, so that a busy spell of the machine slows all alike. A slow peer takes fewer.
    for _ in range(_TURNS):
        # Waking from idle takes some milliseconds, which the peers' longer runs hide.
        work()
        own.append(timed(work)[0])
        for name, peer in peers.items():
            if sum(theirs[name]) < _PATIENCE:
                slow, found[name] = peer(frame, model)
                theirs[name].append(slow)
                # Its idle threads spin for a moment.
                time.sleep(0.5)
    seconds = statistics.median(own)
    cells = [f"{model}, {rows} rows", f"{seconds:.3f} s, first {first:.3f} s, {peak:.0f} MB"]
    for name, sizes in found.items():
        bandwidth = dict(zip(fit.terms, sizes, strict=True)) if model == "multiscale" else sizes[0]
        gap, slow = (
            fit.stats["aicc"] - work(bandwidth=bandwidth).stats["aicc"],
            statistics.median(theirs[name]),
        )
        best = min(theirs[name]) / min(own)
        cells.append(f"{name} {slow:.2f} s, {slow / seconds:.0f}× (best runs {best:.0f}×), gap {gap:.2f}")
    print(f"| {' | '.join(cells)} |", flush=True)


def evidence() -> None:
    panel = centres("Jawa Timur").merge(pd.DataFrame({"year": range(5)}), how="cross")
    print("| Evidence for five terms | Seconds | Peak, MB |")
    for places, when in (
        (locations(38), None),
        (panel, gwcore.GTWR("year")),
        (locations(514), None),
        (locations(7285), None),
    ):
        seconds, peak, _ = ours(varying_table(places), evidence=True, time=when)
        print(f"| {len(places)} rows | {seconds:.2f} | {peak:.0f} |", flush=True)


def large() -> None:
    print("| Rows, 200 neighbours | Seconds | Peak, MB |")
    for n in (8000, 80_000):
        seconds, peak, _ = ours(varying_table(locations(n)), bandwidth=200)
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
        for places, when in cases[: 2 if name == "multiscale" else 4]:
            frame = varying_table(places, options.get("family", "gaussian"))
            times.append(timed(partial(gwcore.fit, frame, "y", PREDICTORS, time=when, **options))[0])
        print(f"| {name} | " + " | ".join(f"{seconds:.2f}" for seconds in times) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["peers", "multiscale", "evidence", "large", "families"])
    parser.add_argument("--rows", type=int, nargs="*", default=[514, 2000, 7285])
    parser.add_argument("--peers", nargs="*", help="only these")
    arguments = parser.parse_args()

    def peers() -> None:
        for model, rows in product(("gaussian", "poisson"), arguments.rows):
            beside_peers(model, rows, arguments.peers)

    def multiscale() -> None:
        # The peers would take hours on the larger tables.
        for rows in arguments.rows:
            beside_peers("multiscale", rows, arguments.peers if rows < 1000 else [])

    parts = {part.__name__: part for part in (peers, multiscale, evidence, large, families)}
    for part in arguments.parts:
        parts[part]()


if __name__ == "__main__":
    main()

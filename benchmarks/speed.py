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
from typing import Any, NamedTuple

import pandas as pd
import psutil

import gwcore
from benchmarks.data import MODELS, PREDICTORS, centres, locations, varying_table
from benchmarks.peers import COORDS, Peer, Timing, installed

_PARTS = ["peers", "multiscale", "evidence", "large", "families"]
_KM_PER_DEGREE = 111.2
# Each program runs this many times, but a peer is not started again once it has used so many seconds.
_TURNS = 9
_PATIENCE = 30
# From this many rows on, the peers' multiscale models would take hours.
_TOO_MANY_MULTISCALE_ROWS = 1000
_SECONDS_BETWEEN_MEMORY_READINGS = 0.05


class FirstRun(NamedTuple):
    """The first fit in a new process."""

    seconds: float
    # Of the whole process.
    peak_mb: float
    fit: gwcore.Fit


def seconds_of(work: Callable[[], object]) -> float:
    """How long `work` takes, by the clock."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def first_run(frame: pd.DataFrame, evidence: bool = False, **options: Any) -> FirstRun:
    """Fit in a process of its own. With `evidence`, the seconds are those of the evidence alone."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, frame, options, evidence).result()


def _measure(frame: pd.DataFrame, options: dict[str, Any], evidence: bool) -> FirstRun:
    process = psutil.Process()
    finished = threading.Event()
    readings = []

    def watch_memory() -> None:
        while not finished.wait(_SECONDS_BETWEEN_MEMORY_READINGS):
            readings.append(process.memory_info().rss)

    threading.Thread(target=watch_memory, daemon=True).start()
    # `gwcore.fit` is imported on first use, which is not to be timed.
    work = partial(gwcore.fit, frame, "y", PREDICTORS, **options)
    start = time.perf_counter()
    fit = work()
    seconds = time.perf_counter() - start
    if evidence:
        seconds = seconds_of(fit.evidence)
    finished.set()
    readings.append(process.memory_info().rss)
    return FirstRun(seconds, max(readings) / 1e6, fit)


def beside_peers(model: str, rows: int, only: list[str] | None) -> None:
    """Print our time and each peer's. The gap is our AICc at our bandwidths, less ours at the peer's."""
    frame = _table_for_peers(model, rows)
    options = {"coords": COORDS, "lonlat": False, **MODELS[model]}
    first = first_run(frame, **options)
    fit_again = partial(gwcore.fit, frame, "y", PREDICTORS, **options)
    peers = {name: peer for name, peer in installed(model).items() if only is None or name in only}
    our_times, peer_runs = _in_turns(fit_again, peers, frame, model)

    our_median = statistics.median(our_times)
    cells = [
        f"{model}, {rows} rows",
        f"{our_median:.3f} s, first {first.seconds:.3f} s, {first.peak_mb:.0f} MB",
    ]
    for name, runs in peer_runs.items():
        bandwidths = runs[-1].bandwidths
        if model == "multiscale":
            at_theirs = fit_again(bandwidth=dict(zip(first.fit.terms, bandwidths, strict=True)))
        else:
            at_theirs = fit_again(bandwidth=bandwidths[0])
        gap = first.fit.stats["aicc"] - at_theirs.stats["aicc"]
        times = [run.seconds for run in runs]
        median = statistics.median(times)
        ratios = f"{median / our_median:.0f}× (best runs {min(times) / min(our_times):.0f}×)"
        cells.append(f"{name} {median:.2f} s, {ratios}, gap {gap:.2f}")
    _print_row(*cells)


def _table_for_peers(model: str, rows: int) -> pd.DataFrame:
    frame = varying_table(locations(rows), MODELS[model].get("family", "gaussian"))
    # fastgwr has only planar distance.
    frame[COORDS] = _KM_PER_DEGREE * frame[["lon", "lat"]]
    if model == "multiscale":
        # The peers' multiscale models want standardised data.
        values = frame[["y", *PREDICTORS]]
        frame[values.columns] = (values - values.mean()) / values.std(ddof=0)
    return frame


def _in_turns(
    ours: Callable[[], object], peers: dict[str, Peer], frame: pd.DataFrame, model: str
) -> tuple[list[float], dict[str, list[Timing]]]:
    """Our seconds, and each peer's runs. They take turns, so that a busy spell slows all alike."""
    our_times = []
    peer_runs: dict[str, list[Timing]] = {name: [] for name in peers}
    for _ in range(_TURNS):
        # Waking from idle takes some milliseconds, which the peers' longer runs hide.
        ours()
        our_times.append(seconds_of(ours))
        for name, peer in peers.items():
            if sum(run.seconds for run in peer_runs[name]) < _PATIENCE:
                peer_runs[name].append(peer(frame, model))
                # Its idle threads spin for a moment.
                time.sleep(0.5)
    return our_times, peer_runs


def time_single_bandwidth(sizes: list[int], only: list[str] | None) -> None:
    """Print the times of a measure and of Poisson counts beside the peers', for each number of rows."""
    for model, rows in product(("gaussian", "poisson"), sizes):
        beside_peers(model, rows, only)


def time_multiscale(sizes: list[int], only: list[str] | None) -> None:
    """Print the times of a multiscale model, with the peers' for the smaller tables."""
    for rows in sizes:
        if rows < _TOO_MANY_MULTISCALE_ROWS:
            beside_peers("multiscale", rows, only)
        else:
            beside_peers("multiscale", rows, only=[])


def time_evidence() -> None:
    """Print the time and memory of the evidence, from one province to every kecamatan."""
    cases = [
        (locations(38), None),
        (_panel("Jawa Timur", years=5), gwcore.GTWR("year")),
        (locations(514), None),
        (locations(7285), None),
    ]
    _print_row("Evidence for five terms", "Seconds", "Peak, MB")
    for places, time_option in cases:
        run = first_run(varying_table(places), evidence=True, time=time_option)
        _print_row(f"{len(places)} rows", f"{run.seconds:.2f}", f"{run.peak_mb:.0f}")


def time_large() -> None:
    """Print the time and memory of very large tables, at a typed bandwidth."""
    _print_row("Rows, 200 neighbours", "Seconds", "Peak, MB")
    for rows in (8000, 80_000):
        run = first_run(varying_table(locations(rows)), bandwidth=200)
        _print_row(str(rows), f"{run.seconds:.2f}", f"{run.peak_mb:.0f}")


def time_families() -> None:
    """Print the time of every kind of model, in space and in space and time."""
    panel = _panel("Sulawesi Selatan", years=6)
    cases = [
        (locations(38), None),
        (locations(514), None),
        (panel, gwcore.GTWR("year")),
        (panel, gwcore.IGTWR("year")),
    ]
    _print_row("Model", "38 rows, s", "514 rows, s", "24 × 6 GTWR, s", "24 × 6 IGTWR, s")
    for name, options in MODELS.items():
        cells = [name]
        for places, time_option in cases:
            if name == "multiscale" and time_option is not None:
                continue
            frame = varying_table(places, options.get("family", "gaussian"))
            seconds = seconds_of(partial(gwcore.fit, frame, "y", PREDICTORS, time=time_option, **options))
            cells.append(f"{seconds:.2f}")
        _print_row(*cells)


def _panel(province: str, years: int) -> pd.DataFrame:
    return centres(province).merge(pd.DataFrame({"year": range(years)}), how="cross")


def _print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Run the parts that the command line names, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=_PARTS)
    parser.add_argument("--rows", type=int, nargs="*", default=[514, 2000, 7285])
    parser.add_argument("--peers", nargs="*", help="only these")
    arguments = parser.parse_args()
    parts: dict[str, Callable[[], None]] = {
        "peers": partial(time_single_bandwidth, arguments.rows, arguments.peers),
        "multiscale": partial(time_multiscale, arguments.rows, arguments.peers),
        "evidence": time_evidence,
        "large": time_large,
        "families": time_families,
    }
    for name in arguments.parts:
        parts[name]()


if __name__ == "__main__":
    main()

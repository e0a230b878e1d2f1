"""How often a predictor with no effect lights up the map, and how often a real effect is found.

python -m benchmarks.false_alarms [--runs 400] [--worlds alike panel ...] [--jobs 2] [--first 10000]
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import gwcore
from benchmarks.worlds import WORLDS
from gwcore.diagnostics.sample import COORDS, Sample
from gwcore.diagnostics.spatial import Neighbours
from gwcore.diagnostics.suite import diagnose
from gwcore.fitting.result import Fit
from gwcore.models.settings import Settings

_PREDICTORS, _ADVISED = ("x1", "x2", "x3"), "-advised"
CORRECTIONS = ("none", "mapwide", "calibrated")
_VERDICTS = ("No effect gets a verdict", "Constant called varying", "x1 gets a verdict", "x1 called varying")


def advised(frame: pd.DataFrame, options: dict[str, Any]) -> Fit:
    """The model that the app would recommend, which has itself been chosen by the data."""
    table = frame.rename(columns=dict(zip(("lon", "lat"), COORDS, strict=True)))
    sample = Sample(table, True, list(map(str, frame.index)))
    found = diagnose(sample, Settings("y", _PREDICTORS, **options), Neighbours())
    return sample.fit(found.recommendation.settings)


def one_map(name: str, seed: int) -> list[float]:
    """In a multinomial model the first logit is counted."""
    world = WORLDS[name.removesuffix(_ADVISED)]
    frame = world.draw(seed)
    try:
        fit = (
            advised(frame, world.options)
            if name.endswith(_ADVISED)
            else gwcore.fit(frame, "y", _PREDICTORS, **world.options)
        )
    except gwcore.InputError:
        return [np.nan] * 10
    found = [fit.significant(0.05, correction).any().to_numpy() for correction in CORRECTIONS]
    _, real, constant, idle = fit.evidence()["verdict"].iloc[:4]
    verdicts = [idle != "unclear", constant == "varies", real != "unclear", real == "varies"]
    return [*(marks[term] for marks in found for term in (3, 1)), *verdicts]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--worlds", nargs="*", default=[*WORLDS, "alike-advised", "counts-left-out-advised"])
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    arguments = parser.parse_args()
    print("Per cent of maps with a false alarm (and with the real effect found), at α = 5%.")
    print(f"| World | Runs | {' | '.join((*CORRECTIONS, *_VERDICTS))} |")
    seeds = range(arguments.first, arguments.first + arguments.runs)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.worlds:
            runs = np.array(list(pool.map(partial(one_map, name), seeds, chunksize=10)), float)
            shares = 100 * np.nanmean(runs, axis=0)
            cells = [f"{false:.1f} ({found:.0f})" for false, found in shares[:6].reshape(3, 2)]
            cells += [f"{share:.1f}" for share in shares[6:]]
            print(f"| {name} | {np.isfinite(runs[:, 0]).sum()} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""How often a predictor with no effect lights up the map, with the bandwidth searched each time.

python -m benchmarks.false_alarms [--runs 1000] [--models gaussian poisson ...] [--truths global varying]
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import gwcore
from benchmarks.data import COUNTS, MODELS, centres, outcome
from gwcore.models.settings import CORRECTIONS

PROVINCES = ("Jawa Timur", "Jawa Tengah", "Jawa Barat", "Sulawesi Selatan")


def one_map(name: str, truth: str, seed: int) -> list[float]:
    """x1 has an effect, x2 a weaker one, and x3 none. In a multinomial model the first logit is counted."""
    options, rng = MODELS[name], np.random.default_rng([seed, truth == "varying"])
    family, frame = options.get("family", "gaussian"), centres(PROVINCES[seed % len(PROVINCES)])
    x, people = rng.normal(size=(3, len(frame))), rng.uniform(10, 40, len(frame))
    size = 0.6 if family == "gaussian" else 0.25 if family in COUNTS else 1.2
    along = frame["lon"] if np.ptp(frame["lon"]) > np.ptp(frame["lat"]) else frame["lat"]
    slope = size * (1 + (truth == "varying") * 1.5 * ((along - along.mean()) / along.std()).to_numpy())
    y = outcome(family, slope * x[0] + size / 2 * x[1], size / 2 * x[1], people, rng)
    frame = frame.assign(x1=x[0], x2=x[1], x3=x[2], people=people, y=y)
    try:
        fit = gwcore.fit(frame, "y", ["x1", "x2", "x3"], **options)
    except gwcore.InputError:
        return [np.nan] * 7
    found = [fit.significant(0.05, correction).any().to_numpy() for correction in CORRECTIONS]
    local_wins = fit.overall_tests[0].p < 0.05
    return [*(marks[3] for marks in found), local_wins, found[0][1], found[-1][1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--models", nargs="*", default=list(MODELS))
    parser.add_argument("--truths", nargs="*", default=["global", "varying"])
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for truth in arguments.truths:
            print(f"Truth: {truth}. Per cent of maps, at α = 5%.")
            others = ("Local beats global", "Power, none", "Power, mapwide", "Refused")
            print(f"| Model | {' | '.join((*CORRECTIONS, *others))} |")
            for name in arguments.models:
                runs = np.array(
                    list(pool.map(partial(one_map, name, truth), range(arguments.runs), chunksize=10))
                )
                shares = " | ".join(f"{100 * share:.1f}" for share in np.nanmean(runs, axis=0))
                print(f"| {name} | {shares} | {np.isnan(runs[:, 0]).sum()} |", flush=True)


if __name__ == "__main__":
    main()

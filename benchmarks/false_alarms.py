"""How often a predictor with no effect lights up the map, and how often a real effect is found.

python -m benchmarks.false_alarms [--runs 200] [--worlds alike panel ...] [--jobs 2] [--first 10000]
python -m benchmarks.false_alarms --panel poverty.csv
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

import gwcore
from benchmarks.real_panels import real_worlds
from benchmarks.worlds import WORLDS, World
from gwcore.diagnostics.sample import COORDS, PARENT, Sample
from gwcore.diagnostics.spatial import Neighbours
from gwcore.diagnostics.suite import diagnose
from gwcore.fitting.result import Fit
from gwcore.models.settings import Settings

_PREDICTORS = ("x1", "x2", "x3")
_ADVISED = "-advised"
_ALPHA = 0.05
CORRECTIONS = ("none", "mapwide", "calibrated")
_VERDICTS = ("No effect gets a verdict", "Constant called varying", "x1 gets a verdict", "x1 called varying")


def fit_world(world: World, seed: int, advised: bool = False) -> Fit:
    """The world's model; if `advised`, the one that the app recommends, which the data themselves choose."""
    frame = world.draw(seed)
    if not advised and world.period is None:
        return gwcore.fit(frame, "y", _PREDICTORS, **world.options)
    options = dict(world.options)
    columns = {"lon": COORDS[0], "lat": COORDS[1]}
    if "parent" in options:
        columns[options.pop("parent")] = PARENT
    sample = Sample(frame.rename(columns=columns), True, list(map(str, frame.index)), world.period)
    settings = Settings("y", _PREDICTORS, **options)
    if advised:
        settings = diagnose(sample, settings, Neighbours()).recommendation.settings
    return sample.fit(settings)


def one_map(world: World, advised: bool, seed: int) -> dict[str, bool] | None:
    """What one fit claims, by heading; None if it is refused. Of a multinomial model, the first logit."""
    try:
        fit = fit_world(world, seed, advised)
    except gwcore.InputError:
        return None
    claims = {}
    for correction in CORRECTIONS:
        _, real, _, idle = fit.significant(_ALPHA, correction).any().iloc[:4]
        claims[f"{correction}: false"] = idle
        claims[f"{correction}: real"] = real
    _, real, constant, idle = fit.evidence(_ALPHA)["verdict"].iloc[:4]
    verdicts = [idle != "unclear", constant == "varies", real != "unclear", real == "varies"]
    return claims | dict(zip(_VERDICTS, verdicts, strict=True))


def _line(name: str, runs: pd.DataFrame) -> str:
    shares = 100 * runs.mean()
    cells = [f"{shares[f'{kind}: false']:.1f} ({shares[f'{kind}: real']:.0f})" for kind in CORRECTIONS]
    cells += [f"{shares[verdict]:.1f}" for verdict in _VERDICTS]
    return f"| {name} | {len(runs)} | {' | '.join(cells)} |"


def main() -> None:
    """Print a line of a Markdown table for each world."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--worlds", nargs="*")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    parser.add_argument("--panel", type=Path, help="a CSV file of BPS code, year, outcome, and then factors")
    arguments = parser.parse_args()
    worlds = WORLDS
    names = [*WORLDS, "alike-advised", "counts-left-out-advised"]
    if arguments.panel:
        worlds = real_worlds(arguments.panel)
        names = list(worlds)
    print("Per cent of maps with a false alarm (and with the real effect found), at α = 5%.")
    print(f"| World | Runs | {' | '.join((*CORRECTIONS, *_VERDICTS))} |")
    seeds = range(arguments.first, arguments.first + arguments.runs)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name in arguments.worlds or names:
            run = partial(one_map, worlds[name.removesuffix(_ADVISED)], name.endswith(_ADVISED))
            runs = [claims for claims in pool.map(run, seeds, chunksize=10) if claims is not None]
            print(_line(name, pd.DataFrame(runs)), flush=True)


if __name__ == "__main__":
    main()

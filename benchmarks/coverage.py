"""How often 95% intervals hold the truth: those of `smooth_rates`, and those of `what_if`.

python -m benchmarks.coverage [--runs 300]
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

import gwcore
from benchmarks.data import centres
from benchmarks.worlds import PROVINCES, Province
from gwcore.arrays import Array
from gwcore.fitting.what_if import Change

RATES = ("equal", "gamma", "lognormal", "outbreaks", "small places differ")
CHANGES = (
    "constant",
    "varying",
    "alike",
    "alike and varying",
    "counts",
    "counts with a left-out factor",
    "proportions",
    "categories",
)


class RateTable(NamedTuple):
    """By district."""

    counts: Array
    people: Array
    true_rates: Array


class Scenario(NamedTuple):
    """An outcome, the true change in each row when x1 rises by 1, and the options of `gwcore.fit`."""

    y: Array
    truth: Array
    options: dict[str, Any]


def rate_table(world: str, seed: int) -> RateTable:
    """15 to 38 districts, with about 2 to 200 cases in a typical one."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(15, 39))
    people = np.exp(rng.normal(13, 0.9, n))
    relative = {
        "equal": np.ones(n),
        "gamma": rng.gamma(5, 0.2, n),
        "lognormal": np.exp(rng.normal(0, 0.8, n)),
        "outbreaks": np.where(rng.random(n) < 0.1, 5.0, 1.0),
        "small places differ": (people / people.mean()) ** -0.3 * rng.gamma(20, 0.05, n),
    }[world]
    rates = relative * 10 ** rng.uniform(-5.3, -3.3)
    return RateTable(rng.poisson(people * rates), people, rates)


def rates_held(world: str, seed: int) -> list[float]:
    """The share of districts whose interval holds their true rate."""
    counts, people, rates = rate_table(world, seed)
    smoothed = gwcore.smooth_rates(counts, people)
    return [((smoothed["low"] <= rates) & (rates <= smoothed["high"])).mean()]


def _scenario(world: str, at: Province, x: Array, people: Array, alike: bool) -> Scenario:
    slope = 0.6 * at.slope(varies="varying" in world or world == "counts")
    eta = slope * x[0] + 0.3 * x[1]
    if alike:
        eta = eta + at.smooth()[0]
    if world.startswith("counts"):
        mean = people * np.exp(0.4 * eta)
        truth = mean * np.expm1(0.4 * slope)
        return Scenario(at.rng.poisson(mean), truth, {"family": "poisson", "exposure": "people"})
    if world == "proportions":
        eta = 0.5 * eta - 1
        truth = people * (expit(eta + 0.5 * slope) - expit(eta))
        return Scenario(
            at.rng.binomial(people, expit(eta)), truth, {"family": "binomial", "trials": "people"}
        )
    if world == "categories":
        truth = expit(eta + slope) - expit(eta)
        return Scenario(at.rng.binomial(1, expit(eta)), truth, {"family": "binomial"})
    if not alike:
        eta = eta + at.noise()[0]
    return Scenario(eta, slope, {})


def changes_held(world: str, seed: int) -> list[float]:
    """The columns of the table that `main` prints, for one province. x1 rises by its standard deviation."""
    at = Province(centres(PROVINCES[seed % len(PROVINCES)]), np.random.default_rng(seed))
    alike = "alike" in world or "left-out" in world or world == "proportions"
    x = at.predictors(alike)
    people = at.rng.integers(20, 200, at.n)
    y, truth, options = _scenario(world, at, x, people, alike)
    fit = gwcore.fit(at.table(x, y, people=people), "y", ["x1", "x2", "x3"], **options)
    # Cases are summed, and measures and probabilities averaged.
    is_cases = "exposure" in options or "trials" in options
    total = truth.sum() if is_cases else truth.mean()

    def held(change: Change) -> list[float]:
        rows = (change.rows["low"] <= truth) & (truth <= change.rows["high"])
        return [rows.mean(), change.total["low"] <= total <= change.total["high"]]

    by_local_slopes = held(fit.what_if({"x1": 1}))
    in_app = by_local_slopes
    # The app gives all places one effect under this verdict.
    everywhere = world != "categories" and fit.evidence().loc["x1", "verdict"] == "everywhere"
    if everywhere:
        in_app = held(fit.what_if_alike("x1", 1))
    return [*by_local_slopes, *in_app, everywhere]


def main() -> None:
    """Print a line of a Markdown table for each world."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    print("| World | Rows held, % | Totals held, % | In the app: rows | Totals | With one effect, % |")
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for held, worlds in ((rates_held, RATES), (changes_held, CHANGES)):
            for world in worlds:
                runs = list(pool.map(partial(held, world), range(arguments.runs), chunksize=10))
                shares = np.mean(runs, axis=0)
                print(f"| {world} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()

"""How often 95% intervals hold the truth: those of `smooth_rates`, and those of `what_if`.

python -m benchmarks.coverage [--runs 300]
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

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


def rate_table(world: str, seed: int) -> tuple[Array, Array, Array]:
    """Counts, people and true rates for 15 to 38 districts, with about 2 to 200 cases in a typical one."""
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
    return rng.poisson(people * rates), people, rates


def rates_held(world: str, seed: int) -> list[float]:
    counts, people, rates = rate_table(world, seed)
    found = gwcore.smooth_rates(counts, people)
    return [((found["low"] <= rates) & (rates <= found["high"])).mean()]


def changes_held(world: str, seed: int) -> list[float]:
    """x1 is raised by its standard deviation."""
    at = Province(centres(PROVINCES[seed % len(PROVINCES)]), rng := np.random.default_rng(seed))
    alike = "alike" in world or "left-out" in world or world == "proportions"
    x, people = at.predictors(alike), rng.integers(20, 200, at.n)
    slope = 0.6 * (at.drift() if "varying" in world or world == "counts" else np.ones(at.n))
    eta, left_out = slope * x[0] + 0.3 * x[1], at.smooth()[0] if alike else np.zeros(at.n)
    options: dict[str, Any] = {}
    if world.startswith("counts"):
        mean = people * np.exp(0.4 * (eta + left_out))
        y, truth, options = (
            rng.poisson(mean),
            mean * np.expm1(0.4 * slope),
            {"family": "poisson", "exposure": "people"},
        )
    elif world == "proportions":
        eta = 0.5 * (eta + left_out) - 1
        y, truth = rng.binomial(people, expit(eta)), people * (expit(eta + 0.5 * slope) - expit(eta))
        options = {"family": "binomial", "trials": "people"}
    elif world == "categories":
        y, truth, options = (
            rng.binomial(1, expit(eta)),
            expit(eta + slope) - expit(eta),
            {"family": "binomial"},
        )
    else:
        y, truth = eta + (left_out if alike else at.noise()[0]), slope
    fit = gwcore.fit(at.table(x, y, people=people), "y", ["x1", "x2", "x3"], **options)
    whole = truth.sum() if len(options) == 2 else truth.mean()

    def held(change: Change) -> list[float]:
        rows = (change.rows["low"] <= truth) & (truth <= change.rows["high"])
        return [rows.mean(), change.total["low"] <= whole <= change.total["high"]]

    # The app gives all places one effect under this verdict.
    everywhere = world != "categories" and fit.evidence().loc["x1", "verdict"] == "everywhere"
    own = held(fit.what_if({"x1": 1}))
    return [*own, *(held(fit.what_if_alike("x1", 1)) if everywhere else own), everywhere]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    print("| World | Rows held, % | Totals held, % | In the app: rows | Totals | With one effect, % |")
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for held, worlds in ((rates_held, RATES), (changes_held, CHANGES)):
            for world in worlds:
                shares = np.mean(
                    list(pool.map(partial(held, world), range(arguments.runs), chunksize=10)), axis=0
                )
                print(f"| {world} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()

"""How often a trend is declared on noise, and how often a real one is found. All worlds are simulated.

python -m benchmarks.trends [--runs 1000] [--panel FILE PLACE PERIOD VALUE]

With `--panel`, the periods of a long CSV table are also shuffled within each of its places.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from gwcore.arrays import Array
from gwcore.inference.change import Levels, clear_places, region_change

ALPHA = 0.05
# A world takes a generator, `places`, `periods`, and the last period's true `rise` as a ratio.
World = Callable[..., Levels]


def _course(periods: int, rise: float) -> Array:
    """(periods, 1): level, but for the last."""
    return np.r_[np.ones(periods - 1), rise][:, None]


def counts(
    rng: np.random.Generator, places: int, periods: int, rise: float, *, mean: float, swing: float
) -> Levels:
    """Poisson cases in places of unequal size, with log-normal swings of their rates."""
    base = np.exp(rng.normal(0, 0.8, places)) * np.ones((periods, 1))
    rates = mean * np.exp(rng.normal(0, 0.5, places) + rng.normal(0, swing, base.shape))
    return Levels.of_counts(rng.poisson(base * rates * _course(periods, rise)).astype(float), base)


def outbreaks(rng: np.random.Generator, places: int, periods: int, rise: float) -> Levels:
    """One place-period in ten has five times its usual cases."""
    base = np.exp(rng.normal(0, 0.8, places)) * np.ones((periods, 1))
    rates = 100 * np.where(rng.random(base.shape) < 0.1, 5, 1)
    return Levels.of_counts(rng.poisson(base * rates * _course(periods, rise)).astype(float), base)


def shares(rng: np.random.Generator, places: int, periods: int, rise: float) -> Levels:
    """Stunting among the children measured, whose number changes too."""
    measured = rng.integers(200, 20_000, (periods, places))
    log_odds = rng.normal(-1.5, 0.5, places) + rng.normal(0, 0.2, measured.shape)
    stunted = rng.binomial(measured, expit(log_odds + np.log(_course(periods, rise))))
    return Levels.of_shares(stunted.astype(float), measured.astype(float))


def survey(rng: np.random.Generator, places: int, periods: int, rise: float) -> Levels:
    """A percentage from samples of 200 to 1,000 households, published to one decimal."""
    households = rng.integers(200, 1000, places)
    truth = rng.uniform(0.04, 0.25, places) * _course(periods, rise)
    return Levels.of_measures((100 * rng.binomial(households, truth) / households).round(1))


def wandering(rng: np.random.Generator, places: int, periods: int, rise: float) -> Levels:
    """Each place takes a random walk of its own, with heavy-tailed steps."""
    walks = np.cumsum(0.05 * rng.standard_t(3, (periods, places)), axis=0)
    return Levels.of_measures(rng.uniform(5, 25, places) * np.exp(walks) * _course(periods, rise))


WORLDS: dict[str, World] = {
    "rare counts": partial(counts, mean=3, swing=0),
    "Poisson counts": partial(counts, mean=300, swing=0),
    "overdispersed counts": partial(counts, mean=300, swing=0.6),
    "outbreaks": outbreaks,
    "shares": shares,
    "survey figures": survey,
    "random walks": wandering,
}
# Places and periods.
SIZES = ((5, 2), (12, 5), (27, 2), (27, 9))


def shares_declared(make: Callable[[np.random.Generator], Levels], runs: int, seed: int) -> dict[str, float]:
    """The shares of runs with a trend of the `region`, and with `any place` named; and of `places` named."""
    rng = np.random.default_rng(seed)
    outcomes = []
    for _ in range(runs):
        levels = make(rng)
        before_last = len(levels.values) - 2
        is_named = clear_places(levels, before_last, ALPHA) != 0
        is_trend = region_change(levels, before_last).p < ALPHA
        outcomes.append({"region": is_trend, "any place": is_named.any(), "places": is_named.mean()})
    return pd.DataFrame(outcomes).mean().to_dict()


def _shuffled(table: Array, rng: np.random.Generator) -> Levels:
    values = rng.permuted(table, axis=0)
    if np.array_equal(values, values.round(), equal_nan=True):
        return Levels.of_counts(values, np.ones_like(values))
    return Levels.of_measures(values)


def main() -> None:
    """Print the false rates, and the power against a rise of 30%."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--panel", nargs=4, metavar=("FILE", "PLACE", "PERIOD", "VALUE"))
    options = parser.parse_args()
    rows: dict[str, dict[str, float]] = {}
    for name, world in WORLDS.items():
        for places, periods in SIZES:
            seed = 1000 + len(rows)
            sized = partial(world, places=places, periods=periods)
            row = shares_declared(partial(sized, rise=1.0), options.runs, seed)
            row["rise found"] = shares_declared(partial(sized, rise=1.3), options.runs // 5, seed)["region"]
            rows[f"{name}, {places} places, {periods} periods"] = row
    if options.panel:
        file, place, period, value = options.panel
        table = pd.read_csv(file).pivot(index=period, columns=place, values=value).to_numpy(float)
        rows["the panel, shuffled"] = shares_declared(partial(_shuffled, table), options.runs, 2000)
    print((100 * pd.DataFrame(rows).T).round(1).to_string())


if __name__ == "__main__":
    main()

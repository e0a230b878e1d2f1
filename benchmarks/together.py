"""How often `Fit.together` calls useless factors firm, and how often it finds real ones.

python -m benchmarks.together [--runs 400] [--worlds alike panel ...] [--first 10000]
python -m benchmarks.together --real indonesia_514_2021.csv
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import gwcore
from benchmarks.data import centres, locations, outcome
from benchmarks.worlds import PROVINCES, YEARS, Province
from gwcore.arrays import Array
from gwcore.fitting.result import Fit

ALPHA = 0.05
USELESS = ["u1", "u2", "u3"]
REAL = ["x1", "x2"]
SMALL_PROVINCES = ("Bali", "Nusa Tenggara Barat", "Banten", "Jambi", "Riau", "Bengkulu")
# Every pair of predictors shares this much of its variance, as district indicators do.
_OVERLAP = 0.5

REAL_OUTCOMES = ("poverty_pct", "life_expectancy", "unemployment_pct", "sanitation_pct")
REAL_FACTORS = ("mean_schooling", "expenditure_pc", "water_pct", "lfpr_pct")
_FEWEST_DISTRICTS = 15


@cache
def _places(province: str, rows: int) -> pd.DataFrame:
    if rows:
        return locations(rows)
    return centres(province)


def _skewed(values: Array) -> Array:
    """Log-normal, with unit variance: a few places lie far above the rest, as cities do."""
    values = np.exp(0.8 * values)
    return (values - values.mean()) / values.std()


def _panel_series(province: Province, trend: float) -> Array:
    """Each place keeps its level, drifts, and shares each year's shock. The years follow each other."""
    moves = 0.7 * province.smooth(YEARS) + 0.7 * province.noise(YEARS)
    persistence = province.rng.uniform(0.2, 0.9)
    for year in range(1, YEARS):
        moves[year] = persistence * moves[year - 1] + np.sqrt(1 - persistence**2) * moves[year]
    shocks = 0.15 * province.rng.normal(size=(YEARS, 1))
    trends = trend * np.linspace(-1, 1, YEARS)[:, None] * province.smooth()
    return (0.9 * province.smooth() + 0.4 * moves + shocks + trends).ravel()


@dataclass(frozen=True)
class World:
    """Predictors and errors are alike among neighbours, and the predictors overlap."""

    # As `benchmarks.data.outcome` names it, or "proportion".
    family: str = "gaussian"
    options: dict[str, Any] = field(default_factory=dict)
    provinces: tuple[str, ...] = PROVINCES
    # In place of a province: so many points across the country.
    rows: int = 0
    is_panel: bool = False
    # How far each place's own trend carries it, in every series.
    trend: float = 0.0
    is_skewed: bool = False
    slope_varies: bool = False
    # The usual count, for counts.
    cases: float = 25.0

    def draw(self, seed: int, has_effects: bool) -> pd.DataFrame:
        """With `has_effects`, the factors in `REAL` move the outcome. Those in `USELESS` never do."""
        rng = np.random.default_rng(seed)
        places = _places(self.provinces[seed % len(self.provinces)], self.rows)
        province = Province(places, rng)
        frame = places.copy()
        if self.is_panel:
            years = [places.assign(year=2020 + year) for year in range(YEARS)]
            frame = pd.concat(years).reset_index(names="place")

        common = self._series(province)
        for name in (*REAL, *USELESS):
            values = np.sqrt(_OVERLAP) * common + np.sqrt(1 - _OVERLAP) * self._series(province)
            frame[name] = _skewed(values) if self.is_skewed else values
        errors = self._series(province)
        if self.is_skewed:
            errors = _skewed(errors)

        signal = np.zeros(len(frame))
        if has_effects:
            multiplier = np.resize(province.drift(), len(frame)) if self.slope_varies else 1
            signal = (0.6 * multiplier * frame["x1"] + 0.3 * frame["x2"]).to_numpy()
        # Populations differ tenfold, and go with the predictors.
        frame["people"] = self.cases * np.exp(0.5 * common + 0.4 * rng.normal(size=len(frame)))
        return self._with_outcome(frame, signal, errors, rng)

    def _series(self, province: Province) -> Array:
        if self.is_panel:
            return _panel_series(province, self.trend)
        return province.smooth()[0]

    def _with_outcome(
        self, frame: pd.DataFrame, signal: Array, errors: Array, rng: np.random.Generator
    ) -> pd.DataFrame:
        people = frame["people"].to_numpy()
        if self.family == "gaussian":
            return frame.assign(y=signal + errors)
        if self.family == "proportion":
            trials = np.ceil(20 * people).astype(int)
            odds = np.exp(-1.3 + 0.5 * (signal + errors))
            return frame.assign(people=trials, y=rng.binomial(trials, odds / (1 + odds)))
        if self.family == "classes":
            return frame.assign(y=pd.qcut(signal + errors, 3, labels=False))
        if self.family in ("binomial", "multinomial"):
            return frame.assign(y=outcome(self.family, 2 * signal + errors, signal, people, rng))
        return frame.assign(y=outcome(self.family, 0.5 * (signal + errors), signal, people, rng))


def _counts(family: str = "poisson", **traits: Any) -> World:
    options = {"family": family, "exposure": "people", **traits.pop("options", {})}
    return World(family, options, **traits)


_BY_PLACE = {"time": gwcore.Panel("year", "place")}
WORLDS = {
    "measures": World(),
    "skewed": World(is_skewed=True),
    "varying": World(slope_varies=True),
    "robust": World(options={"robust": True}, is_skewed=True),
    "small": World(provinces=SMALL_PROVINCES),
    "national": World(rows=514),
    "large": World(rows=1000),
    "poisson": _counts(),
    "poisson-skewed": _counts(is_skewed=True),
    "poisson-rare": _counts(cases=1.5),
    "poisson-small": _counts(provinces=SMALL_PROVINCES),
    "poisson-national": _counts(rows=514),
    "negative-binomial": _counts("negative_binomial"),
    "generalized-poisson": _counts("generalized_poisson"),
    "proportions": World("proportion", {"family": "binomial", "trials": "people"}),
    "two-categories": World("binomial", {"family": "binomial"}),
    "three-categories": World("multinomial", {"family": "multinomial"}),
    "ordered-classes": World("classes", {"family": "multinomial"}),
    "space-time": World(options={"time": gwcore.GTWR("year", tau=1.0)}, is_panel=True),
    "pooled-panel": World(is_panel=True),
    "pooled-panel-trends": World(is_panel=True, trend=0.5),
    "fixed-effects": World(options={"time": gwcore.Panel("year", "place", "both")}, is_panel=True),
    "fixed-effects-trends": World(options=_BY_PLACE, is_panel=True, trend=0.5),
    "fixed-effects-counts": _counts(options=_BY_PLACE, is_panel=True),
}


def _fit(frame: pd.DataFrame, target: str, predictors: list[str], options: dict[str, Any]) -> Fit:
    """The test does not depend on the bandwidth, so the cheapest model serves."""
    if isinstance(options.get("time"), gwcore.GTWR):
        # A global model would forget the periods.
        return gwcore.fit(frame, target, predictors, bandwidth=len(frame), **options)
    return gwcore.fit(frame, target, predictors, global_terms=["Intercept", *predictors], **options)


def all_useless(world: World, seed: int) -> Callable[[], float]:
    """The test of all of a study's factors, when none has an effect."""
    return _fit(world.draw(seed, has_effects=False), "y", USELESS, world.options).together


def useless_beside_real(world: World, seed: int) -> Callable[[], float]:
    """The test of two useless factors, beside two that have effects."""
    fit = _fit(world.draw(seed, has_effects=True), "y", [*REAL, *USELESS[:2]], world.options)
    return partial(fit.together, USELESS[:2])


def all_with_real(world: World, seed: int) -> Callable[[], float]:
    """The test of all four factors, of which two have effects."""
    return _fit(world.draw(seed, has_effects=True), "y", [*REAL, *USELESS[:2]], world.options).together


def simulated(names: list[str], seeds: range) -> None:
    """Print a line for each world. Tables that cannot be fitted are not counted."""
    print("Per cent of simulated studies that are firm, at α = 5%.")
    print("| World | Runs | All useless | Useless beside real | Real effects found | CPU ms |")
    for name in names:
        cells = []
        seconds = []
        counts = []
        # Power needs no great precision, so it takes every fourth seed.
        for study, study_seeds in (
            (all_useless, seeds),
            (useless_beside_real, seeds),
            (all_with_real, seeds[::4]),
        ):
            pvalues = []
            for seed in study_seeds:
                try:
                    test = study(WORLDS[name], seed)
                except gwcore.InputError:
                    continue
                start = time.process_time()
                pvalues.append(test())
                seconds.append(time.process_time() - start)
            counts.append(len(pvalues))
            cells.append(f"{100 * np.mean(np.array(pvalues) < ALPHA):.1f}")
        print(
            f"| {name} | {min(counts[:2])} | {' | '.join(cells)} | {1000 * np.median(seconds):.0f} |",
            flush=True,
        )


def _real_provinces(path: str) -> Iterator[pd.DataFrame]:
    table = pd.read_csv(path)
    matched = gwcore.match_districts(None, table["code"])
    table = table.assign(lon=matched["lon"].to_numpy(), lat=matched["lat"].to_numpy())
    for _, rows in table.groupby("province"):
        if len(rows) >= _FEWEST_DISTRICTS:
            yield rows


def real(path: str, seeds: range) -> None:
    """Each real outcome of each larger province: against real factors, and against simulated useless ones."""
    firm = []
    false = []
    for rows in _real_provinces(path):
        for number, target in enumerate(REAL_OUTCOMES):
            firm.append(_fit(rows, target, list(REAL_FACTORS), {}).together() < ALPHA)
            for seed in seeds:
                rng = np.random.default_rng([seed, number, rows["code"].iloc[0]])
                useless = Province(rows, rng).predictors(alike=True)
                frame = rows.assign(**dict(zip(USELESS, useless, strict=True)))
                false.append(_fit(frame, target, USELESS, {}).together() < ALPHA)
    print(f"Real factors are firm together in {100 * np.mean(firm):.1f}% of {len(firm)} studies.")
    print(f"Useless factors are firm together in {100 * np.mean(false):.1f}% of {len(false)} studies.")


def main() -> None:
    """Run the simulated worlds, or the real studies."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--worlds", nargs="*", default=list(WORLDS), choices=list(WORLDS))
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    parser.add_argument("--real", help="a table of districts with code, province and the real columns above")
    arguments = parser.parse_args()
    if arguments.real:
        real(arguments.real, range(arguments.first, arguments.first + 10))
    else:
        simulated(arguments.worlds, range(arguments.first, arguments.first + arguments.runs))


if __name__ == "__main__":
    main()

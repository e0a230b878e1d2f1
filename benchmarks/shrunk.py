"""The shrunk model on simulated truths that are not its own, and its speed.

python -m benchmarks.shrunk slopes alarms speed [--runs 60] [--first 10000]
python -m benchmarks.shrunk slopes --table 2021.csv

With `--table`, a CSV file with BPS's district `code`, the predictors of `slopes` are its real columns.
`benchmarks.shrunk_real` measures the error on real outcomes.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import gwcore
from benchmarks.data import kecamatan_centres
from benchmarks.worlds import PROVINCES, WORLDS, Province, World, standardised
from gwcore.arrays import Array
from gwcore.paths import ASSETS

_PREDICTORS = ["x1", "x2", "x3"]
_SMALL_PROVINCES = ("Bali", "Banten", "Jambi", "Riau", "Maluku", "Kalimantan Barat", "Nusa Tenggara Barat")
_REAL_COLUMNS = ["mean_schooling", "expenditure_pc", "sanitation_pct", "water_pct", "unemployment_pct"]
# On the scale of a link, effects and errors are this share of a measure's.
_LINK_SIZE = 0.3
_Z_95 = 1.96


@cache
def _districts() -> pd.DataFrame:
    return pd.read_csv(ASSETS / "boundaries" / "districts.csv").rename(columns={"bps_code": "code"})


def _in_turn(provinces: tuple[str, ...]) -> Callable[[int], pd.DataFrame]:
    def places(seed: int) -> pd.DataFrame:
        rows = _districts()[_districts()["province"] == provinces[seed % len(provinces)]]
        return rows[["code", "lon", "lat"]].reset_index(drop=True)

    return places


_larger_province = _in_turn(PROVINCES)
_small_province = _in_turn(_SMALL_PROVINCES)


def _kecamatan(_: int) -> pd.DataFrame:
    return kecamatan_centres("Sumatera Barat")


# How x1's slope departs from its mean: each has a standard deviation of 1, but for the constant.


def _constant(at: Province) -> Array:
    return np.zeros(at.n)


def _gradient(at: Province) -> Array:
    angle = at.rng.uniform(0, 2 * np.pi)
    return standardised(at.places[["lon", "lat"]].to_numpy() @ [np.cos(angle), np.sin(angle)])


def _bump(at: Province) -> Array:
    points = at.places[["lon", "lat"]].to_numpy()
    distances = np.linalg.norm(points - points[at.rng.integers(at.n)], axis=1)
    return standardised(np.exp(-((distances / np.quantile(distances, 0.35)) ** 2)))


def _step(at: Province) -> Array:
    along = _gradient(at)
    return standardised((along > np.median(along)).astype(float))


class Drawn(NamedTuple):
    """A table, its true slopes as (place, predictor), and the options to fit it with."""

    frame: pd.DataFrame
    slopes: Array
    options: dict[str, Any]


@dataclass(frozen=True)
class Truth:
    """x1's slope has this shape about 0.6, x2's is 0.3, and x3's is 0. A smooth factor is left out."""

    shape: Callable[[Province], Array]
    places: Callable[[int], pd.DataFrame] = _larger_province
    family: str = "gaussian"
    # The standard deviations of x1's slope and of the errors.
    variation: float = 0.5
    noise: float = 0.8
    # The share of the errors' variance that is the left-out factor's.
    left_out: float = 0.5
    # For counts and proportions: the usual number of cases in a place.
    cases: float = 30

    def draw(self, seed: int, real: pd.DataFrame | None) -> Drawn:
        """One table. Its predictors are columns of `real`, if that is given."""
        at = Province(self.places(seed), np.random.default_rng(seed))
        x = _predictors(at, real)
        slopes = np.tile([0.6, 0.3, 0.0], (at.n, 1))
        slopes[:, 0] += self.variation * self.shape(at)
        errors = np.sqrt(self.left_out) * at.smooth()[0] + np.sqrt(1 - self.left_out) * at.noise()[0]
        eta = (slopes * x.T).sum(axis=1) + self.noise * errors
        if self.family == "gaussian":
            return Drawn(at.table(x, eta), slopes, {})
        expected = self.cases * np.exp(0.6 * at.noise()[0])
        if self.family == "binomial":
            people = np.ceil(expected / expit(-1.5))
            y = at.rng.binomial(people.astype(int), expit(_LINK_SIZE * eta - 1.5))
            options = {"family": self.family, "trials": "people"}
        else:
            people = 1000 * expected
            y = at.rng.poisson(expected * np.exp(_LINK_SIZE * eta))
            options = {"family": self.family, "exposure": "people"}
        return Drawn(at.table(x, y, people=people), _LINK_SIZE * slopes, options)


def _predictors(at: Province, real: pd.DataFrame | None) -> Array:
    """(predictor, place). Simulated ones are alike among neighbours, and correlate by about 0.5."""
    if real is not None and "code" in at.places:
        names = at.rng.choice(_REAL_COLUMNS, 3, replace=False)
        columns = real.loc[at.places["code"], names].to_numpy().T
    else:
        columns = at.predictors(alike=True) + at.smooth()
    return np.array([standardised(column) for column in columns])


TRUTHS = {
    "constant": Truth(_constant),
    "constant, independent errors": Truth(_constant, left_out=0),
    "gradient": Truth(_gradient),
    "bump": Truth(_bump),
    "step": Truth(_step),
    "strong gradient": Truth(_gradient, variation=1.0, noise=0.4),
    "strong bump": Truth(_bump, variation=1.0, noise=0.4),
    "gradient, 8 to 14 places": Truth(_gradient, _small_province),
    "constant, 179 places": Truth(_constant, _kecamatan),
    "constant, 179 places, independent errors": Truth(_constant, _kecamatan, left_out=0),
    "bump, 179 places": Truth(_bump, _kecamatan),
    "counts, constant": Truth(_constant, family="poisson"),
    "counts, gradient": Truth(_gradient, family="poisson"),
    "counts, rare": Truth(_gradient, family="poisson", cases=2),
    "negative binomial, bump": Truth(_bump, family="negative_binomial", cases=300),
    "proportions, constant": Truth(_constant, family="binomial"),
    "proportions, step": Truth(_step, family="binomial", cases=300),
}


def slope_scores(truth: Truth, seed: int, real: pd.DataFrame | None) -> dict[str, float]:
    """Each model's root mean square error of the slopes, and how often the shrunk one's intervals hold."""
    frame, slopes, options = truth.draw(seed, real)
    shrunk = gwcore.fit(frame, "y", _PREDICTORS, shrink=True, **options)
    fits = {"Global": shrunk.global_fit, "Shrunk": shrunk}
    try:
        fits["GWR"] = gwcore.fit(frame, "y", _PREDICTORS, **options)
    except gwcore.InputError:
        # The user would be left with the global model.
        fits["GWR"] = shrunk.global_fit
    errors = {name: fit.coef[_PREDICTORS].to_numpy() - slopes for name, fit in fits.items()}
    holds = np.abs(errors["Shrunk"]) < _Z_95 * shrunk.se[_PREDICTORS].to_numpy()
    scores = {name: float(np.sqrt(np.nanmean(error**2))) for name, error in errors.items()}
    return scores | {"Held, all": 100 * holds.mean(), "Held, x1": 100 * holds[:, 0].mean()}


def _slopes(seeds: range, real: pd.DataFrame | None) -> None:
    print("| Truth | Global | GWR | Shrunk | Shrunk ÷ GWR | 95% intervals hold: all; x1 |")
    for name, truth in TRUTHS.items():
        mean = pd.DataFrame([slope_scores(truth, seed, real) for seed in seeds]).mean()
        errors = " | ".join(f"{mean[model]:.3f}" for model in ("Global", "GWR", "Shrunk"))
        held = f"{mean['Held, all']:.0f}; {mean['Held, x1']:.0f}"
        print(f"| {name} | {errors} | {mean['Shrunk'] / mean['GWR']:.2f} | {held} |", flush=True)


def _overlapping(at: Province) -> pd.DataFrame:
    """x3 has no effect, but is much like x1, whose effect is strong. A shrunk slope would leak into it."""
    x = at.predictors(alike=True)
    x[2] = 0.85 * x[0] + 0.5 * x[2]
    return at.table(x, 2 * x[0] + 0.3 * x[1] + at.smooth()[0])


def alarm_worlds() -> dict[str, World]:
    """Those of the other models that this one takes, and some of them again in provinces of 8 to 14."""
    names = ["independent", "varying", "alike", "heavy-tails", "real-poverty", "real-moved", "curved"]
    names += ["counts-varying", "counts-left-out", "negative-binomial", "proportions"]
    worlds = {name: WORLDS[name] for name in names} | {"overlapping": World(_overlapping)}
    for name in ("alike", "heavy-tails", "overlapping", "counts-left-out"):
        worlds[f"{name}, small"] = replace(worlds[name], places=_small_province)
    return worlds


def claims(world: World, seed: int) -> dict[str, bool]:
    """What one fit claims of x3, which has no effect; of x2, whose slope is constant; and of x1."""
    fit = gwcore.fit(world.draw(seed), "y", _PREDICTORS, shrink=True, **world.options)
    lit = fit.significant(correction="calibrated").any()
    verdicts = fit.evidence()["verdict"]
    return {
        "False map": lit["x3"],
        "False verdict": verdicts["x3"] != "unclear",
        "Constant called varying": verdicts["x2"] == "varies",
        "x1 on the map": lit["x1"],
        "x1 gets a verdict": verdicts["x1"] != "unclear",
    }


def _alarms(seeds: range) -> None:
    shares = {}
    for name, world in alarm_worlds().items():
        shares[name] = 100 * pd.DataFrame([claims(world, seed) for seed in seeds]).mean()
    table = pd.DataFrame(shares)
    print(table.assign(mean=table.mean(axis=1)).T.round(1).to_string())


def _timed(label: str, frame: pd.DataFrame, **options: Any) -> None:
    predictors = [name for name in frame if name.startswith("x")]
    start = time.process_time()
    fit = gwcore.fit(frame, "y", predictors, shrink=True, **options)
    fitted = time.process_time()
    fit.evidence()
    judged = time.process_time()
    tracemalloc.start()
    gwcore.fit(frame, "y", predictors, shrink=True, **options).evidence()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"| {label} | {fitted - start:.2f} | {judged - fitted:.2f} | {peak:.0f} |", flush=True)


def _speed() -> None:
    def table(places: pd.DataFrame, family: str) -> tuple[pd.DataFrame, dict[str, Any]]:
        frame, _, options = Truth(_gradient, lambda _: places, family).draw(0, None)
        more = np.random.default_rng(0).normal(size=(2, len(frame)))
        return frame.assign(x4=more[0], x5=more[1]), options

    print("| Five predictors | Fit, CPU seconds | Evidence | Peak arrays, MB |")
    for family in ("gaussian", "poisson"):
        nation, options = table(_districts()[["lon", "lat", "province"]], family)
        is_here = nation["province"] == "Jawa Timur"
        # The first fit also pays for imports.
        gwcore.fit(nation[is_here], "y", _PREDICTORS, shrink=True, **options).evidence()
        context = {"parent": "province", "context": nation[~is_here]}
        _timed(f"{family}, 38 rows with 476 of context", nation[is_here], **context, **options)
        for rows in (300, 600):
            frame, options = table(kecamatan_centres("Jawa Timur")[:rows], family)
            _timed(f"{family}, {rows} rows", frame, **options)


def main() -> None:
    """Print a table for each part that is named."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["slopes", "alarms", "speed"])
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    parser.add_argument("--table", type=Path)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.runs)
    if "slopes" in arguments.parts:
        _slopes(seeds, pd.read_csv(arguments.table, index_col="code") if arguments.table else None)
    if "alarms" in arguments.parts:
        _alarms(seeds)
    if "speed" in arguments.parts:
        _speed()


if __name__ == "__main__":
    main()

"""Simulated provinces in which x1 has an effect, x2 a weaker and constant one, and x3 none.

Each run draws its own shape and reach of spatial correlation, so that no world is the method's own model.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import gwcore
from benchmarks.data import centres, locations, outcome
from gwcore.arrays import Array
from gwcore.paths import ASSETS

PROVINCES = ("Jawa Timur", "Jawa Tengah", "Jawa Barat", "Sulawesi Selatan", "Sumatera Utara", "Aceh")
YEARS = 5
_SHAPES: tuple[Callable[[Array], Array], ...] = (
    lambda d: np.exp(-d),
    lambda d: np.exp(-d * d),
    lambda d: (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d),
    lambda d: np.where(d < 2, 1 - 0.75 * d + d**3 / 16, 0),
    lambda d: 1 / (1 + d * d),
)


class Province:
    def __init__(self, places: pd.DataFrame, rng: np.random.Generator) -> None:
        self.places, self.rng, self.n = places, rng, len(places)
        distances = cdist(places[["lon", "lat"]], places[["lon", "lat"]])
        self._distances = distances / distances.max()

    def noise(self, count: int = 1) -> Array:
        return self.rng.normal(size=(count, self.n))

    def smooth(self, count: int = 1) -> Array:
        """Fields of unit variance, of which 60 to 90% is shared with neighbours."""
        rng, shortest = self.rng, 0.1 if self.n < 100 else 0.02
        reach, share = np.exp(rng.uniform(np.log(shortest), np.log(0.5))), rng.uniform(0.6, 0.9)
        alike = _SHAPES[rng.integers(len(_SHAPES))](self._distances / reach)
        fields = self.noise(count) @ np.linalg.cholesky(share * alike + (1 - share) * np.eye(self.n)).T
        return (fields - fields.mean(axis=1, keepdims=True)) / fields.std(axis=1, keepdims=True)

    def predictors(self, alike: bool) -> Array:
        return np.vstack([self.smooth() for _ in range(3)]) if alike else self.noise(3)

    def drift(self) -> Array:
        """A slope's multiplier, which rises along the province."""
        along = self.places[max(("lon", "lat"), key=lambda name: np.ptp(self.places[name]))]
        return 1 + 1.5 * ((along - along.mean()) / along.std()).to_numpy()

    def table(self, x: Array, y: Array, **more: Array) -> pd.DataFrame:
        return self.places.assign(x1=x[0], x2=x[1], x3=x[2], y=y, **more)


def measure(at: Province, alike: bool = False, varies: bool = False, rough: bool = False) -> pd.DataFrame:
    x, errors = at.predictors(alike), at.smooth()[0] if alike else at.noise()[0]
    if rough:
        errors = 0.7 * errors + 0.4 * at.rng.standard_t(3, at.n) * np.exp(0.5 * at.smooth()[0])
    size = 0.6 if at.n < 100 else 0.2
    return at.table(x, size * (at.drift() if varies else 1) * x[0] + size / 2 * x[1] + errors)


def real_poverty(at: Province) -> pd.DataFrame:
    """East Java's real poverty rates are the errors."""
    real = pd.read_csv(ASSETS / "examples" / "east_java_2015.csv")
    at, poverty = Province(real[["lon", "lat"]], at.rng), real["poverty_pct"].to_numpy()
    x = at.predictors(alike=True)
    return at.table(x, 0.6 * x[0] + 0.3 * x[1] + poverty / poverty.std())


def discrete(at: Province, family: str, alike: bool = False, varies: bool = False) -> pd.DataFrame:
    x, people = at.predictors(alike), at.rng.uniform(10, 40, at.n)
    size = 1.2 if family in ("binomial", "multinomial") else 0.25
    eta = (
        size * ((at.drift() if varies else 1) * x[0] + x[1] / 2) + alike * min(1.6 * size, 1) * at.smooth()[0]
    )
    return at.table(x, outcome(family, eta, size / 2 * x[1], people, at.rng), people=people)


def proportions(at: Province) -> pd.DataFrame:
    x, trials = at.predictors(alike=True), at.rng.integers(200, 5000, at.n)
    odds = np.exp(-1.3 + 0.25 * x[0] + 0.125 * x[1] + 0.4 * at.smooth()[0])
    return at.table(x, at.rng.binomial(trials, odds / (1 + odds)), people=trials)


def panel(at: Province, counts: bool = False, varies: bool = False) -> pd.DataFrame:
    """Every column keeps its districts' levels, drifts from year to year, and shares each year's shock."""

    def series() -> Array:
        moves, kept = 0.7 * at.smooth(YEARS) + 0.7 * at.noise(YEARS), at.rng.uniform(0.2, 0.9)
        for year in range(1, YEARS):
            moves[year] = kept * moves[year - 1] + np.sqrt(1 - kept**2) * moves[year]
        return 0.9 * at.smooth() + 0.4 * moves + 0.15 * at.rng.normal(size=(YEARS, 1))

    x, people = np.stack([series() for _ in range(3)]), at.rng.uniform(30, 120, at.n)
    y = 0.6 * (at.drift() if varies else 1) * x[0] + 0.3 * x[1] + series()
    y = at.rng.poisson(people * np.exp(0.5 * y)) if counts else y
    years = (at.table(x[:, t], y[t], people=people).assign(year=2020 + t) for t in range(YEARS))
    return pd.concat(years).reset_index(names="place")


class World(NamedTuple):
    make: Callable[[Province], pd.DataFrame]
    options: dict[str, Any] = {}  # noqa: RUF012
    # 0: one of the provinces.
    rows: int = 0

    def draw(self, seed: int) -> pd.DataFrame:
        places = locations(self.rows) if self.rows else centres(PROVINCES[seed % len(PROVINCES)])
        return self.make(Province(places, np.random.default_rng(seed)))


def _alike(at: Province) -> pd.DataFrame:
    return measure(at, alike=True)


_POISSON = {"family": "poisson", "exposure": "people"}
WORLDS = {
    "independent": World(measure),
    "varying": World(lambda at: measure(at, varies=True)),
    "alike": World(_alike),
    "heavy-tails": World(lambda at: measure(at, alike=True, rough=True)),
    "real-poverty": World(real_poverty),
    "counts-varying": World(lambda at: discrete(at, "poisson", varies=True), _POISSON),
    "counts-left-out": World(lambda at: discrete(at, "poisson", alike=True), _POISSON),
    "panel": World(panel, {"time": gwcore.GTWR("year")}),
    "two-categories": World(lambda at: discrete(at, "binomial", alike=True), {"family": "binomial"}),
    "three-categories": World(lambda at: discrete(at, "multinomial", alike=True), {"family": "multinomial"}),
    "national": World(_alike, rows=514),
    "global": World(_alike, {"global_terms": ["Intercept", "x1", "x2", "x3"]}),
    "mixed": World(_alike, {"global_terms": ["x2"]}),
    "robust": World(lambda at: measure(at, alike=True, rough=True), {"robust": True}),
    "pooled-panel": World(panel),
    "fixed-effects": World(panel, {"time": gwcore.Panel("year", "place", "both")}),
    "fixed-effects-counts": World(
        lambda at: panel(at, counts=True, varies=True), {**_POISSON, "time": gwcore.Panel("year", "place")}
    ),
    "proportions": World(proportions, {"family": "binomial", "trials": "people"}),
    "multiscale": World(lambda at: measure(at, alike=True, varies=True), {"multiscale": True}),
    "negative-binomial": World(
        lambda at: discrete(at, "negative_binomial", alike=True), {**_POISSON, "family": "negative_binomial"}
    ),
}

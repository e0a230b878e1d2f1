"""Simulated provinces in which x1 has an effect, x2 a weaker one that is the same everywhere, and x3 none.

Each run draws its own shape and reach of spatial correlation, so that no world is the method's own model.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import gwcore
from benchmarks.data import centres, kecamatan_centres, locations, outcome
from gwcore.arrays import Array
from gwcore.paths import ASSETS

PROVINCES = ("Jawa Timur", "Jawa Tengah", "Jawa Barat", "Sulawesi Selatan", "Sumatera Utara", "Aceh")
# Of 117 to 179 kecamatan, in 8 to 19 districts.
KECAMATAN_PROVINCES = ("Sumatera Barat", "Banten", "Nusa Tenggara Barat", "Kalimantan Selatan", "Jambi")
YEARS = 5
TREND_YEARS = 8
# From this many places on, a map is drawn with shorter reaches and weaker effects.
_LARGE_MAP = 100
# The share of a column's variance that the places of one parent have in common.
_PARENT_SHARE = 0.4
# Correlation by distance: exponential, Gaussian, Matérn, spherical and Cauchy.
_SHAPES: tuple[Callable[[Array], Array], ...] = (
    lambda d: np.exp(-d),
    lambda d: np.exp(-d * d),
    lambda d: (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d),
    lambda d: np.where(d < 2, 1 - 0.75 * d + d**3 / 16, 0),
    lambda d: 1 / (1 + d * d),
)


def standardised(values: Array) -> Array:
    """With a mean of 0 and a standard deviation of 1."""
    return (values - values.mean()) / values.std()


class Province:
    """Places with `lon` and `lat`, and seeded random fields over them, each shaped (field, place)."""

    def __init__(self, places: pd.DataFrame, rng: np.random.Generator) -> None:
        self.places = places
        self.rng = rng
        self.n = len(places)
        distances = cdist(places[["lon", "lat"]], places[["lon", "lat"]])
        self._distances = distances / distances.max()

    def noise(self, count: int = 1) -> Array:
        """Independent standard normal fields."""
        return self.rng.normal(size=(count, self.n))

    def smooth(self, count: int = 1) -> Array:
        """Fields of unit variance, of which 60 to 90% is shared with neighbours."""
        shortest = 0.1 if self.n < _LARGE_MAP else 0.02
        reach = np.exp(self.rng.uniform(np.log(shortest), np.log(0.5)))
        share = self.rng.uniform(0.6, 0.9)
        alike = _SHAPES[self.rng.integers(len(_SHAPES))](self._distances / reach)
        fields = self.noise(count) @ np.linalg.cholesky(share * alike + (1 - share) * np.eye(self.n)).T
        return (fields - fields.mean(axis=1, keepdims=True)) / fields.std(axis=1, keepdims=True)

    def field(self, alike: bool) -> Array:
        """One field, alike among neighbours or independent."""
        if alike:
            return self.smooth()[0]
        return self.noise()[0]

    def by_parent(self) -> Array:
        """One field that has a single value in each parent."""
        parents, names = pd.factorize(self.places["parent"])
        return standardised(self.rng.normal(size=len(names))[parents])

    def predictors(self, alike: bool) -> Array:
        """Three fields."""
        return np.vstack([self.field(alike) for _ in range(3)])

    def drift(self) -> Array:
        """A slope's multiplier, which rises along the province."""
        along = self.places[max(("lon", "lat"), key=lambda name: np.ptp(self.places[name]))]
        return 1 + 1.5 * ((along - along.mean()) / along.std()).to_numpy()

    def slope(self, varies: bool) -> Array:
        """A slope's multiplier, which drifts or is 1 everywhere."""
        if varies:
            return self.drift()
        return np.ones(self.n)

    def table(self, x: Array, y: Array, **more: Array) -> pd.DataFrame:
        """A row for each place."""
        return self.places.assign(x1=x[0], x2=x[1], x3=x[2], y=y, **more)

    def panel_table(self, x: Array, y: Array, **more: Array) -> pd.DataFrame:
        """A row for each year and place, from x (predictor, year, place) and y (year, place)."""
        years = [self.table(x[:, t], y[t], **more).assign(year=2020 + t) for t in range(len(y))]
        return pd.concat(years).reset_index(names="place")


def measure(at: Province, alike: bool = False, varies: bool = False, rough: bool = False) -> pd.DataFrame:
    """A measure. `rough` errors have heavy tails and unequal variances."""
    x = at.predictors(alike)
    errors = at.field(alike)
    if rough:
        errors = 0.7 * errors + 0.4 * at.rng.standard_t(3, at.n) * np.exp(0.5 * at.smooth()[0])
    size = 0.6 if at.n < _LARGE_MAP else 0.2
    return at.table(x, size * at.slope(varies) * x[0] + size / 2 * x[1] + errors)


def _east_java(rng: np.random.Generator) -> tuple[pd.DataFrame, Province]:
    real = pd.read_csv(ASSETS / "examples" / "east_java_2015.csv")
    return real, Province(real[["lon", "lat"]], rng)


def real_poverty(at: Province) -> pd.DataFrame:
    """East Java's real poverty rates are the errors."""
    real, at = _east_java(at.rng)
    poverty = real["poverty_pct"].to_numpy()
    x = at.predictors(alike=True)
    return at.table(x, 0.6 * x[0] + 0.3 * x[1] + poverty / poverty.std())


def real_dealt(at: Province) -> pd.DataFrame:
    """The same errors; the predictors are East Java's real ones, each dealt to the wrong districts."""
    real, at = _east_java(at.rng)
    names = at.rng.permutation(["primary_only", "birth_attendant", "literacy", "dirt_floor"])[:3]
    x = np.array([at.rng.permutation(standardised(real[name].to_numpy())) for name in names])
    return at.table(x, 0.6 * x[0] + 0.3 * x[1] + standardised(real["poverty_pct"].to_numpy()))


def real_moved(at: Province) -> pd.DataFrame:
    """The predictors are the real populations of other provinces' districts, dealt out from west to east.

    They keep their skew and their runs of like neighbours. The errors are East Java's poverty rates.
    """
    real, at = _east_java(at.rng)
    people = pd.read_csv(ASSETS / "boundaries" / "districts.csv").sort_values(["province", "lon"])
    from_west = real["lon"].argsort().argsort().to_numpy()
    starts = at.rng.choice(np.arange(0, len(people) - at.n, at.n // 2), 3, replace=False)
    x = np.array([standardised(people["population"].to_numpy()[start + from_west]) for start in starts])
    return at.table(x, 0.6 * x[0] + 0.3 * x[1] + standardised(real["poverty_pct"].to_numpy()))


def curved(at: Province, skewed: bool = False) -> pd.DataFrame:
    """x2 has diminishing returns, by the same curve everywhere. If `skewed`, its logarithm is what counts."""
    x = at.predictors(alike=True)
    if skewed:
        effect = x[1].copy()
        x[1] = standardised(np.exp(0.8 * x[1]))
    else:
        effect = standardised(-np.exp(-0.8 * x[1]))
    return at.table(x, 0.6 * x[0] + 2 * effect + at.smooth()[0])


def within_parents(at: Province, measured_by_parent: bool = False) -> pd.DataFrame:
    """Every column is partly shared within parents. If `measured_by_parent`, x3 is wholly so."""

    def column() -> Array:
        rest = 0.6 * at.smooth()[0] + 0.8 * at.noise()[0]
        return np.sqrt(_PARENT_SHARE) * at.by_parent() + np.sqrt(1 - _PARENT_SHARE) * rest

    x = np.array([column() for _ in range(3)])
    if measured_by_parent:
        x[2] = at.by_parent()
    return at.table(x, 0.4 * x[0] + 0.2 * x[1] + column())


def discrete(at: Province, family: str, alike: bool = False, varies: bool = False) -> pd.DataFrame:
    """Counts or categories. If `alike`, a smooth factor is left out of the table."""
    x = at.predictors(alike)
    people = at.rng.uniform(10, 40, at.n)
    size = 1.2 if family in ("binomial", "multinomial") else 0.25
    eta = size * (at.slope(varies) * x[0] + x[1] / 2)
    left_out = min(1.6 * size, 1) * at.smooth()[0]
    if alike:
        eta += left_out
    return at.table(x, outcome(family, eta, size / 2 * x[1], people, at.rng), people=people)


def proportions(at: Province) -> pd.DataFrame:
    """Successes out of many trials, with a smooth factor left out."""
    x = at.predictors(alike=True)
    trials = at.rng.integers(200, 5000, at.n)
    odds = np.exp(-1.3 + 0.25 * x[0] + 0.125 * x[1] + 0.4 * at.smooth()[0])
    return at.table(x, at.rng.binomial(trials, odds / (1 + odds)), people=trials)


def _drifting_series(at: Province, years: int) -> Array:
    """(year, place): places keep their levels, drift from year to year, and share each year's shock."""
    moves = 0.7 * at.smooth(years) + 0.7 * at.noise(years)
    kept = at.rng.uniform(0.2, 0.9)
    for year in range(1, years):
        moves[year] = kept * moves[year - 1] + np.sqrt(1 - kept**2) * moves[year]
    return 0.9 * at.smooth() + 0.4 * moves + 0.15 * at.rng.normal(size=(years, 1))


def panel(at: Province, counts: bool = False, varies: bool = False) -> pd.DataFrame:
    """Five years, in which every column is a drifting series."""
    x = np.stack([_drifting_series(at, YEARS) for _ in range(3)])
    people = at.rng.uniform(30, 120, at.n)
    y = 0.6 * at.slope(varies) * x[0] + 0.3 * x[1] + _drifting_series(at, YEARS)
    if counts:
        y = at.rng.poisson(people * np.exp(0.5 * y))
    return at.panel_table(x, y, people=people)


def own_trends(at: Province) -> pd.DataFrame:
    """Eight years, in which every column has a common trend, and its own trend in each place."""
    time = standardised(np.arange(TREND_YEARS))[:, None]

    def series() -> Array:
        pace = 0.3 * at.rng.normal() + 0.4 * at.smooth() + 0.2 * at.noise()
        return 0.9 * at.smooth() + pace * time + 0.15 * at.noise(TREND_YEARS)

    x = np.stack([series() for _ in range(3)])
    return at.panel_table(x, 0.6 * x[0] + 0.3 * x[1] + series())


def _province(seed: int) -> pd.DataFrame:
    return centres(PROVINCES[seed % len(PROVINCES)])


def _nation(_: int) -> pd.DataFrame:
    return locations(514)


def _nation_by_province(_: int) -> pd.DataFrame:
    districts = pd.read_csv(ASSETS / "boundaries" / "districts.csv")
    return districts[["lon", "lat"]].assign(parent=districts["province"])


def _kecamatan(seed: int) -> pd.DataFrame:
    return kecamatan_centres(KECAMATAN_PROVINCES[seed % len(KECAMATAN_PROVINCES)])


def _many_kecamatan(_: int) -> pd.DataFrame:
    return kecamatan_centres("Jawa Timur")


@dataclass(frozen=True)
class World:
    """How a table is made, and how it is fitted."""

    make: Callable[[Province], pd.DataFrame]
    # Those of `gwcore.fit`.
    options: Mapping[str, Any] = field(default_factory=dict)
    # The places for a seed.
    places: Callable[[int], pd.DataFrame] = _province
    # The column of periods, which the app tells the evidence even where the model ignores time.
    period: str | None = None

    def draw(self, seed: int) -> pd.DataFrame:
        """The table for this seed."""
        return self.make(Province(self.places(seed), np.random.default_rng(seed)))


_alike = partial(measure, alike=True)
_rough = partial(measure, alike=True, rough=True)
_by_district = partial(within_parents, measured_by_parent=True)
_POISSON = {"family": "poisson", "exposure": "people"}
_PARENT = {"parent": "parent"}
BOTH_EFFECTS = {"time": gwcore.Panel("year", "place", "both")}
PLACE_EFFECTS = {"time": gwcore.Panel("year", "place")}
WORLDS = {
    "independent": World(measure),
    "varying": World(partial(measure, varies=True)),
    "alike": World(_alike),
    "heavy-tails": World(_rough),
    "real-poverty": World(real_poverty),
    "counts-varying": World(partial(discrete, family="poisson", varies=True), _POISSON),
    "counts-left-out": World(partial(discrete, family="poisson", alike=True), _POISSON),
    "panel": World(panel, {"time": gwcore.GTWR("year")}),
    "two-categories": World(partial(discrete, family="binomial", alike=True), {"family": "binomial"}),
    "three-categories": World(partial(discrete, family="multinomial", alike=True), {"family": "multinomial"}),
    "national": World(_alike, places=_nation),
    "global": World(_alike, {"global_terms": ["Intercept", "x1", "x2", "x3"]}),
    "mixed": World(_alike, {"global_terms": ["x2"]}),
    "robust": World(_rough, {"robust": True}),
    "pooled-panel": World(panel),
    "fixed-effects": World(panel, BOTH_EFFECTS),
    "fixed-effects-counts": World(partial(panel, counts=True, varies=True), {**_POISSON, **PLACE_EFFECTS}),
    "proportions": World(proportions, {"family": "binomial", "trials": "people"}),
    "multiscale": World(partial(measure, alike=True, varies=True), {"multiscale": True}),
    "negative-binomial": World(
        partial(discrete, family="negative_binomial", alike=True), {**_POISSON, "family": "negative_binomial"}
    ),
    "own-trends": World(own_trends, BOTH_EFFECTS),
    "own-trends-pooled": World(own_trends, period="year"),
    "kecamatan": World(within_parents, _PARENT, _kecamatan),
    "kecamatan-district-factor": World(_by_district, _PARENT, _kecamatan),
    "kecamatan-large": World(_by_district, _PARENT, _many_kecamatan),
    "national-provinces": World(within_parents, _PARENT, _nation_by_province),
    "curved": World(curved),
    "curved-skewed": World(partial(curved, skewed=True)),
    "real-dealt": World(real_dealt),
    "real-moved": World(real_moved),
}

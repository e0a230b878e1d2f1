"""Factors that the app knows for its own places: city or regency, and population density."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.dataset import CITY, DENSITY, LOG_DENSITY, Dataset
from gwcore.dataset.recipe import Derived, Recipe
from gwcore.memory import remembered
from gwcore.messages import Message
from gwcore.places import gazetteer as gaz

# By the name under which a recipe keeps a factor: the column that enters a model. Density spans three
# powers of ten between a regency and a city, so it enters as its logarithm.
PREDICTORS = {"city": CITY, "density": LOG_DENSITY}
# With only one place of a kind, the kind cannot be told from that place.
_FEWEST_OF_A_KIND = 2
_EQUAL_AREA_PROJECTION = 6933
_DENSITY_HEADING = re.compile(r"kepadatan[ _]*(penduduk|pddk|\(|$)|pop\w*[ _]*dens|^density", re.IGNORECASE)


def _is_city_name(name: str) -> bool | None:
    """Whether a district's name, as an office would type it, is a city's; None if it is no district's."""
    parsed = gaz.parse_name(name)
    # The whole name comes first, since "Kota Baru" is a regency.
    for key in (parsed.whole, parsed.key):
        codes = gaz.current_names().get(key) or gaz.other_names().get(key)
        if codes:
            kinds = {gaz.facts()[code]["kind"] for code in codes}
            return kinds == {gaz.CITY} or (gaz.CITY in kinds and parsed.kind == gaz.CITY)
    return None


@remembered
def in_city(dataset: Dataset) -> pd.Series | None:
    """For each row, whether its place is a city or lies in one. None where the places do not tell."""
    places = dataset.places
    if dataset.geometry_kind == "provinces":
        return None
    if "district" in places:
        return dataset.place_ids.map(places["district"].str.startswith(f"{gaz.CITY} "))
    if dataset.geometry_kind == "districts":
        return dataset.place_names.str.startswith(f"{gaz.CITY} ")
    by_name = {name: _is_city_name(str(name)) for name in dataset.place_names.unique()}
    if None in by_name.values():
        return None
    return dataset.place_names.map(by_name).astype(bool)


def districts_of(dataset: Dataset) -> pd.Series:
    """For each row, something that names its district: the place itself, or the one that it lies in."""
    if "district" in dataset.places:
        return dataset.place_ids.map(dataset.places["district"])
    return dataset.place_ids


def has_both_kinds(dataset: Dataset, rows: pd.Index) -> bool:
    """Whether these rows hold enough cities, and enough regencies, to compare the two."""
    is_city = in_city(dataset)
    if is_city is None:
        return False
    districts = districts_of(dataset)[rows]
    cities = districts[is_city[rows]].nunique()
    regencies = districts[~is_city[rows]].nunique()
    return bool(min(cities, regencies) >= _FEWEST_OF_A_KIND)


@cache
def _areas() -> pd.Series:
    """The square kilometres within the built-in outlines, by district code and by province name."""
    shapes = gaz.district_shapes()
    of_districts = shapes.geometry.to_crs(_EQUAL_AREA_PROJECTION).area / 1e6
    of_provinces = of_districts.groupby(shapes["province"]).sum()
    return pd.concat([of_districts, of_provinces])


def density(dataset: Dataset) -> pd.Series | None:
    """For each row, the people per square kilometre. None unless the population is built in."""
    if dataset.population is None:
        return None
    return (dataset.population / dataset.place_ids.map(_areas())).round(1)


def _tells_cities(values: pd.Series, is_city: pd.Series) -> bool:
    """Whether a column has one value for all cities and another for all regencies."""
    if values.nunique() != 2:
        return False
    return bool((values.groupby(is_city).nunique() == 1).all())


def _has_own_city(dataset: Dataset, is_city: pd.Series) -> bool:
    columns = (column for column in dataset.variables if column != CITY)
    return any(_tells_cities(dataset.frame[column], is_city) for column in columns)


def _has_own_density(dataset: Dataset) -> bool:
    columns = (column for column in dataset.variables if column not in (DENSITY, LOG_DENSITY))
    return any(
        is_numeric_dtype(dataset.frame[column]) and _DENSITY_HEADING.search(column) for column in columns
    )


@remembered
def available(dataset: Dataset) -> list[str]:
    """The factors that these places have and that the user's own columns do not already give."""
    factors = []
    is_city = in_city(dataset)
    comparable = has_both_kinds(dataset, dataset.frame.index)
    if is_city is not None and comparable and not _has_own_city(dataset, is_city):
        factors.append("city")
    if dataset.population is not None and not _has_own_density(dataset):
        factors.append("density")
    return factors


def with_factor(recipe: Recipe, factor: str) -> Recipe:
    """The recipe whose dataset has the column `PREDICTORS[factor]`."""
    if factor not in recipe.built_in:
        recipe = replace(recipe, built_in=(*recipe.built_in, factor))
    if factor == "density" and all(rule.name != LOG_DENSITY for rule in recipe.derived):
        logarithm = Derived(LOG_DENSITY, "log", DENSITY)
        recipe = replace(recipe, derived=(*recipe.derived, logarithm))
    return recipe


def with_columns(dataset: Dataset, factors: tuple[str, ...]) -> Dataset:
    """The dataset with a column for each of these factors that its places have."""
    if "city" in factors and CITY not in dataset.frame:
        dataset = _with_city(dataset)
    if "density" in factors and DENSITY not in dataset.frame:
        dataset = _with_density(dataset)
    return dataset


def _with_city(dataset: Dataset) -> Dataset:
    is_city = in_city(dataset)
    if is_city is None:
        return dataset
    kinds = pd.Categorical(np.where(is_city, gaz.CITY, gaz.REGENCY), [gaz.REGENCY, gaz.CITY])
    labels = {
        CITY: Message("doubt.district_type"),
        f"{CITY}[{gaz.CITY}]": Message("doubt.level_city"),
        f"{CITY}[{gaz.REGENCY}]": Message("doubt.level_regency"),
    }
    return replace(
        dataset.with_column(CITY, pd.Series(kinds, dataset.frame.index)),
        labels={**labels, **dataset.labels},
        credits=(*dataset.credits, Message("doubt.city_credit")),
    )


def _with_density(dataset: Dataset) -> Dataset:
    values = density(dataset)
    if values is None:
        return dataset
    labels = {DENSITY: Message("doubt.density"), LOG_DENSITY: Message("doubt.log_density")}
    return replace(
        dataset.with_column(DENSITY, values),
        labels={**labels, **dataset.labels},
        units={DENSITY: Message("doubt.density_unit"), **dataset.units},
        credits=(*dataset.credits, Message("doubt.density_credit")),
    )

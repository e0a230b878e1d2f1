"""Fitted analyses that the tests of findings, maps, exports and projects share."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from gwcore.analysis.analysis import Analysis
from gwcore.analysis.study import Question
from gwcore.dataset.examples import EXAMPLES
from tests.office import EAST_JAVA, as_csv, rows_of

ODD = ("=SUM(A1)", "<b>x</b>", "{{x}} $y$ </script>")


@cache
def _fitted(name):
    work = Analysis.example(name)
    work.fit()
    return work


def fitted(name):
    return _fitted(name).copy()


@pytest.fixture(params=EXAMPLES)
def example(request):
    return fitted(request.param)


@pytest.fixture
def poverty():
    return fitted("east-java")


@pytest.fixture
def odd():
    """Columns with names that other programs would run, and a district with a missing value."""
    table = pd.read_csv(EAST_JAVA)[["district", "poverty_pct", "literacy", "dirt_floor"]].astype(object)
    table.loc[0, "literacy"] = "-"
    rows = rows_of(table.set_axis(["district", "a", "b", "c"], axis=1))
    work = Analysis(question=Question("a", "measure", ("b", "c")))
    work.add_file("odd.csv", as_csv(rows))
    work.set_recipe(replace(work.recipe, labels=dict(zip("abc", ODD, strict=True)), title=ODD[1]))
    work.fit(work.study.base)
    return work


def from_table(table, *question, name="table.csv"):
    work = Analysis(question=Question(*question))
    work.add_file(name, table.to_csv(index=False).encode())
    return work


def dengue_table():
    """Simulated: East Java's districts over three years, with cases that triple in the last."""
    rng, table = np.random.default_rng(1), pd.read_csv(EAST_JAVA)[["district", "literacy", "dirt_floor"]]
    table["population"] = rng.integers(200_000, 2_000_000, len(table))
    risk = 4e-4 * np.exp(0.04 * table.dirt_floor + rng.normal(0, 0.1, len(table)))
    years = [
        table.assign(year=year, dengue_cases=rng.poisson(table.population * risk * times))
        for year, times in ((2022, 1.5), (2023, 1), (2024, 3.1))
    ]
    return pd.concat(years, ignore_index=True)


@pytest.fixture
def dengue():
    return from_table(dengue_table(), "dengue_cases", "count", (), "population")

"""Fitted analyses that the tests of findings, maps, exports and projects share."""

from dataclasses import replace
from functools import cache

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

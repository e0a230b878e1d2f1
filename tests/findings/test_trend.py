"""Trends are judged, and count in priorities, only beyond the usual swing. The figures are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gwcore.analysis.choices import Rule
from gwcore.findings import outliers, priorities, trend, trend_sentences
from tests.analyses import from_table


def panel(east_java, heading, figures):
    """`figures` is (years, 38)."""
    years = [
        east_java[["district"]].assign(year=2015 + year, **{heading: row}) for year, row in enumerate(figures)
    ]
    return from_table(pd.concat(years), heading, "count" if figures.dtype == int else "measure")


@pytest.fixture
def poverty_rates(east_java):
    return (east_java.poverty_pct.to_numpy() * np.random.default_rng(5).normal(1, 0.05, (6, 38))).round(2)


def test_a_fall_of_many_cases_within_the_usual_swing_is_given_but_not_judged(east_java):
    cases = np.random.default_rng(3).lognormal(7, 0.5, (4, 38)).astype(int)
    cases[-1] = cases[-1] * 0.97
    assert cases[-2].sum() - cases[-1].sum() > 5 * np.sqrt(cases[-2:].sum())
    indicator = panel(east_java, "Kasus DBD", cases).snapshot("en").indicator
    headline = trend_sentences.direction(indicator).headline
    assert trend.judgement(indicator) == "no clear change"
    assert headline.startswith("No clear change") and f"{cases[-1].sum():,}" in headline
    movers = trend_sentences.movers(indicator)
    assert movers.headline.endswith("no single one moved beyond its usual swing")
    assert [line.split(",")[0] for line in sorted(movers.lines)] == ["Largest falls", "Largest rises"]


def test_the_judgement_obeys_alpha(east_java, poverty_rates):
    poverty_rates[-1] = poverty_rates[-2] + np.linspace(-0.6, 1, 38) * poverty_rates[-2] / 10
    work = panel(east_java, "Poverty rate", poverty_rates)
    assert trend.judgement(work.snapshot("en").indicator) == "worse"
    work.view = replace(work.view, alpha=0.01)
    assert trend.judgement(work.snapshot("en").indicator) == "no clear change"


def test_only_a_clear_change_is_named_and_counts_in_priorities(east_java, poverty_rates):
    poverty_rates[-1, 4] *= 1.8
    work = panel(east_java, "Poverty rate", poverty_rates)
    snapshot = work.snapshot("en")
    jumped, other = snapshot.indicator.study.rows_in("2020")[[4, 5]]
    assert trend_sentences.movers(snapshot.indicator).headline.startswith(
        "1 of 38 districts clearly got worse"
    )
    assert trend_sentences.place_line(snapshot.indicator, jumped).startswith("It has worsened since 2019")
    assert trend_sentences.place_line(snapshot.indicator, other).endswith("within its usual swing.")
    assert list(priorities.criteria(snapshot).query("trend != 0").index) == [jumped]
    assert "beyond the usual swing" in priorities.rule_text(snapshot)
    work.rule = Rule(clear_changes_only=False)
    assert len(priorities.criteria(work.snapshot("en")).query("trend != 0")) > 30
    assert "usual swing" not in priorities.rule_text(work.snapshot("en"))


def test_the_funnel_allows_for_the_usual_differences_between_places(east_java):
    cases = np.random.default_rng(0).gamma(4, 200, 38).astype(int)
    table = east_java[["district"]].assign(dengue_cases=cases, population=1_000_000)
    indicator = from_table(table, "dengue_cases", "count", (), "population").snapshot("en").indicator
    assert len(outliers.beyond_chance(indicator)) > 10 and len(outliers.beyond_usual(indicator)) == 0
    assert "differ by more than chance" in outliers.funnel(indicator).lines[0]

"""A season is not called a trend. The figures are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gwcore.findings import priorities, trend, trend_sentences
from gwcore.spatial.seasons import same_season
from tests.analyses import from_table

# Cases triple from November to December, in every year.
SEASON = np.array([8, 6, 4, 2, 1, 1, 1, 1, 1, 1, 2, 6])


def monthly(east_java, levels_by_year):
    generator = np.random.default_rng(2)
    sizes = generator.uniform(20, 60, 38)
    blocks = [
        east_java[["district"]].assign(
            tahun=year, bulan=month, kasus_dbd=generator.poisson(sizes * level * season)
        )
        for year, level in levels_by_year.items()
        for month, season in enumerate(SEASON, 1)
    ]
    return from_table(pd.concat(blocks), "kasus_dbd", "count")


@pytest.mark.parametrize(
    ("periods", "alike"),
    [
        (["2019", "2020", "2023"], [0, 1, 2]),
        (["1", "2", "3"], [0, 1, 2]),
        (["2022-03", "2023-03", "2024-02", "2024-03"], [0, 1, 3]),
        (["Januari", "Februari"], [1]),
        (["2022-S2", "2023-S1", "2023-S2"], [0, 2]),
        (["20221", "20222", "20231"], [0, 2]),
        (["2020-W05", "2020-W06", "2021-W04", "2021-W05"], [0, 3]),
        (["2019-W52", "2020-W52", "2020-W53"], [0, 2]),
        (["2023-03-06", "2023-03-13", "2024-03-04", "2024-03-11"], [1, 3]),
        (["2023-09-01", "2024-03-04", "2024-03-11"], [2]),
    ],
)
def test_the_periods_at_the_same_time_of_year(periods, alike):
    assert same_season(periods) == [periods[position] for position in alike]


def test_a_month_is_compared_with_the_same_month_a_year_before(east_java):
    work = monthly(east_java, {2023: 1, 2024: 1})
    indicator = work.snapshot("en").indicator
    assert (indicator.since, trend.judgement(indicator)) == ("2023-12", "no clear change")
    assert not trend.is_clear(indicator).any()

    work.view = replace(work.view, since="2024-11")
    indicator = work.snapshot("en").indicator
    assert trend.judgement(indicator) is None
    assert "Compare with 2023-12" in " ".join(trend_sentences.direction(indicator).lines)

    # As older projects have it.
    work.view = replace(work.view, since="", by_season=False)
    assert trend.judgement(work.snapshot("en").indicator) == "worse"


def test_a_true_fall_is_found_although_the_season_rises(east_java):
    snapshot = monthly(east_java, {2023: 1, 2024: 0.7}).snapshot("en")
    assert trend.judgement(snapshot.indicator) == "better"
    assert "since 2023-12" in trend_sentences.movers(snapshot.indicator).headline
    assert "2023-12" in priorities.rule_text(snapshot)


def test_with_no_year_before_the_change_is_given_but_neither_judged_nor_counted(east_java):
    snapshot = monthly(east_java, {2024: 1}).snapshot("en")
    indicator = snapshot.indicator
    finding = trend_sentences.direction(indicator)
    assert trend.judgement(indicator) is None
    assert "in 2024-11" in finding.headline and finding.headline.endswith("may be only the season")
    assert "no period like 2024-12 in an earlier year" in finding.lines[0]
    assert trend_sentences.movers(indicator).lines[0].startswith("Largest rises: ")
    assert trend_sentences.place_line(indicator, trend.changes(indicator).index[0]).endswith(
        "only the season."
    )
    assert "trend" not in priorities.criteria(snapshot)
    assert "does not count" in priorities.rule_text(snapshot)

"""The answers that need no model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gwcore import match_districts
from gwcore.analysis.choices import ALL_PERIODS, MapChoice, Rule
from gwcore.findings import (
    larger_areas,
    outliers,
    priorities,
    profile,
    scenario_effects,
    situation,
    standings,
    tables,
    trend,
    trend_sentences,
)
from gwcore.maps import map_registry
from gwcore.paths import ASSETS
from tests.analyses import dengue_table, fitted, from_table


def coded():
    table = dengue_table()
    codes = match_districts(table.district).bps_code
    return table.assign(district=codes, rate=1e5 * table.dengue_cases / table.population)


def last_year():
    return coded().query("year == 2024")


def names(work, rows):
    return work.dataset.place_ids[rows].tolist()


def test_the_ranking_is_by_rate_and_the_whole_is_pooled(dengue):
    indicator, table = dengue.snapshot("en").indicator, last_year()
    rows = standings.ranked(indicator)
    assert names(dengue, rows) == table.sort_values("rate", ascending=False).district.tolist()
    assert standings.overall(indicator, rows) == pytest.approx(
        1e5 * table.dengue_cases.sum() / table.population.sum()
    )


def test_the_bad_end_follows_the_name_unless_she_says(east_java):
    work = from_table(east_java[["district", "literacy"]])
    assert situation.worst(work.snapshot("en").indicator).headline.startswith("Sampang, ")
    work.view = replace(work.view, worse="high")
    assert standings.ranked(work.snapshot("en").indicator)[0] == east_java.literacy.idxmax()


def test_three_deaths_in_a_small_city_do_not_top_the_list(east_java):
    rng, table = np.random.default_rng(2), east_java[["district"]].assign(births=20_000)
    table["deaths"] = rng.poisson(24, 38)
    table.loc[0, "deaths"], table.loc[37, ["births", "deaths"]] = 52, (900, 3)
    indicator = from_table(table, "deaths", "count", (), "births").snapshot("en").indicator
    assert standings.levels(indicator).value.idxmax() == 37
    assert standings.ranked(indicator)[0] == 0 and list(outliers.beyond_chance(indicator)) == [0]
    assert "rests on a count of 3" in outliers.funnel(indicator).lines[-1]


@pytest.mark.parametrize("kind", ["count", "proportion"])
def test_the_funnel_s_limits_are_the_exact_tails(east_java, kind):
    rng = np.random.default_rng(3)
    table = east_java[["district"]].assign(measured=rng.integers(30, 900, 38))
    table["stunted"] = rng.binomial(table.measured, rng.uniform(0.1, 0.35, 38))
    indicator = from_table(table, "stunted", kind, (), "measured").snapshot("en").indicator
    share = table.stunted.sum() / table.measured.sum()
    law = stats.poisson(table.measured * share) if kind == "count" else stats.binom(table.measured, share)
    low, high = outliers.funnel_of(indicator).chance_limits(table.measured.to_numpy(float), 0.95)
    values = standings.levels(indicator).value / indicator.per
    assert (values > high).sum() > 3 and (values > high).tolist() == (
        law.sf(table.stunted - 1) < 0.025
    ).tolist()
    assert (values < low).tolist() == (law.cdf(table.stunted) < 0.025).tolist()


def test_smoothed_coverage_stays_a_share(east_java):
    table = east_java[["district"]].assign(target=np.arange(10, 48))
    table["immunised"] = table.target - np.arange(38) % 3
    found = standings.levels(
        from_table(table, "immunised", "proportion", (), "target").snapshot("en").indicator
    )
    assert (
        (found.low > 70) & (found.low < found.shown) & (found.shown < found.high) & (found.high <= 100)
    ).all()


def test_the_trend_is_told_in_both_languages(dengue):
    totals = dengue_table().groupby("year").dengue_cases.sum()
    english, indonesian = (
        trend_sentences.direction(dengue.snapshot(lang).indicator).headline for lang in ("en", "id")
    )
    assert english.startswith("Getting worse") and f"tripled, from {totals[2023]:,} in 2023" in english
    assert indonesian.startswith("Memburuk") and f"{totals[2024]:,}".replace(",", ".") in indonesian
    dengue.view = replace(dengue.view, since="2022")
    assert "doubled" in trend_sentences.direction(dengue.snapshot("en").indicator).headline


def test_a_district_that_drops_out_makes_no_trend():
    table = dengue_table().query("year < 2024").assign(dengue_cases=lambda t: t.population // 1000)
    indicator = from_table(table[:-15], "dengue_cases", "count").snapshot("en").indicator
    told = trend_sentences.direction(indicator)
    assert told.headline.startswith("No clear change") and "the 23 districts that have both" in told.lines[-1]


def test_the_movers_and_the_small_maps(dengue):
    snapshot, table = dengue.snapshot("en"), coded()
    rates = table.rate.set_axis(pd.MultiIndex.from_frame(table[["year", "district"]]))
    change, found = rates[2024] - rates[2023], trend.changes(snapshot.indicator)
    assert names(dengue, found.index[:1]) == [change.idxmax()] and found.change.iloc[0] == pytest.approx(
        change.max()
    )
    assert trend_sentences.movers(snapshot.indicator).headline.startswith(
        "All 38 districts got worse since 2023"
    )
    panels = map_registry.draw(snapshot, MapChoice("level", period=ALL_PERIODS)).panels
    assert list(panels) == ["2022", "2023", "2024"] and set(panels["2023"].colour) != set(
        panels["2024"].colour
    )


@pytest.mark.parametrize(
    ("rule", "column"), [(Rule(1, 0, 0), "rate"), (Rule(0, 5, 0), "dengue_cases"), (Rule(0, 0, 0), "rate")]
)
def test_a_rule_with_one_criterion_is_that_criterion_s_order(dengue, rule, column):
    dengue.rule = rule
    assert (
        names(dengue, priorities.chosen(dengue.snapshot("en")))
        == last_year().nlargest(5, column).district.tolist()
    )


def test_the_score_is_the_weighted_percentile_and_the_rule_is_shown(dengue):
    dengue.rule, table = Rule(60, 40, 0, count=7), last_year()
    snapshot = dengue.snapshot("en")
    wanted = (60 * (stats.rankdata(table.rate) - 1) + 40 * (stats.rankdata(table.dengue_cases) - 1)) / 37
    assert priorities.scores(snapshot).to_numpy() == pytest.approx(np.sort(wanted)[::-1])
    picture = map_registry.draw(snapshot, MapChoice("priority"))
    assert "level (60%) and number of cases (40%)" in picture.footer[0]
    assert sorted(filter(None, picture.panels["2024"].tag)) == list("1234567")


def test_a_place_lags_only_on_factors_that_are_firm_there(east_java):
    snapshot = fitted("east-java").snapshot("en")
    assert priorities.lags(snapshot, "3527") == [
        f"literacy ({east_java.literacy.min():.1f}% against {east_java.literacy.median():.1f}%)"
    ]
    assert priorities.lags(snapshot, "3578") == []
    assert "25.7%, rank 1 of 38" in profile.standing(snapshot, "3527").headline


def test_many_places_are_told_by_where_they_lie():
    from gwcore.places import gazetteer

    table = (
        gazetteer.districts().query("province in ['Bali', 'Jawa Timur']").rename_axis("code").reset_index()
    )
    words = from_table(table[["code", "name"]].assign(value=range(47))).snapshot("en").words
    ids = words.dataset.place_ids
    assert words.listed(ids) == "Jawa Timur (38) and Bali (9)"
    assert (words.listed(ids[:9]), words.located("5171")) == (
        "9 districts in Jawa Timur",
        "Kota Denpasar (Bali)",
    )


def test_with_no_cases_nobody_is_worst_or_first(east_java):
    snapshot = from_table(
        east_java[["district"]].assign(deaths=0, births=range(900, 938)), "deaths", "count", (), "births"
    ).snapshot("en")
    assert situation.worst(snapshot.indicator).headline.startswith("The value is 0")
    assert priorities.first(snapshot).lines == []


def test_a_ranking_that_chance_explains_says_so(east_java):
    table = east_java[["district"]].assign(
        deaths=np.random.default_rng(0).poisson(3, 38), births=range(2000, 2038)
    )
    told = situation.worst(from_table(table, "deaths", "count", (), "births").snapshot("en").indicator)
    assert told.headline.endswith("but by no more than chance")


def test_an_indicator_with_no_known_bad_end_is_not_said_to_get_worse():
    work = from_table(dengue_table()[["district", "year"]].assign(zz=np.arange(114) / 2)[:-1])
    indicator = work.snapshot("en").indicator
    assert trend_sentences.direction(indicator).headline.startswith("Zz rose")
    assumed, incomplete = situation.assumptions(indicator)
    assert "taken to be worse" in assumed and "37 of 38" in incomplete


def test_a_copied_year_is_flagged_under_the_maps_and_ties_with_its_original(east_java):
    years = {2021: 100, 2022: 100, 2023: 300}
    table = pd.concat(
        east_java[["district"]].assign(year=year, cases=least + np.arange(38))
        for year, least in years.items()
    )
    picture = map_registry.draw(from_table(table).snapshot("en"), MapChoice("level", period=ALL_PERIODS))
    assert picture.headline.removesuffix(".").endswith("worst in 2023, and best in 2021 and 2022")
    assert "2022 repeats 2021" in " ".join(picture.footer)


def test_subdistricts_are_pooled_by_district():
    known = pd.read_csv(ASSETS / "boundaries" / "subdistricts.csv", dtype=str)
    table = pd.DataFrame({"kode kecamatan": known.iloc[:, 0]})[known.iloc[:, 0].str.startswith("34")]
    rng = np.random.default_rng(4)
    table["births"], table["deaths"] = rng.integers(500, 5000, len(table)), rng.integers(20, 90, len(table))
    indicator = from_table(table, "deaths", "count", (), "births").snapshot("en").indicator
    sums = table.groupby(table["kode kecamatan"].str.replace(".", "").str[:4])[["deaths", "births"]].sum()
    expected = (indicator.per * sums.deaths / sums.births).sort_values(ascending=False)
    assert larger_areas.can_tell(indicator)
    assert larger_areas.table(indicator).figure.tolist() == pytest.approx(expected.tolist())
    assert larger_areas.finding(indicator).headline.startswith("By district, ")


def test_deaths_are_not_offered_as_a_factor_of_cases(east_java):
    table = east_java[["district", "literacy"]].assign(cases=np.arange(38) + 50, deaths=np.arange(38) % 7)
    assert from_table(table, "cases", "count").likely_predictors == ("literacy",)


def test_the_priority_list_names_each_place_s_main_factor():
    snapshot = fitted("east-java").snapshot("en")
    assert priorities.first(snapshot).lines[0].endswith("Main factor: literacy.")
    assert tables.worded(priorities.table(snapshot), snapshot.words)["Main factor"][0] == "Literacy"


def test_a_scenario_on_an_unrelated_factor_rests_on_no_evidence(east_java):
    noise = np.random.default_rng(0).normal(size=38)
    table = east_java[["district", "poverty_pct", "literacy"]].assign(noise=noise)
    work = from_table(table, "poverty_pct", "measure", ("literacy", "noise"))
    work.fit(work.study.base)
    snapshot = work.snapshot("en")
    usual = [scenario_effects.usual(snapshot, snapshot.result, term) for term in ("literacy", "noise")]
    assert [scenario_effects.rests_on_evidence(snapshot, scenario) for scenario in usual] == [True, False]

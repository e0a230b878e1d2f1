"""The doubts about a verdict and the gap between cities and regencies, on simulated figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gwcore.dataset import built_in_factors
from gwcore.diagnostics import cities as city_test
from gwcore.diagnostics.influence import leave_out_places
from gwcore.findings import certainty, cities, doubts, verdicts
from gwcore.places import gazetteer
from tests.analyses import from_table


def districts(province="Jawa Barat"):
    table = gazetteer.districts()
    names = table.loc[table["province"] == province, "name"] if province else table["name"]
    return pd.DataFrame({"kabupaten_kota": names.to_numpy()}), names.str.startswith("Kota ").to_numpy()


def noise(seed, count=27):
    return np.random.default_rng(seed).normal(size=count)


def fitted(table, *factors, local=False):
    work = from_table(table, "y", "measure", factors)
    work.fit(work.study.base if local else work.study.base.pooled)
    return work


def said(work, term="x", lang="en"):
    result = work.result(lang)
    verdict = verdicts.verdict(result, term)
    assert verdict.is_firm
    return doubts.names(result, verdict), doubts.line(result, verdict)


@pytest.mark.parametrize("local", [False, True])
def test_a_factor_that_is_merely_urban_has_the_doubt_city(local):
    table, is_city = districts()
    work = fitted(table.assign(x=3 * is_city + noise(1), y=6 * is_city + noise(3)), "x", local=local)
    names, line = said(work)
    assert "city" in names and "cannot be told from the gap between cities and regencies" in line
    assert "kota dan kabupaten" in said(work, lang="id")[1]
    headline, first = certainty.in_short(work.result("en"))
    assert headline.endswith("but with doubts") and "cities and regencies" in first


def test_a_real_link_says_what_it_survived_and_a_model_with_cities_needs_no_second_fit():
    table, is_city = districts()
    x = 3 * is_city + noise(1)
    work = fitted(table.assign(x=x, y=2 * x + 9 * is_city + noise(3)), "x")
    survived = "The verdict survives leaving out any one district, and allowing for cities."
    assert said(work) == ([], survived)
    work.set_recipe(built_in_factors.with_factor(work.recipe, "city"))
    city = built_in_factors.PREDICTORS["city"]
    work.question = replace(work.question, predictors=("x", city))
    work.fit(work.study.base.pooled)
    assert said(work) == ([], survived)
    assert said(work, f"{city}[Kota]") == ([], "The verdict survives leaving out any one district.")


def test_a_modest_link_picked_from_many_has_the_doubt_selection():
    table, _ = districts()
    useless = {f"u{seed}": noise(seed) for seed in range(10, 19)}
    x = noise(1)
    error = noise(2) - x * np.polyfit(x, noise(2), 1)[0]
    table = table.assign(x=x, y=0.62 * x * error.std() / x.std() + error, **useless)
    work = fitted(table, "x")
    assert "selection" not in said(work)[0]
    work.question = replace(work.question, predictors=("x", *useless))
    # The checks include best subsets, which looks at every one of these factors.
    work.diagnose()
    work.question = replace(work.question, predictors=("x",))
    names, line = said(work)
    assert "selection" in names and "10 factors were tried" in line


@pytest.mark.parametrize(("power", "shape"), [(0.2, "flattens"), (3, "steepens")])
def test_a_curved_link_is_named_and_drawn(power, shape):
    table, _ = districts("Jawa Timur")
    x = np.random.default_rng(1).uniform(1, 20, 38)
    truth = 30 * (x / 20) ** power
    work = fitted(table.assign(x=x, y=5 + truth + 0.3 * noise(3, 38)), "x")
    names, line = said(work)
    assert "curve" in names and f"the link {shape}" in line
    result = work.result("en")
    plot = doubts.curve_plot(result, verdicts.verdict(result, "x"))
    places, curve = plot.traces
    assert shape in plot.title
    # With one factor there is nothing to adjust for, so the points are about the observed figures.
    assert places.y == pytest.approx(work.study.frame["y"].to_numpy(), abs=0.7)
    assert np.interp(x, curve.x, curve.y) == pytest.approx(5 + truth, abs=2.5)


def test_a_counts_curve_is_drawn_as_a_rate_and_a_straight_link_has_none():
    table, _ = districts("Jawa Timur")
    x = np.random.default_rng(1).uniform(0, 4, 38)
    rate = 2e-4 * np.exp(x - x**2 / 8)
    table = table.assign(x=x, kasus=np.random.default_rng(3).poisson(1e6 * rate), penduduk=1_000_000)
    work = from_table(table, "kasus", "count", ("x",), "penduduk")
    work.fit(work.study.base.pooled)
    result = work.result("id")
    _, curve = doubts.curve_plot(result, verdicts.verdict(result, "x")).traces
    assert np.interp(x, curve.x, curve.y) == pytest.approx(1e5 * rate, rel=0.25)
    straight = fitted(table.assign(y=3 * x + noise(3, 38)), "x").result("en")
    assert doubts.curve_plot(straight, verdicts.verdict(straight, "x")) is None


def test_an_unclear_verdict_has_no_doubts():
    result = fitted(districts()[0].assign(x=noise(1), y=noise(2)), "x").result("en")
    verdict = verdicts.verdict(result, "x")
    assert not verdict.is_firm
    assert (doubts.names(result, verdict), doubts.line(result, verdict)) == ([], "")


def test_a_panel_leaves_out_each_district_with_all_its_years():
    table, _ = districts("Banten")
    panel = pd.concat([table.assign(tahun=year) for year in range(2015, 2024)], ignore_index=True)
    panel = panel.assign(x=noise(1, 72), y=noise(2, 72))
    panel.loc[panel.kabupaten_kota == "Kabupaten Lebak", ["x", "y"]] += 12 * noise(3, 9)[:, None]
    work = fitted(panel, "x")
    influence = leave_out_places(work.result("en").fit, work.study.sample, 0.05)
    assert (influence.tried, influence.places) == (8, 8)
    assert "Kabupaten Lebak" in influence.overturning["x"]


def test_where_only_some_places_are_tried_the_line_says_so():
    table = pd.concat([districts(name)[0] for name in ("Jawa Timur", "Jawa Tengah")], ignore_index=True)
    _, line = said(fitted(table.assign(x=noise(1, 73), y=noise(1, 73) + noise(2, 73)), "x"))
    assert "each of the 2 districts that weigh most" in line and "any one" not in line


def test_leaving_out_a_place_cannot_shift_a_categorys_base_level():
    table, _ = districts("Nusa Tenggara Timur")
    coast = np.arange(22) % 2 == 0
    work = fitted(table.assign(zone=np.where(coast, "coast", "hills"), y=9 * coast + noise(2, 22)), "zone")
    assert "one place" not in said(work, "zone[hills]")[0]


# The gap between cities and regencies.


def gap_of(table, alpha=0.05, lang="en"):
    work = from_table(table, "y")
    work.view = replace(work.view, alpha=alpha, worse="high")
    return cities.gap(work.snapshot(lang).indicator)


def test_the_gap_is_told_with_its_figures_and_the_cities_that_lead():
    table, is_city = districts()
    y = np.where(is_city, np.cumsum(is_city) * 4 + 30.5, np.cumsum(~is_city) * 2 + 12.0)
    finding = gap_of(table.assign(y=y))
    assert finding.headline == "Y is higher in cities than in regencies"
    assert "Cities stand at 50.5, and regencies at 31" in finding.lines[0]
    assert finding.lines[1].startswith("The 5 worst places are all cities: Kota Banjar")
    assert "lebih rendah di kota" in gap_of(table.assign(y=100 - y), lang="id").headline


def test_the_gap_obeys_alpha_and_needs_two_of_each_kind():
    table, is_city = districts()
    y = noise(4) + 1.1 * is_city
    p = city_test.compare(pd.Series(y), pd.Series(is_city), pd.Series(range(27))).p
    assert gap_of(table.assign(y=y), 1.2 * p) is not None and gap_of(table.assign(y=y), p / 1.2) is None
    bali, is_city = districts("Bali")
    assert gap_of(bali.assign(y=noise(1, 9) + 50 * is_city)) is None


@pytest.mark.parametrize("seed", range(3))
def test_its_p_value_is_that_of_trying_every_choice_of_cities(seed):
    is_city = np.arange(12) < 4
    y = noise(seed, 12) + is_city
    ranks = stats.rankdata(y)
    exact = stats.permutation_test(
        (ranks[is_city], ranks[~is_city]),
        lambda a, b, axis: abs(stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic),
        alternative="greater",
    )
    ours = city_test.compare(pd.Series(y), pd.Series(is_city), pd.Series(range(12)))
    assert ours.p == pytest.approx(exact.pvalue, abs=0.03)


def test_kecamatan_of_one_district_count_once():
    district = pd.Series(np.repeat(np.arange(8), 20))
    shared = np.array([2.0, -1, 0, 0.5, -0.5, 1, -2, 0.2])
    values = shared[district] + 0.1 * pd.Series(noise(0, 160))
    assert city_test.compare(values, district < 2, district).p > 0.3

"""Verdicts, scenarios and predictions, in words, on maps and in the saved project."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gwcore import InputError, Panel
from gwcore.analysis import project_file
from gwcore.analysis.choices import MapChoice, Rule, Scenario
from gwcore.dataset.recipe import Derived
from gwcore.diagnostics.sample import PLACE
from gwcore.exports.answers import Question, answers, in_short
from gwcore.exports.downloads import DOCUMENTS
from gwcore.exports.story import Story
from gwcore.findings import (
    certainty,
    doubts,
    headlines,
    predicted,
    priorities,
    profile,
    scenario_effects,
    scenarios,
    situation,
    verdict_sentences,
    verdicts,
)
from gwcore.maps import map_registry
from tests.analyses import dengue_table, fitted, from_table


def said(work, term, lang="en"):
    result = work.result(lang)
    one = verdicts.verdict(result, term)
    return " ".join([verdict_sentences.headline(result, one), *verdict_sentences.lines(result, one)])


def panel(work, term):
    picture = map_registry.draw(work.snapshot("en"), MapChoice("coefficient", term))
    return [*picture.panels.values()][-1].loc[work.study.place_ids]


def globally(work):
    work.fit(work.study.base.pooled)
    return work


def test_poverty_matters_on_average_in_central_java():
    work = fitted("central-java")
    assert said(work, "poor_households").startswith("On average, a rise in poor households goes with")
    assert "No difference between districts could be shown" in said(work, "poor_households")
    assert said(work, "poor_households", "id").startswith("Secara rata-rata")
    effect, low, high = 100 * np.expm1(
        work.result("en").fit.evidence().loc["poor_households"][:3].astype(float)
    )
    assert (
        f"a rise of {effect:.1f}% in the rate of maternal deaths (between {low:.1f}% and {high:.1f}%)"
        in said(work, "poor_households")
    )


def test_a_map_has_three_levels():
    work = fitted("central-java")
    fit, marks = work.result("en").fit, panel(work, "obstetric_complications")["mark"]
    firm, classical = (fit.significant(0.05, c).obstetric_complications for c in ("calibrated", "none"))
    assert (marks == "lead").tolist() == (classical & ~firm).tolist() and "lead" in set(marks)
    assert (marks == "unclear").tolist() == (~classical & ~firm).tolist() and "unclear" in set(marks)
    assert f"in {firm.sum()} of 35 districts" in said(work, "obstetric_complications")


def test_a_link_that_drifts_names_its_year():
    work = fitted("south-sulawesi")
    result = work.result("en")
    then = result.firm.rainfall[result.study.rows_in("2016")].sum()
    assert f"That is for 2021; in 2016 it was firm in {then} district" in said(work, "rainfall")


def test_what_only_the_classical_test_finds_is_a_lead(poverty):
    summary = headlines.factors_in_short(poverty.result("en"))
    assert "literacy goes with a fall in poverty rate" in summary[0]
    assert [line.split(":")[0] for line in summary if "attended births" in line][-1] == "Leads to check"


def test_with_nothing_firm_it_says_what_is_ruled_out_and_what_would_help(east_java):
    rng = np.random.default_rng(3)
    table = east_java[["district", "poverty_pct"]].assign(a=rng.normal(size=38), b=rng.normal(size=38))
    work = from_table(table, "poverty_pct", "measure", ("a", "b"))
    work.fit(work.study.base)
    text = " ".join(certainty.how_sure(work.result("en")).lines)
    assert all(part in text for part in ("could on average", "more years", "kecamatan", "fewer factors"))
    snapshot = work.snapshot("en")
    (scenario,) = scenario_effects.scenarios(snapshot)
    assert "do not plan on" in " ".join(scenarios.finding(snapshot, scenario).lines)
    assert Question.WHAT_IF not in {answer.question for answer in answers(snapshot, None)}


def test_a_verdict_that_hangs_on_one_district_names_it(east_java):
    rng = np.random.default_rng(0)
    table = east_java[["district"]].assign(x=rng.normal(size=38), y=rng.normal(size=38))
    table.loc[0, ["x", "y"]] = 9, 9
    result = globally(from_table(table, "y", "measure", ("x",))).result("en")
    assert "Pacitan" in doubts.line(result, verdicts.verdict(result, "x"))
    result = globally(from_table(table[1:].assign(y=table.x + table.y / 9), "y", "measure", ("x",))).result(
        "en"
    )
    assert "survives leaving out any one district" in doubts.line(result, verdicts.verdict(result, "x"))


def test_answers_speak_of_association_and_never_of_cause(example):
    text = " ".join(
        line for lang in ("en", "id") for _, lines in in_short(example.snapshot(lang)) for line in lines
    )
    assert re.search("(goes|go) with", text) and not re.search(
        r"caus|leads to|effect|menyebabkan|pengaruh|AIC", text
    )


def test_logarithms_and_standardised_columns_are_told_in_natural_units(poverty):
    rules = (
        Derived("ln y", "log", "poverty_pct"),
        Derived("ln x", "log", "literacy"),
        Derived("z", "standard", "literacy"),
    )
    poverty.set_recipe(replace(poverty.recipe, derived=rules))

    def asked(outcome, term):
        poverty.question = replace(poverty.question, outcome=outcome, predictors=(term,))
        return said(globally(poverty), term)

    assert asked("poverty_pct", "z") == asked("poverty_pct", "literacy")
    text, frame = asked("ln y", "ln x"), poverty.dataset.frame
    slope = np.polyfit(np.log(frame.literacy), np.log(frame.poverty_pct), 1)[0]
    assert (
        f"rise of 10% in literacy goes with a fall of {100 * (1 - 1.1**slope):.0f}% in poverty rate" in text
    )
    assert "ln" not in text.split() and poverty.snapshot("en").indicator.outcome == "poverty_pct"


def test_a_link_against_expectation_is_flagged_and_never_advised(east_java):
    table = east_java[["district", "literacy"]].assign(dengue_incidence=200 - 5 * east_java.poverty_pct)
    work = globally(from_table(table, "dengue_incidence", "measure", ("literacy",)))
    snapshot = work.snapshot("en")
    assert "against expectation" in said(work, "literacy")
    assert not any(priorities.lags(snapshot, place) for place in work.dataset.place_ids)
    headline = scenarios.finding(snapshot, scenario_effects.scenarios(snapshot)[0]).headline
    assert headline.startswith("The data cannot tell what raising literacy")


def test_a_target_moves_only_the_lagging_and_counts_people(poverty, east_java):
    snapshot, effect = poverty.snapshot("en"), poverty.result("en").evidence.effect["literacy"]
    found, gap = (
        scenario_effects.run(snapshot, Scenario("literacy", "target", 90)),
        (90 - east_java.literacy).clip(lower=0),
    )
    assert found.rows.change.to_numpy() == pytest.approx(effect * gap)
    assert found.people.change == pytest.approx((effect * gap * poverty.dataset.population).sum() / 100)
    assert found.total.low < found.total.change < found.total.high < 0


def test_a_scenario_for_a_varying_factor_is_the_fit_s_own():
    work = fitted("central-java")
    snapshot, scenario = work.snapshot("en"), Scenario("obstetric_complications", "shift", -5)
    theirs = work.result("en").fit.what_if({"obstetric_complications": -5})
    assert scenario_effects.run(snapshot, scenario).total.to_dict() == pytest.approx(dict(theirs.total))
    assert "beyond what the data have seen" in " ".join(scenarios.finding(snapshot, scenario).lines)
    assert scenario_effects.run(snapshot, Scenario("antenatal_care", "shift", 50)).rows.after.max() == 100
    with pytest.raises(InputError):
        scenario_effects.run(snapshot, replace(scenario, amount=float("inf")))


def test_the_rule_and_scenarios_are_saved(poverty):
    poverty.rule, poverty.scenarios = Rule(10, 20, 0, 7), (Scenario("dirt_floor", "shift", -2.5),)
    opened = project_file.load("x", project_file.save(poverty))
    assert (opened.rule, opened.scenarios, opened.view.published) == (poverty.rule, poverty.scenarios, False)


def test_a_predicted_value_is_marked_wherever_it_appears(east_java):
    table = east_java[["district", "poverty_pct", "literacy"]].astype({"poverty_pct": object})
    table.loc[0, "poverty_pct"] = "-"
    work = globally(from_table(table, "poverty_pct", "measure", ("literacy",)))
    assert predicted.predictions(work.snapshot("en")).empty
    work.view = replace(work.view, predict=True)
    snapshot, rest = work.snapshot("en"), east_java[1:]
    wanted = np.polyval(np.polyfit(rest.literacy, rest.poverty_pct, 1), east_java.literacy[0])
    assert predicted.predictions(snapshot).tolist() == pytest.approx([wanted])
    marks = map_registry.draw(snapshot, MapChoice("level")).panels[""]["mark"]
    assert marks[marks != ""].to_dict() == {"3501": "predicted"}
    last = situation.ranking_table(snapshot).iloc[-1]
    assert last.place == "Pacitan (predicted)" and pd.isna(last.position)
    assert "the model predicts" in profile.standing(snapshot, "3501").headline
    files = {kind: make(Story(work, "en")) for kind, make in DOCUMENTS.items()}
    assert pd.read_excel(io.BytesIO(files["xlsx"]), "Predicted", header=1, engine="openpyxl").iloc[
        0, 1
    ] == pytest.approx(wanted)
    assert b"Predicted by the model" in files["html"] and b'"predicted"' in files["geojson"]


def test_a_prediction_outside_the_data_says_so(east_java):
    table = east_java[["district", "poverty_pct", "literacy"]].astype({"poverty_pct": object})
    table.loc[table.literacy.idxmin(), "poverty_pct"] = "-"
    work = globally(from_table(table, "poverty_pct", "measure", ("literacy",)))
    work.view = replace(work.view, predict=True)
    listed, warned = predicted.prediction_lines(work.snapshot("en"))
    assert "Sampang" in listed and "Sampang" in warned and "iteracy" in warned


def proportion_work(east_java):
    rng, table = (
        np.random.default_rng(4),
        east_java[["district", "dirt_floor", "literacy"]].assign(measured=4000),
    )
    table["stunted"] = rng.binomial(4000, 1 / (1 + np.exp(1.8 - 0.02 * table.dirt_floor)))
    work = from_table(table, "stunted", "proportion", ("dirt_floor", "literacy"), "measured")
    work.fit(work.study.base)
    return work


def multiscale_work(_):
    work = fitted("central-java")
    work.fit(replace(work.study.base, multiscale=True))
    return work


def fixed_effects_work(_):
    rng, table = np.random.default_rng(5), dengue_table()
    table["dirt_floor"] += rng.uniform(0, 10, len(table))
    table["poverty"] = table.literacy / 4 + 0.3 * table.dirt_floor + rng.normal(0, 0.3, len(table))
    work = from_table(table, "poverty", "measure", ("dirt_floor",))
    work.fit(replace(work.study.base, time=Panel(work.dataset.period, PLACE, "both")))
    return work


@pytest.mark.parametrize(
    ("make", "term", "pattern"),
    [
        (proportion_work, "dirt_floor", r"a rise of [23]\.\d percentage points in the share of"),
        (multiscale_work, "antenatal_care", r"Its reach is (about \d+ km|the whole province)"),
        (fixed_effects_work, "dirt_floor", r"compares each district with itself"),
    ],
)
def test_each_kind_of_model_is_told_saved_and_exported(east_java, make, term, pattern):
    work = make(east_java)
    assert re.search(pattern, said(work, term))
    opened = project_file.load("x", project_file.save(work))
    assert said(opened, term, "id") == said(work, term, "id") and opened.own_choice == work.chosen
    snapshot = opened.snapshot("id")
    assert all(map_registry.draw(snapshot, MapChoice(kind)).headline for kind in map_registry.kinds(snapshot))
    assert all(len(make(Story(opened, "id"))) > 5000 for make in DOCUMENTS.values())


@pytest.mark.parametrize(("high", "on_average"), [(-0.1, True), (0.1, False)])
def test_a_few_firm_places_do_not_hide_a_firm_mean(poverty, high, on_average):
    result = poverty.result("en")
    one = verdicts.verdicts(result)[0]
    firm = one.firm & False
    firm.iloc[:4] = True
    one = replace(one, verdict="varies", is_single=False, coef=-one.coef.abs(), firm=firm, low=-1, high=high)
    text = verdict_sentences.headline(result, one)
    assert "in 4 of 38 districts" in text and ("on average" in text) == on_average

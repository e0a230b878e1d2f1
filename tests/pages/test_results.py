"""The Diagnostics, Maps and Report pages, driven without a browser."""

from pathlib import Path

import pytest

from gwcore.analysis import project_file
from gwcore.analysis.choices import Rule, Scenario
from gwcore.maps import map_registry
from tests.analyses import dengue_table, fitted, from_table
from tests.pages.test_pages import opened, press, put, sound, widget

SECTIONS = ("worst", "trend", "factors", "first", "what_if", "all")
RELEASE = Path(__file__).parents[1] / "saved" / "release-1"


def section(app, name):
    app.session_state["section"] = (app.session_state["analysis"].fitted, name)
    return sound(app.run())


def text(app):
    return " ".join(part.value for part in (*app.markdown, *app.info, *app.warning)).replace("\\", "")


def test_every_section_opens_for_every_example(example):
    app = opened("maps", example)
    assert app.session_state["section"][1] == "factors"
    app.session_state["place"] = example.dataset.place_ids[3]
    for name in SECTIONS:
        assert text(section(app, name))


def test_a_count_alone_becomes_a_rate_with_maps_and_a_deck():
    work = from_table(dengue_table()[["district", "year", "dengue_cases"]])
    app = opened("maps", work)
    assert "have the most dengue cases" in text(app).lower()
    press(app, "Make it a rate")
    assert work.question.outcome in work.dataset.rates and "stand highest in" in text(app)
    assert "tripled" in text(section(app, "trend"))
    assert "needs factors" in text(section(app, "factors"))
    app = press(opened("report", work), "Slides")
    assert app.session_state["made"]["pptx"][1].startswith(b"PK")
    work.rule = Rule(level=0)
    assert "pptx" not in sound(app.run()).session_state["made"]


def test_every_map_opens_and_none_refits():
    work = fitted("central-java")
    fit, app = work.result("en").fit, section(opened("maps", work), "all")
    for kind in map_registry.kinds(work.snapshot("en")):
        put(app, "selectbox", "Map", kind)
    put(app, "selectbox", "Map", "coefficient")
    assert "as in published studies" in text(put(app, "checkbox", "As in published studies", True))
    for kind in ("t", "p"):
        assert "as in published studies" in text(put(app, "selectbox", "Map", kind))
    put(app, "selectbox", "Correction", "mapwide")
    press(app, "Add to slides")
    assert work.result("en").fit is fit
    assert (work.slides[-1].kind, work.view.correction) == ("p", "mapwide")


def test_a_fit_opens_on_its_groups_and_a_card_enlarges_its_map(poverty):
    app = opened("maps", poverty)
    assert poverty.shown.kind == "groups" and "fall into 4 groups" in text(app)
    assert "No difference between districts could be shown for any factor" in text(app)
    assert "share the same factors" in text(put(app, "toggle", "Firm factors only", True))
    press(app, "**Earth floors")
    assert (poverty.shown.kind, poverty.shown.term) == ("coefficient", "dirt_floor")
    assert "above the average of the districts" in text(put(app, "selectbox", "Place", "3527"))


def test_the_rule_and_a_scenario_are_changed_by_clicks(poverty):
    app = section(opened("maps", poverty), "first")
    put(app, "slider", "Level", 0)
    assert "Start with Kab. Malang" in text(app) or "Start with Jember" in text(app)
    section(app, "what_if")
    put(app, "selectbox", "Move", "shift")
    put(app, "text_input", "Change", "2,5")
    press(app, "Keep this scenario")
    assert poverty.scenarios[-1] == Scenario("literacy", "shift", 2.5)
    assert "is not a number" in widget(app, "text_input", "Change").set_value("x").run().error[0].value


def test_a_percentage_is_questioned_as_a_denominator_and_stays_a_factor():
    work = fitted("central-java")
    app = put(opened("diagnostics", work), "selectbox", "Out of how many", "poor_households")
    assert "Poor households" in app.warning[0].value
    assert (work.question.exposure, work.question.predictors[-1]) == ("live_births", "poor_households")


def test_looking_at_another_indicator_loses_nothing():
    work = fitted("central-java")
    work.scenarios, before = (Scenario("poor_households", "shift", -1),), work.result("en").fit
    app = section(opened("maps", work), "worst")
    put(app, "selectbox", "Indicator", "antenatal_care")
    assert "stand lowest in antenatal care" in text(app) and work.scenarios is None
    put(app, "selectbox", "Indicator", "maternal_deaths")
    assert work.result("en").fit is before and len(work.scenarios) == 1


@pytest.mark.parametrize("name", ["east-java", "south-sulawesi"])
def test_a_project_of_the_first_release_opens_on_the_map_it_was_saved_with(name):
    work = project_file.load(name, (RELEASE / f"{name}.petalokal").read_bytes())
    saved, app = work.shown, opened("maps", work)
    assert (app.session_state["section"][1], work.shown) == ("factors", saved) and saved.published
    assert [slide.kind for slide in map_registry.slides(work.snapshot("en"), work.slides)][:3] == [
        "observed",
        "groups",
        "coefficient",
    ]

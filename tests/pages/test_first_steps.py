"""The examples' cards, the unfolded checks, and the kernel step."""

import re
from dataclasses import replace

import pytest

from gwcore.analysis.analysis import Analysis
from gwcore.dataset.examples import EXAMPLES
from tests.analyses import dengue_table, from_table
from tests.pages.test_pages import opened, press, put, widget
from tools.make_example_maps import example_map


def text_of(app):
    return " ".join(part.value for part in (*app.markdown, *app.caption, *app.warning))


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_map_on_an_examples_card_has_the_colours_of_its_data(name):
    kept = re.findall(r'fill="(#\w+)"', EXAMPLES[name].map_path.read_text())
    assert kept == re.findall(r'fill="(#\w+)"', example_map(name)), "Run python -m tools.make_example_maps"
    assert len(set(kept)) >= 3


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("east-java", ("Moran's I", "Local clusters", "Heterogeneity")),
        ("central-java", ("Moran's I", "Local clusters", "Overdispersion")),
        ("east-java-classes", ("pattern of the categories", "Where each category lies", "Classification")),
    ],
)
def test_the_spatial_checks_are_unfolded(name, titles):
    app = opened("diagnostics", Analysis.example(name))
    assert all(title in text_of(app) for title in titles)
    assert widget(app, "button", "Fit it and show the results")


def test_the_checks_obey_the_users_alpha():
    work = Analysis.example("east-java")

    def checks(alpha):
        work.view = replace(work.view, alpha=alpha)
        return work.diagnose().checks

    strict, lenient = checks(0.01), checks(0.1)
    assert (strict["clusters"].data["clusters"] != "none").sum() < (
        lenient["clusters"].data["clusters"] != "none"
    ).sum()
    assert "1%" in str(strict["clusters"].notes[0])
    assert strict["outliers"].data["limit"] > lenient["outliers"].data["limit"]
    assert str(strict["global"].verdict) != str(lenient["global"].verdict)


def test_classes_of_five_districts_are_offered_one_factor(east_java):
    table = east_java[["district", "literacy", "dirt_floor"]].head(5).assign(level=list("abbab"))
    work = from_table(table, "level", "category", ("literacy", "dirt_floor"))
    app = opened("diagnostics", work)
    assert "only 5 rows" in app.warning[0].value
    assert "figure behind the categories" in app.info[0].value
    press(app, "Go on with Literacy only")
    assert list(work.fit().terms) == ["Intercept", "literacy"]


def test_a_slid_bandwidth_is_taken_in_one_click_and_given_back_in_another():
    work = Analysis.example("east-java")
    searched = work.chosen
    app = put(opened("model", work), "select_slider", "Bandwidth", 20)
    assert (work.chosen, work.fitted) == (searched, None)
    press(app, "Use this bandwidth")
    assert work.result("en").fit.bandwidth == 20
    press(app, "Back to the searched one: 35 neighbours")
    assert (work.fitted_settings, work.result("en").fit.bandwidth) == (searched, 35)


def test_another_kernel_is_searched_anew_and_a_bandwidth_with_no_fit_cannot_be_taken():
    work = Analysis.example("east-java")
    work.chosen = replace(work.chosen, bandwidth=20)
    app = put(opened("model", work), "radio", "The kernel says", "tricube")
    assert (work.chosen.kernel, work.chosen.bandwidth) == ("tricube", None)
    put(app, "radio", "Kind of bandwidth", False)
    narrowest = float(widget(app, "select_slider", "Bandwidth").options[0].split()[0])
    put(app, "select_slider", "Bandwidth", narrowest)
    assert "too few neighbours" in text_of(app)
    assert widget(app, "button", "Use this bandwidth").disabled


def test_a_panels_kernel_step_follows_each_way_of_counting_time():
    work = from_table(dengue_table(), "dengue_cases", "measure", ("literacy",))
    work.chosen = work.study.base
    app = put(opened("model", work), "radio", "several periods", "IGTWR")
    searched = work.chosen
    put(app, "select_slider", "Bandwidth", 114)
    press(app, "Use this bandwidth")
    assert None not in (work.fitted_settings.time.lam, work.fitted_settings.time.xi)
    press(app, "Back to the searched one")
    assert work.fitted_settings == searched
    put(app, "radio", "May relationships differ", "multiscale")
    assert "each factor has its own bandwidth" in text_of(app)

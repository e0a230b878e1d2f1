"""The pages' choices, driven without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

from gwcore.analysis.analysis import Analysis
from gwcore.paths import APP_DIR
from tests.office import BALI, as_csv


def opened(step, work):
    app = AppTest.from_file(str(APP_DIR / "app.py"), default_timeout=120)
    app.session_state["analysis"], app.session_state["lang"] = work, "en"
    return sound(app.run().switch_page(f"pages/{step}.py").run())


def sound(app):
    assert [box.value for box in (*app.exception, *app.error)] == []
    return app


def widget(app, kind, label):
    return next(found for found in getattr(app, kind) if label in found.label)


def put(app, kind, label, value):
    return sound(widget(app, kind, label).set_value(value).run())


def press(app, label):
    return sound(widget(app, "button", label).click().run())


@pytest.mark.parametrize("step", ["diagnostics", "model", "maps", "report", "present"])
def test_a_page_opened_too_early_names_the_step_that_comes_first(step):
    assert "Data step comes first" in opened(step, Analysis()).info[0].value


def test_an_ambiguous_number_and_an_unknown_place_are_settled_by_clicks():
    work = Analysis()
    rows = [
        ["Wilayah", "Nilai"],
        *([name, f"{i + 1}.250"] for i, name in enumerate([*BALI[:-1], "Ibu kota"])),
    ]
    work.add_file("t.csv", as_csv(rows, ";"))
    app = opened("data", work)
    assert work.dataset.frame.Nilai.tolist()[:2] == [1250, 2250]
    put(app, "radio", "Nilai", ".")
    put(app, "selectbox", "Ibu kota", "5171")
    assert work.dataset.frame.Nilai.tolist()[::8] == [1.25, 9.25]


def test_an_outcome_is_cut_into_classes_and_fitted():
    work = Analysis.example("east-java")
    app = opened("diagnostics", work)
    put(app, "multiselect", "Predictors", ["dirt_floor"])
    put(app, "radio", "What is it", "category")
    put(app, "text_input", "Limits", "12")
    press(app, "Make classes")
    app = press(opened("model", work), "Fit the model")
    result = work.result("en")
    assert (result.settings.family, result.study.categories) == ("binomial", ["< 12", "≥ 12"])


def test_a_mixed_model_gets_a_suggested_split_and_a_bad_bandwidth_a_remedy():
    work = Analysis.example("east-java")
    app = put(opened("model", work), "radio", "May relationships differ", "mixed")
    assert work.chosen.global_terms == ("primary_only", "birth_attendant", "literacy", "dirt_floor")
    put(app, "multiselect", "Terms held global", ["literacy"])
    put(app, "text_input", "Bandwidth", "30")
    press(app, "Fit the model")
    fit = work.result("en").fit
    assert (fit.name, fit.bandwidth, fit.coef.literacy.nunique()) == ("Mixed GWR", 30, 1)
    put(app, "text_input", "Bandwidth", "300")
    assert "Use 38 or fewer" in widget(app, "button", "Fit the model").click().run().error[0].value
    assert work.result("en").fit is fit

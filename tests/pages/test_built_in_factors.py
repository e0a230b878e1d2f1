"""A built-in factor joins the data and the question in one click."""

from gwcore.analysis.analysis import Analysis
from gwcore.dataset.dataset import CITY, LOG_DENSITY
from tests.pages.test_pages import opened, press


def test_each_factor_is_added_in_a_click_and_is_then_no_longer_offered():
    work = Analysis.example("east-java")
    before = work.question.predictors
    app = press(opened("diagnostics", work), "City or regency")
    app = press(app, "Population density")
    assert work.question.predictors == (*before, CITY, LOG_DENSITY)
    assert work.study.frame[CITY].value_counts()["Kota"] == 9
    assert not [button for button in app.button if button.key and button.key.startswith("doubt.add_")]

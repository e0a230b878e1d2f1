"""A province of a simulated national table: its model, what it borrows, and where it stands."""

import io
import json
from dataclasses import replace
from functools import cache

import docx
import numpy as np
import openpyxl
import pandas as pd
import pptx
import pytest

from gwcore.analysis import project_file
from gwcore.analysis.study import Question
from gwcore.dataset import built_in_factors
from gwcore.dataset.dataset import CITY, LOG_DENSITY
from gwcore.dataset.recipe import Derived
from gwcore.exports.downloads import DOCUMENTS
from gwcore.exports.story import Story
from gwcore.findings import national_standing, verdicts
from gwcore.findings.cautions import warning_texts
from gwcore.messages import InputError
from gwcore.places import gazetteer
from tests.analyses import from_table
from tests.pages.test_first_steps import text_of
from tests.pages.test_pages import opened, press, put

FACTORS = ("schooling", "water", "roads")


@cache
def national_table(seed=0):
    """Simulated: in every district, poverty falls by 2 for each unit of schooling, and by nothing else."""
    rng = np.random.default_rng(seed)
    districts = gazetteer.districts()
    table = pd.DataFrame({"district": districts["name"], "province": districts["province"]})
    for factor in FACTORS:
        table[factor] = rng.normal(8, 1, len(table)).round(2)
    table["poverty_pct"] = (30 - 2 * table.schooling + rng.normal(0, 1, len(table))).round(2)
    table["examined"] = rng.integers(500, 900, len(table))
    table["ill"] = rng.binomial(table.examined, table.poverty_pct / 100)
    return table


def province(name, kind="measure", table=None):
    table = national_table() if table is None else table
    question = ("poverty_pct", kind, FACTORS) if kind == "measure" else ("ill", kind, FACTORS, "examined")
    work = from_table(table, *question)
    work.set_recipe(replace(work.recipe, provinces=(name,)))
    return work


@pytest.mark.parametrize("kind", ["measure", "count", "proportion"])
@pytest.mark.parametrize(("name", "places"), [("Papua Selatan", 4), ("Gorontalo", 6), ("Bali", 9)])
def test_a_small_province_gets_local_maps_of_its_own_districts_and_borrows_from_the_rest(name, places, kind):
    work = province(name, kind)
    fit = work.fit()
    assert fit.shrinkage and len(fit.coef) == places
    assert fit.local_terms == ["Intercept", *FACTORS]
    assert fit.borrowing.rows == 514 - places
    assert (fit.coef["schooling"] < 0).all()
    answers = json.loads(DOCUMENTS["json"](Story(work, "en")))
    assert sorted(place["priority"] for place in answers["places"]) == list(range(1, places + 1))
    assert any(f"{fit.borrowing.shares['roads']:.0%} for roads" in note for note in answers["notes"])


def test_the_context_changes_estimates_and_never_verdicts():
    table = national_table()
    national = province("Bali")
    alone = province("Bali", table=table[table.province == "Bali"])
    assert national.study.key != alone.study.key
    assert alone.fit().borrowing is None
    assert not np.allclose(national.fit().coef, alone.fit().coef)
    for term in FACTORS:
        aided, unaided = (verdicts.verdict(work.result("en"), term) for work in (national, alone))
        assert aided.verdict == unaided.verdict
        assert aided.firm.tolist() == unaided.firm.tolist()
        assert (aided.leads >= unaided.leads).all()


def test_what_only_other_provinces_make_clear_is_a_lead():
    table = national_table().copy()
    is_bali = table.province == "Bali"
    table.loc[is_bali, "schooling"] = 8 + 0.5 * (table.schooling[is_bali] - 8)
    table.loc[is_bali, "poverty_pct"] = 30 - 2 * table.schooling[is_bali] + np.resize([0.8, -0.8, 0], 9)
    links = []
    for rows in (table[is_bali], table):
        work = province("Bali", table=rows)
        work.fit()
        links.append(verdicts.verdict(work.result("en"), "schooling"))
    unaided, aided = links
    assert not unaided.leads.any() and aided.leads.any()
    assert aided.verdict == "unclear" and not aided.firm.any()


def test_sentences_tell_the_estimate_that_is_mapped():
    work = province("Bali")
    fit = work.fit()
    link = verdicts.verdict(work.result("en"), "schooling")
    total = fit.what_if({"schooling": 1}).total
    assert (link.effect, link.low, link.high) == pytest.approx((total["change"], total["low"], total["high"]))


def test_other_provinces_get_derived_and_built_in_columns_on_the_same_scale():
    table = national_table().copy()
    table.loc["1101", "water"] = 0
    work = province("Jawa Barat", table=table)
    recipe = built_in_factors.with_factor(built_in_factors.with_factor(work.recipe, "city"), "density")
    rules = (
        Derived("z", "standard", "schooling"),
        Derived("ln", "log", "water"),
        Derived("rate", "rate", "ill", "examined", 100),
    )
    work.set_recipe(replace(recipe, derived=(*recipe.derived, *rules)))
    others = work.dataset.other_provinces.frame
    own = work.dataset.frame
    assert set(others) == set(own)
    assert np.allclose(others.z, (others.schooling - own.schooling.mean()) / own.schooling.std())
    assert np.allclose(others.rate, 100 * others.ill / others.examined)
    assert others.ln.isna().sum() == 1
    assert (others[CITY] == "Kota").sum() + (own[CITY] == "Kota").sum() == 98
    work.question = Question("rate", "measure", ("z", "ln", CITY, LOG_DENSITY))
    work.fit()
    work.steady()
    assert work.result("en").fit.borrowing.rows == 514 - 27 - 1


def test_a_saved_fit_opens_with_its_context_and_the_same_numbers():
    work = province("Bali")
    fit = work.fit()
    again = project_file.load("bali.petalokal", project_file.save(work))
    restored = again.result("en").fit
    assert again.study.key == work.study.key
    assert restored.coef.equals(fit.coef)
    assert restored.borrowing.shares == fit.borrowing.shares
    assert restored.what_if({"water": 1}).total == fit.what_if({"water": 1}).total


def test_other_figures_elsewhere_make_it_another_study():
    table = national_table().copy()
    table.loc["1101", "poverty_pct"] += 1
    assert province("Bali", table=table).study.key != province("Bali").study.key


def test_a_small_panel_is_steadied_and_borrows_from_the_same_years():
    years = [national_table(seed).assign(year=2020 + seed) for seed in range(3)]
    work = province("Gorontalo", table=pd.concat(years))
    work.set_recipe(replace(work.recipe, periods=("2021", "2022")))
    assert work.diagnose().recommendation.offer.panel
    fit = work.fit()
    assert (len(fit.coef), fit.borrowing.rows) == (12, 2 * 508)
    figures = national_standing.table(work.snapshot("en").indicator)["figure"]
    last = years[-1][years[-1].province == "Aceh"]
    assert figures["Aceh"] == pytest.approx(
        np.average(last.poverty_pct, weights=gazetteer.districts().population[last.index])
    )


def test_the_province_is_ranked_among_all():
    table = national_table()
    sums = table.groupby("province")[["ill", "examined"]].sum()
    shares = 100 * sums.ill / sums.examined
    name = shares.nlargest(2).index[-1]
    indicator = province(name, "proportion").snapshot("en").indicator
    assert national_standing.table(indicator)["figure"].to_dict() == pytest.approx(shares.to_dict())
    assert f"Of 38 provinces, {name} is the 2nd highest" in national_standing.finding(indicator).headline


def test_four_districts_reach_every_document_which_says_that_there_is_no_verdict():
    work = province("Papua Selatan")
    work.fit()
    story = Story(work, "en")
    files = {ending: io.BytesIO(write(story)) for ending, write in DOCUMENTS.items()}
    shapes = [shape for slide in pptx.Presentation(files["pptx"]).slides for shape in slide.shapes]
    deck = " ".join(shape.text_frame.text for shape in shapes if shape.has_text_frame)
    report = " ".join(paragraph.text for paragraph in docx.Document(files["docx"]).paragraphs)
    about = str(list(openpyxl.load_workbook(files["xlsx"]).worksheets[0].values))
    for text in (deck, report, about):
        assert "4 districts are too few for a verdict" in text
        assert "borrowed from other provinces" in text
        assert "38 provinces" in text
    assert deck.count("of the mapped estimate is borrowed") == len(FACTORS)
    assert "Gelfand, A. E." in report and "DerSimonian, R." in report


def test_four_districts_pass_through_every_page():
    work = province("Papua Selatan")
    assert "too few for ordinary regression" in text_of(opened("diagnostics", work))
    app = press(press(opened("model", work), "Fit the model"), "Compare models")
    assert "needs no kernel" in text_of(app)
    assert [row.settings.shrink for row in work.comparison.ranked] == [True]
    maps = text_of(opened("maps", work))
    assert "too few for a verdict" in maps
    # On each card, and beside the large map.
    assert maps.count("of the mapped estimate is borrowed") == len(FACTORS) + 1


def test_a_large_province_is_steadied_in_one_click_and_goes_back_in_another():
    work = province("Nusa Tenggara Timur")
    assert work.fit().kernel
    before = replace(work.fitted_settings, kernel="tricube")
    work.fit(before)
    app = press(opened("maps", work), "Steady the maps")
    assert work.result("en").fit.borrowing
    press(app, "Undo the steadying")
    assert work.fitted_settings == before

    app = put(opened("model", work), "radio", "May relationships differ", "shrunk")
    assert work.chosen.shrink
    put(app, "radio", "May relationships differ", "global")
    assert work.chosen.name == "OLS"


def test_turning_to_a_small_province_drops_the_large_ones_model():
    work = province("Nusa Tenggara Timur")
    work.fit()
    work.set_recipe(replace(work.recipe, provinces=("Bali",)))
    assert work.fit().shrinkage


def test_models_are_ranked_by_their_error_on_left_out_places():
    comparison = province("Sumatera Barat").compare()
    errors = [row.stats["cv"] for row in comparison.ranked]
    assert errors == sorted(errors)
    assert {"OLS", "GWR", "Bayesian SVC"} <= {row.settings.name for row in comparison.ranked}


def test_categories_in_a_small_province_get_a_model_and_a_plain_warning():
    table = national_table().assign(level=np.resize(["low", "high"], 514))
    work = province("Sumatera Barat", table=table)
    work.question = Question("level", "category", ("schooling",))
    assert work.fit().shrinkage is None
    assert any("figure behind the categories" in text for text in warning_texts(work.result("en")))


def test_a_constant_factor_is_named_even_in_four_districts():
    table = national_table().copy()
    table.loc[table.province == "Papua Selatan", "roads"] = 5
    with pytest.raises(InputError, match="roads"):
        province("Papua Selatan", table=table).diagnose()

"""The groups, coefficient and main-factor maps, and a place's bars."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwcore import Panel
from gwcore.analysis import project_file
from gwcore.analysis.choices import MapChoice
from gwcore.diagnostics.sample import PLACE
from gwcore.exports import answers
from gwcore.exports.markup import html_bars
from gwcore.findings import contributions, groups, headlines, verdicts
from gwcore.findings.local_evidence import counts_firm_only
from gwcore.maps import map_registry, model_maps
from gwcore.maps.coefficient_scale import stepped_classes
from tests.analyses import ODD, dengue_table, fitted, from_table

SAVED = Path(__file__).parents[1] / "saved" / "release-2"


def lightness(colour):
    return np.dot(list(bytes.fromhex(colour[1:])), [0.299, 0.587, 0.114])


def looks(result, *choice, **options):
    picture = model_maps.draw(result, MapChoice(*choice, **options))
    return [*picture.panels.values()][-1].loc[result.study.place_ids]


def test_a_steady_slope_looks_steady_and_a_gradient_shows():
    def spread(low, high):
        values = np.linspace(low, high, 38)
        classes = stepped_classes(values, "en")
        shades = [lightness(classes.colours[position]) for position in classes.of(values)]
        return len(set(shades)), np.ptp(shades)

    assert spread(0.779, 0.840)[1] < 15
    count, depth = spread(0.2, 0.84)
    assert count >= 12 and depth > 100


@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1, 1e5]), st.sampled_from([-3, 0, 3]), st.booleans())
def test_the_scale_starts_at_no_effect_and_darkens_with_size(seed, size, shift, is_ratio):
    effects = np.random.default_rng(seed).normal(shift, 1, 30) * (min(size, 1) if is_ratio else size)
    values = np.exp(effects) if is_ratio else effects
    classes = stepped_classes(values, "en", float(is_ratio))
    shown = np.array(classes.colours)[classes.of(values)]
    assert [bytes.fromhex(c[1:])[0] > bytes.fromhex(c[1:])[2] for c in shown] == (effects > 0).tolist()
    for side in (effects > 0, effects < 0):
        by_size = shown[side][np.argsort(np.abs(effects[side]))]
        assert (np.diff([lightness(colour) for colour in by_size]) <= 0).all()
    labels = [float(label.replace("−", "-").replace(",", "")) for _, label in classes.ticks]
    assert float(is_ratio) in labels and len(set(labels)) == len(labels) <= 7


def test_a_coefficient_map_colours_every_district_by_its_own_estimate(poverty):
    result = poverty.result("en")
    for term in result.factor_terms:
        shown = looks(result, "coefficient", term)
        numbers = [float(text.split(" · ")[0].replace("−", "-")) for text in shown.text]
        assert numbers == pytest.approx((result.fit.coef[term] * result.step(term)).tolist(), rel=0.006)
        assert shown.colour.nunique() >= 8


def test_a_mark_means_the_same_on_every_map_of_a_factor(example):
    result = example.result("en")
    for choice in model_maps.coefficient_maps(result):
        about = (choice.term, choice.category)
        usual = looks(result, "coefficient", *about)["mark"]
        assert usual.equals(looks(result, "coefficient", *about, published=True)["mark"])
        assert usual.equals(looks(result, "t", *about)["mark"])


def test_groups_are_those_of_published_studies_and_tell_the_leads_apart(poverty):
    result = poverty.result("en")
    published = result.fit.groups()
    for group in groups.grouping(result).groups:
        assert set(published[group.rows]) == {group.predictors}
    picture = model_maps.draw(result, MapChoice("groups"))
    assert [entry.label for entry in picture.legend[:2]] == [
        "Firm: literacy",
        "Firm: literacy · lead: earth floors",
    ]
    assert "literacy" in picture.headline and "earth floors" not in picture.headline
    poverty.view = replace(poverty.view, firm_only=True)
    assert [group.predictors for group in groups.grouping(poverty.result("en")).groups] == [("literacy",)]


def test_leads_start_left_out_where_the_classical_test_is_nearly_always_wrong(poverty):
    table = dengue_table()
    table["dirt_floor"] += np.random.default_rng(0).uniform(0, 10, len(table))

    def firm_only(rows, **settings):
        work = from_table(rows, "dengue_cases", "count", ("dirt_floor",), "population")
        if settings.pop("fixed_effects", False):
            work.question = replace(work.question, kind="measure", exposure=None)
            settings["time"] = Panel(work.dataset.period, PLACE)
        work.fit(replace(work.study.base, bandwidth=30, **settings))
        return counts_firm_only(work.result("en"))

    one_year = table[table.year == 2024]
    assert firm_only(one_year) and not firm_only(one_year, family="negative_binomial")
    assert firm_only(table, family="negative_binomial") and not firm_only(table, fixed_effects=True)
    assert not counts_firm_only(poverty.result("en"))


def test_a_blank_map_of_groups_gives_way_to_the_likeliest_factor(east_java):
    rng = np.random.default_rng(3)
    work = from_table(
        east_java[["district"]].assign(y=rng.normal(size=38), x=rng.normal(size=38)), "y", "measure", ("x",)
    )
    work.fit(replace(work.study.base, bandwidth=38))
    result = work.result("en")
    assert groups.grouping(result).is_blank()
    assert model_maps.opening_map(result) == MapChoice("coefficient", "x")
    assert [choice.kind for choice in map_registry.slides(work.snapshot("en"), None)][:2] == [
        "coefficient",
        "level",
    ]


def test_poverty_classes_have_one_card_for_each_factor_and_matter_together():
    result = fitted("east-java-classes").result("en")
    assert [len(links) for links in verdicts.by_factor(result).values()] == [2, 2, 2, 2]
    assert model_maps.coefficient_maps(result)[0] == MapChoice("coefficient", "literacy", "poor")
    assert "together" in headlines.firm_findings(result)[0].lower()


def test_the_main_factor_is_the_largest_harm_that_counts(poverty, east_java):
    result = poverty.result("en")
    table = contributions.main_factors(result)
    factors = east_java[result.factor_terms]
    harm = (result.fit.coef[result.factor_terms] * (factors - factors.mean())).where(result.significant, 0)
    is_worse = east_java.poverty_pct > east_java.poverty_pct.mean()
    # Attended births are a lead only where they go with more poverty, which runs against expectation.
    harm["birth_attendant"] = harm["birth_attendant"].where(result.fit.coef["birth_attendant"] < 0, 0)
    assert table["term"].tolist() == harm.idxmax(axis=1).where(is_worse & (harm.max(axis=1) > 0), "").tolist()
    assert contributions.main_factor_line(poverty.snapshot("en"), "3527") == "Main factor: literacy."
    assert contributions.main_factor_line(poverty.snapshot("en"), "3578") == ""


def test_a_places_bars_add_up_to_its_gap(poverty, east_java):
    breakdown = contributions.breakdown(poverty.result("en"), "3527")
    gap = east_java.poverty_pct.max() - east_java.poverty_pct.mean()
    assert sum(part.size for part in breakdown.parts) == pytest.approx(gap)
    assert f"is {gap:.0f} percentage points above" in breakdown.headline
    assert (breakdown.parts[0].label, breakdown.parts[0].evidence) == ("Literacy", "firm")


@pytest.mark.parametrize("lang", ["en", "id"])
def test_every_place_of_every_example_has_bars(example, lang):
    result = example.result(lang)
    for place in result.study.place_ids.unique():
        breakdown = contributions.breakdown(result, place)
        assert np.isfinite([part.size for part in breakdown.parts]).all()
        assert result.words.name(place) in breakdown.headline


def test_users_words_stay_text_in_the_bars(odd):
    result = odd.result("en")
    html = html_bars(contributions.breakdown(result, "3527"), result.words)
    assert "&lt;b&gt;x&lt;/b&gt;" in html and ODD[1] not in html and "</script>" not in html
    assert contributions.breakdown(result, "3501") is None


def test_the_answers_open_on_the_groups_and_every_factors_map(poverty):
    first = answers.answers(poverty.snapshot("en"), None)[:5]
    assert first[0].figure.legend_title == "Significant factors"
    assert all(answer.figure.bar for answer in first[1:])
    assert {answer.spare for answer in first} == {answers.Spare.NEVER}


def test_maps_saved_by_the_second_release_keep_their_meaning():
    work = project_file.load("x", (SAVED / "east-java.petalokal").read_bytes())
    slides = map_registry.slides(work.snapshot("en"), work.slides)
    assert [(slide.kind, slide.scheme, slide.published) for slide in slides[1:4]] == [
        ("coefficient", "stepped", False),
        ("coefficient", "natural", True),
        ("groups", "quantiles", True),
    ]
    assert (work.shown.kind, work.shown.term) == ("coefficient", "dirt_floor")

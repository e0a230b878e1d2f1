import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gwcore.analysis.analysis import Analysis
from gwcore.analysis.choices import MapChoice
from gwcore.analysis.study import Question
from gwcore.findings.cautions import cautions
from gwcore.findings.classical import factor_tests, place_equations
from gwcore.findings.groups import group_table, grouping
from gwcore.maps import model_maps
from tests.analyses import fitted


def text_of(result):
    paragraphs = (factor_tests.paragraph(result, one) for one in factor_tests.findings(result))
    return " ".join([*paragraphs, factor_tests.against_global(result)])


def test_everywhere_somewhere_and_nowhere(poverty):
    result = poverty.result("en")
    found = {one.term: one for one in factor_tests.findings(result)}
    assert {term: (one.scope, one.count) for term, one in found.items()} == {
        "literacy": ("everywhere", 38),
        "dirt_floor": ("somewhere", 19),
        "birth_attendant": ("somewhere", 6),
        "primary_only": ("nowhere", 0),
    }
    sizes = result.fit.coef.literacy.abs()
    assert f"a fall of {sizes.min():.2f} to {sizes.max():.2f} percentage points" in factor_tests.paragraph(
        result, found["literacy"]
    )
    named = factor_tests.paragraph(result, found["birth_attendant"])
    assert all(
        name in named
        for name in result.words.names(result.study.place_ids[result.significant.birth_attendant])
    )
    left = result.fit.significant(correction="mapwide").dirt_floor.sum()
    assert f"correction in {left} of these 19" in factor_tests.paragraph(result, found["dirt_floor"])


def test_they_speak_of_association_and_never_of_cause(example):
    english, indonesian = text_of(example.result("en")), text_of(example.result("id"))
    assert "is associated with" in english and "berkaitan dengan" in indonesian
    assert not re.search(r"caus|leads to|effect|menyebabkan|pengaruh", english + indonesian)
    assert re.search(r"AICc \d+,\d ", indonesian)


def test_a_local_model_that_gains_nothing_says_so_with_its_warnings():
    result = fitted("east-java-classes").result("en")
    assert "no better than one equation" in factor_tests.against_global(result)
    assert {"separation", "global_as_good"} <= {caution.name for caution in cautions(result)}


def test_groups_cover_every_district_once(poverty):
    table = group_table(grouping(poverty.result("en")))
    assert sorted(", ".join(table.Districts).split(", ")) == sorted(poverty.dataset.short_names)
    assert table["What they share"][0].startswith("Negative association: literacy.")


def test_the_full_equation_gives_the_fitted_value(poverty):
    result = poverty.result("en")
    (full,), (short,) = (place_equations.equations(result, "", only, pd.Index([8])) for only in (False, True))
    numbers = [float(n.replace("−", "-").replace(" ", "")) for n in re.findall(r"(?:− ?)?\d[\d.]*", full)]
    values = np.r_[1, result.study.frame.loc[8, list(result.settings.predictors)]]
    assert numbers @ values == pytest.approx(result.fit.fitted[8], abs=0.02)
    assert re.findall(r"× (\w+)", short) == ["Literacy", "Earth"]


def test_a_categorical_predictor_is_worded_against_its_base(poverty):
    poverty.question = replace(poverty.question, outcome="literacy", predictors=("poverty_class",))
    poverty.fit(poverty.study.base)
    assert "“Poor”, compared with “Vulnerable”, is associated with a fall in literacy" in text_of(
        poverty.result("en")
    )


def test_raw_counts_are_warned_of():
    work = fitted("central-java")
    work.question = replace(work.question, exposure=None)
    work.fit(work.study.base)
    assert {"no_exposure", "overdispersed"} <= {caution.name for caution in cautions(work.result("en"))}


def test_a_local_fit_that_is_all_but_global_shows_no_pattern_and_no_p_value():
    work = fitted("central-java")
    fit = work.fit(replace(work.chosen, kernel="gaussian", adaptive=False, bandwidth=5000))
    assert np.isnan(fit.overall_tests[0].p)
    assert len(model_maps.draw(work.result("en"), MapChoice("coefficient")).panels[""].colour.unique()) == 1


def test_a_panel_whose_periods_repeat_is_warned_of(east_java):
    rng, table = np.random.default_rng(0), east_java[["district", "poverty_pct", "literacy"]]
    years = [
        table.assign(year=year, poverty_pct=table.poverty_pct + rng.normal(0, 0.3, 38))
        for year in (2015, 2016, 2017)
    ]
    work = Analysis(question=Question("poverty_pct", "measure", ("literacy",)))
    work.add_file("panel.csv", pd.concat(years).to_csv(index=False).encode())
    work.fit(work.study.base)
    assert "repeated" in {caution.name for caution in cautions(work.result("en"))}
    assert "repeated" not in {caution.name for caution in cautions(fitted("south-sulawesi").result("en"))}

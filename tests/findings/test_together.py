"""The words for factors that matter as a set."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gwcore
from gwcore.findings.together import alone_line, overlap, overlap_with_plot, overlapping_factors
from gwcore.findings.verdict_sentences import headline
from gwcore.findings.verdicts import verdict
from tests.analyses import fitted, from_table
from tests.office import EAST_JAVA


def simulated(effect_of_twins, effect_of_other=0.0):
    """Simulated: a and b are nearly the same factor, and c stands apart."""
    table = pd.read_csv(EAST_JAVA)[["district"]]
    shared, first, second, other, noise = np.random.default_rng(5).normal(size=(5, len(table)))
    y = 20 + effect_of_twins * shared + effect_of_other * other + noise
    table = table.assign(a=2 * (shared + 0.05 * first), b=2 * (shared + 0.05 * second), c=2 * other, y=y)
    work = from_table(table, "y", "measure", ("a", "b", "c"))
    work.fit(work.study.base.pooled)
    return work


@pytest.mark.parametrize(
    ("lang", "together", "alone"),
    [("en", "Together", "Taken alone"), ("id", "Faktor hanya tamat SD", "Bila dilihat sendiri")],
)
def test_the_factors_of_poverty_classes_matter_as_a_set(lang, together, alone):
    result = fitted("east-java-classes").result(lang)
    finding = overlap(result)
    assert finding.headline.startswith(together)
    assert sum(line.startswith(alone) for line in finding.lines) == 4
    assert alone_line(result, "literacy").startswith(alone)
    assert not re.search(r"\d[.,]\d{3}[.,]\d{3}", " ".join(finding.lines)), "odds in the millions say nothing"


def test_twins_beside_a_firm_factor_are_named_with_their_links_alone():
    work = simulated(2.0, 2.0)
    result = work.result("en")
    finding = overlap(result)
    assert finding.headline == "Together, a and b also have a firm link with y"
    assert "correlation of 1.00" in finding.lines[0]

    places = gwcore.match_districts(pd.read_csv(EAST_JAVA).district)
    frame = work.study.frame.assign(lon=places.lon.to_numpy(), lat=places.lat.to_numpy())
    effect, low, high = gwcore.fit(frame, "y", ["a"], global_terms=["Intercept", "a"]).evidence().iloc[1, :3]
    expected = f"a rise of {effect:.1f} units in y (between {low:.1f} and {high:.1f})."
    assert expected in alone_line(result, "a")
    assert any(line.endswith(expected) for line in finding.lines)
    assert alone_line(result, "c") == ""


def test_a_factor_that_is_faint_even_alone_is_said_to_be():
    result = simulated(2.0).result("en")
    assert "Even taken alone, there is no firm link for c." in overlap(result).lines
    assert alone_line(result, "c") == ""


def test_nothing_is_said_of_useless_factors():
    result = simulated(0.0).result("en")
    assert overlap(result) is None
    assert [alone_line(result, term) for term in "abc"] == ["", "", ""]


def test_the_set_is_judged_at_the_users_alpha():
    work = simulated(2.0)
    p = work.result("en").fit.together()
    work.view = replace(work.view, alpha=p / 2)
    assert overlapping_factors(work.result("en")) == []


def test_the_links_taken_alone_are_charted_and_head_their_own_cards():
    result = simulated(2.0).result("en")
    table = result.study.frame
    _, plot = overlap_with_plot(result)
    assert "taken alone" in plot.title
    slopes = [np.polyfit(table[name], table["y"], 1)[0] for name in ("a", "b")]
    assert sorted(plot.traces[-1].x) == pytest.approx(sorted(slopes))
    assert headline(result, verdict(result, "a")).startswith("Taken alone, a rise in a goes with a rise")
    assert headline(result, verdict(result, "c")).startswith("There is no firm link")

"""The gap between cities and regencies, as a finding. It needs no model."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.words import sentence
from gwcore.dataset import built_in_factors
from gwcore.diagnostics import cities
from gwcore.findings import standings
from gwcore.findings.finding import Finding
from gwcore.memory import remembered

# A run of cities at one end of the ranking is worth telling from this length on.
_SHORTEST_RUN = 3
_MOST_NAMED = 5


@remembered
def gap(indicator: Indicator) -> Finding | None:
    """The gap in the last period, if it is beyond chance at the user's α.

    None also for categories, for raw counts, which mostly tell a place's size, and where the places are not
    at least two cities and two regencies.
    """
    study = indicator.study
    if not indicator.is_numeric or standings.is_raw_count(indicator):
        return None
    rows = standings.ranked(indicator)
    in_city = built_in_factors.in_city(study.dataset)
    if in_city is None or not built_in_factors.has_both_kinds(study.dataset, rows):
        return None
    is_city = in_city[rows]
    values = standings.levels(indicator)["value"][rows]
    test = cities.compare(values, is_city, built_in_factors.districts_of(study.dataset)[rows])
    of_cities = standings.overall(indicator, rows[is_city])
    of_regencies = standings.overall(indicator, rows[~is_city])
    # Where a few large places turn the overall figures against the ranks, there is no one gap to tell.
    if test.p >= indicator.view.alpha or test.cities_are_higher != (of_cities > of_regencies):
        return None

    words = indicator.words
    side = "higher" if test.cities_are_higher else "lower"
    when = ""
    if study.last:
        when = words.t("doubt.gap_when", period=study.last)
    headline = words.t(f"doubt.gap_{side}", subject=indicator.subject)
    figures = words.t(
        "doubt.gap_figures",
        cities=words.valued(of_cities, indicator.outcome_unit),
        regencies=words.valued(of_regencies, indicator.outcome_unit),
        when=when,
        p=test.p,
    )
    lines = [figures, *_end_of_ranking(indicator, is_city, test.cities_are_higher)]
    return Finding(sentence(headline), [*map(sentence, lines), words.t("doubt.gap_meaning")])


def _end_of_ranking(indicator: Indicator, is_city: pd.Series, cities_are_higher: bool) -> list[str]:
    """A sentence on the cities that lead their end of the ranking; none if they are few."""
    shown = standings.levels(indicator)["shown"][is_city.index]
    end = "highest"
    towards_cities = shown
    if not cities_are_higher:
        end = "lowest"
        towards_cities = -shown
    beyond_every_regency = towards_cities[towards_cities > towards_cities[~is_city].max()]
    if len(beyond_every_regency) < _SHORTEST_RUN:
        return []
    words = indicator.words
    leading = beyond_every_regency.sort_values(ascending=False, kind="stable").index
    are_worse = cities_are_higher == (indicator.sign > 0)
    if are_worse and not indicator.is_sign_assumed:
        end = "worst"
    key = "doubt.gap_run"
    if "district" in indicator.study.dataset.places:
        key = "doubt.gap_run_within"
    values = {
        "count": len(leading),
        "end": words.t(f"doubt.end_{end}"),
        "places": words.places,
        "names": words.listed(indicator.study.place_ids[leading], _MOST_NAMED),
    }
    return [words.t(key, **values)]

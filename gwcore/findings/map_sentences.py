"""The sentences that stand beside a map, on the page and in the documents."""

from __future__ import annotations

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import (
    contributions,
    factor_cards,
    groups,
    headlines,
    hot_spots,
    predicted,
    priorities,
    scenario_effects,
    scenarios,
    situation,
    trend_sentences,
    verdicts,
)
from gwcore.findings.classical import factor_tests


def _about_groups(result: Result, choice: MapChoice) -> list[str]:
    grouping = groups.grouping(result, choice.category, with_leads=choice.published)
    lines = [headlines.variation_line(result)]
    if grouping.firm_only and result.view.firm_only is None:
        lines.append(result.words.t("map.firm_only_because"))
    return [*lines, *groups.finding(grouping, choice.period).lines]


def _about_fit(result: Result, choice: MapChoice) -> list[str]:
    if choice.kind == "groups":
        return _about_groups(result, choice)
    if choice.kind == "main_factor":
        return contributions.finding(result, choice.period).lines
    if choice.term not in result.factor_terms:
        return []
    if choice.kind == "coefficient" and not choice.published:
        link = verdicts.verdict(result, choice.term, choice.category, choice.period)
        return factor_cards.lines(result, link, choice.period)
    test = factor_tests.finding(result, choice.term, choice.category, choice.period)
    return factor_tests.details(result, test)


def lines(snapshot: Snapshot, choice: MapChoice) -> list[str]:
    """For a settled choice. Small multiples speak for themselves."""
    if choice.period == ALL_PERIODS:
        return []
    if choice.kind == "level":
        worst = situation.worst(snapshot.indicator, choice.period)
        return [*worst.lines, *predicted.prediction_lines(snapshot, choice.period)]
    if choice.kind == "change":
        return trend_sentences.movers(snapshot.indicator).lines
    if choice.kind == "hot_spots":
        return hot_spots.hot(snapshot, choice.period).lines
    if choice.kind == "priority":
        return priorities.first(snapshot).lines
    if choice.kind == "scenario":
        scenario = scenario_effects.scenarios(snapshot)[choice.scenario]
        return [*scenarios.finding(snapshot, scenario).lines, snapshot.words.t("answer.associations")]
    if snapshot.result is None:
        return []
    return _about_fit(snapshot.result, choice)

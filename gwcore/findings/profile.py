"""One place in a page: its rank, its trend, its priority, its factors and the scenarios."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import (
    contributions,
    natural_units,
    predicted,
    priorities,
    scenario_effects,
    scenarios,
    standings,
    trend_sentences,
    verdicts,
)
from gwcore.findings.finding import Finding
from gwcore.findings.local_evidence import local_evidence
from gwcore.memory import remembered
from gwcore.messages import Message


def places(snapshot: Snapshot) -> list[str]:
    """All that have a figure, or a prediction, in the order of the map."""
    dataset = snapshot.words.dataset
    with_prediction = dataset.place_ids[predicted.predictions(snapshot).index]
    known = {*snapshot.indicator.study.place_ids, *with_prediction}
    return [place for place in dataset.places.index if place in known]


def _heading(indicator: Indicator, place: str, period: str) -> dict[str, str]:
    """The values with which a profile's headline begins."""
    words = indicator.words
    date = period or indicator.study.span
    when = f", {date}" if date else ""
    return {"name": words.name(place), "label": words.label(indicator.outcome), "when": when}


def _without_figure(snapshot: Snapshot, place: str, period: str) -> str:
    words = snapshot.words
    heading = _heading(snapshot.indicator, place, period)
    predictions = predicted.predicted_in(snapshot, period)
    prediction = predictions[words.dataset.place_ids[predictions.index] == place]
    if prediction.empty:
        return words.t("answer.profile_absent", **heading)
    value = predicted.predicted_text(snapshot, prediction.iloc[0])
    return words.t("answer.profile_predicted", value=value, **heading)


@remembered
def _region_line(indicator: Indicator, period: str) -> str:
    figure = standings.overall(indicator, indicator.study.rows_in(period))
    value = indicator.words.valued(figure, indicator.outcome_unit)
    return sentence(f"{standings.overall_name(indicator)}: {value}.")


def _counts_line(indicator: Indicator, row: int) -> str:
    if not indicator.counted:
        return ""
    words = indicator.words
    cases, base, _ = indicator.counted
    level = standings.levels(indicator).loc[row]
    rates = {name: words.brief(level[name]) for name in ("value", "low", "high")}
    key = "answer.profile_smoothed" if standings.is_smoothed(indicator) else "answer.profile_counts"
    return words.t(key, count=words.brief(cases[row]), base=words.brief(base[row]), **rates)


def _priority_lines(snapshot: Snapshot, place: str, row: int) -> list[str]:
    words = snapshot.words
    scores = priorities.scores(snapshot)
    position = scores.index.get_loc(row) + 1
    key = "answer.profile_first" if position <= priorities.length(snapshot) else "answer.profile_priority"
    lines = [words.t(key, position=position, total=len(scores))]
    lines.append(contributions.main_factor_line(snapshot, place))
    lags = priorities.lags(snapshot, place)
    if lags:
        lines.append(words.t("answer.lags_on", lags=lags))
    return lines


def standing(snapshot: Snapshot, place: str, period: str = "") -> Finding:
    """A place's figure and rank; in the last period, also its trend and priority."""
    indicator = snapshot.indicator
    words = snapshot.words
    study = indicator.study
    period = study.period_or_last(period)
    row = study.row_of(place, period)
    if row is None:
        return Finding(_without_figure(snapshot, place, period), [])
    heading = _heading(indicator, place, period)
    if not indicator.is_numeric:
        category = indicator.category_name(study.frame.at[row, indicator.outcome])
        main_factor = contributions.main_factor_line(snapshot, place)
        return Finding(f"{heading['label']}{heading['when']}: {category}.", [*filter(None, [main_factor])])
    ranks = standings.ranks(indicator, period)
    value = words.valued(standings.levels(indicator)["shown"][row], indicator.outcome_unit)
    headline = words.t(
        "answer.profile_level", value=value, rank=ranks[row], total=len(ranks), places=words.places, **heading
    )
    lines = [_region_line(indicator, period), _counts_line(indicator, row)]
    if period == study.periods[-1]:
        lines += [trend_sentences.place_line(indicator, row), *_priority_lines(snapshot, place, row)]
    return Finding(headline, [line for line in lines if line])


@remembered
def _factor_values(result: Result, term: str) -> pd.DataFrame:
    """By row of the last period, a numeric factor `here` and its `province_median`."""
    return pd.DataFrame(
        {"here": scenario_effects.present(result, term), "province_median": priorities.medians(result, term)}
    )


def _link_here(result: Result, link: verdicts.Verdict, row: int) -> Message:
    if not result.fit.converged[row]:
        return Message("map.not_converged")
    evidence = local_evidence(result, link.term, link.category)
    step = natural_units.step_text(result, link.term)

    def sized(key: str, coef: float) -> Message:
        change = natural_units.sized(result, link.term, coef)
        return Message(key, amount=natural_units.signed_amount(result, change), step=step)

    if evidence.firm[row]:
        return sized("gap.here_firm", evidence.estimates[row])
    if link.is_single and link.firm[row]:
        return sized("gap.here_on_average", link.effect)
    if evidence.leads[row]:
        return sized("gap.here_lead", evidence.estimates[row])
    return Message("draw.no_evidence")


def factors(snapshot: Snapshot, place: str) -> pd.DataFrame:
    """A raw table: each factor here, in the province, and what the evidence says of it here."""
    result = snapshot.result
    row = result.study.row_of(place, result.study.periods[-1]) if result else None
    if result is None or row is None:
        return pd.DataFrame()
    lines = []
    for link in verdicts.verdicts(result):
        line: dict[str, object] = {"factor": link.label, "here": None, "province_median": None}
        if not natural_units.is_level(result, link.term):
            for name, value in _factor_values(result, link.term).loc[row].items():
                line[name] = snapshot.words.valued(value, result.unit(link.term))
        line["link_here"] = _link_here(result, link, row)
        lines.append(line)
    return pd.DataFrame(lines)


def what_if(snapshot: Snapshot, place: str, most: int | None = None) -> list[str]:
    """The first scenarios as one place sees them, and then that they rest on associations."""
    lines = [
        scenarios.place_line(snapshot, scenario, place)
        for scenario in scenario_effects.scenarios(snapshot)[:most]
    ]
    if lines:
        lines.append(snapshot.words.t("answer.associations"))
    return lines

"""One place in a page: its rank, its trend, its priority, its factors and the scenarios."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import priorities, scenarios, situation, trend, verdicts
from gwcore.findings.finding import Finding
from gwcore.memory import remembered
from gwcore.messages import Message


def places(snapshot: Snapshot) -> list[str]:
    """All that have a figure, or a prediction, in the order of the map."""
    dataset = snapshot.words.dataset
    known = {*snapshot.indicator.study.place_ids, *dataset.place_ids[situation.predictions(snapshot).index]}
    return [place for place in dataset.places.index if place in known]


@remembered
def _whole(indicator: Indicator, period: str) -> str:
    value = situation.overall(indicator, indicator.study.rows_in(period))
    return sentence(
        f"{situation.overall_name(indicator)}: {indicator.words.valued(value, indicator.outcome_unit)}."
    )


def standing(snapshot: Snapshot, place: str, period: str = "") -> Finding:
    indicator, words, study = snapshot.indicator, snapshot.words, snapshot.indicator.study
    period = study.period_or_last(period)
    row, values = (
        study.row_of(place, period),
        {"name": words.name(place), "label": words.label(indicator.outcome)},
    )
    when = f", {period or study.span}" * bool(period or study.span)
    if row is None:
        guessed = situation.predicted_in(snapshot, period)
        own = guessed[words.dataset.place_ids[guessed.index] == place]
        if own.empty:
            return Finding(words.t("answer.profile_absent", when=when, **values), [])
        value = situation.predicted_text(snapshot, own.iloc[0])
        return Finding(words.t("answer.profile_predicted", value=value, when=when, **values), [])
    if not indicator.is_numeric:
        return Finding(
            f"{values['label']}{when}: {indicator.category_name(study.frame.at[row, indicator.outcome])}.", []
        )
    level, unit, ranks = (
        situation.levels(indicator).loc[row],
        indicator.outcome_unit,
        situation.ranks(indicator, period),
    )
    rank = {"rank": ranks[row], "total": len(ranks), "places": words.places}
    headline = words.t(
        "answer.profile_level", value=words.valued(level["shown"], unit), when=when, **rank, **values
    )
    lines = [_whole(indicator, period)]
    if indicator.counted:
        counts = {
            "count": words.brief(indicator.counted[0][row]),
            "base": words.brief(indicator.counted[1][row]),
        }
        raw = {name: words.brief(level[name]) for name in ("value", "low", "high")}
        key = "answer.profile_smoothed" if situation.is_smoothed(indicator) else "answer.profile_counts"
        lines.append(words.t(key, **counts, **raw))
    if period == study.periods[-1]:
        if trend.has_trend(indicator) and row in trend.changes(indicator).index:
            move = trend.changes(indicator).loc[row]
            way = {1: "worse", -1: "better", 0: "same"}[
                indicator.sign * (int(move["change"] > 0) - int(move["change"] < 0))
            ]
            ends = trend.pair(words, move["before"], move["after"], unit)
            lines.append(words.t(f"answer.profile_{way}", since=indicator.since, **ends))
        position = priorities.scores(snapshot).index.get_loc(row) + 1
        key = "answer.profile_first" if position <= priorities.length(snapshot) else "answer.profile_priority"
        lines.append(words.t(key, position=position, total=len(ranks)))
        lines += [words.t("answer.lags_on", lags=own) for own in [priorities.lags(snapshot, place)] if own]
    return Finding(headline, lines)


@remembered
def _factor_values(snapshot: Snapshot) -> dict[str, tuple[pd.Series, pd.Series]]:
    result = snapshot.result
    assert result is not None
    return {
        term: (scenarios.present(result, term), priorities.medians(result, term))
        for term in scenarios.numeric(result)
    }


def factors(snapshot: Snapshot, place: str) -> pd.DataFrame:
    """A raw table: each factor here, in the province, and what the evidence says of it here."""
    result, words, lines = snapshot.result, snapshot.words, []
    if result is None or (row := result.study.row_of(place, result.study.periods[-1])) is None:
        return pd.DataFrame()
    for one in verdicts.verdicts(result):
        here, usual = (
            (words.valued(own[row], result.unit(one.term)) for own in _factor_values(snapshot)[one.term])
            if one.term in result.study.frame
            else (None, None)
        )
        if row not in one.coef.index:
            found = Message("map.not_converged")
        elif one.firm[row] or one.leads[row]:
            size = verdicts.numbers(result, verdicts.sized(result, one.term, one.coef[row]), signed=True)[0]
            step = verdicts.step(result, one.term)[1]
            key = (
                "answer.here_lead"
                if one.leads[row]
                else "answer.here_common"
                if one.is_single
                else "answer.here_firm"
            )
            found = Message(key, amount=verdicts.amount(result, size), step=words.say(step).rstrip(","))
        else:
            found = Message("draw.no_evidence")
        lines.append({"factor": one.label, "here": here, "province_median": usual, "link_here": found})
    return pd.DataFrame(lines)


def what_if(snapshot: Snapshot, place: str) -> list[str]:
    found = [scenarios.place_line(snapshot, scenario, place) for scenario in scenarios.scenarios(snapshot)]
    return found + [snapshot.words.t("answer.associations")] * bool(found)

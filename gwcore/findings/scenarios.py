"""In words: what would change if a factor were moved, going by the associations that the fit found."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from gwcore.analysis.choices import Scenario
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import Words, sentence, titled
from gwcore.findings import guesses, verdicts
from gwcore.findings.finding import Finding
from gwcore.findings.scenario_effects import (
    ESTIMATE,
    Outcome,
    firm_moves,
    improving,
    is_mappable,
    link_of,
    run,
)
from gwcore.memory import remembered

_NAMED_PLACES = 3
_ROUNDING = 1e-9


class _Effect(NamedTuple):
    """A change in words."""

    # Such as "a fall of 2 points in poverty".
    phrase: str
    with_interval: str


@remembered
def action(snapshot: Snapshot, result: Result, scenario: Scenario) -> str:
    """The move in words, as the subject of a sentence."""
    words = result.words
    scale = result.scale(scenario.term)
    if scenario.move == "target":
        is_raised = improving(snapshot, result, scenario.term) > 0
        return words.t(
            "answer.target_up" if is_raised else "answer.target_down",
            term=scale.inline,
            goal=words.valued(scenario.amount, result.unit(scenario.term)),
            count=words.counted(len(run(snapshot, scenario).moved)),
        )
    size = words.brief(abs(scenario.amount))
    step = words.amount(size, scale.column)
    if scale.logged:
        step = size + "%"
    if scenario.amount >= 0:
        return words.t("answer.shift_up", term=scale.inline, step=step)
    return words.t("answer.shift_down", term=scale.inline, step=step)


def subject(result: Result) -> str:
    """What a scenario changes: the outcome, or the chance of its last category."""
    if result.kind == "category":
        return result.words.t("answer.chance_of", category=result.category_name(result.fit.categories[-1]))
    return result.scale(result.outcome).inline


def amount(result: Result, outcome: Outcome, size: str) -> str:
    """A worded number with the unit of the scenario's changes."""
    if outcome.form == "cases":
        return size
    if outcome.form == "percent":
        return size + "%"
    if result.kind == "category":
        return result.words.amount(size, result.outcome, "%")
    return result.words.amount(size, result.scale(result.outcome).column)


def legend(result: Result, outcome: Outcome) -> str:
    """What the numbers on a scenario's map or chart are."""
    unit = amount(result, outcome, "").strip()
    return titled(result.words.t("map.legend_scenario", subject=subject(result)), unit)


def _two_digits(estimate: pd.Series) -> pd.Series:
    """Numbers of people are rounded, since their intervals allow no more."""
    return estimate.map(lambda value: float(f"{value:.2g}"))


def _effect(words: Words, estimate: pd.Series, what: str, add_unit: Callable[[str], str] = str) -> _Effect:
    """A `change` in `what`, with its interval from `low` to `high`."""
    change, low, high = estimate[ESTIMATE].tolist()
    if low * high > 0:
        size, nearest, furthest = words.together(abs(change), *sorted([abs(low), abs(high)]))
        key = "answer.fall_of" if change < 0 else "answer.rise_of"
        phrase = words.t(key, amount=add_unit(size), subject=what)
        return _Effect(phrase, words.t("answer.expected", effect=phrase, low=nearest, high=furthest))
    fall, rise = words.together(-low, high)
    span = words.t("answer.could_be", fall=add_unit(fall), rise=add_unit(rise), subject=what)
    return _Effect(words.t("answer.no_clear_change", subject=what), span)


def _effect_on_outcome(result: Result, outcome: Outcome, estimate: pd.Series) -> _Effect:
    return _effect(result.words, estimate, subject(result), partial(amount, result, outcome))


def warnings(snapshot: Snapshot, result: Result, outcome: Outcome) -> list[str]:
    """Why not to lean on a scenario: it leaves the data's range, or rests on a weak link or on a guess."""
    words = result.words
    term = outcome.scenario.term
    link = link_of(result, term)
    is_surprising = verdicts.is_surprising(result, link)
    lines = _beyond_the_data(result, outcome)
    if not link.is_firm:
        lines.append(words.t("answer.on_unclear", term=result.scale(term).inline))
    elif is_surprising:
        lines.append(words.t("verdict.surprising"))
    lines += guesses.of_factor(result, term)
    # The outcome's direction counts only where it sets the factor's, or makes the link a surprise.
    if not result.direction(term).sign or is_surprising:
        lines += guesses.of_outcome(snapshot.indicator)
    return lines


def _beyond_the_data(result: Result, outcome: Outcome) -> list[str]:
    words = result.words
    term = outcome.scenario.term
    scale = result.scale(term)
    seen = scale.natural(result.study.frame[term].astype(float))
    is_within = outcome.moved["after"].between(seen.min() - _ROUNDING, seen.max() + _ROUNDING)
    if is_within.all():
        return []
    line = words.t(
        "answer.beyond_data",
        count=words.counted(int((~is_within).sum())),
        term=scale.inline,
        low=words.brief(seen.min()),
        high=words.brief(seen.max()),
    )
    return [line]


def finding(snapshot: Snapshot, scenario: Scenario) -> Finding:
    """A scenario's outcome, with its warnings last. That these are associations is for the caller to say."""
    result = snapshot.result
    assert result is not None
    words = result.words
    outcome = run(snapshot, scenario)
    if outcome.moved.empty:
        term = result.scale(scenario.term).inline
        return Finding(words.t("answer.nothing_moves", places=words.places, term=term), [])

    total = outcome.total
    if outcome.form == "cases":
        total = _two_digits(total)
    effect = _effect_on_outcome(result, outcome, total)
    lines = [
        words.t("answer.over_all", line=effect.with_interval, total=len(outcome.rows), places=words.places)
    ]
    if outcome.people is not None:
        # A number of people says more than a change in a mean, so it leads.
        effect = _effect(words, _two_digits(outcome.people), _people_name(snapshot))
        lines.insert(0, effect.with_interval + ".")
    link = link_of(result, scenario.term)
    if link.is_firm:
        lines += _where_lines(snapshot, result, outcome)

    if verdicts.is_surprising(result, link):
        key = "answer.backwards"
    elif link.is_firm and total["low"] * total["high"] > 0:
        key = "answer.what_if"
    else:
        key = "answer.what_if_unclear"
    move = action(snapshot, result, scenario)
    headline = words.t(key, action=move, effect=effect.phrase, subject=subject(result))
    return Finding(sentence(headline), [*map(sentence, lines), *warnings(snapshot, result, outcome)])


def _people_name(snapshot: Snapshot) -> str:
    if snapshot.indicator.counted:
        return snapshot.words.inline(snapshot.indicator.cases_column)
    return snapshot.words.t("answer.people_affected")


def _where_lines(snapshot: Snapshot, result: Result, outcome: Outcome) -> list[str]:
    """The places with the largest firm changes, and in how many of those moved the link is firm."""
    words = result.words
    firm = firm_moves(snapshot, outcome.scenario)
    lines = []
    if is_mappable(snapshot, outcome.scenario):
        largest = firm["change"].iloc[:_NAMED_PLACES]
        parts: list[str] = []
        for (row, change), size in zip(largest.items(), words.together(*largest), strict=True):
            if change > 0:
                size = "+" + size
            # Only the first has its unit.
            if not parts:
                size = amount(result, outcome, size)
            parts.append(f"{words.located(result.study.place_ids[row])}, {size}")
        lines.append(words.t("answer.largest_changes", names="; ".join(parts)))
    if len(firm) < len(outcome.moved):
        lines.append(words.t("answer.partly_firm", total=words.counted(len(outcome.moved)), count=len(firm)))
    return lines


def place_line(snapshot: Snapshot, scenario: Scenario, place: str) -> str:
    """The scenario as one place sees it."""
    result = snapshot.result
    assert result is not None
    words = result.words
    outcome = run(snapshot, scenario)
    move = sentence(action(snapshot, result, scenario))
    row = result.study.row_of(place, result.study.periods[-1])
    if row is None or row not in outcome.moved.index:
        return words.t("answer.place_unmoved", action=move)
    figures = outcome.moved.loc[row]
    unit = result.unit(scenario.term)
    line = words.t(
        "answer.place_moved",
        action=move,
        before=words.valued(figures["before"], unit),
        after=words.valued(figures["after"], unit),
        line=_effect_on_outcome(result, outcome, figures).with_interval,
    )
    return " ".join([line, *warnings(snapshot, result, outcome)])


def table(snapshot: Snapshot, scenario: Scenario) -> pd.DataFrame:
    """A raw table of the places that move."""
    words = snapshot.words
    moved = run(snapshot, scenario).moved
    return pd.DataFrame(
        {
            "place": words.dataset.place_ids[moved.index].map(words.located),
            "factor_now": moved["before"],
            "factor_then": moved["after"],
            "outcome_change": moved["change"],
            "from": moved["low"],
            "to": moved["high"],
        }
    )

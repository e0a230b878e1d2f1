"""What would change if a factor were moved, going by the associations that the fit found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.analysis.choices import Scenario
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study_view import round_step
from gwcore.analysis.words import sentence
from gwcore.findings import guesses, verdicts
from gwcore.findings.finding import Finding
from gwcore.memory import remembered, remembered_property
from gwcore.messages import InputError

_ENDS = ["change", "low", "high"]


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    # By row of the last period: the factor `before` and `after`; the outcome's `change`, `low` and `high`.
    rows: pd.DataFrame
    # The same three: a sum of cases, or else a mean.
    total: pd.Series
    # The total as a number of cases or people, where a mean can be turned into one.
    people: pd.Series | None
    # Whether the changes are told as "cases", in "percent", or in "units" of the outcome.
    form: str

    @remembered_property
    def moved(self) -> pd.DataFrame:
        """The rows that the scenario touches, the largest change first."""
        own = self.rows[(self.rows["after"] != self.rows["before"]) & self.rows["change"].notna()]
        return own.sort_values("change", key=np.abs, ascending=False, kind="stable")


def numeric(result: Result) -> list[str]:
    """The factors that are numbers, the surest first."""
    found = (one.term for one in verdicts.verdicts(result) if one.term in result.study.frame)
    return list(dict.fromkeys(found))


def movable(result: Result) -> list[str]:
    """A column of two values is a yes or a no, which no amount moves."""
    return [term for term in numeric(result) if result.study.frame[term].nunique() > 2]


def _verdict(result: Result, term: str) -> verdicts.Verdict:
    """Of several categories, scenarios follow the last."""
    return verdicts.verdict(result, term, result.logits[-1])


def present(result: Result, term: str) -> pd.Series:
    """The factor in the last period, in its natural unit."""
    study = result.study
    return result.scale(term).natural(study.frame.loc[study.rows_in(study.periods[-1]), term].astype(float))


def _helpful(snapshot: Snapshot, result: Result, term: str) -> int:
    """1 if a rise in the factor goes with a better outcome, else −1."""
    return -snapshot.indicator.sign * (1 if _verdict(result, term).way == "up" else -1)


def improving(snapshot: Snapshot, result: Result, term: str) -> int:
    """1 if raising the factor is the improvement: by its name, or else by what it goes with."""
    return -result.direction(term).sign or _helpful(snapshot, result, term)


def usual(snapshot: Snapshot, result: Result, term: str, move: str = "target") -> Scenario:
    """The lagging half to the median; or all by one round step."""
    values = present(result, term)
    if move == "target":
        digits = 1 - round(np.log10(round_step(values)))
        return Scenario(term, move, round(float(values.median()), digits))
    size = 10.0 if result.scale(term).logged else round_step(values)
    return Scenario(term, move, improving(snapshot, result, term) * size)


@remembered
def scenarios(snapshot: Snapshot) -> list[Scenario]:
    """Hers that can be run; or one for the surest factor whose improvement goes with a better outcome."""
    result = snapshot.result
    if result is None or not (terms := movable(result)):
        return []
    if snapshot.scenarios is not None:
        return [scenario for scenario in snapshot.scenarios if scenario.term in terms]

    def doubt(term: str) -> tuple[bool, ...]:
        assert result is not None
        backwards = improving(snapshot, result, term) != _helpful(snapshot, result, term)
        return (
            backwards and result.kind != "category",
            not _verdict(result, term).is_firm,
            result.direction(term).is_neither,
        )

    return [usual(snapshot, result, min(terms, key=doubt))]


def _after(snapshot: Snapshot, result: Result, scenario: Scenario, before: pd.Series) -> pd.Series:
    scale, amount = result.scale(scenario.term), scenario.amount
    if scenario.move == "shift":
        after = before * (1 + amount / 100) if scale.logged else before + amount
    elif improving(snapshot, result, scenario.term) > 0:
        after = before.clip(lower=amount)
    else:
        after = before.clip(upper=amount)
    if not np.isfinite(amount) or (scale.logged and (after <= 0).any()):
        raise InputError("answer.bad_amount", column=scale.column)
    is_share = result.words.unit(scale.column) == "%" and before.between(0, 100).all()
    return after.clip(0, 100) if is_share else after


@remembered
def run(snapshot: Snapshot, scenario: Scenario) -> Outcome:
    result, indicator = snapshot.result, snapshot.indicator
    assert result is not None
    scale, one, before = (
        result.scale(scenario.term),
        _verdict(result, scenario.term),
        present(result, scenario.term),
    )
    after = _after(snapshot, result, scenario, before)
    delta, summed = scale.modelled(after) - scale.modelled(before), result.kind in ("count", "proportion")
    weights = None if summed or indicator.weights is None else indicator.weights.reindex(delta.index)
    weighted = weights is not None and weights.notna().all()
    weights = weights if weights is not None and weighted else pd.Series(1.0, delta.index)
    weights = weights * result.fit.converged[delta.index]
    fit, index, alpha = result.fit, result.study.frame.index, result.view.alpha
    moves = delta.reindex(index, fill_value=0.0)
    spread = None if summed else weights.reindex(index, fill_value=0.0)
    if one.verdict == "everywhere" and result.kind != "category":
        # No evidence says that the effect differs, so no place is given one of its own.
        found = fit.what_if_alike(scenario.term, moves, alpha=alpha, weights=spread)
    else:
        category = fit.categories[-1] if result.family.by_category else None
        found = fit.what_if({scenario.term: moves}, alpha=alpha, weights=spread, category=category)
    table = pd.concat([found.rows.loc[delta.index, _ENDS], pd.DataFrame([found.total], [-1])[_ENDS]])
    form = "cases" if summed else "percent" if result.scale(result.outcome).logged else "units"
    if not summed:
        table = 100 * table if result.kind == "category" else verdicts.natural(result, table)
    per = indicator.counted[2] if indicator.counted else 100 if indicator.is_share_of_people else None
    countable = result.kind == "measure" and form == "units" and weighted and per
    people = table.loc[-1] * weights.sum() / per if countable else None
    return Outcome(scenario, table.drop(-1).assign(before=before, after=after), table.loc[-1], people, form)


def firm_moves(snapshot: Snapshot, scenario: Scenario) -> pd.DataFrame:
    """Of the rows that move, those where the factor's link is firm."""
    assert snapshot.result is not None
    moved, one = run(snapshot, scenario).moved, _verdict(snapshot.result, scenario.term)
    return moved[one.firm[moved.index] & one.is_firm]


def rests_on_evidence(snapshot: Snapshot, scenario: Scenario) -> bool:
    """Whether the factor's link is firm and as expected, and the scenario gives a clear change."""
    result = snapshot.result
    assert result is not None
    verdict = _verdict(result, scenario.term)
    if not verdict.is_firm or verdicts.is_surprising(result, verdict):
        return False
    outcome = run(snapshot, scenario)
    if outcome.moved.empty:
        return False
    is_total_clear = outcome.total["low"] * outcome.total["high"] > 0
    return bool(is_total_clear) or is_mappable(snapshot, scenario)


def is_mappable(snapshot: Snapshot, scenario: Scenario) -> bool:
    """Not if the map would be of one colour, or would paint gains that rest on nothing firm."""
    firm = firm_moves(snapshot, scenario)
    differs = run(snapshot, scenario).rows["change"].round(9).nunique() > 1
    return bool(differs and (firm["low"] * firm["high"] > 0).any())


@remembered
def action(snapshot: Snapshot, result: Result, scenario: Scenario) -> str:
    """The move in words, as the subject of a sentence."""
    words, scale = result.words, result.scale(scenario.term)
    if scenario.move == "target":
        way = "up" if improving(snapshot, result, scenario.term) > 0 else "down"
        goal = words.valued(scenario.amount, result.unit(scenario.term))
        count = len(run(snapshot, scenario).moved)
        return words.t(f"answer.target_{way}", term=scale.inline, goal=goal, count=words.counted(count))
    size = words.brief(abs(scenario.amount))
    step = size + "%" if scale.logged else words.amount(size, scale.column)
    return words.t(
        "answer.shift_up" if scenario.amount >= 0 else "answer.shift_down", term=scale.inline, step=step
    )


def subject(result: Result) -> str:
    if result.kind == "category":
        return result.words.t("answer.chance_of", category=result.category_name(result.fit.categories[-1]))
    return result.scale(result.outcome).inline


def amount(result: Result, outcome: Outcome, size: str) -> str:
    if outcome.form != "units":
        return size + "%" * (outcome.form == "percent")
    return result.words.amount(
        size, result.scale(result.outcome).column, "%" if result.kind == "category" else None
    )


def legend(result: Result, outcome: Outcome) -> str:
    unit = amount(result, outcome, "").strip()
    return result.words.t("map.legend_scenario", subject=subject(result)) + (f" ({unit})" if unit else "")


def _rounded(values: pd.Series) -> list[float]:
    """Numbers of people to two digits: the intervals allow no more."""
    return [float(f"{value:.2g}") for value in values[_ENDS]]


def _effect(result: Result, outcome: Outcome, ends: list[float], what: str, sized: bool) -> tuple[str, str]:
    """The change in words, and the sentence with its interval."""
    words, (change, low, high) = result.words, ends

    def unit(size: str) -> str:
        return amount(result, outcome, size) if sized else size

    if low * high > 0:
        size, near, far = words.together(*map(abs, (change, *sorted((low, high), key=abs))))
        effect = words.t(
            "answer.fall_of" if change < 0 else "answer.rise_of", amount=unit(size), subject=what
        )
        return effect, words.t("answer.expected", effect=effect, low=near, high=far)
    low_text, high_text = words.together(-low, high)
    span = words.t("answer.could_be", fall=unit(low_text), rise=unit(high_text), subject=what)
    return words.t("answer.no_clear_change", subject=what), span


def warnings(snapshot: Snapshot, result: Result, outcome: Outcome) -> list[str]:
    words, term, found = result.words, outcome.scenario.term, []
    one, scale = _verdict(result, term), result.scale(term)
    seen, after = scale.natural(result.study.frame[term].astype(float)), outcome.moved["after"]
    if (beyond := int((~after.between(seen.min() - 1e-9, seen.max() + 1e-9)).sum())) > 0:
        ends = {"low": words.brief(seen.min()), "high": words.brief(seen.max())}
        found.append(words.t("answer.beyond_data", count=words.counted(beyond), term=scale.inline, **ends))
    if not one.is_firm:
        found.append(words.t("answer.on_unclear", term=scale.inline))
    elif verdicts.is_surprising(result, one):
        found.append(words.t("verdict.surprising"))
    found += guesses.of_factor(result, term)
    # The outcome's direction counts only where it sets the factor's, or makes the link a surprise.
    if not result.direction(term).sign or verdicts.is_surprising(result, one):
        found += guesses.of_outcome(snapshot.indicator)
    return found


def told(snapshot: Snapshot, scenario: Scenario) -> Finding:
    """The warnings are among the lines; that these are associations is for the caller to say once."""
    result, outcome = snapshot.result, run(snapshot, scenario)
    assert result is not None
    words, indicator, moved = result.words, snapshot.indicator, outcome.moved
    if moved.empty:
        return Finding(
            words.t("answer.nothing_moves", places=words.places, term=result.scale(scenario.term).inline), []
        )
    ends = _rounded(outcome.total) if outcome.form == "cases" else outcome.total[_ENDS].tolist()
    effect, line = _effect(result, outcome, ends, subject(result), sized=True)
    lines = [words.t("answer.over_all", line=line, total=len(outcome.rows), places=words.places)]
    if outcome.people is not None:
        what = (
            words.inline(indicator.cases_column) if indicator.counted else words.t("answer.people_affected")
        )
        effect, line = _effect(result, outcome, _rounded(outcome.people), what, sized=False)
        lines.insert(0, line + ".")
    is_firm = _verdict(result, scenario.term).is_firm
    if is_firm and is_mappable(snapshot, scenario):
        largest = firm_moves(snapshot, scenario)["change"][:3]
        sizes = words.together(*largest)
        texts = ["+" * (value > 0) + size for value, size in zip(largest, sizes, strict=True)]
        texts[0] = amount(result, outcome, texts[0])
        names = map(words.located, result.study.place_ids[largest.index])
        parts = "; ".join(f"{name}, {text}" for name, text in zip(names, texts, strict=True))
        lines.append(words.t("answer.largest_changes", names=parts))
    if is_firm and (sure := len(firm_moves(snapshot, scenario))) < len(moved):
        lines.append(words.t("answer.partly_firm", total=words.counted(len(moved)), count=sure))
    key = "answer.what_if" if is_firm and ends[1] * ends[2] > 0 else "answer.what_if_unclear"
    headline = words.t(key, action=action(snapshot, result, scenario), effect=effect, subject=subject(result))
    if verdicts.is_surprising(result, _verdict(result, scenario.term)):
        headline = words.t(
            "answer.backwards", action=action(snapshot, result, scenario), subject=subject(result)
        )
    return Finding(sentence(headline), [*map(sentence, lines), *warnings(snapshot, result, outcome)])


def place_line(snapshot: Snapshot, scenario: Scenario, place: str) -> str:
    """The scenario as one place sees it."""
    result, outcome = snapshot.result, run(snapshot, scenario)
    assert result is not None
    words, row = result.words, result.study.row_of(place, result.study.periods[-1])
    start = sentence(action(snapshot, result, scenario))
    if row is None or row not in outcome.moved.index:
        return words.t("answer.place_unmoved", action=start)
    own, unit = outcome.moved.loc[row], result.unit(scenario.term)
    line = _effect(result, outcome, own[_ENDS].tolist(), subject(result), sized=True)[1]
    ends = {name: words.valued(own[name], unit) for name in ("before", "after")}
    return " ".join(
        [words.t("answer.place_moved", action=start, line=line, **ends), *warnings(snapshot, result, outcome)]
    )


def table(snapshot: Snapshot, scenario: Scenario) -> pd.DataFrame:
    """A raw table of the places that move."""
    moved, words = run(snapshot, scenario).moved, snapshot.words
    names = words.dataset.place_ids[moved.index].map(words.located)
    found = moved.assign(place=names)[["place", "before", "after", *_ENDS]]
    return found.set_axis(["place", "factor_now", "factor_then", "outcome_change", "from", "to"], axis=1)

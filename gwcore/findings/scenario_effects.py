"""Setting up a scenario, and running it through the fit. `scenarios` puts the outcome into words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from gwcore.analysis.choices import Scenario
from gwcore.analysis.indicator import PER_CENT, Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study_view import round_step
from gwcore.findings import natural_units, verdicts
from gwcore.fitting.what_if import Change
from gwcore.memory import remembered, remembered_property
from gwcore.messages import InputError

# A change and the ends of its interval.
ESTIMATE = ["change", "low", "high"]
# A factor that is a logarithm is usually moved by this many per cent.
_LOG_STEP = 10.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """What would go with a scenario, in natural units."""

    scenario: Scenario
    # By row of the last period: the factor `before` and `after`; the outcome's `change`, `low` and `high`.
    rows: pd.DataFrame
    # The `change`, `low` and `high` of all places together: a sum of cases, or else a mean.
    total: pd.Series
    # The total as a number of cases or people, where a mean can be turned into one.
    people: pd.Series | None
    # Whether the changes are numbers of cases, in per cent, or in the outcome's units.
    form: Literal["cases", "percent", "units"]

    @remembered_property
    def moved(self) -> pd.DataFrame:
        """The rows that the scenario touches, the largest change first."""
        is_moved = (self.rows["after"] != self.rows["before"]) & self.rows["change"].notna()
        return self.rows[is_moved].sort_values("change", key=np.abs, ascending=False, kind="stable")


# The factors, and the usual scenario.


def numeric(result: Result) -> list[str]:
    """The factors that are numbers, the surest first."""
    terms = [link.term for link in verdicts.verdicts(result) if link.term in result.study.frame]
    return list(dict.fromkeys(terms))


def movable(result: Result) -> list[str]:
    """The numeric factors but for those of two values, which are a yes or a no that no amount moves."""
    return [term for term in numeric(result) if result.study.frame[term].nunique() > 2]


def link_of(result: Result, term: str) -> verdicts.Verdict:
    """The verdict that a scenario rests on. Of several categories, it follows the last."""
    return verdicts.verdict(result, term, result.logits[-1])


def present(result: Result, term: str) -> pd.Series:
    """The factor in the last period, in its natural unit."""
    study = result.study
    values = study.frame.loc[study.rows_in(study.periods[-1]), term].astype(float)
    return result.scale(term).natural(values)


def _helpful(snapshot: Snapshot, result: Result, term: str) -> int:
    """1 if a rise in the factor goes with a better outcome, else −1."""
    if link_of(result, term).direction == "up":
        return -snapshot.indicator.sign
    return snapshot.indicator.sign


def improving(snapshot: Snapshot, result: Result, term: str) -> int:
    """1 if raising the factor improves it, else −1: by its direction, or else by what it goes with."""
    return -result.direction(term).sign or _helpful(snapshot, result, term)


def usual(snapshot: Snapshot, result: Result, term: str, move: str = "target") -> Scenario:
    """A "target" brings the lagging half to the median; a "shift" improves all by a round step."""
    values = present(result, term)
    if move == "target":
        decimals = 1 - round(np.log10(round_step(values)))
        return Scenario(term, move, round(float(values.median()), decimals))
    size = _LOG_STEP if result.scale(term).logged else round_step(values)
    return Scenario(term, move, improving(snapshot, result, term) * size)


@remembered
def scenarios(snapshot: Snapshot) -> list[Scenario]:
    """The user's scenarios that can be run; until there are some, the usual one for the likeliest factor."""
    result = snapshot.result
    if result is None or not movable(result):
        return []
    terms = movable(result)
    if snapshot.scenarios is not None:
        return [scenario for scenario in snapshot.scenarios if scenario.term in terms]
    likeliest = min(terms, key=lambda term: _drawbacks(snapshot, result, term))
    return [usual(snapshot, result, likeliest)]


def _drawbacks(snapshot: Snapshot, result: Result, term: str) -> list[bool]:
    """What speaks against a factor for the usual scenario, the weightiest first."""
    is_backwards = improving(snapshot, result, term) != _helpful(snapshot, result, term)
    return [
        is_backwards and result.kind != "category",
        not link_of(result, term).is_firm,
        result.direction(term).is_neither,
    ]


# Running one.


@remembered
def run(snapshot: Snapshot, scenario: Scenario) -> Outcome:
    """The change in the outcome that the fit gives for a scenario."""
    result = snapshot.result
    assert result is not None
    scale = result.scale(scenario.term)
    before = present(result, scenario.term)
    after = _moved_values(snapshot, result, scenario, before)
    moves = scale.modelled(after) - scale.modelled(before)

    if result.kind in ("count", "proportion"):
        change = _model_change(result, scenario.term, moves, weights=None)
        rows = change.rows.loc[moves.index, ESTIMATE].assign(before=before, after=after)
        return Outcome(scenario, rows, pd.Series(change.total)[ESTIMATE], None, "cases")

    populations = _populations(snapshot.indicator, moves.index)
    weights = result.fit.converged[moves.index].astype(float)
    if populations is not None:
        weights = weights * populations
    change = _model_change(result, scenario.term, moves, weights)
    rows = _in_natural_units(result, change.rows.loc[moves.index, ESTIMATE]).assign(
        before=before, after=after
    )
    total = _in_natural_units(result, pd.Series(change.total)[ESTIMATE])
    if result.scale(result.outcome).logged:
        return Outcome(scenario, rows, total, None, "percent")
    people = None
    if result.kind == "measure" and populations is not None:
        people = _as_people(snapshot.indicator, total, weights.sum())
    return Outcome(scenario, rows, total, people, "units")


def _moved_values(snapshot: Snapshot, result: Result, scenario: Scenario, before: pd.Series) -> pd.Series:
    """The factor as the scenario leaves it. A percentage stays between 0 and 100."""
    scale = result.scale(scenario.term)
    if scenario.move == "shift" and scale.logged:
        after = before * (1 + scenario.amount / 100)
    elif scenario.move == "shift":
        after = before + scenario.amount
    elif improving(snapshot, result, scenario.term) > 0:
        after = before.clip(lower=scenario.amount)
    else:
        after = before.clip(upper=scenario.amount)
    if not np.isfinite(scenario.amount) or (scale.logged and (after <= 0).any()):
        raise InputError("answer.bad_amount", column=scale.column)
    if result.words.unit(scale.column) == "%" and before.between(0, 100).all():
        return after.clip(0, 100)
    return after


def _populations(indicator: Indicator, rows: pd.Index) -> pd.Series | None:
    """What these rows weigh in the region's mean, if that is known for all of them."""
    if indicator.weights is None:
        return None
    weights = indicator.weights.reindex(rows)
    if weights.isna().any():
        return None
    return weights


def _model_change(result: Result, term: str, moves: pd.Series, weights: pd.Series | None) -> Change:
    """The fit's answer to these moves of the last period's rows. Earlier rows stay, and weigh nothing."""
    fit = result.fit
    alpha = result.view.alpha
    all_rows = result.study.frame.index
    moves = moves.reindex(all_rows, fill_value=0.0)
    if weights is not None:
        weights = weights.reindex(all_rows, fill_value=0.0)
    # A shrunk fit's own estimates already differ no more than the data insist.
    can_be_alike = result.kind != "category" and not fit.shrinkage
    if can_be_alike and link_of(result, term).verdict == "everywhere":
        # No evidence says that the effect differs, so no place is given one of its own.
        return fit.what_if_alike(term, moves, alpha=alpha, weights=weights)
    category = fit.categories[-1] if result.family.by_category else None
    return fit.what_if({term: moves}, alpha=alpha, weights=weights, category=category)


def _in_natural_units(result: Result, changes: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """A category's chance changes by percentage points."""
    if result.kind == "category":
        return 100 * changes
    return natural_units.natural(result, changes)


def _as_people(indicator: Indicator, mean_change: pd.Series, population: float) -> pd.Series | None:
    """A change in the mean of a rate as a number of cases or people; None if the outcome is no such rate."""
    if indicator.counted:
        return mean_change * population / indicator.counted.per
    if indicator.is_share_of_people:
        return mean_change * population / PER_CENT
    return None


# What it rests on.


def firm_moves(snapshot: Snapshot, scenario: Scenario) -> pd.DataFrame:
    """Of the rows that move, those where the factor's link is firm."""
    assert snapshot.result is not None
    moved = run(snapshot, scenario).moved
    link = link_of(snapshot.result, scenario.term)
    return moved[link.firm[moved.index] & link.is_firm]


def is_mappable(snapshot: Snapshot, scenario: Scenario) -> bool:
    """Whether the changes differ between places, and some of them are firm and clear."""
    firm = firm_moves(snapshot, scenario)
    differs = run(snapshot, scenario).rows["change"].round(9).nunique() > 1
    return bool(differs and (firm["low"] * firm["high"] > 0).any())


def rests_on_evidence(snapshot: Snapshot, scenario: Scenario) -> bool:
    """Whether the factor's link is firm and as expected, and the scenario gives a clear change."""
    result = snapshot.result
    assert result is not None
    link = link_of(result, scenario.term)
    if not link.is_firm or verdicts.is_surprising(result, link):
        return False
    outcome = run(snapshot, scenario)
    if outcome.moved.empty:
        return False
    is_total_clear = outcome.total["low"] * outcome.total["high"] > 0
    return bool(is_total_clear) or is_mappable(snapshot, scenario)

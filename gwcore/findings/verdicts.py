"""What the calibrated evidence says about each coefficient, as records to be worded and mapped."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.findings.local_evidence import local_evidence
from gwcore.findings.small_province import told_evidence
from gwcore.memory import remembered, remembered_property


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the evidence says about one coefficient."""

    term: str
    category: str
    label: str
    # "varies", "everywhere" or "unclear".
    verdict: str
    # The mean over all places and its interval, on the model's scale.
    effect: float
    low: float
    high: float
    p: float
    # By row of the period: the coefficient to plan on, where it is firm, and where it is only a lead.
    coef: pd.Series
    firm: pd.Series
    leads: pd.Series
    # Whether one effect serves all places. Every row of `coef` then has the mean effect.
    is_single: bool

    @property
    def is_firm(self) -> bool:
        """Whether the factor has any verdict other than "unclear"."""
        return self.verdict != "unclear"

    @property
    def interval_excludes_zero(self) -> bool:
        """Whether the mean effect's interval lies on one side of zero."""
        return self.low * self.high > 0

    @remembered_property
    def sides(self) -> dict[str, pd.Index]:
        """The firm rows by direction, "up" or "down": the larger side first, and in each the strongest."""
        return sides_of(self.coef[self.firm])

    @property
    def direction(self) -> str:
        """The link's main direction, "up" or "down"."""
        if self.sides:
            return next(iter(self.sides))
        return up_or_down(self.effect)


def up_or_down(value: float) -> str:
    """The direction of an effect: "up" if it is positive, and otherwise "down"."""
    return "up" if value > 0 else "down"


def strongest_first(estimates: pd.Series) -> pd.Index:
    """Rows by the size of their estimate, whatever its sign."""
    return estimates.abs().sort_values(ascending=False, kind="stable").index


def sides_of(estimates: pd.Series) -> dict[str, pd.Index]:
    """Rows by the direction of their estimate: the larger side first, and in each the strongest first."""
    order = strongest_first(estimates)
    sides = {"up": order[estimates[order] > 0], "down": order[estimates[order] < 0]}
    larger_first = sorted(sides.items(), key=lambda side: -len(side[1]))
    return {direction: rows for direction, rows in larger_first if len(rows)}


@remembered
def verdict(result: Result, term: str, category: str = "", period: str = "") -> Verdict:
    """One coefficient's verdict, with its rows of a period; by default the last."""
    overall = told_evidence(result, term, category)
    local = local_evidence(result, term, category)
    rows = result.study.rows_in(result.study.period_or_last(period))
    rows = rows[result.fit.converged[rows]]
    coef = local.estimates[rows]
    firm = local.firm[rows]
    is_single = overall["verdict"] == "everywhere" or not result.is_local(term)
    if is_single:
        coef = pd.Series(overall["effect"], rows, dtype=float)
        firm = pd.Series(overall["verdict"] != "unclear" and overall["low"] * overall["high"] > 0, rows)
    return Verdict(
        term=term,
        category=category,
        label=result.with_category(result.scale(term).label, category),
        verdict=overall["verdict"],
        effect=float(overall["effect"]),
        low=float(overall["low"]),
        high=float(overall["high"]),
        p=float(min(overall["p_overall"], overall["p_anywhere"])),
        coef=coef,
        firm=firm,
        leads=local.leads[rows] & ~firm,
        is_single=is_single,
    )


@remembered
def verdicts(result: Result) -> list[Verdict]:
    """Every coefficient's verdict: the firm ones first, and among them the surest."""

    def rank(link: Verdict) -> tuple[bool, float]:
        interval_width = link.high - link.low or 1
        return not link.is_firm, -abs(link.effect) / interval_width

    links = [verdict(result, term, logit) for logit in result.logits for term in result.factor_terms]
    return sorted(links, key=rank)


@remembered
def by_factor(result: Result) -> dict[str, list[Verdict]]:
    """For each term, the verdicts of its logits. In both orders, the strongest evidence comes first."""

    def rank(link: Verdict) -> int:
        kinds_of_evidence = [link.is_firm, link.firm.any(), link.leads.any(), True]
        return kinds_of_evidence.index(True)

    links_of: dict[str, list[Verdict]] = {}
    for link in sorted(verdicts(result), key=rank):
        links_of.setdefault(link.term, []).append(link)
    return links_of


def is_surprising(result: Result, link: Verdict) -> bool:
    """Whether a good thing firmly goes with a bad one, as a higher HDI with more dengue."""
    if len(link.sides) != 1 or not link.is_firm:
        return False
    expected = expected_sign(result, link.term)
    return expected != 0 and up_or_down(expected) != link.direction


def expected_sign(result: Result, term: str) -> int:
    """The sign that a coefficient would have if good things went together; 0 if nothing is expected."""
    if result.kind == "category" or term not in result.study.dataset.frame:
        return 0
    return result.direction(result.outcome).sign * result.direction(term).sign

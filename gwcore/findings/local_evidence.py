"""Each place's own estimate of a link, and whether it is firm there or only a lead. All maps mark this."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.diagnostics import classical_test, steadying
from gwcore.findings import natural_units, small_province
from gwcore.memory import remembered


@dataclass(frozen=True, eq=False)
class LocalEvidence:
    """One coefficient, by row of the study."""

    # On the model's scale; NaN where a local fit failed.
    estimates: pd.Series
    firm: pd.Series
    # Significant by the classical test, or with other provinces' help; and not firm.
    leads: pd.Series


@remembered
def local_evidence(result: Result, term: str, category: str = "") -> LocalEvidence:
    """A link is firm in a place if it passes the calibrated test there.

    A link that is firm on average, and is not known to differ, is also firm wherever the place's own
    estimate is significant in the same direction.
    """
    estimates = result.pick(result.fit.coef, term, category)
    significant = result.pick(result.significant, term, category)
    firm = result.pick(result.firm, term, category)
    overall = result.term_evidence(term, category)
    if not result.is_local(term):
        has_verdict = overall["verdict"] != "unclear"
        excludes_zero = overall["low"] * overall["high"] > 0
        firm = estimates.notna() & (has_verdict and excludes_zero)
    elif overall["verdict"] == "everywhere":
        agrees = estimates * overall["effect"] > 0
        firm = firm | (significant & agrees)
    leads = (significant | _borrowed_leads(result, term)) & ~firm
    return LocalEvidence(estimates, firm, leads)


def _borrowed_leads(result: Result, term: str) -> pd.Series | bool:
    """The places where an estimate is clear with other provinces' help. That is never more than a lead."""
    is_uncorrected = result.view.correction == "none"
    if not (result.fit.borrowing and small_province.can_judge(result) and is_uncorrected):
        return False
    return steadying.clear_with_context(result.fit, result.view.alpha)[term]


def shown_estimates(result: Result, term: str, category: str = "") -> pd.Series:
    """By row, the numbers on a factor's map: the change in the outcome for one step of the factor."""
    return natural_units.sized(result, term, result.pick(result.fit.coef, term, category))


@remembered
def leads_are_unreliable(result: Result) -> bool:
    """Whether the classical test is nearly always wrong: for pooled panels and overdispersed counts."""
    is_pooled_panel = result.study.is_panel and not result.fit.fixed_effects
    return is_pooled_panel or classical_test.is_overdispersed(result.fit)


def counts_firm_only(result: Result) -> bool:
    """Whether groups and main factors leave out the leads: as the user chose, or else as suits the fit."""
    if result.view.firm_only is not None:
        return result.view.firm_only
    return leads_are_unreliable(result)

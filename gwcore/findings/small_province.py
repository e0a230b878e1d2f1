"""What a shrunk fit borrows from other provinces, and whether its own places allow any verdict."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore.analysis.result import Result
from gwcore.findings.finding import Finding

# No share is told as none or all, since every estimate rests on both sources.
_LEAST_SHARE = 0.01


def can_judge(result: Result) -> bool:
    """Whether there are enough rows for any factor to get a verdict."""
    shrinkage = result.fit.shrinkage
    return shrinkage is None or shrinkage.can_judge


def no_verdict(result: Result) -> Finding:
    """For a fit that cannot judge: that it has too few places, and how to read its maps."""
    words = result.words
    shrinkage = result.fit.shrinkage
    assert shrinkage is not None
    places = words.counted(result.study.place_ids.nunique())
    needed = words.t("steady.rows_needed", rows=len(result.study.frame), needed=shrinkage.rows_for_verdict)
    return Finding(words.t("steady.no_verdict", places=places), [words.t("steady.estimates_only"), needed])


def told_evidence(result: Result, term: str, category: str) -> pd.Series:
    """A line of the evidence, with the mean effect that sentences and charts should tell.

    A shrunk fit's tests rest on unshrunk estimates, which are not those on its maps. So the maps' mean and
    its interval are told instead, unless they would contradict a firm verdict.
    """
    tested = result.term_evidence(term, category)
    if not result.fit.shrinkage:
        return tested
    effect = float(result.pick(result.fit.coef, term, category).mean())
    margin = _margin_of_mean(result, term)
    backs_the_test = abs(effect) > margin and effect * tested["effect"] > 0
    is_firm_on_average = tested["verdict"] != "unclear" and tested["low"] * tested["high"] > 0
    if is_firm_on_average and not backs_the_test:
        return tested
    return pd.Series({**tested, "effect": effect, "low": effect - margin, "high": effect + margin})


def _margin_of_mean(result: Result, term: str) -> float:
    """Half the posterior interval of a term's mean coefficient."""
    rows = len(result.fit.coef)
    moves = np.zeros((rows, len(result.terms)))
    moves[:, result.terms.index(term)] = 1
    evidence = result.fit.solution.evidence()
    _, margin = evidence.margins(0, moves, np.full(rows, 1 / rows), result.view.alpha)
    return float(margin)


def _borrowed_share(result: Result, term: str) -> float:
    borrowing = result.fit.borrowing
    assert borrowing is not None
    return min(max(borrowing.shares[term], _LEAST_SHARE), 1 - _LEAST_SHARE)


def borrowed_line(result: Result, term: str) -> str:
    """How much of a factor's estimate comes from other provinces; "" if the fit borrows nothing."""
    borrowing = result.fit.borrowing
    if borrowing is None or term not in borrowing.shares:
        return ""
    return result.words.t("steady.borrowed", share=_borrowed_share(result, term))


def borrowing_lines(result: Result) -> list[str]:
    """The borrowed share of every factor, and what is never borrowed; none if the fit borrows nothing."""
    borrowing = result.fit.borrowing
    if borrowing is None:
        return []
    words = result.words
    shares = []
    for term in borrowing.shares:
        share = _borrowed_share(result, term)
        shares.append(words.t("steady.share_of", term=result.scale(term).inline, share=share))
    return [words.t("steady.borrowed_all", shares=shares), never_borrowed(result)]


def never_borrowed(result: Result) -> str:
    """That verdicts rest on the user's own places."""
    words = result.words
    return words.t("steady.never_borrowed", places=words.places, region=words.region)

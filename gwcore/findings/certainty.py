"""How sure the findings are: what is firm, and with which doubts."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.model_names import model_name
from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.diagnostics import spatial
from gwcore.findings import doubts, small_province, together, verdict_sentences, verdict_summaries, verdicts
from gwcore.findings.finding import Finding
from gwcore.findings.verdicts import Verdict

# With nothing firm, the limits on this many links are given.
_MOST_LIMITS = 3
_MOST_SHORT_LINES = 2


def _firm(result: Result) -> list[Verdict]:
    return [verdict for verdict in verdicts.verdicts(result) if verdict.is_firm]


def _factor_names(result: Result, chosen: list[Verdict]) -> list[str]:
    """Each factor once, though a multinomial model gives it a verdict for each category."""
    return list(dict.fromkeys(result.scale(verdict.term).inline for verdict in chosen))


def _nothing_firm(result: Result) -> Finding:
    """With no firm verdict: that the factors matter as a set, or else the limits on their links."""
    sharpening = verdict_summaries.sharpening(result)
    if not small_province.can_judge(result):
        finding = small_province.no_verdict(result)
        return Finding(finding.headline, [*finding.lines, sharpening])
    overlap = together.overlap(result)
    if overlap is not None:
        return Finding(result.words.t("doubt.sure_as_a_set"), [overlap.lines[0], sharpening])
    limits = [verdict_sentences.size(result, verdict) for verdict in verdicts.verdicts(result)[:_MOST_LIMITS]]
    if result.fit.borrowing:
        limits.append(small_province.never_borrowed(result))
    return Finding(result.words.t("verdict.sure_none"), [*limits, sharpening])


def _headline(result: Result, firm: list[Verdict]) -> str:
    words = result.words
    factors = _factor_names(result, firm)
    total = len(result.terms) - 1
    key = "verdict.sure_all" if len(factors) == total else "verdict.sure_some"
    headline = words.t(key, terms=factors, count=len(factors), total=total)

    doubted = _factor_names(result, [verdict for verdict in firm if doubts.names(result, verdict)])
    if not doubted:
        return headline
    if len(doubted) == len(factors):
        return words.t("doubt.but_all_doubted", headline=headline)
    return words.t("doubt.but_some_doubted", headline=headline, count=len(doubted))


def _doubt_lines(result: Result, firm: list[Verdict]) -> list[str]:
    """A line for each set of factors that have the same to be said of them; those with doubts first."""
    factors_by_line: dict[str, list[str]] = {}
    for verdict in sorted(firm, key=lambda verdict: not doubts.names(result, verdict)):
        factor = result.with_category(result.scale(verdict.term).inline, verdict.category)
        factors_by_line.setdefault(doubts.bare_line(result, verdict), []).append(factor)
    return [
        sentence(result.words.t("doubt.about", terms=factors, line=line))
        for line, factors in factors_by_line.items()
    ]


def _not_firm(result: Result, firm: list[Verdict]) -> list[str]:
    """A sentence each for the factors that are firm only as a set, for the leads, and for the rest."""
    lines = []
    as_a_set = together.overlapping_factors(result)
    if as_a_set:
        factors = [result.scale(factor).inline for factor in as_a_set]
        lines.append(result.words.t("doubt.rest_as_a_set", terms=factors))
    firm_terms = {verdict.term for verdict in firm}
    others = [
        verdict
        for verdict in verdicts.verdicts(result)
        if verdict.term not in firm_terms and result.fit.terms[verdict.term] not in as_a_set
    ]
    lead_terms = {verdict.term for verdict in others if verdict.leads.any() or verdict.firm.any()}
    leads = [verdict for verdict in others if verdict.term in lead_terms]
    rest = [verdict for verdict in others if verdict.term not in lead_terms]
    if leads:
        lines.append(result.words.t("doubt.leads", terms=_factor_names(result, leads)))
    if rest:
        lines.append(result.words.t("doubt.no_evidence", terms=_factor_names(result, rest)))
    return lines


def how_sure(result: Result) -> Finding:
    """Which factors are firm, the doubts about each, and what is only a lead."""
    firm = _firm(result)
    if not firm:
        return _nothing_firm(result)
    meaning = result.words.t("verdict.what_firm_means", alpha=result.view.alpha)
    if result.fit.borrowing:
        meaning += f" {small_province.never_borrowed(result)}"
    return Finding(_headline(result, firm), [*_doubt_lines(result, firm), *_not_firm(result, firm), meaning])


def in_short(result: Result) -> list[str]:
    """`how_sure` in at most three sentences."""
    firm = _firm(result)
    if not firm:
        return [_nothing_firm(result).headline, verdict_summaries.sharpening(result)]
    return [_headline(result, firm), *_doubt_lines(result, firm)[:_MOST_SHORT_LINES]]


def residual_pattern(result: Result, neighbours: spatial.Neighbours) -> pd.DataFrame:
    """A raw table: Moran's I of this model's residuals and of the global one's, with permutation p-values."""
    graph = spatial.Graph(result.study.sample, neighbours)
    lines = []
    for fit in result.with_global_fit:
        table = spatial.residual_permutation_tests(graph, fit)
        lines += [{"model": model_name(fit.settings), **line} for line in table.to_dict("records")]
    return pd.DataFrame(lines)

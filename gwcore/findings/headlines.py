"""The few sentences that open the maps and the deck. Each rests on firm results."""

from __future__ import annotations

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import (
    hot_spots,
    national_standing,
    priorities,
    situation,
    small_province,
    together,
    trend,
    trend_sentences,
    verdict_summaries,
    verdicts,
)

_SUMMARY_FINDINGS = 3


def _closed(text: str) -> str:
    return text.removesuffix(".") + "."


def firm_findings(result: Result) -> list[str]:
    """What firmly goes with the outcome: single factors, or else a set of them; or that nothing does."""
    if not small_province.can_judge(result):
        finding = small_province.no_verdict(result)
        return [f"{finding.headline}. {finding.lines[0]}"]
    lines = verdict_summaries.firm_lines(result)
    if lines:
        return lines
    overlap = together.overlap(result)
    if overlap is not None:
        return [_closed(overlap.headline)]
    return [_closed(result.words.t("verdict.nothing_firm", subject=result.subject))]


def leads_line(result: Result) -> str:
    """The factors that are only leads; "" if there are none."""
    terms = [result.scale(term).inline for term in verdict_summaries.lead_terms(result)]
    return result.words.t("verdict.leads_are", terms=terms) if terms else ""


def variation_line(result: Result) -> str:
    """Which links could be shown to differ between places."""
    words = result.words
    varying = [link.term for link in verdicts.verdicts(result) if link.verdict == "varies"]
    if varying:
        terms = [result.scale(term).inline for term in dict.fromkeys(varying)]
        return words.t("verdict.some_vary", terms=terms, places=words.places)
    if not any(result.is_local(term) for term in result.factor_terms):
        return words.t("map.global_model")
    return words.t("verdict.none_varies", places=words.places)


def factors_in_short(result: Result) -> list[str]:
    """The firm findings, any set of factors that matters together, the leads, and the rest."""
    lines = firm_findings(result)
    if not small_province.can_judge(result):
        return lines
    overlap = together.overlap(result)
    if overlap is not None:
        lines = list(dict.fromkeys([*lines, _closed(overlap.headline)]))
    leads = verdict_summaries.lead_terms(result)
    lines.append(leads_line(result))
    unclear = [term for term, links in verdicts.by_factor(result).items() if not links[0].is_firm]
    rest = [result.scale(term).inline for term in unclear if term not in leads]
    if rest and overlap is None:
        lines.append(result.words.t("verdict.no_evidence_for", terms=rest))
    return [line for line in lines if line]


def three_findings(snapshot: Snapshot) -> list[str]:
    """Where it is worst, what goes with it, and how it is changing; or the next best that the data allow."""
    indicator = snapshot.indicator
    result = snapshot.result
    findings = []
    # With no places to put first, the summary's title already says where it is worst.
    if priorities.can_order(snapshot) or result is None:
        findings.append(situation.worst(indicator).headline)
    reserves = []
    if trend.has_trend(indicator):
        findings.append(trend_sentences.direction(indicator).headline)
    if result is not None:
        first, *others = firm_findings(result)
        findings.append(first)
        reserves = [*others, leads_line(result)]
    if national_standing.can_tell(indicator):
        reserves.append(national_standing.finding(indicator).headline)
    if result is not None and small_province.can_judge(result):
        reserves.append(variation_line(result))
    if priorities.can_order(snapshot):
        reserves += [hot_spots.hot(snapshot).headline, priorities.first(snapshot).headline]
    return [_closed(text) for text in [*findings, *reserves] if text][:_SUMMARY_FINDINGS]

"""All that is said about one factor. For categories, one card serves all its logits."""

from __future__ import annotations

from gwcore.analysis.result import Result
from gwcore.findings import doubts, small_province, together, verdict_sentences, verdicts
from gwcore.findings.verdicts import Verdict


def strength(result: Result, link: Verdict) -> str:
    """The key of a verdict's badge. With no verdict, it tells whether anything shows locally."""
    if not small_province.can_judge(result):
        return "steady.badge_estimate"
    if link.is_firm:
        return f"verdict.badge_{link.verdict}"
    if link.firm.any():
        return "map.badge_firm_in_places"
    if link.leads.any():
        return "map.badge_lead"
    return "verdict.badge_unclear"


def other_logit_lines(result: Result, link: Verdict, period: str = "") -> list[str]:
    """The verdicts of the same factor for the other categories."""
    categories = [category for category in result.logits if category != link.category]
    others = [verdicts.verdict(result, link.term, category, period) for category in categories]
    return [verdict_sentences.headline(result, other) + "." for other in others]


def lines(result: Result, link: Verdict, period: str = "") -> list[str]:
    """The sentences beside a factor's map. Its doubts take longer, and come from `doubt_line`."""
    texts = [*verdict_sentences.lines(result, link), *other_logit_lines(result, link, period)]
    alone = together.alone_line(result, link.term)
    if alone:
        texts.append(alone)
    return texts


def doubt_line(result: Result, link: Verdict) -> str:
    """What could undo a firm verdict; "" for one that is not firm."""
    return doubts.line(result, link) if link.is_firm else ""

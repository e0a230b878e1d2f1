"""Factors that matter as a set but cannot be told apart, and each one's link when it is taken alone."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.findings import plots, verdicts
from gwcore.findings.finding import Finding
from gwcore.findings.natural_units import amount, form, numbers, sized, step, target
from gwcore.memory import remembered
from gwcore.messages import InputError, Message

# Factors with a weaker correlation than this are not said to overlap.
_OVERLAPPING = 0.4
# An odds ratio is not told if one end of its interval is more than this many times the other.
_WIDEST_RATIOS = 50


class _Link(NamedTuple):
    """A term's link in the model of its predictor alone, on the model's scale."""

    term: str
    category: str
    effect: float
    low: float
    high: float
    # The estimate's size in classical standard errors.
    strength: float

    @property
    def excludes_zero(self) -> bool:
        return self.low * self.high > 0

    @property
    def direction(self) -> str:
        if self.effect > 0:
            return "up"
        return "down"


@remembered
def unclear_factors(result: Result) -> list[str]:
    """The predictors that have no firm verdict, for any term or category."""
    evidence = result.evidence
    firm_terms = evidence[evidence["verdict"] != "unclear"].index.get_level_values("term")
    firm = {result.fit.terms[term] for term in firm_terms}
    return [predictor for predictor in result.settings.predictors if predictor not in firm]


@remembered
def overlapping_factors(result: Result) -> list[str]:
    """The predictors with no firm verdict, if they are several and firm as a set; otherwise none."""
    unclear = unclear_factors(result)
    if len(unclear) > 1 and result.fit.together(unclear) < result.view.alpha:
        return unclear
    return []


@remembered
def overlap(result: Result) -> Finding | None:
    """That the unclear factors matter as a set, why they cannot be told apart, and each one's link alone."""
    factors = overlapping_factors(result)
    if not factors:
        return None
    words = result.words
    is_every_factor = len(factors) == len(result.settings.predictors)
    headline = words.t(
        "together.headline" if is_every_factor else "together.headline_rest",
        factors=[result.scale(factor).inline for factor in factors],
        subject=result.subject,
    )
    link_lines = [_link_line(result, link) for link in _links_alone(result)]
    return Finding(sentence(headline), [_reason(result, factors), *link_lines, *_closing_lines(result)])


def overlap_with_plot(result: Result) -> tuple[Finding, plots.Plot | None] | None:
    """As `overlap`, but with the links taken alone in a chart, where the data bound their sizes."""
    finding = overlap(result)
    if finding is None:
        return None
    links = _links_alone(result)
    if not links or not all(_is_bounded(result, link) for link in links):
        return finding, None
    reason, *_ = finding.lines
    lines = [reason]
    unexpected = [result.scale(link.term).inline for link in links if _is_unexpected(result, link)]
    if unexpected:
        lines.append(result.words.t("together.unexpected_for", factors=unexpected))
    return Finding(finding.headline, [*lines, *_closing_lines(result)]), _plot(result, links)


def _plot(result: Result, links: list[_Link]) -> plots.Plot:
    taken_alone = []
    for link in links[: plots.MOST_BARS]:
        beside_others = verdicts.verdict(result, link.term, link.category)
        taken_alone.append(replace(beside_others, effect=link.effect, low=link.low, high=link.high))
    title = result.words.t("together.title_alone", level=1 - result.view.alpha)
    plot = plots.intervals_of(result, taken_alone, title)
    # The verdicts that would name the series are not those of these links.
    return replace(plot, traces=[replace(trace, name="", hollow=False) for trace in plot.traces])


@remembered
def _links_alone(result: Result) -> list[_Link]:
    """Of the overlapping factors that are firm when taken alone, the surest first."""
    factors = [factor for factor in overlapping_factors(result) if _is_firm_alone(result, factor)]
    factors.sort(key=lambda factor: result.fit.alone(factor).together())
    return [_surest_link(result, factor, _terms_of(result, factor)) for factor in factors]


def _closing_lines(result: Result) -> list[str]:
    """The factors that are not firm even alone, and how not to read the others."""
    firm_alone = {result.fit.terms[link.term] for link in _links_alone(result)}
    faint = [
        result.scale(factor).inline for factor in overlapping_factors(result) if factor not in firm_alone
    ]
    lines = []
    if faint:
        lines.append(result.words.t("together.alone_unclear", factors=faint))
    if firm_alone:
        lines.append(result.words.t("together.do_not_add"))
    return lines


def direction_alone(result: Result, term: str, category: str) -> str:
    """The direction of a term that overlaps with others and is firm when taken alone; otherwise empty."""
    for link in _links_alone(result):
        if (link.term, link.category) == (term, category) and link.excludes_zero:
            return link.direction
    return ""


def alone_line(result: Result, term: str) -> str:
    """For the card of a factor with no firm verdict: its link when taken alone, if that is firm. Else ""."""
    factor = result.fit.terms[term]
    if len(result.settings.predictors) < 2 or factor not in unclear_factors(result):
        return ""
    # Without this gate, every useless factor would get a second chance to look firm.
    if not overlapping_factors(result) and result.fit.together() >= result.view.alpha:
        return ""
    if not _is_firm_alone(result, factor):
        return ""
    link = _surest_link(result, factor, [term])
    # The test is of a text column's levels as a whole, and may rest on another level.
    if len(_terms_of(result, factor)) > 1 and not link.excludes_zero:
        return ""
    return f"{_link_line(result, link)} {result.words.t('together.may_be_others')}"


def _terms_of(result: Result, factor: str) -> list[str]:
    return [term for term, source in result.fit.terms.items() if source == factor]


def _is_firm_alone(result: Result, factor: str) -> bool:
    try:
        return result.fit.alone(factor).together() < result.view.alpha
    except InputError:
        return False


def _surest_link(result: Result, factor: str, terms: list[str]) -> _Link:
    """Among these terms of the factor, and among the outcome's categories."""
    fit = result.fit.alone(factor)
    evidence = fit.evidence(result.view.alpha).assign(strength=fit.tvalues.iloc[0].abs().to_numpy())
    labels = [(category, term) for category in result.logits for term in fit.terms]
    links = [
        _Link(term, category, line["effect"], line["low"], line["high"], line["strength"])
        for (category, term), line in zip(labels, evidence.to_dict("records"), strict=True)
        if term in terms
    ]
    return max(links, key=lambda link: (link.excludes_zero, link.strength))


def _link_line(result: Result, link: _Link) -> str:
    """A link that is firm alone: with its size if the data bound that, and a warning if it is unexpected."""
    line = _sized_line(result, link) if _is_bounded(result, link) else _unsized_line(result, link)
    if _is_unexpected(result, link):
        return f"{line} {result.words.t('together.unexpected')}"
    return line


def _is_unexpected(result: Result, link: _Link) -> bool:
    return verdicts.expected_sign(result, link.term) * link.effect < 0


def _is_bounded(result: Result, link: _Link) -> bool:
    """Whether the interval says enough about the size to be told."""
    if not link.excludes_zero:
        return False
    if form(result) != "ratio":
        return True
    return bool(sized(result, link.term, link.high - link.low) <= _WIDEST_RATIOS)


def _sized_line(result: Result, link: _Link) -> str:
    _, subject = step(result, link.term)
    ends = sorted((sized(result, link.term, end) for end in (link.low, link.high)), key=abs)
    effect, low, high = numbers(result, sized(result, link.term, link.effect), *ends)
    if form(result) == "percent":
        low += "%"
        high += "%"
    key = f"together.alone_{link.direction}"
    if form(result) == "ratio":
        key = "together.alone_ratio"
    changed = target(result, link.category)
    return result.words.t(
        key, subject=subject, target=changed, amount=amount(result, effect), low=low, high=high
    )


def _unsized_line(result: Result, link: _Link) -> str:
    _, level = result.words.split(link.term)
    if level:
        _, subject = step(result, link.term)
    else:
        subject = Message("together.rise", term=result.scale(link.term).inline)
    changed = target(result, link.category)
    return result.words.t(f"together.alone_unsized_{link.direction}", subject=subject, target=changed)


def _reason(result: Result, factors: list[str]) -> str:
    """Why the factors cannot be told apart: the closest pair, if any two overlap."""
    correlations = result.fit.correlations
    sources = result.fit.terms
    pairs = pd.Series(
        {
            (first, second): correlations.at[first, second]
            for position, first in enumerate(correlations.index)
            for second in correlations.index[position + 1 :]
            if sources[first] != sources[second] and {sources[first], sources[second]} <= set(factors)
        }
    )
    first, second = pairs.abs().idxmax()
    correlation = float(pairs[first, second])
    if abs(correlation) < _OVERLAPPING:
        return result.words.t("together.reason_faint")
    return result.words.t(
        "together.reason_overlap",
        first=result.scale(first).inline,
        second=result.scale(second).inline,
        correlation=correlation,
    )

"""The maps that say which factors matter where: groups, coefficients and each place's main factor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.choices import ALL_PERIODS, STEPPED, MapChoice
from gwcore.analysis.result import Result
from gwcore.findings import contributions, groups, natural_units, verdict_sentences, verdicts
from gwcore.findings.local_evidence import LocalEvidence, local_evidence, shown_estimates
from gwcore.maps import marks
from gwcore.maps.classes import classify
from gwcore.maps.coefficient_scale import stepped_classes
from gwcore.maps.paint import (
    Entry,
    Paint,
    paint_entries,
    paint_numbers,
    with_evidence,
    with_mark,
    without_unused_entries,
)
from gwcore.maps.picture import Content

_NOT_WORSE_COLOUR = "#F6F8F8"
_NO_FACTOR_COLOUR = "#AEB8BC"
# Shares of the darkest colour.
_FIRM_STRENGTH = 1.0
_LEAD_STRENGTH = 0.8
_UNCLEAR_STRENGTH = 0.55
_LEAST_STRENGTH = 0.38


def shown_rows(result: Result, choice: MapChoice) -> pd.Index:
    """The rows of the period on the map; for small multiples, all rows."""
    if choice.period == ALL_PERIODS:
        return result.study.frame.index
    return result.study.rows_in(choice.period)


def _group_legend(grouping: groups.Grouping, period: str) -> list[Entry]:
    shown = grouping.groups if period == ALL_PERIODS else grouping.in_period(period)
    legend = [Entry(grouping.label(g), g.colour, tag=g.number) for g in shown if not g.is_rare]
    rare = [group for group in shown if group.is_rare]
    if rare:
        legend.append(Entry(grouping.result.words.t("map.group_rare"), rare[0].colour))
    return legend


def significance_groups(result: Result, choice: MapChoice) -> Content:
    """Places in which the same factors count share a colour. Stripes mean that all of them are leads."""
    words = result.words
    grouping = groups.grouping(result, choice.category, with_leads=choice.published)
    positions = pd.Series(np.nan, result.study.frame.index)
    for position, group in enumerate(grouping.groups):
        positions[group.rows] = position
    entries = [Entry("", group.colour, tag=group.number) for group in grouping.groups]
    paint = paint_entries(words.t("map.legend_groups"), entries, positions, grouping.row_labels())
    paint = replace(paint, legend=_group_legend(grouping, choice.period))
    has_only_leads = grouping.counted.any(axis=1) & ~grouping.firm.any(axis=1)
    striped = shown_rows(result, choice).intersection(positions.index[has_only_leads])
    paint = with_mark(paint, striped, marks.LEAD, words.t("draw.only_leads"), in_tooltip=False)
    title = words.t("map.title_groups", outcome=result.scale(result.outcome).inline)
    headline = groups.finding(grouping, choice.period).headline
    return Content(paint, result.with_category(title, choice.category), headline)


def _strength(result: Result, choice: MapChoice, evidence: LocalEvidence) -> float:
    """How dark the map's darkest place is. A factor with no evidence must not look as strong as a firm one.

    Estimates that are small beside their own margin of error are paler still.
    """
    if evidence.firm.any():
        return _FIRM_STRENGTH
    if evidence.leads.any():
        return _LEAD_STRENGTH
    link = verdicts.verdict(result, choice.term, choice.category)
    margin = (link.high - link.low) / 2
    largest = evidence.estimates.abs().max()
    if not largest < margin:
        return _UNCLEAR_STRENGTH
    return max(_UNCLEAR_STRENGTH * largest / margin, _LEAST_STRENGTH)


def paint_estimates(
    result: Result, choice: MapChoice, legend: str, values: pd.Series, centre: float
) -> Paint:
    """Every place in the colour of its value, under the mark of the evidence for the choice's term.

    The scale comes from all periods, so that every period shares it.
    """
    evidence = local_evidence(result, choice.term, choice.category)
    if choice.scheme == STEPPED:
        strength = _strength(result, choice, evidence)
        classes = stepped_classes(values.to_numpy(float), result.lang, centre, strength)
    else:
        classes = classify(values.to_numpy(float), choice, result.lang, centre)
    paint = paint_numbers(result.words, legend, values, classes)
    rows = shown_rows(result, choice)
    return with_evidence(result.words, paint, evidence.firm[rows], evidence.leads[rows])


def _with_rarer_sign(paint: Paint, estimates: pd.Series) -> Paint:
    """Grey print cannot tell orange from blue, so places on the rarer side of zero carry their sign."""
    positive = estimates > 0
    negative = estimates < 0
    tags = paint.looks["tag"]
    if positive.sum() < negative.sum():
        tags = tags.mask(positive, "+")
    else:
        tags = tags.mask(negative, "−")
    return replace(paint, looks=paint.looks.assign(tag=tags))


def coefficients(result: Result, choice: MapChoice) -> Content:
    """A factor's link in every place, in the units of its sentences."""
    values = shown_estimates(result, choice.term, choice.category)
    centre = natural_units.no_change(result)
    legend = natural_units.legend(result, choice.term, choice.category)
    paint = _with_rarer_sign(paint_estimates(result, choice, legend, values, centre), values - centre)
    link = verdicts.verdict(result, choice.term, choice.category, choice.period)
    title = result.words.t("map.title_term", term=link.label, outcome=result.subject)
    return Content(paint, title, verdict_sentences.headline(result, link))


def main_factors(result: Result, choice: MapChoice) -> Content:
    """Each place that fares worse than average, in the colour of the factor that accounts for most of it."""
    words = result.words
    table = contributions.main_factors(result, choice.period)
    terms = [term for term in result.factor_terms if (table["term"] == term).any()]
    palette = colours.distinct(len(terms))
    entries = [
        Entry(result.scale(term).label, colour, tag=chr(ord("A") + position))
        for position, (term, colour) in enumerate(zip(terms, palette, strict=True))
    ]
    entries.append(Entry(words.t("gap.no_factor"), _NO_FACTOR_COLOUR))
    entries.append(Entry(words.t("gap.not_worse"), _NOT_WORSE_COLOUR))
    positions = table["term"].map({term: position for position, term in enumerate(terms)})
    positions = positions.fillna(len(terms)).where(table["is_worse"], len(terms) + 1)
    paint = without_unused_entries(paint_entries(words.t("map.kind_main_factor"), entries, positions))
    leads = table.index[(table["term"] != "") & ~table["is_firm"]]
    paint = with_mark(paint, leads, marks.LEAD, words.t("draw.lead"))
    title = words.t("gap.title", outcome=result.scale(result.outcome).inline)
    return Content(paint, title, contributions.finding(result, choice.period).headline)

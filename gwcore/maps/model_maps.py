"""Every map of a fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.study import Study
from gwcore.findings import verdicts
from gwcore.findings.cautions import caution_line, years
from gwcore.findings.classical.factor_tests import finding, findings
from gwcore.findings.groups import find_groups, groups_in
from gwcore.fitting.fit_notes import WEIGHED_DOWN
from gwcore.maps.classes import Classes, classify, fixed_classes
from gwcore.maps.picture import (
    Entry,
    Paint,
    Picture,
    compose,
    paint_categories,
    paint_entries,
    paint_evidence,
    paint_numbers,
)
from gwcore.memory import remembered
from gwcore.models.settings import INTERCEPT

TERM_KINDS = ("evidence", "coefficient", "t", "p", "se")
# These rest on the classical tests, and are named "as in published studies".
PUBLISHED = ("groups", "coefficient", "t", "p")
# These have classes of their own.
FIXED_KINDS = ("groups", "predicted", "probability", "p", "weights", "robust", "vif")
MOST_PANELS = 12
_MOST_SLIDES = 8


class Content(NamedTuple):
    paint: Paint
    title: str
    headline: str
    # The places to label; None for those in the headline.
    named: tuple[str, ...] | None = None


def kinds(result: Result) -> list[str]:
    """The maps that this fit has."""
    local, category = not result.settings.is_global, result.kind == "category"
    offered = {
        "evidence": True,
        "groups": True,
        "coefficient": True,
        "observed": True,
        "fitted": not category,
        "predicted": category,
        "probability": category,
        "t": True,
        "p": True,
        "se": True,
        "local_r2": local,
        "residual": True,
        "weights": result.has_one_kernel,
        "robust": result.settings.robust,
        "dispersion": local and result.fit.dispersion is not None,
        "vif": local,
    }
    return [kind for kind, has in offered.items() if has]


def categories(result: Result, kind: str) -> list[str]:
    if kind == "probability":
        return result.study.categories[::-1]
    if result.logits == [""] or kind not in (*TERM_KINDS, "groups"):
        return [""]
    return ["", *result.logits] if kind == "groups" else result.logits


def settled(result: Result, choice: MapChoice) -> MapChoice:
    """The nearest choice that this fit can show."""
    study = result.study
    kind = choice.kind if choice.kind in kinds(result) else "evidence"
    terms = result.terms[kind == "evidence" :]
    term = choice.term if choice.term in terms else result.terms[1]
    options = categories(result, kind)
    every = choice.period == ALL_PERIODS and study.is_panel and kind != "weights"
    period = ALL_PERIODS if every else study.period_or_last(choice.period)
    place = ""
    if kind == "weights":
        present = study.place_ids[study.rows_in(period)]
        place = choice.place if (present == choice.place).any() else str(present.iloc[0])
    return replace(
        choice,
        kind=kind,
        term=term if kind in TERM_KINDS else "",
        category=choice.category if choice.category in options else options[0],
        period=period,
        place=place,
        scheme="quantiles"
        if choice.scheme == "hdi" and kind not in ("observed", "fitted")
        else choice.scheme,
    )


def published(result: Result) -> list[MapChoice]:
    """The maps that published studies show: the outcome, the groups, and each significant factor."""
    local = (one for one in findings(result) if one.count and result.is_local(one.term))
    found = list(local)[:_MOST_SLIDES]
    # A global model's coefficients and groups would be maps of one colour.
    maps = [MapChoice("observed"), MapChoice("residual" if result.settings.is_global else "groups")]
    maps += [MapChoice("coefficient", one.term, one.category) for one in found]
    if result.varies_in_time and found:
        maps.append(MapChoice("coefficient", found[0].term, found[0].category, ALL_PERIODS))
    maps += [MapChoice("predicted")] * (result.kind == "category")
    maps += [MapChoice("robust", period=ALL_PERIODS)] * result.settings.robust
    return [settled(result, choice) for choice in maps]


def panels(study: Study, period: str, every: bool = False) -> tuple[list[str], str]:
    """The periods that a map shows, and the end of its title that names them."""
    if not study.is_panel or (period != ALL_PERIODS and not every):
        when = period or study.span
        return [period], f", {when}" if when else ""
    periods = study.periods
    if not every and len(periods) > MOST_PANELS:
        periods = [periods[round(i)] for i in np.linspace(0, len(periods) - 1, MOST_PANELS)]
    return periods, f", {periods[0]}–{periods[-1]}"


@remembered
def draw(result: Result, choice: MapChoice, all_periods: bool = False) -> Picture:
    """The classical maps take their classes from all periods, so that every period shares one scale."""
    choice, study, words = settled(result, choice), result.study, result.words
    if all_periods and choice.kind == "evidence" and study.is_panel:
        choice = replace(choice, period=ALL_PERIODS)
    content = _MAPS[choice.kind](result, choice)
    periods, when = panels(study, choice.period, all_periods)
    title, headline = content.title + when, content.headline
    if len(periods) > 1 and choice.kind != "robust":
        headline = words.t("finding.in_period", period=study.period_or_last(choice.period), sentence=headline)
    if choice.kind in PUBLISHED:
        title = words.t("map.as_published", title=title)
    method = f"{result.summary}. {result.significance if choice.kind in PUBLISHED else ''}".strip()
    notes = [caution_line(result), *years(result), method * (choice.kind not in ("observed", "evidence"))]
    failed = study.frame.index[~result.fit.converged] if choice.kind not in ("observed", "weights") else None
    return compose(
        words,
        content.paint,
        periods,
        title=choice.title or title,
        headline=headline,
        notes=notes,
        failed=failed,
        focus=choice.place,
    )


def _rows(result: Result, choice: MapChoice) -> pd.Index:
    return result.study.rows_in(result.study.period_or_last(choice.period))


def _extremes(result: Result, choice: MapChoice, values: pd.Series) -> str:
    words, own = result.words, values[_rows(result, choice)].dropna()
    if own.empty:
        return words.t("map.no_values")
    high, low = (words.name(result.study.place_ids[row]) for row in (own.idxmax(), own.idxmin()))
    ends = {"top": words.figure(own.max()), "bottom": words.figure(own.min())}
    return words.t("map.same_value" if own.max() == own.min() else "map.extremes", high=high, low=low, **ends)


def _numbers(
    result: Result, choice: MapChoice, values: pd.Series, title: str, legend: str, centre: float | None = None
) -> Content:
    paint = paint_numbers(
        result.words, legend, values, classify(values.to_numpy(float), choice, result.lang, centre)
    )
    return Content(paint, title, _extremes(result, choice, values))


def _observed(result: Result, choice: MapChoice) -> Content:
    words, outcome = result.words, result.settings.outcome
    if result.kind != "category":
        title = result.outcome_label if result.study.question.exposure else words.label(outcome)
        return _numbers(result, choice, result.outcome_values(), title, result.outcome_label)
    values = result.study.frame[outcome]
    counts = values[_rows(result, choice)].astype(str).value_counts()
    parts = [f"{result.category_name(level)}: {counts.get(level, 0)}" for level in result.study.categories]
    headline = words.t("map.category_counts", places=words.places, counts="; ".join(parts))
    return Content(
        paint_categories(words, outcome, values, result.study.categories), words.label(outcome), headline
    )


def _fitted(result: Result, choice: MapChoice) -> Content:
    title = result.words.t("map.title_fitted", outcome=result.words.inline(result.settings.outcome))
    return _numbers(result, choice, result.outcome_values(result.fit.fitted), title, result.outcome_label)


def _predicted(result: Result, choice: MapChoice) -> Content:
    words, outcome, rows = result.words, result.settings.outcome, _rows(result, choice)
    right = (result.fit.predicted[rows] == result.study.frame.loc[rows, outcome].astype(object)).sum()
    return Content(
        paint_categories(words, outcome, result.fit.predicted, result.study.categories),
        words.t("map.title_predicted", outcome=words.inline(outcome)),
        words.t("map.predicted_right", count=right, total=len(rows), places=words.places),
    )


def _probability(result: Result, choice: MapChoice) -> Content:
    words, values = result.words, result.fit.probabilities.rename(columns=str)[choice.category]
    title = words.t("map.title_probability", category=result.category_name(choice.category))
    choice = replace(choice, scheme="custom", cuts=(0.2, 0.4, 0.6, 0.8))
    return _numbers(result, choice, values.round(4), title, words.t("map.kind_probability"))


def _term(result: Result, choice: MapChoice) -> Content:
    words, fit, term, kind = result.words, result.fit, choice.term, choice.kind
    table = {"coefficient": fit.coef, "t": fit.tvalues, "p": fit.pvalues, "se": fit.se}[kind]
    values, legend = result.pick(table, term, choice.category), words.t(f"map.legend_{kind}")
    centre = 0.0 if kind in ("coefficient", "t") else None
    if kind == "coefficient" and term != INTERCEPT:
        ratios = result.view.ratios and result.family.ratio
        if ratios:
            values, centre = result.ratio(term, choice.category), 1.0
            legend = words.t(f"map.legend_ratio_{result.family.ratio}")
        # Per rupiah of a district's product, a coefficient would be all zeros.
        size = result.step(term) if ratios or not 0.01 <= result.step(term) <= 100 else 1.0
        values = values if ratios else values * size
        if not words.split(term)[1]:
            step = words.amount(words.number(size), term)
            legend = words.t("map.legend_per", legend=legend, step=step)
    if kind == "p":
        classes = fixed_classes((0.01, 0.05, 0.1), result.lang, colours.ramp(colours.AMOUNT, 4)[::-1])
    else:
        classes = classify(values.to_numpy(float), choice, result.lang, centre)
    marks = result.pick(result.significant, term, choice.category) if kind in ("coefficient", "t") else None
    title = words.t("map.title_term", term=words.label(term), outcome=words.inline(result.settings.outcome))
    if result.kind == "category":
        title = words.t("map.title_logit", term=words.label(term), **result.contrast(choice.category))
    if term == INTERCEPT or kind == "se":
        headline = _extremes(result, choice, values)
    else:
        headline = finding(result, term, choice.category, choice.period).headline
    title += "" if kind == "coefficient" else f": {words.t(f'map.legend_{kind}')}"
    return Content(paint_numbers(words, legend, values, classes, marks), title, headline)


def _evidence(result: Result, choice: MapChoice) -> Content:
    words, term = result.words, choice.term
    one = verdicts.verdict(result, term, choice.category, choice.period)
    coef, firm, leads, single = verdicts.marks(result, term, choice.category)
    values, centre = verdicts.sized(result, term, coef), float(verdicts.form(result) == "ratio")
    shown = firm | leads
    shown = (
        shown
        if choice.period == ALL_PERIODS or single
        else shown & (result.study.row_periods == choice.period)
    )
    if single:
        colour = (colours.POSITIVE if one.effect > 0 else colours.NEGATIVE)[2]
        classes = Classes([], [verdicts.interval_text(result, one)], [colour])
    else:
        seen = values[shown] if shown.any() else values
        classes = classify(
            seen.to_numpy(float), replace(choice, classes=min(choice.classes, 3)), result.lang, centre
        )
        classes = replace(classes, colours=colours.deepened(classes.colours))
    legend = verdicts.legend(result, one)
    paint = paint_evidence(words, legend, values, classes, firm & shown, leads & shown)
    if len(one.sides) == 2:
        # Grey print cannot tell orange from blue.
        paint.marks["tag"] = np.where(firm, np.where(coef > 0, "+", "−"), "")
    title = words.t("map.title_term", term=one.label, outcome=result.subject)
    return Content(paint, title, verdicts.headline(result, one))


def _groups(result: Result, choice: MapChoice) -> Content:
    words, groups = result.words, find_groups(result, choice.category)
    entries = [Entry(group.label, group.colour, tag=group.number) for group in groups]
    which = pd.Series(np.nan, result.study.frame.index)
    for position, group in enumerate(groups):
        which[group.rows] = position
    paint = paint_entries(words.t("map.legend_groups"), entries, which)
    present = groups_in(result, choice.period, choice.category)
    shown = groups if choice.period == ALL_PERIODS else [group for group, _ in present]
    legend = [Entry(group.label, group.colour, tag=group.number) for group in shown if not group.is_rare]
    legend += [Entry(words.t("map.group_rare"), group.colour) for group in shown if group.is_rare][:1]
    total, named = len(_rows(result, choice)), [pair for pair in present if pair[0].predictors]
    if named:
        reach = Counter(name for group, rows in named for name in group.predictors for _ in rows)
        count = max(reach.values())
        terms = [words.inline(name) for name, own in reach.items() if own == count]
        key = "map.groups_one" if len(present) == 1 else "map.groups_many"
        headline = words.t(
            key, groups=len(present), count=count, total=total, terms=terms, places=words.places
        )
    else:
        headline = words.t("map.groups_none", total=total, places=words.places)
    title = words.t("map.title_groups", outcome=words.inline(result.settings.outcome))
    return Content(replace(paint, legend=legend), result.with_category(title, choice.category), headline)


def _residual(result: Result, choice: MapChoice) -> Content:
    words, multinomial = result.words, result.family.by_category
    legend = words.t("map.legend_miss" if multinomial else "map.legend_residual")
    values = result.outcome_values(result.fit.residuals)
    legend += f": {result.outcome_label}" if result.kind != "category" else ""
    return _numbers(
        result, choice, values, words.t("map.kind_residual"), legend, None if multinomial else 0.0
    )


def _weights(result: Result, choice: MapChoice) -> Content:
    words, study = result.words, result.study
    position = study.frame.index.get_loc(study.row_of(choice.place, choice.period))
    values = pd.Series(result.fit.weights_from(np.array([position]))[0], study.frame.index).round(4)
    palette = [colours.NOTHING, *colours.ramp(colours.AMOUNT, 4)]
    classes = fixed_classes((0.01, 0.25, 0.5, 0.75), result.lang, palette)
    name = words.name(choice.place)
    headline = words.t("map.weights_around", name=name, count=(values >= 0.01).sum(), total=len(values))
    paint = paint_numbers(words, words.t("table.weight"), values, classes)
    return Content(paint, words.t("map.title_weights", name=name), headline)


def _robust(result: Result, choice: MapChoice) -> Content:
    words, values = result.words, result.fit.robust_weights
    assert values is not None
    palette = [*colours.ramp(colours.POSITIVE, 3)[::-1], colours.NOTHING]
    classes = fixed_classes((0.1, WEIGHED_DOWN, 0.8), result.lang, palette)
    own = values if choice.period == ALL_PERIODS else values[_rows(result, choice)]
    headline = words.t("map.weighed_down", count=(own < WEIGHED_DOWN).sum(), total=len(own))
    paint = paint_numbers(words, words.t("table.robust_weight"), values.round(4), classes)
    return Content(paint, words.t("map.kind_robust"), headline)


def _measure_of_fit(result: Result, choice: MapChoice) -> Content:
    fit, title = result.fit, result.words.t(f"map.kind_{choice.kind}")
    if choice.kind == "vif":
        choice, values = (
            replace(choice, scheme="custom", cuts=(2.5, 5, 10)),
            fit.collinearity.iloc[:, :-1].max(axis=1),
        )
    else:
        values = fit.local_r2 if choice.kind == "local_r2" else fit.dispersion
    return _numbers(result, choice, values, title, title)


_MAPS: dict[str, Callable[[Result, MapChoice], Content]] = {
    "groups": _groups,
    "observed": _observed,
    "fitted": _fitted,
    "predicted": _predicted,
    "probability": _probability,
    "residual": _residual,
    "weights": _weights,
    "robust": _robust,
    **dict.fromkeys(TERM_KINDS, _term),
    "evidence": _evidence,
    **dict.fromkeys(("local_r2", "dispersion", "vif"), _measure_of_fit),
}

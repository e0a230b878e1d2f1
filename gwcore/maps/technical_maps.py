"""The maps that a paper prints about a fit: raw coefficients and their tests, fitted values, and checks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.choices import MapChoice
from gwcore.analysis.result import Result
from gwcore.findings import natural_units
from gwcore.findings.classical import factor_tests
from gwcore.fitting.fit_notes import WEIGHED_DOWN
from gwcore.maps.classes import classify, fixed_classes
from gwcore.maps.factor_maps import paint_estimates, shown_rows
from gwcore.maps.paint import Paint, paint_categories, paint_numbers
from gwcore.maps.picture import Content
from gwcore.models.settings import INTERCEPT

_P_CUTS = (0.01, 0.05, 0.1)
_PROBABILITY_CUTS = (0.2, 0.4, 0.6, 0.8)
_VIF_CUTS = (2.5, 5, 10)
# A row with less weight than the first of these hardly counts.
_WEIGHT_CUTS = (0.01, 0.25, 0.5, 0.75)
# A coefficient is shown per unit of its factor if the factor's round step lies in this range.
_ORDINARY_STEPS = (0.01, 100)


def _last_rows(result: Result, choice: MapChoice) -> pd.Index:
    """The rows that the headline is about: the map's period, or the last of several."""
    return result.study.rows_in(result.study.period_or_last(choice.period))


def _extremes(result: Result, choice: MapChoice, values: pd.Series) -> str:
    words = result.words
    known = values[_last_rows(result, choice)].dropna()
    if known.empty:
        return words.t("map.no_values")
    if known.max() == known.min():
        return words.t("map.same_value", top=words.figure(known.max()))
    place_ids = result.study.place_ids
    return words.t(
        "map.extremes",
        high=words.name(place_ids[known.idxmax()]),
        low=words.name(place_ids[known.idxmin()]),
        top=words.figure(known.max()),
        bottom=words.figure(known.min()),
    )


def _numbers(
    result: Result, choice: MapChoice, values: pd.Series, title: str, legend: str, centre: float | None = None
) -> Content:
    classes = classify(values.to_numpy(float), choice, result.lang, centre)
    paint = paint_numbers(result.words, legend, values, classes)
    return Content(paint, title, _extremes(result, choice, values))


def observed(result: Result, choice: MapChoice) -> Content:
    """The outcome in the rows that the model uses."""
    words = result.words
    label = words.label(result.outcome)
    if result.kind != "category":
        title = result.outcome_label if result.study.question.exposure else label
        return _numbers(result, choice, result.outcome_values(), title, result.outcome_label)
    values = result.study.frame[result.outcome]
    counts = values[_last_rows(result, choice)].astype(str).value_counts()
    parts = [f"{result.category_name(level)}: {counts.get(level, 0)}" for level in result.study.categories]
    headline = words.t("map.category_counts", places=words.places, counts="; ".join(parts))
    return Content(paint_categories(words, result.outcome, values, result.study.categories), label, headline)


def fitted(result: Result, choice: MapChoice) -> Content:
    """The model's value of the outcome."""
    title = result.words.t("map.title_fitted", outcome=result.words.inline(result.outcome))
    return _numbers(result, choice, result.outcome_values(result.fit.fitted), title, result.outcome_label)


def predicted(result: Result, choice: MapChoice) -> Content:
    """The likeliest category."""
    words = result.words
    rows = _last_rows(result, choice)
    is_right = result.fit.predicted[rows] == result.study.frame.loc[rows, result.outcome].astype(object)
    return Content(
        paint_categories(words, result.outcome, result.fit.predicted, result.study.categories),
        words.t("map.title_predicted", outcome=words.inline(result.outcome)),
        words.t("map.predicted_right", count=is_right.sum(), total=len(rows), places=words.places),
    )


def probability(result: Result, choice: MapChoice) -> Content:
    """One category's probability."""
    words = result.words
    values = result.fit.probabilities.rename(columns=str)[choice.category]
    title = words.t("map.title_probability", category=result.category_name(choice.category))
    choice = replace(choice, scheme="custom", cuts=_PROBABILITY_CUTS)
    return _numbers(result, choice, values.round(4), title, words.t("map.kind_probability"))


def _term_title(result: Result, choice: MapChoice) -> str:
    words = result.words
    label = words.label(choice.term)
    if result.kind == "category":
        return words.t("map.title_logit", term=label, **result.contrast(choice.category))
    return words.t("map.title_term", term=label, outcome=words.inline(result.outcome))


def _test_headline(result: Result, choice: MapChoice, values: pd.Series) -> str:
    if choice.term == INTERCEPT:
        return _extremes(result, choice, values)
    return factor_tests.finding(result, choice.term, choice.category, choice.period).headline


def raw_coefficients(result: Result, choice: MapChoice) -> Content:
    """A coefficient in the model's own units, or as a rate or odds ratio."""
    words = result.words
    term = choice.term
    values = result.pick(result.fit.coef, term, choice.category)
    legend = words.t("map.legend_coefficient")
    centre = 0.0
    step = 1.0
    if term != INTERCEPT and result.view.ratios and result.family.ratio:
        values = result.ratio(term, choice.category)
        legend = words.t(f"map.legend_ratio_{result.family.ratio}")
        centre = 1.0
        step = result.step(term)
    elif not _ORDINARY_STEPS[0] <= result.step(term) <= _ORDINARY_STEPS[1]:
        # Per rupiah of a district's product, a coefficient would be all zeros.
        step = result.step(term)
        values = values * step
    if term != INTERCEPT and not natural_units.is_level(result, term):
        legend = words.t("map.legend_per", legend=legend, step=words.amount(words.number(step), term))
    paint = paint_estimates(result, choice, legend, values, centre)
    return Content(paint, _term_title(result, choice), _test_headline(result, choice, values))


def _about_term(result: Result, choice: MapChoice, paint: Paint, headline: str) -> Content:
    return Content(paint, f"{_term_title(result, choice)}: {paint.legend_title}", headline)


def t_values(result: Result, choice: MapChoice) -> Content:
    """A coefficient over its classical standard error."""
    values = result.pick(result.fit.tvalues, choice.term, choice.category)
    paint = paint_estimates(result, choice, result.words.t("map.legend_t"), values, 0.0)
    return _about_term(result, choice, paint, _test_headline(result, choice, values))


def p_values(result: Result, choice: MapChoice) -> Content:
    """A coefficient's classical p-value; the smaller, the darker."""
    values = result.pick(result.fit.pvalues, choice.term, choice.category)
    classes = fixed_classes(_P_CUTS, result.lang, colours.ramp(colours.AMOUNT, len(_P_CUTS) + 1)[::-1])
    paint = paint_numbers(result.words, result.words.t("map.legend_p"), values, classes)
    return _about_term(result, choice, paint, _test_headline(result, choice, values))


def standard_errors(result: Result, choice: MapChoice) -> Content:
    """A coefficient's classical standard error."""
    values = result.pick(result.fit.se, choice.term, choice.category)
    content = _numbers(result, choice, values, "", result.words.t("map.legend_se"))
    return _about_term(result, choice, content.paint, content.headline)


def residuals(result: Result, choice: MapChoice) -> Content:
    """What the model misses."""
    words = result.words
    values = result.outcome_values(result.fit.residuals)
    title = words.t("map.kind_residual")
    if result.family.by_category:
        return _numbers(result, choice, values, title, words.t("map.legend_miss"))
    legend = words.t("map.legend_residual")
    if result.kind != "category":
        legend += f": {result.outcome_label}"
    return _numbers(result, choice, values, title, legend, centre=0.0)


def kernel_weights(result: Result, choice: MapChoice) -> Content:
    """How much each row counts in one place's equation."""
    words = result.words
    index = result.study.frame.index
    position = index.get_loc(result.study.row_of(choice.place, choice.period))
    assert result.fit.kernel_weights is not None
    values = pd.Series(result.fit.kernel_weights.weights_from(np.array([position]))[0], index).round(4)
    palette = [colours.NOTHING, *colours.ramp(colours.AMOUNT, len(_WEIGHT_CUTS))]
    classes = fixed_classes(_WEIGHT_CUTS, result.lang, palette)
    name = words.name(choice.place)
    counted = (values >= _WEIGHT_CUTS[0]).sum()
    headline = words.t("map.weights_around", name=name, count=counted, total=len(values))
    paint = paint_numbers(words, words.t("table.weight"), values, classes)
    return Content(paint, words.t("map.title_weights", name=name), headline)


def robust_weights(result: Result, choice: MapChoice) -> Content:
    """The rows that a robust fit weighs down."""
    words = result.words
    values = result.fit.robust_weights
    assert values is not None
    palette = [*colours.ramp(colours.POSITIVE, 3)[::-1], colours.NOTHING]
    classes = fixed_classes((0.1, WEIGHED_DOWN, 0.8), result.lang, palette)
    shown = values[shown_rows(result, choice)]
    headline = words.t("map.weighed_down", count=(shown < WEIGHED_DOWN).sum(), total=len(shown))
    paint = paint_numbers(words, words.t("table.robust_weight"), values.round(4), classes)
    return Content(paint, words.t("map.kind_robust"), headline)


def _measure_of_fit(result: Result, choice: MapChoice, values: pd.Series) -> Content:
    title = result.words.t(f"map.kind_{choice.kind}")
    return _numbers(result, choice, values, title, title)


def local_r2(result: Result, choice: MapChoice) -> Content:
    """How well the rows around each place are fitted."""
    return _measure_of_fit(result, choice, result.fit.local_r2)


def dispersion(result: Result, choice: MapChoice) -> Content:
    """The local dispersion of a count."""
    return _measure_of_fit(result, choice, result.fit.dispersion)


def largest_vif(result: Result, choice: MapChoice) -> Content:
    """How much the factors overlap around each place."""
    largest = result.fit.collinearity.drop(columns="condition_number").max(axis=1)
    return _measure_of_fit(result, replace(choice, scheme="custom", cuts=_VIF_CUTS), largest)

"""The doubts about a firm verdict, in one line: city, curve, selection and one place."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from scipy.special import expit

from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.arrays import Array
from gwcore.dataset.built_in_factors import in_city
from gwcore.diagnostics.curves import partial_residuals
from gwcore.diagnostics.doubts import after_selection, beside_cities
from gwcore.diagnostics.influence import Influence, leave_out_places
from gwcore.findings.plots import PALE, WARM, Plot, Trace
from gwcore.findings.verdicts import Verdict
from gwcore.messages import Message


def _label(result: Result, verdict: Verdict) -> Hashable:
    """The label of a verdict's line in the table of evidence."""
    line = result.logits.index(verdict.category) * len(result.terms) + result.terms.index(verdict.term)
    label: Hashable = result.evidence.index[line]
    return label


def _beside_cities(result: Result, verdict: Verdict) -> str | None:
    study = result.study
    is_city = in_city(study.dataset)
    if is_city is None:
        return None
    marks = tuple(is_city[study.frame.index].tolist())
    outcomes = beside_cities(result.fit, study.sample, marks, result.view.alpha)
    return outcomes.get(_label(result, verdict))


def _curve_shape(result: Result, verdict: Verdict) -> str | None:
    """What a firm link does as the factor rises, if it is clearly no straight line."""
    if not verdict.is_firm:
        return None
    curve = result.fit.curvature(verdict.term, verdict.category or None)
    if curve.p < result.view.alpha:
        return curve.shape
    return None


def _survives_selection(result: Result, verdict: Verdict) -> bool | None:
    outcomes = after_selection(result.fit, len(result.factors_tried), result.view.alpha)
    return outcomes.get(_label(result, verdict))


def _influence(result: Result) -> Influence:
    return leave_out_places(result.fit, result.study.sample, result.view.alpha)


def clauses(result: Result, verdict: Verdict) -> dict[str, Message]:
    """A verdict's doubts by name, each as a part of a sentence."""
    doubts: dict[str, Message] = {}
    if not verdict.is_firm:
        return doubts
    beside_city = _beside_cities(result, verdict)
    if beside_city in ("lost", "evened"):
        doubts["city"] = Message(f"doubt.city_{beside_city}")
    shape = _curve_shape(result, verdict)
    if shape is not None:
        doubts["curve"] = Message(f"doubt.curve_{shape}")
    if _survives_selection(result, verdict) is False:
        doubts["selection"] = Message("doubt.selection", count=len(result.factors_tried))
    one_place = _one_place(result, verdict)
    if one_place is not None:
        doubts["one place"] = one_place
    return doubts


def _one_place(result: Result, verdict: Verdict) -> Message | None:
    """The places without which the link is lost; or else those without which it only varies more or less."""
    influence = _influence(result)
    label = _label(result, verdict)
    places = influence.undoing[label] or influence.overturning[label]
    if not places:
        return None
    named: Message | str = places[0]
    if len(places) > 1:
        named = Message("doubt.any_of", count=len(places), places=result.words.places, name=places[0])
    if influence.undoing[label]:
        return Message("doubt.place_undoes", named=named)
    return Message(f"doubt.place_changes_{verdict.verdict}", named=named)


def names(result: Result, verdict: Verdict) -> list[str]:
    """Which of "city", "curve", "selection" and "one place" apply. None does unless the verdict is firm."""
    return list(clauses(result, verdict))


def _places_tried(result: Result) -> Message | None:
    """Which places the model was fitted without; None if there were none."""
    influence = _influence(result)
    words = result.words
    if not influence.tried:
        return None
    if influence.tried == influence.places:
        return Message("doubt.tried_each", place=words.place)
    if not influence.weightiest_only:
        return Message("doubt.tried_some", count=influence.tried, total=influence.places, places=words.places)
    if influence.tried == 1:
        return Message("doubt.tried_weightiest", place=words.place)
    return Message("doubt.tried_weighty", count=influence.tried, places=words.places)


def _survived(result: Result, verdict: Verdict) -> str:
    """What a verdict with no doubt was checked against."""
    words = result.words
    allowed_for = []
    if _beside_cities(result, verdict) == "survives":
        allowed_for.append(Message("doubt.for_cities"))
    if _survives_selection(result, verdict):
        allowed_for.append(Message("doubt.for_selection", count=len(result.factors_tried)))
    left_out = _places_tried(result)
    if left_out is not None and allowed_for:
        return words.t("doubt.survives_both", left_out=left_out, allowed_for=allowed_for)
    if left_out is not None:
        return words.t("doubt.survives", left_out=left_out)
    if allowed_for:
        return words.t("doubt.survives_untried", allowed_for=allowed_for, places=words.places)
    return words.t("doubt.untried", places=words.places)


def bare_line(result: Result, verdict: Verdict) -> str:
    """What `line` says of a firm verdict, as it would follow the factor's name and a colon."""
    doubts = [clause.text(result.lang) for clause in clauses(result, verdict).values()]
    return "; ".join(doubts) or _survived(result, verdict)


def line(result: Result, verdict: Verdict) -> str:
    """One sentence: a firm verdict's doubts, or what it survived if it has none. "" unless it is firm."""
    if not verdict.is_firm:
        return ""
    text = bare_line(result, verdict)
    count = len(clauses(result, verdict))
    if count == 0:
        return f"{sentence(text)}."
    return result.words.t("doubt.line" if count == 1 else "doubt.line_of_several", doubts=text)


def curve_plot(result: Result, verdict: Verdict) -> Plot | None:
    """The places and the curve through them, if the verdict has the doubt "curve"."""
    shape = _curve_shape(result, verdict)
    if shape is None:
        return None
    words = result.words
    factor = result.scale(verdict.term)
    partial = partial_residuals(result.fit, result.study.sample, verdict.term, verdict.category or None)
    places = Trace(
        "points",
        factor.natural(partial.row_values),
        _on_outcome_scale(result, partial.row_heights),
        PALE,
        sentence(words.places),
        hints=result.study.sample.names,
    )
    curve = Trace(
        "line",
        factor.natural(partial.curve_values),
        _on_outcome_scale(result, partial.curve_heights),
        WARM,
        words.t("doubt.one_curve"),
    )
    subject = result.with_category(result.subject, verdict.category)
    title = words.t(f"doubt.title_{shape}", term=factor.inline, subject=subject)
    x_title = result.titled(verdict.term)
    return Plot(title, [places, curve], x_title, _outcome_axis(result, verdict), log_x=factor.logged)


def _on_outcome_scale(result: Result, heights: Array) -> Array:
    """From the scale of the link to the outcome's own; a category's is its chance in per cent."""
    if result.kind in ("category", "proportion"):
        return 100 * expit(heights)
    if result.kind == "count" and result.study.question.exposure:
        return result.per * np.exp(heights)
    if result.kind == "count":
        return np.exp(heights)
    values: Array = result.scale(result.outcome).natural(heights)
    if result.study.frame[result.outcome].min() >= 0:
        return values.clip(min=0)
    return values


def _outcome_axis(result: Result, verdict: Verdict) -> str:
    if result.kind == "category":
        return result.words.t("doubt.axis_chance", **result.contrast(verdict.category))
    label = result.outcome_label
    if result.kind == "measure":
        label = result.titled(result.outcome)
    if len(result.terms) > 2 or result.fit.fixed_effects:
        return result.words.t("doubt.axis_adjusted", label=label)
    return label

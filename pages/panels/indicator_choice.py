"""Choosing the outcome, its kind, and what a count is out of."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import streamlit as st
from pandas.api.types import is_numeric_dtype

from gwcore.analysis.study import OUTCOME_KINDS, possible_kinds
from gwcore.analysis.words import Words
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION
from gwcore.messages import InputError
from gwcore.models.columns import levels
from pages.panels import directions, new_columns, rate_offer
from pages.widgets import controls, session_keys, state
from pages.widgets.text import lang, md, t, tm

_COUNTED_KINDS = ("count", "proportion")


def _set_outcome(column: str) -> None:
    state.analysis().ask_about(column)
    session_keys.OUTCOME_BEING_CLASSED.set("")


def ask(**changes: Any) -> None:
    """Change the question. Any change also settles an outcome that was only offered."""
    work = state.analysis()
    work.question = replace(work.subject, **changes)


def _set_exposure(column: str) -> None:
    work = state.analysis()
    assert work.dataset is not None
    question = work.subject
    if column == POPULATION and column not in work.dataset.variables:
        work.set_recipe(rates.with_population(work.recipe))
    # A column that cannot be a denominator stays a factor, and is questioned on the page.
    if column and rates.doubt(work.dataset, question.outcome, column) is not None:
        session_keys.DOUBTED_EXPOSURE.set((question.outcome, column))
    else:
        _accept_exposure(column)


def _accept_exposure(column: str) -> None:
    rest = tuple(name for name in state.analysis().subject.predictors if name != column)
    ask(exposure=column or None, predictors=rest)
    session_keys.DOUBTED_EXPOSURE.clear()


def _set_kind(kind: str) -> None:
    work = state.analysis()
    dataset = work.dataset
    question = work.subject
    assert dataset is not None
    if kind == "category" and kind not in possible_kinds(dataset.frame[question.outcome]):
        # Numbers must first be cut into classes.
        session_keys.OUTCOME_BEING_CLASSED.set(question.outcome)
        return
    session_keys.OUTCOME_BEING_CLASSED.set("")
    exposure = question.exposure if kind in _COUNTED_KINDS else None
    ask(kind=kind, exposure=exposure, reference=None)
    if kind == "proportion" and not exposure:
        totals = [base for base in rates.bases(dataset, question.outcome) if base != POPULATION]
        if totals:
            _set_exposure(totals[0])


def outcome(words: Words, key: str = "check.outcome", **more: object) -> None:
    """The box in which the outcome is chosen. `key` names its label."""
    chosen = state.analysis().subject.outcome
    controls.select(key, words.dataset.variables, chosen, _set_outcome, words.label, "", **more)


def as_a_rate(words: Words) -> None:
    """For a raw count: the one click that makes it a rate."""
    question = state.analysis().subject
    if question.exposure or question.outcome not in rates.counts(words.dataset):
        return
    rate = words.dataset.rate_of(question.outcome)
    if rate is not None:
        label = tm("app.use_rate", rate=words.with_unit(rate))
        controls.button("app.use_rate", _set_outcome, rate, label=label)
        return
    bases = rates.bases(words.dataset, question.outcome)
    if bases:
        _offer_new_rate(words, question.outcome, bases[0])


def _offer_new_rate(words: Words, count: str, base: str) -> None:
    per = words.number(rates.usual_per(words.dataset, count, base), ",")
    if base == POPULATION:
        source = words.say(words.dataset.population_note)
    else:
        source = t("data.divided_by", column=words.label(base))
    with st.container(horizontal=True, vertical_alignment="center"):
        label = tm("data.make_rate", per=per)
        controls.button("data.make_rate", _make_rate, count, label=label, type="primary")
        st.caption(md(f"{t('data.why_a_rate')} {source}"))
    caution = rates.caution(words.dataset, count, base)
    if caution:
        st.warning(md(words.say(caution)))


def _make_rate(count: str) -> None:
    work = state.analysis()
    assert work.dataset is not None
    recipe, name = rates.with_rate(work.recipe, work.dataset, count)
    work.set_recipe(recipe)
    _set_outcome(name)


def _exposure_select(words: Words) -> None:
    dataset = words.dataset
    question = state.analysis().subject
    numeric = (
        name
        for name in dataset.variables
        if name != question.outcome and is_numeric_dtype(dataset.frame[name])
    )
    controls.select(
        "check.exposure",
        dict.fromkeys(["", *rates.bases(dataset, question.outcome), *numeric]),
        question.exposure or "",
        _set_exposure,
        lambda name: rate_offer.base_label(words, name) or "–",
        help=tm("check.exposure_help"),
    )


def _exposure_cautions(words: Words) -> None:
    """What speaks against the denominator in use, or against one that waits to be accepted."""
    question = state.analysis().subject
    doubted_for, doubted = session_keys.DOUBTED_EXPOSURE.get()
    is_waiting = doubted_for == question.outcome and doubted in words.dataset.variables
    column = question.exposure or ""
    if is_waiting:
        column = doubted
    if column in words.dataset.variables:
        caution = rates.caution(words.dataset, question.outcome, column)
        if caution:
            st.warning(md(words.say(caution)))
        if caution and is_waiting:
            controls.button("app.use_anyway", _accept_exposure, column)
    if column == POPULATION:
        st.caption(md(words.dataset.population_note))


def _kind_name(kind: str) -> str:
    if kind == "proportion":
        return t("app.kind_proportion")
    return t(f"check.kind_{kind}")


def _kind_radio(words: Words, is_being_classed: bool) -> None:
    question = state.analysis().subject
    possible = {*possible_kinds(words.dataset.frame[question.outcome]), "category", question.kind}
    controls.radio(
        "check.kind",
        [kind for kind in OUTCOME_KINDS if kind in possible],
        "category" if is_being_classed else question.kind,
        _set_kind,
        _kind_name,
        horizontal=True,
        help=tm("check.kind_help") + " " + tm("app.proportion_help"),
    )


def _reference_select(words: Words) -> None:
    """The class that the others are compared with."""
    question = state.analysis().subject
    classes = [str(level) for level in levels(words.dataset.frame[question.outcome])] or [""]
    reference = classes[0]
    if question.reference in classes:
        reference = question.reference
    controls.select(
        "model.set_reference",
        classes,
        reference,
        lambda level: ask(reference=level),
        lambda level: words.category(question.outcome, level),
    )


def _ask_direction() -> None:
    try:
        snapshot = state.analysis().snapshot(lang())
    except InputError:
        # An outcome with no figures has no direction to ask about, and the page says so further down.
        return
    if snapshot is not None:
        directions.ask_about_outcome(snapshot.indicator)


def show(words: Words) -> bool:
    """Draw the outcome's choices, and say whether they are complete."""
    question = state.analysis().subject
    is_being_classed = session_keys.OUTCOME_BEING_CLASSED.get() == question.outcome
    left, middle, right = st.columns([3, 5, 3])
    with left:
        outcome(words)
    with middle:
        _kind_radio(words, is_being_classed)
    with right:
        if question.kind in _COUNTED_KINDS and not is_being_classed:
            _exposure_select(words)
        elif question.kind == "category":
            _reference_select(words)
    if is_being_classed:
        new_columns.class_maker(words, question.outcome, as_outcome=True)
        return False
    if question.kind in _COUNTED_KINDS:
        _exposure_cautions(words)
    if question.kind != "proportion":
        as_a_rate(words)
    _ask_direction()
    return True

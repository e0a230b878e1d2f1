"""The outcome, and what a count is out of."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st
from pandas.api.types import is_numeric_dtype

from gwcore.analysis.study import OUTCOME_KINDS, possible_kinds
from gwcore.analysis.words import Words
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION
from gwcore.messages import InputError
from gwcore.models.inputs import levels
from pages.panels import columns, directions, rate_offer
from pages.widgets import controls, session_keys, state
from pages.widgets.text import lang, md, t, tm


def _set_outcome(column: str) -> None:
    state.analysis().ask_about(column)
    session_keys.OUTCOME_BEING_CLASSED.set("")


def ask(**changes: object) -> None:
    """Any change also settles an outcome that was only offered."""
    work = state.analysis()
    work.question = replace(work.subject, **changes)  # type: ignore[arg-type]


def _set_exposure(column: str) -> None:
    work = state.analysis()
    assert work.dataset is not None
    question = work.subject
    if column == POPULATION and column not in work.dataset.variables:
        work.set_recipe(rates.with_population(work.recipe))
    # A column that cannot be a denominator stays a factor, and is questioned on the page.
    doubted = bool(column) and rates.doubt(work.dataset, question.outcome, column) is not None
    session_keys.DOUBTED_EXPOSURE.set((question.outcome, column) if doubted else ("", ""))
    if not doubted:
        _accept_exposure(column)


def _accept_exposure(column: str) -> None:
    rest = tuple(name for name in state.analysis().subject.predictors if name != column)
    ask(exposure=column or None, predictors=rest)
    session_keys.DOUBTED_EXPOSURE.clear()


def _set_kind(kind: str) -> None:
    work = state.analysis()
    dataset, question = work.dataset, work.subject
    assert dataset is not None
    cutting = kind == "category" and kind not in possible_kinds(dataset.frame[question.outcome])
    session_keys.OUTCOME_BEING_CLASSED.set(question.outcome if cutting else "")
    if cutting:
        return
    counted = kind in ("count", "proportion")
    ask(kind=kind, exposure=question.exposure if counted else None, reference=None)
    own = [base for base in rates.bases(dataset, question.outcome) if base != POPULATION] if counted else []
    if kind == "proportion" and not question.exposure and own:
        _set_exposure(own[0])


def outcome(words: Words, key: str = "check.outcome", **more: object) -> None:
    chosen = state.analysis().subject.outcome
    controls.select(key, words.dataset.variables, chosen, _set_outcome, words.label, "", **more)


def as_a_rate(words: Words) -> None:
    """For a raw count: the one click that makes it a rate."""
    question = state.analysis().subject
    if question.exposure or question.outcome not in rates.counts(words.dataset):
        return
    if (rate := words.dataset.rate_of(question.outcome)) is not None:
        controls.button(
            "app.use_rate", _set_outcome, rate, label=tm("app.use_rate", rate=words.with_unit(rate))
        )
    elif found := rates.bases(words.dataset, question.outcome):
        per = words.number(rates.usual_per(words.dataset, question.outcome, found[0]), ",")
        with st.container(horizontal=True, vertical_alignment="center"):
            label = tm("data.make_rate", per=per)
            controls.button("data.make_rate", _make_rate, question.outcome, label=label, type="primary")
            own = t("data.divided_by", column=words.label(found[0]))
            source = words.say(words.dataset.population_note) if found[0] == POPULATION else own
            st.caption(md(f"{t('data.why_a_rate')} {source}"))
        if caution := rates.caution(words.dataset, question.outcome, found[0]):
            st.warning(md(words.say(caution)))


def _make_rate(count: str) -> None:
    work = state.analysis()
    assert work.dataset is not None
    recipe, name = rates.with_rate(work.recipe, work.dataset, count)
    work.set_recipe(recipe)
    _set_outcome(name)


def _exposure(words: Words) -> None:
    dataset, question = words.dataset, state.analysis().subject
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


def _doubts(words: Words) -> None:
    question = state.analysis().subject
    about, doubted = session_keys.DOUBTED_EXPOSURE.get()
    waiting = about == question.outcome and doubted in words.dataset.variables
    column = doubted if waiting else question.exposure or ""
    if column in words.dataset.variables and (
        doubt := rates.caution(words.dataset, question.outcome, column)
    ):
        st.warning(md(words.say(doubt)))
        if waiting:
            controls.button("app.use_anyway", _accept_exposure, column)
    if column == POPULATION:
        st.caption(md(words.dataset.population_note))


def _ask_direction() -> None:
    try:
        snapshot = state.analysis().snapshot(lang())
    except InputError:
        # An outcome with no figures has no direction to ask about, and the page says so further down.
        return
    if snapshot is not None:
        directions.ask_about_outcome(snapshot.indicator)


def show(words: Words) -> bool:
    """Draws the outcome's choices, and says whether they are complete."""
    question, dataset = state.analysis().subject, words.dataset
    first, second, third = st.columns([3, 5, 3])
    with first:
        outcome(words)
    cutting, values = (
        session_keys.OUTCOME_BEING_CLASSED.get() == question.outcome,
        dataset.frame[question.outcome],
    )
    possible = (*possible_kinds(values), "category", question.kind)
    with second:
        controls.radio(
            "check.kind",
            [kind for kind in OUTCOME_KINDS if kind in possible],
            "category" if cutting else question.kind,
            _set_kind,
            lambda kind: t("app.kind_proportion") if kind == "proportion" else t(f"check.kind_{kind}"),
            horizontal=True,
            help=tm("check.kind_help") + " " + tm("app.proportion_help"),
        )
    with third:
        if question.kind in ("count", "proportion") and not cutting:
            _exposure(words)
        elif question.kind == "category":
            found = [str(level) for level in levels(values)] or [""]
            controls.select(
                "model.set_reference",
                found,
                question.reference if question.reference in found else found[0],
                lambda level: ask(reference=level),
                lambda level: words.category(question.outcome, level),
            )
    if cutting:
        columns.class_maker(words, question.outcome, as_outcome=True)
    elif question.kind in ("count", "proportion"):
        _doubts(words)
    if question.kind != "proportion" and not cutting:
        as_a_rate(words)
    if not cutting:
        _ask_direction()
    return not cutting

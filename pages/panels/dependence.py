"""Spatial dependence: what the tests suggest, and the lag, error and Durbin models beside the others."""

from __future__ import annotations

import streamlit as st

from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.diagnostics import dependence
from gwcore.diagnostics.sample import Check
from gwcore.diagnostics.spatial_models import SpatialModels
from gwcore.diagnostics.suite import Diagnosis
from gwcore.findings.classical import dependence_tables
from gwcore.messages import InputError
from pages.widgets import controls, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, tm

# Up to this many rows, the other rules of neighbours take too little time to be noticed.
_QUICK_ROWS = 150


def card(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """The sentence beside the five tests, and the three models or their button."""
    check = diagnosis.checks.get("dependence")
    if check is None:
        if study.question.kind == "measure" and study.is_panel:
            st.caption(tm("dependence.not_for_panels"))
        return
    models = state.analysis().spatial_models
    with st.container(border=True):
        left, right = st.columns([3, 2], gap="large")
        with left:
            st.markdown(f"**{tm('check.title_dependence')}**")
            st.markdown(md(words.say(check.verdict)))
            if len(study.frame) <= _QUICK_ROWS or models is not None:
                _about_rules(check, study, words)
            if models is None and check.tables:
                _button()
        with right:
            for table in check.tables[:1]:
                controls.raw_table(table, words)
        if models is not None:
            _models(models, study, words)


def on_model_page(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """The three models or their button, where they apply."""
    check = diagnosis.checks.get("dependence")
    if check is None or not check.tables:
        return
    models = state.analysis().spatial_models
    if models is None:
        _button()
        return
    st.subheader(tm("dependence.title"))
    _models(models, study, words)


def under_other_rules(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """The tests and their conclusion, by each usual rule of neighbours."""
    check = diagnosis.checks.get("dependence")
    if check is None or not check.tables:
        return
    st.markdown(f"**{tm('dependence.by_rule')}**")
    _about_rules(check, study, words)
    controls.raw_table(dependence_tables.rules_table(dependence.readings(check, study.sample)), words)


def _about_rules(check: Check, study: Study, words: Words) -> None:
    sentence = dependence.about_rules(dependence.readings(check, study.sample))
    if sentence is not None:
        st.caption(md(words.say(sentence)))


def _button() -> None:
    if not st.button(tm("dependence.fit"), key="dependence.fit"):
        return
    try:
        with working("model.comparing", asked=True):
            state.analysis().fit_spatial_models()
    except InputError as error:
        st.warning(md(error.message))
        return
    st.rerun()


def _models(models: SpatialModels, study: Study, words: Words) -> None:
    st.markdown(f"**{md(dependence_tables.verdict(models, words))}**")
    controls.table(dependence_tables.journal_table(models, words, len(study.frame), compact=True))
    st.caption(md(dependence_tables.table_note(models, words)))
    st.markdown(f"**{md(dependence_tables.effects_title(words, study))}**")
    st.markdown(controls.bullets(dependence_tables.spillover_sentences(models, words, study)))
    controls.table(dependence_tables.effects_table(models, words))
    st.caption(tm("dependence.effects_note"))

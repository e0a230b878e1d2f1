"""Step 3: choose a model, fit it, and compare it with others."""

import streamlit as st

from gwcore.analysis.result import Result, model_name
from gwcore.analysis.words import Words
from gwcore.diagnostics.comparison import varying_terms
from gwcore.findings import tables
from gwcore.findings.cautions import cautions, other_notes
from gwcore.findings.classical.factor_tests import against_global
from gwcore.models.settings import Settings
from pages.panels import model_form
from pages.shell import chrome
from pages.widgets import charts, controls, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, md, tm


def use(settings: Settings) -> None:
    state.analysis().chosen = settings
    session_keys.MIXED_MODEL_STAGE.set("")


def recommendation(settings: Settings) -> None:
    if (diagnosis := state.analysis().diagnosis) is None:
        return
    advised, offer = diagnosis.recommendation.settings, diagnosis.recommendation.offer
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(tm("check.advice", name=model_name(advised)), width="content")
        if _outline(advised) != _outline(settings):
            controls.button("model.use_advice", use, advised)
        if offer and not settings.panel:
            controls.button("model.use_fixed_effects", use, offer)


def _outline(settings: Settings) -> tuple[object, ...]:
    return settings.name, settings.family, set(settings.global_terms), settings.panel


def overall(result: Result) -> None:
    words, searched = result.words, result.fit.curve["score"].notna().sum() > 1
    left, right = st.columns([2, 3], gap="large") if searched else (st.container(), st.container())
    with left:
        if searched:
            charts.bandwidth_curve(result)
        if notes := other_notes(result):
            st.caption(md(" ".join(notes)))
    with right, working("model.testing"):
        controls.raw_table(tables.fit_measures(result), words)
        controls.raw_table(tables.overall_tests(result), words)
        if not result.settings.is_global:
            st.caption(tm("model.test_caveat"))


def coefficients(result: Result) -> None:
    with working("model.testing"):
        for key, table in tables.model_sections(result, variation=False):
            st.markdown(f"**{tm(key)}**")
            controls.raw_table(table, result.words, result.settings.outcome)
    st.caption(md(result.significance))


def variation(result: Result) -> None:
    with working("model.testing_terms"):
        table, varies = tables.variation_tests(result), varying_terms(result.fit)
    moving = [result.words.label(term) for term in varies]
    st.markdown(tm("model.varying", terms=moving) if moving else tm("model.none_varying"))
    if len(table):
        controls.raw_table(table, result.words, result.settings.outcome)
        st.caption(tm("model.classical_variation"))


def comparison(words: Words) -> None:
    found = state.analysis().comparison
    if found is None:
        return
    st.subheader(tm("report.comparison"))
    verdict, *notes = tables.comparison_notes(found, words)
    st.markdown(md(verdict))
    table = tables.worded(tables.comparison_table(found), words)
    names = [
        f"{i + 1}. {row[0]}" + (f", {row[1]}" if row[1] != "–" else "")
        for i, row in enumerate(table.to_numpy())
    ]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        row = st.selectbox(
            tm("model.take_row"), range(len(names)), found.advised, format_func=names.__getitem__, width=480
        )
        taken = st.button(tm("model.take"))
    if taken:
        with working("model.fitting", asked=True):
            use(found.ranked[row].settings)
            state.analysis().fit()
        chrome.go("maps")
    controls.table(table.set_axis(range(1, len(table) + 1)).reset_index(names="#"))
    st.caption(md(" ".join([*notes, words.t("model.comparison_help")])))


def draw() -> None:
    chrome.heading("model")
    study, words, work = chrome.need_study(), chrome.need_words(), state.analysis()
    with working("check.working"):
        settings = work.settings()
    with st.container(border=True):
        recommendation(settings)
        model_form.show(study, words, settings)
        with st.container(horizontal=True):
            fitting = st.button(
                tm("model.fit"), type="secondary" if work.fitted_settings == settings else "primary"
            )
            comparing = st.button(tm("model.compare"))
    with st.container():
        if fitting or comparing:
            with working("model.fitting" if fitting else "model.comparing", asked=True):
                (work.fit if fitting else work.compare)(settings)
            session_keys.COMPARISON_COMES_FIRST.set(comparing)
            st.rerun()
    first = session_keys.COMPARISON_COMES_FIRST.get()
    if first:
        comparison(words)
    if (result := work.result(lang())) is not None:
        if work.fitted_settings != settings:
            st.info(tm("model.changed"))
        st.subheader(
            md(result.summary) + (f"; {md(times)}" if (times := tables.time_parameters(result)) else "")
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            st.success(md(against_global(result)))
            chrome.go_button("maps")
        controls.warnings(
            [
                caution.text
                for caution in cautions(result)
                if caution.name not in ("simulated", "global_as_good")
            ]
        )
        sections = {"fit": lambda: overall(result), "coefficients": lambda: coefficients(result)}
        controls.tabs(
            "model.tab",
            sections if result.settings.is_global else {**sections, "variation": lambda: variation(result)},
        )
    if not first:
        comparison(words)


chrome.show(draw)

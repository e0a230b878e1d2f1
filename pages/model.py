"""Step 3: choose a model and its kernel, fit it, and compare it with others."""

import pandas as pd
import streamlit as st

from gwcore.analysis.model_names import model_name
from gwcore.analysis.result import Result
from gwcore.analysis.words import Words
from gwcore.diagnostics.comparison import varying_terms
from gwcore.diagnostics.recommendation import Recommendation
from gwcore.findings import tables
from gwcore.findings.cautions import cautions, other_notes
from gwcore.findings.classical import comparison_tables, model_tables
from gwcore.findings.classical.factor_tests import against_global
from gwcore.models.settings import Settings
from pages.panels import dependence, kernel_step, model_form
from pages.shell import chrome
from pages.widgets import charts, controls, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, md, tm

# The heading and the comparison with the global model already say these.
_CAUTIONS_SAID_ELSEWHERE = ("simulated", "global_as_good")


def _choose(settings: Settings) -> None:
    state.analysis().chosen = settings
    session_keys.MIXED_MODEL_STAGE.set("")


def _advice(recommendation: Recommendation, settings: Settings) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(tm("check.advice", name=model_name(recommendation.settings)), width="content")
        if recommendation.settings != settings:
            controls.button("model.use_advice", _choose, recommendation.settings)
        if recommendation.offer and not settings.panel:
            controls.button("model.use_fixed_effects", _choose, recommendation.offer)


def _actions(settings: Settings) -> None:
    """The buttons that fit and compare, and the work that they start."""
    work = state.analysis()
    is_fitted = work.fitted_settings == settings
    with st.container(horizontal=True):
        wants_fit = st.button(tm("model.fit"), type="secondary" if is_fitted else "primary")
        wants_comparison = st.button(tm("model.compare"))
    with st.container():
        if wants_fit:
            with working("model.fitting", asked=True):
                work.fit(settings)
        elif wants_comparison:
            with working("model.comparing", asked=True):
                work.compare(settings)
        else:
            return
    session_keys.COMPARISON_COMES_FIRST.set(wants_comparison)
    st.rerun()


def _headline(result: Result, settings: Settings) -> None:
    if state.analysis().fitted_settings != settings:
        st.info(tm("model.changed"))
    title = "; ".join(filter(None, [result.summary, model_tables.time_parameters(result)]))
    st.subheader(md(title))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.success(md(against_global(result)))
        chrome.go_button("maps")
    shown = [caution for caution in cautions(result) if caution.name not in _CAUTIONS_SAID_ELSEWHERE]
    controls.warnings([caution.text for caution in shown])


def _fit_and_tests(result: Result) -> None:
    was_searched = result.fit.curve["score"].notna().sum() > 1
    if was_searched:
        left, right = st.columns([2, 3], gap="large")
        with left:
            charts.bandwidth_curve(result)
    else:
        left = st.container()
        right = st.container()
    if notes := other_notes(result):
        left.caption(md(" ".join(notes)))
    with right, working("model.testing"):
        controls.raw_table(model_tables.fit_measures(result), result.words)
        controls.raw_table(model_tables.overall_tests(result), result.words)
        if result.fit.kernel:
            st.caption(tm("model.test_caveat"))


def _coefficients(result: Result) -> None:
    with working("model.testing"):
        for key, table in model_tables.model_sections(result, variation=False):
            st.markdown(f"**{tm(key)}**")
            controls.raw_table(table, result.words, result.settings.outcome)
    st.caption(md(result.significance))


def _variation(result: Result) -> None:
    with working("model.testing_terms"):
        table = model_tables.variation_tests(result)
        varying = varying_terms(result.fit, result.view.alpha)
    if varying:
        st.markdown(tm("model.varying", terms=[result.words.label(term) for term in varying]))
    else:
        st.markdown(tm("model.none_varying"))
    if len(table):
        controls.raw_table(table, result.words, result.settings.outcome)
        st.caption(tm("model.classical_variation"))


def _details(result: Result) -> None:
    sections = {"fit": lambda: _fit_and_tests(result), "coefficients": lambda: _coefficients(result)}
    if result.fit.is_local:
        sections["variation"] = lambda: _variation(result)
    controls.tabs("model.tab", sections)


def _row_names(table: pd.DataFrame) -> list[str]:
    """Each row of a worded comparison by its number, its model and its kernel, if it has one."""
    names = []
    for number, (model, kernel, *_) in enumerate(table.to_numpy(), 1):
        name = f"{number}. {model}"
        if kernel != "–":
            name += f", {kernel}"
        names.append(name)
    return names


def _comparison(words: Words) -> None:
    comparison = state.analysis().comparison
    if comparison is None:
        return
    st.subheader(tm("report.comparison"))
    verdict, *notes = comparison_tables.comparison_notes(comparison, words)
    st.markdown(md(verdict))
    table = tables.worded(comparison_tables.comparison_table(comparison, words.dataset), words)
    names = _row_names(table)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        row = st.selectbox(
            tm("model.take_row"), range(len(names)), comparison.advised, names.__getitem__, width=480
        )
        is_taken = st.button(tm("model.take"))
    if is_taken:
        with working("model.fitting", asked=True):
            _choose(comparison.ranked[row].settings)
            state.analysis().fit()
        chrome.go("maps")
    controls.table(table.set_axis(range(1, len(table) + 1)).reset_index(names="#"))
    st.caption(md(" ".join([*notes, words.t("model.comparison_help")])))


def draw() -> None:
    """The page."""
    chrome.heading("model")
    study = chrome.need_study()
    words = chrome.need_words()
    work = state.analysis()
    with working("check.working"):
        recommendation = work.diagnose().recommendation
    settings = work.settings()
    with st.container(border=True):
        _advice(recommendation, settings)
        model_form.show(study, words, settings)
        _actions(settings)

    comparison_comes_first = session_keys.COMPARISON_COMES_FIRST.get()
    result = work.result(lang())
    # One container, whatever it holds: if the maps below changed position, they would load again.
    with st.container():
        if comparison_comes_first:
            _comparison(words)
        if result is not None:
            _headline(result, settings)
    if settings.shrink:
        st.caption(tm("steady.no_kernel"))
    elif not settings.is_global:
        with st.container(border=True):
            kernel_step.show(study, words, settings)
    if result is not None:
        _details(result)
    if not comparison_comes_first:
        _comparison(words)
    dependence.on_model_page(work.diagnose(), study, words)


chrome.show(draw)

"""Step 2: choose the variables, read the checks, and get a recommended model."""

from dataclasses import replace

import streamlit as st
from pandas.api.types import is_numeric_dtype

from gwcore.analysis.result import model_name
from gwcore.analysis.study import OUTCOME_KINDS, Study, possible_kinds
from gwcore.analysis.words import Words
from gwcore.diagnostics.sample import Check
from gwcore.diagnostics.suite import Diagnosis
from gwcore.maps import previews
from gwcore.models.inputs import levels
from gwcore.spatial.neighbours import NEIGHBOURS
from pages.panels import columns
from pages.shell import chrome
from pages.widgets import charts, controls, folium_map, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, t, tm

_BADGES = {"ok": "green", "info": "blue", "warn": "orange"}


def set_outcome(column: str) -> None:
    work = state.analysis()
    assert work.dataset is not None
    rest = tuple(name for name in work.question.predictors if name != column)
    kind = possible_kinds(work.dataset.frame[column])[0]
    work.question = replace(
        work.question, outcome=column, kind=kind, predictors=rest, exposure=None, reference=None
    )
    st.session_state["cutting"] = False


def set_kind(kind: str) -> None:
    work = state.analysis()
    assert work.dataset is not None
    cutting = kind == "category" and kind not in possible_kinds(work.dataset.frame[work.question.outcome])
    st.session_state["cutting"] = cutting and work.question.outcome
    if not cutting:
        work.question = replace(work.question, kind=kind, exposure=None, reference=None)


def set_exposure(column: str) -> None:
    work = state.analysis()
    rest = tuple(name for name in work.question.predictors if name != column)
    work.question = replace(work.question, exposure=column or None, predictors=rest)


def forget_absent() -> None:
    work = state.analysis()
    asked = work.question.renamed(dict.fromkeys(work.absent_columns, ""))
    work.question = replace(
        asked, predictors=tuple(filter(None, asked.predictors)), exposure=asked.exposure or None
    )


def variables(words: Words) -> bool:
    """Draws the choices, and says whether they are complete."""
    question, dataset = state.analysis().question, words.dataset
    others = [name for name in dataset.variables if name != question.outcome]
    first, second, third = st.columns([3, 4, 3])
    with first:
        controls.select("check.outcome", dataset.variables, question.outcome, set_outcome, words.label)
    cutting = bool(question.outcome) and st.session_state.get("cutting") == question.outcome
    if question.outcome in dataset.variables:
        values = dataset.frame[question.outcome]
        possible = (*possible_kinds(values), "category", question.kind)
        offered = [kind for kind in OUTCOME_KINDS if kind in possible]
        with second:
            kind = "category" if cutting else question.kind
            controls.radio(
                "check.kind",
                offered,
                kind,
                set_kind,
                lambda k: t(f"check.kind_{k}"),
                horizontal=True,
                help=tm("check.kind_help"),
            )
        with third:
            if question.kind == "count" and not cutting:
                bases = ["", *(name for name in others if is_numeric_dtype(dataset.frame[name]))]
                help_text = tm("check.exposure_help")
                controls.select(
                    "check.exposure",
                    bases,
                    question.exposure or "",
                    set_exposure,
                    lambda c: words.label(c) or "–",
                    help=help_text,
                )
            elif question.kind == "category":
                found = [str(level) for level in levels(values)] or [""]
                reference = question.reference if question.reference in found else found[0]
                apply = state.change("question", "reference")
                controls.select(
                    "model.set_reference",
                    found,
                    reference,
                    apply,
                    lambda c: words.category(question.outcome, c),
                )
        if cutting:
            columns.class_maker(words, question.outcome, as_outcome=True)
    offered = [name for name in others if name != question.exposure]
    controls.select_many(
        "check.predictors", offered, question.predictors, state.change("question", "predictors"), words.label
    )
    return not cutting


def neighbours(study: Study) -> None:
    chosen = state.analysis().neighbours
    kinds = [kind for kind in NEIGHBOURS if kind != "queen" or study.sample.shapes is not None]
    kind = chosen.kind if chosen.kind in kinds else kinds[0]
    with st.expander(tm("check.neighbours")):
        controls.radio(
            "check.neighbours_are",
            kinds,
            kind,
            state.change("neighbours", "kind"),
            lambda k: t(f"check.by_{k}"),
            horizontal=True,
        )
        if kind == "nearest":
            st.number_input(
                tm("check.k"),
                1,
                30,
                width=200,
                **controls.bound("k", chosen.k, state.change("neighbours", "k")),
            )


def card(check: Check, study: Study, words: Words) -> None:
    badge = f":{_BADGES[check.level]}-badge[{tm(f'check.level_{check.level}')}]"
    st.markdown(f"**{tm(f'check.title_{check.name}')}** &nbsp; {badge}")
    st.markdown(md(words.say(check.verdict)))
    charts.for_check(check, study, words)
    if mapped := next((name for name in ("clusters", "scores") if name in check.data), None):
        period = study.period_or_last(st.session_state.get("check_period", ""))
        if study.is_panel:
            controls.select(
                "map.period", study.periods, period, controls.remember("check_period"), name=mapped, width=160
            )
        make = previews.cluster_map if mapped == "clusters" else previews.score_map
        folium_map.show(make(words, study, check.data[mapped], period), mapped, 330)
    plain = not check.data.keys() - {"found", "fit"}
    if check.tables or check.notes:
        with st.container() if plain else st.expander(tm("check.numbers")):
            for table in check.tables:
                controls.raw_table(table, words, study.question.outcome)
            if check.notes:
                st.caption(md(" ".join(map(words.say, check.notes))))


def advice(diagnosis: Diagnosis, words: Words) -> str:
    recommendation = diagnosis.recommendation
    key = "check.advice_global" if recommendation.global_is_enough else "check.advice"
    return words.t(key, name=model_name(recommendation.settings))


def draw() -> None:
    chrome.heading("diagnostics")
    words, work = chrome.need_words(), state.analysis()
    if work.absent_columns:
        st.warning(tm("check.columns_gone", columns=work.absent_columns))
        controls.button("check.drop_gone", forget_absent)
    with st.container(border=True):
        complete = variables(words)
    if not complete or (study := work.study) is None:
        st.info(tm("check.choose_first" if complete else "check.cut_first"))
        return
    with working("check.working"):
        diagnosis = work.diagnose()
    warned = sum(check.level == "warn" for check in diagnosis.checks.values())
    with st.container(horizontal=True, vertical_alignment="center"):
        tally = tm("check.tally", count=warned, total=len(diagnosis.checks))
        st.success(f"**{md(advice(diagnosis, words))}** {tally}")
        chrome.go_button("model")
    controls.warnings([words.say(warning) for warning in (study.no_exposure, study.left_out) if warning])
    checks = list(diagnosis.checks.values())
    for start in range(0, len(checks), 2):
        pair = checks[start : start + 2]
        for check, column in zip(pair, st.columns(len(pair), border=True), strict=True):
            with column:
                card(check, study, words)
    neighbours(study)
    with st.container(border=True):
        st.subheader(md(advice(diagnosis, words)))
        st.markdown(controls.bullets(map(words.say, diagnosis.recommendation.reasons)))
        chrome.go_button("model", name="-end")


chrome.show(draw)

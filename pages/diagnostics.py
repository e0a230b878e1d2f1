"""Step 2: choose the variables, and get a recommended model. The checks behind it are folded away."""

from dataclasses import replace

import streamlit as st

from gwcore.analysis.result import plain_name
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.diagnostics.sample import Check
from gwcore.diagnostics.suite import Diagnosis
from gwcore.maps import previews
from gwcore.messages import catalogue
from gwcore.spatial.neighbours import NEIGHBOURS
from pages.panels import indicator_choice
from pages.shell import chrome
from pages.widgets import charts, controls, folium_map, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, t, tm

_BADGES = {"ok": "green", "info": "blue", "warn": "orange"}


def forget_absent() -> None:
    work = state.analysis()
    asked = work.question.renamed(dict.fromkeys(work.absent_columns, ""))
    work.question = replace(
        asked, predictors=tuple(filter(None, asked.predictors)), exposure=asked.exposure or None
    )


def predictors(words: Words) -> None:
    work = state.analysis()
    question = work.subject
    offered = [name for name in words.dataset.variables if name not in (question.outcome, question.exposure)]

    def choose(names: tuple[str, ...]) -> None:
        indicator_choice.ask(predictors=names)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select_many("check.predictors", offered, question.predictors, choose, words.label)
        if not question.predictors and (usual := work.likely_predictors):
            label = tm("app.use_factors", names=[*map(words.label, usual)])
            controls.button("app.use_factors", choose, usual, label=label)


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
        period = study.period_or_last(session_keys.CHECK_PERIOD.get())
        if study.is_panel:
            controls.select(
                "map.period", study.periods, period, session_keys.CHECK_PERIOD.set, name=mapped, width=160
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


def checks(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """Those that call for care come first."""
    found = sorted(diagnosis.checks.values(), key=lambda check: check.level != "warn")
    for start in range(0, len(found), 2):
        pair = found[start : start + 2]
        for check, column in zip(pair, st.columns(len(pair), border=True), strict=True):
            with column:
                card(check, study, words)
    neighbours(study)


def advice(diagnosis: Diagnosis, words: Words) -> None:
    work, recommendation = state.analysis(), diagnosis.recommendation
    own = work.own_choice
    st.markdown(f"#### {tm('check.advice', name=plain_name(recommendation.settings))}")
    st.markdown(md(words.say(recommendation.reasons[0])))
    offered = {"app.fit_and_show": recommendation.settings}
    if own is not None and own != recommendation.settings:
        st.caption(tm("app.own_model", name=plain_name(own)))
        offered = {"app.fit_own": own, "app.fit_advised": recommendation.settings}
    with st.container(horizontal=True):
        asked = [
            settings
            for i, (label, settings) in enumerate(offered.items())
            if st.button(tm(label), type="secondary" if i else "primary", key=label)
        ]
        chrome.go_button("model", "app.choose_model", primary=False)
    if asked:
        with working("model.fitting", asked=True):
            work.fit(asked[0])
        chrome.go("maps")


def care(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """Each check that warns, in words that need no statistics."""
    warned = [check for check in diagnosis.checks.values() if check.level == "warn"]
    lines = []
    for check in warned:
        plain = f"app.care_{check.name}"
        lines.append(t(plain) if plain in catalogue() else words.say(check.verdict))
    st.markdown(f"**{tm('app.tally', count=len(warned), total=len(diagnosis.checks))}**")
    st.markdown(controls.bullets(lines))
    notes = [own for own in (study.no_exposure, study.left_out) if own]
    notes += study.dataset.year_notes(study.question.columns, study.periods)
    notes += study.dataset.copy_notes(study.question.columns)
    if notes:
        st.markdown(f"**{tm('app.about_data')}**")
        st.markdown(controls.bullets([*map(words.say, notes)]))


def draw() -> None:
    chrome.heading("diagnostics")
    words, work = chrome.need_words(), state.analysis()
    if work.absent_columns:
        st.warning(tm("check.columns_gone", columns=work.absent_columns))
        controls.button("check.drop_gone", forget_absent)
    with st.container(border=True):
        complete = indicator_choice.show(words)
        predictors(words)
    if not complete or (study := work.study) is None:
        bare = work.subject.kind == "proportion" and not work.subject.exposure
        st.info(
            tm("check.cut_first" if not complete else "app.needs_trials" if bare else "app.choose_factors")
        )
        chrome.go_button("maps", "app.maps_without", primary=False)
        return
    with working("check.working"):
        diagnosis = work.diagnose()
    left, right = st.columns(2, border=True)
    with right:
        care(diagnosis, study, words)
    with left:
        advice(diagnosis, words)
    if diagnosis.recommendation.reasons[1:]:
        with st.expander(tm("app.why_this_model")):
            st.markdown(controls.bullets(map(words.say, diagnosis.recommendation.reasons[1:])))
    controls.folded("app.all_checks", lambda: checks(diagnosis, study, words))


chrome.show(draw)

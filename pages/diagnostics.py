"""Step 2: choose the variables, see the spatial checks, and get a recommended model."""

from dataclasses import replace

import streamlit as st

from gwcore.analysis.model_names import plain_name
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.diagnostics.recommendation import Recommendation, affordable_predictors
from gwcore.diagnostics.suite import Diagnosis
from gwcore.messages import InputError, catalogue
from gwcore.models.settings import FEWEST_SHRUNK_PLACES
from pages.panels import built_in_factors, check_cards, dependence, indicator_choice, neighbour_choice
from pages.shell import chrome
from pages.widgets import controls, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, t, tm


def _forget_absent_columns() -> None:
    work = state.analysis()
    absent = work.absent_columns
    question = work.question.renamed(dict.fromkeys(absent, ""))
    predictors = tuple(name for name in question.predictors if name)
    work.question = replace(question, predictors=predictors, exposure=question.exposure or None)


def _set_predictors(names: tuple[str, ...]) -> None:
    indicator_choice.ask(predictors=names)


def _predictor_choice(words: Words) -> None:
    work = state.analysis()
    question = work.subject
    offered = [name for name in words.dataset.variables if name not in (question.outcome, question.exposure)]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select_many("check.predictors", offered, question.predictors, _set_predictors, words.label)
        if not question.predictors and (likely := work.likely_predictors):
            label = tm("app.use_factors", names=[words.label(name) for name in likely])
            controls.button("app.use_factors", _set_predictors, likely, label=label)
    built_in_factors.offer(words)


def _what_is_missing(outcome_is_ready: bool) -> None:
    question = state.analysis().subject
    if not outcome_is_ready:
        st.info(tm("check.cut_first"))
    elif question.kind == "proportion" and not question.exposure:
        st.info(tm("app.needs_trials"))
    else:
        st.info(tm("app.choose_factors"))
    chrome.go_button("maps", "app.maps_without", primary=False)


def _too_few_rows(study: Study, words: Words) -> None:
    """For a tiny table that the shrunk model cannot take: fewer factors, or else maps with none."""
    affordable = affordable_predictors(study.sample, study.base)
    rows = len(study.frame)
    st.warning(tm("app.too_few_places" if affordable else "app.too_few_for_any", rows=rows))
    if study.question.kind == "category" and study.sample.place_count >= FEWEST_SHRUNK_PLACES:
        st.info(tm("steady.few_for_categories", count=study.sample.place_count))
    with st.container(horizontal=True):
        if affordable:
            label = tm("app.keep_factors", names=[words.label(name) for name in affordable])
            controls.button("app.keep_factors", _set_predictors, affordable, label=label, type="primary")
        chrome.go_button("maps", "app.maps_without", primary=not affordable)


def _advice(recommendation: Recommendation, words: Words) -> None:
    """The recommended model, and the main button."""
    work = state.analysis()
    chosen = work.own_choice
    # The model that each button fits, by the key of its label. The first is the main one.
    models = {"app.fit_and_show": recommendation.settings}
    text_column, button_column = st.columns([3, 2], vertical_alignment="center")
    with text_column:
        name = tm("check.advice", name=plain_name(recommendation.settings))
        st.markdown(f"**{name}** {md(words.say(recommendation.reasons[0]))}")
        if chosen is not None and chosen != recommendation.settings:
            st.caption(tm("app.own_model", name=plain_name(chosen)))
            models = {"app.fit_own": chosen, "app.fit_advised": recommendation.settings}

    wanted = None
    with button_column, st.container(horizontal=True, horizontal_alignment="right"):
        for position, (key, settings) in enumerate(models.items()):
            if st.button(tm(key), type="primary" if position == 0 else "secondary", key=key):
                wanted = settings
        chrome.go_button("model", "app.choose_model", primary=False)
    if wanted is not None:
        with working("model.fitting", asked=True):
            work.fit(wanted)
        chrome.go("maps")


def _cautions(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    """Each check that warns, in words that need no statistics, and what to know about the data."""
    lines = []
    for check in diagnosis.checks.values():
        if check.level != "warn":
            continue
        plain_key = f"app.care_{check.name}"
        if plain_key in catalogue():
            lines.append(t(plain_key))
        else:
            lines.append(words.say(check.verdict))
    st.markdown(f"**{tm('app.tally', count=len(lines), total=len(diagnosis.checks))}**")
    st.markdown(controls.bullets(lines))

    notes = [note for note in (study.no_exposure, study.left_out) if note]
    notes += study.dataset.year_notes(study.question.columns, study.periods)
    notes += study.dataset.copy_notes(study.question.columns)
    if notes:
        st.markdown(f"**{tm('app.about_data')}**")
        st.markdown(controls.bullets(map(words.say, notes)))


def _neighbours(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    neighbour_choice.show(study, words)
    dependence.under_other_rules(diagnosis, study, words)


def _findings(diagnosis: Diagnosis, study: Study, words: Words) -> None:
    _advice(diagnosis.recommendation, words)
    check_cards.spatial_checks(diagnosis, study, words)
    dependence.card(diagnosis, study, words)
    controls.folded("neighbours.title", lambda: _neighbours(diagnosis, study, words))
    left, right = st.columns(2, border=True)
    with left:
        _cautions(diagnosis, study, words)
    with right:
        first_reason, *other_reasons = diagnosis.recommendation.reasons
        st.markdown(f"**{tm('app.why_this_model')}**")
        st.markdown(controls.bullets(map(words.say, other_reasons or [first_reason])))
    controls.folded("app.all_checks", lambda: check_cards.all_checks(diagnosis, study, words))


def draw() -> None:
    """The page."""
    chrome.heading("diagnostics")
    words = chrome.need_words()
    work = state.analysis()
    if work.absent_columns:
        st.warning(tm("check.columns_gone", columns=work.absent_columns))
        controls.button("check.drop_gone", _forget_absent_columns)
    with st.container(border=True, gap="xsmall"):
        outcome_is_ready = indicator_choice.show(words)
        _predictor_choice(words)
    study = work.study
    if study is None or not outcome_is_ready:
        _what_is_missing(outcome_is_ready)
        return
    try:
        with working("check.working"):
            diagnosis = work.diagnose()
    except InputError as error:
        if error.key != "fit.too_few_rows":
            raise
        _too_few_rows(study, words)
        return
    _findings(diagnosis, study, words)


chrome.show(draw)

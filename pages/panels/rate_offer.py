"""A count becomes a rate in one click."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.words import Words
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION
from gwcore.messages import Message
from pages.widgets import controls, session_keys, state
from pages.widgets.text import md, num, t, tm


def _make(count: str, base: str) -> None:
    work = state.analysis()
    assert work.dataset is not None
    recipe, name = rates.with_rate(work.recipe, work.dataset, count, base)
    work.set_recipe(recipe)
    if not work.question.outcome:
        work.question = replace(work.question, outcome=name, kind="measure")
    session_keys.PREVIEW_COLUMN.set(name)
    state.tell("toast", Message("data.column_added", name=work.dataset.labels.get(name, name)))


def base_label(words: Words, base: str) -> str:
    return t("data.built_in_population") if base == POPULATION else words.label(base)


def show(words: Words) -> None:
    """Once there is a rate, further ones are made in the tab of new columns."""
    dataset = words.dataset
    offered = {count: found for count in rates.counts(dataset)[:60] if (found := rates.bases(dataset, count))}
    recipe = state.analysis().recipe
    if not offered or recipe.example or any(dataset.rate_of(count) for count in offered):
        return
    count = session_keys.RATE_COUNT.get() if session_keys.RATE_COUNT.get() in offered else next(iter(offered))
    base = (
        session_keys.RATE_BASE.get() if session_keys.RATE_BASE.get() in offered[count] else offered[count][0]
    )
    source = (
        md(dataset.population_note) if base == POPULATION else tm("data.divided_by", column=words.label(base))
    )
    if (caution := rates.caution(dataset, count, base)) is not None:
        source += " " + md(words.say(caution))
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        lead = tm("data.is_a_count", column=words.label(count))
        st.markdown(f"**{lead}** {tm('data.why_a_rate')} :gray[{source}]", width="stretch")
        if len(offered) > 1:
            controls.select("data.count", offered, count, session_keys.RATE_COUNT.set, words.label, width=250)
        if len(offered[count]) > 1:
            apply, word = session_keys.RATE_BASE.set, partial(base_label, words)
            controls.select("data.new_base", offered[count], base, apply, word, "-offer", width=250)
        label = tm("data.make_rate", per=num(rates.usual_per(dataset, count, base), ","))
        controls.button("data.make_rate", _make, count, base, label=label, type="primary")

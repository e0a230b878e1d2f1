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

_MOST_COUNTS = 60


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
    """The name of a column that a count can be out of."""
    return t("data.built_in_population") if base == POPULATION else words.label(base)


def _about_base(words: Words, count: str, base: str) -> str:
    """Where the base comes from, and any doubt about it."""
    if base == POPULATION:
        text = words.say(words.dataset.population_note)
    else:
        text = t("data.divided_by", column=words.label(base))
    caution = rates.caution(words.dataset, count, base)
    return text if caution is None else f"{text} {words.say(caution)}"


def show(words: Words) -> None:
    """The offer, until there is a rate. Further ones are made in the tab of new columns."""
    dataset = words.dataset
    bases_of = {count: rates.bases(dataset, count) for count in rates.counts(dataset)[:_MOST_COUNTS]}
    counts = [count for count, bases in bases_of.items() if bases]
    if not counts or state.analysis().recipe.example or any(dataset.rate_of(count) for count in counts):
        return
    count = session_keys.RATE_COUNT.get()
    if count not in counts:
        count = counts[0]
    bases = bases_of[count]
    base = session_keys.RATE_BASE.get()
    if base not in bases:
        base = bases[0]
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        lead = tm("data.is_a_count", column=words.label(count))
        about_base = md(_about_base(words, count, base))
        st.markdown(f"**{lead}** {tm('data.why_a_rate')} :gray[{about_base}]", width="stretch")
        if len(counts) > 1:
            controls.select("data.count", counts, count, session_keys.RATE_COUNT.set, words.label, width=250)
        if len(bases) > 1:
            label_of = partial(base_label, words)
            controls.select(
                "data.new_base", bases, base, session_keys.RATE_BASE.set, label_of, "-offer", width=250
            )
        label = tm("data.make_rate", per=num(rates.usual_per(dataset, count, base), ","))
        controls.button("data.make_rate", _make, count, base, label=label, type="primary")

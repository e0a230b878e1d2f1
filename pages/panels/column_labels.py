"""The title, the credits, and the labels and units that columns carry onto maps."""

from __future__ import annotations

from functools import partial

import streamlit as st

from gwcore.analysis.words import Words
from gwcore.dataset.credits import file_credit
from pages.panels.file_settings import source_field
from pages.widgets import controls, state
from pages.widgets.text import md, t, tm

_LABELLED_AT_ONCE = 40


def _set_text(field: str, column: str, text: str) -> None:
    """`field` is the recipe's "labels" or "units"."""
    texts = getattr(state.analysis().recipe, field)
    state.change("recipe", field)({**texts, column: text.strip()})


def _text_box(field: str, column: str, value: str, what: str) -> None:
    box = controls.bound(f"{field}-{column}", value, partial(_set_text, field, column))
    st.text_input(md(f"{what}: {column}"), placeholder=what, label_visibility="collapsed", **box)


def _credits() -> None:
    """One for the whole, if there is one already; otherwise one for each file."""
    work = state.analysis()
    if work.recipe.credit or work.recipe.example:
        box = controls.bound("credit", work.recipe.credit, state.change("recipe", "credit"))
        st.text_input(tm("data.credit"), max_chars=200, **box)
        return
    for position, part in enumerate(work.assembly.parts):
        box = controls.bound(f"credit-{position}", part.source.credit, source_field(position, "credit"))
        label = tm("data.credit_of", file=part.source.name)
        st.text_input(label, placeholder=file_credit(part), max_chars=120, **box)


def show(words: Words) -> None:
    """Of very many columns, those in use come first and the rest are cut off."""
    work = state.analysis()
    left, right = st.columns(2)
    title = controls.bound("title", work.recipe.title, state.change("recipe", "title"))
    left.text_input(tm("data.title"), placeholder=words.dataset.heading(words.lang), max_chars=120, **title)
    with right:
        _credits()
    columns = list(words.dataset.variables)
    are_too_many = len(columns) > _LABELLED_AT_ONCE
    if are_too_many:
        in_use = [column for column in work.question.columns if column in columns]
        columns = list(dict.fromkeys([*in_use, *columns]))[:_LABELLED_AT_ONCE]
    for column in columns:
        name_slot, label_slot, unit_slot = st.columns([3, 3, 2], vertical_alignment="center")
        name_slot.markdown(md(column))
        with label_slot:
            _text_box("labels", column, words.label(column), t("table.label"))
        with unit_slot:
            _text_box("units", column, words.unit(column), t("table.unit"))
    if are_too_many:
        st.caption(tm("data.more_labels", count=_LABELLED_AT_ONCE))

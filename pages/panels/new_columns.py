"""New columns, and the labels that columns carry onto maps."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st
from pandas.api.types import is_numeric_dtype

from gwcore.analysis.words import Words
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION
from gwcore.dataset.derived import KINDS, parse_cuts
from gwcore.dataset.labels import file_credit
from gwcore.dataset.recipe import Derived
from gwcore.messages import InputError, Message
from pages.panels.file_settings import source_field
from pages.panels.rate_offer import base_label
from pages.widgets import controls, state
from pages.widgets.text import md, num, t, tm

_LABELLED_AT_ONCE = 40


def _add(rule: Derived, as_outcome: bool) -> None:
    work = state.analysis()
    if any(other.name == rule.name for other in work.recipe.derived):
        raise InputError("shape.name_taken", name=rule.name)
    before = work.recipe
    work.set_recipe(replace(before, derived=(*before.derived, rule)))
    if (failure := work.assembly.failures.get(rule.name)) is not None:
        work.set_recipe(before)
        raise InputError(failure.key, **failure.values)
    if as_outcome:
        work.question = replace(
            work.question, outcome=rule.name, kind="category", exposure=None, reference=None
        )
    state.tell("toast", Message("data.column_added", name=rule.name))


def _drop(name: str) -> None:
    work = state.analysis()
    work.set_recipe(replace(work.recipe, derived=tuple(r for r in work.recipe.derived if r.name != name)))


def class_maker(words: Words, column: str, as_outcome: bool) -> None:
    values = words.dataset.frame[column]
    ends = {
        "low": words.figure(values.min()),
        "median": words.figure(values.median()),
        "high": words.figure(values.max()),
    }
    st.caption(tm("data.runs_from", **ends))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(tm("map.cuts"), key="class-cuts", placeholder="8; 20")
        st.text_input(tm("data.class_names"), key="class-names", placeholder=t("data.class_names_example"))

        def add() -> None:
            cuts = parse_cuts(st.session_state["class-cuts"], words.lang)
            names = tuple(filter(None, (name.strip() for name in st.session_state["class-names"].split(";"))))
            title = t(
                "data.name_classes",
                column=words.label(column),
                cuts="; ".join(num(cut, ".10g") for cut in cuts),
            )
            _add(Derived(title, "classes", column, cuts=cuts, classes=names), as_outcome)

        controls.button("data.make_classes", add)


def maker(words: Words) -> None:
    work, dataset = state.analysis(), words.dataset
    for rule in work.recipe.derived:
        with st.container(horizontal=True, vertical_alignment="center"):
            failure = work.assembly.failures.get(rule.name)
            st.markdown(f":red[{md(failure)}]" if failure else md(words.derivation(rule)))
            controls.button("report.remove", _drop, rule.name, name=rule.name)
    numeric = [column for column in dataset.variables if is_numeric_dtype(dataset.frame[column])]
    if not numeric:
        return
    first, second, third, fourth = st.columns(4)
    kind = first.selectbox(tm("data.new_kind"), KINDS, format_func=lambda kind: t(f"data.kind_{kind}"))
    column = second.selectbox(tm("data.new_from"), numeric)
    if kind == "classes":
        class_maker(words, column, as_outcome=False)
        return
    base, per = "", 1000
    if kind == "rate":
        options = list(dict.fromkeys([*rates.bases(dataset, column), *(c for c in numeric if c != column)]))
        if not options:
            st.caption(tm("data.no_base"))
            return
        base = third.selectbox(tm("data.new_base"), options, format_func=partial(base_label, words))
        sizes = (100, 1000, 10_000, 100_000)
        usual_size = sizes.index(rates.usual_per(dataset, column, base))
        per = fourth.selectbox(tm("data.new_per"), sizes, usual_size, lambda size: num(size, ","))
        if (doubt := rates.caution(dataset, column, base)) is not None:
            controls.warnings([words.say(doubt)])
        elif base == POPULATION:
            st.caption(md(dataset.population_note))
    among = t("shape.people") if base == POPULATION else words.label(base)
    usual = t(f"data.name_{kind}", column=words.label(column), base=among, per=num(per, ","))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(tm("data.new_name"), key="new-name", placeholder=usual)

        def add() -> None:
            _add(Derived(st.session_state["new-name"].strip() or usual, kind, column, base, per), False)
            st.session_state["new-name"] = ""

        controls.button("data.add_column", add)


def _set_text(field: str, column: str, text: str) -> None:
    state.change("recipe", field)({**getattr(state.analysis().recipe, field), column: text.strip()})


def labels(words: Words) -> None:
    recipe, variables = state.analysis().recipe, words.dataset.variables
    left, right = st.columns(2)
    title = controls.bound("title", recipe.title, state.change("recipe", "title"))
    left.text_input(tm("data.title"), placeholder=words.dataset.heading(words.lang), max_chars=120, **title)
    credit = controls.bound("credit", recipe.credit, state.change("recipe", "credit"))
    parts = state.analysis().assembly.parts
    if recipe.credit or recipe.example:
        right.text_input(tm("data.credit"), max_chars=200, **credit)
    for position, part in enumerate([] if recipe.credit or recipe.example else parts):
        own = controls.bound(f"credit-{position}", part.source.credit, source_field(position, "credit"))
        asked = tm("data.credit_of", file=part.source.name)
        right.text_input(asked, placeholder=file_credit(part), max_chars=120, **own)
    used = [column for column in state.analysis().question.columns if column in variables]
    many = len(variables) > _LABELLED_AT_ONCE
    for column in list(dict.fromkeys([*used, *variables]))[:_LABELLED_AT_ONCE] if many else variables:
        name, label, unit = st.columns([3, 3, 2], vertical_alignment="center")
        name.markdown(md(column))
        for field, place, value in (
            ("labels", label, words.label(column)),
            ("units", unit, words.unit(column)),
        ):
            kind = t("table.label" if field == "labels" else "table.unit")
            chosen = controls.bound(f"{field}-{column}", value, partial(_set_text, field, column))
            place.text_input(
                md(f"{kind}: {column}"), placeholder=kind, label_visibility="collapsed", **chosen
            )
    if many:
        st.caption(tm("data.more_labels", count=_LABELLED_AT_ONCE))

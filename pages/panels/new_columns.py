"""Columns made in the app: rates, logarithms, standardised values and classes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st
from pandas.api.types import is_numeric_dtype

from gwcore.analysis.words import Words
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION
from gwcore.dataset.derived import KINDS, parse_cuts
from gwcore.dataset.recipe import Derived
from gwcore.messages import InputError, Message
from pages.panels.rate_offer import base_label
from pages.widgets import controls, state
from pages.widgets.session_entries import entries
from pages.widgets.text import md, num, t, tm

_RATES_PER = (100, 1000, 10_000, 100_000)


def _add(rule: Derived) -> None:
    """A column that cannot be made raises, and changes nothing."""
    work = state.analysis()
    if any(other.name == rule.name for other in work.recipe.derived):
        raise InputError("shape.name_taken", name=rule.name)
    before = work.recipe
    work.set_recipe(replace(before, derived=(*before.derived, rule)))
    failure = work.assembly.failures.get(rule.name)
    if failure is not None:
        work.set_recipe(before)
        raise InputError(failure.key, **failure.values)
    state.tell("toast", Message("data.column_added", name=rule.name))


def _drop(name: str) -> None:
    work = state.analysis()
    others = tuple(rule for rule in work.recipe.derived if rule.name != name)
    work.set_recipe(replace(work.recipe, derived=others))


def _add_classes(words: Words, column: str, as_outcome: bool) -> None:
    cuts = parse_cuts(entries()["class-cuts"], words.lang)
    typed_names = [name.strip() for name in entries()["class-names"].split(";")]
    limits = "; ".join(num(cut, ".10g") for cut in cuts)
    name = t("data.name_classes", column=words.label(column), cuts=limits)
    _add(Derived(name, "classes", column, cuts=cuts, classes=tuple(filter(None, typed_names))))
    if as_outcome:
        work = state.analysis()
        work.question = replace(work.question, outcome=name, kind="category", exposure=None, reference=None)


def class_maker(words: Words, column: str, as_outcome: bool) -> None:
    """The form that cuts a column of numbers into classes, which may then become the outcome."""
    values = words.dataset.frame[column]
    low, median, high = map(words.figure, (values.min(), values.median(), values.max()))
    st.caption(tm("data.runs_from", low=low, median=median, high=high))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(tm("map.cuts"), key="class-cuts", placeholder="8; 20")
        st.text_input(tm("data.class_names"), key="class-names", placeholder=t("data.class_names_example"))
        controls.button("data.make_classes", _add_classes, words, column, as_outcome)


def _list_made(words: Words) -> None:
    work = state.analysis()
    for rule in work.recipe.derived:
        with st.container(horizontal=True, vertical_alignment="center"):
            failure = work.assembly.failures.get(rule.name)
            st.markdown(f":red[{md(failure)}]" if failure else md(words.derivation(rule)))
            controls.button("report.remove", _drop, rule.name, name=rule.name)


def _rate_rule(
    words: Words, column: str, numeric: list[str], base_slot: Any, per_slot: Any
) -> Derived | None:
    """Ask what a rate is out of, and per how many. None if no column could be its base."""
    dataset = words.dataset
    others = [name for name in numeric if name != column]
    bases = list(dict.fromkeys([*rates.bases(dataset, column), *others]))
    if not bases:
        st.caption(tm("data.no_base"))
        return None
    base = base_slot.selectbox(tm("data.new_base"), bases, format_func=partial(base_label, words))
    usual = _RATES_PER.index(rates.usual_per(dataset, column, base))
    per = per_slot.selectbox(tm("data.new_per"), _RATES_PER, usual, lambda size: num(size, ","))
    caution = rates.caution(dataset, column, base)
    if caution is not None:
        controls.warnings([words.say(caution)])
    elif base == POPULATION:
        st.caption(md(dataset.population_note))
    return Derived("", "rate", column, base, per)


def _name_and_add(words: Words, rule: Derived) -> None:
    base = t("shape.people") if rule.base == POPULATION else words.label(rule.base)
    usual_name = t(
        f"data.name_{rule.kind}", column=words.label(rule.column), base=base, per=num(rule.per, ",")
    )

    def add() -> None:
        _add(replace(rule, name=entries()["new-name"].strip() or usual_name))
        entries()["new-name"] = ""

    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(tm("data.new_name"), key="new-name", placeholder=usual_name)
        controls.button("data.add_column", add)


def maker(words: Words) -> None:
    """The columns made so far, and the form for another."""
    _list_made(words)
    dataset = words.dataset
    numeric = [column for column in dataset.variables if is_numeric_dtype(dataset.frame[column])]
    if not numeric:
        return
    kind_slot, column_slot, base_slot, per_slot = st.columns(4)
    kind = kind_slot.selectbox(tm("data.new_kind"), KINDS, format_func=lambda name: t(f"data.kind_{name}"))
    column = column_slot.selectbox(tm("data.new_from"), numeric)
    if kind == "classes":
        class_maker(words, column, as_outcome=False)
    elif kind == "rate":
        rule = _rate_rule(words, column, numeric, base_slot, per_slot)
        if rule is not None:
            _name_and_add(words, rule)
    else:
        _name_and_add(words, Derived("", kind, column, "", 1000))

"""Asking which end of the outcome, and of each factor, is the bad one."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.direction import SIGNS, with_answer
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.findings import scenario_effects
from pages.widgets import controls, session_keys, state
from pages.widgets.text import md, t, tm

_OUTCOME_ENDS = ("high", "low")


def _answer(column: str, bad_end: str) -> None:
    work = state.analysis()
    work.view = with_answer(work.view, column, bad_end)
    # A scenario on trial may have been set up the other way round.
    session_keys.TRIAL_SCENARIO.clear()


def _answer_for_outcome(indicator: Indicator, bad_end: str) -> None:
    """The answer is also kept by the column's name, for when the column becomes a factor."""
    _answer(indicator.scale(indicator.outcome).column, bad_end)
    work = state.analysis()
    work.view = replace(work.view, worse=bad_end)


def ask_about_outcome(indicator: Indicator) -> None:
    """One line with two buttons, while the outcome's direction is a guess; otherwise nothing."""
    if not indicator.is_sign_assumed:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f":orange[:material/help:] {tm(f'answer.ask_{indicator.bad_end}')}", width="content")
        for bad_end in _OUTCOME_ENDS:
            controls.button(f"answer.end_{bad_end}", _answer_for_outcome, indicator, bad_end)


def outcome_select(indicator: Indicator) -> None:
    """A small box that shows the outcome's bad end and changes it. It is empty while that is a guess."""
    controls.select(
        "map.worse",
        _OUTCOME_ENDS,
        "" if indicator.is_sign_assumed else indicator.bad_end,
        partial(_answer_for_outcome, indicator),
        lambda bad_end: t(f"map.worse_{bad_end}"),
        width=130,
    )


def ask_about_factors(result: Result) -> None:
    """One button that opens the factors' directions, and counts those that are still guesses."""
    terms = scenario_effects.numeric(result)
    if not terms:
        return
    guessed = [term for term in terms if result.direction(term).is_guess]
    label = tm("answer.factor_directions")
    icon = None
    if guessed:
        label = tm("answer.ask_factors", count=len(guessed))
        icon = ":material/help:"
    # The key keeps it open while its label changes.
    with st.popover(label, icon=icon, type="tertiary", key="factor-directions"):
        st.caption(tm("answer.ask_factors_why"))
        for term in terms:
            _factor_row(result, term)


def _factor_row(result: Result, term: str) -> None:
    scale = result.scale(term)
    direction = result.direction(term)
    label = md(scale.label)
    if direction.is_guess and direction.sign:
        guess = t(f"answer.end_{direction.bad_end}").lower()
        label = tm("answer.factor_guess", term=scale.label, guess=guess)
    controls.radio(
        "answer.factor_directions",
        list(SIGNS),
        None if direction.is_guess else direction.bad_end,
        partial(_answer, scale.column),
        lambda bad_end: t(f"answer.end_{bad_end}"),
        name=f"-{term}",
        label=label,
        horizontal=True,
    )

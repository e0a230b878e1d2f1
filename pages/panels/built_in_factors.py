"""City or regency, and population density, become factors in one click."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from gwcore.analysis.words import Words
from gwcore.dataset import built_in_factors
from gwcore.dataset.dataset import DENSITY
from pages.widgets import controls, state
from pages.widgets.text import tm


def _add(factor: str) -> None:
    work = state.analysis()
    question = work.subject
    work.set_recipe(built_in_factors.with_factor(work.recipe, factor))
    predictors = (*question.predictors, built_in_factors.PREDICTORS[factor])
    work.question = replace(question, predictors=predictors)


def _offered(words: Words) -> list[str]:
    """The factors that these places have, and that the question does not use yet."""
    used = set(state.analysis().subject.columns)
    if DENSITY in used:
        used.add(built_in_factors.PREDICTORS["density"])
    factors = built_in_factors.available(words.dataset)
    return [factor for factor in factors if built_in_factors.PREDICTORS[factor] not in used]


def offer(words: Words) -> None:
    """Draw one line with a button for each built-in factor; nothing if there is none to add."""
    factors = _offered(words)
    if not factors:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(tm("doubt.offer"), width="content")
        for factor in factors:
            key = f"doubt.add_{factor}"
            controls.button(key, _add, factor, type="tertiary", icon=":material/add:", help=tm(f"{key}_help"))

"""Which file covers which years, and what a model is to do where they differ."""

from __future__ import annotations

from html import escape

import streamlit as st

from gwcore.analysis.words import Words
from gwcore.dataset.dataset import period_span
from gwcore.dataset.years import Years, nearest
from pages.widgets import controls, state
from pages.widgets.text import md, t, tm

_DRAWN_PERIODS = 30


def _chart(years: Years, periods: list[str]) -> str:
    """A line per file: a full dot for its own periods, and a ring for those that it lends to."""
    used = years.options.get(years.chosen, ())
    shown = periods if len(periods) <= _DRAWN_PERIODS else []

    def cell(tag: str, text: str, period: str = "") -> str:
        shade = "background:#DCEEF0;" if period in used else ""
        side = "center" if period else "left"
        return f'<{tag} style="{shade}text-align:{side};padding:.15rem .5rem">{escape(text)}</{tag}>'

    lines = [cell("th", t("data.file")) + "".join(cell("th", period, period) for period in shown)]
    for cover in years.covers:
        name = f"{', '.join(cover.files)} ({period_span(cover.periods, periods)})"
        marks = (cell("td", "●" if p in cover.periods else "○" if p in used else "", p) for p in shown)
        lines.append(cell("td", name) + "".join(marks))
    rows = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="peta-table"><table>{rows}</table></div>'


def _periods() -> None:
    work = state.analysis()
    if len(periods := work.assembly.periods) > 1:
        whole = t("data.all_periods", first=periods[0], last=periods[-1])
        apply = state.change("recipe", "periods")
        controls.select_many("data.periods", periods, work.recipe.periods, apply, placeholder=whole)


def show(words: Words) -> None:
    assembly = state.analysis().assembly
    years = assembly.years
    if not years.options:
        _periods()
        return

    def word(option: str) -> str:
        periods = years.options[option]
        lent = {
            nearest(period, cover.periods)
            for cover in years.covers
            for period in periods
            if period not in cover.periods
        }
        ending = t("data.years_borrowing", periods=sorted(lent)) if lent else t("data.years_no_borrowing")
        return t(f"data.years_{option}", periods=period_span(periods, assembly.periods)) + " " + ending

    with st.container(border=True):
        st.markdown(f"**{tm('data.years_differ')}** {tm('data.years_legend')}")
        st.html(_chart(years, assembly.periods))
        apply = state.change("recipe", "years")
        left, right = st.columns([3, 2], gap="large")
        with left:
            controls.radio("data.years", list(years.options), years.chosen, apply, word)
        with right:
            _periods()
        dataset = words.dataset
        columns = [column for column in dataset.variables if column in dataset.borrowed]
        notes = dataset.year_notes(columns, years.options.get(years.chosen))
        if notes:
            right.caption(md(" ".join(map(words.say, notes[:6]))))

"""Which file covers which years, and what a model is to do where they differ."""

from __future__ import annotations

from functools import partial
from html import escape

import streamlit as st

from gwcore.analysis.words import Words
from gwcore.dataset.dataset import period_span
from gwcore.dataset.years import Years, nearest
from pages.widgets import controls, state
from pages.widgets.text import md, t, tm

# With more periods than this, the chart only names each file's span.
_DRAWN_PERIODS = 30
_MOST_NOTES = 6


def _chart(years: Years, periods: list[str]) -> str:
    """A line per file: a full dot for its own periods, and a ring for those that it lends to."""
    used = years.options.get(years.chosen, ())
    drawn = periods if len(periods) <= _DRAWN_PERIODS else []

    def cell(tag: str, text: str, period: str = "") -> str:
        style = "padding:.15rem .5rem;text-align:" + ("center" if period else "left")
        if period in used:
            style += ";background:#DCEEF0"
        return f'<{tag} style="{style}">{escape(text)}</{tag}>'

    lines = [cell("th", t("data.file")) + "".join(cell("th", period, period) for period in drawn)]
    for cover in years.covers:
        symbols = dict.fromkeys(used, "○") | dict.fromkeys(cover.periods, "●")
        name = f"{', '.join(cover.files)} ({period_span(cover.periods, periods)})"
        cells = [cell("td", symbols.get(period, ""), period) for period in drawn]
        lines.append(cell("td", name) + "".join(cells))
    rows = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="peta-table"><table>{rows}</table></div>'


def _choose_periods() -> None:
    work = state.analysis()
    periods = work.assembly.periods
    if len(periods) > 1:
        all_of_them = t("data.all_periods", first=periods[0], last=periods[-1])
        apply = state.change("recipe", "periods")
        controls.select_many("data.periods", periods, work.recipe.periods, apply, placeholder=all_of_them)


def _option_label(years: Years, all_periods: list[str], option: str) -> str:
    """The periods that an option uses, and which would lend their figures to others."""
    periods = years.options[option]
    lenders = set()
    for cover in years.covers:
        lenders |= {nearest(period, cover.periods) for period in periods if period not in cover.periods}
    label = t(f"data.years_{option}", periods=period_span(periods, all_periods))
    if lenders:
        return f"{label} {t('data.years_borrowing', periods=sorted(lenders))}"
    return f"{label} {t('data.years_no_borrowing')}"


def show(words: Words) -> None:
    """The choice of periods; and where files cover different ones, how to relate them."""
    assembly = state.analysis().assembly
    years = assembly.years
    if not years.options:
        _choose_periods()
        return
    with st.container(border=True):
        st.markdown(f"**{tm('data.years_differ')}** {tm('data.years_legend')}")
        st.html(_chart(years, assembly.periods))
        left, right = st.columns([3, 2], gap="large")
        with left:
            label_of = partial(_option_label, years, assembly.periods)
            controls.radio(
                "data.years", list(years.options), years.chosen, state.change("recipe", "years"), label_of
            )
        with right:
            _choose_periods()
        dataset = words.dataset
        borrowing = [column for column in dataset.variables if column in dataset.borrowed]
        notes = dataset.year_notes(borrowing, years.options.get(years.chosen))
        if notes:
            right.caption(md(" ".join(map(words.say, notes[:_MOST_NOTES]))))

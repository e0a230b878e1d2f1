"""A small card for each factor: its coefficient map, its verdict and one sentence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.findings import factor_cards, small_province, verdict_sentences, verdicts
from gwcore.maps import model_maps
from pages.widgets import folium_map, state
from pages.widgets.text import md, tm

_BADGE_COLOURS = {
    "verdict.badge_everywhere": "green",
    "verdict.badge_varies": "blue",
    "map.badge_firm_in_places": "orange",
    "map.badge_lead": "orange",
    "verdict.badge_unclear": "gray",
    "steady.badge_estimate": "gray",
}
_MOST_IN_A_ROW = 4
# With fewer, a card would be as large as the main map.
_FEWEST_COLUMNS = 3


@dataclass(frozen=True)
class DoubtSlot:
    """Where a card's doubts go. They take longest, so they are written after all else."""

    link: verdicts.Verdict
    slot: Any


def _card(
    result: Result, choice: MapChoice, position: int, enlarge: Callable[[MapChoice], None]
) -> DoubtSlot:
    link = verdicts.verdict(result, choice.term, choice.category, choice.period)
    # The style sheet stretches this button over the card.
    label = f"**{md(result.scale(choice.term).label)}**"
    st.button(
        label, key=f"map-enlarge-{position}", on_click=state.guarded, args=(enlarge, choice), type="tertiary"
    )
    folium_map.show_thumbnail(model_maps.draw(result, choice))
    badge = factor_cards.strength(result, link)
    st.markdown(
        f":{_BADGE_COLOURS[badge]}-badge[{tm(badge)}] {md(verdict_sentences.headline(result, link))}."
    )
    borrowed = small_province.borrowed_line(result, choice.term)
    if borrowed:
        st.caption(md(borrowed))
    return DoubtSlot(link, st.empty())


def show(result: Result, shown: MapChoice, enlarge: Callable[[MapChoice], None]) -> list[DoubtSlot]:
    """The cards follow the period of the large map, and the one that is `shown` there is outlined."""
    period = "" if shown.period == ALL_PERIODS else shown.period
    choices = [replace(choice, period=period) for choice in model_maps.coefficient_maps(result)]
    per_row = min(max(len(choices), _FEWEST_COLUMNS), _MOST_IN_A_ROW)
    slots = []
    for position, choice in enumerate(choices):
        if position % per_row == 0:
            columns = st.columns(per_row, gap="small")
        state = "shown" if choice.term == shown.term else "other"
        key = f"card-{state}-{position}"
        with columns[position % per_row].container(border=True, key=key, gap="xxsmall", height="stretch"):
            slots.append(_card(result, choice, position, enlarge))
    return slots


def write_doubts(result: Result, slots: list[DoubtSlot]) -> None:
    """Finish the cards of firm factors."""
    for doubt in slots:
        line = factor_cards.doubt_line(result, doubt.link)
        if line:
            doubt.slot.caption(md(line))

"""One card per factor: its verdict, its effect in natural units, and its map."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from gwcore.analysis.choices import MapChoice
from gwcore.analysis.result import Result
from gwcore.findings import certainty, plots, verdicts
from gwcore.findings.cautions import cautions, years
from gwcore.maps import model_maps
from pages.panels import map_controls
from pages.widgets import charts, controls, folium_map
from pages.widgets.progress_bar import working
from pages.widgets.text import md, tm

_BADGES = {"everywhere": "green", "varies": "blue", "unclear": "gray"}
_MOST_MAPS = 12


def _card(
    result: Result, one: verdicts.Verdict, mapped: bool, open_map: Callable[[MapChoice], None]
) -> Callable[[], object]:
    """Returns what finishes the card: leaving each place out takes longest, so it comes last."""
    choice = MapChoice("evidence", one.term, one.category)
    left, right = st.container(border=True).columns([5, 4], gap="medium")
    with left:
        badge = f":{_BADGES[one.verdict]}-badge[{tm(f'verdict.badge_{one.verdict}')}]"
        st.markdown(f"##### {md(one.label)} &nbsp; {badge}")
        st.markdown(f"**{md(verdicts.headline(result, one))}.**")
        st.markdown(md(" ".join(verdicts.lines(result, one))))
        slot = st.empty()
        controls.button("map.open_map", open_map, choice, name=f"{one.term}-{one.category}")
    if mapped:
        with right:
            folium_map.show_still(model_maps.draw(result, choice), 480, 210)
    return lambda: one.is_firm and slot.caption(md(certainty.robustness(result, one)))


def show(result: Result, open_map: Callable[[MapChoice], None]) -> None:
    with working("map.working"):
        found = verdicts.verdicts(result)
    if not found[0].is_firm:
        helps = f"{tm('verdict.still_helps')} {md(verdicts.sharpening(result))}"
        st.info(f"**{md(verdicts.summary(result)[0])}.** {helps}")
    finishes = [_card(result, one, i < _MOST_MAPS, open_map) for i, one in enumerate(found)]
    with working("map.leaving_out"):
        for finish in finishes:
            finish()
        sure = certainty.how_sure(result)
    st.subheader(tm("answer.q4"))
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(f"**{md(sure.headline)}.**\n\n{controls.bullets(sure.lines)}")
        controls.warnings(
            [own.text for own in cautions(result) if own.name not in ("simulated", "global_as_good")]
        )
        map_controls.alpha(result.view)
    with right:
        charts.plot("intervals", plots.intervals(result), 130 + 50 * min(len(found), 15))
    st.caption(md(" ".join([*years(result), result.words.t("finding.not_causes"), result.summary + "."])))

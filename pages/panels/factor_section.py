"""The section that opens after a fit: one large map, a card for each factor, and how sure it all is."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import (
    cautions,
    certainty,
    doubts,
    groups,
    headlines,
    plots,
    together,
    verdicts,
)
from gwcore.maps import model_maps
from pages.panels import directions, factor_cards, map_controls, map_view, steadying
from pages.widgets import charts, controls, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, tm

_OVERVIEW_KINDS = ("groups", "main_factor")
_FINDINGS_IN_HEADLINE = 2
_MOST_INTERVALS = 15


def _enlarge(choice: MapChoice) -> None:
    """One factor's map after another's keeps the user's way of colouring, but not limits that she typed."""
    work = state.analysis()
    if work.shown.kind == choice.kind and not work.shown.cuts:
        shown = work.shown
        choice = replace(choice, scheme=shown.scheme, classes=shown.classes, published=shown.published)
    work.shown = choice


def _show_overview(kind: str | None) -> None:
    work = state.analysis()
    work.shown = MapChoice(kind or "groups", period=work.shown.period)


def _headline(result: Result) -> None:
    firm = headlines.firm_findings(result)[:_FINDINGS_IN_HEADLINE]
    st.markdown(f"**{md(' '.join(firm))}** {md(headlines.leads_line(result))}")


def _choices(snapshot: Snapshot, result: Result, choice: MapChoice) -> None:
    st.segmented_control(
        tm("map.which"),
        _OVERVIEW_KINDS,
        format_func=lambda kind: tm(f"map.kind_{kind}"),
        label_visibility="collapsed",
        **controls.bound("overview", choice.kind if choice.kind in _OVERVIEW_KINDS else None, _show_overview),
    )
    map_controls.category(result, choice, label_visibility="collapsed")
    map_controls.firm_only(result, choice)
    steadying.button(result)


def _overlap(result: Result) -> None:
    overlap = together.overlap(result)
    if overlap is not None:
        with st.container(border=True):
            st.markdown(f"**{md(overlap.headline.removesuffix('.'))}.**\n\n{controls.bullets(overlap.lines)}")


def _group_table(result: Result, choice: MapChoice) -> None:
    is_groups = choice.kind == "groups"
    grouping = groups.grouping(result, choice.category if is_groups else "", is_groups and choice.published)
    controls.table(groups.group_table(grouping, "" if choice.period == ALL_PERIODS else choice.period))


def _how_sure(snapshot: Snapshot, result: Result) -> None:
    links = verdicts.verdicts(result)
    sure = certainty.how_sure(result)
    st.subheader(tm("answer.q4"))
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(f"**{md(sure.headline)}.**\n\n{controls.bullets(sure.lines)}")
        controls.warnings(cautions.warning_texts(result))
    with right:
        charts.plot("intervals", plots.intervals(result), 130 + 50 * min(len(links), _MOST_INTERVALS))
        for position, link in enumerate(links):
            curve = doubts.curve_plot(result, link) if link.is_firm else None
            if curve is not None:
                charts.plot(f"curve-{position}", curve, 280)
    st.caption(tm("finding.not_causes"))


def show(snapshot: Snapshot, result: Result, choice: MapChoice) -> None:
    """`choice` is the large map, one of `model_maps.FACTOR_KINDS`."""
    with working("map.working"):
        verdicts.verdicts(result)
        _headline(result)
    remarks = []
    if choice.kind == "coefficient" and groups.grouping(result).is_blank():
        remarks.append(result.words.t("map.opens_on_factor"))
    map_view.show(snapshot, choice, lambda: _choices(snapshot, result, choice), "factors", remarks)
    slots = factor_cards.show(result, choice, _enlarge)
    map_view.footnotes(model_maps.draw(result, choice))
    directions.ask_about_factors(result)
    _overlap(result)
    controls.folded("map.groups_table", lambda: _group_table(result, choice))
    with working("map.leaving_out"):
        factor_cards.write_doubts(result, slots)
        certainty.how_sure(result)
    _how_sure(snapshot, result)

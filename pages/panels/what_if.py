"""Move a factor, see what would go with it, and keep the scenario."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from gwcore.analysis.choices import MOVES, MapChoice, Scenario
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.dataset.derived import parse_typed
from gwcore.findings import plots, scenarios
from gwcore.maps import map_registry
from gwcore.messages import InputError
from pages.widgets import charts, controls, folium_map, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, num, t, tm

_try = session_keys.TRIAL_SCENARIO.set


def _form(snapshot: Snapshot, result: Result, scenario: Scenario) -> None:
    def set_amount(text: str) -> None:
        try:
            typed = replace(scenario, amount=parse_typed(text.strip(" %"), result.lang))
        except ValueError as error:
            raise InputError("map.not_a_number", text=text) from error
        scenarios.run(snapshot, typed)
        _try(typed)

    scale, unit = result.scale(scenario.term), result.unit(scenario.term)
    if scenario.move == "shift":
        unit = "%" if scale.logged else t("map.points") if unit == "%" else unit
    controls.select(
        "map.term",
        scenarios.movable(result),
        scenario.term,
        lambda term: _try(scenarios.usual(snapshot, result, term, scenario.move)),
        lambda term: result.scale(term).label,
        "-scenario",
        width=240,
    )
    controls.select(
        "map.move",
        MOVES,
        scenario.move,
        lambda move: _try(scenarios.usual(snapshot, result, scenario.term, move)),
        lambda move: t(f"map.move_{move}"),
        width=320,
    )
    label = t(f"map.amount_{scenario.move}") + (f" ({unit})" if unit else "")
    st.text_input(md(label), width=220, **controls.bound("amount", num(scenario.amount, ".10g"), set_amount))


def _keep(before: list[Scenario], kept: list[Scenario]) -> None:
    """Slides point at scenarios by position, and so follow them."""
    work = state.analysis()
    work.scenarios = tuple(kept)
    if work.slides is not None:
        moved = {i: kept.index(one) for i, one in enumerate(before) if one in kept}
        work.slides = tuple(
            replace(slide, scenario=moved[slide.scenario]) if slide.kind == "scenario" else slide
            for slide in work.slides
            if slide.kind != "scenario" or slide.scenario in moved
        )


def show(snapshot: Snapshot, result: Result) -> None:
    if not (terms := scenarios.movable(result)):
        st.info(tm("map.nothing_to_move"))
        return
    words, kept, scenario = snapshot.words, scenarios.scenarios(snapshot), session_keys.TRIAL_SCENARIO.get()
    if scenario is None or scenario.term not in terms:
        scenario = kept[0] if kept else scenarios.usual(snapshot, result, terms[0])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _form(snapshot, result, scenario)
        controls.button(
            "map.keep_scenario", _keep, kept, [*kept, scenario], disabled=scenario in kept, type="primary"
        )
    with working("map.working"):
        told, outcome = scenarios.told(snapshot, scenario), scenarios.run(snapshot, scenario)
    warned = scenarios.warnings(snapshot, result, outcome)
    left, right = st.columns([3, 2], gap="large")
    with left:
        st.markdown(f"**{md(told.headline)}.**")
        if scenarios.is_mappable(snapshot, scenario):
            folium_map.show(
                map_registry.draw(replace(snapshot, scenarios=(scenario,)), MapChoice("scenario")),
                "main",
                430,
            )
        elif (plot := plots.scenario(snapshot, scenario)) is not None:
            charts.plot("scenario", plot, 380)
    with right:
        st.markdown(controls.bullets(line for line in told.lines if line not in warned))
        controls.warnings(warned)
        st.caption(tm("answer.associations"))
        st.markdown(f"**{tm('map.kept_scenarios')}**" if kept else tm("map.no_scenarios"))
        for i, one in enumerate(kept):
            with st.container(horizontal=True, vertical_alignment="center"):
                label = md(sentence(scenarios.action(snapshot, result, one)))
                controls.button("map.kind_scenario", _try, one, name=str(i), label=label, type="tertiary")
                controls.button(
                    "report.remove", _keep, kept, [*kept[:i], *kept[i + 1 :]], name=f"-scenario{i}"
                )
    st.caption(md(scenarios.legend(result, outcome)))
    controls.raw_table(scenarios.table(snapshot, scenario), words)

"""Move a factor, see what would go with it, and keep the scenario."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from gwcore.analysis.choices import MOVES, MapChoice, Scenario
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence, titled
from gwcore.dataset.derived import parse_typed
from gwcore.findings import plots, scenario_effects, scenarios
from gwcore.maps import map_registry
from gwcore.messages import InputError
from pages.panels import directions
from pages.widgets import charts, controls, folium_map, session_keys, state
from pages.widgets.progress_bar import working
from pages.widgets.text import md, num, t, tm

_try = session_keys.TRIAL_SCENARIO.set


def _unit_of_amount(result: Result, scenario: Scenario) -> str:
    unit = result.unit(scenario.term)
    if scenario.move == "shift" and result.scale(scenario.term).logged:
        return "%"
    if scenario.move == "shift" and unit == "%":
        return t("map.points")
    return unit


def _form(snapshot: Snapshot, result: Result, scenario: Scenario) -> None:
    """The factor, the kind of move, and its amount."""

    def set_amount(text: str) -> None:
        try:
            typed = replace(scenario, amount=parse_typed(text.strip(" %"), result.lang))
        except ValueError as error:
            raise InputError("map.not_a_number", text=text) from error
        # This refuses an amount that cannot be run.
        scenario_effects.run(snapshot, typed)
        _try(typed)

    controls.select(
        "map.term",
        scenario_effects.movable(result),
        scenario.term,
        lambda term: _try(scenario_effects.usual(snapshot, result, term, scenario.move)),
        lambda term: result.scale(term).label,
        "-scenario",
        width=240,
    )
    controls.select(
        "map.move",
        MOVES,
        scenario.move,
        lambda move: _try(scenario_effects.usual(snapshot, result, scenario.term, move)),
        lambda move: t(f"map.move_{move}"),
        width=320,
    )
    label = titled(t(f"map.amount_{scenario.move}"), _unit_of_amount(result, scenario))
    st.text_input(md(label), width=220, **controls.bound("amount", num(scenario.amount, ".10g"), set_amount))


def _keep(before: list[Scenario], kept: list[Scenario]) -> None:
    """Replace the kept scenarios. Slides point at scenarios by position, and so must follow them."""
    work = state.analysis()
    work.scenarios = tuple(kept)
    if work.slides is None:
        return
    new_positions = {old: kept.index(scenario) for old, scenario in enumerate(before) if scenario in kept}
    slides = []
    for slide in work.slides:
        if slide.kind != "scenario":
            slides.append(slide)
        elif slide.scenario in new_positions:
            slides.append(replace(slide, scenario=new_positions[slide.scenario]))
    work.slides = tuple(slides)


def _on_trial(snapshot: Snapshot, result: Result) -> Scenario:
    """The scenario that the user is trying; or else the first that is kept, or the usual one."""
    terms = scenario_effects.movable(result)
    trial = session_keys.TRIAL_SCENARIO.get()
    if trial is not None and trial.term in terms:
        return trial
    kept = scenario_effects.scenarios(snapshot)
    if kept:
        return kept[0]
    return scenario_effects.usual(snapshot, result, terms[0])


def _map_or_chart(snapshot: Snapshot, scenario: Scenario) -> None:
    if scenario_effects.is_mappable(snapshot, scenario):
        picture = map_registry.draw(replace(snapshot, scenarios=(scenario,)), MapChoice("scenario"))
        folium_map.show(picture, "main", 430)
        return
    plot = plots.scenario(snapshot, scenario)
    if plot is not None:
        charts.plot("scenario", plot, 380)


def _kept_list(snapshot: Snapshot, result: Result, kept: list[Scenario]) -> None:
    """Each kept scenario, to open or to remove."""
    if not kept:
        st.markdown(tm("map.no_scenarios"))
        return
    st.markdown(f"**{tm('map.kept_scenarios')}**")
    for position, scenario in enumerate(kept):
        label = md(sentence(scenarios.action(snapshot, result, scenario)))
        others = [*kept[:position], *kept[position + 1 :]]
        with st.container(horizontal=True, vertical_alignment="center"):
            controls.button(
                "map.kind_scenario", _try, scenario, name=str(position), label=label, type="tertiary"
            )
            controls.button("report.remove", _keep, kept, others, name=f"-scenario{position}")


def show(snapshot: Snapshot, result: Result) -> None:
    """Draw the form, the scenario's outcome, and the scenarios that are kept."""
    if not scenario_effects.movable(result):
        st.info(tm("map.nothing_to_move"))
        return
    kept = scenario_effects.scenarios(snapshot)
    scenario = _on_trial(snapshot, result)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _form(snapshot, result, scenario)
        controls.button(
            "map.keep_scenario", _keep, kept, [*kept, scenario], disabled=scenario in kept, type="primary"
        )
    with working("map.working"):
        finding = scenarios.finding(snapshot, scenario)
        outcome = scenario_effects.run(snapshot, scenario)
    warnings = scenarios.warnings(snapshot, result, outcome)
    left, right = st.columns([3, 2], gap="large")
    with left:
        st.markdown(f"**{md(finding.headline)}.**")
        _map_or_chart(snapshot, scenario)
    with right:
        st.markdown(controls.bullets(line for line in finding.lines if line not in warnings))
        controls.warnings(warnings)
        directions.ask_about_factors(result)
        st.caption(tm("answer.associations"))
        _kept_list(snapshot, result, kept)
    st.caption(md(scenarios.legend(result, outcome)))
    controls.raw_table(scenarios.table(snapshot, scenario), snapshot.words)

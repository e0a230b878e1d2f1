"""The choices over a map."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from gwcore.analysis.choices import (
    ALL_PERIODS,
    ALPHAS,
    RATE_BASES,
    SCHEMES,
    SCHEMES_WITH_OWN_LIMITS,
    STEPPED,
    MapChoice,
)
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.dataset.derived import parse_cuts
from gwcore.exports.story import slug
from gwcore.findings import scenario_effects, scenarios
from gwcore.findings.local_evidence import counts_firm_only
from gwcore.maps import map_registry, model_maps
from gwcore.maps.picture import Picture
from gwcore.messages import Message
from gwcore.models.settings import CORRECTIONS, INTERCEPT
from pages.panels import small_counts
from pages.widgets import controls, deferred, session_keys, state
from pages.widgets.text import num, t, tm

_change_shown = partial(state.change, "shown")
_change_view = partial(state.change, "view")
_KINDS_OF_OUTCOME = ("level", "observed", "fitted")


def with_kind(shown: MapChoice, kind: str) -> MapChoice:
    """Another kind of map, with no colouring that suited only the one before."""
    is_special = "coefficient" in (shown.kind, kind) or shown.scheme in SCHEMES_WITH_OWN_LIMITS
    scheme = "" if is_special else shown.scheme
    return replace(shown, kind=kind, scheme=scheme, cuts=(), published=False)


def _set_kind(kind: str) -> None:
    work = state.analysis()
    work.shown = with_kind(work.shown, kind)


def _set_term(kind: str, term: str) -> None:
    """Limits typed for one variable mean nothing for another."""
    work = state.analysis()
    scheme = "" if work.shown.scheme in SCHEMES_WITH_OWN_LIMITS else work.shown.scheme
    work.shown = replace(work.shown, kind=kind, term=term, scheme=scheme, cuts=())


def _set_published(published: bool) -> None:
    work = state.analysis()
    work.shown = replace(work.shown, published=published, scheme="", cuts=())


def _set_firm_only(is_on: bool) -> None:
    work = state.analysis()
    work.view = replace(work.view, firm_only=is_on)
    work.shown = replace(work.shown, published=False)


def category(result: Result, choice: MapChoice, **options: Any) -> None:
    """The choice of a category, for a map that has one."""
    categories = model_maps.categories(result, choice.kind)
    if len(categories) > 1:
        controls.select(
            "map.category",
            categories,
            choice.category,
            _change_shown("category"),
            lambda level: result.category_name(level) or t("map.any_category"),
            width=170,
            **options,
        )


def firm_only(result: Result, choice: MapChoice) -> None:
    """The switch that leaves the leads out, for a map that counts them."""
    if choice.kind in ("groups", "main_factor"):
        is_on = counts_firm_only(result) and not choice.published
        switch = controls.bound("firm-only", is_on, _set_firm_only)
        st.toggle(tm("map.firm_only"), help=tm("map.firm_only_help"), **switch)


def subject(snapshot: Snapshot, choice: MapChoice, kinds: list[str]) -> None:
    """The choice of a kind of map, and of what it is about."""
    controls.select("map.which", kinds, choice.kind, _set_kind, lambda kind: t(f"map.kind_{kind}"), width=230)
    result = snapshot.result
    if result is None:
        return
    if choice.term:
        terms = [*result.factor_terms, INTERCEPT]
        set_term = partial(_set_term, choice.kind)
        controls.select("map.term", terms, choice.term, set_term, result.words.label, width=230)
    category(result, choice)
    firm_only(result, choice)
    kept = scenario_effects.scenarios(snapshot) if choice.kind == "scenario" else []
    if len(kept) > 1:
        names = [sentence(scenarios.action(snapshot, result, scenario)) for scenario in kept]
        set_scenario = _change_shown("scenario")
        controls.select(
            "map.kind_scenario", range(len(kept)), choice.scenario, set_scenario, names.__getitem__
        )


def period(snapshot: Snapshot, choice: MapChoice) -> None:
    """The choice of a period, for a map that has several."""
    study = map_registry.study_of(snapshot, choice.kind)
    if not study.is_panel or choice.kind in map_registry.LAST_ONLY:
        return
    set_period = _change_shown("period")
    shows_all = choice.period == ALL_PERIODS
    with st.container(gap=None):
        name = f"period-{hash(tuple(study.periods))}"
        slider = controls.bound(name, study.period_or_last(choice.period), set_period)
        st.select_slider(
            tm("map.period"), study.periods, disabled=shows_all, label_visibility="collapsed", **slider
        )
        controls.check(
            "map.all_periods",
            shows_all,
            lambda is_on: set_period(ALL_PERIODS if is_on else ""),
            disabled=choice.kind in map_registry.ONE_PERIOD_KINDS,
        )


def _colouring(choice: MapChoice, lang: str) -> None:
    suits = {STEPPED: choice.kind == "coefficient", "hdi": choice.kind in _KINDS_OF_OUTCOME}
    schemes = [scheme for scheme in SCHEMES if suits.get(scheme, True)]
    set_scheme = _change_shown("scheme")
    controls.select("map.scheme", schemes, choice.scheme, set_scheme, lambda name: t(f"map.scheme_{name}"))

    def set_cuts(text: str) -> None:
        _change_shown("cuts")(parse_cuts(text, lang) if text else ())

    if choice.scheme == "custom":
        typed = "; ".join(num(cut, ".10g") for cut in choice.cuts)
        st.text_input(tm("map.cuts"), **controls.bound("cuts", typed, set_cuts))
    elif choice.scheme not in ("hdi", STEPPED):
        st.slider(
            tm("map.classes"), 2, 8, **controls.bound("classes", choice.classes, _change_shown("classes"))
        )


def _has_free_classes(snapshot: Snapshot, choice: MapChoice) -> bool:
    if choice.kind in map_registry.FIXED_KINDS:
        return False
    shows_categories = map_registry.study_of(snapshot, choice.kind).question.kind == "category"
    return not (shows_categories and choice.kind in _KINDS_OF_OUTCOME)


def options(snapshot: Snapshot, choice: MapChoice) -> None:
    """The folded choices: significance, colours, units and the base map."""
    indicator = snapshot.indicator
    result = snapshot.result
    view = indicator.view
    with st.popover(tm("map.options")):
        set_alpha = _change_view("alpha")
        controls.radio("map.alpha", ALPHAS, view.alpha, set_alpha, lambda a: num(a, ".0%"), horizontal=True)
        if choice.kind == "coefficient":
            controls.check(
                "map.published", choice.published, _set_published, disabled=choice.term == INTERCEPT
            )
        if result is not None and result.family.ratio and choice.kind == "coefficient" and choice.published:
            controls.check("map.ratios", view.ratios, _change_view("ratios"))
        if _has_free_classes(snapshot, choice):
            _colouring(choice, indicator.lang)
        if choice.kind in model_maps.TESTED_KINDS:
            controls.select(
                "map.correction",
                CORRECTIONS,
                view.correction,
                _change_view("correction"),
                lambda name: t(f"map.correction_{name}"),
                help=tm("map.correction_help"),
            )
        if indicator.kind == "count" and indicator.counted:
            set_base = _change_view("per")
            controls.radio(
                "map.per", RATE_BASES, view.per, set_base, lambda base: num(base, ","), horizontal=True
            )
        if indicator.study.dataset.plane is None:
            controls.check("map.base_map", session_keys.SHOWS_BASE_MAP.get(), session_keys.SHOWS_BASE_MAP.set)


def _add_slide(snapshot: Snapshot, choice: MapChoice) -> None:
    work = state.analysis()
    work.slides = tuple(dict.fromkeys([*map_registry.slides(snapshot, work.slides), choice]))
    state.tell("toast", Message("map.slide_added"))


def keep(snapshot: Snapshot, choice: MapChoice, picture: Picture) -> None:
    """The buttons that add a map to the slides, and download it."""
    # matplotlib is slow to import, and the first screen should not wait for it.
    from gwcore.maps.printing.map_sheet import PICTURE_TYPES, render

    controls.button("map.add_slide", _add_slide, snapshot, choice)
    with st.popover(tm("map.save_picture")):
        small_counts.show("-map")
        for kind in PICTURE_TYPES:
            name = f"{slug(picture.title)}.{kind}"
            make = partial(render, picture, kind)
            deferred.button(kind.upper(), make, name, width="stretch")

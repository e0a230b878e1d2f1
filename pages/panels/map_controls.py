"""The choices over a map."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, ALPHAS, RATE_BASES, SCHEMES, MapChoice, View
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.dataset.derived import parse_cuts
from gwcore.exports.story import slug
from gwcore.findings import scenarios
from gwcore.maps import map_registry, model_maps
from gwcore.maps.picture import Picture
from gwcore.messages import Message
from gwcore.models.settings import CORRECTIONS
from pages.widgets import controls, session_keys, state
from pages.widgets.text import num, t, tm

_shown, _view = partial(state.change, "shown"), partial(state.change, "view")


def _set_subject(field: str, value: str) -> None:
    """Limits typed for one variable mean nothing for another."""
    work = state.analysis()
    scheme = "quantiles" if work.shown.scheme in ("hdi", "custom") else work.shown.scheme
    work.shown = replace(work.shown, scheme=scheme, cuts=(), **{field: value})  # type: ignore[arg-type]


def subject(snapshot: Snapshot, choice: MapChoice, kinds: list[str]) -> None:
    result = snapshot.result
    controls.select(
        "map.which",
        kinds,
        choice.kind,
        partial(_set_subject, "kind"),
        lambda k: t(f"map.kind_{k}"),
        width=250,
    )
    if result is None:
        return

    def set_term(term: str) -> None:
        _shown("kind")(choice.kind)
        _set_subject("term", term)

    if choice.term:
        terms = [*result.terms[1:], *result.terms[: choice.kind != "evidence"]]
        controls.select("map.term", terms, choice.term, set_term, result.words.label, width=250)
    if len(categories := model_maps.categories(result, choice.kind)) > 1:
        controls.select(
            "map.category",
            categories,
            choice.category,
            _shown("category"),
            lambda c: result.category_name(c) or t("map.any_category"),
            width=170,
        )
    if choice.kind == "scenario" and len(saved := scenarios.scenarios(snapshot)) > 1:
        names = [sentence(scenarios.action(snapshot, result, scenario)) for scenario in saved]
        controls.select(
            "map.kind_scenario", range(len(saved)), choice.scenario, _shown("scenario"), names.__getitem__
        )


def period(snapshot: Snapshot, choice: MapChoice) -> None:
    of_fit = snapshot.result and choice.kind in model_maps.kinds(snapshot.result)
    study = (snapshot.result if snapshot.result and of_fit else snapshot.indicator).study
    if not study.is_panel or choice.kind in map_registry.LAST_ONLY:
        return
    every = choice.period == ALL_PERIODS
    with st.container(gap=None):
        chosen = controls.bound(
            f"period-{hash(tuple(study.periods))}", study.period_or_last(choice.period), _shown("period")
        )
        st.select_slider(
            tm("map.period"), study.periods, disabled=every, label_visibility="collapsed", **chosen
        )
        controls.check(
            "map.all_periods",
            every,
            lambda on: _shown("period")(ALL_PERIODS if on else ""),
            disabled=choice.kind in ("weights", "hot_spots", "clusters"),
        )


def alpha(view: View) -> None:
    controls.radio("map.alpha", ALPHAS, view.alpha, _view("alpha"), lambda a: num(a, ".0%"), horizontal=True)


def options(snapshot: Snapshot, choice: MapChoice) -> None:
    indicator, result, published = snapshot.indicator, snapshot.result, choice.kind in model_maps.PUBLISHED
    view, of_outcome = indicator.view, choice.kind in ("level", "observed", "fitted")
    with st.popover(tm("map.options")):
        alpha(view)
        if published:
            controls.radio(
                "map.correction",
                CORRECTIONS,
                view.correction,
                _view("correction"),
                lambda c: t(f"map.correction_{c}"),
                help=tm("map.correction_help"),
            )
        study_view = result if result and choice.kind != "level" else indicator
        if choice.kind not in map_registry.FIXED_KINDS and not (of_outcome and study_view.kind == "category"):
            schemes = [s for s in SCHEMES if s != "hdi" or of_outcome]
            controls.select(
                "map.scheme", schemes, choice.scheme, _shown("scheme"), lambda s: t(f"map.scheme_{s}")
            )
            if choice.scheme == "custom":
                typed = "; ".join(num(cut, ".10g") for cut in choice.cuts)
                st.text_input(
                    tm("map.cuts"),
                    **controls.bound(
                        "cuts",
                        typed,
                        lambda text: _shown("cuts")(parse_cuts(text, indicator.lang) if text else ()),
                    ),
                )
            elif choice.scheme != "hdi":
                st.slider(
                    tm("map.classes"), 2, 8, **controls.bound("classes", choice.classes, _shown("classes"))
                )
        if result and result.family.ratio and published:
            controls.check("map.ratios", view.ratios, _view("ratios"))
        if indicator.kind == "count" and indicator.counted:
            controls.radio(
                "map.per", RATE_BASES, view.per, _view("per"), lambda size: num(size, ","), horizontal=True
            )
        controls.check("map.base_map", session_keys.SHOWS_BASE_MAP.get(), session_keys.SHOWS_BASE_MAP.set)


def _add_slide(snapshot: Snapshot, choice: MapChoice) -> None:
    work = state.analysis()
    work.slides = tuple(dict.fromkeys([*map_registry.slides(snapshot, work.slides), choice]))
    state.tell("toast", Message("map.slide_added"))


def keep(snapshot: Snapshot, choice: MapChoice, picture: Picture) -> None:
    from gwcore.maps.printing.map_sheet import PICTURE_TYPES, render

    controls.button("map.add_slide", _add_slide, snapshot, choice)
    with st.popover(tm("map.save_picture")):
        for kind in PICTURE_TYPES:
            name = f"{slug(picture.title)}.{kind}"
            st.download_button(
                kind.upper(), partial(render, picture, kind), name, on_click="ignore", width="stretch"
            )

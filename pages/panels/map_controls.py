"""The choices over a map."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.analysis.choices import ALL_PERIODS, ALPHAS, RATE_BASES, SCHEMES, MapChoice
from gwcore.analysis.result import Result
from gwcore.dataset.derived import parse_cuts
from gwcore.exports.story import slug
from gwcore.maps import atlas
from gwcore.maps.picture import Picture
from gwcore.messages import Message
from gwcore.models.settings import CORRECTIONS
from pages.widgets import controls, state
from pages.widgets.text import num, t, tm

_shown, _view = partial(state.change, "shown"), partial(state.change, "view")


def _set_subject(field: str, value: str) -> None:
    """Limits typed for one variable mean nothing for another."""
    work = state.analysis()
    scheme = "quantiles" if work.shown.scheme in ("hdi", "custom") else work.shown.scheme
    work.shown = replace(work.shown, scheme=scheme, cuts=(), **{field: value})  # type: ignore[arg-type]


def subject(result: Result, choice: MapChoice) -> None:
    controls.select(
        "map.which",
        atlas.kinds(result),
        choice.kind,
        partial(_set_subject, "kind"),
        lambda k: t(f"map.kind_{k}"),
        width=250,
    )
    if choice.term:
        terms = [*result.terms[1:], result.terms[0]]
        controls.select(
            "map.term", terms, choice.term, partial(_set_subject, "term"), result.words.label, width=250
        )
    if len(categories := atlas.categories(result, choice.kind)) > 1:
        controls.select(
            "map.category",
            categories,
            choice.category,
            _shown("category"),
            lambda c: result.category_name(c) or t("map.any_category"),
            width=170,
        )


def period(result: Result, choice: MapChoice) -> None:
    study, every = result.study, choice.period == ALL_PERIODS
    with st.container(horizontal=True, vertical_alignment="center", gap="large"):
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
            disabled=choice.kind == "weights",
        )


def options(result: Result, choice: MapChoice) -> None:
    view = result.view
    with st.popover(tm("map.options")):
        controls.radio(
            "map.alpha", ALPHAS, view.alpha, _view("alpha"), lambda alpha: num(alpha, ".0%"), horizontal=True
        )
        controls.radio(
            "map.correction",
            CORRECTIONS,
            view.correction,
            _view("correction"),
            lambda c: t(f"map.correction_{c}"),
            help=tm("map.correction_help"),
        )
        if choice.kind not in atlas.FIXED_KINDS and not (
            choice.kind == "observed" and result.family.categorical
        ):
            schemes = [s for s in SCHEMES if s != "hdi" or choice.kind in ("observed", "fitted")]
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
                        lambda text: _shown("cuts")(parse_cuts(text, result.lang) if text else ()),
                    ),
                )
            elif choice.scheme != "hdi":
                st.slider(
                    tm("map.classes"), 2, 8, **controls.bound("classes", choice.classes, _shown("classes"))
                )
        if result.family.ratio:
            controls.check("map.ratios", view.ratios, _view("ratios"))
        if result.settings.exposure:
            controls.radio(
                "map.per", RATE_BASES, view.per, _view("per"), lambda size: num(size, ","), horizontal=True
            )
        controls.check("map.base_map", st.session_state.get("base_map", False), controls.remember("base_map"))


def _add_slide(result: Result, choice: MapChoice) -> None:
    work = state.analysis()
    work.slides = tuple(dict.fromkeys([*atlas.slides(result, work.slides), choice]))
    state.tell("toast", Message("map.slide_added"))


def keep(result: Result, choice: MapChoice, picture: Picture) -> None:
    from gwcore.maps.print_sheet import PICTURE_TYPES, render

    controls.button("map.add_slide", _add_slide, result, choice)
    with st.popover(tm("map.save_picture")):
        for kind in PICTURE_TYPES:
            name = f"{slug(picture.title)}.{kind}"
            st.download_button(
                kind.upper(), partial(render, picture, kind), name, on_click="ignore", width="stretch"
            )

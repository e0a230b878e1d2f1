"""The choice of a model, in plain words first and expert options folded away."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import cycle
from typing import Any

import streamlit as st

from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.dataset.derived import parse_typed
from gwcore.diagnostics.comparison import suggested_global
from gwcore.diagnostics.sample import PLACE
from gwcore.messages import InputError
from gwcore.models.families import COUNT_FAMILIES
from gwcore.models.settings import CRITERIA, EFFECTS, INTERCEPT, Settings
from gwcore.spatial.kernels import KERNELS
from gwcore.spatial.space import GTWR, IGTWR, Panel, Time
from pages.widgets import controls, session_keys, state
from pages.widgets.controls import Apply
from pages.widgets.progress_bar import working
from pages.widgets.text import lang, md, num, t, tm

_FIRTH = {"automatic": None, "always": True, "never": False}


def _with(settings: Settings, **changes: Any) -> Settings:
    """The newest choice wins over earlier ones that it cannot be combined with."""
    if changes.get("multiscale"):
        changes |= {"time": None, "robust": False, "firth": None, "bandwidth": None}
    elif "multiscale" in changes or any(changes.get(name) for name in ("time", "robust", "firth")):
        changes |= {"multiscale": False, "bandwidths": ()}
    if isinstance(changes.get("time"), Panel):
        family = "poisson" if settings.family in COUNT_FAMILIES else settings.family
        held = tuple(term for term in settings.global_terms if term != INTERCEPT or settings.is_global)
        changes |= {"family": family, "robust": False, "firth": None, "bandwidth": None, "global_terms": held}
    elif settings.panel and (
        changes.get("robust") or changes.get("family", settings.family) != settings.family
    ):
        changes["time"] = None
    return replace(settings, **changes)


def _set(**changes: Any) -> None:
    work = state.analysis()
    work.chosen = _with(work.settings(), **changes)


def _field(name: str) -> Apply:
    return lambda value: _set(**{name: value})


def _set_scope(scope: str) -> None:
    everything = (INTERCEPT, *state.analysis().question.predictors)
    _set(global_terms=everything if scope == "global" else (), multiscale=scope == "multiscale")
    session_keys.MIXED_MODEL_STAGE.set("suggest" if scope == "mixed" else "")


def _typed(text: str) -> float | None:
    """Empty means that the search decides."""
    try:
        return parse_typed(text, lang()) if text.strip() else None
    except ValueError as error:
        raise InputError("model.not_a_number", value=text) from error


def _number(key: str, value: float | None, apply: Apply, label: str = "") -> None:
    shown = controls.bound(
        key, "" if value is None else num(value, ".10g").replace("−", "-"), lambda text: apply(_typed(text))
    )
    st.text_input(label or tm(key), placeholder=t("model.search_it"), **shown)


def _times(study: Study, settings: Settings) -> dict[str, Time | None]:
    period, times = study.sample.period or "", dict[str, Time | None](none=None)
    if not settings.is_global:
        times |= {"GTWR": GTWR(period), "IGTWR": IGTWR(period)}
    if settings.distribution.kind in ("measure", "count"):
        times |= {effects: Panel(period, PLACE, effects) for effects in EFFECTS}
    return times


def show(study: Study, words: Words, settings: Settings) -> None:
    wants_mixed = session_keys.MIXED_MODEL_STAGE.get()
    scope = (
        "multiscale" if settings.multiscale else "mixed" if settings.global_terms or wants_mixed else "local"
    )
    scope = "global" if settings.is_global else scope
    columns = iter(st.columns(3, gap="medium"))

    def named(key: str, **changes: Any) -> str:
        return f"{t(key)} ({_with(settings, **changes).name})"

    with next(columns):
        held = {
            "local": (),
            "mixed": (INTERCEPT,),
            "multiscale": (),
            "global": (INTERCEPT, *settings.predictors),
        }
        controls.radio(
            "model.scope",
            [name for name in held if name != "multiscale" or name in settings.distribution.options],
            scope,
            _set_scope,
            lambda s: named(f"model.scope_{s}", global_terms=held[s], multiscale=s == "multiscale"),
        )
    if study.is_panel and len(times := _times(study, settings)) > 1:
        with next(columns):
            present = settings.panel.effects if settings.panel else type(settings.time).__name__
            controls.radio(
                "model.time",
                list(times),
                present if present in times else "none",
                lambda n: _set(time=times[n]),
                lambda n: named(f"model.time_{n}", time=times[n]),
            )
    with next(columns):
        if settings.family in COUNT_FAMILIES:
            controls.radio(
                "model.family",
                COUNT_FAMILIES,
                settings.family,
                _field("family"),
                lambda f: named(f"model.family_{f}", family=f),
            )
        elif "robust" in settings.distribution.options:
            controls.radio(
                "model.outliers",
                [False, True],
                settings.robust,
                _field("robust"),
                lambda on: named("model.robust_on" if on else "model.robust_off", robust=on),
            )
    if scope == "mixed" or (scope == "multiscale" and settings.global_terms):
        _global_terms(study, words, settings)
    if scope != "global":
        with st.expander(tm("model.expert")):
            _expert(settings)
            if settings.multiscale:
                _by_term(words, settings)


def _global_terms(study: Study, words: Words, settings: Settings) -> None:
    if session_keys.MIXED_MODEL_STAGE.get() == "suggest":
        with working("model.testing_terms"):
            held = suggested_global(study.sample.fit(replace(settings, global_terms=())))
        _set(global_terms=held, profiled=not settings.distribution.least_squares)
        session_keys.MIXED_MODEL_STAGE.set("suggested")
        session_keys.SUGGESTED_GLOBAL_TERMS.set((study.key, held))
        # The model names drawn above depend on the split.
        st.rerun()
    controls.select_many(
        "model.set_global_terms",
        (*settings.predictors, *[INTERCEPT] * (not settings.panel)),
        settings.global_terms,
        lambda held: _set(global_terms=held, bandwidths=()),
        words.label,
    )
    key, held = session_keys.SUGGESTED_GLOBAL_TERMS.get()
    if key == study.key:
        st.caption(
            tm("model.suggested", terms=[words.label(term) for term in held])
            if held
            else tm("model.all_vary")
        )


def _by_term(words: Words, settings: Settings) -> None:
    st.caption(
        tm(
            "model.bandwidth_by_term",
            unit=t("model.axis_neighbours" if settings.adaptive else "model.axis_km"),
        )
    )
    terms = [term for term in (INTERCEPT, *settings.predictors) if term not in settings.global_terms]
    for column, term in zip(cycle(st.columns(4)), terms):

        def apply(value: float | None, term: str = term) -> None:
            sizes = {**dict(state.analysis().settings().bandwidths), term: value}
            _set(bandwidths=tuple((name, size) for name, size in sizes.items() if size is not None))

        with column:
            _number(
                f"model.bandwidth_of_{term}",
                dict(settings.bandwidths).get(term),
                apply,
                md(words.label(term)),
            )


def _expert(settings: Settings) -> None:
    first, second, third, fourth = st.columns(4)
    with first:
        controls.select(
            "model.set_kernel", KERNELS, settings.kernel, _field("kernel"), lambda k: t(f"model.kernel_{k}")
        )
    with second:
        ways = {True: t("model.way_adaptive"), False: t("model.way_fixed")}
        controls.select(
            "model.way",
            ways,
            settings.adaptive,
            lambda on: _set(adaptive=on, bandwidth=None, bandwidths=()),
            ways.__getitem__,
        )
    with third:
        controls.select(
            "model.criterion",
            CRITERIA,
            settings.criterion,
            _field("criterion"),
            lambda c: t(f"criterion.{c}"),
        )
    if settings.multiscale:
        return
    with fourth:
        unit = (
            "neighbours"
            if settings.adaptive
            else "km"
            if settings.time is None or settings.panel
            else "distance"
        )
        _number(f"model.axis_{unit}", settings.bandwidth, _field("bandwidth"))
    columns = cycle(st.columns(4))
    for name in ("tau", "lam", "xi"):
        if settings.time is not None and hasattr(settings.time, name):

            def apply(value: float | None, name: str = name) -> None:
                # Typed to a few digits, π may come out just above itself.
                value = math.pi if name == "xi" and value and 3.1415 <= value <= 3.142 else value
                _set(time=replace(state.analysis().settings().time, **{name: value}))  # type: ignore[type-var]

            with next(columns):
                _number(f"model.parameter_{name}", getattr(settings.time, name), apply)
    if settings.global_terms and not (settings.distribution.least_squares or settings.panel):
        with next(columns):
            ways = {True: t("model.profiled_on"), False: t("model.profiled_off")}
            controls.select("model.profiled", ways, settings.profiled, _field("profiled"), ways.__getitem__)
    if "firth" in settings.distribution.options and not settings.panel:
        with next(columns):
            present = next(name for name, value in _FIRTH.items() if value is settings.firth)
            controls.select(
                "model.set_firth",
                _FIRTH,
                present,
                lambda n: _set(firth=_FIRTH[n]),
                lambda n: t(f"model.firth_{n}"),
            )

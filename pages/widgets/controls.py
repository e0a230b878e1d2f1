"""Widgets that show a stored value and report a change, and tables of escaped text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from gwcore.analysis.words import Words
from gwcore.exports.markup import html_table
from gwcore.findings import tables
from pages.widgets import state
from pages.widgets.text import lang, md, t, tm

Apply = Callable[[Any], object]


def bound(name: str, value: Any, apply: Apply) -> dict[str, Any]:
    """Arguments that make a widget show `value`, and call `apply` with what the user enters."""
    key = f"{name}-{lang()}"
    # On every run: a widget in a closed popover or expander takes its value only when that opens.
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: state.guarded(apply, st.session_state[key])}


def _distinct(options: Sequence[Any], word: Callable[[Any], str]) -> Callable[[Any], str]:
    """Streamlit tells options apart by their labels."""
    labels = {option: word(option) for option in options}
    counts = Counter(labels.values())
    return lambda o: f"{labels[o]} [{o}]" if counts[labels.get(o, "")] > 1 else labels.get(o, str(o))


def select(
    key: str,
    options: Iterable[Any],
    value: Any,
    apply: Apply,
    word: Callable[[Any], str] = str,
    name: str = "",
    **more: Any,
) -> None:
    """`key` names the label's text, unless a `label` is given."""
    listed = list(options)
    label = more.pop("label", None) or tm(key)
    shown = value if value in listed else None
    chosen = bound(key + name, shown, lambda own: None if own is None else apply(own))
    more = {"placeholder": t("app.choose"), **more, **chosen}
    st.selectbox(label, listed, None if shown is None else 0, _distinct(listed, word), **more)


def select_many(
    key: str,
    options: Iterable[Any],
    values: Iterable[Any],
    apply: Apply,
    word: Callable[[Any], str] = str,
    name: str = "",
    **more: Any,
) -> None:
    listed = list(options)
    label = more.pop("label", None) or tm(key)
    chosen = bound(key + name, [value for value in values if value in listed], lambda own: apply(tuple(own)))
    more = {"placeholder": t("app.choose"), "select_all": False, "wrap": True, **more, **chosen}
    st.multiselect(label, listed, format_func=_distinct(listed, word), **more)


def radio(
    key: str,
    options: Sequence[Any],
    value: Any,
    apply: Apply,
    word: Callable[[Any], str],
    name: str = "",
    **more: Any,
) -> None:
    label = more.pop("label", None) or tm(key)
    chosen = bound(key + name, value if value in options else None, apply)
    worded = {option: md(word(option)) for option in options}
    st.radio(label, options, format_func=lambda option: worded.get(option, str(option)), **chosen, **more)


def check(key: str, value: bool, apply: Apply, name: str = "", **more: Any) -> None:
    st.checkbox(tm(key), **bound(key + name, bool(value), apply), **more)


def button(key: str, action: Callable[..., object], *arguments: Any, name: str = "", **more: Any) -> None:
    label = more.pop("label", None) or tm(key)
    st.button(label, key=key + name, on_click=state.guarded, args=(action, *arguments), **more)


def table(worded: pd.DataFrame) -> None:
    st.html(f'<div class="peta-table">{html_table(worded)}</div>')


def raw_table(raw: pd.DataFrame, words: Words, outcome: str = "", most: int = 200) -> None:
    if len(raw):
        table(tables.worded(raw.head(most), words, outcome))
    if len(raw) > most:
        st.caption("… " + tm("common.others", count=len(raw) - most))


def bullets(texts: Iterable[Any]) -> str:
    return "\n".join(f"- {md(text)}" for text in texts)


def warnings(texts: Sequence[Any]) -> None:
    if texts:
        st.warning(md(texts[0]) if len(texts) == 1 else bullets(texts))


def tabs(prefix: str, sections: Mapping[str, Callable[[], object]]) -> None:
    """Only the open tab is drawn. Labels are the keys `prefix_name`."""
    shown = st.tabs(
        [tm(f"{prefix}_{name}") for name in sections], key=f"{prefix}-{lang()}", on_change="rerun"
    )
    for tab, draw in zip(shown, sections.values(), strict=True):
        if tab.open:
            with tab:
                draw()


def folded(key: str, draw: Callable[[], object]) -> None:
    """An expander that is only drawn when it is open."""
    box = st.expander(tm(key), key=f"{key}-{lang()}", on_change="rerun")
    if box.open:
        with box:
            draw()

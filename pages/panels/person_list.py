"""For a list of persons: how it is counted, what else to make of it, and what a project keeps of it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from gwcore.dataset.derived import parse_typed
from gwcore.dataset.parts import Counted, Part
from gwcore.dataset.persons import columns, counting, keeping, wording
from gwcore.dataset.persons.tally import WHOLE, Share, Tally, mean_column
from gwcore.files.persons.extract import is_extract
from gwcore.files.reader import Table
from gwcore.messages import InputError, render
from pages.panels import file_settings
from pages.panels.file_settings import set_source
from pages.widgets import controls, session_keys, state
from pages.widgets.session_keys import ShareDraft
from pages.widgets.text import lang, md, t, tm

_MOST_USUAL_SHARES = 2


def show(position: int, part: Part) -> None:
    """The choices for a list. Of several that are counted together, the first has them for all."""
    counted = part.counted
    if part.table is None or counted is None:
        _what_is_kept(part)
        return
    if counted.pool[0] is not part:
        return
    with st.container(border=True):
        if part.frame is not None:
            st.markdown(f"**{md(part.name)}**: {md(counting.summary(part, with_total=True))}")
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            _periods(position, part, part.table, counted)
            _usual_shares(position, part.table, counted.tally)
        key = f"person-more-{position}"
        box = st.expander(tm("person.more"), key=key, on_change="rerun")
        if box.open:
            with box:
                _more(position, part, part.table, counted)
        _what_is_kept(part)


def _what_is_kept(part: Part) -> None:
    """What a saved project holds of a file with personal details."""
    if part.table is None or part not in keeping.parts_saved_in_brief(state.analysis().assembly):
        return
    text = tm("person.keeps_table", file=part.source.name)
    if part.table.persons is not None:
        names = keeping.kept_columns(part)
        if part.homes is not None and part.homes.shapes:
            names.insert(0, t("person.keeps_area"))
        text = tm("person.keeps_list", names=names)
    if is_extract(part.source.content):
        text += " " + tm("person.was_not_kept", file=part.source.name)
    st.caption(text)


def _tally(position: int) -> Tally:
    return state.analysis().recipe.sources[position].tally


def _change(position: int, field: str, value: Any) -> None:
    set_source(position, tally=replace(_tally(position), **{field: value}))


def _periods(position: int, part: Part, table: Table, counted: Counted) -> None:
    assert table.persons is not None
    name = f"-{position}"
    if len(counted.ways) > 1 and part.roles.period:
        set_by = partial(_change, position, "by")
        controls.radio(
            "person.by",
            counted.ways,
            counted.by,
            set_by,
            lambda by: t(f"person.by_{by}"),
            name,
            horizontal=True,
        )
    if len(table.persons.dates) > 1 and counted.by != WHOLE:

        def set_date(column: str) -> None:
            set_source(position, roles=replace(part.roles, period=column))

        controls.select("person.date", table.persons.dates, part.roles.period, set_date, name=name, width=230)


def _add_share(position: int, share: Share) -> None:
    set_source(position, tally=_tally(position).with_share(share))
    session_keys.PREVIEW_COLUMN.set(share.share_column)
    session_keys.share_being_made(position).clear()


def _share_label(share: Share) -> str:
    return render(wording.labels_of("", Tally(shares=(share,)))[share.share_column], lang())


def _usual_shares(position: int, table: Table, tally: Tally) -> None:
    for number, share in enumerate(columns.usual_shares(table)[:_MOST_USUAL_SHARES]):
        if share not in tally.shares:
            controls.button(
                "person.add_usual",
                _add_share,
                position,
                share,
                name=f"-{position}-{number}",
                label=tm("person.add_usual", name=_share_label(share)),
                help=md(share.count_column),
            )


def _more(position: int, part: Part, table: Table, counted: Counted) -> None:
    name = f"-{position}"
    tally = counted.tally
    _share_form(position, table)
    with st.container(horizontal=True):
        if tally.shares:
            shares = {share.count_column: share for share in tally.shares}

            def keep_shares(kept: tuple[str, ...]) -> None:
                _change(position, "shares", tuple(shares[column] for column in kept))

            controls.select_many("person.shares", shares, shares, keep_shares, name=name)
        if columns.measurements(table):
            set_means = partial(_set_means, position)
            controls.select_many(
                "person.means", columns.measurements(table), tally.means, set_means, name=name
            )
    _filters(position, part, table)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        if counted.has_empty_places:
            controls.check("person.use_zeros", counted.has_zeros, partial(_change, position, "zeros"), name)
        if counted.has_repeats:
            controls.check("person.once", tally.once, partial(_change, position, "once"), name)
        file_settings.offer_not_to_count(position, part, "-question")


def _set_means(position: int, means: tuple[str, ...]) -> None:
    _change(position, "means", means)
    if means:
        session_keys.PREVIEW_COLUMN.set(mean_column(means[-1]))


def _share_form(position: int, table: Table) -> None:
    """A column, and then its values that count or the limit below which a number counts."""
    categories = columns.categories(table)
    choices = list(dict.fromkeys([*categories, *columns.measurements(table)]))
    if not choices:
        return
    name = f"-{position}"
    key = session_keys.share_being_made(position)
    draft = key.get()
    column = draft.column
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "person.share_column", choices, column, lambda chosen: key.set(ShareDraft(chosen)), name=name
        )
        if column in categories:
            controls.select_many(
                "person.share_values",
                categories[column],
                draft.values,
                lambda chosen: key.set(ShareDraft(column, chosen)),
                name=name,
            )
        elif column in choices:
            box = controls.bound(
                f"person.share_below{name}", draft.limit, lambda text: key.set(ShareDraft(column, limit=text))
            )
            st.text_input(tm("person.share_below"), **box)
        controls.button(
            "person.share_add", _add_from_form, position, name=name, disabled=column not in choices
        )


def _add_from_form(position: int) -> None:
    draft = session_keys.share_being_made(position).get()
    if draft.values:
        _add_share(position, Share(draft.column, tuple(sorted(draft.values))))
        return
    try:
        below = parse_typed(draft.limit, lang())
    except ValueError as error:
        raise InputError("person.share_incomplete") from error
    _add_share(position, Share(draft.column, below=below))


def _filters(position: int, part: Part, table: Table) -> None:
    categories = columns.categories(table)
    if not categories:
        return
    filters = part.source.filters

    def set_columns(chosen: tuple[str, ...]) -> None:
        set_source(position, filters={column: filters.get(column, ()) for column in chosen})

    def set_values(column: str, kept: tuple[str, ...]) -> None:
        set_source(position, filters={**filters, column: kept})

    with st.container(horizontal=True):
        controls.select_many("person.filter_column", categories, filters, set_columns, name=f"-{position}")
        for column in filters:
            if column in categories:
                controls.select_many(
                    "data.filter",
                    categories[column],
                    filters[column],
                    partial(set_values, column),
                    name=f"-person-{position}-{column}",
                    label=tm("data.filter", column=column),
                    placeholder=t("data.all"),
                )

"""All that the user can say about one file: how to read it, what its columns are, how to shape it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from gwcore.dataset.parts import Part
from gwcore.dataset.recipe import DOUBLES
from gwcore.files.delimited import ENCODINGS, SEPARATORS
from gwcore.files.reader import read_grid
from gwcore.messages import InputError
from gwcore.places.gazetteer import CODE_SYSTEMS
from pages.panels import uploads
from pages.widgets import controls, state
from pages.widgets.controls import Apply
from pages.widgets.text import t, tm


def set_source(position: int, **changes: Any) -> None:
    work = state.analysis()
    work.set_recipe(work.recipe.with_source(position, replace(work.recipe.sources[position], **changes)))


def source_field(position: int, field: str) -> Apply:
    return lambda value: set_source(position, **{field: value})


def set_reading(position: int, **changes: Any) -> None:
    set_source(position, reading=replace(state.analysis().recipe.sources[position].reading, **changes))


def _remove(position: int) -> None:
    state.open_work(work := state.analysis().copy())
    sources = work.recipe.sources
    work.set_recipe(replace(work.recipe, sources=sources[:position] + sources[position + 1 :], example=""))


def show(position: int, part: Part) -> None:
    name = f"-{position}"
    if part.source.is_boundaries:
        _boundaries(position, part)
    else:
        _reading(position, part)
        if part.table is not None:
            _roles(position, part)
            st.markdown(f"**{tm('data.shaping')}**")
            _periods(position, part)
            if "fractions" in part.table.scales.values():
                controls.check(
                    "data.per_cent", part.source.per_cent, source_field(position, "per_cent"), name
                )
            long_file(position, part, "-settings")
    uploads.replacer(position)
    controls.button("data.remove_file", _remove, position, name=name)


def _boundaries(position: int, part: Part) -> None:
    work, source = state.analysis(), part.source
    columns = st.columns(4)
    with columns[0]:
        crs = controls.bound(f"crs-{position}", source.crs, source_field(position, "crs"))
        st.text_input(tm("data.epsg"), placeholder=t("data.as_stated"), **crs)
    if part.table is None:
        return
    names = ["", *part.table.frame]
    with columns[1]:
        controls.select(
            "data.boundary_name",
            names,
            work.recipe.boundary_name,
            state.change("recipe", "boundary_name"),
            _or_automatic,
        )
    with columns[2]:
        key = work.assembly.boundary_key
        controls.select(
            "data.boundary_key", names, key, state.change("recipe", "boundary_key"), _or_automatic
        )
    if len(layers := part.table.sheets) > 1:
        with columns[3]:
            controls.select("data.layer", layers, source.layer or layers[0], source_field(position, "layer"))


def _or_automatic(value: Any) -> str:
    return {"": t("data.automatic"), "\t": "Tab"}.get(value, str(value))


def _reading(position: int, part: Part) -> None:
    source, table, name = part.source, part.table, f"-{position}"
    st.markdown(f"**{tm('data.reading')}**")
    grid = None
    with suppress(InputError):
        grid = read_grid(source.name, source.content, source.reading) if len(source.content) < 3e6 else None
    if grid is not None:
        first = grid.cells.iloc[:8, :8].map(lambda text: text[:40])
        controls.table(
            first.set_axis(list("ABCDEFGH")[: first.shape[1]], axis=1).reset_index(names=t("data.line"))
        )
    header = source.reading.header or (table.header if table else (1, 1))
    columns = iter(st.columns(5))

    def first_line(line: int) -> None:
        set_reading(position, header=(line, max(line, header[1]) if line else 0))

    def last_line(line: int) -> None:
        set_reading(position, header=(min(max(header[0], 1), line), line))

    for key, value, apply in (("first", header[0], first_line), ("last", header[1], last_line)):
        with next(columns):
            chosen = controls.bound(f"header-{key}{name}", value, apply)
            st.number_input(
                tm(f"data.header_{key}"), 0, max(1000, value), step=1, help=tm("data.header_help"), **chosen
            )
    options: dict[str, tuple[str, ...]] = {"decimal": (",", ".")}
    read = table or grid
    if read is not None and len(read.sheets) > 1:
        with next(columns):
            sheet_choice(position, read.sheets, read.sheet, read.sheet_titles, "-settings")
    elif read is None or not read.sheets:
        options |= {"separator": SEPARATORS, "encoding": ENCODINGS}
    for field, values in options.items():

        def apply_option(value: str, field: str = field) -> None:
            set_reading(position, **{field: value or None})

        with next(columns):
            given = getattr(source.reading, field)
            controls.select(
                f"data.{field}",
                ["", *values],
                given if isinstance(given, str) else "",
                apply_option,
                _or_automatic,
                name,
            )


def sheet_choice(
    position: int, sheets: tuple[str, ...], chosen: str | None, titles: Mapping[str, str], suffix: str
) -> None:
    controls.select(
        "data.sheet",
        sheets,
        chosen,
        lambda sheet: set_reading(position, sheet=sheet, header=None),
        lambda sheet: f"{sheet}: {titles.get(sheet, '')}".rstrip(": "),
        f"-{position}{suffix}",
    )


def _roles(position: int, part: Part) -> None:
    assert part.table is not None
    st.markdown(f"**{tm('data.roles')}**")
    own = state.analysis().assembly.boundaries is not None
    roles = ("place", "period") if own else tuple(vars(part.roles))
    for role, column in zip(roles, [*st.columns(5), *st.columns(5)], strict=False):

        def apply(value: str, role: str = role) -> None:
            # A column has one role; choosing it for another swaps the two.
            held = getattr(part.roles, role)
            swapped = {other: held for other, taken in vars(part.roles).items() if value and taken == value}
            set_source(position, roles=replace(part.roles, **{**swapped, role: value}))

        with column:
            key = "data.role_join" if own and role == "place" else f"data.role_{role}"
            controls.select(
                key,
                ["", *part.table.frame],
                getattr(part.roles, role),
                apply,
                lambda c: c or "–",
                f"-{position}",
            )
    if part.roles.code and part.links is not None:
        code_system(position, part, "-settings")


def code_system(position: int, part: Part, name: str) -> None:
    system = part.source.code_system or (part.links.system if part.links else None)
    apply = source_field(position, "code_system")
    controls.radio(
        "data.code_system",
        CODE_SYSTEMS,
        system,
        apply,
        lambda s: t(f"data.system_{s}"),
        f"-{position}{name}",
        horizontal=True,
    )


def _periods(position: int, part: Part) -> None:
    name, source = f"-{position}", part.source
    if part.year_headings:
        controls.check("data.stack", part.stacked, source_field(position, "stack"), name)
    if not part.roles.period and not part.stacked:
        chosen = controls.bound(
            f"period{name}", source.period, lambda text: set_source(position, period=text.strip())
        )
        st.text_input(tm("data.file_period"), width=420, **chosen)
    assembly = state.analysis().assembly
    if len(assembly.parts) > 1 and len(assembly.periods) > 1:
        words = {None: t("data.automatic"), True: t("common.yes"), False: t("common.no")}
        options = {str(option): option for option in words}
        controls.radio(
            "data.every_period",
            list(options),
            str(source.every_period),
            lambda option: set_source(position, every_period=options[option]),
            lambda option: words[options[option]],
            name,
            horizontal=True,
        )


def long_file(position: int, part: Part, suffix: str) -> None:
    """Filters, categories into columns, and what to do with the rows that are still doubled."""
    assert part.table is not None
    source, name, columns = part.source, f"-{position}{suffix}", st.columns(3)
    for i, column in enumerate(part.categories[:9]):

        def apply(values: tuple[str, ...], column: str = column) -> None:
            set_source(
                position, filters={**state.analysis().recipe.sources[position].filters, column: values}
            )

        with columns[i % 3]:
            values = sorted(part.table.frame[column].dropna().astype(str).unique())
            label, kept = tm("data.filter", column=column), source.filters.get(column, ())
            controls.select_many(
                "data.filter", values, kept, apply, name=f"{name}-{i}", label=label, placeholder=t("data.all")
            )
    columns = st.columns(3)
    with columns[0]:
        controls.select(
            "data.doubles",
            DOUBLES,
            source.doubles,
            source_field(position, "doubles"),
            lambda how: t(f"data.doubles_{how}"),
            name,
        )
    if spreadable := [column for column in part.categories if column != part.roles.province]:
        with columns[1]:
            controls.select(
                "data.spread",
                ["", *spreadable],
                source.spread,
                source_field(position, "spread"),
                lambda c: c or "–",
                name,
            )

"""All that the user can say about one file: how to read it, what its columns are, how to shape it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import streamlit as st

from gwcore.dataset.parts import Part
from gwcore.dataset.recipe import DOUBLES, Source
from gwcore.files.formats.delimited import SEPARATORS
from gwcore.files.formats.encodings import ENCODINGS
from gwcore.files.formats.registry import read_grid
from gwcore.files.grid import Grid
from gwcore.files.persons.extract import is_extract
from gwcore.messages import InputError
from gwcore.places.gazetteer import CODE_SYSTEMS
from pages.panels import uploads
from pages.panels.coordinate_choices import crs_choice, display_choice
from pages.widgets import controls, state
from pages.widgets.controls import Apply
from pages.widgets.text import t, tm

# A larger file is not read again just to show its first cells.
_PREVIEWED_BYTES = 3_000_000
_PREVIEWED_COLUMNS = list("ABCDEFGH")
_PREVIEWED_LINES = 8
_PREVIEWED_LETTERS = 40
_MOST_FILTERS = 9


def set_source(position: int, **changes: Any) -> None:
    """Change some of the choices about one file."""
    work = state.analysis()
    source = replace(work.recipe.sources[position], **changes)
    work.set_recipe(work.recipe.with_source(position, source))


def source_field(position: int, field: str) -> Apply:
    """A callback that sets one choice about one file."""
    return lambda value: set_source(position, **{field: value})


def set_reading(position: int, **changes: Any) -> None:
    """Change how one file is read."""
    reading = state.analysis().recipe.sources[position].reading
    set_source(position, reading=replace(reading, **changes))


def _set_are_persons(position: int, are_persons: bool) -> None:
    """Read a file as a list of persons, or as figures. The choices that suited the other reading go."""
    reading = replace(state.analysis().recipe.sources[position].reading, persons=are_persons)
    set_source(position, reading=reading, roles=None, filters={}, spread="", doubles="ask", level="")


def offer_to_count(position: int, part: Part, suffix: str) -> None:
    """For a list of persons that was not recognised as one."""
    if not is_extract(part.source.content):
        controls.button("person.are_persons", _set_are_persons, position, True, name=f"-{position}{suffix}")


def offer_not_to_count(position: int, part: Part, suffix: str) -> None:
    """For a table that was wrongly taken for such a list."""
    if not is_extract(part.source.content):
        advice = tm("person.not_persons_help")
        name = f"-{position}{suffix}"
        controls.button("person.not_persons", _set_are_persons, position, False, name=name, help=advice)


def _remove(position: int) -> None:
    """In a copy of the work, so that it can be undone."""
    work = state.analysis().copy()
    state.open_work(work)
    sources = list(work.recipe.sources)
    del sources[position]
    work.set_recipe(replace(work.recipe, sources=tuple(sources), example=""))


def show(position: int, part: Part) -> None:
    """All the settings of one file."""
    if part.source.is_boundaries:
        _boundaries(position, part)
    else:
        if not is_extract(part.source.content):
            _reading(position, part)
            _personal_columns(position, part)
        _shaping(position, part)
    uploads.replacer(position)
    controls.button("data.remove_file", _remove, position, name=f"-{position}")


def _or_automatic(value: Any) -> str:
    return {"": t("data.automatic"), "\t": "Tab"}.get(value, str(value))


def _or_dash(column: str) -> str:
    return column or "–"


def _boundaries(position: int, part: Part) -> None:
    work = state.analysis()
    crs_slot, name_slot, key_slot, layer_slot = st.columns(4)
    with crs_slot:
        crs_choice(part.source.crs, source_field(position, "crs"), t("data.as_stated"), f"-{position}")
    if part.table is None:
        return
    if work.assembly.boundaries is not None and work.assembly.boundaries.are_points:
        display_choice("-boundaries")
    columns = ["", *part.table.frame]
    with name_slot:
        set_name = state.change("recipe", "boundary_name")
        controls.select("data.boundary_name", columns, work.recipe.boundary_name, set_name, _or_automatic)
    with key_slot:
        set_key = state.change("recipe", "boundary_key")
        controls.select("data.boundary_key", columns, work.assembly.boundary_key, set_key, _or_automatic)
    layers = part.table.sheets
    if len(layers) > 1:
        with layer_slot:
            controls.select(
                "data.layer", layers, part.source.layer or layers[0], source_field(position, "layer")
            )


def _personal_columns(position: int, part: Part) -> None:
    if part.table is None:
        return
    personal = list(part.table.personal)

    def set_personal(chosen: tuple[str, ...]) -> None:
        changes = {column: column in chosen for column in set(personal).symmetric_difference(chosen)}
        set_reading(position, personal={**part.source.reading.personal, **changes})

    headings = dict.fromkeys([*personal, *part.table.frame])
    controls.select_many("person.personal_columns", headings, personal, set_personal, name=f"-{position}")
    if part.table.persons is None:
        offer_to_count(position, part, "-settings")
    else:
        offer_not_to_count(position, part, "-settings")


def _preview(part: Part) -> Grid | None:
    """Show the file's first cells as a spreadsheet would, and return all of them."""
    source = part.source
    if len(source.content) >= _PREVIEWED_BYTES:
        return None
    try:
        grid = read_grid(source.name, source.content, source.reading)
    except InputError:
        return None
    corner = grid.cells.iloc[:_PREVIEWED_LINES, : len(_PREVIEWED_COLUMNS)]
    if part.table is not None and (part.table.personal or part.table.persons):
        # Others may be looking at the screen.
        _, last_header_line = part.table.header
        corner = corner.head(last_header_line)
    corner = corner.map(lambda text: text[:_PREVIEWED_LETTERS])
    corner = corner.set_axis(_PREVIEWED_COLUMNS[: corner.shape[1]], axis=1)
    controls.table(corner.reset_index(names=t("data.line")))
    return grid


def _header_line(position: int, end: str, line: int, apply: Apply) -> None:
    box = controls.bound(f"header-{end}-{position}", line, apply)
    st.number_input(tm(f"data.header_{end}"), 0, max(1000, line), step=1, help=tm("data.header_help"), **box)


def _reading_option(position: int, source: Source, field: str, values: tuple[str, ...]) -> None:
    given = getattr(source.reading, field)
    controls.select(
        f"data.{field}",
        ["", *values],
        # A decimal mark for each column shows as automatic.
        given if isinstance(given, str) else "",
        lambda value: set_reading(position, **{field: value or None}),
        _or_automatic,
        f"-{position}",
    )


def _reading(position: int, part: Part) -> None:
    st.markdown(f"**{tm('data.reading')}**")
    grid = _preview(part)
    detected = part.table.header if part.table else (1, 1)
    first, last = part.source.reading.header or detected

    def set_first(line: int) -> None:
        # Line 0 means that there is no header.
        set_reading(position, header=(line, max(line, last)) if line else (0, 0))

    def set_last(line: int) -> None:
        set_reading(position, header=(min(max(first, 1), line), line))

    slots = iter(st.columns(5))
    with next(slots):
        _header_line(position, "first", first, set_first)
    with next(slots):
        _header_line(position, "last", last, set_last)
    options: dict[str, tuple[str, ...]] = {"decimal": (",", ".")}
    contents = part.table or grid
    if contents is None or not contents.sheets:
        options |= {"separator": SEPARATORS, "encoding": ENCODINGS}
    elif len(contents.sheets) > 1:
        with next(slots):
            _sheet_choice(position, contents.sheets, contents.sheet, contents.sheet_titles)
    for field, values in options.items():
        with next(slots):
            _reading_option(position, part.source, field, values)


def _sheet_choice(
    position: int, sheets: tuple[str, ...], chosen: str | None, titles: Mapping[str, str]
) -> None:
    controls.select(
        "data.sheet",
        sheets,
        chosen,
        lambda sheet: set_reading(position, sheet=sheet, header=None),
        lambda sheet: f"{sheet}: {titles.get(sheet, '')}".rstrip(": "),
        f"-{position}-settings",
    )


def _shaping(position: int, part: Part) -> None:
    if part.table is None:
        return
    _roles(position, part)
    if part.table.persons is not None:
        _periods(position, part)
        return
    st.markdown(f"**{tm('data.shaping')}**")
    is_on = part.source.reading.rearrange
    if part.table.is_rearranged or not is_on:
        controls.check("layout.rearrange", is_on, partial(_set_rearranging, position), f"-{position}")
    _periods(position, part)
    if "fractions" in part.table.scales.values():
        controls.check(
            "data.per_cent", part.source.per_cent, source_field(position, "per_cent"), f"-{position}"
        )
    long_file(position, part, "-settings")


def _set_rearranging(position: int, is_on: bool) -> None:
    """The roles were chosen for columns that are about to change."""
    reading = state.analysis().recipe.sources[position].reading
    set_source(position, reading=replace(reading, rearrange=is_on), roles=None)


def _set_role(position: int, part: Part, role: str, column: str) -> None:
    """A column has one role; choosing it for another swaps the two."""
    roles = asdict(part.roles)
    for other, its_column in asdict(part.roles).items():
        if column and its_column == column:
            roles[other] = getattr(part.roles, role)
    roles[role] = column
    set_source(position, roles=replace(part.roles, **roles))


def _roles(position: int, part: Part) -> None:
    assert part.table is not None
    st.markdown(f"**{tm('data.roles')}**")
    label_of_role = {role: f"data.role_{role}" for role in asdict(part.roles)}
    if state.analysis().assembly.boundaries is not None:
        label_of_role = {"place": "data.role_join", "period": "data.role_period"}
    slots = [*st.columns(5), *st.columns(5)]
    for (role, label), slot in zip(label_of_role.items(), slots, strict=False):
        with slot:
            apply = partial(_set_role, position, part, role)
            controls.select(
                label, ["", *part.table.frame], getattr(part.roles, role), apply, _or_dash, f"-{position}"
            )
    if part.roles.code and part.links is not None:
        code_system(position, part, "-settings")


def code_system(position: int, part: Part, suffix: str) -> None:
    """The choice between BPS's codes and Kemendagri's."""
    detected = part.links.system if part.links else None
    controls.radio(
        "data.code_system",
        CODE_SYSTEMS,
        part.source.code_system or detected,
        source_field(position, "code_system"),
        lambda system: t(f"data.system_{system}"),
        f"-{position}{suffix}",
        horizontal=True,
    )


def _periods(position: int, part: Part) -> None:
    name = f"-{position}"
    if part.year_headings:
        controls.check("data.stack", part.stacked, source_field(position, "stack"), name)
    if part.lacks_year or not (part.roles.period or part.stacked):
        box = controls.bound(
            f"period{name}", part.source.period, lambda text: set_source(position, period=text.strip())
        )
        st.text_input(tm("data.file_period"), width=420, **box)
    assembly = state.analysis().assembly
    if len(assembly.parts) > 1 and len(assembly.periods) > 1:
        # A radio cannot have None as an option, so the options are the values' names.
        values = {"None": None, "True": True, "False": False}
        labels = {"None": t("data.automatic"), "True": t("common.yes"), "False": t("common.no")}
        controls.radio(
            "data.every_period",
            list(values),
            str(part.source.every_period),
            lambda option: set_source(position, every_period=values[option]),
            labels.__getitem__,
            name,
            horizontal=True,
        )


def _set_filter(position: int, column: str, kept: tuple[str, ...]) -> None:
    filters = state.analysis().recipe.sources[position].filters
    set_source(position, filters={**filters, column: kept})


def long_file(position: int, part: Part, suffix: str) -> None:
    """Filters, categories into columns, and what to do with the rows that are still doubled."""
    assert part.table is not None
    name = f"-{position}{suffix}"
    slots = st.columns(3)
    for number, column in enumerate(part.categories[:_MOST_FILTERS]):
        with slots[number % len(slots)]:
            controls.select_many(
                "data.filter",
                sorted(part.table.frame[column].dropna().astype(str).unique()),
                part.source.filters.get(column, ()),
                partial(_set_filter, position, column),
                name=f"{name}-{number}",
                label=tm("data.filter", column=column),
                placeholder=t("data.all"),
            )
    doubles_slot, spread_slot, _ = st.columns(3)
    with doubles_slot:
        set_doubles = source_field(position, "doubles")
        controls.select(
            "data.doubles",
            DOUBLES,
            part.source.doubles,
            set_doubles,
            lambda how: t(f"data.doubles_{how}"),
            name,
        )
    spreadable = [column for column in part.categories if column != part.roles.province]
    if spreadable:
        with spread_slot:
            set_spread = source_field(position, "spread")
            controls.select("data.spread", ["", *spreadable], part.source.spread, set_spread, _or_dash, name)

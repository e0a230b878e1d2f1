"""For the health office's own tables: which sheet, at which level, and how rows are rolled up."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.dataset import rollup
from gwcore.dataset.parts import Part
from gwcore.files.reader import Reading
from gwcore.messages import InputError
from gwcore.places import gazetteer
from pages.panels.file_settings import set_source, source_field
from pages.widgets import controls, state
from pages.widgets.text import md, t, tm

_LISTED_RULES = 24


def _use_sheets(book: list[Part], sheets: tuple[str, ...]) -> None:
    """A sheet that stays keeps its choices; a new one starts from those that the sheets have in common."""
    work, content = state.analysis(), book[0].source.content
    if not sheets:
        raise InputError("data.no_sheets")
    sources = dict(zip(work.assembly.parts, work.recipe.sources, strict=True))
    kept = {_sheet(part): sources[part] for part in book}
    blank = replace(sources[book[0]], roles=None, filters={}, spread="", doubles="ask", combine={})
    own = [kept.get(sheet) or replace(blank, reading=Reading(sheet)) for sheet in sheets]
    others = [source for source in work.recipe.sources if source.content != content]
    at = work.assembly.parts.index(book[0])
    work.set_recipe(replace(work.recipe, sources=(*others[:at], *own, *others[at:])))


def _sheet(part: Part) -> str:
    return str(part.table.sheet if part.table else part.source.reading.sheet)


def _sheets(parts: list[Part]) -> None:
    """A workbook of many tables, chosen by their titles."""
    books: dict[bytes, list[Part]] = {}
    for part in parts:
        books.setdefault(part.source.content, []).append(part)
    for number, book in enumerate(books.values()):
        table = next((part.table for part in book if part.table), None)
        if table is not None and len(table.sheet_titles) > 1:
            titles = {sheet: f"{sheet}: {title}".rstrip(": ") for sheet, title in table.sheet_titles.items()}
            label, apply = tm("data.sheets", file=book[0].source.name), partial(_use_sheets, book)
            controls.select_many(
                "data.sheets", titles, map(_sheet, book), apply, titles.__getitem__, f"-{number}", label=label
            )


def _roll_up(level: str = "") -> None:
    """Files are joined at one level, so it is chosen for all."""
    work, sources = state.analysis(), []
    for part, source in zip(work.assembly.parts, work.recipe.sources, strict=True):
        if part.links is not None and level in part.levels and level != part.links.level:
            source = replace(source, level=level, picks={})
        sources.append(replace(source, roll_up=True) if part.levels else source)
    work.set_recipe(replace(work.recipe, sources=tuple(sources)))


def show(parts: list[Part]) -> None:
    _sheets(parts)
    small = [part for part in parts if part.levels and part.links]
    if not small:
        return
    asked = [p.problem for p in small if p.problem is not None and p.problem.key == "shape.rollup_question"]
    shared = [level for level in small[0].levels if all(level in part.levels for part in small)]
    used = {part.links.level for part in small if part.links}
    if asked:
        st.warning(md(asked[0]))
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        chosen = used.pop() if len(used) == 1 else None
        controls.radio(
            "data.level", shared, chosen, _roll_up, lambda own: t(f"data.level_{own}"), horizontal=True
        )
        if len(small) == 1:
            _district(parts.index(small[0]), small[0], "-question")
        if asked:
            controls.button("data.roll_up", _roll_up, type="primary")


def _district(position: int, part: Part, suffix: str) -> None:
    if part.table is None or part.roles.place or part.roles.code:
        return
    names = gazetteer.districts()["name"]
    controls.select(
        "data.in_district",
        ["", *names.index],
        part.source.district or part.table.district,
        source_field(position, "district"),
        lambda code: names[code] if code else t("data.from_names"),
        f"-{position}{suffix}",
        width=320,
    )


def details(position: int, part: Part) -> None:
    """For the file's own settings."""
    if part.levels:
        _district(position, part, "-settings")
    if part.rules:
        st.markdown(f"**{tm('data.rules', file=part.name)}**")
        _rules(position, part, "-settings")


def open_rules(position: int, part: Part) -> None:
    """Asked on the page itself where a column could not be combined, and kept there once answered."""
    undecided = any(rule.how == "none" for rule in part.rules.values())
    if undecided or (part.rules and part.source.combine):
        with st.expander(tm("data.rules", file=part.name), expanded=undecided):
            _rules(position, part, "-question")


def _rules(position: int, part: Part, suffix: str) -> None:
    counts = [column for column, rule in part.rules.items() if rule.how == "sum"]
    listed = sorted(part.rules, key=lambda column: (part.rules[column].how != "none", column in counts))
    columns = st.columns(3)
    for i, column in enumerate(listed[:_LISTED_RULES]):

        def apply(how: str, column: str = column) -> None:
            set_source(position, combine={**part.source.combine, column: how})

        def word(how: str, column: str = column) -> str:
            if how:
                named = {rollup.SUM: "sum", rollup.MEAN: "mean"}.get(how, "weighted")
                return t(f"data.rule_{named}", base=how)
            rule = part.rules[column]
            found = t(f"data.rule_{rule.how}", base=rule.base, count=rule.count)
            return t("data.automatic") + ("" if part.source.combine.get(column) else f": {found}")

        options = ["", rollup.SUM, *(count for count in counts if count != column), rollup.MEAN]
        with columns[i % 3]:
            chosen, name = part.source.combine.get(column, ""), f"-{position}-{column}{suffix}"
            controls.select("data.rules", options, chosen, apply, word, name, label=md(column))

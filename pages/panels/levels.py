"""For the health office's own tables: which sheet, at which level, and how rows are rolled up."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from gwcore.dataset import rollup
from gwcore.dataset.parts import Part
from gwcore.dataset.recipe import Source
from gwcore.files.reader import Reading
from gwcore.places import gazetteer
from pages.panels.file_settings import set_source, sheet_choice, source_field
from pages.widgets import controls, state
from pages.widgets.text import md, t, tm

_LISTED_RULES = 24


def _add_sheet(source: Source, sheet: str) -> None:
    work = state.analysis()
    more = replace(
        source, reading=Reading(sheet), roles=None, filters={}, spread="", doubles="ask", combine={}
    )
    work.set_recipe(replace(work.recipe, sources=(*work.recipe.sources, more)))


def sheets(position: int, part: Part) -> None:
    """A workbook of many tables, chosen by their titles."""
    table = part.table
    if table is None or part.source.is_boundaries or len(table.sheets) < 3:
        return
    parts = state.analysis().assembly.parts
    same = [other for other in parts if other.source.content == part.source.content]
    with st.container(horizontal=True):
        sheet_choice(position, table.sheets, table.sheet, table.sheet_titles, "-question")
        if part is same[-1]:
            used = [other.table.sheet for other in same if other.table]
            controls.select(
                "data.add_sheet",
                [sheet for sheet in table.sheets if sheet not in used],
                None,
                lambda sheet: _add_sheet(part.source, sheet),
                lambda sheet: f"{sheet}: {table.sheet_titles.get(sheet, '')}".rstrip(": "),
                f"-{position}",
            )


def show(position: int, part: Part) -> None:
    if not part.levels or part.links is None or part.table is None:
        return
    asked, name = part.problem is not None and part.problem.key == "shape.rollup_question", f"-{position}"

    def choose(level: str) -> None:
        set_source(position, level=level, roll_up=True, picks={})

    with st.container(border=True):
        if asked:
            st.warning(md(part.problem))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls.radio(
                "data.level",
                part.levels,
                part.links.level,
                choose,
                lambda level: t(f"data.level_{level}"),
                name,
                label=tm("data.level", file=part.name),
                horizontal=True,
            )
            if not (part.roles.place or part.roles.code):
                names = gazetteer.districts()["name"]
                controls.select(
                    "data.in_district",
                    ["", *names.index],
                    part.source.district or part.table.district,
                    source_field(position, "district"),
                    lambda code: names[code] if code else t("data.from_names"),
                    name,
                    width=320,
                )
            if asked:
                controls.button(
                    "data.roll_up", source_field(position, "roll_up"), True, name=name, type="primary"
                )
        rules(position, part)


def rules(position: int, part: Part) -> None:
    """How each column is combined; those that could not be come first."""
    if not part.rules:
        return
    undecided = [column for column, rule in part.rules.items() if rule.how == "none"]
    counts = [column for column, rule in part.rules.items() if rule.how == "sum"]
    listed = sorted(part.rules, key=lambda column: (column not in undecided, column in counts))
    with st.expander(tm("data.rules"), expanded=bool(undecided)):
        columns = st.columns(3)
        for i, column in enumerate(listed[:_LISTED_RULES]):

            def apply(how: str, column: str = column) -> None:
                set_source(position, combine={**part.source.combine, column: how})

            def word(how: str, column: str = column) -> str:
                if how == "":
                    rule = part.rules[column]
                    found = t(f"data.rule_{rule.how}", base=rule.base, count=rule.count)
                    return t("data.automatic") + ("" if part.source.combine.get(column) else f": {found}")
                named = {rollup.SUM: "sum", rollup.MEAN: "mean"}.get(how, "weighted")
                return t(f"data.rule_{named}", base=how)

            options = ["", rollup.SUM, *(count for count in counts if count != column), rollup.MEAN]
            with columns[i % 3]:
                chosen = part.source.combine.get(column, "")
                controls.select(
                    "data.rules", options, chosen, apply, word, f"-{position}-{i}", label=md(column)
                )

"""For the health office's own tables: which sheet, at which level, and how rows are rolled up."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from gwcore.dataset import rollup
from gwcore.dataset.parts import Part
from gwcore.files.persons.extract import is_extract
from gwcore.files.reading import Reading
from gwcore.messages import InputError
from gwcore.places import gazetteer
from pages.panels.file_settings import set_source, source_field
from pages.widgets import controls, state
from pages.widgets.text import md, t, tm

_LISTED_RULES = 24


def _sheet_of(part: Part) -> str:
    return str(part.table.sheet if part.table else part.source.reading.sheet)


def _use_sheets(workbook: list[Part], sheets: tuple[str, ...]) -> None:
    """A sheet that stays keeps its choices; a new one starts from those that the sheets have in common."""
    if not sheets:
        raise InputError("data.no_sheets")
    work = state.analysis()
    source_of = dict(zip(work.assembly.parts, work.recipe.sources, strict=True))
    in_use = {_sheet_of(part): source_of[part] for part in workbook}
    blank = replace(source_of[workbook[0]], roles=None, filters={}, spread="", doubles="ask", combine={})
    chosen = [in_use.get(sheet) or replace(blank, reading=Reading(sheet)) for sheet in sheets]
    sources = [source for source in work.recipe.sources if source.content != blank.content]
    position = work.assembly.parts.index(workbook[0])
    sources[position:position] = chosen
    work.set_recipe(replace(work.recipe, sources=tuple(sources)))


def _choose_sheets(parts: list[Part]) -> None:
    """For each workbook of many tables, a choice among them by their titles."""
    workbooks: dict[bytes, list[Part]] = {}
    for part in parts:
        workbooks.setdefault(part.source.content, []).append(part)
    for number, workbook in enumerate(workbooks.values()):
        table = next((part.table for part in workbook if part.table), None)
        if table is None or len(table.sheet_titles) < 2 or is_extract(workbook[0].source.content):
            continue
        titles = {sheet: f"{sheet}: {title}".rstrip(": ") for sheet, title in table.sheet_titles.items()}
        controls.select_many(
            "data.sheets",
            titles,
            map(_sheet_of, workbook),
            partial(_use_sheets, workbook),
            titles.__getitem__,
            f"-{number}",
            label=tm("data.sheets", file=workbook[0].source.name),
        )


def _roll_up(level: str = "") -> None:
    """Files are joined at one level, so it is chosen for all."""
    work = state.analysis()
    sources = []
    for part, source in zip(work.assembly.parts, work.recipe.sources, strict=True):
        if part.links is not None and level in part.levels and level != part.links.level:
            source = replace(source, level=level, picks={})
        if part.levels:
            source = replace(source, roll_up=True)
        sources.append(source)
    work.set_recipe(replace(work.recipe, sources=tuple(sources)))


def show(parts: list[Part]) -> None:
    """The choice of sheets; and for places below the district, of the level at which they are mapped."""
    _choose_sheets(parts)
    below_district = [part for part in parts if part.levels and part.links]
    if not below_district:
        return
    problems = [part.problem for part in below_district if part.problem is not None]
    questions = [problem for problem in problems if problem.key == "shape.rollup_question"]
    first = below_district[0]
    shared_levels = [level for level in first.levels if all(level in part.levels for part in below_district)]
    levels_in_use = {part.links.level for part in below_district if part.links}
    level = levels_in_use.pop() if len(levels_in_use) == 1 else None
    if questions:
        st.warning(md(questions[0]))
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        controls.radio(
            "data.level",
            shared_levels,
            level,
            _roll_up,
            lambda name: t(f"data.level_{name}"),
            horizontal=True,
        )
        if len(below_district) == 1:
            _choose_district(parts.index(first), first, "-question")
        if questions:
            controls.button("data.roll_up", _roll_up, type="primary")


def _choose_district(position: int, part: Part, suffix: str) -> None:
    """For a table that does not say which district its places lie in."""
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
    """The same choices, among the file's own settings."""
    if part.levels:
        _choose_district(position, part, "-settings")
    if part.rules:
        st.markdown(f"**{tm('data.rules', file=part.name)}**")
        _rules(position, part, "-settings")


def open_rules(position: int, part: Part) -> None:
    """How columns are combined: asked on the page itself where one could not be, and kept once answered."""
    is_undecided = any(rule.how == "none" for rule in part.rules.values())
    if is_undecided or (part.rules and part.source.combine):
        with st.expander(tm("data.rules", file=part.name), expanded=is_undecided):
            _rules(position, part, "-question")


def _set_rule(position: int, part: Part, column: str, how: str) -> None:
    set_source(position, combine={**part.source.combine, column: how})


def _rule_label(part: Part, column: str, how: str) -> str:
    """`how` is a sum, a mean, the name of a column to weigh by, or "" for the app's own rule."""
    if how:
        kind = {rollup.SUM: "sum", rollup.MEAN: "mean"}.get(how, "weighted")
        return t(f"data.rule_{kind}", base=how)
    if part.source.combine.get(column):
        return t("data.automatic")
    rule = part.rules[column]
    return f"{t('data.automatic')}: {t(f'data.rule_{rule.how}', base=rule.base, count=rule.count)}"


def _rules(position: int, part: Part, suffix: str) -> None:
    counts = [column for column, rule in part.rules.items() if rule.how == "sum"]
    undecided_first = sorted(
        part.rules, key=lambda column: (part.rules[column].how != "none", column in counts)
    )
    slots = st.columns(3)
    for number, column in enumerate(undecided_first[:_LISTED_RULES]):
        weights = [count for count in counts if count != column]
        with slots[number % len(slots)]:
            controls.select(
                "data.rules",
                ["", rollup.SUM, *weights, rollup.MEAN],
                part.source.combine.get(column, ""),
                partial(_set_rule, position, part, column),
                partial(_rule_label, part, column),
                f"-{position}-{column}{suffix}",
                label=md(column),
            )

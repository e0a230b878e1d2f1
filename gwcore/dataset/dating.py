"""Giving a period to a file whose table has none, or a year to its months: from a name or from its title."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from gwcore.dataset.parts import Part
from gwcore.dataset.placing import detected_roles
from gwcore.dataset.recipe import PLAIN
from gwcore.files.period_columns import period_columns
from gwcore.files.period_words import Dated, split_period
from gwcore.files.reader import Table
from gwcore.messages import Message

# A year that is not part of a longer number.
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
# When a file was exported, which may be long after the year of its figures.
_WHOLE_DATE = re.compile(r"\d{4}[-_./]\d\d[-_./]\d\d|\d\d?[-_./]\d\d?[-_./]\d{4}")


def date_parts(parts: list[Part]) -> None:
    """Set `source.period` where it can be told and the user has not set it. Unread parts are passed over."""
    undated = [part for part in parts if part.table is not None and _lacks_periods(part)]
    for part in undated:
        _date_by_sheet(part)
    _date_by_name(undated)
    for part in undated:
        assert part.table is not None
        if part.source.level != PLAIN:
            _set_period(part, part.table.year, "shape.year_from_title")
        if part.table.lacks_year:
            _set_period(part, _year_of_workbook(part), "layout.year_from_name")


def dated_sheets(table: Table) -> list[str]:
    """The sheet that was read and the others named like it, if each is named for a period; else none."""
    names = {sheet: _sheet_period(sheet) for sheet in table.sheets}
    chosen = names.get(table.sheet or "")
    if chosen is None:
        return []

    def form(dated: Dated) -> tuple[str, bool, str]:
        return dated.rest.lower(), bool(dated.year), dated.part.kind if dated.part else ""

    alike = [sheet for sheet, dated in names.items() if dated and form(dated) == form(chosen)]
    return alike if len(alike) > 1 else []


def _sheet_period(sheet: str) -> Dated | None:
    dated = split_period(sheet)
    # An annex has sheets such as "Tabel S1".
    if not dated.label or (dated.is_terse and dated.rest):
        return None
    return dated


def _set_period(part: Part, period: str, note: str) -> None:
    if period and not part.source.period:
        part.source = replace(part.source, period=period)
        part.notes.append(Message(note, period=period))


def _date_by_sheet(part: Part) -> None:
    """A sheet's name comes before its title, which is often copied from the year before."""
    table = part.table
    assert table is not None
    dated = _sheet_period(table.sheet or "")
    if dated is None or part.source.reading.early_rules:
        return
    if table.lacks_year:
        period = dated.year
    elif not dated_sheets(table):
        return
    elif dated.year:
        period = dated.label
    else:
        period = dated._replace(year=_year_of_workbook(part)).label
    _set_period(part, period, "layout.period_from_sheet")


def _year_of_workbook(part: Part) -> str:
    """The only year in the table's title, or else in the file's name; or ""."""
    assert part.table is not None
    if part.table.year:
        return part.table.year
    title, name = (_WHOLE_DATE.sub(" ", text) for text in (part.table.title, part.source.name))
    return split_period(title).year or split_period(name).year


def _date_by_name(parts: list[Part]) -> None:
    """Files with the same columns, and different periods in their names, are the periods of one panel."""
    periods_by_headings: dict[frozenset[str], dict[Part, str]] = defaultdict(dict)
    for part in parts:
        assert part.table is not None
        period = _period_in_name(part)
        if period:
            periods_by_headings[frozenset(part.table.frame)][part] = period

    for period_of in periods_by_headings.values():
        years = {part: split_period(period).year for part, period in period_of.items()}
        if all(years.values()) and len(set(years.values())) == len(years):
            # One file for each year is yearly, whichever month it was saved in.
            period_of = years
        if len(set(period_of.values())) > 1:
            for part, period in period_of.items():
                _set_period(part, period, "shape.year_from_name")


def _period_in_name(part: Part) -> str:
    assert part.table is not None
    dated = split_period(Path(part.source.name).stem)
    if dated.part and not (part.source.reading.early_rules or part.table.lacks_year):
        return dated.label
    years = _YEAR.findall(part.source.name)
    return years[0] if len(years) == 1 else ""


def _lacks_periods(part: Part) -> bool:
    assert part.table is not None
    if part.table.lacks_year:
        return True
    if part.table.persons is not None:
        return not part.table.persons.roles.period
    return not detected_roles(part.table, part.source).period and not period_columns(part.table.frame)

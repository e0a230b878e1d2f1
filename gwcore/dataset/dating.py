"""Giving a year to a file whose table has none, from the file's name or from its title."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace

from gwcore.dataset.parts import Part
from gwcore.dataset.placing import detected_roles
from gwcore.dataset.recipe import PLAIN
from gwcore.files.period_columns import period_columns
from gwcore.messages import Message

# A year that is not part of a longer number.
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def date_parts(parts: list[Part]) -> None:
    """Set `source.period` where it can be told and the user has not set it. Unread parts are passed over."""
    _date_by_name(parts)
    for part in parts:
        if part.table is None or part.source.period or part.source.level == PLAIN:
            continue
        if part.table.year and _lacks_periods(part):
            part.source = replace(part.source, period=part.table.year)
            part.notes.append(Message("shape.year_from_title", period=part.table.year))


def _date_by_name(parts: list[Part]) -> None:
    """Files with the same columns, and different years in their names, are the years of one panel."""
    years_by_headings: dict[frozenset[str], dict[Part, str]] = defaultdict(dict)
    for part in parts:
        years = _YEAR.findall(part.source.name)
        if part.table is not None and len(years) == 1 and _lacks_periods(part):
            years_by_headings[frozenset(part.table.frame)][part] = years[0]

    for year_of in years_by_headings.values():
        if len(set(year_of.values())) < 2:
            continue
        for part, year in year_of.items():
            if not part.source.period:
                part.source = replace(part.source, period=year)
                part.notes.append(Message("shape.year_from_name", period=year))


def _lacks_periods(part: Part) -> bool:
    assert part.table is not None
    return not detected_roles(part.table, part.source).period and not period_columns(part.table.frame)

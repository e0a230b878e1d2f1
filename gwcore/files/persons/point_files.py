"""Files of points whose points are persons, such as the homes of patients. Those are no places."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from gwcore.files.boundaries import Boundaries
from gwcore.files.headings import axis_columns
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from gwcore.messages import InputError, Message

POINTS_ARE_PERSONS = "formats.points_are_persons"
_ROWS_TO_RECOGNISE = 5000


def as_table(points: Boundaries) -> pd.DataFrame:
    """The points' attributes, with their own longitude and latitude in place of any that those hold."""
    attributes = points.attributes
    attributes = attributes.drop(columns=list(axis_columns(list(attributes))), errors="ignore")
    return attributes.assign(longitude=points.centres[:, 0], latitude=points.centres[:, 1])


def without_persons(name: str, boundaries: Boundaries) -> Boundaries:
    """Points without their personal columns. Raises if each point is a person. Areas stay as they are."""
    if not boundaries.are_points:
        return boundaries
    first_rows = as_table(boundaries).head(_ROWS_TO_RECOGNISE).to_csv(index=False).encode()
    table = read_content(f"{name}.csv", first_rows, Reading(header=(1, 1), separator=",", rearrange=False))
    if table.persons is not None:
        raise InputError(POINTS_ARE_PERSONS, file=name)
    if not table.personal:
        return boundaries
    attributes = boundaries.attributes.drop(columns=list(table.personal), errors="ignore")
    notes = [*boundaries.notes, Message("person.attributes_left_out", names=list(table.personal))]
    return replace(boundaries, attributes=attributes, notes=notes)

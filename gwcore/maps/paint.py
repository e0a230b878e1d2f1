"""Colours and marks for some rows of a dataset, with their legend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from gwcore import colours
from gwcore.analysis.words import Words
from gwcore.maps import marks
from gwcore.maps.classes import Classes
from gwcore.maps.coefficient_scale import SteppedClasses

PREDICTED_TAG = "*"


@dataclass(frozen=True)
class Entry:
    """One line of a legend."""

    label: str
    colour: str
    # One of the names in `marks`.
    mark: str = marks.PLAIN
    # A group's number, which is also written on its places.
    tag: str = ""


@dataclass(frozen=True)
class ColourBar:
    """A legend for steps that are too many to list."""

    colours: list[str]
    # Each label with its position along the bar, from 0 to 1.
    ticks: list[tuple[float, str]]


@dataclass(frozen=True, eq=False)
class Paint:
    """How some rows of a dataset look."""

    legend_title: str
    legend: list[Entry]
    # On the rows' index: `colour`, `mark`, `tag`, and the tooltip's `text`. No colour means no data.
    looks: pd.DataFrame
    bar: ColourBar | None = None


def paint_entries(title: str, entries: Sequence[Entry], positions: pd.Series, texts: object = None) -> Paint:
    """`positions` holds each row's position in `entries`; rows where it is missing get no colour."""
    lines = [(entry.label, entry.colour, entry.mark, entry.tag) for entry in entries]
    table = pd.DataFrame(lines, columns=["text", "colour", "mark", "tag"])
    looks = table.reindex(positions.to_numpy(float)).set_axis(positions.index)
    if texts is not None:
        looks = looks.assign(text=texts)
    return Paint(title, list(entries), looks)


def paint_numbers(words: Words, title: str, values: pd.Series, classes: Classes) -> Paint:
    """Each row in the colour of its value's class."""
    entries = [Entry(label, colour) for label, colour in zip(classes.labels, classes.colours, strict=True)]
    positions = pd.Series(classes.of(values.to_numpy(float)), values.index).where(values.notna())
    paint = paint_entries(title, entries, positions, values.astype(float).map(words.figure))
    if isinstance(classes, SteppedClasses):
        return replace(paint, legend=[], bar=ColourBar(classes.colours, classes.ticks))
    return paint


def paint_categories(words: Words, column: str, values: pd.Series, levels: list[str]) -> Paint:
    """Each row in the colour of its category; from light to dark if the categories have an order."""
    dtype = words.dataset.frame[column].dtype
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        palette = colours.ramp(colours.AMOUNT, len(levels))
    else:
        palette = colours.distinct(len(levels))
    entries = [
        Entry(words.category(column, level), colour) for level, colour in zip(levels, palette, strict=True)
    ]
    position_of = {level: position for position, level in enumerate(levels)}
    positions = values.astype(object).map(str, na_action="ignore").map(position_of)
    return paint_entries(words.label(column), entries, positions)


def without_unused_entries(paint: Paint) -> Paint:
    """The same, with only those lines in the legend that some row has."""
    used = set(zip(paint.looks["colour"], paint.looks["mark"], strict=True))
    return replace(paint, legend=[entry for entry in paint.legend if (entry.colour, entry.mark) in used])


def with_mark(paint: Paint, rows: pd.Index, mark: str, label: str, in_tooltip: bool = True) -> Paint:
    """Lay a mark over these rows. It joins the legend if any of them has a colour."""
    looks = paint.looks.copy()
    marked = looks.index.isin(rows) & looks["colour"].notna()
    if not marked.any():
        return paint
    looks.loc[marked, "mark"] = mark
    if in_tooltip:
        looks.loc[marked, "text"] += f" · {label}"
    return replace(paint, legend=[*paint.legend, Entry(label, marks.LEGEND_GROUND, mark)], looks=looks)


def with_evidence(words: Words, paint: Paint, firm: pd.Series, leads: pd.Series) -> Paint:
    """Plain where the evidence is firm, striped where there is a lead, and dotted elsewhere."""
    rows = firm.index
    paint = with_mark(paint, rows[firm], marks.PLAIN, words.t("draw.firm"))
    paint = with_mark(paint, rows[leads], marks.LEAD, words.t("draw.lead"))
    return with_mark(paint, rows[~firm & ~leads], marks.UNCLEAR, words.t("draw.unclear"))


def with_predictions(words: Words, paint: Paint, rows: pd.Index) -> Paint:
    """These rows keep their colour under a grid, and their names get an asterisk."""
    marked = with_mark(paint, rows, marks.PREDICTED, f"{PREDICTED_TAG} {words.t('draw.predicted')}")
    is_predicted = marked.looks["mark"] == marks.PREDICTED
    tags = marked.looks["tag"].mask(is_predicted, PREDICTED_TAG)
    return replace(marked, looks=marked.looks.assign(tag=tags))

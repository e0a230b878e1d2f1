"""One description of a map. The interactive and the printed map both draw from it alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.words import Words
from gwcore.dataset.dataset import Dataset
from gwcore.maps.classes import Classes
from gwcore.messages import render


@dataclass(frozen=True)
class Entry:
    label: str
    colour: str
    striped: bool = False
    # A group's number, which is also written on its places.
    tag: str = ""


@dataclass(frozen=True, eq=False)
class Picture:
    dataset: Dataset = field(repr=False)
    lang: str
    title: str
    headline: str
    legend_title: str
    legend: list[Entry]
    # By period, a line for every place: `colour`, `striped`, `tag`, and the tooltip's `text`.
    panels: Mapping[str, pd.DataFrame]
    # Method, cautions and sources.
    footer: list[str]
    # A place to outline.
    focus: str = ""


@dataclass(frozen=True, eq=False)
class Paint:
    """How some rows of the dataset are coloured: `marks` is on their index, shaped like a panel."""

    legend_title: str
    legend: list[Entry]
    marks: pd.DataFrame


def paint_entries(title: str, entries: Sequence[Entry], which: pd.Series, texts: object = None) -> Paint:
    """`which` holds each row's place in `entries`; rows where it is missing get no colour."""
    table = pd.DataFrame([vars(entry) for entry in entries], columns=["label", "colour", "striped", "tag"])
    marks = table.reindex(which.to_numpy(float)).set_axis(which.index).rename(columns={"label": "text"})
    return Paint(title, list(entries), marks if texts is None else marks.assign(text=texts))


def paint_numbers(
    words: Words, title: str, values: pd.Series, classes: Classes, significant: pd.Series | None = None
) -> Paint:
    entries = [Entry(label, colour) for label, colour in zip(classes.labels, classes.colours, strict=True)]
    which = pd.Series(classes.of(values.to_numpy(float)), values.index).where(values.notna())
    paint = paint_entries(title, entries, which, values.astype(float).map(words.figure))
    if significant is not None and (muted := ~significant & values.notna()).any():
        label = words.t("map.not_significant")
        paint.marks["striped"] = muted
        paint.marks["text"] += np.where(muted, f" ({label.lower()})", "")
        paint.legend.append(Entry(label, colours.SOFT_INK, striped=True))
    return paint


def paint_categories(words: Words, column: str, values: pd.Series, levels: list[str]) -> Paint:
    dtype = words.dataset.frame[column].dtype
    ordered = isinstance(dtype, pd.CategoricalDtype) and dtype.ordered
    palette = colours.ramp(colours.AMOUNT, len(levels)) if ordered else colours.distinct(len(levels))
    entries = [Entry(words.category(column, lv), colour) for lv, colour in zip(levels, palette, strict=True)]
    which = values.astype(object).map(str, na_action="ignore").map({lv: i for i, lv in enumerate(levels)})
    return paint_entries(words.label(column), entries, which)


def compose(
    words: Words,
    paint: Paint,
    periods: list[str],
    *,
    title: str,
    headline: str = "",
    notes: Sequence[str] = (),
    failed: pd.Index | None = None,
    focus: str = "",
) -> Picture:
    """Lay painted rows over all places. `failed` are rows whose local fit did not converge."""
    dataset, marks, legend = words.dataset, paint.marks.copy(), list(paint.legend)
    if failed is not None and len(failed := failed.intersection(marks.index)):
        legend.append(entry := Entry(words.t("map.not_converged"), colours.FAILED))
        marks.loc[failed, ["text", "colour", "striped", "tag"]] = [entry.label, entry.colour, False, ""]
    marks, panels = marks.dropna(subset="colour"), {}
    absent = {"text": words.t("map.no_data"), "colour": colours.NO_DATA, "striped": False, "tag": ""}
    for period in periods:
        own = marks[dataset.frame.loc[marks.index, dataset.period] == period] if dataset.period else marks
        panel = own.set_axis(dataset.place_ids[own.index]).astype(object).reindex(dataset.places.index)
        panels[period] = panel.fillna(absent).astype({"striped": bool})
    if any((panel["colour"] == colours.NO_DATA).any() for panel in panels.values()):
        legend.append(Entry(words.t("map.no_data"), colours.NO_DATA))
    footer = [*notes, " ".join(render(credit, words.lang) for credit in dataset.credits)]
    if dataset.simulated:
        footer.insert(0, words.t("common.simulated"))
    return Picture(
        dataset,
        words.lang,
        title,
        headline,
        paint.legend_title,
        legend,
        panels,
        [*filter(None, footer)],
        focus,
    )

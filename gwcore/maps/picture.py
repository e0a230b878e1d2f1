"""One description of a map. The interactive and the printed map both draw from it alone."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.words import Words
from gwcore.dataset.dataset import Dataset
from gwcore.maps.classes import Classes
from gwcore.messages import render

PREDICTED_TAG = "*"
_PALE = "#FAFBFB"
_MOST_NAMED = 6
_PLAIN = {"striped": False, "dotted": False, "tag": ""}


@dataclass(frozen=True)
class Entry:
    label: str
    colour: str
    striped: bool = False
    # A group's number, which is also written on its places.
    tag: str = ""
    dotted: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    dataset: Dataset = field(repr=False)
    lang: str
    title: str
    headline: str
    legend_title: str
    legend: list[Entry]
    # By period, a line for every place: `colour`, `striped`, `dotted`, `tag`, and the tooltip's `text`.
    panels: Mapping[str, pd.DataFrame]
    # Method, cautions and sources.
    footer: list[str]
    # A place to outline.
    focus: str = ""
    # Places that are labelled however small they are.
    named: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Paint:
    """How some rows of the dataset are coloured: `marks` is on their index, shaped like a panel."""

    legend_title: str
    legend: list[Entry]
    marks: pd.DataFrame


def paint_entries(title: str, entries: Sequence[Entry], which: pd.Series, texts: object = None) -> Paint:
    """`which` holds each row's place in `entries`; rows where it is missing get no colour."""
    table = pd.DataFrame([vars(entry) for entry in entries], columns=[f.name for f in fields(Entry)])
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


def paint_evidence(
    words: Words, title: str, values: pd.Series, classes: Classes, firm: pd.Series, suggestive: pd.Series
) -> Paint:
    """Solid where firm, striped where only suggestive, else dots on white: grey print keeps all three."""
    paint, known = paint_numbers(words, title, values, classes), values.notna()
    marks, firm, lead = paint.marks, firm & known, suggestive & ~firm & known
    none = known & ~firm & ~lead
    used = set(marks.loc[firm | lead, "colour"])
    legend = [entry for entry in paint.legend if entry.colour in used]
    marks["striped"], marks["dotted"] = lead, none
    marks.loc[none, "colour"] = _PALE
    levels = (
        (firm, Entry(words.t("draw.firm"), colours.SOFT_INK)),
        (lead, Entry(words.t("draw.suggestive"), colours.SOFT_INK, striped=True)),
        (none, Entry(words.t("draw.no_evidence"), _PALE, dotted=True)),
    )
    for rows, entry in levels:
        if rows.any():
            marks.loc[rows, "text"] += f" · {entry.label}"
            legend.append(entry)
    return Paint(title, legend, marks)


def mark_predicted(words: Words, paint: Paint, rows: pd.Index) -> Paint:
    """`rows` keep their colour under dots, and their names get an asterisk."""
    marks, label = paint.marks.copy(), words.t("draw.predicted")
    chosen = marks.index.isin(rows) & marks["colour"].notna()
    if not chosen.any():
        return paint
    marks.loc[chosen, "dotted"], marks.loc[chosen, "tag"] = True, PREDICTED_TAG
    marks.loc[chosen, "text"] += f" · {label}"
    entry = Entry(f"{PREDICTED_TAG} {label}", colours.NOTHING, dotted=True)
    return Paint(paint.legend_title, [*paint.legend, entry], marks)


def paint_categories(words: Words, column: str, values: pd.Series, levels: list[str]) -> Paint:
    dtype = words.dataset.frame[column].dtype
    ordered = isinstance(dtype, pd.CategoricalDtype) and dtype.ordered
    palette = colours.ramp(colours.AMOUNT, len(levels)) if ordered else colours.distinct(len(levels))
    entries = [Entry(words.category(column, lv), colour) for lv, colour in zip(levels, palette, strict=True)]
    which = values.astype(object).map(str, na_action="ignore").map({lv: i for i, lv in enumerate(levels)})
    return paint_entries(words.label(column), entries, which)


def places_in(dataset: Dataset, sentence: str) -> tuple[str, ...]:
    """The places that a sentence names. Longer names go first: Bandung Barat does not name Bandung."""
    names = [*dataset.places["name"].astype(str).items(), *dataset.short_names.items()]
    found = []
    # Many a kecamatan bears its district's name, and "Kab. Cianjur" is not the kecamatan.
    parent = r"(?<!Kab\. )(?<!Kabupaten )(?<!Kota )" if "district" in dataset.places else ""
    present = ((place, name) for place, name in names if name in sentence and not name.isdecimal())
    for place, name in sorted(present, key=lambda pair: -len(pair[1])):
        sentence, count = re.subn(rf"{parent}(?<![\w-]){re.escape(name)}(?![\w-])", "", sentence)
        found += [place] * bool(count)
    return tuple(dict.fromkeys(found))[:_MOST_NAMED]


def footer(words: Words, notes: Sequence[str]) -> list[str]:
    """What stands under any map or chart of the dataset."""
    simulated = [words.t("common.simulated")] * words.dataset.simulated
    sources = " ".join(render(credit, words.lang) for credit in words.dataset.credits)
    return [*filter(None, [*simulated, *notes, sources])]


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
    named: Sequence[str] | None = None,
) -> Picture:
    """Lay painted rows over all places.

    `failed` are rows whose local fit did not converge. `named` are by default the places in the headline.
    """
    dataset, marks, legend = words.dataset, paint.marks.copy(), list(paint.legend)
    if failed is not None and len(failed := failed.intersection(marks.index)):
        legend.append(entry := Entry(words.t("map.not_converged"), colours.FAILED))
        marks.loc[failed, ["text", "colour", *_PLAIN]] = [entry.label, entry.colour, *_PLAIN.values()]
    marks, panels = marks.dropna(subset="colour"), {}
    absent = {"text": words.t("map.no_data"), "colour": colours.NO_DATA, **_PLAIN}
    for period in periods:
        own = marks[dataset.frame.loc[marks.index, dataset.period] == period] if dataset.period else marks
        panel = own.set_axis(dataset.place_ids[own.index]).astype(object).reindex(dataset.places.index)
        panels[period] = panel.fillna(absent).astype({"striped": bool, "dotted": bool})
    if any((panel["colour"] == colours.NO_DATA).any() for panel in panels.values()):
        legend.append(Entry(words.t("map.no_data"), colours.NO_DATA))
    return Picture(
        dataset,
        words.lang,
        title,
        headline,
        paint.legend_title,
        legend,
        panels,
        footer(words, notes),
        focus,
        places_in(dataset, headline) if named is None else tuple(named),
    )

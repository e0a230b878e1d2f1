"""One description of a map. The interactive and the printed map both draw from it alone."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.choices import ALL_PERIODS
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.dataset.dataset import Dataset, period_range
from gwcore.maps import marks
from gwcore.maps.paint import ColourBar, Entry, Paint
from gwcore.messages import render

# More periods than this, side by side, are too small to read.
MOST_PANELS = 12
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Picture:
    """A whole map: its words, its legend, and how each place looks in each period."""

    dataset: Dataset = field(repr=False)
    lang: str
    title: str
    headline: str
    legend_title: str
    legend: list[Entry]
    # By period, a line for every place: `colour`, `mark`, `tag`, and the tooltip's `text`.
    panels: Mapping[str, pd.DataFrame]
    # Method, cautions and sources.
    footer: list[str]
    # A place to outline.
    focus: str = ""
    # Places that are labelled however small they are.
    named: tuple[str, ...] = ()
    # It stands before the legend's entries.
    bar: ColourBar | None = None
    # Pairs of places that the live map joins by a line.
    links: tuple[tuple[str, str], ...] = ()

    @property
    def footer_without_sources(self) -> list[str]:
        """For under a live map, which credits the sources itself."""
        return self.footer[:-1] if self.dataset.credits else self.footer


class Content(NamedTuple):
    """What one kind of map shows, before it is laid over the places."""

    paint: Paint
    title: str
    headline: str
    # The places to label; None for those in the headline.
    named: tuple[str, ...] | None = None


def shown_periods(study: Study, period: str, for_slider: bool = False) -> list[str]:
    """The periods that a map holds: one, a selection side by side, or all of them for a slider."""
    if not study.is_panel:
        return [period]
    if for_slider:
        return study.periods
    if period != ALL_PERIODS:
        return [period]
    count = min(len(study.periods), MOST_PANELS)
    evenly_spaced = np.linspace(0, len(study.periods) - 1, count)
    return [study.periods[round(position)] for position in evenly_spaced]


def dated_title(title: str, study: Study, periods: list[str]) -> str:
    """A title that ends in the periods shown, if they are known."""
    if len(periods) > 1:
        return f"{title}, {period_range(periods[0], periods[-1])}"
    when = periods[0] or study.span
    return f"{title}, {when}" if when else title


def places_in(dataset: Dataset, sentence: str) -> tuple[str, ...]:
    """The places that a sentence names. Longer names go first: Bandung Barat does not name Bandung."""
    names = [*dataset.places["name"].astype(str).items(), *dataset.short_names.items()]
    candidates = [(place, name) for place, name in names if name in sentence and not name.isdecimal()]
    candidates.sort(key=lambda candidate: -len(candidate[1]))
    # Many a kecamatan bears its district's name, and "Kab. Cianjur" is not the kecamatan.
    not_a_district = r"(?<!Kab\. )(?<!Kabupaten )(?<!Kota )" if "district" in dataset.places else ""
    named = []
    for place, name in candidates:
        whole_name = rf"{not_a_district}(?<![\w-]){re.escape(name)}(?![\w-])"
        sentence, occurrences = re.subn(whole_name, "", sentence)
        if occurrences:
            named.append(place)
    return tuple(dict.fromkeys(named))[:_MOST_NAMED]


def footer(words: Words, notes: Sequence[str]) -> list[str]:
    """What stands under any map or chart of the dataset. The sources come last."""
    lines = list(notes)
    if words.dataset.simulated:
        lines.insert(0, words.t("common.simulated"))
    lines.append(" ".join(render(credit, words.lang) for credit in words.dataset.credits))
    return [line for line in lines if line]


def _plain_look(entry: Entry) -> dict[str, str]:
    return {"text": entry.label, "colour": entry.colour, "mark": marks.PLAIN, "tag": ""}


def _panel(dataset: Dataset, looks: pd.DataFrame, period: str, no_data: Entry) -> pd.DataFrame:
    """One period's looks, by place."""
    if dataset.period:
        looks = looks[dataset.frame.loc[looks.index, dataset.period] == period]
    by_place = looks.set_axis(dataset.place_ids[looks.index]).astype(object)
    return by_place.reindex(dataset.places.index).fillna(_plain_look(no_data))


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
    dataset = words.dataset
    looks = paint.looks.copy()
    legend = list(paint.legend)
    if failed is not None and looks.index.isin(failed).any():
        not_converged = Entry(words.t("map.not_converged"), colours.FAILED)
        legend.append(not_converged)
        for column, value in _plain_look(not_converged).items():
            looks.loc[looks.index.isin(failed), column] = value
    looks = looks.dropna(subset="colour")
    no_data = Entry(words.t("map.no_data"), colours.NO_DATA)
    panels = {period: _panel(dataset, looks, period, no_data) for period in periods}
    if any((panel["colour"] == colours.NO_DATA).any() for panel in panels.values()):
        legend.append(no_data)
    if named is None:
        named = places_in(dataset, headline)
    return Picture(
        dataset=dataset,
        lang=words.lang,
        title=title,
        headline=headline,
        legend_title=paint.legend_title,
        legend=legend,
        panels=panels,
        footer=footer(words, notes),
        focus=focus,
        named=tuple(named),
        bar=paint.bar,
    )

"""The map of who is whose neighbour."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from gwcore import colours
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.diagnostics.hotspots import close_neighbours
from gwcore.diagnostics.spatial import Graph
from gwcore.maps.paint import Entry, paint_entries, without_unused_entries
from gwcore.maps.picture import Picture, compose
from gwcore.spatial.neighbours import ALL_PAIRS_ROWS

# More lines than this hide the map, and slow the browser.
_MOST_LINES = 40_000
# More labels than this cover each other. The note under the map still names the islands.
_MOST_LABELS = 10
_MOST_IN_TOOLTIP = 8


def neighbour_map(words: Words, study: Study, graph: Graph) -> Picture:
    """A line for each link of the last period, with the islands coloured and named."""
    *_, (period, (rows, weights)) = graph.periods.items()
    places = study.place_ids.iloc[rows]
    notes = []
    links_all_pairs = weights.nnz == len(rows) * (len(rows) - 1) and len(rows) <= ALL_PAIRS_ROWS
    drawn = weights
    if links_all_pairs or weights.nnz > _MOST_LINES:
        drawn = close_neighbours(weights)
    if drawn.nnz < weights.nnz:
        notes.append(words.t("neighbours.heaviest_drawn"))
    pairs = sparse.triu(drawn + drawn.T).tocoo()
    ends = places.to_numpy()[np.column_stack([pairs.row, pairs.col])]
    if len(ends) > _MOST_LINES:
        notes = [words.t("neighbours.too_many_to_draw", links=weights.nnz)]
        ends = ends[:0]

    is_island = np.isin(np.arange(len(rows)), graph.islands)
    entries = [
        Entry(words.t("neighbours.has_neighbours"), colours.NOTHING),
        Entry(words.t("neighbours.island"), colours.POSITIVE[1]),
    ]
    names = np.array(words.names(places))
    texts = [_tooltip(words, names[others]) for others in np.split(weights.indices, weights.indptr[1:-1])]
    title = words.t("neighbours.map_title")
    paint = paint_entries(title, entries, pd.Series(is_island.astype(int), places.index), texts)
    labelled = places[is_island].tolist()
    if len(labelled) > _MOST_LABELS:
        labelled = []
    picture = compose(
        words,
        without_unused_entries(paint),
        [study.period_or_last(period)],
        title=title,
        notes=notes,
        named=labelled,
    )
    return replace(picture, links=tuple(map(tuple, ends.tolist())))


def _tooltip(words: Words, neighbours: np.ndarray) -> str:
    if not len(neighbours):
        return words.t("neighbours.island")
    if len(neighbours) > _MOST_IN_TOOLTIP:
        return words.t("neighbours.counted", count=len(neighbours))
    return words.t("neighbours.listed", rows=neighbours)

"""Maps that need no fit: a column of the data, and what the diagnostics find."""

from __future__ import annotations

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore import colours
from gwcore.analysis.choices import MapChoice
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.arrays import Array
from gwcore.diagnostics.moran import CLUSTERS
from gwcore.maps.classes import classify
from gwcore.maps.picture import Entry, Paint, Picture, compose, paint_categories, paint_entries, paint_numbers
from gwcore.models.inputs import levels

_CLUSTER_COLOURS = {
    "high_high": colours.POSITIVE[3],
    "low_low": colours.NEGATIVE[3],
    "high_low": colours.POSITIVE[1],
    "low_high": colours.NEGATIVE[1],
    "none": colours.NOTHING,
}


def column_map(words: Words, column: str, period: str) -> Picture:
    values = words.dataset.frame[column]
    if is_numeric_dtype(values):
        classes = classify(values.to_numpy(float), MapChoice(), words.lang)
        paint = paint_numbers(words, words.with_unit(column), values, classes)
    else:
        paint = paint_categories(words, column, values, [str(level) for level in levels(values)])
    return compose(words, paint, [period], title=words.label(column))


def paint_clusters(words: Words, clusters: pd.Series) -> Paint:
    entries = [Entry(words.t(f"map.cluster_{name}"), _CLUSTER_COLOURS[name]) for name in CLUSTERS]
    which = clusters.map({name: i for i, name in enumerate(CLUSTERS)})
    return paint_entries(words.t("check.title_clusters"), entries, which)


def cluster_map(words: Words, study: Study, clusters: Array, period: str) -> Picture:
    paint = paint_clusters(words, pd.Series(clusters, study.frame.index))
    return compose(words, paint, [period], title=paint.legend_title)


def score_map(words: Words, study: Study, scores: Array, period: str) -> Picture:
    """Dark where a place is least like its neighbours."""
    classes, title = classify(scores, MapChoice(), words.lang), words.t("table.rwbp")
    classes.colours.reverse()
    paint = paint_numbers(words, title, pd.Series(scores, study.frame.index), classes)
    return compose(words, paint, [period], title=title)

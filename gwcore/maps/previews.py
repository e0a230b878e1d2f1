"""Maps for the steps before the results: a column, what the checks find, and what a kernel does."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore import colours
from gwcore.analysis.choices import MapChoice
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.arrays import Array
from gwcore.diagnostics.moran import CLUSTERS
from gwcore.maps.classes import Classes, classify, fixed_classes
from gwcore.maps.coefficient_scale import stepped_classes
from gwcore.maps.paint import Entry, Paint, paint_categories, paint_entries, paint_numbers
from gwcore.maps.picture import Picture, compose
from gwcore.models.columns import levels

# A row of less weight hardly counts.
LEAST_WEIGHT = 0.01
_WEIGHT_CUTS = (LEAST_WEIGHT, 0.2, 0.4, 0.6, 0.8)
# The sliding scale reaches this share further on both sides, since narrower bandwidths spread the estimates.
_SCALE_MARGIN = 0.5
_CLUSTER_COLOURS = {
    "high_high": colours.POSITIVE[3],
    "low_low": colours.NEGATIVE[3],
    "high_low": colours.POSITIVE[1],
    "low_high": colours.NEGATIVE[1],
    "none": colours.NOTHING,
}


def column_map(words: Words, column: str, period: str) -> Picture:
    """One column of the data, of numbers or of categories."""
    values = words.dataset.frame[column]
    if is_numeric_dtype(values):
        classes = classify(values.to_numpy(float), MapChoice(), words.lang)
        paint = paint_numbers(words, words.with_unit(column), values, classes)
    else:
        paint = paint_categories(words, column, values, [str(level) for level in levels(values)])
    return compose(words, paint, [period], title=words.label(column))


def category_map(words: Words, study: Study, period: str) -> Picture:
    """A categorical outcome, even one that is written as numbers."""
    outcome = study.question.outcome
    paint = paint_categories(words, outcome, study.frame[outcome], study.categories)
    return compose(words, paint, [period], title=words.label(outcome))


def paint_clusters(words: Words, clusters: pd.Series) -> Paint:
    """Colour rows by their kind of cluster, one of `CLUSTERS`."""
    entries = [Entry(words.t(f"map.cluster_{name}"), _CLUSTER_COLOURS[name]) for name in CLUSTERS]
    positions = clusters.map({name: position for position, name in enumerate(CLUSTERS)})
    return paint_entries(words.t("check.title_clusters"), entries, positions)


def cluster_map(words: Words, study: Study, clusters: Array, period: str) -> Picture:
    """The local Moran clusters of the study's rows."""
    paint = paint_clusters(words, pd.Series(clusters, study.frame.index))
    return compose(words, paint, [period], title=paint.legend_title)


def score_map(words: Words, study: Study, scores: Array, period: str) -> Picture:
    """The scores of spatial outliers: dark where a place is least like its neighbours."""
    title = words.t("table.rwbp")
    classes = classify(scores, MapChoice(), words.lang)
    classes.colours.reverse()
    paint = paint_numbers(words, title, pd.Series(scores, study.frame.index), classes)
    return compose(words, paint, [period], title=title)


def weight_map(words: Words, weights: pd.Series, place: str, period: str) -> Picture:
    """How much each row counts in the equation of one place."""
    palette = [colours.NOTHING, *colours.ramp(colours.AMOUNT, len(_WEIGHT_CUTS))]
    classes = fixed_classes(_WEIGHT_CUTS, words.lang, palette)
    title = words.t("kernel.weights_legend", name=words.name(place))
    paint = paint_numbers(words, title, weights.round(3), classes)
    return compose(words, paint, [period], title=title, focus=place)


def sliding_scale(searched: pd.Series, lang: str) -> Classes:
    """One scale for all bandwidths, from the coefficients at the searched one. It spans both signs."""
    low, high = np.nanquantile(searched, [0.01, 0.99])
    margin = _SCALE_MARGIN * max(abs(low), abs(high))
    return stepped_classes(np.array([min(low, 0) - margin, max(high, 0) + margin]), lang)


def estimate_map(words: Words, estimates: pd.Series, scale: Classes, title: str, period: str) -> Picture:
    """Coefficients with no marks of evidence. A missing one is a local fit that failed."""
    paint = paint_numbers(words, title, estimates, scale)
    return compose(words, paint, [period], title=title, failed=estimates.index[estimates.isna()])

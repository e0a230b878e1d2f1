"""A user's GAL or GWT file matched to her places, and her neighbours written as one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from gwcore.dataset.dataset import Dataset
from gwcore.diagnostics.sample import Sample
from gwcore.diagnostics.spatial import Graph
from gwcore.files.formats.encodings import decode
from gwcore.messages import MOST_NAMED_ROWS, InputError
from gwcore.models.columns import place_labels
from gwcore.places import gazetteer
from gwcore.spatial import given_weights, neighbours, weights_files
from gwcore.spatial.neighbour_rules import Neighbours
from gwcore.spatial.space import Space
from gwcore.spatial.weights_files import WeightsFile

WRITERS = {"gal": weights_files.gal, "gwt": weights_files.gwt}
# What a file's first line calls its column of ids. The layers for GIS have a column of this name.
_ID_COLUMN = "id"
# The most links that a rule may have, at a generous length for each.
_MOST_BYTES = 40 * neighbours.MOST_LINKS
# Such as 3301, 33.01 or ID3301.
_CODE = re.compile(r"(?:id)?(\d+(?:\.\d+)*)")
# Links that span more than this share of the distance between any two places hardly follow the map.
_LONG_LINKS = 0.75
_PAIRED_PLACES = 500
# As in `Neighbours.file_notes`.
_Note = tuple[str, str]


class _Reading(NamedTuple):
    """One thing that a file's ids may be."""

    note: _Note
    # For each of the file's ids, its place; NaN if it has none.
    places: pd.Series


def load(name: str, content: bytes, dataset: Dataset, rule: Neighbours) -> Neighbours:
    """`rule` with the links of a file, whose ids may be codes, names, a column's values or row numbers."""
    if len(content) > _MOST_BYTES:
        raise InputError("neighbours.file_too_large", file=name, most=neighbours.MOST_LINKS)
    try:
        text = decode(name, content).text
    except InputError as error:
        raise InputError("neighbours.not_a_file", file=name) from error
    file = weights_files.read(name, text)
    note, places = _likeliest_reading(name, file, dataset)
    notes = [note]
    matrix = file.matrix
    if given_weights.holds_distances(matrix, _space(dataset, places)):
        matrix = given_weights.with_equal_weights(matrix)
        notes.append(("numbers_are_distances", ""))
    elif given_weights.are_unequal(matrix):
        notes.append(("numbers_are_weights", ""))
    weights = given_weights.checked(matrix, dataset.places.loc[places, "name"].tolist())
    if _has_long_links(weights, _space(dataset, places)):
        notes.append(("links_are_long", ""))
    links = weights_files.gwt(places.tolist(), weights, _ID_COLUMN)
    return replace(rule, kind="file", file_name=name, links=links, file_notes=tuple(notes))


def written(sample: Sample, rule: Neighbours, ending: str) -> bytes:
    """The links of the last period, as a file with one of the endings in `WRITERS`."""
    assert sample.ids is not None
    *_, (rows, weights) = Graph(sample, rule).periods.values()
    # GeoDa reads no id with a space in it.
    ids = ["_".join(place.split()) for place in sample.ids[rows]]
    return WRITERS[ending](ids, weights, _ID_COLUMN).encode()


def _key(label: str) -> str:
    """An id, without what programs change in writing it."""
    key = re.sub(r"[\s_]+", "", label.casefold())
    code = _CODE.fullmatch(key)
    if code:
        return code[1].replace(".", "")
    return key


def _labellings(dataset: Dataset) -> Iterator[tuple[_Note, pd.Series]]:
    """Each way to label the places, as a Series of labels by place."""
    ids = dataset.places.index.to_series()
    yield ("ids_are_codes", ""), ids
    if dataset.geometry_kind == "districts":
        yield ("ids_are_kemendagri", ""), ids.map(gazetteer.districts()["kemendagri_code"])
    for names in (dataset.places["name"], dataset.short_names):
        yield ("ids_are_names", ""), names
    first_rows = dataset.place_ids.drop_duplicates()
    for first in (1, 0):
        numbers = pd.Series(range(first, first + len(first_rows)), first_rows.to_numpy())
        yield ("ids_are_rows", str(first)), numbers
    for column in dataset.variables:
        values = dataset.frame.loc[first_rows.index, column]
        yield ("ids_are_column", column), values.set_axis(first_rows.to_numpy())


def _readings(file: WeightsFile, dataset: Dataset) -> Iterator[_Reading]:
    file_keys = pd.Series([_key(label) for label in file.ids], file.ids)
    for note, labels in _labellings(dataset):
        keys = place_labels(labels.dropna()).map(_key).drop_duplicates(keep=False)
        places = file_keys.map(dict(zip(keys, keys.index, strict=True)))
        yield _Reading(note, places.mask(places.duplicated()))


def _space(dataset: Dataset, places: pd.Series) -> Space:
    return Space(dataset.places.loc[places, ["lon", "lat"]].to_numpy(float), lonlat=True)


def _mean_length(matrix: sparse.csr_array, dataset: Dataset, places: pd.Series) -> float:
    return float(neighbours.link_lengths(_space(dataset, places), matrix).mean())


def _has_long_links(weights: sparse.csr_array, space: Space) -> bool:
    """The sign of ids that were matched to the wrong places, unless most pairs are linked anyway."""
    if weights.nnz > space.n**2 / 3:
        return False
    some = np.unique(np.linspace(0, space.n - 1, _PAIRED_PLACES).astype(int))
    usual_distance = np.sqrt(space.squared(some, some)).mean()
    return bool(neighbours.link_lengths(space, weights).mean() > _LONG_LINKS * usual_distance)


def _likeliest_reading(name: str, file: WeightsFile, dataset: Dataset) -> _Reading:
    """BPS and Kemendagri give one code to different districts. The right reading has the shortest links."""
    table_places = pd.Index(dataset.place_ids.unique())
    readings = list(_readings(file, dataset))
    known = [reading for reading in readings if reading.places.notna().all()]
    if not known:
        closest = max(readings, key=lambda reading: reading.places.count()).places
        unknown = closest.index[closest.isna()][:MOST_NAMED_ROWS]
        raise InputError("neighbours.unknown_ids", file=name, ids=unknown, example=table_places[0])

    # A GWT file need not list its islands, but its first line counts them.
    unlisted = file.stated_count - len(file.ids)
    whole = [reading for reading in known if len(table_places.difference(reading.places)) <= unlisted]
    if not whole:
        absent = dataset.places.loc[table_places.difference(known[0].places), "name"][:MOST_NAMED_ROWS]
        sizes = {"count": file.stated_count, "places": len(table_places)}
        raise InputError("neighbours.places_absent", file=name, rows=absent, **sizes)
    return min(whole, key=lambda reading: _mean_length(file.matrix, dataset, reading.places))

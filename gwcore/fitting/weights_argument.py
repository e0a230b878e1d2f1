"""The argument `weights`, in any of its forms, as a row-standardised matrix in the frame's order."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.models.columns import MOST_NAMED, Columns, place_labels
from gwcore.models.settings import check_choice
from gwcore.spatial import given_weights, neighbour_rules, neighbours, weights_files
from gwcore.spatial.neighbour_rules import BY_BORDER, BY_DISTANCE, Neighbours, Places
from gwcore.spatial.space import Space
from gwcore.spatial.weights_files import WeightsFile

_FILE_ENDINGS = (".gal", ".gwt")


class WeightsOptions(NamedTuple):
    """The options of `spatial_regression` that say how to take `weights`."""

    # Its kind is not yet set.
    rule: Neighbours
    coords: Sequence[str]
    lonlat: bool
    # The column that holds the weights' ids.
    ids: str | None


def read_weights(
    weights: Any, table: Columns, options: WeightsOptions, notes: list[Message]
) -> sparse.csr_array:
    """The weights among the table's rows. Notes are added on islands, and on whatever was assumed."""
    if weights is None:
        weights = "nearest" if _outlines(table) is None else "queen"
    is_path = isinstance(weights, str) and weights.lower().endswith(_FILE_ENDINGS)
    if is_path or isinstance(weights, os.PathLike):
        matrix = _from_file(Path(weights), table, options, notes)
    elif isinstance(weights, str):
        return _by_rule(weights, table, options, notes)
    elif (labelled := _labelled(weights)) is not None:
        matrix = _in_frame_order(labelled, table, options.ids, notes)
    else:
        matrix = _as_sparse(weights)
    standardised = given_weights.checked(matrix, table.names.tolist())
    islands = neighbours.islands(standardised)
    if len(islands):
        notes.append(Message("neighbours.islands_left", rows=table.named(islands)))
    return standardised


def _outlines(table: Columns) -> Array | None:
    """The polygons of a GeoDataFrame, or of a column named "geometry"."""
    column = getattr(table.frame, "active_geometry_name", None) or "geometry"
    if column not in table.frame:
        return None
    shapes = np.asarray(table.frame[column], object)
    if not shapely.is_geometry(shapes).any():
        return None
    table.refuse(~shapely.is_geometry(shapes), "fit.missing", column)
    table.refuse(shapely.is_empty(shapes), "fit.missing", column)
    return shapes


def _has_coordinates(table: Columns, options: WeightsOptions) -> bool:
    return all(column in table.frame for column in options.coords)


def _space(table: Columns, options: WeightsOptions) -> Space:
    """From the columns of coordinates, or else from the middles of the outlines."""
    shapes = None if _has_coordinates(table, options) else _outlines(table)
    if shapes is None:
        return Space(table.points(options.coords, options.lonlat), options.lonlat)
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    crs = getattr(table.frame, "crs", None)
    return Space(centres, bool(crs and crs.is_geographic))


def _by_rule(kind: str, table: Columns, options: WeightsOptions, notes: list[Message]) -> sparse.csr_array:
    check_choice("weights", kind, (*BY_BORDER, *BY_DISTANCE))
    shapes = None
    if kind in BY_BORDER:
        shapes = _outlines(table)
        if shapes is None or not shapely.area(shapes).any():
            raise InputError("neighbours.needs_outlines", rule=kind)
    space = _space(table, options)
    rule = replace(options.rule, kind=kind, in_km=space.lonlat)
    linked = neighbour_rules.link(rule, Places(space, shapes))
    notes += neighbour_rules.notes(linked, table.names.tolist())
    return linked.weights


def _from_file(path: Path, table: Columns, options: WeightsOptions, notes: list[Message]) -> sparse.csr_array:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError("neighbours.unreadable", file=str(path)) from error
    matrix = _in_frame_order(weights_files.read(path.name, text), table, options.ids, notes)
    if not given_weights.are_unequal(matrix):
        return matrix
    has_locations = _has_coordinates(table, options) or _outlines(table) is not None
    if has_locations and given_weights.holds_distances(matrix, _space(table, options)):
        notes.append(Message("neighbours.numbers_are_distances"))
        return given_weights.with_equal_weights(matrix)
    notes.append(Message("neighbours.numbers_are_weights"))
    return matrix


def _as_sparse(weights: Any) -> sparse.csr_array:
    try:
        matrix = weights if sparse.issparse(weights) else np.asarray(weights)
        if matrix.dtype.kind == "c" or matrix.ndim == 0:
            raise TypeError("Not a table of real numbers")
        matrix = matrix.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError("neighbours.wrong_kind", given=type(weights).__name__) from error
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError("neighbours.not_square", size=" × ".join(map(str, matrix.shape)))
    return sparse.csr_array(matrix)


def _labels(values: Iterable[Any]) -> list[str]:
    return place_labels(pd.Series(list(values), dtype=object).map(str)).tolist()


def _labelled(weights: Any) -> WeightsFile | None:
    """Weights that name their places: a DataFrame, or libpysal's W or Graph, which is not imported."""
    if isinstance(weights, pd.DataFrame):
        ids = _labels(weights.index)
        matrix = _as_sparse(weights)
        columns = pd.Index(_labels(weights.columns))
        if columns.is_unique and set(columns) == set(ids):
            matrix = matrix[:, columns.get_indexer(ids)]
        return WeightsFile(len(ids), ids, matrix)
    if not hasattr(weights, "sparse") or isinstance(weights, pd.Series):
        return None
    matrix = _as_sparse(weights.sparse)
    order = getattr(weights, "unique_ids", getattr(weights, "id_order", None))
    if order is None:
        order = range(matrix.shape[0])
    return WeightsFile(matrix.shape[0], _labels(order), matrix)


def _in_frame_order(
    labelled: WeightsFile, table: Columns, id_column: str | None, notes: list[Message]
) -> sparse.csr_array:
    rows = len(table.frame)
    if labelled.stated_count != rows:
        raise InputError(
            "neighbours.wrong_size", size=f"{labelled.stated_count} × {labelled.stated_count}", rows=rows
        )
    repeated = pd.Index(labelled.ids)[pd.Index(labelled.ids).duplicated()]
    if len(repeated):
        raise InputError("neighbours.listed_twice", file="weights", ids=repeated[:MOST_NAMED])
    wanted = set(labelled.ids)

    def holds_the_ids(labels: list[str]) -> bool:
        return len(set(labels)) == rows and wanted <= set(labels)

    candidates = _candidate_ids(table, id_column, holds_the_ids)
    for labels, note in candidates:
        if holds_the_ids(labels):
            notes += filter(None, [note])
            return labelled.among(labels)
    closest = max((set(labels) for labels, _ in candidates), key=lambda labels: len(labels & wanted))
    unknown = [label for label in labelled.ids if label not in closest]
    raise InputError("neighbours.unknown_ids_in_frame", ids=unknown[:MOST_NAMED])


def _candidate_ids(
    table: Columns, id_column: str | None, holds_the_ids: Callable[[list[str]], bool]
) -> list[tuple[list[str], Message | None]]:
    """What the ids may be, the likeliest first, each with the note that says that it was assumed."""
    if id_column is not None:
        values = table.complete(id_column)
        table.refuse(values.duplicated(keep=False).to_numpy(), "neighbours.doubled_ids", id_column)
        return [(_labels(values), None)]
    frame = table.frame
    by_index = None
    if not frame.index.is_monotonic_increasing:
        # Ids from 0 could also be the positions of rows that had already been shuffled.
        by_index = Message("neighbours.ids_are_index")
    candidates: list[tuple[list[str], Message | None]] = [(_labels(frame.index), by_index)]
    for first in (0, 1):
        numbers = _labels(range(first, first + len(frame)))
        candidates.append((numbers, Message("neighbours.ids_are_rows", name=str(first))))
    if any(holds_the_ids(labels) for labels, _ in candidates):
        return candidates
    for column, values in frame.items():
        if values.dtype.name != "geometry":
            candidates.append((_labels(values), Message("neighbours.ids_are_column", name=str(column))))
    return candidates

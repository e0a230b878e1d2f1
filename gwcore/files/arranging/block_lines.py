"""Lines that head a block of rows within one column: a period over its places, or a place over its details.

This works on the cells as typed, since years among names would turn the whole column into numbers.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gwcore.files.headings import is_serial, small_place_role
from gwcore.files.numbers import Cells
from gwcore.files.period_words import split_period
from gwcore.files.rows.named_totals import is_total_word
from gwcore.messages import Message
from gwcore.places import gazetteer, small_places

# How regular the blocks must be. An office's table always has an exception or two.
_MOSTLY = 0.8
_FEWEST_PLACES = 3
_MOST_KINDS_OF_DETAIL = 60
# A longer table comes from a database, and has no such lines.
_MOST_ROWS = 100_000


def without_block_lines(columns: dict[str, Cells], notes: list[Message]) -> dict[str, Cells]:
    """The columns, with a new one for what such lines say."""
    if not columns or len(next(iter(columns.values())).text) > _MOST_ROWS:
        return columns
    return _with_period_lines_moved(columns, notes) or _with_details_moved(columns, notes) or columns


def _with_period_lines_moved(columns: Mapping[str, Cells], notes: list[Message]) -> dict[str, Cells]:
    """Empty unless the table begins with a line such as "Januari 2024", and has more of them."""
    is_filled = pd.DataFrame({name: ~cells.is_blank for name, cells in columns.items()})
    is_lone = (is_filled.sum(axis=1) == 1).to_numpy()
    if not is_lone[0] or len(columns) < 2 or "Periode" in columns:
        return {}
    cells = columns[str(is_filled.iloc[0].idxmax())]
    is_line = is_lone & ~cells.is_blank
    is_line[is_line] = cells.text[is_line].map(_is_period).to_numpy(bool)
    # A column with nothing but those lines is a column of periods already.
    if not is_line[0] or is_line.sum() < 2 or cells.is_blank[~is_line].all():
        return {}
    labels = cells.text[is_line].map(lambda text: split_period(text).label)
    periods = labels.reindex(cells.text.index).ffill().astype(cells.text.dtype)
    notes.append(Message("layout.period_lines", values=labels.unique()))
    return _only_rows({**columns, "Periode": Cells.from_text(periods)}, ~is_line)


def _with_details_moved(columns: Mapping[str, Cells], notes: list[Message]) -> dict[str, Cells]:
    """Empty unless the first column has each place once with its details under it, as a pivot table has."""
    column = next((name for name in columns if not is_serial(name)), next(iter(columns)))
    texts = columns[column].text
    is_place = (texts != "") & ~texts.duplicated(keep=False)
    details = texts[~is_place & (texts != "")].drop_duplicates()
    if (
        not is_place.iloc[0]
        or is_place.sum() < _FEWEST_PLACES
        or not 0 < len(details) <= _MOST_KINDS_OF_DETAIL
    ):
        return {}
    has_details = texts.shift(-1).isin(details)[is_place]
    if has_details.mean() < _MOSTLY or details.map(_is_place).mean() > 0.5 or "Rincian" in columns:
        return {}
    if not small_place_role(column) and texts[is_place].map(_is_place).mean() < _MOSTLY:
        return {}

    # A place's own row is the total of its details. It is kept beside categories, if it has figures.
    figures = [cells.is_number for name, cells in columns.items() if name != column and not is_serial(name)]
    is_kept = ~is_place.to_numpy(bool)
    heading = "Periode"
    if "Periode" in columns or not details.map(lambda text: _is_period(text) or is_total_word(text)).all():
        heading = "Rincian"
        is_kept |= np.any(figures, axis=0)
    places = texts.where(is_place).ffill()
    moved = {column: Cells.from_text(places), heading: Cells.from_text(texts.mask(is_place, "Jumlah"))}
    notes.append(Message("layout.indented", column=column, values=details, heading=heading))
    return _only_rows({**columns, **moved}, is_kept)


def _only_rows(columns: Mapping[str, Cells], rows: np.ndarray) -> dict[str, Cells]:
    return {name: cells.take(rows) for name, cells in columns.items()}


def _is_period(text: str) -> bool:
    dated = split_period(text)
    return bool(dated.label) and not dated.rest and not dated.is_terse


def _is_place(text: str) -> bool:
    return gazetteer.is_known_place(text) or bool(small_places.subdistricts().bearers(text))

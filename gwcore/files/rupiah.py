"""Amounts in rupiah. They have no thousandths, so three digits after a mark are thousands."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gwcore.arrays import Array
from gwcore.files.measures import plain_words
from gwcore.files.numbers import MARKS, Cells
from gwcore.messages import Message

# "Rp12.450", "IDR 12,450" or "12.450,-".
_AMOUNT = r"(?i)^\W*(?:rp|idr)|,-$"
_CURRENCY_WORD = re.compile(r"\b(?:rp|rupiah|idr)\b")
# An amount in millions may well have three decimals.
_SCALE_WORD = re.compile(
    r"\b(?:ribu|ribuan|rb|juta|jutaan|jt|mil[iy]ard?|tril[iy]un|000|thousands?|[mbtr]+illions?)\b"
)
# Amounts that are mostly below this, and have decimals, are not in single rupiah.
_SMALLEST_USUAL_AMOUNT = 100


def with_rupiah_settled(
    columns: Mapping[str, Cells], decimal: str | Mapping[str, str] | None, notes: list[Message]
) -> dict[str, Cells]:
    """The columns, with such cells as thousands under either mark, unless the user chose a column's mark."""
    settled = dict(columns)
    for name, cells in columns.items():
        is_users_choice = isinstance(decimal, Mapping) and name in decimal
        if is_users_choice or not cells.is_numeric or not cells.is_ambiguous.any():
            continue
        is_thousands = cells.is_ambiguous & _is_in_rupiah(name, cells)
        if not is_thousands.any():
            continue
        with_point, with_comma = (cells.readings[mark] for mark in MARKS)
        larger = np.where(np.abs(with_point) > np.abs(with_comma), with_point, with_comma)
        readings = {mark: np.where(is_thousands, larger, cells.readings[mark]) for mark in MARKS}
        settled[name] = replace(cells, readings=readings)
        notes.append(Message("layout.rupiah", column=name, value=cells.text[is_thousands].iloc[0]))
    return settled


def _is_in_rupiah(heading: str, cells: Cells) -> Array:
    """The cells that are amounts in single rupiah, by their own sign or by their column's."""
    words = plain_words(heading)
    has_sign = cells.text.str.contains(_AMOUNT).to_numpy(bool)
    if _SCALE_WORD.search(words):
        return np.zeros_like(has_sign)
    is_column_of_rupiah = has_sign.any() or bool(_CURRENCY_WORD.search(words))
    if is_column_of_rupiah and not _are_small_fractions(cells):
        return np.ones_like(has_sign)
    return has_sign


def _are_small_fractions(cells: Cells) -> bool:
    """Whether the cells that can be read in only one way are such as 12.5, and so of some larger unit."""
    sure = np.abs(cells.values(".")[cells.is_number & ~cells.is_ambiguous])
    sure = sure[sure > 0]
    return bool((sure % 1).any() and np.median(sure) < _SMALLEST_USUAL_AMOUNT)

"""Numbers that a spreadsheet stores on another scale than was meant: percentages, and lost thousands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.files.numbers import Cells

# The scales of a column of percentages: 11% is held as 0.11, or as 11.
FRACTIONS = "fractions"
PER_CENT = "per_cent"


class Percentages(NamedTuple):
    """How a column holds percentages."""

    # FRACTIONS or PER_CENT; "" if it is not a column of percentages.
    scale: str
    # Whether it mixes the two scales, so that its formatted cells must be multiplied by 100.
    is_mixed: bool = False


def find_percentages(cells: Cells, values: Array) -> Percentages:
    """Tell a column's scale from its cells that are formatted as percentages, or typed with a % sign."""
    is_formatted = cells.shown_as_per_cent & cells.is_number
    has_sign = cells.is_number & cells.text.str.endswith("%").to_numpy(bool)
    plain_sizes = np.abs(values[cells.is_number & ~is_formatted & ~has_sign])
    if not is_formatted.any():
        if has_sign.sum() > len(plain_sizes):
            return Percentages(PER_CENT)
        return Percentages("")

    formatted_sizes = np.abs(values[is_formatted])
    if has_sign.any() or (plain_sizes > max(1, formatted_sizes.max())).any():
        return Percentages(PER_CENT, is_mixed=True)
    # All cells are on one scale, though the format may have reached only some. If those would all show as
    # over 200%, the format is the mistake.
    if len(plain_sizes) > 0 and formatted_sizes.min() > 2:
        return Percentages(PER_CENT)
    return Percentages(FRACTIONS)


def lost_thousands(cells: Cells, values: Array) -> Array:
    """The cells such as 1.033 among whole counts: typed as a thousand, but stored by Excel as a fraction."""
    is_fraction = cells.is_number & (values != np.round(values))
    is_suspect = is_fraction & cells.stored_as_number & ~cells.shown_as_per_cent
    if _look_like_thousands(values[is_suspect], values[cells.is_number & ~is_suspect]):
        return is_suspect
    return np.zeros(len(values), bool)


def _look_like_thousands(suspects: Array, others: Array) -> bool:
    if len(suspects) == 0 or len(others) == 0:
        return False
    if (others != np.round(others)).any():
        return False
    if not ((suspects > 1) & (suspects < 1000)).all() or not _have_at_most(suspects, decimals=3):
        return False

    # The other cells must be large enough for thousands to belong among them.
    usual_suspect = np.median(suspects)
    usual_other = np.median(others)
    if others.max() < max(100, 5 * usual_suspect):
        return False
    # A column of rates also has some whole numbers, but seldom as many as it has fractions.
    if len(others) < len(suspects) and usual_other < max(100, 10 * usual_suspect):
        return False
    # A third decimal is telling. Without one, as in 2.4 for 2.400, the sizes alone must show it.
    return not _have_at_most(suspects, decimals=2) or bool(usual_other >= 50 * suspects.max())


def _have_at_most(values: Array, decimals: int) -> bool:
    scaled = values * 10**decimals
    return bool(np.allclose(scaled, np.round(scaled), rtol=0, atol=1e-6))

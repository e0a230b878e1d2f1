"""Columns in which a spreadsheet has changed the scale of some cells."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.files.numbers import Cells


def per_cent(cells: Cells, values: Array) -> tuple[str, Array]:
    """Whether a column is "fractions" shown as per cent, "per_cent" or neither; and the cells to multiply
    by 100, where it mixes the two."""
    shown = cells.per_cent & cells.number
    signed = cells.number & cells.text.str.endswith("%").to_numpy(bool)
    plain = np.abs(values[cells.number & ~shown & ~signed])
    nothing = np.zeros(len(values), bool)
    if not shown.any():
        return "per_cent" if signed.sum() > len(plain) else "", nothing
    if not signed.any() and (plain <= max(1, np.abs(values[shown]).max())).all():
        # A format that reached only some cells of a column of fractions.
        return "fractions" if np.abs(values[shown]).min() <= 2 or not len(plain) else "per_cent", nothing
    return "per_cent", shown


def lost_thousands(cells: Cells, values: Array) -> Array:
    """Numbers such as 1.033 among whole counts: typed as a thousand, and stored by Excel as a fraction."""
    broken = cells.typed & ~cells.per_cent & cells.number & (values != np.round(values))
    whole, odd = values[cells.number & ~broken], values[broken]
    fits = (
        len(odd)
        and len(whole)
        and (whole == np.round(whole)).all()
        and ((odd > 1) & (odd < 1000)).all()
        and np.allclose(odd * 1000, np.round(odd * 1000), rtol=0, atol=1e-6)
        and whole.max() >= max(100, 5 * np.median(odd))
        # A rate has three decimals by chance, but is seldom whole as often as not.
        and (len(whole) >= len(odd) or np.median(whole) >= max(100, 10 * np.median(odd)))
        and (np.abs(odd * 100 - np.round(odd * 100)).max() > 1e-6 or np.median(whole) >= 50 * odd.max())
    )
    return broken & bool(fits)

"""The steps of rearranging, in their order."""

from __future__ import annotations

from gwcore.files.arranging.arrangement import Arrangement
from gwcore.files.arranging.detail_rows import share_place_figures
from gwcore.files.arranging.period_column import settle_period_column
from gwcore.files.arranging.period_headings import turn_period_headings
from gwcore.files.arranging.place_headings import turn_place_headings


def rearrange(table: Arrangement) -> None:
    """Change a table that has lost its totals. A step that does not apply leaves it alone."""
    turn_place_headings(table)
    if not table.period:
        settle_period_column(table)
    if not table.period:
        turn_period_headings(table)
    share_place_figures(table)

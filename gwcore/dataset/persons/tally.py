"""The user's choices about how a list of persons is counted. The fields' names are keys in saved projects."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

YEARS = "years"
MONTHS = "months"
# The whole list as one period.
WHOLE = "whole"
# The column that every counted list has.
PERSONS = "Jumlah orang"


@dataclass(frozen=True)
class Share:
    """The persons who have one of these `values` in a column, or a number `below` this limit."""

    column: str
    values: tuple[str, ...] = ()
    below: float | None = None

    @property
    def description(self) -> str:
        """Such as "Pendek + Sangat Pendek", or "< 2500"."""
        if self.below is not None:
            return f"< {self.below:.10g}"
        return " + ".join(self.values)

    @property
    def count_column(self) -> str:
        """The heading of their number."""
        return f"{self.column}: {self.description}"

    @property
    def base_column(self) -> str:
        """The heading of the number of persons who have any value in the column."""
        return f"{self.column}: tercatat"

    @property
    def share_column(self) -> str:
        """The heading of the first number as a percentage of the second."""
        return f"{self.count_column} (%)"


def mean_column(column: str) -> str:
    """The heading of a column's mean."""
    return f"Rata-rata {column}"


@dataclass(frozen=True)
class Tally:
    """What to make of a list, besides the number of its persons."""

    # YEARS, MONTHS or WHOLE; "" for whichever suits the list.
    by: str = ""
    shares: tuple[Share, ...] = ()
    # The columns to average.
    means: tuple[str, ...] = ()
    # Whether a place with nobody on the list counts as 0. If None, in a list of cases that has most places.
    zeros: bool | None = None
    # Whether a person with several rows in one period is counted once, by the last of them.
    once: bool = False

    @property
    def columns(self) -> list[str]:
        """The list's columns that the shares and means are made from."""
        return list(dict.fromkeys([*(share.column for share in self.shares), *self.means]))

    def with_share(self, share: Share) -> Tally:
        """The tally with this share as its last, which is shown first."""
        others = [other for other in self.shares if other != share]
        return replace(self, shares=(*others, share))

    def with_mean(self, column: str) -> Tally:
        """The tally with the mean of this column too."""
        return replace(self, means=tuple(dict.fromkeys([*self.means, column])))

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Tally:
        """From its fields in a saved project, whose lists are already tuples."""
        shares = tuple(Share(**share) for share in saved.get("shares", ()))
        return cls(**{**saved, "shares": shares})

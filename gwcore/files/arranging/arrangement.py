"""A table while it is being rearranged, and the turning of columns into rows that several steps need."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from gwcore.files import limits
from gwcore.files.roles import Roles
from gwcore.files.scales import FRACTIONS, PER_CENT
from gwcore.messages import Message

# The word by which a heading is the total or the mean of the columns beside it.
TOTAL_WORD = re.compile(
    r"(?i)\b(?:grand total|jumlah|jml|total|tahunan|setahun|annual|kumulatif|rata\W*rata|rerata|average)\b"
)
# No heading, or only a sex or a share. In a table of dengue, P and M are the sick and the dead.
_SAYS_NO_SUBJECT = re.compile(r"(?i)(?:[lpm%]|l ?\+ ?p|lk|pr|laki\W*laki|perempuan)?")


class Split(NamedTuple):
    """A heading taken apart: what was measured, or ""; and the period or place that it was measured for."""

    indicator: str
    key: str


@dataclass(eq=False)
class Arrangement:
    """Each step changes these fields. `scales`, `period` and `once_per_place` are as in `Table`."""

    file: str
    frame: pd.DataFrame
    roles: Roles
    scales: dict[str, str]
    # What to call figures whose headings say only when or where.
    subject: str
    notes: list[Message] = field(default_factory=list)
    period: str = ""
    once_per_place: tuple[str, ...] = ()

    def free_heading(self, wanted: str) -> str:
        """The heading for a new column, with a number after it if it is taken."""
        heading = wanted
        number = 1
        while heading in self.frame:
            number += 1
            heading = f"{wanted} ({number})"
        return heading

    def drop_totals(self, columns: list[str]) -> None:
        """Leave out columns that sum up those that become rows."""
        if columns:
            self.frame = self.frame.drop(columns=columns)
            self.notes.append(Message("layout.total_columns", names=columns))

    def columns_to_rows(self, splits: Mapping[str, Split], key_heading: str) -> None:
        """Give each key of these columns a block of rows. The other columns are repeated in each block."""
        names = {split.indicator: self._heading_of(split.indicator) for split in splits.values()}
        others = self.frame.drop(columns=list(splits))
        keys = dict.fromkeys(split.key for split in splits.values())
        limits.check_extent(self.file, len(others) * len(keys), others.shape[1] + len(names))

        figures: dict[str, dict[str, pd.Series]] = {
            key: {key_heading: pd.Series(key, others.index)} for key in keys
        }
        for column, (indicator, key) in splits.items():
            values = self.frame[column]
            scale = self.scales.pop(column, "")
            if scale == FRACTIONS:
                values = (values * 100.0).round(12)
            if scale:
                self.scales[names[indicator]] = PER_CENT
            figures[key][names[indicator]] = values
        blocks = [others.join(pd.DataFrame(columns)) for columns in figures.values()]
        # What the table is about comes first, and so is mapped first.
        self.frame = pd.concat(blocks, ignore_index=True)[
            [key_heading, *dict.fromkeys(names.values()), *others]
        ]

    def _heading_of(self, indicator: str) -> str:
        if _SAYS_NO_SUBJECT.fullmatch(indicator):
            return self.free_heading(f"{self.subject} {indicator}".strip())
        return self.free_heading(indicator)

"""What the checks work on, and what each hands back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.fitting.result import Fit
from gwcore.fitting.steps import fit_settings, restore
from gwcore.fitting.tables import Tables
from gwcore.memory import remembered_property
from gwcore.messages import Message
from gwcore.models.inputs import build_design
from gwcore.models.settings import Settings
from gwcore.spatial.periods import ordered_periods

Level = Literal["ok", "info", "warn"]
ALPHA = 0.05
COORDS = ("\x00x", "\x00y")
# The column of each row's place.
PLACE = "\x00place"
# The column of the larger area that each row lies in.
PARENT = "\x00parent"


@dataclass(frozen=True, eq=False)
class Sample:
    """The complete rows of a model's columns, with the coordinates under `COORDS`."""

    frame: pd.DataFrame
    lonlat: bool
    names: list[str]
    period: str | None = None
    # Each row's outline, where real boundaries exist.
    shapes: Array | None = None

    @property
    def parent(self) -> str | None:
        """The column of larger areas whose places may share their errors, if the frame has one."""
        return PARENT if PARENT in self.frame else None

    def fit(self, settings: Settings) -> Fit:
        return fit_settings(self.frame, settings, COORDS, self.lonlat, self.names, self.period, self.parent)

    def restore(self, settings: Settings, tables: Tables, notes: list[Message]) -> Fit:
        """A fit of this sample from its saved numbers."""
        design, read = build_design(
            self.frame, settings, COORDS, self.lonlat, self.names, self.period, self.parent
        )
        codes = {note.key for note in read} - {note.key for note in notes}
        stale = [Message("fit.period_codes_stale")] * ("fit.period_codes" in codes)
        return restore(design, settings, tables, notes + [note for note in stale if note not in notes])

    def global_fit(self, settings: Settings) -> Fit:
        return self.fit(settings.pooled)

    def named(self, rows: Array) -> list[str]:
        return [self.names[row] for row in np.arange(len(self.names))[rows][:200]]

    def without(self, rows: Array) -> Sample:
        names = [name for name, dropped in zip(self.names, rows, strict=True) if not dropped]
        return Sample(self.frame[~rows], self.lonlat, names, self.period)

    @remembered_property
    def slices(self) -> dict[str, Array]:
        """The positions of each period's rows; a cross-section is one period, named ""."""
        if self.period is None:
            return {"": np.arange(len(self.frame))}
        values = self.frame[self.period]
        return {period: np.flatnonzero(values == period) for period in ordered_periods(values)}


@dataclass(frozen=True, eq=False)
class Check:
    name: str
    level: Level
    verdict: Message
    # Headings are keys under `table.`; a column "term" holds column names.
    tables: tuple[pd.DataFrame, ...] = ()
    # What its plot or map needs, and what the recommendation asks.
    data: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[Message, ...] = ()


def results_table(*rows: tuple[str, float, float, float]) -> pd.DataFrame:
    """From rows of a name under `test.`, a statistic, its degrees of freedom and a p-value."""
    table = pd.DataFrame(
        [(Message(f"test.{name}"), *rest) for name, *rest in rows], columns=["test", "statistic", "df", "p"]
    )
    return table.dropna(axis=1, how="all")

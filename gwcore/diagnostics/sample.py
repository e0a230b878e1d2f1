"""The rows that models and diagnostics work on, and the record that a diagnostic gives back."""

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
from gwcore.messages import InputError, Message
from gwcore.models.columns import MOST_NAMED
from gwcore.models.context import Context
from gwcore.models.inputs import build_design
from gwcore.models.settings import Settings
from gwcore.spatial.periods import ordered_periods

Level = Literal["ok", "info", "warn"]
ALPHA = 0.05
# These columns' names begin with a character that none of the user's does.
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
    # What messages call the rows.
    names: list[str]
    # The column of periods, in a panel.
    period: str | None = None
    # Each row's outline, where real boundaries exist.
    shapes: Array | None = None
    # Other provinces' rows, which a shrunk model borrows from.
    context: Context | None = None
    # Each row's place, by which a file of neighbours knows it.
    ids: Array | None = None

    @remembered_property
    def place_count(self) -> int:
        """How many places the rows are of."""
        if PLACE in self.frame:
            return int(self.frame[PLACE].nunique())
        return len(self.frame.drop_duplicates(list(COORDS)))

    @property
    def parent(self) -> str | None:
        """The column of larger areas whose places may share their errors, if the frame has one."""
        if PARENT in self.frame:
            return PARENT
        return None

    def fit(self, settings: Settings) -> Fit:
        """Fit a model to these rows. A shrunk one borrows from the context, if any of that is usable."""
        arguments = (self.frame, settings, COORDS, self.lonlat, self.names, self.period, self.parent)
        if settings.shrink and self.context is not None:
            try:
                return fit_settings(*arguments, context=self.context)
            except InputError as error:
                if error.key != "shrunk.context_unusable":
                    raise
        return fit_settings(*arguments)

    def restore(self, settings: Settings, tables: Tables, notes: list[Message]) -> Fit:
        """A fit of this sample from its saved numbers."""
        design, read = build_design(
            self.frame, settings, COORDS, self.lonlat, self.names, self.period, self.parent
        )
        notes = list(notes)
        # An older release read codes such as 20211 as plain numbers, and so left no note about them.
        new_keys = {note.key for note in read} - {note.key for note in notes}
        stale = Message("fit.period_codes_stale")
        if "fit.period_codes" in new_keys and stale not in notes:
            notes.append(stale)
        if any(note.key == "shrunk.borrowed" for note in notes):
            return restore(design, settings, tables, notes, self.context)
        return restore(design, settings, tables, notes)

    def global_fit(self, settings: Settings) -> Fit:
        """Fit the global counterpart of a model."""
        return self.fit(settings.pooled)

    def named(self, rows: Array) -> list[str]:
        """The names of some rows, for a message."""
        positions = np.arange(len(self.names))[rows]
        return [self.names[row] for row in positions[:MOST_NAMED]]

    def without(self, rows: Array) -> Sample:
        """The sample less the rows that are marked. It has no outlines and no context."""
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
    """The result of one diagnostic."""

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
    names, *figures = zip(*rows, strict=True)
    table: dict[str, Any] = {"test": [Message(f"test.{name}") for name in names]}
    for heading, values in zip(("statistic", "df", "p"), figures, strict=True):
        if not np.isnan(values).all():
            table[heading] = list(values)
    return pd.DataFrame(table)

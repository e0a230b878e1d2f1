"""`Fit.predict`: the mean at other rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import Message
from gwcore.models.columns import Columns
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.new_rows import NewRows, read_rows
from gwcore.models.settings import Settings
from gwcore.progress import steps


def predict(
    table: Columns, design: Design, settings: Settings, predictor_at: Callable[[NewRows], Array]
) -> tuple[pd.Series | pd.DataFrame, list[Message]]:
    index, notes = table.frame.index, list[Message]()
    mean = np.empty((len(index), design.logits))
    if len(index):
        rows, notes = read_rows(table, design, settings)
        batch = int(np.clip(1_000_000 // design.n, 8, 256))
        for first in steps(range(0, len(index), batch)):
            own = slice(first, first + batch)
            mean[own] = design.family.mean(predictor_at(rows.part(own)).T).T
    if (lost := ~np.isfinite(mean).all(axis=1)).any():
        mean[lost] = np.nan
        notes.append(Message("fit.unpredictable", rows=table.names[lost][:200]))
    if design.family.by_category:
        return pd.DataFrame(
            with_reference(mean).clip(0, 1), index=index, columns=list(design.categories)
        ), notes
    return pd.Series(mean[:, 0], index=index, name="fitted"), notes

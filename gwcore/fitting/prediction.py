"""`Fit.predict`: the mean at other rows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import MOST_NAMED_ROWS, Message
from gwcore.models.columns import Columns
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.new_rows import NewRows, read_rows
from gwcore.models.settings import Settings
from gwcore.progress import steps

# A batch of new rows has about so many weights to the fit's rows, within these limits on its length.
_WEIGHTS_IN_BATCH = 1_000_000
_BATCH_LIMITS = (8, 256)


def predict(
    table: Columns, design: Design, settings: Settings, predictor_at: Callable[[NewRows], Array]
) -> tuple[pd.Series | pd.DataFrame, list[Message]]:
    """Means shaped like `Fit.fitted`, and notes. A row that cannot be predicted is NaN."""
    index = table.frame.index
    notes: list[Message] = []
    mean = np.empty((len(index), design.logits))
    if len(index):
        rows, notes = read_rows(table, design, settings)
        batch_length = int(np.clip(_WEIGHTS_IN_BATCH // design.n, *_BATCH_LIMITS))
        for first in steps(range(0, len(index), batch_length)):
            batch = slice(first, first + batch_length)
            mean[batch] = design.family.mean(predictor_at(rows.part(batch)).T).T

    failed = ~np.isfinite(mean).all(axis=1)
    if failed.any():
        mean[failed] = np.nan
        notes.append(Message("fit.unpredictable", rows=table.names[failed][:MOST_NAMED_ROWS]))
    if design.family.by_category:
        shares = with_reference(mean).clip(0, 1)
        return pd.DataFrame(shares, index=index, columns=list(design.categories)), notes
    return pd.Series(mean[:, 0], index=index, name="fitted"), notes

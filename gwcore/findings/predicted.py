"""The model's predictions for places that lack only the outcome."""

from __future__ import annotations

from typing import Any

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.memory import remembered


def can_predict(snapshot: Snapshot) -> bool:
    """Whether there is a fit of the indicator itself, and a place for it to predict."""
    result = snapshot.result
    if result is None or result.outcome != snapshot.indicator.outcome:
        return False
    return len(result.study.predictable) > 0


def _predicting_result(snapshot: Snapshot) -> Result | None:
    """The fit, if the user asked for its predictions and it has some."""
    result = snapshot.result
    if result is not None and result.view.predict and can_predict(snapshot):
        return result
    return None


@remembered
def predictions(snapshot: Snapshot) -> pd.Series:
    """On the indicator's scale, by row of the dataset; empty unless the user asked for them."""
    result = _predicting_result(snapshot)
    if result is None:
        return pd.Series(dtype=float)
    if result.kind == "category":
        return result.predictions.dropna()
    return result.outcome_values(result.predictions).dropna()


def predicted_in(snapshot: Snapshot, period: str = "") -> pd.Series:
    """The predictions for one period; by default the last."""
    values = predictions(snapshot)
    study = snapshot.indicator.study
    if not study.dataset.period:
        return values
    periods = study.dataset.frame.loc[values.index, study.dataset.period]
    return values[periods == study.period_or_last(period)]


def predicted_text(snapshot: Snapshot, value: Any) -> str:
    """A predicted number with its unit, or a predicted class by its name."""
    indicator = snapshot.indicator
    if indicator.is_numeric:
        return snapshot.words.valued(float(value), indicator.outcome_unit)
    return indicator.category_name(value)


def prediction_lines(snapshot: Snapshot, period: str = "") -> list[str]:
    """A period's predictions in a sentence, and the fit's cautions about them."""
    result = _predicting_result(snapshot)
    if result is None:
        return []
    words = snapshot.words
    ids = words.dataset.place_ids
    parts = [
        f"{words.located(ids[row])} ≈ {predicted_text(snapshot, value)}"
        for row, value in predicted_in(snapshot, period).items()
    ]
    lines = [words.say(note) for note in result.prediction_notes]
    if parts:
        lines.insert(0, words.t("answer.predicted", names=parts))
    return lines

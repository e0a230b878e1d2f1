"""The wording of raw tables.

A raw table holds numbers and messages, under headings that are keys of `table.` or messages.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import pandas as pd

from gwcore.analysis.words import Words
from gwcore.messages import Message, join_words

# By heading. Other numbers get three digits.
_FORMATS = {
    **dict.fromkeys(("aic", "aicc", "bic", "aicc_change", "t", "z", "glejser_t", "vif", "cp"), ",.2f"),
    **dict.fromkeys(("r2", "adj_r2", "moran_i", "leverage", "robust_weight", "rwbp"), ".3f"),
    **dict.fromkeys(("rate_ratio", "odds_ratio"), ",.4g"),
    **dict.fromkeys(("accuracy", "borrowed"), ".0%"),
}
# These hold figures of the data, which are written as in sentences.
_FIGURES = ("figure", "smoothed", "cases", "before", "after", "change", "factor_now", "factor_then")
# A worded number, such as "−1,234.5", "< 0.001" or "12%"; or the sign for none, or for infinity.
_NUMBER = re.compile(r"[<−]? ?[\d.,]+(?:e[−+]\d+)?%?|–|∞")


def is_numbers(cells: Iterable[Any]) -> bool:
    """Whether a worded column should be aligned as numbers."""
    return all(_NUMBER.fullmatch(str(cell)) for cell in cells)


def _number(words: Words, column: Any, value: Any) -> str:
    if column == "p" or str(column).startswith("p_"):
        return words.p(float(value))
    if column in _FIGURES:
        return words.brief(float(value))
    if isinstance(value, Integral):
        return words.number(int(value))
    if column in _FORMATS:
        return words.number(float(value), _FORMATS[column])
    if 1e-4 <= abs(value) < 99.9 and value != int(value):
        # Three digits with their trailing zeros, so that a column lines up.
        return words.number(float(value), "#.3g")
    return words.number(float(value))


def _heading(words: Words, column: Any, outcome: str) -> str:
    if not isinstance(column, Message):
        return words.t(f"table.{column}")
    if "category" in column.values:
        return words.t(column.key, category=words.category(outcome, column.values["category"]))
    return words.say(column)


def worded(table: pd.DataFrame, words: Words, outcome: str = "", numbers: bool = False) -> pd.DataFrame:
    """Text throughout; or, for a spreadsheet, with its `numbers` kept. `outcome` names the categories."""

    def cell(column: Any, value: Any) -> Any:
        if isinstance(value, list):
            return join_words((cell(column, item) for item in value), words.lang)
        if isinstance(value, Message):
            return words.say(value)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None if numbers else "–"
        if column == "term":
            return words.label(value)
        if column == "category":
            return words.category(outcome, value)
        if isinstance(value, bool):
            return words.t("common.yes" if value else "common.no")
        if numbers or not isinstance(value, Real):
            return value
        return _number(words, column, value)

    columns = {}
    for name, values in table.items():
        columns[_heading(words, name, outcome)] = [cell(name, value) for value in values.tolist()]
    return pd.DataFrame(columns)

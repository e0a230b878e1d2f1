"""A dataset's columns, places and numbers in one language."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gwcore.dataset.dataset import Dataset
from gwcore.dataset.recipe import Derived
from gwcore.messages import Message, format_number, format_p, render, translate
from gwcore.models.settings import INTERCEPT

# The values of messages that hold column names.
_COLUMN_VALUES = ("column", "columns", "others")


@dataclass(frozen=True)
class Words:
    dataset: Dataset
    lang: str

    def t(self, key: str, /, **values: Any) -> str:
        return translate(key, self.lang, **values)

    def number(self, value: float, spec: str = "") -> str:
        return format_number(value, self.lang, spec)

    def figure(self, value: float) -> str:
        """A value of the data, with the decimals that offices publish."""
        if math.isfinite(value) and 1 <= abs(value) < 1000:
            return self.number(value, ".0f" if value == round(value) else ".2f")
        return self.number(float(value))

    def p(self, value: float) -> str:
        return format_p(value, self.lang)

    def split(self, term: str) -> tuple[str, str]:
        """A term's column, and for a categorical predictor its level."""
        if term not in self.dataset.frame and term.endswith("]"):
            for column in sorted(self.dataset.variables, key=len, reverse=True):
                if term.startswith(column + "["):
                    return column, term[len(column) + 1 : -1]
        return term, ""

    def label(self, term: str) -> str:
        if term == INTERCEPT:
            return self.t("common.intercept")
        column, level = self.split(term)
        label = self.dataset.label(column, self.lang)
        return f"{label}: {self.category(column, level)}" if level else label

    def inline(self, term: str) -> str:
        """The label inside a sentence. Only our own labels lose their capital: a user's may be a name."""
        label = self.label(term)
        ours = isinstance(self.dataset.labels.get(self.split(term)[0]), Message)
        return label[:1].lower() + label[1:] if ours else label

    def unit(self, term: str) -> str:
        return self.dataset.unit(term, self.lang)

    def with_unit(self, term: str) -> str:
        return f"{self.label(term)} ({unit})" if (unit := self.unit(term)) else self.label(term)

    def category(self, column: str, level: Any) -> str:
        return render(self.dataset.labels.get(f"{column}[{level}]", str(level)), self.lang)

    def amount(self, size: str, term: str) -> str:
        """A difference in a column's own unit."""
        unit, one = self.unit(term), size == "1"
        if unit == "%":
            return self.t("finding.point" if one else "finding.points", size=size)
        return f"{size} {unit}" if unit else self.t("finding.unit" if one else "finding.units", size=size)

    @property
    def places(self) -> str:
        """The plural noun for what the rows are."""
        return self.t(f"place.level_{self.dataset.geometry_kind}")

    def name(self, place: str) -> str:
        return str(self.dataset.places.at[place, "name"])

    def names(self, places: pd.Series | pd.Index) -> list[str]:
        """Short names, for lists."""
        return self.dataset.short_names.loc[places].tolist()

    def derivation(self, rule: Derived) -> str:
        values = {**vars(rule), "column": self.label(rule.column), "base": self.label(rule.base)}
        return self.t(f"report.derived_{rule.kind}", **values)

    def say(self, message: Message) -> str:
        """A message, with labels in place of column names."""
        return self._labelled(message).text(self.lang)

    def _labelled(self, value: Any, is_column: bool = False) -> Any:
        if isinstance(value, Message):
            values = {name: self._labelled(v, name in _COLUMN_VALUES) for name, v in value.values.items()}
            return Message(value.key, **values)
        if isinstance(value, list):
            return [self._labelled(item, is_column) for item in value]
        return self.label(value) if is_column and isinstance(value, str) else value

"""A dataset's columns, places and numbers in one language."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gwcore.dataset.dataset import Dataset
from gwcore.dataset.recipe import Derived
from gwcore.memory import remembered_property
from gwcore.messages import Message, format_number, format_p, join_words, render, translate
from gwcore.models.settings import INTERCEPT

# The values of messages that hold column names.
_COLUMN_VALUES = ("column", "columns", "others")
_PLURALS = ("points", "years", "months", "days", "hours", "cases")
_NAMED_LEVELS = ("districts", "provinces", "subdistricts", "villages")


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_unit(number: str, unit: str) -> str:
    """Such as "12%" or "12 years"."""
    if unit in ("", "%"):
        return number + unit
    return f"{number} {unit}"


def short_unit(unit: str) -> str:
    """What is repeated of a unit that was already given: a per cent sign, and nothing else."""
    return "%" if unit == "%" else ""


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
        return label[:1].lower() + label[1:] if ours and not label[1:2].isupper() else label

    def unit(self, term: str) -> str:
        return self.dataset.unit(term, self.lang)

    def with_unit(self, term: str) -> str:
        return f"{self.label(term)} ({unit})" if (unit := self.unit(term)) else self.label(term)

    def category(self, column: str, level: Any) -> str:
        return render(self.dataset.labels.get(f"{column}[{level}]", str(level)), self.lang)

    def brief(self, value: float) -> str:
        """A value for a sentence: about three digits."""
        size = abs(value)
        if not 1 <= size < 1e15:
            return self.number(float(value))
        whole = size >= 100 or abs(value - round(value)) < 1e-9
        return self.number(float(value), ",.0f" if whole else ".1f" if size >= 10 else ".2f")

    def valued(self, value: float, unit: str) -> str:
        return self.brief(value) + (unit if unit in ("", "%") else f" {unit}")

    def together(self, *values: float) -> list[str]:
        """Unsigned or signed numbers with the same decimals: two digits of the first, and none lost as 0."""
        sizes = [abs(value) for value in values if value and math.isfinite(value)] or [1.0]
        decimals = max(0, 1 - math.floor(math.log10(sizes[0])))
        decimals += min(sizes) < 0.5 * 10.0**-decimals
        plain = decimals <= 5 and max(sizes) < 1e12
        return [self.number(float(value), f",.{decimals}f" if plain else "") for value in values]

    def amount(self, size: str, term: str, unit: str | None = None) -> str:
        """A difference in a column's own unit."""
        unit, one = self.unit(term) if unit is None else unit, size == "1"
        if one and unit in _PLURALS:
            return f"1 {unit[:-1]}"
        if unit == "%":
            return self.t("finding.point" if one else "finding.points", size=size)
        return f"{size} {unit}" if unit else self.t("finding.unit" if one else "finding.units", size=size)

    @property
    def places(self) -> str:
        """The plural noun for what the rows are."""
        return self.t(f"place.level_{self.dataset.geometry_kind}")

    @property
    def place(self) -> str:
        kind = self.dataset.geometry_kind
        return self.t(f"finding.one_of_{kind if kind in _NAMED_LEVELS else 'own'}")

    def counted(self, count: int) -> str:
        return f"{self.number(count)} {self.place if count == 1 else self.places}"

    def name(self, place: str) -> str:
        return str(self.dataset.places.at[place, "name"])

    def names(self, places: pd.Series | pd.Index) -> list[str]:
        """Short names, for lists."""
        return self.dataset.short_names.loc[places].tolist()

    @remembered_property
    def parents(self) -> pd.Series | None:
        """For each place, the short name of its district or province; None unless the map has several."""
        found = self.dataset.parents.fillna("").astype(str).str.replace("Kabupaten ", "Kab. ")
        return found if found.nunique() > 1 and (found != "").all() else None

    def listed(self, places: pd.Series, most: int = 6) -> str:
        """A few places by name; many, on a map of several districts or provinces, by where they lie."""
        if len(places) <= most + 1 or self.parents is None:
            return join_words(self.names(places), self.lang, most)
        counts = self.parents.loc[places].value_counts()
        if len(counts) == 1:
            return self.t("finding.all_in", count=len(places), places=self.places, parent=counts.index[0])
        parts = [f"{name} ({count})" for name, count in counts.items()]
        if len(parts) > (kept := min(most, 4)) + 1:
            parts[kept:] = [self.t("finding.elsewhere", count=self.counted(int(counts.iloc[kept:].sum())))]
        return join_words(parts, self.lang, None)

    def mostly(self, text: str, places: pd.Series) -> str:
        """A finding about these places, with the district or province that has the most of them."""
        if self.parents is None or places.empty:
            return text
        counts = self.parents.loc[places].value_counts()
        key = "finding.all_within" if len(counts) == 1 else "finding.most_within"
        return self.t(key, text=text, parent=counts.index[0])

    def located(self, place: str) -> str:
        """A short name; with its district or province, where the map has several."""
        name = str(self.dataset.short_names[place])
        return name if self.parents is None or name.endswith(")") else f"{name} ({self.parents[place]})"

    def leading(self, places: pd.Series) -> list[str]:
        """Names for a title. Few people know where a subdistrict lies."""
        return [*map(self.located, places)] if "district" in self.dataset.places else self.names(places)

    @remembered_property
    def region(self) -> str:
        """The name of the whole."""
        for names in (self.dataset.parents, self.dataset.places["province"]):
            found = names.loc[self.dataset.place_ids.unique()].dropna().unique()
            if len(found) == 1 and found[0]:
                return str(found[0])
        return self.t("finding.whole_region")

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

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
# English units that lose their "s" after a 1.
_PLURALS = ("points", "years", "months", "days", "hours", "cases")
# In a list of places by where they lie, at most this many districts or provinces are named.
_MOST_PARENTS = 4
_NAMED_LEVELS = ("districts", "provinces", "subdistricts", "villages")


def sentence(text: str) -> str:
    """The text with a capital first letter."""
    return text[:1].upper() + text[1:]


def with_unit(number: str, unit: str) -> str:
    """Such as "12%" or "12 years"."""
    if unit in ("", "%"):
        return number + unit
    return f"{number} {unit}"


def titled(label: str, unit: str) -> str:
    """Such as "Poverty rate (%)"."""
    return f"{label} ({unit})" if unit else label


def short_unit(unit: str) -> str:
    """What is repeated of a unit that was already given: a per cent sign, and nothing else."""
    return "%" if unit == "%" else ""


@dataclass(frozen=True)
class Words:
    """Turns columns, places and numbers into text."""

    dataset: Dataset
    lang: str

    def t(self, key: str, /, **values: Any) -> str:
        """The translation of a key, filled with these values."""
        return translate(key, self.lang, **values)

    def number(self, value: float, spec: str = "") -> str:
        """A number with the language's marks, in a format such as `.2f`."""
        return format_number(value, self.lang, spec)

    def figure(self, value: float) -> str:
        """A value of the data, with the decimals that offices publish."""
        if not 1 <= abs(value) < 1000:
            return self.number(float(value))
        if value == round(value):
            return self.number(value, ".0f")
        return self.number(value, ".2f")

    def p(self, value: float) -> str:
        """A p-value."""
        return format_p(value, self.lang)

    def split(self, term: str) -> tuple[str, str]:
        """A term's column, and for a categorical predictor its level."""
        if term not in self.dataset.frame and term.endswith("]"):
            for column in sorted(self.dataset.variables, key=len, reverse=True):
                if term.startswith(column + "["):
                    return column, term[len(column) + 1 : -1]
        return term, ""

    def label(self, term: str) -> str:
        """The name of a column, or of one level of it."""
        if term == INTERCEPT:
            return self.t("common.intercept")
        column, level = self.split(term)
        label = self.dataset.label(column, self.lang)
        if level:
            return f"{label}: {self.category(column, level)}"
        return label

    def inline(self, term: str) -> str:
        """The label inside a sentence. Only our own labels lose their capital: a user's may be a name."""
        label = self.label(term)
        column, _ = self.split(term)
        is_ours = isinstance(self.dataset.labels.get(column), Message)
        starts_with_acronym = label[1:2].isupper()
        if is_ours and not starts_with_acronym:
            return label[:1].lower() + label[1:]
        return label

    def unit(self, term: str) -> str:
        """A column's unit; empty if it has none."""
        return self.dataset.unit(term, self.lang)

    def with_unit(self, term: str) -> str:
        """A column's name, with its unit in brackets."""
        return titled(self.label(term), self.unit(term))

    def category(self, column: str, level: Any) -> str:
        """The name of one level of a column."""
        return render(self.dataset.labels.get(f"{column}[{level}]", str(level)), self.lang)

    def brief(self, value: float) -> str:
        """A value for a sentence: about three digits."""
        size = abs(value)
        if not 1 <= size < 1e15:
            return self.number(float(value))
        if size >= 100 or abs(value - round(value)) < 1e-9:
            return self.number(float(value), ",.0f")
        if size >= 10:
            return self.number(float(value), ".1f")
        return self.number(float(value), ".2f")

    def valued(self, value: float, unit: str) -> str:
        """A value for a sentence, with its unit."""
        return with_unit(self.brief(value), unit)

    def together(self, *values: float) -> list[str]:
        """Numbers with the same decimals: for two digits of the first, and one more for a small one."""
        sizes = [abs(value) for value in values if value and math.isfinite(value)] or [1.0]
        decimals = max(0, 1 - math.floor(math.log10(sizes[0])))
        if min(sizes) < 0.5 * 10.0**-decimals:
            decimals += 1
        if decimals > 5 or max(sizes) >= 1e12:
            return [self.number(float(value)) for value in values]
        return [self.number(float(value), f",.{decimals}f") for value in values]

    def amount(self, size: str, term: str, unit: str | None = None) -> str:
        """A difference of `size` in a column's unit, or in the `unit` given. Percentages differ by points."""
        if unit is None:
            unit = self.unit(term)
        if size == "1" and unit in _PLURALS:
            return f"1 {unit.removesuffix('s')}"
        if unit not in ("", "%"):
            return f"{size} {unit}"
        singular = "finding.unit"
        plural = "finding.units"
        if unit == "%":
            singular = "finding.point"
            plural = "finding.points"
        if size == "1":
            return self.t(singular, size=size)
        return self.t(plural, size=size)

    @property
    def places(self) -> str:
        """The plural noun for what the rows are."""
        return self.t(f"place.level_{self.dataset.geometry_kind}")

    @property
    def place(self) -> str:
        """The singular noun for what the rows are."""
        kind = self.dataset.geometry_kind
        if kind in _NAMED_LEVELS:
            return self.t(f"finding.one_of_{kind}")
        return self.t("finding.one_of_own")

    def counted(self, count: int) -> str:
        """A number of places, with its noun."""
        if count == 1:
            return f"1 {self.place}"
        return f"{self.number(count)} {self.places}"

    def name(self, place: str) -> str:
        """A place's full name."""
        return str(self.dataset.places.at[place, "name"])

    def names(self, places: pd.Series | pd.Index) -> list[str]:
        """Short names, for lists."""
        return self.dataset.short_names.loc[places].tolist()

    @remembered_property
    def parents(self) -> pd.Series | None:
        """For each place, the short name of its district or province; None unless the map has several."""
        names = self.dataset.parents.fillna("").astype(str).str.replace("Kabupaten ", "Kab. ")
        if names.nunique() > 1 and (names != "").all():
            return names
        return None

    def listed(self, places: pd.Series, most: int = 6) -> str:
        """A few places by name; many, on a map of several districts or provinces, by where they lie."""
        if len(places) <= most + 1 or self.parents is None:
            return join_words(self.names(places), self.lang, most)
        counts = self.parents.loc[places].value_counts()
        if len(counts) == 1:
            return self.t("finding.all_in", count=len(places), places=self.places, parent=counts.index[0])
        parts = [f"{name} ({count})" for name, count in counts.items()]
        kept = min(most, _MOST_PARENTS)
        if len(parts) > kept + 1:
            parts[kept:] = [self.t("finding.elsewhere", count=self.counted(int(counts.iloc[kept:].sum())))]
        return join_words(parts, self.lang, None)

    def mostly(self, text: str, places: pd.Series) -> str:
        """A finding about these places, with the district or province that has the most of them."""
        if self.parents is None or places.empty:
            return text
        counts = self.parents.loc[places].value_counts()
        if len(counts) == 1:
            return self.t("finding.all_within", text=text, parent=counts.index[0])
        return self.t("finding.most_within", text=text, parent=counts.index[0])

    def located(self, place: str) -> str:
        """A short name; with its district or province, where the map has several."""
        name = str(self.dataset.short_names[place])
        if self.parents is None or name.endswith(")"):
            return name
        return f"{name} ({self.parents[place]})"

    def leading(self, places: pd.Series) -> list[str]:
        """Names for a title. A subdistrict's has its district, since few people know where one lies."""
        if "district" in self.dataset.places:
            return [self.located(place) for place in places]
        return self.names(places)

    @remembered_property
    def region(self) -> str:
        """The name of the one district or province that holds all the places, or a general word."""
        for names in (self.dataset.parents, self.dataset.places["province"]):
            distinct = names.loc[self.dataset.place_ids.unique()].dropna().unique()
            if len(distinct) == 1 and distinct[0]:
                return str(distinct[0])
        return self.t("finding.whole_region")

    def derivation(self, rule: Derived) -> str:
        """How a column was made in the app."""
        values = {**vars(rule), "column": self.label(rule.column), "base": self.label(rule.base)}
        return self.t(f"report.derived_{rule.kind}", **values)

    def say(self, message: Message) -> str:
        """A message, with labels in place of column names."""
        return self._labelled(message).text(self.lang)

    def _labelled(self, value: Any, is_column: bool = False) -> Any:
        if isinstance(value, Message):
            values = {
                name: self._labelled(part, name in _COLUMN_VALUES) for name, part in value.values.items()
            }
            return Message(value.key, **values)
        if isinstance(value, list):
            return [self._labelled(item, is_column) for item in value]
        if is_column and isinstance(value, str):
            return self.label(value)
        return value

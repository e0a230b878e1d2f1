"""A study as seen with one view and in one language, with or without a fit."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gwcore.analysis.choices import View
from gwcore.analysis.direction import Direction, direction_of
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.dataset.recipe import Derived
from gwcore.memory import remembered_property

_LOGARITHM = re.compile(r"ln[ _(]+(.+?)\)?", re.IGNORECASE)


@dataclass(frozen=True)
class Scale:
    """A column as people know it: a logarithm or a standardised column is told by what it was made from."""

    # The column whose unit applies, and its name alone and inside a sentence.
    column: str
    label: str
    inline: str
    logged: bool = False
    centre: float = 0.0
    spread: float = 1.0

    def natural(self, values: Any) -> Any:
        return np.exp(values) if self.logged else values * self.spread + self.centre

    def modelled(self, values: Any) -> Any:
        return np.log(values) if self.logged else (values - self.centre) / self.spread


def round_step(values: pd.Series) -> float:
    """A round change, of the size that the data show between places."""
    values = values.dropna().astype(float)
    step = 10.0 ** math.floor(math.log10(values.std())) if values.std() > 0 else 1.0
    return max(step, 1.0) if (values == values.round()).all() else step


@dataclass(frozen=True, eq=False)
class StudyView:
    study: Study
    view: View
    lang: str
    derived: tuple[Derived, ...]

    @remembered_property
    def words(self) -> Words:
        return Words(self.study.dataset, self.lang)

    @property
    def kind(self) -> str:
        return self.study.question.kind

    @property
    def outcome(self) -> str:
        return self.study.question.outcome

    def scale(self, term: str) -> Scale:
        words, frame = self.words, self.study.dataset.frame
        for rule in self.derived:
            if rule.name == term and rule.kind in ("log", "standard") and rule.column in frame:
                names, source = (words.label(rule.column), words.inline(rule.column)), frame[rule.column]
                if rule.kind == "log":
                    return Scale(rule.column, *names, logged=True)
                return Scale(rule.column, *names, centre=float(source.mean()), spread=float(source.std()))
        if term in frame and (found := _LOGARITHM.fullmatch(term)):
            label = words.label(term)
            bare = found[1] if label == term else (_LOGARITHM.fullmatch(label) or (label, label))[1]
            return Scale(term, bare, bare, logged=True)
        return Scale(term, words.label(term), words.inline(term))

    def direction(self, term: str) -> Direction:
        """Which end of the outcome, or of a factor, is the bad one."""
        dataset = self.study.dataset
        column = self.scale(term).column
        if term == self.outcome:
            return direction_of(
                dataset, self.view, column, is_outcome=True, base=self.study.question.exposure
            )
        return direction_of(dataset, self.view, column)

    def unit(self, term: str) -> str:
        """Of a column's natural values. One that came as a logarithm does not tell."""
        scale = self.scale(term)
        return "" if scale.logged and scale.column == term else self.words.unit(scale.column)

    def titled(self, term: str) -> str:
        label, unit = self.scale(term).label, self.unit(term)
        return f"{label} ({unit})" if unit else label

    def category_name(self, level: object) -> str:
        return self.words.category(self.outcome, level)

    @property
    def per(self) -> int:
        return 100 if self.kind == "proportion" else self.view.per

    def outcome_values(self, values: pd.Series | None = None) -> pd.Series:
        """The observed outcome, or values on the scale of a fit; as a rate where there is a denominator."""
        frame, exposure = self.study.dataset.frame, self.study.question.exposure
        if values is not None and self.kind == "proportion":
            return values * self.per
        values = self.study.frame[self.outcome] if values is None else values
        return values / frame.loc[values.index, exposure] * self.per if exposure else values

    @property
    def outcome_label(self) -> str:
        words, exposure = self.words, self.study.question.exposure
        if not exposure:
            return words.with_unit(self.outcome)
        names = {"outcome": words.label(self.outcome), "exposure": words.inline(exposure)}
        key = "map.share" if self.kind == "proportion" else "map.rate"
        return words.t(key, per=words.number(self.per, ","), **names)

    @property
    def outcome_unit(self) -> str:
        if self.kind == "proportion":
            return "%"
        if self.study.question.exposure:
            return self.words.t("map.per_unit", per=self.words.number(self.per, ","))
        return self.words.unit(self.outcome)

    @property
    def subject(self) -> str:
        """The outcome inside a sentence."""
        name = self.scale(self.outcome).inline
        if not self.study.question.exposure:
            return name
        return self.words.t(
            "finding.the_share" if self.kind == "proportion" else "finding.the_rate", outcome=name
        )

"""A study as seen with one view and in one language, with or without a fit."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gwcore.analysis.choices import View
from gwcore.analysis.direction import Direction, direction_of
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words, titled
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
        """Values as the model sees them, turned into those that people know."""
        if self.logged:
            return np.exp(values)
        return values * self.spread + self.centre

    def modelled(self, values: Any) -> Any:
        """The reverse of `natural`."""
        if self.logged:
            return np.log(values)
        return (values - self.centre) / self.spread


def round_step(values: pd.Series) -> float:
    """A round change, of the size that the data show between places."""
    values = values.dropna().astype(float)
    if values.nunique() < 2:
        return 1.0
    step = 10.0 ** math.floor(math.log10(values.std()))
    if (values == values.round()).all():
        return max(step, 1.0)
    return step


def _without_ln(name: str) -> str:
    """What "ln(income)" or "ln_income" is the logarithm of; any other name as it is."""
    match = _LOGARITHM.fullmatch(name)
    return match[1] if match else name


@dataclass(frozen=True, eq=False)
class StudyView:
    """What an indicator and a fit's result share: the study, and how its columns are named and scaled."""

    study: Study
    view: View
    lang: str
    derived: tuple[Derived, ...]

    @remembered_property
    def words(self) -> Words:
        """The dataset's columns, places and numbers in this language."""
        return Words(self.study.dataset, self.lang)

    @property
    def kind(self) -> str:
        """Whether the outcome is a measure, a count, a proportion or a category."""
        return self.study.question.kind

    @property
    def outcome(self) -> str:
        """The outcome's column."""
        return self.study.question.outcome

    def scale(self, term: str) -> Scale:
        """The column as people know it."""
        words = self.words
        frame = self.study.dataset.frame
        for rule in self.derived:
            if rule.name == term and rule.kind in ("log", "standard") and rule.column in frame:
                source = Scale(rule.column, words.label(rule.column), words.inline(rule.column))
                if rule.kind == "log":
                    return replace(source, logged=True)
                values = frame[rule.column]
                return replace(source, centre=float(values.mean()), spread=float(values.std()))
        if term in frame and _LOGARITHM.fullmatch(term):
            label = _without_ln(words.label(term))
            return Scale(term, label, label, logged=True)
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
        """The unit of a column's natural values. It is unknown for a column that came as a logarithm."""
        scale = self.scale(term)
        if scale.logged and scale.column == term:
            return ""
        return self.words.unit(scale.column)

    def titled(self, term: str) -> str:
        """A column's natural name, with its unit in brackets."""
        return titled(self.scale(term).label, self.unit(term))

    def category_name(self, level: object) -> str:
        """The name of one class of the outcome."""
        return self.words.category(self.outcome, level)

    @property
    def per(self) -> int:
        """For how many of its denominator the outcome is shown."""
        return 100 if self.kind == "proportion" else self.view.per

    def outcome_values(self, values: pd.Series | None = None) -> pd.Series:
        """The observed outcome, or values on the scale of a fit; as a rate where there is a denominator."""
        if values is None:
            values = self.study.frame[self.outcome]
        elif self.kind == "proportion":
            # A fit of proportions gives shares already.
            return values * self.per
        exposure = self.study.question.exposure
        if not exposure:
            return values
        return values / self.study.dataset.frame.loc[values.index, exposure] * self.per

    @property
    def outcome_label(self) -> str:
        """The outcome's name for a title or an axis, with its unit or its denominator."""
        words = self.words
        exposure = self.study.question.exposure
        if not exposure:
            return words.with_unit(self.outcome)
        names = {"outcome": words.label(self.outcome), "exposure": words.inline(exposure)}
        per = words.number(self.per, ",")
        if self.kind == "proportion":
            return words.t("map.share", per=per, **names)
        return words.t("map.rate", per=per, **names)

    @property
    def outcome_unit(self) -> str:
        """The unit of `outcome_values`."""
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
        if self.kind == "proportion":
            return self.words.t("finding.the_share", outcome=name)
        return self.words.t("finding.the_rate", outcome=name)

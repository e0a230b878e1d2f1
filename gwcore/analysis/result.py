"""A fit together with its study, as seen at one significance level and in one language."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from gwcore.analysis.choices import View
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.fitting.result import Fit
from gwcore.messages import Message
from gwcore.models.families.family import Family
from gwcore.models.settings import Settings

P = ParamSpec("P")
T = TypeVar("T")
_REMEMBERED = 48


def plain_name(settings: Settings) -> Message:
    """A model in words that need no acronym."""
    scope = "global" if settings.is_global else "mixed" if settings.global_terms else "local"
    name = Message(f"model.name_{scope}", family=Message(f"model.inline_{settings.family}"))
    if settings.time is not None and not settings.is_global:
        name = Message(f"model.name_{type(settings.time).__name__}", name=name)
    return Message("model.name_robust", name=name) if settings.robust else name


def model_name(settings: Settings) -> Message:
    return Message("model.name_both", plain=plain_name(settings), short=settings.name)


def bandwidth_name(settings: Settings, size: float) -> Message:
    if settings.adaptive:
        return Message("model.neighbours", count=int(size))
    return Message("model.kilometres" if settings.time is None else "model.distance", size=size)


@dataclass(frozen=True, eq=False)
class Result:
    study: Study
    fit: Fit
    view: View
    lang: str

    @cached_property
    def _memory(self) -> dict[tuple[Any, ...], Any]:
        return {}

    @cached_property
    def words(self) -> Words:
        return Words(self.study.dataset, self.lang)

    @property
    def settings(self) -> Settings:
        return self.fit.settings

    @property
    def family(self) -> Family:
        return self.fit.family

    @property
    def kind(self) -> str:
        return self.study.question.kind

    @property
    def terms(self) -> tuple[str, ...]:
        """The intercept first."""
        return tuple(self.fit.terms)

    def is_local(self, term: str) -> bool:
        return term in self.fit.local_terms

    @property
    def logits(self) -> list[str]:
        """The categories that have coefficients of their own; [""] unless the model is multinomial."""
        return [str(level) for level in self.fit.categories[1:]] if self.family.by_category else [""]

    def category_name(self, level: object) -> str:
        return self.words.category(self.settings.outcome, level)

    def with_category(self, text: str, category: str) -> str:
        return f"{text} ({self.category_name(category)})" if category else text

    def contrast(self, category: str) -> dict[str, str]:
        """The category whose odds a logit gives, and the reference."""
        levels = self.fit.categories
        return {
            "category": self.category_name(category or levels[1]),
            "reference": self.category_name(levels[0]),
        }

    def pick(self, table: pd.DataFrame, term: str, category: str) -> pd.Series:
        """One column of a table shaped like `Fit.coef`."""
        return table.iloc[:, self.logits.index(category) * len(self.terms) + self.terms.index(term)]

    @cached_property
    def significant(self) -> pd.DataFrame:
        return self.fit.significant(self.view.alpha, self.view.correction)

    @cached_property
    def mapwide(self) -> pd.DataFrame:
        return self.fit.significant(self.view.alpha, "mapwide")

    def step(self, term: str) -> float:
        """A round change in a predictor, of the size that the data show between places."""
        if term not in self.study.frame:
            return 1.0
        values = self.study.frame[term].astype(float)
        step = 10.0 ** math.floor(math.log10(values.std()))
        return max(step, 1.0) if (values == values.round()).all() else step

    def ratio(self, term: str, category: str) -> pd.Series:
        """The rate or odds ratio for one `step`."""
        return np.exp((self.pick(self.fit.coef, term, category) * self.step(term)).clip(-700, 700))

    def outcome_values(self, values: pd.Series | None = None) -> pd.Series:
        """The observed outcome, or other values on its scale; as a rate where there is an exposure."""
        frame, exposure = self.study.frame, self.settings.exposure
        values = frame[self.settings.outcome] if values is None else values
        return values / frame[exposure] * self.view.per if exposure else values

    @property
    def outcome_label(self) -> str:
        words, outcome, exposure = self.words, self.settings.outcome, self.settings.exposure
        if not exposure:
            return words.with_unit(outcome)
        per = words.number(self.view.per, ",")
        return words.t("map.rate", outcome=words.label(outcome), per=per, exposure=words.inline(exposure))

    @property
    def bandwidth(self) -> Message:
        return bandwidth_name(self.settings, self.fit.bandwidth)

    @property
    def summary(self) -> str:
        """One line that identifies the fit."""
        settings, name = self.settings, model_name(self.settings)
        if settings.is_global:
            return name.text(self.lang)
        kernel = Message(f"model.kernel_{settings.kernel}")
        return self.words.t("model.summary", name=name, kernel=kernel, bandwidth=self.bandwidth)

    @property
    def significance(self) -> str:
        if self.settings.is_global:
            return self.words.t("map.significance_global", alpha=100 * self.view.alpha)
        correction = Message(f"map.corrected_{self.view.correction}")
        return self.words.t("map.significance", alpha=100 * self.view.alpha, correction=correction)


def remembered(function: Callable[Concatenate[Result, P], T]) -> Callable[Concatenate[Result, P], T]:
    """Pages ask again on every click. The answers live and die with their result; do not change them."""

    @wraps(function)
    def asking(result: Result, /, *arguments: P.args, **options: P.kwargs) -> T:
        memory, key = result._memory, (function, *arguments, *options.items())
        if (found := memory.get(key)) is None:
            if len(memory) >= _REMEMBERED:
                memory.clear()
            found = memory[key] = function(result, *arguments, **options)
        return found

    return asking

"""A fit together with its study, as seen at one significance level and in one language."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.analysis.study_view import StudyView, round_step
from gwcore.fitting.result import Fit
from gwcore.memory import remembered_property
from gwcore.messages import Message
from gwcore.models.families.family import Family
from gwcore.models.settings import Settings


def plain_name(settings: Settings) -> Message:
    """A model in words that need no acronym."""
    scope = "global" if settings.is_global else "mixed" if settings.global_terms else "local"
    scope = "multiscale" if settings.multiscale and not settings.is_global else scope
    family = "proportion" if settings.trials else settings.family
    name = Message(f"model.name_{scope}", family=Message(f"model.inline_{family}"))
    if settings.panel or (settings.time is not None and not settings.is_global):
        name = Message(f"model.name_{type(settings.time).__name__}", name=name)
    return Message("model.name_robust", name=name) if settings.robust else name


def model_name(settings: Settings) -> Message:
    return Message("model.name_both", plain=plain_name(settings), short=settings.name)


def bandwidth_name(settings: Settings, size: float) -> Message:
    if settings.adaptive:
        return Message("model.neighbours", count=int(size))
    return Message(
        "model.kilometres" if settings.time is None or settings.panel else "model.distance", size=size
    )


@dataclass(frozen=True, eq=False)
class Result(StudyView):
    fit: Fit
    # Every factor that has been tried for this outcome, the model's own among them.
    factors_tried: tuple[str, ...] = ()

    @property
    def settings(self) -> Settings:
        return self.fit.settings

    @property
    def family(self) -> Family:
        return self.fit.family

    @property
    def terms(self) -> tuple[str, ...]:
        """The intercept first."""
        return tuple(self.fit.terms)

    @property
    def factor_terms(self) -> list[str]:
        """The terms without the intercept."""
        return list(self.terms[1:])

    @property
    def has_fixed_effects(self) -> bool:
        return self.settings.panel is not None

    @property
    def is_profiled(self) -> bool:
        """Whether the global terms of a mixed likelihood model come from the profile score."""
        mixed = self.settings.global_terms and not (self.settings.is_global or self.settings.multiscale)
        return bool(mixed and not self.family.least_squares and (self.settings.profiled or self.fit.firth))

    @property
    def varies_in_time(self) -> bool:
        return self.settings.time is not None and not self.has_fixed_effects

    @property
    def has_one_kernel(self) -> bool:
        """Whether one set of weights serves all the local terms."""
        return not (self.settings.is_global or self.settings.multiscale)

    @remembered_property
    def _predicted(self) -> tuple[pd.Series | pd.DataFrame, list[Message]]:
        rows = self.study.predictable
        return self.fit.predict_with_notes(rows, self.study.dataset.place_names[rows.index].tolist())

    @property
    def prediction_notes(self) -> list[Message]:
        """Such as that a place lies outside the data."""
        return self._predicted[1]

    @remembered_property
    def predictions(self) -> pd.Series:
        """For the rows that lack only the outcome: on the fit's scale, or the likeliest category."""
        found = self._predicted[0]
        if self.kind != "category":
            return found
        first, second = self.fit.categories[:2]
        shares = found if self.family.by_category else pd.DataFrame({first: 1 - found, second: found})
        return shares.dropna().idxmax(axis=1).astype(str)

    def is_local(self, term: str) -> bool:
        return term in self.fit.local_terms

    @property
    def logits(self) -> list[str]:
        """The categories that have coefficients of their own; [""] unless the model is multinomial."""
        return [str(level) for level in self.fit.categories[1:]] if self.family.by_category else [""]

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
        return table.iloc[:, self._position(term, category)]

    def _position(self, term: str, category: str) -> int:
        """Coefficients come logit by logit."""
        return self.logits.index(category) * len(self.terms) + self.terms.index(term)

    @remembered_property
    def significant(self) -> pd.DataFrame:
        return self.fit.significant(self.view.alpha, self.view.correction)

    @remembered_property
    def mapwide(self) -> pd.DataFrame:
        return self.fit.significant(self.view.alpha, "mapwide")

    @remembered_property
    def evidence(self) -> pd.DataFrame:
        return self.fit.evidence(self.view.alpha)

    @remembered_property
    def firm(self) -> pd.DataFrame:
        return self.fit.significant(self.view.alpha, "calibrated")

    def term_evidence(self, term: str, category: str) -> pd.Series:
        """One line of `evidence`."""
        return self.evidence.iloc[self._position(term, category)]

    def step(self, term: str) -> float:
        return round_step(self.study.frame[term]) if term in self.study.frame else 1.0

    def ratio(self, term: str, category: str) -> pd.Series:
        """The rate or odds ratio for one `step`."""
        return np.exp((self.pick(self.fit.coef, term, category) * self.step(term)).clip(-700, 700))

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
        if settings.multiscale:
            return self.words.t("map.summary_multiscale", name=name, kernel=kernel)
        return self.words.t("model.summary", name=name, kernel=kernel, bandwidth=self.bandwidth)

    @property
    def significance(self) -> str:
        if self.settings.is_global:
            return self.words.t("map.significance_global", alpha=100 * self.view.alpha)
        correction = Message(f"map.corrected_{self.view.correction}")
        return self.words.t("map.significance", alpha=100 * self.view.alpha, correction=correction)

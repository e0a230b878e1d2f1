"""A fit together with its study, as seen at one significance level and in one language."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.analysis.model_names import bandwidth_name, model_name
from gwcore.analysis.study_view import StudyView, round_step
from gwcore.fitting.result import Fit
from gwcore.memory import remembered_property
from gwcore.messages import Message
from gwcore.models.families.family import Family
from gwcore.models.settings import Settings

# exp() overflows a little beyond this.
LARGEST_LOG = 700


@dataclass(frozen=True, eq=False)
class Result(StudyView):
    """What findings and maps of a fit are made from."""

    fit: Fit
    # Every factor that has been tried for this outcome, the model's own among them.
    factors_tried: tuple[str, ...] = ()

    # Terms and logits.

    @property
    def settings(self) -> Settings:
        """What was fitted, with the searched values."""
        return self.fit.settings

    @property
    def family(self) -> Family:
        """The outcome's distribution."""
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
    def with_global_fit(self) -> list[Fit]:
        """The fit, and after it its global counterpart, if that exists and is another."""
        if self.fit.is_local and self.fit.has_global_fit:
            return [self.fit, self.fit.global_fit]
        return [self.fit]

    def is_local(self, term: str) -> bool:
        """Whether a term's coefficient can differ between places."""
        return term in self.fit.local_terms

    @property
    def logits(self) -> list[str]:
        """The categories that have coefficients of their own; [""] unless the model is multinomial."""
        if not self.family.by_category:
            return [""]
        return [str(level) for level in self.fit.categories[1:]]

    def with_category(self, text: str, category: str) -> str:
        """A label, with a logit's category in brackets if there is one."""
        return f"{text} ({self.category_name(category)})" if category else text

    def contrast(self, category: str) -> dict[str, str]:
        """The names of the `category` whose odds a logit gives, and of the `reference`."""
        reference, first_other, *_ = self.fit.categories
        return {
            "category": self.category_name(category or first_other),
            "reference": self.category_name(reference),
        }

    def pick(self, table: pd.DataFrame, term: str, category: str) -> pd.Series:
        """One column of a table shaped like `Fit.coef`."""
        return table.iloc[:, self._position(term, category)]

    def _position(self, term: str, category: str) -> int:
        """Coefficients come logit by logit."""
        return self.logits.index(category) * len(self.terms) + self.terms.index(term)

    def step(self, term: str) -> float:
        """A round change in a term, in the units that the model sees."""
        if term not in self.study.frame:
            return 1.0
        return round_step(self.study.frame[term])

    def ratio(self, term: str, category: str) -> pd.Series:
        """The rate or odds ratio for one `step`."""
        change = self.pick(self.fit.coef, term, category) * self.step(term)
        return np.exp(change.clip(-LARGEST_LOG, LARGEST_LOG))

    # Significance, at the view's α.

    @remembered_property
    def significant(self) -> pd.DataFrame:
        """By the classical test, with the view's correction."""
        return self.fit.significant(self.view.alpha, self.view.correction)

    @remembered_property
    def mapwide(self) -> pd.DataFrame:
        """By the classical test, with the map-wide correction."""
        return self.fit.significant(self.view.alpha, "mapwide")

    @remembered_property
    def firm(self) -> pd.DataFrame:
        """By the calibrated test."""
        return self.fit.significant(self.view.alpha, "calibrated")

    @remembered_property
    def evidence(self) -> pd.DataFrame:
        """Each coefficient's mean effect, tests and verdict."""
        return self.fit.evidence(self.view.alpha)

    def term_evidence(self, term: str, category: str) -> pd.Series:
        """One line of `evidence`."""
        return self.evidence.iloc[self._position(term, category)]

    # The rows that lack only the outcome.

    @remembered_property
    def _predictions_and_notes(self) -> tuple[pd.Series | pd.DataFrame, list[Message]]:
        rows = self.study.predictable
        return self.fit.predict_with_notes(rows, self.study.dataset.place_names[rows.index].tolist())

    @property
    def prediction_notes(self) -> list[Message]:
        """Such as that a place lies outside the data."""
        _, notes = self._predictions_and_notes
        return notes

    @remembered_property
    def predictions(self) -> pd.Series:
        """On the fit's scale, or the likeliest category."""
        predicted, _ = self._predictions_and_notes
        if self.kind != "category":
            return predicted
        if not self.family.by_category:
            reference, other = self.fit.categories
            predicted = pd.DataFrame({reference: 1 - predicted, other: predicted})
        return predicted.dropna().idxmax(axis=1).astype(str)

    # In words.

    @property
    def bandwidth(self) -> Message:
        """The bandwidth with its unit."""
        return bandwidth_name(self.settings, self.fit.bandwidth, self.study.dataset)

    @property
    def summary(self) -> str:
        """One line that identifies the fit."""
        name = model_name(self.settings)
        if not self.fit.kernel:
            return name.text(self.lang)
        kernel = Message(f"model.kernel_{self.fit.kernel.name}")
        if self.fit.term_bandwidths:
            return self.words.t("map.summary_multiscale", name=name, kernel=kernel)
        return self.words.t("model.summary", name=name, kernel=kernel, bandwidth=self.bandwidth)

    @property
    def significance(self) -> str:
        """One sentence on the classical test's level and correction."""
        alpha = 100 * self.view.alpha
        if not self.fit.is_local:
            return self.words.t("map.significance_global", alpha=alpha)
        correction = Message(f"map.corrected_{self.view.correction}")
        return self.words.t("map.significance", alpha=alpha, correction=correction)

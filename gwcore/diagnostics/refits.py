"""A fitted model, fitted again at the same bandwidth: without some rows, or with one more column."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from gwcore.arrays import Array
from gwcore.diagnostics.sample import PLACE, Sample
from gwcore.fitting.result import Fit
from gwcore.messages import InputError
from gwcore.models.settings import INTERCEPT, Settings

_ADDED = "\x00added"


def firm_evidence(fit: Fit, alpha: float) -> pd.DataFrame:
    """The lines of `fit.evidence` that give a predictor a verdict."""
    evidence = fit.evidence(alpha)
    is_slope = evidence.index.get_level_values("term") != INTERCEPT
    return evidence[is_slope & (evidence["verdict"] != "unclear")]


def is_lost(firm: pd.DataFrame, later: pd.DataFrame) -> pd.Series:
    """For each line of `firm`: whether later evidence has no verdict, or one effect with the other sign."""
    is_reversed = (firm["verdict"] == "everywhere") & (firm["effect"] * later["effect"] < 0)
    return is_reversed | ~later["verdict"].isin(["everywhere", "varies"])


@dataclass(frozen=True, eq=False)
class Refit:
    """A model whose terms are plain columns of numbers, so that no category's base level can shift."""

    sample: Sample
    settings: Settings

    @classmethod
    def of(cls, fit: Fit, sample: Sample) -> Refit:
        """The model of `fit`, which was fitted to `sample`."""
        terms = list(fit.terms)
        frame = sample.frame.copy()
        frame[terms[1:]] = fit.model_matrix[:, 1:]
        settings = replace(
            fit.settings,
            predictors=tuple(terms[1:]),
            global_terms=tuple(term for term in terms if term not in fit.local_terms),
            # A penalty that the first fit did not need is still allowed if this one does.
            firth=fit.settings.firth or None,
        )
        # Refits serve only verdicts, and those never use the context.
        return cls(replace(sample, frame=frame, context=None), settings)

    def without(self, rows: Array) -> Refit:
        """Without the marked rows, and without any term that only they gave a second value."""
        rest = self.sample.without(rows)
        settings = self.settings
        constant = {term for term in settings.predictors if rest.frame[term].nunique() == 1}
        settings = replace(
            settings,
            predictors=tuple(term for term in settings.predictors if term not in constant),
            global_terms=tuple(term for term in settings.global_terms if term not in constant),
            bandwidths=tuple(pair for pair in settings.bandwidths if pair[0] not in constant),
        )
        return Refit(rest, _within_reach(settings, rest))

    def beside(self, column: Array) -> Refit:
        """With one more predictor, which has one coefficient for the whole map unless all are shrunk."""
        frame = self.sample.frame.assign(**{_ADDED: column})
        settings = replace(self.settings, predictors=(*self.settings.predictors, _ADDED))
        if settings.global_terms:
            settings = replace(settings, global_terms=(*settings.global_terms, _ADDED))
        elif not settings.shrink:
            settings = settings.holding((_ADDED,))
        return Refit(replace(self.sample, frame=frame), settings)

    def evidence(self, firm: pd.DataFrame, alpha: float) -> pd.DataFrame | None:
        """The new evidence for the lines of `firm`, blank for a term that is gone. None if the fit fails."""
        terms = firm.index.get_level_values("term")
        if not terms.isin(self.settings.predictors).any():
            return firm.iloc[:0].reindex(firm.index)
        try:
            lines = self.sample.fit(self.settings).evidence_for(firm.index, alpha)
        except InputError:
            return None
        return lines.reindex(index=firm.index, columns=firm.columns)


def _within_reach(settings: Settings, sample: Sample) -> Settings:
    """The settings, with no bandwidth that counts more neighbours than the sample has."""
    if not settings.adaptive:
        return settings
    most = len(sample.frame)
    if settings.panel and PLACE in sample.frame:
        most = sample.frame[PLACE].nunique()
    return replace(
        settings,
        bandwidth=settings.bandwidth and min(settings.bandwidth, most),
        bandwidths=tuple((term, min(size, most)) for term, size in settings.bandwidths),
    )

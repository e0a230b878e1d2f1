"""The lag, error and Durbin models, set beside the global and the local one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd
from scipy import sparse

from gwcore.cores import quiet_arithmetic
from gwcore.diagnostics import dependence, moran
from gwcore.diagnostics.sample import Sample
from gwcore.diagnostics.spatial import Graph
from gwcore.diagnostics.trial import fit_once
from gwcore.fitting.dependent import LAG_PREFIX, MODELS, DependentFit, Regression, fit_dependent
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.settings import Settings
from gwcore.progress import stage
from gwcore.solver.dependence.spatial_filter import spatial_filter
from gwcore.spatial.neighbour_rules import Neighbours

MEASURES = ("loglik", "aic", "aicc", "r2", "rmse")
# These follow from the likelihood, which a robust or a shrunk fit has on another scale.
_BY_LIKELIHOOD = ("loglik", "aic", "aicc")


class Coefficient(NamedTuple):
    """One term of a model. A local model's `estimate` is its median, and it has a range and no test."""

    # "slope" for the intercept and the predictors, "lag" for their neighbours' means, "rho" or "lambda".
    role: str
    term: str
    estimate: float
    se: float = math.nan
    p: float = math.nan
    low: float = math.nan
    high: float = math.nan


class Effect(NamedTuple):
    """The change in the outcome for one unit more of a predictor, with its 95% interval."""

    term: str
    # "direct", "indirect" or "total".
    kind: str
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Summary:
    """What a journal prints of one model."""

    # "global", one of `MODELS`, or "local".
    model: str
    name: Message
    coefficients: tuple[Coefficient, ...]
    # `MEASURES`, Moran's I of the residuals, and for `MODELS` the likelihood ratio against the global one.
    stats: Mapping[str, float]
    effects: tuple[Effect, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """As a project file keeps it."""
        return {
            "model": self.model,
            "name": self.name.to_json(),
            "coefficients": [coefficient._asdict() for coefficient in self.coefficients],
            "stats": dict(self.stats),
            "effects": [effect._asdict() for effect in self.effects],
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Summary:
        """The reverse of `to_json`."""
        return cls(
            model=saved["model"],
            name=Message.from_json(saved["name"]),
            coefficients=tuple(Coefficient(**values) for values in saved["coefficients"]),
            stats={name: float(value) for name, value in saved["stats"].items()},
            effects=tuple(Effect(**values) for values in saved["effects"]),
        )


@dataclass(frozen=True)
class SpatialModels:
    """The models that could be fitted: the global one first, and the local one last."""

    # The rule that the user had chosen.
    neighbours: Neighbours = field(repr=False)
    summaries: tuple[Summary, ...]
    # On the neighbours, on the models that could not be fitted, and on the estimates.
    notes: tuple[Message, ...]

    def to_json(self) -> dict[str, Any]:
        """As a project file keeps it. The project has the rule of neighbours itself."""
        return {
            "models": [summary.to_json() for summary in self.summaries],
            "notes": [note.to_json() for note in self.notes],
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], neighbours: Neighbours) -> SpatialModels:
        """The reverse of `to_json`."""
        summaries = tuple(Summary.from_json(model) for model in saved["models"])
        return cls(neighbours, summaries, tuple(Message.from_json(note) for note in saved["notes"]))


def fit_spatial_models(sample: Sample, settings: Settings, neighbours: Neighbours) -> SpatialModels:
    """The global model of `settings`, and the three models of dependence. Raises if none can be fitted."""
    if not dependence.applies(sample, settings):
        raise InputError("dependence.only_measures")
    pooled = sample.global_fit(settings)
    graph = Graph(sample, neighbours)
    weights = graph.periods[""].weights
    y = sample.frame[settings.outcome].to_numpy(float)
    regression = Regression(settings.outcome, y, pooled.model_matrix, tuple(pooled.terms))
    summaries = [_global_summary(pooled, weights)]
    notes = list(graph.notes)
    with quiet_arithmetic():
        shared_filter = spatial_filter(weights)
        for done, model in enumerate(MODELS):
            try:
                with stage(done / len(MODELS), (done + 1) / len(MODELS)):
                    fitted = fit_dependent(model, regression, shared_filter, sample.frame.index)
            except InputError as error:
                # Durbin's model needs more rows than the others, which stand or fall together.
                if model != "durbin":
                    raise
                name = Message(f"dependence.model_{model}")
                notes.append(Message("dependence.not_fitted", model=name, problem=error.message))
                continue
            summaries.append(_dependent_summary(fitted, regression.terms))
            notes += fitted.notes
    return SpatialModels(neighbours, tuple(summaries), tuple(dict.fromkeys(notes)))


def beside_local(models: SpatialModels, sample: Sample, fit: Fit) -> SpatialModels:
    """The same models, with this fit in place of any other local one."""
    weights = Graph(sample, models.neighbours).periods[""].weights
    others = [summary for summary in models.summaries if summary.model != "local"]
    return replace(models, summaries=(*others, _local_summary(fit, weights)))


def beside_advised(models: SpatialModels, sample: Sample, advised: Settings) -> SpatialModels:
    """The same models, with the recommended local one; or else with a note on why there is none."""
    note = Message("dependence.no_local")
    if not advised.is_global:
        try:
            return beside_local(models, sample, fit_once(sample, advised))
        except InputError as error:
            note = Message("dependence.not_fitted", model=advised.name, problem=error.message)
    return replace(models, notes=(*models.notes, note))


def _stats(stats: Mapping[str, float], residuals: pd.Series, weights: sparse.csr_array) -> dict[str, float]:
    measures = {name: float(stats[name]) for name in MEASURES}
    return {**measures, "moran_i": moran.moran(residuals.to_numpy(float), weights).i}


def _global_summary(pooled: Fit, weights: sparse.csr_array) -> Summary:
    figures = zip(pooled.terms, pooled.coef.iloc[0], pooled.se.iloc[0], pooled.pvalues.iloc[0], strict=True)
    coefficients = tuple(Coefficient("slope", *line) for line in figures)
    stats = _stats(pooled.stats, pooled.residuals, weights)
    return Summary("global", Message("dependence.model_global"), coefficients, stats)


def _local_summary(fit: Fit, weights: sparse.csr_array) -> Summary:
    coefficients = tuple(
        Coefficient("slope", str(term), values.median(), low=values.min(), high=values.max())
        for term, values in fit.coef.items()
    )
    stats = _stats(fit.stats, fit.residuals, weights)
    if fit.shrinkage or fit.settings.robust:
        stats |= dict.fromkeys(_BY_LIKELIHOOD, math.nan)
    name = Message("dependence.shrunk") if fit.shrinkage else fit.name
    return Summary("local", Message("dependence.model_local", name=name), coefficients, stats)


def _dependent_summary(fitted: DependentFit, terms: tuple[str, ...]) -> Summary:
    labels = [("slope", term) for term in terms]
    labels += [("lag", term.removeprefix(LAG_PREFIX)) for term in fitted.coef.index[len(terms) : -1]]
    labels.append((fitted.coef.index[-1], ""))
    figures = zip(labels, fitted.coef, fitted.se, fitted.pvalues, strict=True)
    coefficients = tuple(Coefficient(*label, estimate, se, p) for label, estimate, se, p in figures)
    effects = tuple(Effect(*label, *line) for label, *line in fitted.impact_intervals().itertuples())
    stats = _stats(fitted.stats, fitted.residuals, fitted.weights)
    stats |= {"lr": fitted.stats["lr"], "lr_p": fitted.stats["lr_p"]}
    return Summary(fitted.model, Message(f"dependence.model_{fitted.model}"), coefficients, stats, effects)

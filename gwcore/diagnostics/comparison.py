"""Fits set side by side, and the suggested split into global and local terms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from gwcore.arrays import Array
from gwcore.diagnostics.sample import ALPHA, Sample
from gwcore.diagnostics.steadying import can_steady, plain_settings, steadied
from gwcore.diagnostics.trial import fit_once
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.families import COUNT_FAMILIES
from gwcore.models.settings import Settings
from gwcore.progress import stage
from gwcore.spatial.kernels import KERNELS
from gwcore.spatial.space_time import GTWR, IGTWR

MEASURES = ("cv", "aicc", "rmse", "mad", "r2")
# A model whose CV is at most this many times the best one's is about as good.
_CLOSE_CV = 1.05
# Above this a multiscale model is fitted only when it is asked for.
_MULTISCALE_ROWS = 1500
# The progress bar's share for the first fit, which settles τ, λ and ξ for the rest.
_FIRST_SHARE = 0.15


@dataclass(frozen=True)
class Row:
    """One model of a comparison, with its `MEASURES`."""

    settings: Settings
    bandwidth: float = math.nan
    stats: Mapping[str, float] = field(default_factory=dict)
    # Why it has no place in the table.
    problem: Message | None = None

    @property
    def left_out_error(self) -> float:
        """The sum of squared errors on rows that were left out; infinite if it could not be had."""
        if math.isnan(self.stats["cv"]):
            return math.inf
        return self.stats["cv"]

    def to_json(self) -> dict[str, Any]:
        """As a project file keeps it."""
        return {
            "settings": self.settings.to_json(),
            "bandwidth": self.bandwidth,
            "stats": dict(self.stats),
            "problem": self.problem and self.problem.to_json(),
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Row:
        """The reverse of `to_json`."""
        problem = saved["problem"] and Message.from_json(saved["problem"])
        return cls(Settings.from_json(saved["settings"]), saved["bandwidth"], saved["stats"], problem)


@dataclass(frozen=True)
class Comparison:
    """Models of one outcome. The global one, if it exists, comes first."""

    rows: tuple[Row, ...]
    # Bartlett's statistic, degrees of freedom and p-value across the kernels.
    bartlett: tuple[float, ...] = ()

    @property
    def ranked(self) -> list[Row]:
        """The rows that could be fitted, from the least error on rows that were left out."""
        fitted = [row for row in self.rows if row.problem is None]
        return sorted(fitted, key=lambda row: row.left_out_error)

    @property
    def about_as_good(self) -> list[Row]:
        """The start of `ranked`: the best row, and those close to it."""
        ranked = self.ranked
        return [row for row in ranked if row.left_out_error <= _CLOSE_CV * ranked[0].left_out_error]

    @property
    def advised(self) -> int:
        """A position in `ranked`: that of a global model about as good as the best, or else the best's."""
        for position, row in enumerate(self.about_as_good):
            if row.settings.is_global:
                return position
        return 0

    def to_json(self) -> dict[str, Any]:
        """As a project file keeps it."""
        return {"rows": [row.to_json() for row in self.rows], "bartlett": self.bartlett}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Comparison:
        """The reverse of `to_json`."""
        return cls(tuple(Row.from_json(row) for row in saved["rows"]), tuple(saved["bartlett"]))


def compare(sample: Sample, settings: Settings) -> Comparison:
    """The global model, the GWR family and the shrunk model, as far as the table allows each."""
    if settings.shrink:
        shrunk = fit_once(sample, settings)
        others = _rivals_of_shrunk(sample, shrunk)
        return replace(others, rows=(*others.rows, _shrunk_row(shrunk)))
    others = _compare_kernels(sample, settings)
    if not can_steady(sample, settings):
        return others
    try:
        row = _shrunk_row(fit_once(sample, steadied(settings)))
    except InputError as error:
        row = Row(steadied(settings), problem=error.message)
    return replace(others, rows=(*others.rows, row))


def _shrunk_row(fit: Fit) -> Row:
    """Its AICc is not on the others' scale, and is left out."""
    return Row(steadied(fit.settings), stats={**_measures(fit), "aicc": math.nan})


def _rivals_of_shrunk(sample: Sample, shrunk: Fit) -> Comparison:
    """A table that the shrunk model can carry may be too small for any kernel, or for any other model."""
    plain = plain_settings(shrunk.settings)
    try:
        return _compare_kernels(sample, plain)
    except InputError as error:
        refused = Row(plain, problem=error.message)
    if not shrunk.has_global_fit:
        return Comparison((refused,))
    return Comparison((_global_row(shrunk), refused))


def _global_row(fit: Fit) -> Row:
    return Row(fit.global_fit.settings, math.inf, _measures(fit.global_fit))


def _compare_kernels(sample: Sample, settings: Settings) -> Comparison:
    """The global model, every kernel both ways, and the rival models. The kernels share one τ, λ and ξ."""
    searched = replace(settings, bandwidth=None, bandwidths=())
    if settings.is_global:
        searched = replace(searched, global_terms=())
    with stage(0, _FIRST_SHARE):
        first = sample.fit(searched)
    base = replace(first.settings, bandwidth=None, bandwidths=(), firth=first.firth or settings.firth)
    by_kernel = [
        replace(base, kernel=kernel, adaptive=adaptive) for kernel in KERNELS for adaptive in (True, False)
    ]
    candidates = list(dict.fromkeys([*by_kernel, *_rivals(sample, base, first)]))

    rows = [_global_row(first)]
    kernel_residuals = []
    share = (1 - _FIRST_SHARE) / len(candidates)
    for done, candidate in enumerate(candidates):
        try:
            with stage(_FIRST_SHARE + share * done, _FIRST_SHARE + share * (done + 1)):
                fit = first if candidate == base else sample.fit(candidate)
        except InputError as error:
            rows.append(Row(candidate, problem=error.message))
            continue
        row = _row(candidate, fit, first)
        rows.append(row)
        if row.problem is None and candidate in by_kernel:
            kernel_residuals.append(fit.residuals.to_numpy())

    if len(kernel_residuals) < 2:
        return Comparison(tuple(rows))
    statistic, p = _bartlett(kernel_residuals)
    return Comparison(tuple(rows), (statistic, len(kernel_residuals) - 1, p))


def _rivals(sample: Sample, base: Settings, first: Fit) -> Iterator[Settings]:
    """Other models of the same outcome whose criteria are on the same scale. Robust and plain are not."""
    single_scale = replace(base, multiscale=False)
    yield from _splits(single_scale, suggested_global(first))
    if len(sample.frame) <= _MULTISCALE_ROWS:
        # Settings refuse to be multiscale together with time, robustness or Firth's penalty.
        with suppress(InputError):
            yield replace(base, multiscale=True)
    if base.panel:
        return
    if base.family in COUNT_FAMILIES:
        for family in COUNT_FAMILIES:
            if family != base.family:
                yield replace(base, family=family)
                yield replace(base.pooled, family=family)
    if sample.period:
        for time in (None, GTWR(sample.period), IGTWR(sample.period)):
            if type(time) is not type(base.time):
                yield replace(single_scale, time=time)


def _splits(settings: Settings, suggested: tuple[str, ...]) -> Iterator[Settings]:
    """The model with every term local, and with the suggested terms global."""
    splits: list[tuple[str, ...]] = [()]
    # Fixed effects with every predictor global are the global model.
    if not settings.panel or len(suggested) < len(settings.predictors):
        splits.append(suggested)
    for global_terms in splits:
        if global_terms == settings.global_terms:
            yield settings
        else:
            yield settings.holding(global_terms)


def _row(asked: Settings, fit: Fit, first: Fit) -> Row:
    """A fit's row, unless a remedy has made it another model than was asked for."""
    if fit.firth != first.firth:
        return Row(asked, problem=Message("model.incomparable_firth"))
    if fit.adaptive != asked.adaptive:
        return Row(asked, problem=Message("model.no_adaptive"))
    _, p = _bartlett([fit.residuals.to_numpy(), first.global_fit.residuals.to_numpy()])
    return Row(replace(asked, time=fit.time), fit.bandwidth, {**_measures(fit), "p_bartlett": p})


def _bartlett(residuals: list[Array]) -> tuple[float, float]:
    """The statistic and the p-value of Bartlett's test of equal variances."""
    # scipy.stats is slow to import, and the first page should not wait for it.
    from scipy.stats import bartlett

    test = bartlett(*residuals)
    return float(test.statistic), float(test.pvalue)


def _measures(fit: Fit) -> dict[str, float]:
    measures = {name: float(fit.stats[name]) for name in MEASURES}
    if fit.settings.robust and math.isfinite(measures["cv"]):
        # A robust fit's own CV bounds each error, and would beat any plain model's for that alone.
        left_out_errors = fit.residuals / (1 - fit.leverage)
        measures["cv"] = float((left_out_errors**2).sum())
    return measures


def varying_terms(fit: Fit, alpha: float = ALPHA) -> list[str]:
    """The terms whose verdict is that they vary, in any logit."""
    verdicts = fit.evidence(alpha)["verdict"]
    terms = verdicts.index.get_level_values("term")
    return list(dict.fromkeys(terms[verdicts == "varies"]))


def suggested_global(fit: Fit) -> tuple[str, ...]:
    """Predictors with no evidence of varying.

    The intercept stays local: held global, it would tie the other coefficients to where their variables
    happen to be zero.
    """
    varying = {fit.terms[term] for term in varying_terms(fit)}
    return tuple(name for name in fit.settings.predictors if name not in varying)

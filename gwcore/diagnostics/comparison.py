"""Fits set side by side, and the suggested split into global and local terms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from gwcore.diagnostics.sample import ALPHA, Sample
from gwcore.fitting.fit_notes import CLEAR_GAIN
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.families import COUNT_FAMILIES
from gwcore.models.settings import Settings
from gwcore.progress import stage
from gwcore.spatial.kernels import KERNELS
from gwcore.spatial.space import GTWR, IGTWR

MEASURES = ("aicc", "cv", "rmse", "mad", "r2")
# Above this a multiscale model is fitted only when it is asked for.
MULTISCALE_ROWS = 1500


@dataclass(frozen=True)
class Row:
    settings: Settings
    bandwidth: float = math.nan
    stats: Mapping[str, float] = field(default_factory=dict)
    # Why it has no place in the table.
    problem: Message | None = None


@dataclass(frozen=True)
class Comparison:
    rows: tuple[Row, ...]
    # Bartlett's statistic, degrees of freedom and p-value across the kernels.
    bartlett: tuple[float, ...] = ()

    @property
    def ranked(self) -> list[Row]:
        return sorted((row for row in self.rows if row.problem is None), key=lambda row: row.stats["aicc"])

    @property
    def advised(self) -> int:
        """A place in `ranked`: the best row, or a global one that is about as good."""
        ranked = self.ranked
        close = (
            i for i, row in enumerate(ranked) if row.stats["aicc"] <= ranked[0].stats["aicc"] + CLEAR_GAIN
        )
        return next((i for i in close if ranked[i].settings.is_global), 0)

    def to_json(self) -> dict[str, Any]:
        rows = [
            {
                "settings": r.settings.to_json(),
                "bandwidth": r.bandwidth,
                "stats": dict(r.stats),
                "problem": r.problem and r.problem.to_json(),
            }
            for r in self.rows
        ]
        return {"rows": rows, "bartlett": self.bartlett}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Comparison:
        rows = [
            Row(
                Settings.from_json(r["settings"]),
                r["bandwidth"],
                r["stats"],
                r["problem"] and Message.from_json(r["problem"]),
            )
            for r in saved["rows"]
        ]
        return cls(tuple(rows), tuple(saved["bartlett"]))


def _rivals(sample: Sample, base: Settings, first: Fit) -> Iterator[Settings]:
    """Other models of the same outcome whose criteria are on the same scale. Robust and plain are not."""
    single = replace(base, multiscale=False)
    held = suggested_global(first)
    # Fixed effects with every predictor global are the global model.
    splits = [(), *[held] * (not base.panel or len(held) < len(base.predictors))]
    yield from (single if terms == single.global_terms else single.holding(terms) for terms in splits)
    with suppress(InputError):
        if len(sample.frame) <= MULTISCALE_ROWS:
            yield replace(base, multiscale=True)
    if base.panel:
        return
    if base.family in COUNT_FAMILIES:
        for family in (family for family in COUNT_FAMILIES if family != base.family):
            yield from (replace(base, family=family), replace(base.pooled, family=family))
    if sample.period:
        times = (None, GTWR(sample.period), IGTWR(sample.period))
        yield from (replace(single, time=time) for time in times if type(time) is not type(base.time))


def compare(sample: Sample, settings: Settings) -> Comparison:
    """The global model, every kernel both ways, and the rival models. The kernels share one τ, λ and ξ."""
    from scipy.stats import bartlett

    with stage(0, 0.15):
        held = () if settings.is_global else settings.global_terms
        first = sample.fit(replace(settings, bandwidth=None, bandwidths=(), global_terms=held))
    base = replace(first.settings, bandwidth=None, bandwidths=(), firth=first.firth or settings.firth)
    kernels = [
        replace(base, kernel=kernel, adaptive=adaptive) for kernel in KERNELS for adaptive in (True, False)
    ]
    pooled = first.global_fit
    wanted = list(dict.fromkeys([*kernels, *_rivals(sample, base, first)]))
    rows, residuals = [Row(pooled.settings, math.inf, _measures(pooled))], []
    for done, option in enumerate(wanted):
        try:
            with stage(0.15 + 0.85 * done / len(wanted), 0.15 + 0.85 * (done + 1) / len(wanted)):
                fit = first if option == base else sample.fit(option)
        except InputError as error:
            rows.append(Row(option, problem=error.message))
            continue
        if fit.firth != first.firth:
            rows.append(Row(option, problem=Message("model.incomparable_firth")))
        elif fit.adaptive != option.adaptive:
            rows.append(Row(option, problem=Message("model.no_adaptive")))
        else:
            p = float(bartlett(fit.residuals.to_numpy(), pooled.residuals.to_numpy()).pvalue)
            rows.append(
                Row(replace(option, time=fit.time), fit.bandwidth, {**_measures(fit), "p_bartlett": p})
            )
            residuals += [fit.residuals.to_numpy()] * (option in kernels)
    if len(residuals) < 2:
        return Comparison(tuple(rows))
    test = bartlett(*residuals)
    return Comparison(tuple(rows), (float(test.statistic), len(residuals) - 1, float(test.pvalue)))


def _measures(fit: Fit) -> dict[str, float]:
    return {name: float(fit.stats[name]) for name in MEASURES}


def varying_terms(fit: Fit) -> list[str]:
    """Those whose verdict is that they vary, in any logit."""
    verdicts = fit.evidence(ALPHA)["verdict"]
    return list(dict.fromkeys(verdicts.index.get_level_values("term")[verdicts == "varies"]))


def suggested_global(fit: Fit) -> tuple[str, ...]:
    """Predictors with no evidence of varying. The intercept stays local: held global, it would tie the
    other coefficients to where their variables happen to be zero."""
    moving = {fit.terms[term] for term in varying_terms(fit)}
    return tuple(name for name in fit.settings.predictors if name not in moving)

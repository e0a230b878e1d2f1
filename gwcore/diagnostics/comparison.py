"""Fits set side by side, and the suggested split into global and local terms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gwcore.diagnostics.sample import ALPHA, Sample
from gwcore.fitting.remarks import CLEAR_GAIN
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.families import COUNT_FAMILIES
from gwcore.models.settings import INTERCEPT, Settings
from gwcore.progress import stage
from gwcore.spatial.kernels import KERNELS
from gwcore.spatial.space import GTWR, IGTWR

MEASURES = ("aicc", "cv", "rmse", "mad", "r2")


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


def _rivals(sample: Sample, base: Settings) -> Iterator[Settings]:
    """Other models of the same outcome whose criteria are on the same scale. Robust and plain are not."""
    if base.global_terms:
        yield replace(base, global_terms=())
    if base.family in COUNT_FAMILIES:
        everything = (INTERCEPT, *base.predictors)
        for family in (family for family in COUNT_FAMILIES if family != base.family):
            yield from (
                replace(base, family=family),
                replace(base, family=family, global_terms=everything, time=None),
            )
    if sample.period:
        times = (None, GTWR(sample.period), IGTWR(sample.period))
        yield from (replace(base, time=time) for time in times if type(time) is not type(base.time))


def compare(sample: Sample, settings: Settings) -> Comparison:
    """The global model, every kernel both ways, and the rival models. The kernels share one τ, λ and ξ."""
    from scipy.stats import bartlett

    with stage(0, 0.15):
        first = sample.fit(
            replace(
                settings, bandwidth=None, global_terms=() if settings.is_global else settings.global_terms
            )
        )
    base = replace(first.settings, bandwidth=None, firth=first.firth or settings.firth)
    kernels = [
        replace(base, kernel=kernel, adaptive=adaptive) for kernel in KERNELS for adaptive in (True, False)
    ]
    pooled = first.global_fit
    wanted = [*kernels, *_rivals(sample, base)]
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


def varying_terms(fit: Fit) -> dict[str, bool]:
    """For each local term, whether the tests show it to vary."""
    tests, varies = fit.tests, {}
    for term in fit.local_terms:
        own = tests[tests["term"] == term]
        held, shuffled = own[own["test"] == "held_global"], own[own["test"] == "permutation"]
        if fit.family.least_squares and held["p"].notna().any():
            varies[term] = bool((own.loc[own["test"] != "permutation", "p"] < ALPHA).any())
        elif held["aicc_change"].notna().any():
            varies[term] = bool((held["aicc_change"] > CLEAR_GAIN).any())
        else:
            varies[term] = bool((shuffled["p"] < ALPHA / max(len(shuffled), 1)).any())
    return varies


def suggested_global(fit: Fit) -> tuple[str, ...]:
    """Predictors with no sign of varying. The intercept stays local: held global, it would tie the
    other coefficients to where their variables happen to be zero."""
    varies = varying_terms(fit)
    moving = {source for term, source in fit.terms.items() if varies.get(term)}
    return tuple(
        name for name in dict.fromkeys(fit.terms.values()) if name not in moving and name != INTERCEPT
    )

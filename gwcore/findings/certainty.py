"""How sure the findings are: what is firm, and whether any one place decides it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore.analysis.result import Result, model_name
from gwcore.analysis.words import sentence
from gwcore.diagnostics import moran
from gwcore.diagnostics.influence import PROVINCE_ROWS, overturning
from gwcore.diagnostics.sample import Sample
from gwcore.diagnostics.spatial import Graph, Neighbours
from gwcore.findings import verdicts
from gwcore.findings.finding import Finding
from gwcore.fitting.result import Fit
from gwcore.memory import remembered


@remembered
def _overturning_of_fit(fit: Fit, sample: Sample, alpha: float) -> dict[object, list[str]] | None:
    """Kept with the fit, whatever the view or the language, since it takes seconds."""
    return overturning(sample, fit, alpha)


def _overturning(result: Result) -> dict[object, list[str]] | None:
    return _overturning_of_fit(result.fit, result.study.sample, result.view.alpha)


def robustness(result: Result, one: verdicts.Verdict) -> str:
    """Whether a firm finding survives leaving out any one place."""
    if not one.is_firm:
        return ""
    words, found = result.words, _overturning(result)
    if found is None:
        return words.t("verdict.not_tried", place=words.place)
    names = found.get(verdicts.term_evidence(result, one.term, one.category).name, [])
    if names:
        return words.t("verdict.hinges" if len(names) > 1 else "verdict.hinges_on_one", names=names)
    every = len(result.study.frame) <= PROVINCE_ROWS
    return words.t("verdict.survives" if every else "verdict.survives_weighty", place=words.place)


def how_sure(result: Result) -> Finding:
    words, found = result.words, verdicts.verdicts(result)
    firm, total = [one for one in found if one.is_firm], len(result.terms) - 1
    level = {"level": 1 - result.view.alpha, "alpha": result.view.alpha}
    if not firm:
        lines = [verdicts.size(result, one) for one in found[:3]]
        return Finding(words.t("verdict.sure_none"), [*lines, verdicts.sharpening(result)])
    terms = list(dict.fromkeys(result.scale(one.term).inline for one in firm))
    key = "verdict.sure_all" if len(terms) == total else "verdict.sure_some"
    by_line: dict[str, list[str]] = {}
    for one in firm:
        by_line.setdefault(robustness(result, one), []).append(
            result.with_category(result.scale(one.term).inline, one.category)
        )
    lines = [
        sentence(words.t("verdict.about", terms=own, line=line[:1].lower() + line[1:]))
        for line, own in by_line.items()
    ]
    rest = verdicts.summary(result)[len(verdicts.firm_lines(result)) :]
    headline = words.t(key, terms=terms, count=len(terms), total=total)
    if (tried := _overturning(result)) and all(tried.values()):
        headline = words.t("verdict.but_fragile", headline=headline, place=words.place)
    elif tried and any(tried.values()):
        headline = words.t("verdict.but_partly_fragile", headline=headline, place=words.place)
    return Finding(headline, [*lines, *rest, words.t("verdict.what_firm_means", **level)])


def in_short(result: Result) -> list[str]:
    firm, told = [one for one in verdicts.verdicts(result) if one.is_firm], how_sure(result)
    if not firm:
        return [told.headline, told.lines[-1]]
    alike = {robustness(result, one) for one in firm}
    if _overturning(result) is None:
        return [told.headline]
    return [told.headline, *(alike if len(alike) == 1 else told.lines[: min(len(alike), 2)])]


def residual_pattern(result: Result, neighbours: Neighbours) -> pd.DataFrame:
    """A raw table: Moran's I of this model's residuals and of the global one's, with permutation p-values."""
    graph, lines = Graph(result.study.sample, neighbours), []
    for fit in dict.fromkeys([result.fit, result.fit.global_fit]):
        values = fit.residuals.to_numpy(float)
        if result.kind in ("count", "proportion"):
            values = values / np.sqrt(fit.variance)
        for period, (rows, weights) in graph.varying(values).items() if np.isfinite(values).all() else ():
            found = moran.moran(values[rows], weights)
            line = {"model": model_name(fit.settings), **({"period": period} if period else {})}
            p = moran.permutation_p(values[rows], weights)
            lines.append({**line, "moran_i": found.i, "expected": found.expected, "p_permutation": p})
    return pd.DataFrame(lines)

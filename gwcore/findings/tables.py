"""The tables that pages and documents share, and their wording.

A raw table holds numbers, under headings that are keys of `table.` or messages.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import pandas as pd

from gwcore.analysis.result import Result, bandwidth_name, model_name
from gwcore.analysis.words import Words
from gwcore.diagnostics.comparison import Comparison, Row
from gwcore.diagnostics.discrete import classification_table
from gwcore.diagnostics.sample import ALPHA
from gwcore.diagnostics.variables import coefficient_table
from gwcore.findings.verdicts import reach
from gwcore.fitting.fit_notes import CLEAR_GAIN, WEIGHED_DOWN
from gwcore.fitting.result import Fit
from gwcore.memory import remembered
from gwcore.messages import InputError, Message, join_words
from gwcore.models.settings import Settings

_DECIMALS = {
    **dict.fromkeys(("aic", "aicc", "bic", "aicc_change", "t", "z", "glejser_t", "vif", "cp"), ",.2f"),
    **dict.fromkeys(("r2", "adj_r2", "moran_i", "leverage", "robust_weight", "rwbp"), ".3f"),
    **dict.fromkeys(("rate_ratio", "odds_ratio"), ",.4g"),
    "accuracy": ".0%",
}
_FIGURES = ("figure", "smoothed", "cases", "before", "after", "change", "factor_now", "factor_then")
_NUMBER = re.compile(r"[<−]? ?[\d.,]+(?:e[−+]\d+)?%?|–|∞")


def is_numbers(cells: Iterable[Any]) -> bool:
    """Whether a worded column should be aligned as numbers."""
    return all(_NUMBER.fullmatch(str(cell)) for cell in cells)


def worded(table: pd.DataFrame, words: Words, outcome: str = "", numbers: bool = False) -> pd.DataFrame:
    """Text throughout; or, for a spreadsheet, with its `numbers` kept. `outcome` names the categories."""

    def cell(column: Any, value: Any) -> Any:
        if isinstance(value, list):
            return join_words((cell(column, item) for item in value), words.lang)
        if isinstance(value, Message):
            return words.say(value)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None if numbers else "–"
        if column in ("term", "category"):
            return words.label(value) if column == "term" else words.category(outcome, value)
        if isinstance(value, bool):
            return words.t("common.yes" if value else "common.no")
        if numbers or not isinstance(value, Real):
            return value
        if column == "p" or str(column).startswith("p_"):
            return words.p(float(value))
        if column in _FIGURES:
            return words.brief(float(value))
        spec = "" if isinstance(value, Integral) else _DECIMALS.get(column, "")
        if not spec and 1e-4 <= abs(float(value)) < 99.9 and value != int(float(value)):
            # Three digits with their trailing zeros, so that a column lines up.
            spec = "#.3g"
        return words.number(value if isinstance(value, int) else float(value), spec)

    def heading(column: Any) -> str:
        if not isinstance(column, Message):
            return words.t(f"table.{column}")
        if "category" in column.values:
            return words.t(column.key, category=words.category(outcome, column.values["category"]))
        return words.say(column)

    cells = {
        heading(name): [cell(name, value) for value in values.tolist()] for name, values in table.items()
    }
    return pd.DataFrame(cells)


def _side_by_side(fits: list[Fit], names: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        [{"model": model_name(fit.settings), **{n: fit.stats[n] for n in names}} for fit in fits]
    )


def fit_measures(result: Result) -> pd.DataFrame:
    """The fit beside its global counterpart."""
    fits = [result.fit] if result.settings.is_global else [result.fit, result.fit.global_fit]
    names = [
        "aicc",
        "cv",
        "rmse",
        "mad",
        "r2",
        "adj_r2",
        *["accuracy"] * (result.kind == "category"),
        "trace_s",
    ]
    return _side_by_side(fits, names)


@remembered
def robust_beside_plain(result: Result) -> pd.DataFrame:
    """At the same bandwidth. Their information criteria are on different scales, and are left out."""
    fits = [result.fit]
    # A bandwidth can suit the robust fit alone; its own row still stands.
    with suppress(InputError):
        fits.append(result.study.sample.fit(replace(result.settings, robust=False)))
    names = ("rmse", "mad", "adj_r2")
    return _side_by_side(fits, names)


def weighed_down(result: Result) -> pd.DataFrame:
    fit = result.fit
    table = pd.DataFrame(
        {
            "place": result.study.sample.names,
            "observed": result.study.frame[result.settings.outcome],
            "fitted": fit.fitted,
            "robust_weight": fit.robust_weights,
        }
    )
    return table[table["robust_weight"] < WEIGHED_DOWN].sort_values("robust_weight", kind="stable")


def coefficient_summary(result: Result) -> pd.DataFrame:
    fit, pooled, lines = result.fit, result.fit.global_fit, []
    for category in result.logits:
        for term in result.terms:
            values = result.pick(fit.coef, term, category)
            count = int(result.pick(result.significant, term, category).sum())
            lines.append(
                {
                    **({"category": category} if category else {}),
                    "term": term,
                    "scope": Message("model.local" if result.is_local(term) else "model.global"),
                    **({"how_far": reach(result, term)} if result.settings.multiscale else {}),
                    "min": values.min(),
                    "q1": values.quantile(0.25),
                    "median": values.median(),
                    "q3": values.quantile(0.75),
                    "max": values.max(),
                    "global_estimate": result.pick(pooled.coef, term, category).iloc[0],
                    "significant_in": Message("finding.rank", rank=count, total=len(values)),
                }
            )
    return pd.DataFrame(lines)


def global_terms(result: Result) -> pd.DataFrame:
    """Estimates and tests of the terms that are the same everywhere."""
    table = coefficient_table(result.fit)
    return table[~table["term"].map(result.is_local)]


def _tests(tests: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame(
        tests, columns=["test", "term", "statistic", "df", "df2", "p", "category", "aicc_change"]
    )
    table["test"] = [Message(f"test.{name}") for name in table["test"]]
    order = ["term", "category", "test", "statistic", "df", "df2", "p", "aicc_change"]
    return table[order].dropna(axis=1, how="all")


def overall_tests(result: Result) -> pd.DataFrame:
    return _tests(result.fit.overall_tests)


def variation_tests(result: Result) -> pd.DataFrame:
    return _tests(sorted(result.fit.term_tests, key=lambda test: result.terms.index(test.term)))


def classification(result: Result) -> pd.DataFrame:
    return classification_table(result.study.frame[result.settings.outcome], result.fit)


def _kernel_name(settings: Settings) -> Message:
    way = Message("model.adaptive" if settings.adaptive else "model.fixed")
    return Message("model.kernel_way", kernel=Message(f"model.kernel_{settings.kernel}"), way=way)


def _comparison_line(row: Row) -> dict[str, Any]:
    settings = row.settings
    line: dict[str, Any] = {"model": settings.name, "kernel": None, "bandwidth": None}
    if settings.is_global:
        name = Message(f"model.family_{settings.family}")
        line["model"] = settings.name if settings.panel else Message("model.global_row", name=name)
    else:
        size = Message("map.by_term") if settings.multiscale else bandwidth_name(settings, row.bandwidth)
        line |= {"kernel": _kernel_name(settings), "bandwidth": size}
    return {**line, **row.stats}


def comparison_table(comparison: Comparison) -> pd.DataFrame:
    return pd.DataFrame([_comparison_line(row) for row in comparison.ranked])


def comparison_notes(comparison: Comparison, words: Words) -> list[str]:
    """The verdict first."""
    ranked = comparison.ranked
    best = _comparison_line(ranked[0])
    close = sum(row.stats["aicc"] < best["aicc"] + CLEAR_GAIN for row in ranked)
    name = [best["model"], *([best["kernel"]] if best["kernel"] else [])]
    name_text = ", ".join(part if isinstance(part, str) else words.say(part) for part in name)
    notes = [words.t("model.best_row", name=name_text, aicc=best["aicc"], close=close - 1)]
    if comparison.advised:
        notes[0] += " " + words.t("model.global_close", row=comparison.advised + 1)
    if comparison.bartlett:
        statistic, df, p = comparison.bartlett
        notes.append(
            words.t(
                "model.bartlett_unequal" if p < ALPHA else "model.bartlett_equal",
                statistic=statistic,
                df=int(df),
                p=p,
            )
        )
    if any(math.isinf(row.stats["cv"]) for row in ranked):
        notes.append(words.t("model.infinite_cv"))
    for row in comparison.rows:
        if row.problem is not None:
            kernel = words.t(f"model.kernel_{row.settings.kernel}")
            way = words.t("model.adaptive" if row.settings.adaptive else "model.fixed")
            notes.append(f"{row.settings.name}, {kernel}, {way}: {words.say(row.problem)}")
    return notes


def _bandwidths(result: Result) -> str:
    words, own = result.words, result.fit.bandwidths.items()
    return "; ".join(
        f"{words.label(term)}: {words.say(bandwidth_name(result.settings, size))}" for term, size in own
    )


def settings_table(result: Result, asked_bandwidth: float | None) -> pd.DataFrame:
    """Every setting, worded, for a methods appendix."""
    words, settings, study = result.words, result.settings, result.study
    lines: dict[str, Any] = {
        "model": model_name(settings),
        "outcome": words.with_unit(settings.outcome),
        "predictors": "; ".join(words.with_unit(name) for name in settings.predictors),
        "exposure": study.question.exposure and words.label(study.question.exposure),
        "reference": result.kind == "category" and result.contrast("")["reference"],
        "rows": words.number(len(study.frame)),
        "periods": study.span,
    }
    if not settings.is_global:
        search = Message("model.searched", criterion=Message(f"criterion.{settings.criterion}"))
        lines |= {
            "global_terms": "; ".join(map(words.label, settings.global_terms)) or "–",
            "distance": Message("model.great_circle" if study.dataset.lonlat else "model.planar"),
            "kernel": _kernel_name(settings),
            "bandwidth": _bandwidths(result) if settings.multiscale else result.bandwidth,
            "search": search if asked_bandwidth is None else Message("model.typed"),
            "time": time_parameters(result),
        }
    lines |= {
        "robust": "robust" in result.family.options
        and Message("common.yes" if settings.robust else "common.no"),
        "firth": "firth" in result.family.options
        and Message("common.yes" if result.fit.firth else "common.no"),
        "significance": result.significance,
    }
    rows = [(Message(f"model.set_{name}"), value) for name, value in lines.items() if value]
    return pd.DataFrame(rows, columns=["setting", "value"])


def time_parameters(result: Result) -> str:
    time, symbols = result.settings.time, {"tau": "τ", "lam": "λ", "xi": "ξ"}
    values = {symbol: getattr(time, name) for name, symbol in symbols.items() if hasattr(time, name)}
    return "; ".join(
        f"{symbol} = {result.words.number(float(value), '.5g')}" for symbol, value in values.items()
    )


def model_sections(result: Result, variation: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables that this kind of fit has, each with the key of its heading."""
    if not result.settings.is_global:
        yield "report.coefficients", coefficient_summary(result)
    if result.settings.global_terms:
        yield "model.global_terms", global_terms(result)
    if result.kind == "category":
        yield "check.title_classification", classification(result)
    if result.settings.robust:
        yield "model.beside_plain", robust_beside_plain(result)
        if len(low := weighed_down(result)):
            yield "map.kind_robust", low
    if variation:
        yield "report.variation", variation_tests(result)

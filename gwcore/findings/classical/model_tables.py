"""The raw tables that a paper prints about one fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from gwcore.analysis.model_names import bandwidth_name, model_name
from gwcore.analysis.result import Result
from gwcore.diagnostics.discrete import classification_table
from gwcore.diagnostics.variables import coefficient_table
from gwcore.findings.classical.comparison_tables import kernel_name
from gwcore.findings.verdict_sentences import reach
from gwcore.fitting.fit_notes import WEIGHED_DOWN
from gwcore.fitting.result import Fit
from gwcore.memory import remembered
from gwcore.messages import InputError, Message

_SYMBOLS = {"tau": "τ", "lam": "λ", "xi": "ξ"}


def _side_by_side(fits: list[Fit], names: Sequence[str]) -> pd.DataFrame:
    lines = [{"model": model_name(fit.settings)} | {name: fit.stats[name] for name in names} for fit in fits]
    return pd.DataFrame(lines)


def fit_measures(result: Result) -> pd.DataFrame:
    """The fit beside its global counterpart."""
    names = ["aicc", "cv", "rmse", "mad", "r2", "adj_r2"]
    if result.kind == "category":
        names.append("accuracy")
    if result.fit.shrinkage:
        names.remove("aicc")
    return _side_by_side(result.with_global_fit, [*names, "trace_s"])


@remembered
def robust_beside_plain(result: Result) -> pd.DataFrame:
    """At the same bandwidth. Their information criteria are on different scales, and are left out."""
    fits = [result.fit]
    # A bandwidth can suit the robust fit alone; its own row still stands.
    with suppress(InputError):
        fits.append(result.study.sample.fit(replace(result.settings, robust=False)))
    return _side_by_side(fits, ("rmse", "mad", "adj_r2"))


def weighed_down(result: Result) -> pd.DataFrame:
    """The rows to which a robust fit gives little weight, the least first."""
    table = pd.DataFrame(
        {
            "place": result.study.sample.names,
            "observed": result.study.frame[result.outcome],
            "fitted": result.fit.fitted,
            "robust_weight": result.fit.robust_weights,
        }
    )
    return table[table["robust_weight"] < WEIGHED_DOWN].sort_values("robust_weight", kind="stable")


def _summary_line(result: Result, term: str, category: str) -> dict[str, Any]:
    values = result.pick(result.fit.coef, term, category)
    significant = int(result.pick(result.significant, term, category).sum())
    line: dict[str, Any] = {"category": category} if category else {}
    line["term"] = term
    line["scope"] = Message("model.local" if result.is_local(term) else "model.global")
    if result.fit.term_bandwidths:
        line["how_far"] = reach(result, term)
    line |= {
        "min": values.min(),
        "q1": values.quantile(0.25),
        "median": values.median(),
        "q3": values.quantile(0.75),
        "max": values.max(),
    }
    if result.fit.has_global_fit:
        line["global_estimate"] = result.pick(result.fit.global_fit.coef, term, category).iloc[0]
    line["significant_in"] = Message("finding.rank", rank=significant, total=len(values))
    return line


def coefficient_summary(result: Result) -> pd.DataFrame:
    """Each coefficient's quartiles, beside its global estimate."""
    return pd.DataFrame(
        [_summary_line(result, term, logit) for logit in result.logits for term in result.terms]
    )


def global_terms(result: Result) -> pd.DataFrame:
    """Estimates and tests of the terms that are the same everywhere."""
    table = coefficient_table(result.fit)
    return table[~table["term"].map(result.is_local)]


def _tests(tests: list[Any]) -> pd.DataFrame:
    fields = ["test", "term", "statistic", "df", "df2", "p", "category", "aicc_change"]
    table = pd.DataFrame(tests, columns=fields)
    table["test"] = [Message(f"test.{name}") for name in table["test"]]
    order = ["term", "category", "test", "statistic", "df", "df2", "p", "aicc_change"]
    return table[order].dropna(axis=1, how="all")


def overall_tests(result: Result) -> pd.DataFrame:
    """The tests of the model as a whole."""
    return _tests(result.fit.overall_tests)


def variation_tests(result: Result) -> pd.DataFrame:
    """The classical tests of whether each term varies."""
    return _tests(sorted(result.fit.term_tests, key=lambda test: result.terms.index(test.term)))


def time_parameters(result: Result) -> str:
    """Those of a distance in space and time; "" if the fit has none."""
    if not result.fit.change_over_time:
        return ""
    parameters = result.fit.change_over_time.parameters.items()
    return "; ".join(
        f"{_SYMBOLS[name]} = {result.words.number(float(value), '.5g')}" for name, value in parameters
    )


def _bandwidth(result: Result) -> Message | str:
    if not result.fit.term_bandwidths:
        return result.bandwidth
    words = result.words
    sizes = result.fit.term_bandwidths.by_term.items()
    return "; ".join(
        f"{words.label(term)}: {words.say(bandwidth_name(result.settings, size, words.dataset))}"
        for term, size in sizes
    )


def _distance_name(result: Result) -> Message:
    dataset = result.study.dataset
    if dataset.plane is not None:
        return Message("formats.in_own_units")
    return Message("model.great_circle" if dataset.lonlat else "model.planar")


def _kernel_settings(result: Result, asked_bandwidth: float | None) -> dict[str, Any]:
    settings = result.settings
    search = Message("model.typed")
    if asked_bandwidth is None:
        search = Message("model.searched", criterion=Message(f"criterion.{settings.criterion}"))
    return {
        "global_terms": "; ".join(map(result.words.label, settings.global_terms)) or "–",
        "distance": _distance_name(result),
        "kernel": kernel_name(settings),
        "bandwidth": _bandwidth(result),
        "search": search,
        "time": time_parameters(result),
    }


def settings_table(result: Result, asked_bandwidth: float | None) -> pd.DataFrame:
    """Every setting that applies, for a methods appendix."""
    words = result.words
    study = result.study
    values: dict[str, Any] = {
        "model": model_name(result.settings),
        "outcome": words.with_unit(result.outcome),
        "predictors": "; ".join(map(words.with_unit, result.settings.predictors)),
    }
    if study.question.exposure:
        values["exposure"] = words.label(study.question.exposure)
    if result.kind == "category":
        values["reference"] = result.contrast("")["reference"]
    values["rows"] = words.number(len(study.frame))
    values["periods"] = study.span
    if result.fit.kernel:
        values |= _kernel_settings(result, asked_bandwidth)
    for option, is_used in (("robust", result.settings.robust), ("firth", result.fit.firth)):
        if option in result.family.options:
            values[option] = Message("common.yes" if is_used else "common.no")
    values["significance"] = result.significance
    lines = [(Message(f"model.set_{name}"), value) for name, value in values.items() if value]
    return pd.DataFrame(lines, columns=["setting", "value"])


def model_sections(result: Result, variation: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables that this fit has, each with the key of its heading. Those of `variation` take long."""
    if result.fit.is_local:
        yield "report.coefficients", coefficient_summary(result)
    if result.settings.global_terms:
        yield "model.global_terms", global_terms(result)
    if result.kind == "category":
        yield (
            "check.title_classification",
            classification_table(result.study.frame[result.outcome], result.fit),
        )
    if result.settings.robust:
        yield "model.beside_plain", robust_beside_plain(result)
        outliers = weighed_down(result)
        if len(outliers):
            yield "map.kind_robust", outliers
    if variation:
        yield "report.variation", variation_tests(result)

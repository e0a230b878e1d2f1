"""The lag, error and Durbin models beside the global and local ones, as journals print them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from gwcore.analysis.study import Study
from gwcore.analysis.study_view import round_step
from gwcore.analysis.words import Words
from gwcore.diagnostics.dependence import Reading, readings
from gwcore.diagnostics.spatial_models import Coefficient, Effect, SpatialModels, Summary
from gwcore.diagnostics.suite import Diagnosis
from gwcore.messages import Message
from gwcore.spatial.neighbour_rules import rule_name

_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}
_ROLES = ("slope", "lag", "rho", "lambda")
# By measure, its format; "" for one in the outcome's unit.
_MEASURES = {"loglik": ",.2f", "aic": ",.2f", "aicc": ",.2f", "r2": ".3f", "rmse": "", "moran_i": ".3f"}
# A model whose AICc is within this of the best is about as good.
_CLOSE_AICC = 2
_WITH_SPILLOVER = ("lag", "durbin")


def _figure(words: Words, value: float, digits: int = 4) -> str:
    """So many significant digits, with their trailing zeros."""
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return words.number(float(value))
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return words.number(float(value), f",.{decimals}f")


def _stars(p: float) -> str:
    return next((stars for limit, stars in _STARS.items() if p < limit), "")


def _interval(words: Words, low: float, high: float) -> str:
    interval = words.t("dependence.interval", low=_figure(words, low, 3), high=_figure(words, high, 3))
    # A narrow column is to break before the interval, and not inside it.
    return interval.replace(" ", "\N{NO-BREAK SPACE}")


def _term_name(words: Words, role: str, term: str) -> str:
    if role == "slope":
        return words.label(term)
    if role == "lag":
        return f"W × {words.label(term)}"
    return words.t(f"dependence.{role}")


def _cells(words: Words, coefficient: Coefficient | None) -> tuple[str, str]:
    """The estimate with its stars, and what stands under it."""
    if coefficient is None:
        return "", ""
    estimate = _figure(words, coefficient.estimate)
    if math.isnan(coefficient.low):
        return estimate + _stars(coefficient.p), f"({_figure(words, coefficient.se)})"
    return estimate, _interval(words, coefficient.low, coefficient.high)


def _likelihood_ratio(words: Words, summary: Summary) -> str:
    if "lr" not in summary.stats:
        return "–"
    return words.number(summary.stats["lr"], ",.2f") + _stars(summary.stats["lr_p"])


def journal_table(models: SpatialModels, words: Words, rows: int, compact: bool = False) -> pd.DataFrame:
    """Worded: a column for each model, with its estimates and then how well it fits.

    An error stands under its estimate, or in a `compact` table beside it.
    """
    summaries = models.summaries
    by_label = [{(line.role, line.term): line for line in summary.coefficients} for summary in summaries]
    labels = dict.fromkeys(label for coefficients in by_label for label in coefficients)
    lines = []
    for label in sorted(labels, key=lambda label: _ROLES.index(label[0])):
        cells = [_cells(words, model.get(label)) for model in by_label]
        name = _term_name(words, *label)
        if compact:
            lines.append([name, *map(" ".join, cells)])
        else:
            lines.append([name, *(estimate for estimate, _ in cells)])
            lines.append(["", *(error for _, error in cells)])
    for measure, spec in _MEASURES.items():
        values = [summary.stats[measure] for summary in summaries]
        figures = [words.number(value, spec) if spec else _figure(words, value) for value in values]
        lines.append([words.t(f"dependence.{measure}"), *figures])
    lines.append([words.t("dependence.lr"), *(_likelihood_ratio(words, summary) for summary in summaries)])
    lines.append(["n", *[words.number(rows)] * len(summaries)])
    headings = [words.t("table.term"), *(words.say(summary.name) for summary in summaries)]
    return pd.DataFrame(lines, columns=headings)


def _effects_by_term(summary: Summary) -> dict[str, dict[str, Effect]]:
    by_term: dict[str, dict[str, Effect]] = {}
    for effect in summary.effects:
        by_term.setdefault(effect.term, {})[effect.kind] = effect
    return by_term


def effects_table(models: SpatialModels, words: Words) -> pd.DataFrame:
    """Worded: each factor's direct, spillover and total effect by model, with 95% intervals."""
    lines = []
    for summary in models.summaries:
        for term, effects in _effects_by_term(summary).items():
            line = {
                words.t("table.model"): words.say(summary.name),
                words.t("table.factor"): words.with_unit(term),
            }
            for kind, effect in effects.items():
                cell = f"{_figure(words, effect.estimate)} {_interval(words, effect.low, effect.high)}"
                if kind == "indirect" and summary.model not in _WITH_SPILLOVER:
                    cell = words.t("dependence.no_spillover")
                line[words.t(f"dependence.{kind}")] = cell
            lines.append(line)
    return pd.DataFrame(lines)


def effects_title(words: Words, study: Study) -> str:
    """It names the outcome's unit."""
    return words.t("dependence.effects_title", outcome=words.with_unit(study.question.outcome))


def table_note(models: SpatialModels, words: Words) -> str:
    """What stands under the `journal_table`."""
    return " ".join([words.t("dependence.table_note"), *map(words.say, models.notes)])


def sheet_sections(
    models: SpatialModels, diagnosis: Diagnosis, study: Study, words: Words
) -> list[tuple[str, pd.DataFrame]]:
    """Raw tables with their titles: those for print, the tests, and then every figure as a number."""
    check = diagnosis.checks["dependence"]
    notes = [verdict(models, words), words.t("dependence.table_note"), *map(words.say, models.notes)]
    notes.append(words.t("dependence.effects_note"))
    return [
        (words.t("dependence.title"), _as_raw(journal_table(models, words, len(study.frame)))),
        (effects_title(words, study), _as_raw(effects_table(models, words))),
        (words.t("dependence.notes"), _as_raw(pd.DataFrame({"": notes}))),
        (words.say(check.verdict), pd.concat(check.tables)[["test", "statistic", "df", "p"]]),
        (words.t("dependence.by_rule"), rules_table(readings(check, study.sample))),
        *_number_tables(models, words),
    ]


def _as_raw(worded: pd.DataFrame) -> pd.DataFrame:
    return worded.rename(columns=lambda heading: Message("dependence.as_written", text=heading))


def _number_tables(models: SpatialModels, words: Words) -> list[tuple[str, pd.DataFrame]]:
    low = Message("dependence.low")
    high = Message("dependence.high")
    coefficients = []
    effects = []
    measures = []
    for summary in models.summaries:
        for line in summary.coefficients:
            name = _term_name(words, line.role, line.term)
            coefficients.append((summary.name, name, line.estimate, line.se, line.p, line.low, line.high))
        for effect in summary.effects:
            kind = Message(f"dependence.{effect.kind}")
            effects.append((summary.name, effect.term, kind, effect.estimate, effect.low, effect.high))
        stats: dict[str | Message, float] = {
            Message(f"dependence.{name}"): value for name, value in summary.stats.items()
        }
        measures.append({"model": summary.name, **stats})
    coefficient_headings = ["model", "factor", "estimate", "se", "p", "min", "max"]
    effect_headings = ["model", "term", Message("dependence.effect"), "estimate", low, high]
    return [
        (
            words.t("dependence.coefficients_in_full"),
            pd.DataFrame(coefficients, columns=coefficient_headings),
        ),
        (words.t("dependence.effects_in_full"), pd.DataFrame(effects, columns=effect_headings)),
        (words.t("report.fit_measures"), pd.DataFrame(measures)),
    ]


def _by_aicc(summaries: Sequence[Summary]) -> list[Summary]:
    comparable = [summary for summary in summaries if math.isfinite(summary.stats["aicc"])]
    return sorted(comparable, key=lambda summary: summary.stats["aicc"])


def verdict(models: SpatialModels, words: Words) -> str:
    """Which model fits best by AICc, and which are about as good."""
    best, *others = _by_aicc(models.summaries)
    close = [other.name for other in others if other.stats["aicc"] < best.stats["aicc"] + _CLOSE_AICC]
    sentences = [words.t("dependence.best", model=best.name)]
    if close:
        sentences.append(words.t("dependence.about_as_good", models=close))
    for summary in models.summaries:
        if math.isnan(summary.stats["aicc"]):
            sentences.append(words.t("dependence.not_comparable", model=summary.name))
    sentences.append(words.t("dependence.maps_stay"))
    return " ".join(sentences)


def spillover_sentences(models: SpatialModels, words: Words, study: Study) -> list[str]:
    """In plain words, the clear spillovers of a model that fits better than those without any."""
    summary, *_ = _by_aicc([summary for summary in models.summaries if summary.model in _WITH_SPILLOVER])
    aicc = {rival.model: rival.stats["aicc"] for rival in models.summaries}
    if aicc[summary.model] > min(aicc["global"] - _CLOSE_AICC, aicc["error"]):
        return [words.t("dependence.spillover_not_needed")]
    outcome = study.question.outcome

    def in_outcome(change: float) -> str:
        return words.amount(words.number(change, "+,.3g" if abs(change) < 100 else "+,.0f"), outcome)

    sentences = []
    for term, effects in _effects_by_term(summary).items():
        spillover = effects["indirect"]
        if spillover.low <= 0 <= spillover.high:
            continue
        step = round_step(study.frame[term]) if term in study.frame else 1.0
        sentence = words.t(
            "dependence.spills",
            model=summary.name,
            step=words.amount(words.number(step), term),
            factor=words.inline(term),
            outcome=words.inline(outcome),
            direct=in_outcome(step * effects["direct"].estimate),
            indirect=in_outcome(step * spillover.estimate),
        )
        sentences.append(sentence)
    return sentences or [words.t("dependence.none_spills", model=summary.name)]


def rules_table(by_rule: Sequence[Reading]) -> pd.DataFrame:
    """A raw table: the tests' p-values and their conclusion, under each rule of neighbours."""
    lines = []
    for reading in by_rule:
        pvalues = {f"p_{test}": p for test, p in reading.pvalues.items() if test != "sarma"}
        conclusion = Message(f"dependence.short_{reading.conclusion}")
        lines.append({"neighbour_rule": rule_name(reading.rule), **pvalues, "suggests": conclusion})
    return pd.DataFrame(lines)

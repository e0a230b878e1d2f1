"""Where it is worst: levels, their ranking, small numbers and hot spots. None of it needs a model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.diagnostics import hotspots
from gwcore.diagnostics.spatial import Graph
from gwcore.findings import guesses
from gwcore.findings.finding import Finding
from gwcore.inference.funnel import Funnel
from gwcore.inference.rates import smooth_rates, smooth_shares
from gwcore.memory import remembered

# Health statistics commonly call a rate unsteady when it rests on fewer cases than this.
SMALL_COUNT = 20
# The outer limits leave out this many times fewer places than the inner ones.
_OUTER_STRICTNESS = 25


@remembered
def is_smoothed(indicator: Indicator) -> bool:
    if indicator.counted is None:
        return False
    cases, base, _ = indicator.counted
    rows = indicator.study.rows_in(indicator.study.periods[-1])
    whole = bool(((cases >= 0) & np.isclose(cases, cases.round(), rtol=0) & (base > 0)).all())
    return whole and len(rows) > 2 and bool(cases[rows].min() < SMALL_COUNT and cases[rows].any())


@remembered
def levels(indicator: Indicator) -> pd.DataFrame:
    """By row: the `value`, and the one `shown` and ranked, which for small numbers is smoothed."""
    values = indicator.outcome_values().astype(float)
    table = pd.DataFrame({"value": values, "shown": values, "low": np.nan, "high": np.nan})
    if indicator.counted and is_smoothed(indicator):
        cases, base, per = indicator.counted
        smooth = smooth_shares if indicator.counted.is_share else smooth_rates
        for rows in map(indicator.study.rows_in, indicator.study.periods):
            if len(rows) > 2 and cases[rows].any():
                smoothed = smooth(cases[rows], base[rows])[["smoothed", "low", "high"]]
                table.loc[rows, ["shown", "low", "high"]] = per * smoothed.to_numpy()
    return table


def cases(indicator: Indicator) -> pd.Series | None:
    column = indicator.cases_column
    return indicator.study.frame[column].astype(float) if column else None


def is_raw_count(indicator: Indicator) -> bool:
    return indicator.kind == "count" and indicator.counted is None


def overall(indicator: Indicator, rows: pd.Index) -> float:
    """The figure of these places together."""
    weights = indicator.weights
    return float(
        np.average(levels(indicator)["value"][rows], weights=None if weights is None else weights[rows])
    )


def overall_name(indicator: Indicator) -> str:
    words = indicator.words
    kind = "pooled" if indicator.counted else "plain" if indicator.weights is None else "weighted"
    return words.t(f"answer.overall_{kind}", region=words.region, places=words.places)


@remembered
def ranked(indicator: Indicator, period: str = "") -> pd.Index:
    """A period's rows, the worst first."""
    rows = indicator.study.rows_in(indicator.study.period_or_last(period))
    return (
        (indicator.sign * levels(indicator)["shown"][rows]).sort_values(ascending=False, kind="stable").index
    )


@remembered
def ranks(indicator: Indicator, period: str = "") -> pd.Series:
    """1 is the worst, and equal values share a rank."""
    shown = levels(indicator)["shown"][ranked(indicator, period)]
    return (indicator.sign * shown).rank(method="min", ascending=False).astype(int)


def is_flat(indicator: Indicator, period: str = "") -> bool:
    return bool(levels(indicator)["value"][ranked(indicator, period)].nunique() == 1)


def assumptions(indicator: Indicator) -> list[str]:
    """What the ranking takes for granted, where the reader might not."""
    words, study = indicator.words, indicator.study
    found = guesses.of_outcome(indicator)
    have, total = len(study.rows_in(study.periods[-1])), study.place_ids.nunique()
    if have < total:
        found.append(
            words.t("answer.last_incomplete", count=have, total=total, places=words.places, period=study.last)
        )
    return found


def _classes(indicator: Indicator, period: str) -> Finding:
    words, study = indicator.words, indicator.study
    values = study.frame.loc[study.rows_in(period), indicator.outcome].astype(str)
    counts = values.value_counts()
    # Of classes with an order, the one at the bad end; else the commonest.
    ordered = isinstance(dtype := study.frame[indicator.outcome].dtype, pd.CategoricalDtype) and dtype.ordered
    first = (
        next(own for own in study.categories[:: -indicator.sign] if own in counts)
        if ordered
        else counts.index[0]
    )
    commonest = {"category": indicator.category_name(first), "count": counts[first]}
    lines = [
        f"{indicator.category_name(level)} ({counts[level]}): "
        f"{words.listed(study.place_ids[values.index[values == level]])}."
        for level in study.categories[::-1][:6]
        if level in counts
    ]
    headline = words.t(
        "answer.classes", subject=indicator.subject, total=len(values), places=words.places, **commonest
    )
    return Finding(sentence(headline), lines)


@remembered
def worst(indicator: Indicator, period: str = "") -> Finding:
    words, study = indicator.words, indicator.study
    period = study.period_or_last(period)
    if not indicator.is_numeric:
        return _classes(indicator, period)
    rows, table, unit = ranked(indicator, period), levels(indicator), indicator.outcome_unit
    shown, ids, counts = table["shown"], study.place_ids, cases(indicator)
    if is_flat(indicator, period):
        return Finding(words.t("map.same_value", top=words.valued(table["value"][rows[0]], unit)), [])
    end = "most" if is_raw_count(indicator) else "highest"
    end = end if indicator.sign > 0 else "lowest"
    top = rows[: 3 if len(rows) > 5 else 2]
    when = words.t("answer.in_period", period=period) if period else ""
    headline = words.t(
        f"answer.worst_{end}", names=words.leading(ids[top]), subject=indicator.subject, when=when
    )

    if is_smoothed(indicator) and period == study.periods[-1] and not len(beyond_chance(indicator)):
        headline = words.t("answer.within_chance", headline=headline)
    short = "%" * (unit == "%")

    def with_value(row: int, values: pd.Series = shown, unit: str = unit) -> str:
        return f"{words.located(ids[row])}: {words.valued(values[row], unit)}"

    lines = ["; ".join(with_value(row, unit=unit if row == top[0] else short) for row in top) + "."]
    whole = {"name": overall_name(indicator), "value": words.valued(overall(indicator, rows), short)}
    key = "answer.against" if indicator.sign > 0 else "answer.against_highest"
    lines.append(words.t(key, best=with_value(rows[-1], unit=short), **whole))
    if words.parents is not None and len(rows) >= 60:
        tenth = rows[: len(rows) // 10]
        lines.append(
            words.t(
                "answer.worst_tenth", count=len(tenth), places=words.places, where=words.listed(ids[tenth])
            )
        )
    if counts is not None and indicator.counted and indicator.sign > 0 and counts[rows].sum() > 0:
        most = with_value(counts[rows].idxmax(), counts, "")
        lines.append(words.t("answer.most_cases", most=most, total=words.brief(counts[rows].sum())))
    if is_smoothed(indicator):
        lines.append(words.t("answer.smoothed", places=words.places))
    elif is_raw_count(indicator):
        lines.append(words.t("answer.raw_counts", places=words.places))
    return Finding(sentence(headline), [*map(sentence, lines)])


@remembered
def funnel_of(indicator: Indicator) -> Funnel:
    """The last period's common rate, and how much the places truly differ."""
    counted = indicator.counted
    assert counted
    rows = ranked(indicator)
    return Funnel.of(
        counted.cases[rows].to_numpy(float), counted.base[rows].to_numpy(float), counted.is_share
    )


def funnel_levels(indicator: Indicator) -> tuple[float, float]:
    """The shares of places within the inner and the outer limits: 95% and 99.8% at an α of 5%."""
    alpha = indicator.view.alpha
    return 1 - alpha, 1 - alpha / _OUTER_STRICTNESS


def _beyond_outer_limit(indicator: Indicator, funnel: Funnel) -> pd.Index:
    counted = indicator.counted
    assert counted
    rows = ranked(indicator)
    base = counted.base[rows].to_numpy(float)
    rates = counted.cases[rows].to_numpy(float) / base
    _, outer_level = funnel_levels(indicator)
    limits = funnel.limits(base, outer_level)
    if indicator.sign > 0:
        return rows[rates > limits.high]
    return rows[rates < limits.low]


@remembered
def beyond_chance(indicator: Indicator) -> pd.Index:
    """The last period's rows that are worse than the region by more than counting noise explains."""
    return _beyond_outer_limit(indicator, replace(funnel_of(indicator), spread=0.0))


@remembered
def outliers(indicator: Indicator) -> pd.Index:
    """The last period's rows that are worse even than the usual differences between places allow."""
    return _beyond_outer_limit(indicator, funnel_of(indicator))


def funnel(indicator: Indicator) -> Finding:
    """Which places lie outside the funnel plot's outer limit."""
    words = indicator.words
    ids = indicator.study.place_ids
    outside = outliers(indicator)
    # The widening is mentioned only where it changes who is outside.
    is_widened = len(beyond_chance(indicator)) > len(outside)
    key = "answer.funnel_wide" if is_widened else "answer.funnel"
    key += "_some" if len(outside) else "_none"
    total = len(ranked(indicator))
    headline = words.t(key, count=len(outside), total=total, places=words.places, region=words.region)
    lines = []
    if len(outside):
        lines.append(words.t("answer.lie_in", where=words.listed(ids[outside])))
    if is_widened:
        lines.append(words.t("answer.funnel_widened", places=words.places))
    else:
        lines.append(words.t("answer.funnel_how", places=words.places))
    return Finding(sentence(headline), [*lines, *_worst_before_smoothing(indicator)])


def _worst_before_smoothing(indicator: Indicator) -> list[str]:
    """A sentence on the place with the worst raw rate, if smoothing took it off the top."""
    assert indicator.counted
    words = indicator.words
    rows = ranked(indicator)
    values = levels(indicator)["value"][rows]
    row = (indicator.sign * values).idxmax()
    if row == rows[0]:
        return []
    line = words.t(
        "answer.funnel_dethroned",
        name=words.located(indicator.study.place_ids[row]),
        value=words.valued(values[row], indicator.outcome_unit),
        count=int(indicator.counted.cases[row]),
        rank=ranks(indicator)[row],
    )
    return [line]


@remembered
def _graph(snapshot: Snapshot) -> Graph:
    return Graph(snapshot.indicator.study.sample, snapshot.neighbours)


@remembered
def spots(snapshot: Snapshot, period: str = "") -> pd.DataFrame | None:
    """By row of the period: `z`, `p`, `firm` and `clusters`. None if there is too little to test."""
    indicator, study = snapshot.indicator, snapshot.indicator.study
    values = levels(indicator)["shown"].to_numpy()
    part = _graph(snapshot).varying(values).get(study.period_or_last(period) if study.is_panel else "")
    if part is None:
        return None
    found = hotspots.spots(values[part[0]], part[1], indicator.view.alpha)
    return pd.DataFrame(found._asdict(), study.frame.index[part[0]])


def hot_rows(snapshot: Snapshot, period: str = "") -> tuple[pd.Index, pd.Index]:
    """The firm hot spots and the leads, on the bad side, the strongest first."""
    if (table := spots(snapshot, period)) is None:
        return pd.Index([]), pd.Index([])
    table = table.assign(z=table["z"] * snapshot.indicator.sign).sort_values("z", ascending=False)
    bad = table[(table["z"] > 0) & (table["p"] < snapshot.indicator.view.alpha)]
    return bad.index[bad["firm"]], bad.index[~bad["firm"]]


def hot(snapshot: Snapshot, period: str = "") -> Finding:
    words, indicator = snapshot.words, snapshot.indicator
    (firm, leads), ids = hot_rows(snapshot, period), indicator.study.place_ids
    values = {"subject": indicator.subject, "count": words.counted(len(firm))}
    end = "high" if indicator.sign > 0 else "low"
    headline = words.t(f"answer.hot_{end}" if len(firm) else f"answer.hot_no_{end}", **values)
    headline = words.mostly(headline, ids[firm])
    lines = [words.t("answer.lie_in", where=words.listed(ids[firm]))] * bool(len(firm))
    lines += [words.t("answer.hot_leads", where=words.listed(ids[leads]))] * bool(len(leads))
    return Finding(sentence(headline), [*lines, words.t("answer.hot_how")])


def can_predict(snapshot: Snapshot) -> bool:
    result = snapshot.result
    return (
        result is not None
        and result.outcome == snapshot.indicator.outcome
        and len(result.study.predictable) > 0
    )


@remembered
def predictions(snapshot: Snapshot) -> pd.Series:
    """On the indicator's scale, by row of the dataset; empty unless she asked for them."""
    result = snapshot.result
    if result is None or not (result.view.predict and can_predict(snapshot)):
        return pd.Series(dtype=float)
    found = result.predictions
    return (found if result.kind == "category" else result.outcome_values(found)).dropna()


def predicted_in(snapshot: Snapshot, period: str = "") -> pd.Series:
    found, study = predictions(snapshot), snapshot.indicator.study
    column = study.dataset.period
    return (
        found[study.dataset.frame.loc[found.index, column] == study.period_or_last(period)]
        if column
        else found
    )


def predicted_text(snapshot: Snapshot, value: object) -> str:
    indicator = snapshot.indicator
    if indicator.is_numeric:
        return snapshot.words.valued(float(value), indicator.outcome_unit)  # type: ignore[arg-type]
    return indicator.category_name(value)


def prediction_lines(snapshot: Snapshot, period: str = "") -> list[str]:
    words, ids = snapshot.words, snapshot.words.dataset.place_ids
    found = predicted_in(snapshot, period).items()
    parts = [f"{words.located(ids[row])} ≈ {predicted_text(snapshot, value)}" for row, value in found]
    asked = snapshot.result and snapshot.result.view.predict and can_predict(snapshot)
    notes = map(words.say, snapshot.result.prediction_notes if snapshot.result and asked else ())
    return [*[words.t("answer.predicted", names=parts)] * bool(parts), *notes]


def ranking_table(snapshot: Snapshot, period: str = "") -> pd.DataFrame:
    """A raw table, the worst first. Predictions follow, and have no rank."""
    indicator, words = snapshot.indicator, snapshot.words
    rows, table, ids = ranked(indicator, period), levels(indicator), words.dataset.place_ids
    found = pd.DataFrame(
        {"position": ranks(indicator, period).astype(object), "place": ids[rows].map(words.located)}
    )
    if indicator.counted:
        found["cases"] = indicator.counted[0][rows]
    found["figure"] = table["value"][rows]
    if is_smoothed(indicator):
        found[["smoothed", "from", "to"]] = table.loc[rows, ["shown", "low", "high"]]
    if len(guessed := predicted_in(snapshot, period)):
        names = [words.t("answer.predicted_name", name=words.located(ids[row])) for row in guessed.index]
        found = pd.concat([found, pd.DataFrame({"place": names, "figure": guessed})])
    return found

"""Where it is worst, in sentences and as a table. None of it needs a model."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence, short_unit
from gwcore.findings import guesses
from gwcore.findings.finding import Finding
from gwcore.findings.outliers import (
    beyond_chance,
)
from gwcore.findings.predicted import predicted_in
from gwcore.findings.standings import (
    cases,
    is_flat,
    is_raw_count,
    is_smoothed,
    levels,
    overall,
    overall_name,
    ranked,
    ranks,
)
from gwcore.memory import remembered

_MOST_CLASSES_LISTED = 6
# Of this many places or fewer, the headline names two and not three.
_FEW_PLACES = 5
# From this many places on, a line says where the worst tenth lie.
_MANY_PLACES = 60


def assumptions(indicator: Indicator) -> list[str]:
    """What the ranking takes for granted, where the reader might not."""
    words = indicator.words
    study = indicator.study
    lines = guesses.of_outcome(indicator)
    count = len(study.rows_in(study.periods[-1]))
    total = study.place_ids.nunique()
    if count < total:
        lines.append(
            words.t(
                "answer.last_incomplete", count=count, total=total, places=words.places, period=study.last
            )
        )
    return lines


@remembered
def worst(indicator: Indicator, period: str = "") -> Finding:
    """The worst places of a period, beside the region and the best place; by default the last period."""
    words = indicator.words
    period = indicator.study.period_or_last(period)
    if not indicator.is_numeric:
        return _places_by_class(indicator, period)
    rows = ranked(indicator, period)
    if is_flat(indicator, period):
        value = words.valued(levels(indicator)["value"][rows[0]], indicator.outcome_unit)
        return Finding(words.t("map.same_value", top=value), [])
    named = rows[:2]
    if len(rows) > _FEW_PLACES:
        named = rows[:3]
    lines = [*_figure_lines(indicator, rows, named), *_context_lines(indicator, rows)]
    return Finding(sentence(_headline(indicator, period, named)), [sentence(line) for line in lines])


def _headline(indicator: Indicator, period: str, named: pd.Index) -> str:
    words = indicator.words
    study = indicator.study
    if indicator.sign < 0:
        key = "answer.worst_lowest"
    elif is_raw_count(indicator):
        key = "answer.worst_most"
    else:
        key = "answer.worst_highest"
    when = words.t("answer.in_period", period=period) if period else ""
    headline = words.t(key, names=words.leading(study.place_ids[named]), subject=indicator.subject, when=when)
    if is_smoothed(indicator) and period == study.periods[-1] and beyond_chance(indicator).empty:
        return words.t("answer.within_chance", headline=headline)
    return headline


def _name_and_value(indicator: Indicator, row: int, value: float, unit: str) -> str:
    words = indicator.words
    return f"{words.located(indicator.study.place_ids[row])}: {words.valued(value, unit)}"


def _figure_lines(indicator: Indicator, rows: pd.Index, named: pd.Index) -> list[str]:
    """The figures of the named places; then those of the region and of the best place."""
    words = indicator.words
    shown = levels(indicator)["shown"]
    unit = indicator.outcome_unit
    figures = []
    for row in named:
        figures.append(_name_and_value(indicator, row, shown[row], unit))
        unit = short_unit(unit)
    comparison = words.t(
        "answer.against" if indicator.sign > 0 else "answer.against_highest",
        name=overall_name(indicator),
        value=words.valued(overall(indicator, rows), unit),
        best=_name_and_value(indicator, rows[-1], shown[rows[-1]], unit),
    )
    return ["; ".join(figures) + ".", comparison]


def _context_lines(indicator: Indicator, rows: pd.Index) -> list[str]:
    """Where the worst of many places lie, where most cases are, and how to read the figures."""
    words = indicator.words
    lines = []
    if words.parents is not None and len(rows) >= _MANY_PLACES:
        tenth = rows[: len(rows) // 10]
        where = words.listed(indicator.study.place_ids[tenth])
        lines.append(words.t("answer.worst_tenth", count=len(tenth), places=words.places, where=where))
    counts = cases(indicator)
    if counts is not None and indicator.counted and indicator.sign > 0 and counts[rows].sum() > 0:
        largest = counts[rows].idxmax()
        most = _name_and_value(indicator, largest, counts[largest], "")
        lines.append(words.t("answer.most_cases", most=most, total=words.brief(counts[rows].sum())))
    if is_smoothed(indicator):
        lines.append(words.t("answer.smoothed", places=words.places))
    elif is_raw_count(indicator):
        lines.append(words.t("answer.raw_counts", places=words.places))
    return lines


def _places_by_class(indicator: Indicator, period: str) -> Finding:
    """For an outcome that comes as classes: how many places are in each, and which."""
    words = indicator.words
    study = indicator.study
    classes = study.frame.loc[study.rows_in(period), indicator.outcome].astype(str)
    counts = classes.value_counts()
    lines = []
    for level in study.categories[::-1][:_MOST_CLASSES_LISTED]:
        if level in counts:
            members = words.listed(study.place_ids[classes.index[classes == level]])
            lines.append(f"{indicator.category_name(level)} ({counts[level]}): {members}.")
    leading = _leading_class(indicator, counts)
    headline = words.t(
        "answer.classes",
        subject=indicator.subject,
        count=counts[leading],
        total=len(classes),
        places=words.places,
        category=indicator.category_name(leading),
    )
    return Finding(sentence(headline), lines)


def _leading_class(indicator: Indicator, counts: pd.Series) -> str:
    """Of classes with an order, the worst that occurs; of others, the commonest."""
    dtype = indicator.study.frame[indicator.outcome].dtype
    if not (isinstance(dtype, pd.CategoricalDtype) and dtype.ordered):
        return str(counts.index[0])
    occurring = [level for level in indicator.study.categories if level in counts]
    if indicator.sign > 0:
        return occurring[-1]
    return occurring[0]


def ranking_table(snapshot: Snapshot, period: str = "") -> pd.DataFrame:
    """A raw table, the worst first. Predictions follow, and have no rank."""
    indicator = snapshot.indicator
    words = snapshot.words
    ids = words.dataset.place_ids
    rows = ranked(indicator, period)
    table = pd.DataFrame({"position": ranks(indicator, period).astype(object)})
    table["place"] = ids[rows].map(words.located)
    if indicator.counted:
        table["cases"] = indicator.counted.cases[rows]
    table["figure"] = levels(indicator)["value"][rows]
    if is_smoothed(indicator):
        table[["smoothed", "from", "to"]] = levels(indicator).loc[rows, ["shown", "low", "high"]]
    predicted = predicted_in(snapshot, period)
    if predicted.empty:
        return table
    names = [words.t("answer.predicted_name", name=words.located(ids[row])) for row in predicted.index]
    return pd.concat([table, pd.DataFrame({"place": names, "figure": predicted})])

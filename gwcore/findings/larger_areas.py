"""Small places summed up by their district, and districts by their province: where the budgets are."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.words import sentence
from gwcore.findings import situation, trend
from gwcore.findings.finding import Finding
from gwcore.findings.plots import Plot, Trace
from gwcore.memory import remembered

_BARS, _FEWEST = 15, 3


@remembered
def table(indicator: Indicator) -> pd.DataFrame:
    """By parent, the worst first: its `figure` in the last period, `count` of places and `worst` row."""
    parents, rows = indicator.words.parents, situation.ranked(indicator)
    assert parents is not None
    groups = rows.groupby(indicator.study.place_ids[rows].map(parents).to_numpy())
    found = pd.DataFrame(
        [(trend.whole(indicator, own), len(own), own[0]) for own in groups.values()],
        list(groups),
        ["figure", "count", "worst"],
    )
    return found.sort_values("figure", ascending=indicator.sign < 0, kind="stable")


def can_tell(indicator: Indicator) -> bool:
    if indicator.words.parents is None or not indicator.is_numeric:
        return False
    found = table(indicator)
    return len(found) >= _FEWEST and found["count"].median() > 1 and found["figure"].nunique() > 1


def _level(indicator: Indicator) -> str:
    return "districts" if "district" in indicator.study.dataset.places else "provinces"


def told(indicator: Indicator) -> Finding:
    words, top = indicator.words, table(indicator)[: 3 if len(table(indicator)) > 5 else 1]
    ids, shown, unit = indicator.study.place_ids, situation.levels(indicator)["shown"], indicator.outcome_unit
    headline = words.t(
        "answer.parents_highest" if indicator.sign > 0 else "answer.parents_lowest",
        parent=words.t(f"finding.one_of_{_level(indicator)}"),
        subject=indicator.subject,
        names=top.index.tolist(),
    )
    lines = [
        words.t(
            "answer.parent_line",
            parent=parent,
            value=words.valued(figure, unit),
            count=words.counted(count),
            name=words.dataset.short_names[ids[row]].removesuffix(f" ({parent})"),
            worst=words.valued(shown[row], "%" * (unit == "%")),
        )
        for parent, figure, count, row in top.itertuples(name=None)
    ]
    if not indicator.counted and not situation.is_raw_count(indicator):
        lines.append(words.t("answer.figures_are", name=situation.overall_name(indicator)))
    return Finding(sentence(headline), lines)


def plot(indicator: Indicator) -> Plot:
    words, found = indicator.words, table(indicator)
    figures = found["figure"][:_BARS]
    y = np.arange(len(figures))
    traces = [Trace("bars", figures.to_numpy(), y, written=[*map(words.brief, figures)])]
    if not situation.is_raw_count(indicator):
        whole = situation.overall(indicator, situation.ranked(indicator))
        name = f"{sentence(situation.overall_name(indicator))}: {words.brief(whole)}"
        ends = np.array([-0.6, len(y) - 0.4])
        traces.append(Trace("guide", np.full(2, whole), ends, colours.POSITIVE[3], name))
    places = words.t(f"place.level_{_level(indicator)}")
    title = words.t("answer.title_ranking", count=len(y), total=len(found), places=places)
    title = ", ".join(filter(None, (title, indicator.study.last)))
    return Plot(title, traces, indicator.outcome_label, y_names=figures.index.tolist())

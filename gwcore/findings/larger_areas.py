"""Small places summed up by their district, and districts by their province: where the budgets are."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.words import sentence, short_unit
from gwcore.findings import plots, standings, trend
from gwcore.findings.finding import Finding
from gwcore.findings.plots import Plot
from gwcore.memory import remembered

_FEWEST_AREAS = 3
# Of this many areas or fewer, only the worst is named.
_FEW_AREAS = 5


@remembered
def table(indicator: Indicator) -> pd.DataFrame:
    """By larger area, the worst first: its `figure` in the last period, `count` of places and `worst` row."""
    parents = indicator.words.parents
    assert parents is not None
    rows = standings.ranked(indicator)
    rows_by_area = rows.groupby(indicator.study.place_ids[rows].map(parents).to_numpy())
    records = [
        {"figure": trend.whole(indicator, members), "count": len(members), "worst": members[0]}
        for members in rows_by_area.values()
    ]
    areas = pd.DataFrame(records, index=list(rows_by_area))
    return areas.sort_values("figure", ascending=indicator.sign < 0, kind="stable")


def can_tell(indicator: Indicator) -> bool:
    """Whether there are enough larger areas, of several places each, and they differ."""
    if indicator.words.parents is None or not indicator.is_numeric:
        return False
    areas = table(indicator)
    return len(areas) >= _FEWEST_AREAS and areas["count"].median() > 1 and areas["figure"].nunique() > 1


def _area_level(indicator: Indicator) -> str:
    return "districts" if "district" in indicator.study.dataset.places else "provinces"


def finding(indicator: Indicator) -> Finding:
    """The worst larger areas, each with its worst place."""
    words = indicator.words
    areas = table(indicator)
    named = areas.index[:1]
    if len(areas) > _FEW_AREAS:
        named = areas.index[:3]
    headline = words.t(
        "answer.parents_highest" if indicator.sign > 0 else "answer.parents_lowest",
        parent=words.t(f"finding.one_of_{_area_level(indicator)}"),
        subject=indicator.subject,
        names=named.tolist(),
    )
    lines = [_area_line(indicator, area) for area in named]
    if not indicator.counted and not standings.is_raw_count(indicator):
        lines.append(words.t("answer.figures_are", name=standings.overall_name(indicator)))
    return Finding(sentence(headline), lines)


def _area_line(indicator: Indicator, area: str) -> str:
    words = indicator.words
    areas = table(indicator)
    unit = indicator.outcome_unit
    worst_row = areas.at[area, "worst"]
    worst_name = words.dataset.short_names[indicator.study.place_ids[worst_row]]
    return words.t(
        "answer.parent_line",
        parent=area,
        value=words.valued(areas.at[area, "figure"], unit),
        count=words.counted(int(areas.at[area, "count"])),
        name=worst_name.removesuffix(f" ({area})"),
        worst=words.valued(standings.levels(indicator)["shown"][worst_row], short_unit(unit)),
    )


def plot(indicator: Indicator) -> Plot:
    """The worst larger areas as bars."""
    words = indicator.words
    areas = table(indicator)
    figures = areas["figure"][: plots.MOST_BARS]
    traces = [plots.bars(words, figures)]
    if not standings.is_raw_count(indicator):
        traces.append(plots.overall_guide(indicator, len(figures)))
    places = words.t(f"place.level_{_area_level(indicator)}")
    title = words.t("answer.title_ranking", count=len(figures), total=len(areas), places=places)
    title = plots.dated(title, indicator.study.last)
    return Plot(title, traces, indicator.outcome_label, y_names=figures.index.tolist())

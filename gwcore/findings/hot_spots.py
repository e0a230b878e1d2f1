"""Areas in which neighbouring places are badly off together."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.diagnostics import hotspots, rate_spots
from gwcore.diagnostics.spatial import Graph
from gwcore.findings.finding import Finding
from gwcore.findings.standings import levels
from gwcore.memory import remembered


@remembered
def _graph(snapshot: Snapshot) -> Graph:
    return Graph(snapshot.indicator.study.sample, snapshot.neighbours)


@remembered
def spots(snapshot: Snapshot, period: str = "") -> pd.DataFrame | None:
    """By row of the period: `z`, `p`, `firm` and `clusters`. None if there is too little to test."""
    indicator = snapshot.indicator
    study = indicator.study
    values = levels(indicator)["shown"].to_numpy()
    # The graph of a cross-section has one period, with no name.
    period = study.period_or_last(period) if study.is_panel else ""
    graph_of_period = _graph(snapshot).varying(values).get(period)
    if graph_of_period is None:
        return None
    positions, weights = graph_of_period
    alpha = indicator.view.alpha
    counted = indicator.counted
    if counted and (counted.cases >= 0).all() and (counted.base > 0).all():
        cases = counted.cases.to_numpy(float)[positions]
        base = counted.base.to_numpy(float)[positions]
        tests = rate_spots.spots(values[positions], cases, base, weights, alpha)
    else:
        tests = hotspots.spots(values[positions], weights, alpha)
    return pd.DataFrame(tests._asdict(), study.frame.index[positions])


def hot_rows(snapshot: Snapshot, period: str = "") -> tuple[pd.Index, pd.Index]:
    """The firm hot spots and the leads, on the bad side, the strongest first."""
    table = spots(snapshot, period)
    if table is None:
        return pd.Index([]), pd.Index([])
    indicator = snapshot.indicator
    table = table.assign(badness=table["z"] * indicator.sign).sort_values("badness", ascending=False)
    bad = table[(table["badness"] > 0) & (table["p"] < indicator.view.alpha)]
    return bad.index[bad["firm"]], bad.index[~bad["firm"]]


def hot(snapshot: Snapshot, period: str = "") -> Finding:
    """Where the hot spots lie, and the leads to more."""
    words = snapshot.words
    indicator = snapshot.indicator
    ids = indicator.study.place_ids
    firm, leads = hot_rows(snapshot, period)
    lines = []
    if len(firm):
        count = words.counted(len(firm))
        headline = words.t(f"answer.hot_{indicator.bad_end}", subject=indicator.subject, count=count)
        headline = words.mostly(headline, ids[firm])
        lines.append(words.t("answer.lie_in", where=words.listed(ids[firm])))
    else:
        headline = words.t(f"answer.hot_no_{indicator.bad_end}", subject=indicator.subject)
    if len(leads):
        lines.append(words.t("answer.hot_leads", where=words.listed(ids[leads])))
    lines.append(words.t("answer.hot_how"))
    return Finding(sentence(headline), lines)

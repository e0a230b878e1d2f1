"""The chart that helps with each check."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gwcore import colours
from gwcore.analysis.study import Study
from gwcore.analysis.words import Words
from gwcore.diagnostics.sample import Check
from pages.widgets import plotly_parts
from pages.widgets.plotly_parts import HEIGHT, Spec, guide, plain, points
from pages.widgets.text import t

_BARS = {"type": "bar", "marker": {"color": colours.ACCENT}}
_LONGEST_LABEL = 30
# About 95% of Pearson's residuals lie within this, if the counts vary as the model expects.
_USUAL_PEARSON = 2


def show(check: Check, study: Study, words: Words) -> bool:
    """Draws the check's chart, and says whether it has one."""
    if check.name == "collinearity" and len(check.data["correlations"]) < 2:
        return False
    if check.name not in _CHARTS:
        return False
    _CHARTS[check.name](check, study, words)
    return True


def _distribution(check: Check, study: Study, words: Words) -> None:
    outcome = study.question.outcome
    if "counts" in check.data:
        counts = check.data["counts"]
        labels = [plain(words.category(outcome, level)) for level in counts.index]
        bars = {**_BARS, "x": labels, "y": counts.to_numpy()}
        plotly_parts.show(check.name, [bars], y_title=t("table.rows"), xaxis={"type": "category"})
        return
    values = check.data["values"]
    bin_count = int(np.clip(1.5 * np.sqrt(len(values)), 6, 40))
    counts, edges = np.histogram(values, bin_count)
    bars = {**_BARS, "x": (edges[1:] + edges[:-1]) / 2, "y": counts}
    plotly_parts.show(check.name, [bars], words.with_unit(outcome), t("table.rows"), bargap=0.05)


def _shortened(label: str) -> str:
    """BPS names begin alike, and differ at the end."""
    if len(label) <= _LONGEST_LABEL:
        return label
    return f"{label[:8]}…{label[-21:]}"


def _correlations(check: Check, study: Study, words: Words) -> None:
    table = check.data["correlations"]
    heatmap = {
        "type": "heatmap",
        "z": table.to_numpy(),
        "zmin": -1,
        "zmax": 1,
        "colorscale": [(0, colours.NEGATIVE[2]), (0.5, "#FFFFFF"), (1, colours.POSITIVE[2])],
        "showscale": False,
        "texttemplate": "%{z:.2f}",
        "textfont": {"color": colours.INK},
        "hoverinfo": "skip",
    }
    # The columns are numbered, and the rows say what each number stands for.
    ticks = list(range(len(table)))
    labels = [f"{plain(_shortened(words.label(term)))} · {number}" for number, term in enumerate(table, 1)]
    across = {"tickvals": ticks, "ticktext": [str(tick + 1) for tick in ticks], "showgrid": False}
    down = {"tickvals": ticks, "ticktext": labels, "autorange": "reversed", "showgrid": False}
    plotly_parts.show(check.name, [heatmap], height=max(HEIGHT, 26 * len(table)), xaxis=across, yaxis=down)


def _quantiles(check: Check, study: Study, words: Words) -> None:
    expected = check.data["expected"]
    ends = expected[[0, -1]]
    traces = [guide(ends, ends), points(expected, check.data["observed"])]
    plotly_parts.show(check.name, traces, t("table.expected"), t("table.observed"))


def _residuals(check: Check, study: Study, words: Words) -> None:
    fitted = check.data["fitted"]
    zero = guide((fitted.min(), fitted.max()), (0, 0))
    traces = [zero, points(fitted, check.data["residuals"], study.sample.names)]
    plotly_parts.show(check.name, traces, t("table.fitted"), t("table.residual"))


def _pearson_residuals(check: Check, study: Study, words: Words) -> None:
    fitted = check.data["fitted"]
    residuals = check.data["pearson"]
    ends = (fitted.min(), fitted.max())
    traces = [guide(ends, (limit, limit)) for limit in (-_USUAL_PEARSON, _USUAL_PEARSON)]
    traces.append(points(fitted, residuals, study.sample.names, np.abs(residuals) > _USUAL_PEARSON))
    plotly_parts.show(check.name, traces, t("table.fitted"), t("check.axis_pearson"))


def _moran_scatter(check: Check, study: Study, words: Words) -> None:
    """Each standardised value against its neighbours' mean. The line's slope is Moran's I."""
    values = check.data["z"]
    neighbours = check.data["lag"]
    ends = np.array([np.nanmin(values), np.nanmax(values)])
    slope = np.nansum(values * neighbours) / np.nansum(values**2)
    traces = [guide(ends, slope * ends), points(values, neighbours, study.sample.names)]
    plotly_parts.show(check.name, traces, t("check.axis_standard"), t("table.neighbours"))


def _same_category_shares(check: Check, study: Study, words: Words) -> None:
    """In a panel, the means over its periods."""
    tests = check.tables[0]
    bars = {
        "type": "bar",
        "x": [t("check.bar_observed"), t("check.bar_by_chance")],
        "y": [tests["same_share"].mean(), tests["expected"].mean()],
        "marker": {"color": [colours.ACCENT, colours.RULE]},
        "texttemplate": "%{y:.0%}",
        "hoverinfo": "skip",
    }
    plotly_parts.show(check.name, [bars], t("check.axis_same_category"), yaxis={"tickformat": ".0%"})


def _classified(check: Check, study: Study, words: Words) -> None:
    """Observed categories down, and predicted ones across."""
    table = check.tables[0]
    labels = [plain(words.category(study.question.outcome, level)) for level in table["category"]]
    ticks: Spec = {"tickvals": list(range(len(labels))), "ticktext": labels, "showgrid": False}
    heatmap = {
        "type": "heatmap",
        "z": table.iloc[:, 1:].to_numpy(),
        "colorscale": [(0, "#FFFFFF"), (1, colours.AMOUNT[2])],
        "showscale": False,
        "texttemplate": "%{z}",
        "textfont": {"color": colours.INK},
        "hoverinfo": "skip",
    }
    axes: Spec = {"xaxis": ticks, "yaxis": {**ticks, "autorange": "reversed"}}
    plotly_parts.show(check.name, [heatmap], t("table.fitted"), t("table.observed"), **axes)


def _outliers(check: Check, study: Study, words: Words) -> None:
    leverage = check.data["leverage"]
    studentised = check.data["studentised"]
    limit = check.data["limit"]
    leverage_limit = check.data["reach"]
    across = (0, 1.05 * max(leverage.max(), leverage_limit))
    down = (min(studentised.min(), -limit), max(studentised.max(), limit))
    traces = [
        guide(across, (limit, limit)),
        guide(across, (-limit, -limit)),
        guide((leverage_limit, leverage_limit), down),
        points(leverage, studentised, study.sample.names, np.abs(studentised) > limit),
    ]
    plotly_parts.show(check.name, traces, t("table.leverage"), t("table.studentised"))


_CHARTS: dict[str, Callable[[Check, Study, Words], None]] = {
    "describe": _distribution,
    "collinearity": _correlations,
    "normality": _quantiles,
    "poisson_fit": _quantiles,
    "heterogeneity": _residuals,
    "dispersion": _pearson_residuals,
    "moran": _moran_scatter,
    "joins": _same_category_shares,
    "classification": _classified,
    "outliers": _outliers,
}

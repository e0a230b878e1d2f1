"""Time the 38 trend charts of a province's profiles: ours, and the same on matplotlib's axes.

python -m benchmarks.charts
"""

from __future__ import annotations

import io
import time
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gwcore.exports import chart_image
from gwcore.findings.plots import Plot, Trace

_WIDTH = 470
_HEIGHT = 200
_TEXT_SIZE = 8
_DPI = 130
_YEARS = ["2021", "2022", "2023", "2024", "2025"]


def simulated_plots() -> list[Plot]:
    """Each district's course beside its province's."""
    x = np.arange(len(_YEARS))
    courses = np.random.default_rng(0).normal(70, 3, (38, len(x)))
    province = Trace("guide", x, courses.mean(axis=0), name="Province")
    plots = []
    for number, course in enumerate(courses):
        district = Trace("line", x, course, name=f"District {number}", written=[f"{y:.1f}" for y in course])
        plots.append(Plot("Trend", [province, district], y_title="%", x_names=_YEARS))
    return plots


def _new_axes() -> Axes:
    """With fixed margins, since automatic ones take longer still."""
    axes = Figure((_WIDTH / 72, _HEIGHT / 72), _DPI).add_axes((0.08, 0.12, 0.9, 0.72))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelsize=_TEXT_SIZE)
    axes.grid(axis="y")
    axes.set_xticks(range(len(_YEARS)), _YEARS)
    axes.locator_params("y", nbins=5)
    return axes


def _draw_on(axes: Axes, plot: Plot) -> None:
    for artist in [*axes.lines, *axes.texts]:
        artist.remove()
    for trace in plot.traces:
        axes.plot(trace.x, trace.y, color=trace.colour, label=trace.name, marker="o")
        for x, y, text in zip(trace.x, trace.y, trace.written, strict=False):
            axes.text(x, y, text, size=_TEXT_SIZE, parse_math=False)
    axes.relim()
    axes.autoscale_view()
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize=_TEXT_SIZE, frameon=False)
    axes.set_ylabel(plot.y_title, size=_TEXT_SIZE)
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(io.BytesIO(), format="png", pil_kwargs={"compress_level": 1})


def main() -> None:
    """Print a table of processor seconds."""
    plots = simulated_plots()
    shared_axes = _new_axes()
    methods: dict[str, Callable[[Plot], object]] = {
        "Ours": lambda plot: chart_image.render(plot, "en", _WIDTH, _HEIGHT, _TEXT_SIZE, _DPI),
        "matplotlib, one figure for all": lambda plot: _draw_on(shared_axes, plot),
        "matplotlib, a figure for each": lambda plot: _draw_on(_new_axes(), plot),
    }
    print("| 38 charts | Processor seconds |\n|---|--:|")
    for name, draw in methods.items():
        draw(plots[0])
        start = time.process_time()
        for plot in plots:
            draw(plot)
        print(f"| {name} | {time.process_time() - start:.1f} |")


if __name__ == "__main__":
    main()

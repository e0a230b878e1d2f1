"""A chart's figures, and the workbook that opens when the user edits them.

python-pptx's own workbook would take a name such as "=SUM(A1)" for a formula, and has no place for
the lengths of error bars.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter
from pptx.chart.data import CategoryChartData, XyChartData
from xlsxwriter.utility import xl_cell_to_rowcol, xl_range_abs

from gwcore.characters import xml_safe

Cell = str | float | None
_SHEET = "Sheet1"


def numbers(values: Iterable[float]) -> list[float | None]:
    """The values as a chart holds them: None leaves a gap."""
    return [float(value) if math.isfinite(value) else None for value in values]


def _workbook(columns: Sequence[tuple[str, Sequence[Cell]]]) -> bytes:
    """Each column of cells is written downwards from the start of its range, such as "Sheet1!$B$2:$B$9"."""
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as workbook:
        sheet = workbook.add_worksheet(_SHEET)
        sheet.set_column(0, 12, 22)
        for reference, cells in columns:
            first_row, column = xl_cell_to_rowcol(reference.split("!")[1].split(":")[0])
            for row, cell in enumerate(cells, first_row):
                if isinstance(cell, str):
                    sheet.write_string(row, column, cell)
                elif cell is not None:
                    sheet.write_number(row, column, cell)
    return buffer.getvalue()


class CategoryData(CategoryChartData):
    """The figures of a bar or line chart: a row for each category, and a column for each series."""

    def __init__(self, categories: Sequence[str]) -> None:
        super().__init__()
        self.categories = [xml_safe(name) for name in categories]
        self._side_columns: list[tuple[str, Sequence[Cell]]] = []

    def add(self, name: str, values: Iterable[float]) -> None:
        """Add a series."""
        self.add_series(xml_safe(name), numbers(values))

    def add_side_column(self, name: str, values: Iterable[float]) -> str:
        """Add figures that are no series, after all the series have been added. Returns their range."""
        # One column holds the categories, and one stays empty so that Excel sees two tables.
        column = len(self) + 2 + len(self._side_columns)
        last_row = len(self.categories)
        with_heading = f"{_SHEET}!{xl_range_abs(0, column, last_row, column)}"
        self._side_columns.append((with_heading, [xml_safe(name), *numbers(values)]))
        return f"{_SHEET}!{xl_range_abs(1, column, last_row, column)}"

    @property
    def xlsx_blob(self) -> bytes:
        """The workbook that python-pptx embeds."""
        columns: list[tuple[str, Any]] = [(self.categories_ref, [row.label for row in self.categories])]
        for series in self:
            columns += [(series.name_ref, [series.name]), (series.values_ref, series.values)]
        return _workbook([*columns, *self._side_columns])


class ScatterData(XyChartData):
    """The figures of a scatter plot: the series stand below each other, in two columns."""

    def __init__(self) -> None:
        super().__init__()
        self._point_names: list[Sequence[str]] = []

    def add(self, name: str, x: Iterable[float], y: Iterable[float], point_names: Sequence[str]) -> None:
        """Add a series of finite points. Their names go in a third column."""
        series = self.add_series(xml_safe(name))
        for point in zip(x, y, strict=True):
            series.add_data_point(*map(float, point))
        self._point_names.append([xml_safe(name) for name in point_names])

    @property
    def xlsx_blob(self) -> bytes:
        """The workbook that python-pptx embeds."""
        columns: list[tuple[str, Any]] = []
        for series, names in zip(self, self._point_names, strict=True):
            columns += [
                (series.name_ref, [series.name]),
                (series.x_values_ref, series.x_values),
                (series.y_values_ref, series.y_values),
                (series.y_values_ref.replace("$B$", "$C$"), names),
            ]
        return _workbook(columns)

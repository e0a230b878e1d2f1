"""A table on slides. A long, narrow one is set in blocks side by side, so a province fits one slide."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Pt

from gwcore import colours
from gwcore.exports.powerpoint import theme
from gwcore.exports.powerpoint.geometry import BODY, Box
from gwcore.exports.powerpoint.slide_writer import Slide, Slides, add_run
from gwcore.exports.powerpoint.text_size import LINE_HEIGHT, line_count
from gwcore.exports.powerpoint.theme import Layout
from gwcore.findings import tables

Row = Sequence[str]

# No province has more districts than this. A longer table is cut to one slide.
_MOST_ROWS = 45
_CUT_ROWS = 30
_SIZES = (16, 14, 13, 12, 11, 10, 9)
_CONTINUED_SIZE = 11
_MOST_BLOCKS = 3
# In points, on each side of a cell's text.
_SIDE_MARGIN = 5
_TOP_MARGIN = 2
# Short rows are given up to this much more height, where the slide has it.
_MOST_PADDING = 8
# A word's width for each letter, as a share of the font's size. Words cannot wrap, so this is generous.
_WORD_LETTER = 0.62
_WORD_MARGIN = 4
_LONGEST_WISH = 60


@dataclass(frozen=True)
class _Setting:
    """How a table is set: its font size, its number of blocks, and the width of each column in a block."""

    size: int
    blocks: int
    widths: list[float]
    # Whether a column is narrower than its longest word.
    is_squeezed: bool

    def line_count(self, row: Row, bold: bool = False) -> int:
        return max(
            line_count(text, width - 2 * _SIDE_MARGIN, self.size, bold)
            for text, width in zip(row, self.widths, strict=True)
        )

    def row_height(self, row: Row, bold: bool = False) -> float:
        return self.line_count(row, bold) * LINE_HEIGHT * self.size + 2 * _TOP_MARGIN

    def height(self, header: Row, rows: Sequence[Row]) -> float:
        return self.row_height(header, bold=True) + sum(map(self.row_height, rows))

    def split(self, rows: Sequence[Row]) -> list[Sequence[Row]]:
        """The rows of each block."""
        length = math.ceil(len(rows) / self.blocks)
        return [rows[start : start + length] for start in range(0, len(rows), length)]

    def fits(self, header: Row, rows: Sequence[Row]) -> bool:
        return all(self.height(header, block) <= BODY.height for block in self.split(rows))


def _setting(header: Row, rows: Sequence[Row], size: int, blocks: int) -> _Setting:
    """Each column gets room for its longest word, and the rest is shared by the length of the cells."""
    least = []
    wishes = []
    for heading, *cells in zip(header, *rows, strict=True):
        longest_word = max(map(len, " ".join([heading, *cells]).split()), default=1)
        least.append(_WORD_LETTER * size * longest_word + _WORD_MARGIN + 2 * _SIDE_MARGIN)
        longest_cell = min(max(map(len, cells)), _LONGEST_WISH)
        wishes.append(max(longest_cell - longest_word, 0) + 1)
    width = BODY.columns(blocks)[0].width
    spare = width - sum(least)
    if spare < 0:
        return _Setting(size, blocks, [need * width / sum(least) for need in least], is_squeezed=True)
    widths = [need + spare * wish / sum(wishes) for need, wish in zip(least, wishes, strict=True)]
    return _Setting(size, blocks, widths, is_squeezed=False)


def _one_slide_setting(header: Row, rows: Sequence[Row]) -> _Setting | None:
    """The largest type, and then the fewest blocks, with which all the rows fit one slide."""
    for size in _SIZES:
        for blocks in range(1, _MOST_BLOCKS + 1):
            setting = _setting(header, rows, size, blocks)
            if setting.is_squeezed or not setting.fits(header, rows):
                continue
            # Sentences read badly in narrow blocks.
            if blocks == 1 or all(setting.line_count(row) == 1 for row in rows):
                return setting
    return None


def _pages(setting: _Setting, header: Row, rows: Sequence[Row]) -> list[list[Row]]:
    pages: list[list[Row]] = [[]]
    for row in rows:
        if pages[-1] and not setting.fits(header, [*pages[-1], row]):
            pages.append([])
        pages[-1].append(row)
    return pages


def add_table_slides(slides: Slides, title: str, raw: pd.DataFrame, footer: Sequence[str] = ()) -> None:
    """Add a table to the appendix. A province's rows are all shown, so that each district finds itself."""
    words = slides.words
    is_cut = len(raw) > _MOST_ROWS
    shown = raw
    if is_cut:
        shown = raw.head(_CUT_ROWS)
    table = tables.worded(shown, words)
    header = [str(heading) for heading in table.columns]
    rows = [[str(cell) for cell in row] for row in table.itertuples(index=False)]
    if not rows:
        return
    setting = _one_slide_setting(header, rows) or _setting(header, rows, _CONTINUED_SIZE, blocks=1)
    pages: Sequence[Sequence[Row]] = [rows] if setting.fits(header, rows) else _pages(setting, header, rows)
    if is_cut:
        pages = pages[:1]
        footer = [words.t("report.first_rows", count=len(pages[0]), total=len(raw)), *footer]
    footer = [*slides.story.simulated_note, *footer]
    for number, page in enumerate(pages):
        slide = slides.add(
            Layout.TITLE_ONLY, words.t("report.appendix"), slides.continued(title, number), footer
        )
        _add_blocks(slide, setting, header, page)


def _add_blocks(slide: Slide, setting: _Setting, header: Row, rows: Sequence[Row]) -> None:
    blocks = setting.split(rows)
    tallest = max(setting.height(header, block) for block in blocks)
    padding = min(max(BODY.height - tallest, 0) / (len(blocks[0]) + 1), _MOST_PADDING)
    is_numeric = [tables.is_numbers(column) for column in zip(*rows, strict=True)]
    for block, box in zip(blocks, BODY.columns(setting.blocks), strict=False):
        table = _add_grid(slide, setting, [header, *block], box, padding)
        for i, row in enumerate([header, *block]):
            for k, text in enumerate(row):
                _write_cell(table.cell(i, k), text, i, setting.size, slide.lang)
                if is_numeric[k]:
                    table.cell(i, k).text_frame.paragraphs[0].alignment = PP_ALIGN.RIGHT


def _add_grid(slide: Slide, setting: _Setting, rows: Sequence[Row], box: Box, padding: float) -> Any:
    table = slide.shapes.add_table(len(rows), len(setting.widths), *box.lengths).table
    for column, width in zip(table.columns, setting.widths, strict=True):
        column.width = Pt(width)
    for i, (line, row) in enumerate(zip(table.rows, rows, strict=True)):
        line.height = Pt(setting.row_height(row, bold=i == 0) + padding)
    return table


def _write_cell(cell: Any, text: str, row_number: int, size: int, lang: str) -> None:
    cell.vertical_anchor = MSO_ANCHOR.MIDDLE
    cell.margin_left = cell.margin_right = Pt(_SIDE_MARGIN)
    cell.margin_top = cell.margin_bottom = Pt(_TOP_MARGIN)
    # An empty cell would otherwise be as tall as the default type.
    font = add_run(cell.text_frame.paragraphs[0], text or " ", lang)
    font.size = Pt(size)
    if row_number == 0:
        theme.fill(cell, colours.ACCENT)
        theme.set_colour(font.color, theme.WHITE)
        font.bold = True
    else:
        theme.fill(cell, theme.WHITE if row_number % 2 else colours.TINT)

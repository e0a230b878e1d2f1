"""The PowerPoint deck: the six questions in at most twelve slides, then an appendix."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence

import pandas as pd

from gwcore import colours
from gwcore.exports import answers, chart_image
from gwcore.exports.answers import Answer
from gwcore.exports.powerpoint.slide_writer import (
    INNER,
    MARGIN,
    ROOM,
    TOP,
    Slides,
    depth,
    fitting,
    row_height,
)
from gwcore.exports.story import Story
from gwcore.findings import priorities, situation, tables, verdicts
from gwcore.maps import map_registry
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_panel, map_sheet
from gwcore.progress import stage, steps

MOST_SLIDES = 12
_CAPTION, _GAP, _DPI = 22, 24, 170
_WHOLE_TABLE = 45


def _answer(slides: Slides, answer: Answer, kicker: str) -> None:
    figure, lines = answer.figure, answer.lines
    if figure is None:
        slides.prose(kicker, answer.title, lines, 20, answer.footer)
        return
    slide = slides.slide(kicker, answer.title, answer.footer)
    wide = isinstance(figure, Picture) and map_panel.aspect(figure) > 2.2 and len(figure.panels) == 1
    # A list is cut where it would no longer be read from the back of the room; the appendix has it whole.
    lines = lines[:5] if answer.question == 5 else lines
    width, height, half = float(INNER), float(ROOM - _CAPTION), (INNER - _GAP) / 2
    split = math.ceil(len(lines) / 2)
    below = max(depth(part, half, 14) for part in (lines[:split], lines[split:]))
    if lines and wide and below <= 110:
        height -= below + 6
        for i, part in enumerate(filter(None, (lines[:split], lines[split:]))):
            slides.text(slide, part, (MARGIN + i * (half + _GAP), TOP + ROOM - below, half, below + 1), 14)
    elif lines:
        side = next((own for own in (250, 300) if fitting(lines, own, ROOM, 16) >= 15), 340)
        width -= side + _GAP
        slides.text(slide, lines, (MARGIN + INNER - side, TOP, side, ROOM), 16)
    if figure.title != answer.title:
        slides.text(slide, [figure.title], (MARGIN, TOP, width, _CAPTION - 4), 13, colours.SOFT_INK)
    if isinstance(figure, Picture):
        image = map_sheet.render(figure, "png", map_sheet.Sheet(width, height, 12, bare=True), _DPI)
    else:
        image = chart_image.render(figure, slides.words.lang, width, height, 12, _DPI)
    slides.picture(slide, image, MARGIN, TOP + _CAPTION, width, f"{figure.title}. {answer.title}")


def _summary(slides: Slides, story: Story) -> None:
    widths = (215, INNER - 215)
    rows = [(question, ("\n" if len(lines) <= 4 else " ").join(lines)) for question, lines in story.in_short]
    # With no fit, three of the questions have one answer.
    rows = rows if story.result else [rows[i] for i in (0, 1, 4, 2)]
    size = next(
        (own for own in range(18, 9, -1) if sum(row_height(r, widths, own, True) for r in rows) <= ROOM), 9
    )
    slide = slides.slide(story.words.t("report.summary"), answers.bottom_line(story.snapshot))
    slides.table(slide, rows, widths, size, headed=False)


def _table(slides: Slides, title: str, raw: pd.DataFrame, footer: Sequence[str] = ()) -> None:
    """A province's districts go on over further slides, so that each finds itself. A longer table is cut."""
    words, table = slides.words, tables.worded(raw.head(_WHOLE_TABLE), slides.words)
    rows = [[str(cell) for cell in line] for line in (table.columns, *table.itertuples(index=False))]
    wishes = [min(max(len(cell) for cell in column), 60) for column in zip(*rows, strict=True)]
    least = [
        9 * max(len(word) for word in " ".join(column).split()) + 16 for column in zip(*rows, strict=True)
    ]
    spare, squeeze = max(INNER - sum(least), 0), min(1, INNER / sum(least))
    widths = [low * squeeze + spare * wish / sum(wishes) for low, wish in zip(least, wishes, strict=True)]
    size = next(
        (own for own in (16, 14, 12) if sum(row_height(row, widths, own) for row in rows) <= ROOM), 11
    )
    head, *body = rows
    pages = [[head]]
    for row in body:
        if len(pages[-1]) > 1 and sum(row_height(own, widths, size) for own in (*pages[-1], row)) > ROOM:
            pages.append([head])
        pages[-1].append(row)
    if len(raw) > _WHOLE_TABLE:
        pages = pages[:1]
        footer = [words.t("report.first_rows", count=len(pages[0]) - 1, total=len(raw)), *footer]
    footer = [*[words.t("common.simulated")] * words.dataset.simulated, *footer]
    for i, page in enumerate(pages):
        heading = words.t("report.continued", title=title) if i else title
        slides.table(slides.slide(words.t("report.appendix"), heading, footer), page, widths, size)


def _appendix(slides: Slides, story: Story) -> None:
    words, snapshot, result, kicker = (
        story.words,
        story.snapshot,
        story.result,
        story.words.t("report.appendix"),
    )
    if story.indicator.is_numeric:
        when = f", {story.indicator.study.last}" * bool(story.indicator.study.last)
        title = words.t("report.ranking", label=story.indicator.outcome_label) + when
        _table(slides, title, situation.ranking_table(snapshot), map_registry.notes(snapshot, "level"))
        listed = priorities.table(snapshot, max(priorities.length(snapshot), 10))
        _table(slides, words.t("report.priorities") + when, listed, map_registry.notes(snapshot, "priority"))
    if result is not None:
        _table(
            slides, words.t("report.verdicts", subject=result.subject), verdicts.table(result), story.years
        )
        for choice in story.published_maps[:1]:
            picture = map_registry.draw(snapshot, choice)
            if len(picture.legend) > 1:
                lines = [picture.headline, words.t("report.published_note")]
                _answer(slides, Answer(3, picture.title, lines, picture, picture.footer), kicker)
    method = [words.t("report.model_is", model=result.summary)] if result else []
    texts = [*story.cautions, *story.years, *method, " ".join([*story.sources, story.made_with + "."])]
    slides.prose(kicker, words.t("report.notes_and_sources"), texts, 16)


def deck(story: Story) -> bytes:
    slides, words = Slides(story), story.words
    with stage(0, 0.5):
        found = story.answers
    kept = sorted(found, key=lambda answer: answer.spare)[: MOST_SLIDES - 2]
    under = [
        words.t("report.subtitle" if story.result else "report.subtitle_plain"),
        *[words.t("common.simulated")] * words.dataset.simulated,
    ]
    slides.cover(story.title, under, story.years)
    _summary(slides, story)
    # A question that the data cannot answer leaves no gap in the numbers.
    numbers = {own: i for i, own in enumerate(sorted({answer.question for answer in kept}), 1)}
    with stage(0.5, 0.9):
        for answer in steps(sorted(found, key=lambda answer: answer not in kept)):
            question = words.t(f"answer.q{answer.question}")
            lead = f"{numbers[answer.question]}." if answer in kept else f"{words.t('report.appendix')} ·"
            _answer(slides, answer, f"{lead} {question}")
    _appendix(slides, story)
    buffer = io.BytesIO()
    slides.file.save(buffer)
    return buffer.getvalue()

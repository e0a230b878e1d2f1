"""The PowerPoint deck: a cover, a summary, the answers to the six questions, and an appendix."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gwcore.analysis.choices import MapChoice
from gwcore.exports import answers, chart_image, cover
from gwcore.exports.answers import Answer, Question, Spare
from gwcore.exports.powerpoint import charts
from gwcore.exports.powerpoint.geometry import BODY, CAPTION_HEIGHT, COVER_LOGO, COVER_OFFICE, GAP, Box
from gwcore.exports.powerpoint.slide_writer import Slide, Slides, describe
from gwcore.exports.powerpoint.table_slides import add_table_slides
from gwcore.exports.powerpoint.text_size import fitting_size, text_height
from gwcore.exports.powerpoint.theme import Layout, Slot
from gwcore.exports.story import Story
from gwcore.findings import priorities, situation, verdict_summaries
from gwcore.findings.headlines import three_findings
from gwcore.findings.plots import Plot
from gwcore.maps import map_registry, model_maps
from gwcore.maps.extent import aspect
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_sheet
from gwcore.maps.printing.sheet import Sheet
from gwcore.progress import stage, steps

# With the cover and the summary, the main part has twelve slides, unless more answers cannot be spared.
_MOST_ANSWERS = 10
# A longer list could not be read from the back of the room. The appendix has it whole.
_MOST_PRIORITY_LINES = 5
_LEAST_PRIORITY_ROWS = 10
_DPI = 170
# A map this many times wider than tall, as Indonesia is, takes the slide's width and has its text below.
_WIDE_ASPECT = 2.2

# In points.
_FIGURE_TEXT_SIZE = 12
_SIDE_WIDTHS = (250, 300, 340)
_LEAST_SIDE_SIZE = 15
_BELOW_SIZE = 14
_TALLEST_BELOW = 110
_FINDINGS_WIDTH = 300
_FINDINGS_BELOW_SIZE = 15
_LEAST_PROSE_SIZE = 12


def deck(story: Story) -> bytes:
    """The deck as a .pptx file."""
    slides = Slides(story)
    words = story.words
    with stage(0, 0.5):
        main_part = _main_part(story.answers)
    _add_cover(slides, story)
    _add_summary(slides, story)
    # A question that the data cannot answer leaves no gap in the numbers.
    questions = list(dict.fromkeys(answer.question for answer in main_part))
    spared = [answer for answer in story.answers if answer not in main_part]
    with stage(0.5, 0.9):
        for answer in steps([*main_part, *spared]):
            question = words.t(f"answer.q{answer.question}")
            if answer in spared:
                kicker = f"{words.t('report.appendix')} · {question}"
            else:
                kicker = f"{questions.index(answer.question) + 1}. {question}"
            _add_answer(slides, answer, kicker)
    _add_appendix(slides, story)
    return slides.saved()


def _main_part(all_answers: Sequence[Answer]) -> list[Answer]:
    """The answers that come before the appendix, in their order."""
    essential = sum(answer.spare == Spare.NEVER for answer in all_answers)
    kept = sorted(all_answers, key=lambda answer: answer.spare)[: max(_MOST_ANSWERS, essential)]
    return [answer for answer in all_answers if answer in kept]


def _add_cover(slides: Slides, story: Story) -> None:
    words = story.words
    chosen = story.analysis.cover
    slide = slides.add_blank(Layout.COVER)
    slide.write(Slot.TITLE, [story.title])
    subtitle = words.t("report.subtitle" if story.result else "report.subtitle_plain")
    slide.write(Slot.CONTENT, [subtitle, *story.simulated_note])
    slide.write(Slot.SOURCES, story.years)
    office_box = COVER_OFFICE
    if chosen.logo:
        # A project file may have been made by anyone, so its logo is checked like an upload.
        logo = cover.read_logo(words.t("report.cover_logo"), chosen.logo)
        scale = min(COVER_LOGO.width / logo.width, COVER_LOGO.height / logo.height)
        height = scale * logo.height
        top = COVER_LOGO.top + (COVER_LOGO.height - height) / 2
        logo_box = Box(COVER_LOGO.left, top, scale * logo.width, height)
        slide.add_picture(logo.png, logo_box, chosen.office or words.t("report.cover_logo"))
        office_box = COVER_OFFICE.right_part(COVER_OFFICE.width - logo_box.width - GAP)
    slide.write(Slot.OFFICE, cover.byline(chosen, words.lang), office_box)


def _add_summary(slides: Slides, story: Story) -> None:
    """The main map and three findings."""
    snapshot = story.snapshot
    main_map = MapChoice("level")
    if story.result is not None:
        main_map = model_maps.opening_map(story.result)
    if main_map.kind == "coefficient" and story.indicator.is_numeric:
        # No factor has evidence anywhere, so the summary shows what is known.
        main_map = MapChoice("level")
    picture = map_registry.draw(snapshot, main_map)
    findings = three_findings(snapshot)
    kicker = story.words.t("report.summary")
    slide = slides.add(Layout.THREE_FINDINGS, kicker, answers.bottom_line(snapshot), picture.footer)
    if _is_wide(picture):
        columns = [[f"{number}. {finding}"] for number, finding in enumerate(findings, 1)]
        figure_box = _write_below(slide, columns, _FINDINGS_BELOW_SIZE)
    else:
        figure_box = _write_beside(slide, findings, _FINDINGS_WIDTH)
    _add_figure(slides, slide, picture, figure_box, picture.headline)


def _add_answer(slides: Slides, answer: Answer, kicker: str) -> None:
    if answer.figure is None:
        _add_prose(slides, kicker, answer.title, answer.lines, answer.footer)
        return
    slide = slides.add(Layout.FIGURE, kicker, answer.title, answer.footer)
    lines = answer.lines
    if answer.question == Question.PRIORITIES:
        lines = lines[:_MOST_PRIORITY_LINES]
    middle = math.ceil(len(lines) / 2)
    halves = [lines[:middle], lines[middle:]]
    if not lines:
        figure_box = BODY
    elif _is_wide(answer.figure) and _columns_height(halves, _BELOW_SIZE) <= _TALLEST_BELOW:
        figure_box = _write_below(slide, halves, _BELOW_SIZE)
    else:
        figure_box = _write_beside(slide, lines, _side_width(lines))
    _add_figure(slides, slide, answer.figure, figure_box, answer.title)


def _is_wide(figure: Picture | Plot) -> bool:
    return isinstance(figure, Picture) and len(figure.panels) == 1 and aspect(figure.dataset) > _WIDE_ASPECT


def _columns_height(columns: Sequence[Sequence[str]], size: float) -> float:
    width = BODY.columns(len(columns))[0].width
    return max(text_height(paragraphs, width, size) for paragraphs in columns)


def _side_width(lines: Sequence[str]) -> float:
    """The narrowest column in which the text is still large."""
    for width in _SIDE_WIDTHS:
        if fitting_size(lines, width, BODY.height, _LEAST_SIDE_SIZE) == _LEAST_SIDE_SIZE:
            return width
    return _SIDE_WIDTHS[-1]


def _write_below(slide: Slide, columns: Sequence[Sequence[str]], size: float) -> Box:
    """Write columns of text along the bottom, and return the room that is left for the figure."""
    height = min(_columns_height(columns, size) + 1, _TALLEST_BELOW)
    slide.write_columns(columns, BODY.bottom_part(height), size)
    return BODY.top_part(BODY.height - height - GAP / 4)


def _write_beside(slide: Slide, lines: Sequence[str], width: float) -> Box:
    """Write text along the right side, and return the room that is left for the figure."""
    slide.write(Slot.SIDE_TEXT, lines, BODY.right_part(width))
    return BODY.left_part(BODY.width - width - GAP)


def _add_figure(slides: Slides, slide: Slide, figure: Picture | Plot, box: Box, finding: str) -> None:
    """Add a map or a chart under its own title. `finding` is what it shows."""
    if figure.title != finding:
        slide.write(Slot.CAPTION, [figure.title], box.top_part(CAPTION_HEIGHT))
    box = box.bottom_part(box.height - CAPTION_HEIGHT)
    description = f"{figure.title}. {finding}"
    if isinstance(figure, Picture):
        sheet = Sheet(box.width, box.height, _FIGURE_TEXT_SIZE, bare=True)
        slide.add_picture(map_sheet.render(figure, "png", sheet, _DPI), box, description)
        return
    chart = charts.add_chart(slide, figure, box, slides.words)
    if chart is None:
        image = chart_image.render(figure, slide.lang, box.width, box.height, _FIGURE_TEXT_SIZE, _DPI)
        slide.add_picture(image, box, description)
    else:
        describe(chart, description)


def _add_prose(
    slides: Slides, kicker: str, title: str, paragraphs: Sequence[str], footer: Sequence[str] = ()
) -> None:
    """Add slides of text alone: as many as it takes for the type to stay readable."""
    pages: list[list[str]] = [[]]
    for paragraph in paragraphs:
        if pages[-1] and text_height([*pages[-1], paragraph], BODY.width, _LEAST_PROSE_SIZE) > BODY.height:
            pages.append([])
        pages[-1].append(paragraph)
    for number, page in enumerate(pages):
        slides.add(Layout.TEXT, kicker, slides.continued(title, number), footer).write(Slot.CONTENT, page)


def _add_appendix(slides: Slides, story: Story) -> None:
    words = story.words
    result = story.result
    if story.indicator.is_numeric:
        _add_rankings(slides, story)
    notes = [*story.cautions, *story.years]
    if result is not None:
        title = words.t("report.verdicts", subject=result.subject)
        add_table_slides(slides, title, verdict_summaries.table(result), story.years)
        notes.append(words.t("report.model_is", model=result.summary))
    notes.append(" ".join([*story.sources, story.made_with + "."]))
    _add_prose(slides, words.t("report.appendix"), words.t("report.notes_and_sources"), notes)


def _add_rankings(slides: Slides, story: Story) -> None:
    words = story.words
    snapshot = story.snapshot
    period = story.indicator.study.last
    when = f", {period}" if period else ""
    title = words.t("report.ranking", label=story.indicator.outcome_label) + when
    add_table_slides(slides, title, situation.ranking_table(snapshot), map_registry.notes(snapshot, "level"))
    first_places = priorities.table(snapshot, max(priorities.length(snapshot), _LEAST_PRIORITY_ROWS))
    title = words.t("report.priorities") + when
    add_table_slides(slides, title, first_places, map_registry.notes(snapshot, "priority"))

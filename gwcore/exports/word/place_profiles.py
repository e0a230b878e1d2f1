"""A page in Word for one place, or for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gwcore.analysis.choices import MapChoice
from gwcore.exports import chart_image
from gwcore.exports.story import Story
from gwcore.exports.word.page_writer import INNER, WordFile
from gwcore.findings import contributions, plots, profile, tables, trend
from gwcore.maps import map_registry
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_sheet
from gwcore.maps.printing.sheet import Sheet
from gwcore.memory import remembered
from gwcore.progress import steps

# On a map of more places than this, a profile shows only the place's own district or province.
_WHOLE_MAP = 120
_MOST_FACTORS = 8
_MOST_SCENARIOS = 2
_DPI = 130
# In points: the figures' text, what figures and factors share of the page, and what each factor takes.
_FIGURE_TEXT = 8
_SHARED_HEIGHT = 470
_FACTOR_HEIGHT = 38


@remembered
def _within_parent(picture: Picture, parent: str) -> Picture:
    dataset = picture.dataset
    is_inside = dataset.parents == parent
    if len(is_inside) <= _WHOLE_MAP or is_inside.sum() < 2:
        return picture
    panels = {period: panel[is_inside] for period, panel in picture.panels.items()}
    return replace(picture, dataset=replace(dataset, places=dataset.places[is_inside]), panels=panels)


def _figures(report: WordFile, story: Story, whole_map: Picture, place: str, height: float) -> None:
    indicator = story.indicator
    picture = _within_parent(whole_map, story.words.dataset.parents[place])
    picture = replace(picture, focus=place, named=(place,))
    sheet = Sheet(INNER, 0.6 * height, _FIGURE_TEXT, bare=True, brief=True)
    report.picture(map_sheet.render(picture, "png", sheet, _DPI), INNER, picture.title)
    if trend.has_trend(indicator) and (indicator.study.place_ids == place).any():
        plot = plots.course(indicator, place)
        image = chart_image.render(plot, story.words.lang, INNER, 0.4 * height, _FIGURE_TEXT, _DPI)
        report.picture(image, INNER, plot.title)


def _gap(report: WordFile, story: Story, place: str) -> None:
    breakdown = contributions.breakdown(story.result, place) if story.result else None
    if breakdown is not None:
        report.text(contributions.parts_line(breakdown, story.words), lead=breakdown.headline)


def _page(report: WordFile, story: Story, whole_map: Picture, place: str, is_first: bool) -> None:
    words = story.words
    names = filter(None, [words.name(place), words.dataset.parents[place]])
    report.heading(", ".join(dict.fromkeys(names)), 1, new_page=not is_first)
    standing = profile.standing(story.snapshot, place)
    report.text(" ".join(standing.lines), lead=standing.headline)
    factors = profile.factors(story.snapshot, place).head(_MOST_FACTORS)
    _figures(report, story, whole_map, place, _SHARED_HEIGHT - _FACTOR_HEIGHT * len(factors))
    _gap(report, story, place)
    if len(factors):
        report.table(tables.worded(factors, words))
    what_if = profile.what_if(story.snapshot, place, _MOST_SCENARIOS)
    if what_if:
        report.text(" ".join(what_if), lead=words.t("answer.q6"))
    notes = dict.fromkeys([*whole_map.footer_without_sources, *story.years, *story.sources])
    report.text(" ".join(notes), small=True)


def profiles(story: Story, places: Sequence[str] | None = None) -> bytes:
    """A Word file with a page for each of these places; by default for all."""
    report = WordFile(story)
    whole_map = map_registry.draw(story.snapshot, MapChoice("level"))
    if places is None:
        places = profile.places(story.snapshot)
    for position, place in enumerate(steps(places)):
        _page(report, story, whole_map, place, is_first=position == 0)
    return report.saved()

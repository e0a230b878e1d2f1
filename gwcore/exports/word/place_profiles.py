"""A page in Word for one place, or for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gwcore.analysis.choices import MapChoice
from gwcore.exports import chart_image
from gwcore.exports.story import Story
from gwcore.exports.word.page_writer import INNER, WordFile
from gwcore.findings import plots, profile, tables, trend
from gwcore.maps import map_registry
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_sheet
from gwcore.progress import steps

# On a map of more places than this, a profile shows only the place's own district or province.
_WHOLE_MAP = 120
_MOST_FACTORS, _MOST_SCENARIOS = 8, 2


def _surroundings(picture: Picture, parent: str) -> Picture:
    dataset = picture.dataset
    own = dataset.parents == parent
    if len(own) <= _WHOLE_MAP or own.sum() < 2:
        return picture
    panels = {period: marks[own] for period, marks in picture.panels.items()}
    return replace(picture, dataset=replace(dataset, places=dataset.places[own]), panels=panels)


def profiles(story: Story, places: Sequence[str] | None = None) -> bytes:
    report, snapshot, words, indicator = WordFile(story), story.snapshot, story.words, story.indicator
    whole = map_registry.draw(snapshot, MapChoice("level"))
    around: dict[str, Picture] = {}
    for done, place in enumerate(steps(profile.places(snapshot) if places is None else places)):
        told, parent = profile.standing(snapshot, place), words.dataset.parents[place]
        report.heading(
            ", ".join(dict.fromkeys(filter(None, [words.name(place), parent]))), 1, new_page=done > 0
        )
        report.text(" ".join(told.lines), lead=told.headline)
        if parent not in around:
            around[parent] = _surroundings(whole, parent)
        found = profile.factors(snapshot, place).head(_MOST_FACTORS)
        # The figures take what the table leaves of the page.
        room = 500 - 32 * len(found)
        picture = replace(around[parent], focus=place, named=(place,))
        image = map_sheet.render(
            picture, "png", map_sheet.Sheet(INNER, 0.6 * room, 8, bare=True, brief=True), 130
        )
        report.picture(image, INNER, picture.title)
        if trend.has_trend(indicator) and (indicator.study.place_ids == place).any():
            plot = plots.course(indicator, place)
            report.picture(chart_image.render(plot, words.lang, INNER, 0.4 * room, 8, 130), INNER, plot.title)
        if len(found):
            report.table(tables.worded(found, words))
        if lines := profile.what_if(snapshot, place):
            report.text(" ".join([*lines[:-1][:_MOST_SCENARIOS], lines[-1]]), lead=words.t("answer.q6"))
        report.text(" ".join(dict.fromkeys([*whole.footer[:-1], *story.years, *story.sources])), small=True)
    return report.saved()

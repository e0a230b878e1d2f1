"""Every file that can be made from an analysis.

A format's libraries are imported when its file is first made, so that no format waits for another's.
"""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence

from gwcore.exports.answers_json import answers_json
from gwcore.exports.story import Story, slug
from gwcore.progress import steps


def _deck(story: Story) -> bytes:
    from gwcore.exports.powerpoint.contents import deck

    return deck(story)


def _word_report(story: Story) -> bytes:
    from gwcore.exports.word.full_report import document

    return document(story)


def _workbook(story: Story) -> bytes:
    from gwcore.exports.workbook import workbook

    return workbook(story)


def _webpage(story: Story) -> bytes:
    from gwcore.exports.webpage import webpage

    return webpage(story)


def _geopackage(story: Story) -> bytes:
    from gwcore.exports.gis import geopackage

    return geopackage(story)


def _geojson(story: Story) -> bytes:
    from gwcore.exports.gis import geojson

    return geojson(story)


# By file ending.
DOCUMENTS: dict[str, Callable[[Story], bytes]] = {
    "pptx": _deck,
    "docx": _word_report,
    "xlsx": _workbook,
    "html": _webpage,
    "gpkg": _geopackage,
    "geojson": _geojson,
    "json": answers_json,
}
MAP_FORMATS = ("png", "svg", "pdf")


def map_files(story: Story, formats: Sequence[str] = MAP_FORMATS) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file of the chosen maps."""
    from gwcore.maps.printing.map_sheet import render

    for number, (_, picture) in enumerate(steps(story.maps), 1):
        for ending in formats:
            yield f"{number:02}-{slug(picture.title)}.{ending}", render(picture, ending)


def zipped_maps(story: Story) -> bytes:
    """All the map files in one archive."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in map_files(story):
            archive.writestr(name, content)
    return buffer.getvalue()

"""Every file that can be made from an analysis."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator

from gwcore.exports.gis import geojson, geopackage
from gwcore.exports.powerpoint.contents import deck
from gwcore.exports.story import Story, slug
from gwcore.exports.webpage import webpage
from gwcore.exports.word.full_report import document
from gwcore.exports.workbook import workbook
from gwcore.maps import map_registry
from gwcore.maps.printing.map_sheet import PICTURE_TYPES, render
from gwcore.progress import steps

# By file ending.
DOCUMENTS: dict[str, Callable[[Story], bytes]] = {
    "pptx": deck,
    "docx": document,
    "xlsx": workbook,
    "html": webpage,
    "gpkg": geopackage,
    "geojson": geojson,
}


def map_files(story: Story) -> Iterator[tuple[str, bytes]]:
    """The chosen maps, and the significance groups as in published studies."""
    groups = [map_registry.draw(story.snapshot, choice) for choice in story.published_maps[:1]]
    for number, picture in enumerate(steps([*(picture for _, picture in story.maps), *groups]), 1):
        for kind in PICTURE_TYPES:
            yield f"{number:02}-{slug(picture.title)}.{kind}", render(picture, kind)


def zipped_maps(story: Story) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in map_files(story):
            archive.writestr(name, content)
    return buffer.getvalue()

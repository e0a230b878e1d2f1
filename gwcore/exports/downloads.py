"""Every file that can be made from a fitted analysis."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator

from gwcore.exports.deck import deck
from gwcore.exports.document import document
from gwcore.exports.gis import geojson, geopackage
from gwcore.exports.story import Story, slug
from gwcore.exports.webpage import webpage
from gwcore.exports.workbook import workbook
from gwcore.maps.print_sheet import PICTURE_TYPES, render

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
    for number, (_, picture) in enumerate(story.maps, 1):
        for kind in PICTURE_TYPES:
            yield f"{number:02}-{slug(picture.title)}.{kind}", render(picture, kind)


def zipped_maps(story: Story) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in map_files(story):
            archive.writestr(name, content)
    return buffer.getvalue()

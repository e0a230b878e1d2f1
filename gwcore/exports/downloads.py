"""Every file that can be made from a fitted analysis."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator

from gwcore.report.deck import deck
from gwcore.report.document import document
from gwcore.report.gis import geojson, geopackage
from gwcore.report.printing import PICTURE_TYPES, render
from gwcore.report.story import Story, slug
from gwcore.report.webpage import webpage
from gwcore.report.workbook import workbook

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

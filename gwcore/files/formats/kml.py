"""KML, and KMZ, which is KML in a zip file.

A KML file can name other files and addresses. So GDAL is given a document that holds only the geometry.
"""

from __future__ import annotations

import io
import tempfile
from collections.abc import Collection
from pathlib import Path

import geopandas as gpd
import pandas as pd

from gwcore.files import limits
from gwcore.files.bounded_zip import is_zip, open_zip
from gwcore.files.formats.kml_placemarks import Placemark, PlacemarkCollector
from gwcore.files.formats.layer import Layer, read_with_gdal
from gwcore.messages import InputError, Message
from gwcore.places.coordinates import WGS84

_FOLDER = "folder"
_DOCUMENT_START = b'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
_DOCUMENT_END = b"</Document></kml>"


def read(name: str, content: bytes, layer: str | None) -> Layer:
    """Read one folder's placemarks, or all. The layer of all has the file's name."""
    collector = PlacemarkCollector(name)
    notes = []
    if is_zip(content):
        document_count = _read_kmz(name, content, collector)
    else:
        document_count = 1
        collector.read(io.BytesIO(content))
    # A KMZ of several documents links to its own members, all of which were read.
    has_outside_links = collector.has_links and document_count == 1
    placemarks = [placemark for placemark in collector.placemarks if placemark.geometry]
    if not placemarks:
        raise InputError("formats.only_links" if has_outside_links else "place.no_polygons", file=name)
    if has_outside_links:
        notes.append(Message("formats.links_not_followed"))

    layers = _layers(name, placemarks)
    if layer is None or layer not in layers:
        layer = next(iter(layers))
    attributes = _attributes(layers[layer], collector.number_fields)
    shapes = gpd.GeoDataFrame(attributes, geometry=_geometries(layers[layer]), crs=WGS84)
    return Layer(shapes, tuple(layers), notes)


def _read_kmz(name: str, content: bytes, collector: PlacemarkCollector) -> int:
    """Read the KML documents of a zip file, and return how many it has."""
    with open_zip(name, content) as archive:
        documents = [member for member in archive.visible_names if member.lower().endswith(".kml")]
        if sum(map(archive.size, documents)) > limits.FILE_BYTES:
            raise InputError("read.unpacks_too_large", file=name, limit=limits.FILE_BYTES // limits.MB)
        for member in documents:
            with archive.open(member) as stream:
                collector.read(stream)
    return len(documents)


def _layers(name: str, placemarks: list[Placemark]) -> dict[str, list[Placemark]]:
    """The placemarks by folder, and all together; the default first.

    Folders whose areas have the same fields are parts of one map, such as the villages of each kecamatan.
    Folders with other fields are other maps, such as one of kecamatan and one of villages.
    """
    folders: dict[str, list[Placemark]] = {}
    for placemark in placemarks:
        folders.setdefault(placemark.folder or Path(name).stem, []).append(placemark)
    if len(folders) == 1:
        return folders
    # GDAL and Google Earth call the document after its file, a name that the layer of all needs.
    if name in folders:
        folders.setdefault(Path(name).stem, []).extend(folders.pop(name))

    with_areas = {
        folder: members for folder, members in folders.items() if any(mark.has_polygon for mark in members)
    }
    main_folders = with_areas or folders
    fields = [
        {heading for mark in members for heading in mark.attributes} for members in main_folders.values()
    ]
    shared_fields = set.intersection(*fields)
    are_one_map = all(2 * len(shared_fields) >= len(folder_fields) for folder_fields in fields)
    if len(main_folders) > 1 and are_one_map:
        return {name: placemarks} | main_folders | folders
    return main_folders | folders | {name: placemarks}


def _attributes(placemarks: list[Placemark], number_fields: Collection[str]) -> pd.DataFrame:
    attributes = pd.DataFrame([placemark.attributes for placemark in placemarks], range(len(placemarks)))
    for heading, texts in list(attributes.items()):
        numbers = pd.to_numeric(texts, errors="coerce") if heading in number_fields else None
        if numbers is not None and numbers.count() == texts.count():
            attributes[heading] = numbers
    folders = [placemark.folder for placemark in placemarks]
    if len(set(folders)) > 1 and _FOLDER not in attributes:
        attributes[_FOLDER] = folders
    return attributes


def _geometries(placemarks: list[Placemark]) -> gpd.GeoSeries:
    """The shape of each placemark; None where GDAL can make nothing of it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layer.kml")
        with path.open("wb") as document:
            document.write(_DOCUMENT_START)
            for number, placemark in enumerate(placemarks):
                document.write(b"<Placemark><name>%d</name>" % number + placemark.geometry + b"</Placemark>")
            document.write(_DOCUMENT_END)
        shapes = read_with_gdal(path, columns=["Name"])
    return shapes.geometry.set_axis(shapes["Name"].astype(int)).reindex(range(len(placemarks)))

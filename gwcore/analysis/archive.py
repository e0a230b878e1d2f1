"""The project file: a zip of JSON, Parquet and plain arrays. `docs/project-format.md` describes it."""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gwcore._version import __version__
from gwcore.analysis import member_sizes
from gwcore.arrays import Array
from gwcore.dataset.dataset import Dataset, OtherProvinces, Rate
from gwcore.files import limits
from gwcore.files.bounded_zip import BoundedZip, open_zip
from gwcore.messages import InputError, Message
from gwcore.places.plane import Plane

SUFFIX = ".petalokal"
VERSION = 3
_FORMAT = "peta-lokal-project"
_MANIFEST = "project.json"
_MANIFEST_BYTES = 20 * limits.MB
_MANIFEST_VALUES = 1_000_000
_SOURCES = "sources/"
# Tables and arrays hardly compress, so a small file that unpacks to far more than this was not written here.
_ROOM_IN_ANY_PROJECT = 32 * limits.MB
_MOST_COMPRESSION = 30
_PLACE_COLUMNS = ("name", "province", "lon", "lat", "population", "district")
# The fields of a dataset that JSON can hold as they are.
_PLAIN_FIELDS = (
    "lonlat",
    "geometry_kind",
    "variables",
    "period",
    "simulated",
    "region",
    "model_periods",
    "coverage",
    "borrowed",
)
# These errors say more than "damaged".
_OWN_ERRORS = ("project.newer", "read.unpacks_too_large")
# The zip's members by name.
Members = Mapping[str, bytes]


def _copies(members: Members) -> dict[str, str]:
    """Several sheets of one workbook are several sources. For each repeat, the first with the same bytes."""
    first_with: dict[bytes, str] = {}
    copies = {}
    for name, content in members.items():
        if name.startswith(_SOURCES) and first_with.setdefault(content, name) != name:
            copies[name] = first_with[content]
    return copies


def pack(manifest: Mapping[str, Any], members: Members, compress: bool = True) -> bytes:
    """The bytes of a project file. One that could not be opened again is refused."""
    copies = _copies(members)
    whole = {"format": _FORMAT, "version": VERSION, "saved_by": __version__, **manifest, "copies": copies}
    stored = {_MANIFEST: json.dumps(whole, ensure_ascii=False, indent=1).encode()}
    stored |= {name: content for name, content in members.items() if name not in copies}
    size = sum(map(len, stored.values()))
    # The margin is for the zip's own headers, so that the file is within the limit of an upload too.
    if size > 0.99 * limits.UNPACKED_BYTES:
        raise InputError(
            "project.too_large", size=size // limits.MB, limit=limits.UNPACKED_BYTES // limits.MB
        )
    if _is_too_large(stored[_MANIFEST]):
        raise InputError("keep.too_many_choices")
    packed = _zipped(stored, compress)
    results_size = sum(len(content) for name, content in stored.items() if not name.startswith(_SOURCES))
    if results_size > _room(len(packed)) // 2:
        # Results that compress unusually well would be refused on opening.
        return _zipped(stored, compress=False)
    return packed


def _zipped(members: Members, compress: bool) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _room(file_size: int) -> int:
    """The bytes that the tables and arrays of a project of this size may unpack to."""
    return _ROOM_IN_ANY_PROJECT + _MOST_COMPRESSION * file_size


class _SavedMembers(Mapping[str, bytes]):
    """A project's members. Each is unpacked only if it is asked for, and only if it is of a likely size."""

    def __init__(self, archive: BoundedZip, copies: Mapping[str, str], file_size: int) -> None:
        self._archive = archive
        self._stored_as = {name: name for name in archive.names} | dict(copies)
        self._contents: dict[str, bytes] = {}
        self._room = _room(file_size)
        self._room_for_sources = max(self._room, limits.SOURCES_BYTES)

    def __getitem__(self, name: str) -> bytes:
        member = self._stored_as[name]
        if member != name and not (name.startswith(_SOURCES) and member.startswith(_SOURCES)):
            raise ValueError("Only a source may be a copy")
        if member not in self._contents:
            self._contents[member] = self._read(member)
        return self._contents[member]

    def _read(self, member: str) -> bytes:
        if member.startswith(_SOURCES):
            content = self._archive.read(member, min(limits.FILE_BYTES, self._room_for_sources))
            self._room_for_sources -= len(content)
            return content
        content = self._archive.read(member, self._room)
        if member.endswith(".parquet"):
            member_sizes.check_table(content, self._room)
        elif member.endswith(".npy"):
            member_sizes.check_array(content, self._room)
        self._room -= len(content)
        return content

    def __contains__(self, name: object) -> bool:
        return name in self._stored_as

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored_as)

    def __len__(self) -> int:
        return len(self._stored_as)


def _is_too_large(manifest: bytes) -> bool:
    """Once parsed, a small value takes some fifty times its size in the text."""
    values = sum(manifest.count(mark) for mark in (b",", b"[", b"{"))
    return len(manifest) > _MANIFEST_BYTES or values > _MANIFEST_VALUES


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Whatever goes wrong in the enclosed work is called damage."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) and error.key in _OWN_ERRORS:
            raise
        raise InputError("project.damaged", file=name) from error


def _read_manifest(name: str, archive: BoundedZip) -> dict[str, Any]:
    text = archive.read(_MANIFEST, _MANIFEST_BYTES)
    if _is_too_large(text):
        raise ValueError("Larger than any manifest that the app writes")
    manifest: dict[str, Any] = json.loads(text)
    if manifest["format"] != _FORMAT or manifest["version"] < 1:
        raise ValueError("Not a project")
    if manifest["version"] > VERSION:
        raise InputError("project.newer", file=name, version=manifest["version"], known=VERSION)
    return manifest


@contextmanager
def unpacked(name: str, content: bytes) -> Iterator[tuple[dict[str, Any], Members]]:
    """The manifest and the members. Whatever goes wrong while the caller decodes them is called damage."""
    with _reading(name), open_zip(name, content, "project.damaged") as archive:
        manifest = _read_manifest(name, archive)
        yield manifest, _SavedMembers(archive, manifest.get("copies", {}), len(content))


@contextmanager
def peeked(name: str, file: IO[bytes]) -> Iterator[tuple[dict[str, Any], int]]:
    """As `unpacked`, for a file of the app's own: only the manifest, and a checksum of all the members."""
    with _reading(name), zipfile.ZipFile(file) as archive:
        checksum = hash(tuple(member.CRC for member in archive.infolist()))
        yield _read_manifest(name, BoundedZip(name, archive)), checksum


def array_bytes(values: Array) -> bytes:
    """An array in NumPy's own format, with no pickle."""
    buffer = io.BytesIO()
    np.save(buffer, values, allow_pickle=False)
    return buffer.getvalue()


def read_array(content: bytes) -> Array:
    """The reverse of `array_bytes`, for numbers only."""
    return np.load(io.BytesIO(content), allow_pickle=False).astype(float, casting="same_kind")


def _read_parquet(content: bytes) -> pd.DataFrame:
    return pq.ParquetFile(pa.BufferReader(content)).read().to_pandas()


def _check_same_rows(first_table: bytes, second_table: bytes) -> None:
    if member_sizes.count_rows(first_table) != member_sizes.count_rows(second_table):
        raise ValueError("The tables disagree")


def _text(value: Message | str) -> Any:
    return value.to_json() if isinstance(value, Message) else value


def read_text(saved: Any) -> Message | str:
    """A title, label or unit as the manifest holds it."""
    return saved if isinstance(saved, str) else Message.from_json(saved)


def encode_dataset(dataset: Dataset) -> tuple[dict[str, Any], Members]:
    """A dataset's part of the manifest, and its tables."""
    import shapely

    description = {name: getattr(dataset, name) for name in _PLAIN_FIELDS}
    description["rates"] = {name: asdict(rate) for name, rate in dataset.rates.items()}
    description["title"] = _text(dataset.title)
    description["plane"] = asdict(dataset.plane) if dataset.plane else None
    for name in ("labels", "units"):
        description[name] = {column: _text(text) for column, text in getattr(dataset, name).items()}
    for name in ("credits", "notes", "warnings"):
        description[name] = [_text(message) for message in getattr(dataset, name)]
    columns = [column for column in _PLACE_COLUMNS if column in dataset.places]
    places = pd.DataFrame(dataset.places[columns]).rename_axis("id").reset_index()
    tables = {
        "frame": dataset.frame,
        "rows": dataset.coords.assign(place=dataset.place_ids),
        "places": places.assign(wkb=shapely.to_wkb(dataset.places.geometry.to_numpy())),
    }
    if dataset.other_provinces is not None:
        tables["other_frame"] = dataset.other_provinces.frame
        tables["other_places"] = dataset.other_provinces.places
    return description, {
        f"data/{name}.parquet": table.to_parquet(index=False) for name, table in tables.items()
    }


def _other_provinces(members: Members, columns: set[str]) -> OtherProvinces | None:
    if "data/other_frame.parquet" not in members:
        return None
    _check_same_rows(members["data/other_frame.parquet"], members["data/other_places.parquet"])
    frame = _read_parquet(members["data/other_frame.parquet"])
    places = _read_parquet(members["data/other_places.parquet"])
    if not columns <= set(frame):
        raise ValueError("The other provinces' tables disagree")
    return OtherProvinces(frame, places[["province", "population"]])


def decode_dataset(saved: Mapping[str, Any], members: Members) -> Dataset:
    """The reverse of `encode_dataset`. Version 1 lacks the keys that have defaults here."""
    import geopandas as gpd
    import shapely

    _check_same_rows(members["data/frame.parquet"], members["data/rows.parquet"])
    frame = _read_parquet(members["data/frame.parquet"])
    rows = _read_parquet(members["data/rows.parquet"])
    places = _read_parquet(members["data/places.parquet"]).set_index("id").rename_axis(None)
    needed_columns = {*saved["variables"], *filter(None, [saved["period"]])}
    if not rows["place"].isin(places.index).all() or not needed_columns <= set(frame):
        raise ValueError("The tables disagree")
    shapes = shapely.from_wkb(places.pop("wkb").to_numpy())
    return Dataset(
        frame=frame,
        places=gpd.GeoDataFrame(places, geometry=shapes, crs=4326),
        place_ids=rows["place"],
        coords=rows[["x", "y"]],
        lonlat=bool(saved["lonlat"]),
        geometry_kind=saved["geometry_kind"],
        variables=tuple(saved["variables"]),
        period=saved["period"],
        title=read_text(saved["title"]),
        labels={column: read_text(text) for column, text in saved["labels"].items()},
        units={column: read_text(text) for column, text in saved["units"].items()},
        credits=tuple(map(Message.from_json, saved["credits"])),
        notes=tuple(map(Message.from_json, saved["notes"])),
        warnings=tuple(map(Message.from_json, saved["warnings"])),
        simulated=bool(saved["simulated"]),
        rates={name: Rate(**rate) for name, rate in saved.get("rates", {}).items()},
        region=saved.get("region", ""),
        model_periods=tuple(saved.get("model_periods", ())),
        coverage={column: tuple(periods) for column, periods in saved.get("coverage", {}).items()},
        borrowed=saved.get("borrowed", {}),
        plane=Plane(**saved["plane"]) if saved.get("plane") else None,
        other_provinces=_other_provinces(members, needed_columns),
    )

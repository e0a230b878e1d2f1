"""The project file: a zip of JSON, Parquet and plain arrays. `docs/project-format.md` describes it."""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gwcore._version import __version__
from gwcore.arrays import Array
from gwcore.dataset.dataset import Dataset, OtherProvinces, Rate
from gwcore.files import limits
from gwcore.messages import InputError, Message

SUFFIX = ".petalokal"
VERSION = 3
_FORMAT = "peta-lokal-project"
_MANIFEST = "project.json"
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
Members = dict[str, bytes]


def _copies(members: Members) -> dict[str, str]:
    """Several sheets of one workbook are several sources. For each repeat, the first with the same bytes."""
    first_with: dict[bytes, str] = {}
    copies = {}
    for name, content in members.items():
        if name.startswith("sources/") and first_with.setdefault(content, name) != name:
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
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED) as archive:
        for name, content in stored.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@contextmanager
def unpacked(name: str, content: bytes) -> Iterator[tuple[dict[str, Any], Members]]:
    """The manifest and the members. Whatever goes wrong while the caller decodes them is called damage."""
    try:
        with limits.open_archive(name, content, "project.damaged") as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != _FORMAT or manifest["version"] < 1:
                raise ValueError("Not a project")
            if manifest["version"] > VERSION:
                raise InputError("project.newer", file=name, version=manifest["version"], known=VERSION)
            members = {member: archive.read(member) for member in archive.namelist()}
        for copy, original in manifest.get("copies", {}).items():
            members[copy] = members[original]
        yield manifest, members
    except Exception as error:
        if isinstance(error, InputError) and error.key in _OWN_ERRORS:
            raise
        raise InputError("project.damaged", file=name) from error


def array_bytes(values: Array) -> bytes:
    """An array in NumPy's own format, with no pickle."""
    buffer = io.BytesIO()
    np.save(buffer, values, allow_pickle=False)
    return buffer.getvalue()


def read_array(content: bytes) -> Array:
    """The reverse of `array_bytes`, for numbers only."""
    return np.load(io.BytesIO(content), allow_pickle=False).astype(float, casting="same_kind")


def _read_parquet(content: bytes) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(content))
    if file.metadata.num_rows * file.metadata.num_columns > 4 * limits.CELLS:
        raise ValueError("Larger than any table that the app reads")
    return file.read().to_pandas()


def _text(value: Message | str) -> Any:
    return value.to_json() if isinstance(value, Message) else value


def _read_text(saved: Any) -> Message | str:
    return saved if isinstance(saved, str) else Message.from_json(saved)


def encode_dataset(dataset: Dataset) -> tuple[dict[str, Any], Members]:
    """A dataset's part of the manifest, and its tables."""
    import shapely

    description = {name: getattr(dataset, name) for name in _PLAIN_FIELDS}
    description["rates"] = {name: asdict(rate) for name, rate in dataset.rates.items()}
    description["title"] = _text(dataset.title)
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
    frame = _read_parquet(members["data/other_frame.parquet"])
    places = _read_parquet(members["data/other_places.parquet"])
    if len(frame) != len(places) or not columns <= set(frame):
        raise ValueError("The other provinces' tables disagree")
    return OtherProvinces(frame, places[["province", "population"]])


def decode_dataset(saved: Mapping[str, Any], members: Members) -> Dataset:
    """The reverse of `encode_dataset`. Version 1 lacks the keys that have defaults here."""
    import geopandas as gpd
    import shapely

    frame = _read_parquet(members["data/frame.parquet"])
    rows = _read_parquet(members["data/rows.parquet"])
    places = _read_parquet(members["data/places.parquet"]).set_index("id").rename_axis(None)
    needed_columns = {*saved["variables"], *filter(None, [saved["period"]])}
    if (
        len(frame) != len(rows)
        or not rows["place"].isin(places.index).all()
        or not needed_columns <= set(frame)
    ):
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
        title=_read_text(saved["title"]),
        labels={column: _read_text(text) for column, text in saved["labels"].items()},
        units={column: _read_text(text) for column, text in saved["units"].items()},
        credits=tuple(map(Message.from_json, saved["credits"])),
        notes=tuple(map(Message.from_json, saved["notes"])),
        warnings=tuple(map(Message.from_json, saved["warnings"])),
        simulated=bool(saved["simulated"]),
        rates={name: Rate(**rate) for name, rate in saved.get("rates", {}).items()},
        region=saved.get("region", ""),
        model_periods=tuple(saved.get("model_periods", ())),
        coverage={column: tuple(periods) for column, periods in saved.get("coverage", {}).items()},
        borrowed=saved.get("borrowed", {}),
        other_provinces=_other_provinces(members, needed_columns),
    )

"""The project file: a zip of JSON, Parquet and plain arrays. `docs/project-format.md` describes it."""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gwcore._version import __version__
from gwcore.arrays import Array
from gwcore.dataset.dataset import Dataset, Rate
from gwcore.files import limits
from gwcore.messages import InputError, Message

SUFFIX = ".petalokal"
VERSION = 3
_FORMAT, _MANIFEST = "peta-lokal-project", "project.json"
_PLACE_COLUMNS = ("name", "province", "lon", "lat", "population", "district")
Members = dict[str, bytes]


def pack(manifest: Mapping[str, Any], members: Members, compress: bool = True) -> bytes:
    head = {"format": _FORMAT, "version": VERSION, "saved_by": __version__}
    # Several sheets of one workbook are several sources, whose bytes are stored once.
    first = {content: name for name, content in reversed(members.items()) if name.startswith("sources/")}
    copies = {
        name: first[c] for name, c in members.items() if name.startswith("sources/") and first[c] != name
    }
    text = json.dumps({**head, **manifest, "copies": copies}, ensure_ascii=False, indent=1)
    stored = {_MANIFEST: text.encode()} | {name: own for name, own in members.items() if name not in copies}
    # The margin is for the zip's own headers, so that the file is within the limit of an upload too.
    if (size := sum(map(len, stored.values()))) > 0.99 * limits.UNPACKED_BYTES:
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
    """Whatever goes wrong while the caller decodes the parts is reported as damage."""
    try:
        with limits.open_archive(name, content, "project.damaged") as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != _FORMAT or manifest["version"] < 1:
                raise ValueError("Not a project")
            if manifest["version"] > VERSION:
                raise InputError("project.newer", file=name, version=manifest["version"], known=VERSION)
            members = {member: archive.read(member) for member in archive.namelist()}
        yield manifest, members | {name: members[own] for name, own in manifest.get("copies", {}).items()}
    except Exception as error:
        if isinstance(error, InputError) and error.key in ("project.newer", "read.unpacks_too_large"):
            raise
        raise InputError("project.damaged", file=name) from error


def array_bytes(values: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, values, allow_pickle=False)
    return buffer.getvalue()


def read_array(content: bytes) -> Array:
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
    import shapely

    kept = [column for column in _PLACE_COLUMNS if column in dataset.places]
    places = pd.DataFrame(dataset.places[kept]).rename_axis("id").reset_index()
    tables = {
        "frame": dataset.frame,
        "rows": dataset.coords.assign(place=dataset.place_ids),
        "places": places.assign(wkb=shapely.to_wkb(dataset.places.geometry.to_numpy())),
    }
    described = {
        **{
            name: getattr(dataset, name)
            for name in ("lonlat", "geometry_kind", "variables", "period", "simulated")
        },
        **{name: getattr(dataset, name) for name in ("region", "model_periods", "coverage", "borrowed")},
        "rates": {name: vars(rate) for name, rate in dataset.rates.items()},
        "title": _text(dataset.title),
        **{name: {c: _text(v) for c, v in getattr(dataset, name).items()} for name in ("labels", "units")},
        **{name: [*map(_text, getattr(dataset, name))] for name in ("credits", "notes", "warnings")},
    }
    return described, {
        f"data/{name}.parquet": table.to_parquet(index=False) for name, table in tables.items()
    }


def decode_dataset(saved: Mapping[str, Any], members: Members) -> Dataset:
    import geopandas as gpd
    import shapely

    frame, rows, places = (
        _read_parquet(members[f"data/{name}.parquet"]) for name in ("frame", "rows", "places")
    )
    places = places.set_index("id").rename_axis(None)
    needed = {*saved["variables"], *filter(None, [saved["period"]])}
    if len(frame) != len(rows) or not rows["place"].isin(places.index).all() or not needed <= set(frame):
        raise ValueError("The tables disagree")
    shapes = shapely.from_wkb(places.pop("wkb").to_numpy())
    credits, notes, warnings = (
        tuple(map(Message.from_json, saved[n])) for n in ("credits", "notes", "warnings")
    )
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
        credits=credits,
        notes=notes,
        warnings=warnings,
        simulated=bool(saved["simulated"]),
        rates={name: Rate(**rate) for name, rate in saved.get("rates", {}).items()},
        region=saved.get("region", ""),
        model_periods=tuple(saved.get("model_periods", ())),
        coverage={column: tuple(own) for column, own in saved.get("coverage", {}).items()},
        borrowed=saved.get("borrowed", {}),
    )

"""What `assets/map.js` needs to draw a picture."""

from __future__ import annotations

import base64
import json
import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapely

from gwcore.colours import is_dark
from gwcore.dataset.dataset import Dataset
from gwcore.maps.extent import framing
from gwcore.maps.picture import Picture
from gwcore.messages import render
from gwcore.paths import ASSETS

# Coordinates are rounded to this share of the region's extent, far below a pixel.
_STEPS = 100_000


@cache
def own_code(kind: str) -> str:
    """Leaflet and our own map, as one text; `kind` is "js" or "css"."""
    leaflet = (files("xstatic.pkg.leaflet") / "data" / f"leaflet.{kind}").read_text(encoding="utf-8")
    ours = (ASSETS / f"map.{kind}").read_text(encoding="utf-8")
    return leaflet.split("//# sourceMappingURL")[0] + "\n" + ours


def as_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def packed(value: Any) -> str:
    """ASCII JSON in base64, which no template engine or HTML parser can mistake for its own syntax."""
    return base64.b64encode(as_json(value).encode()).decode()


def shapes_payload(dataset: Dataset) -> dict[str, Any]:
    """Each ring is a list of whole steps east and north."""
    frame, places = framing(dataset), dataset.places
    scale = 10 ** math.ceil(math.log10(_STEPS / (frame.bounds[2:] - frame.bounds[:2]).max()))
    parts, part_owners = shapely.get_parts(places.geometry.to_numpy(), return_index=True)
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    points = (shapely.get_coordinates(rings) * scale).round().astype(np.int64)
    counts = shapely.get_num_coordinates(rings)
    starts = np.cumsum(counts) - counts
    steps = np.diff(points, axis=0, prepend=0)
    steps[starts] = points[starts]
    flat, own = steps.ravel().tolist(), [[] for _ in range(len(places))]  # type: ignore[var-annotated]
    for owner, start, count in zip(part_owners[ring_parts], starts, counts, strict=True):
        own[owner].append(flat[2 * start : 2 * (start + count - 1)])
    columns = (places.index, places["name"], dataset.short_names, frame.anchors[:, ::-1].round(6).tolist())
    keys = ("id", "name", "short", "at", "size", "rings")
    return {
        "scale": scale,
        "bounds": frame.bounds.reshape(2, 2)[:, ::-1].tolist(),
        "order": np.argsort(-frame.sizes, kind="stable").tolist(),
        "places": [
            dict(zip(keys, row, strict=True))
            for row in zip(*columns, frame.sizes.round(6).tolist(), own, strict=True)
        ],
    }


def picture_payload(picture: Picture) -> dict[str, Any]:
    dark = {entry.colour for entry in picture.legend if is_dark(entry.colour)}
    panels = {
        period: marks.assign(dark=marks["colour"].isin(dark) & ~marks["striped"]).to_dict("list")
        for period, marks in picture.panels.items()
    }
    return {
        "title": picture.title,
        "headline": picture.headline,
        "legendTitle": picture.legend_title,
        "legend": [{**vars(entry), "dark": entry.colour in dark} for entry in picture.legend],
        "panels": panels,
        "focus": picture.focus,
        "footer": " ".join(picture.footer),
        "credit": " ".join(render(credit, picture.lang) for credit in picture.dataset.credits),
    }

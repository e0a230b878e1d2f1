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

from gwcore.arrays import Array
from gwcore.colours import is_dark
from gwcore.dataset.dataset import Dataset
from gwcore.maps.borders import is_approximate, parents
from gwcore.maps.extent import CROWDED, framing, subjects
from gwcore.maps.picture import Picture
from gwcore.maps.textures import dot_colour, stripe_colour
from gwcore.messages import render, translate
from gwcore.paths import ASSETS

# Coordinates are rounded to this share of the region's extent, far below a pixel.
_STEPS = 100_000


@cache
def own_code(kind: str) -> str:
    """Leaflet and our own map, as one text; `kind` is "js" or "css"."""
    leaflet = (files("xstatic.pkg.leaflet") / "data" / f"leaflet.{kind}").read_text(encoding="utf-8")
    ours = (ASSETS / f"map.{kind}").read_text(encoding="utf-8")
    # Exported pages pass Leaflet on, and so must carry its licence.
    licence = (ASSETS / "leaflet-licence.txt").read_text(encoding="utf-8")
    return f"/* {licence} */\n" * (kind == "js") + leaflet.split("//# sourceMappingURL")[0] + "\n" + ours


def as_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def packed(value: Any) -> str:
    """ASCII JSON in base64, which no template engine or HTML parser can mistake for its own syntax."""
    return base64.b64encode(as_json(value).encode()).decode()


def _steps(lines: Array, scale: int) -> list[list[int]]:
    """Each line as whole steps east and north, the first from the origin."""
    points = (shapely.get_coordinates(lines) * scale).round().astype(np.int64)
    counts = shapely.get_num_coordinates(lines)
    starts = np.cumsum(counts) - counts
    steps = np.diff(points, axis=0, prepend=0)
    steps[starts] = points[starts]
    flat = steps.ravel().tolist()
    return [flat[2 * start : 2 * (start + count)] for start, count in zip(starts, counts, strict=True)]


def _spots(anchors: Array, sizes: Array) -> dict[str, Any]:
    return {"at": anchors[:, ::-1].round(6).tolist(), "size": sizes.round(6).tolist()}


def _records(**columns: Any) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def shapes_payload(dataset: Dataset) -> dict[str, Any]:
    frame, places, above = framing(dataset), dataset.places, parents(dataset)
    scale = 10 ** math.ceil(math.log10(_STEPS / (frame.bounds[2:] - frame.bounds[:2]).max()))
    parts, part_owners = shapely.get_parts(places.geometry.to_numpy(), return_index=True)
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    own: list[list[list[int]]] = [[] for _ in range(len(places))]
    for owner, ring in zip(part_owners[ring_parts], _steps(rings, scale), strict=True):
        own[owner].append(ring[:-2])
    return {
        "scale": scale,
        "bounds": frame.bounds.reshape(2, 2)[:, ::-1].tolist(),
        "order": np.argsort(-frame.sizes, kind="stable").tolist(),
        "crowded": bool(subjects(dataset).sum() > CROWDED),
        "places": _records(
            id=places.index,
            name=places["name"],
            short=dataset.short_names,
            gap=frame.gaps.round(6).tolist(),
            rings=own,
            **_spots(frame.anchors, frame.sizes),
        ),
        "parents": _records(name=above.names, **_spots(above.anchors, above.sizes)) if above else [],
        "borders": _steps(above.borders, scale) if above else [],
    }


def picture_payload(picture: Picture) -> dict[str, Any]:
    used = {entry.colour for entry in picture.legend}.union(
        *(own["colour"] for own in picture.panels.values())
    )
    credits = [render(credit, picture.lang) for credit in picture.dataset.credits]
    return {
        "title": picture.title,
        "headline": picture.headline,
        "legendTitle": picture.legend_title,
        "legend": [vars(entry) for entry in picture.legend],
        "inks": {
            colour: {"dark": is_dark(colour), "stripe": stripe_colour(colour), "dot": dot_colour(colour)}
            for colour in sorted(used)
        },
        "panels": {period: marks.to_dict("list") for period, marks in picture.panels.items()},
        "focus": picture.focus,
        "named": picture.named,
        "note": translate("draw.approximate", picture.lang) if is_approximate(picture.dataset) else "",
        "footer": " ".join(picture.footer),
        "credit": " ".join(credits),
    }

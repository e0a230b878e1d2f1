"""What `assets/map.js` needs to draw a picture."""

from __future__ import annotations

import base64
import json
import math
from dataclasses import asdict
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapely

from gwcore.arrays import Array
from gwcore.colours import is_dark
from gwcore.dataset.dataset import Dataset
from gwcore.maps import marks
from gwcore.maps.borders import is_approximate, parent_areas
from gwcore.maps.extent import framing, is_crowded
from gwcore.maps.picture import Picture
from gwcore.messages import render, translate
from gwcore.paths import ASSETS

# Coordinates are rounded to this many steps across the region, each far below a pixel.
_STEPS = 100_000


@cache
def map_code(kind: str) -> str:
    """Leaflet and our own map, as one text; `kind` is "js" or "css"."""
    leaflet = (files("xstatic.pkg.leaflet") / "data" / f"leaflet.{kind}").read_text(encoding="utf-8")
    leaflet, _, _ = leaflet.partition("//# sourceMappingURL")
    if kind == "js":
        # Exported pages pass Leaflet on, and so must carry its licence.
        licence = (ASSETS / "leaflet-licence.txt").read_text(encoding="utf-8")
        leaflet = f"/* {licence} */\n{leaflet}"
    ours = (ASSETS / f"map.{kind}").read_text(encoding="utf-8")
    return f"{leaflet}\n{ours}"


def as_json(value: Any) -> str:
    """Compact JSON in ASCII."""
    return json.dumps(value, separators=(",", ":"))


def packed(value: Any) -> str:
    """JSON in base64, which no template engine or HTML parser can mistake for its own syntax."""
    return base64.b64encode(as_json(value).encode()).decode()


def _as_steps(lines: Array, steps_per_degree: int) -> list[list[int]]:
    """Each line as whole steps east and north in turn, the first from the origin."""
    points = (shapely.get_coordinates(lines) * steps_per_degree).round().astype(np.int64)
    counts = shapely.get_num_coordinates(lines)
    starts = np.cumsum(counts) - counts
    steps = np.diff(points, axis=0, prepend=0)
    steps[starts] = points[starts]
    flat = steps.ravel().tolist()
    return [flat[2 * start : 2 * (start + count)] for start, count in zip(starts, counts, strict=True)]


def _rings_by_place(dataset: Dataset, steps_per_degree: int) -> list[list[list[int]]]:
    parts, place_of_part = shapely.get_parts(dataset.places.geometry.to_numpy(), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    by_place: list[list[list[int]]] = [[] for _ in range(len(dataset.places))]
    for place, ring in zip(place_of_part[part_of_ring], _as_steps(rings, steps_per_degree), strict=True):
        # The last point repeats the first.
        by_place[place].append(ring[:-2])
    return by_place


def _label_spots(anchors: Array, sizes: Array) -> dict[str, Any]:
    """Leaflet takes the latitude first."""
    return {"at": anchors[:, ::-1].round(6).tolist(), "size": sizes.round(6).tolist()}


def _records(**columns: Any) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def shapes_payload(dataset: Dataset) -> dict[str, Any]:
    """The outlines and names, which all maps of a dataset share."""
    frame = framing(dataset)
    extent = (frame.bounds[2:] - frame.bounds[:2]).max()
    steps_per_degree = 10 ** math.ceil(math.log10(_STEPS / extent))
    payload = {
        "scale": steps_per_degree,
        "bounds": frame.bounds.reshape(2, 2)[:, ::-1].tolist(),
        "order": np.argsort(-frame.sizes, kind="stable").tolist(),
        "crowded": is_crowded(dataset),
        "places": _records(
            id=dataset.places.index,
            name=dataset.places["name"],
            short=dataset.short_names,
            gap=frame.gaps.round(6).tolist(),
            rings=_rings_by_place(dataset, steps_per_degree),
            **_label_spots(frame.anchors, frame.sizes),
        ),
        "parents": [],
        "borders": [],
    }
    parents = parent_areas(dataset)
    if parents is not None:
        payload["parents"] = _records(name=parents.names, **_label_spots(parents.anchors, parents.sizes))
        payload["borders"] = _as_steps(parents.borders, steps_per_degree)
    return payload


def picture_payload(picture: Picture) -> dict[str, Any]:
    """The colours, legend and words of one map."""
    used_colours = {entry.colour for entry in picture.legend}
    for panel in picture.panels.values():
        used_colours.update(panel["colour"])
    inks = {
        colour: {"dark": is_dark(colour), "mark": marks.ink(colour), "outline": marks.outline(colour)}
        for colour in sorted(used_colours)
    }
    return {
        "title": picture.title,
        "headline": picture.headline,
        "legendTitle": picture.legend_title,
        "legend": [asdict(entry) for entry in picture.legend],
        "bar": picture.bar and asdict(picture.bar),
        "inks": inks,
        "panels": {period: panel.to_dict("list") for period, panel in picture.panels.items()},
        "focus": picture.focus,
        "named": picture.named,
        "links": picture.links,
        "note": translate("draw.approximate", picture.lang) if is_approximate(picture.dataset) else "",
        "footer": " ".join(picture.footer),
        "credit": " ".join(render(credit, picture.lang) for credit in picture.dataset.credits),
    }

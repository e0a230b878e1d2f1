"""One panel of a printed map: shapes, labels, scale bar and north arrow. Axes are measured in points."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path

from gwcore.arrays import Array
from gwcore.colours import ACCENT, INK, RULE, SOFT_INK, is_dark
from gwcore.maps.extent import framing, subjects
from gwcore.maps.label_positions import place_labels
from gwcore.maps.picture import Picture
from gwcore.messages import format_number, translate

STRIPES, STRIPE_GROUND, OUTLINE = "/////", "#F4F5F6", "#5B6A70"
_LIGHT_OUTLINE = "#B9C4C8"
_KM_PER_DEGREE = 111.195
_NAMED_UP_TO, _MARKED_UP_TO = 130, 600


def text_width(text: str, size: float, bold: bool = False) -> float:
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n"))


def aspect(picture: Picture) -> float:
    """The region's width over its height."""
    west, south, east, north = framing(picture.dataset).bounds
    return float((east - west) * math.cos(math.radians((south + north) / 2)) / (north - south))


def _two_lines(name: str) -> str:
    words = name[:32].split()
    if len(name) <= 10 or len(words) < 2:
        return name[:32]
    splits = [(" ".join(words[:k]), " ".join(words[k:])) for k in range(1, len(words))]
    return "\n".join(min(splits, key=lambda pair: max(map(len, pair))))


class Panel:
    def __init__(self, picture: Picture, width: float, height: float, bounds: Array | None = None) -> None:
        self.picture, self.size, self.framing = picture, np.array([width, height]), framing(picture.dataset)
        box = self.framing.bounds if bounds is None else bounds
        self.centre = (box[:2] + box[2:]) / 2
        stretch = np.array([math.cos(math.radians(self.centre[1])), 1])
        self.per_degree = float((self.size / ((box[2:] - box[:2]) * stretch)).min())
        self.scale = stretch * self.per_degree
        self.shapes = shapely.transform(picture.dataset.places.geometry.to_numpy(), self.to_points)
        self.anchors, self.rooms = self.to_points(self.framing.anchors), self.framing.sizes * self.per_degree
        self.taken: list[Array] = []

    def to_points(self, degrees: Array) -> Array:
        return (degrees - self.centre) * self.scale + self.size / 2

    @cached_property
    def _paths(self) -> list[Path]:
        def path(shape: shapely.Geometry) -> Path:
            rings = shapely.get_rings(shapely.get_parts(shape))
            return Path.make_compound_path(
                *(Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
            )

        return [path(shape) for shape in shapely.orient_polygons(self.shapes)]

    def fill(self, ax: Axes, marks: pd.DataFrame, dot: float = 6.5) -> None:
        ax.set(xlim=(0, self.size[0]), ylim=(0, self.size[1]))
        ax.set_axis_off()
        count, colour, striped = len(marks), marks["colour"].to_numpy(object), marks["striped"].to_numpy()
        line = (0.45 if count <= _NAMED_UP_TO else 0.2 if count <= 2000 else 0.05) * min(
            1, self.size[0] / 300
        )
        dot *= (1 if count <= _NAMED_UP_TO else 0.5) * (1 if self.rooms.any() else 1.7)
        edges = np.where(np.isin(colour, [*filter(is_dark, set(colour))]), _LIGHT_OUTLINE, OUTLINE)
        # A small city is drawn as a dot too, so that its colour can be seen.
        small = (self.rooms < 0.9 * dot) & ((count <= _MARKED_UP_TO) | (self.rooms == 0)) & (dot > 0)
        dots = np.array(
            [
                Path.circle(anchor, dot / 2) if on else None
                for anchor, on in zip(self.anchors, small, strict=True)
            ]
        )
        for paths, drawn in ((self._paths, self.rooms > 0), (dots, small)):
            batches = [
                (drawn & ~striped, None),
                *((drawn & striped & (colour == c), c) for c in dict.fromkeys(colour[striped])),
            ]
            for rows, stripe in batches:
                look: dict[str, Any] = {"facecolors": list(colour[rows]), "edgecolors": list(edges[rows])}
                if stripe:
                    look = {
                        "facecolors": [STRIPE_GROUND],
                        "hatch": STRIPES,
                        "hatchcolor": stripe,
                        "edgecolors": OUTLINE,
                    }
                chosen = [paths[i] for i in np.flatnonzero(rows)]
                ax.add_collection(PathCollection(chosen, linewidths=line, **look))
        if self.picture.focus:
            i = self.picture.dataset.places.index.get_loc(self.picture.focus)
            outline = dots[i] if small[i] else self._paths[i]
            ax.add_collection(
                PathCollection([outline], facecolors="none", edgecolors="#D55E00", linewidths=1.8)
            )

    def _corner(self, width: float, height: float) -> tuple[float, Array]:
        """The land covered by the best box along the edge, and that box. Corners come first."""
        shares = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (0.5, 1), (1, 0.5), (0, 0.5)]
        starts = np.array(shares) * (self.size - [width, height])

        def cost(box: Array) -> float:
            clash = any(shapely.box(*box).intersects(shapely.box(*other)) for other in self.taken)
            inside = ((self.anchors >= box[:2]) & (self.anchors <= box[2:])).all(axis=1).sum()
            land = shapely.area(shapely.clip_by_rect(self.shapes, *box)).sum()
            return float(1e9 * clash + 100 * inside + round(land / 6))

        boxes = np.hstack([starts, starts + np.array([width, height])])
        return min(((cost(box), box) for box in boxes), key=lambda pair: pair[0])

    def furniture(self, ax: Axes, size: float) -> None:
        lang, km_per_point = self.picture.lang, _KM_PER_DEGREE / self.per_degree
        most = min(0.25 * self.size[0], 110) * km_per_point
        power = 10.0 ** math.floor(math.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= most)
        bar = length / km_per_point
        self.taken.append(self._corner(bar + 5 * size, 3.6 * size)[1])
        x, y = self.taken[-1][:2] + size * np.array([0.8, 0.7])
        for half, colour in enumerate((INK, "white")):
            ax.add_patch(
                Rectangle((x + half * bar / 2, y), bar / 2, 0.4 * size, fc=colour, ec=INK, lw=0.5, zorder=5)
            )
        for at, text in ((x, "0"), (x + bar, format_number(length, lang) + " km")):
            ax.text(at, y + 0.7 * size, text, size=size, ha="center", color=INK)
        x += bar + 3.2 * size
        arrow = np.array([[0, 1.7], [-0.5, 0], [0, 0.4], [0.5, 0]]) * size + [x, y]
        ax.add_patch(Polygon(arrow, fc=INK, lw=0, zorder=5))
        ax.text(
            x, y + 1.9 * size, translate("map.north", lang), size=size, ha="center", weight="bold", color=INK
        )

    def overview(self, ax: Axes, marks: pd.DataFrame, size: float) -> None:
        """Where islands fall outside the frame, a small map of the whole."""
        wanted = subjects(self.picture.dataset)
        shown = shapely.area(shapely.clip_by_rect(self.shapes[wanted], 0, 0, *self.size)).sum()
        if shown >= 0.998 * shapely.area(self.shapes[wanted]).sum():
            return
        bounds = self.picture.dataset.places[wanted].total_bounds
        extent = (bounds[2:] - bounds[:2]) * self.scale
        caption = translate("map.whole_region", self.picture.lang)
        for share in (0.3, 0.25, 0.2, 0.16):
            width, height = extent * share * (self.size / extent).min()
            width = max(width, text_width(caption, 0.8 * size) + 4)
            covered, box = self._corner(width + 2, height + 1.5 * size)
            if not covered:
                break
        self.taken.append(box)
        left, bottom, _, top = box
        inset = ax.inset_axes((left + 1, bottom + 1, width, height), transform=ax.transData)
        ax.add_patch(
            Rectangle((left + 1, bottom + 1), width, top - bottom - 2, fc="white", ec=RULE, lw=0.6, zorder=4)
        )
        ax.text(
            left + 1 + width / 2,
            top - 3,
            caption,
            size=0.8 * size,
            ha="center",
            va="top",
            color=SOFT_INK,
            zorder=6,
        )
        whole = Panel(
            self.picture, width, height, bounds + np.array([-1, -1, 1, 1]) * 0.03 * np.ptp(bounds[::2])
        )
        whole.fill(inset, marks, dot=0)
        low, high = whole.to_points(self.framing.bounds.reshape(2, 2))
        inset.add_patch(Rectangle(low, *(high - low), fill=False, ec=ACCENT, lw=0.5))

    def labels(self, ax: Axes, marks: pd.DataFrame, size: float, named: bool = True) -> None:
        dataset, anchors, rooms = self.picture.dataset, self.anchors, self.rooms
        # Points that have no name go by a number, which would only be clutter.
        named = named and dataset.short_names.str.contains(r"[^\W\d]").any()
        wanted = subjects(dataset)
        anchors, rooms, own = anchors[wanted], rooms[wanted], marks[wanted]
        if named and len(own) <= _NAMED_UP_TO:
            size = float(
                np.clip(0.24 * np.median(rooms) or size, (0.8 if len(own) <= 45 else 0.65) * size, size)
            )
            tags = own["tag"].map(lambda tag: f" ({tag})" if tag else "")
            texts = [
                _two_lines(name) + tag for name, tag in zip(dataset.short_names[wanted], tags, strict=True)
            ]
        elif named and dataset.geometry_kind == "districts":
            provinces = pd.DataFrame(anchors).groupby(dataset.places["province"].to_numpy()).median()
            texts, anchors, size = [*map(_two_lines, provinces.index)], provinces.to_numpy(), 0.75 * size
            rooms = np.full(len(texts), 4 * size)
        else:
            fits = (own["tag"] != "").to_numpy() & (rooms > 1.2 * size)
            for text, anchor in zip(own["tag"][fits], anchors[fits], strict=True):
                write_label(ax, anchor, text, size)
            return
        sizes = np.array(
            [[text_width(t, size) + 0.4 * size, (1.05 * t.count("\n") + 1.3) * size] for t in texts]
        )
        centres = place_labels(anchors, sizes, rooms, np.r_[0, 0, self.size], np.array(self.taken), 9 * size)
        for text, anchor, centre, box, room in zip(texts, anchors, centres, sizes, rooms, strict=True):
            if np.isnan(centre[0]):
                continue
            write_label(ax, centre, text, size, self._on_dark(marks, centre, box))
            nearest = np.clip(anchor, centre - box / 2, centre + box / 2)
            if np.hypot(*(nearest - anchor)) > max(0.3 * room, 0.5 * size):
                # The line stops short, so that it does not hide a small place's colour.
                start = anchor + (nearest - anchor) * 0.25 * size / np.hypot(*(nearest - anchor))
                ax.plot(*np.column_stack([start, nearest]), color=INK, lw=0.4)

    def _on_dark(self, marks: pd.DataFrame, centre: Array, box: Array) -> bool:
        dark = (marks["colour"].map(is_dark) & ~marks["striped"]).to_numpy(bool)
        under = shapely.clip_by_rect(self.shapes[dark], *(centre - box / 2), *(centre + box / 2))
        return bool(shapely.area(under).sum() > 0.6 * box.prod())


def write_label(ax: Axes, at: Array, text: str, size: float, on_dark: bool = False) -> None:
    ink, ground = ("white", INK) if on_dark else (INK, "white")
    halo = [withStroke(linewidth=0.22 * size, foreground=ground, alpha=0.55)]
    ax.text(
        at[0],
        at[1],
        text,
        size=size,
        ha="center",
        va="center",
        color=ink,
        linespacing=1.0,
        path_effects=halo,
        zorder=7,
    )

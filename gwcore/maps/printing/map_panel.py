"""One panel of a printed map: shapes, labels, scale bar and north arrow. All lengths are in points."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from gwcore.arrays import Array
from gwcore.colours import ACCENT, INK, RULE, SOFT_INK, is_dark
from gwcore.dataset.dataset import Dataset
from gwcore.maps import textures
from gwcore.maps.borders import parents
from gwcore.maps.extent import CROWDED, framing, subjects
from gwcore.maps.picture import PREDICTED_TAG, Picture
from gwcore.maps.printing.canvas import Page, Shape, polygon, rectangle
from gwcore.maps.printing.label_positions import place_labels
from gwcore.maps.printing.lettering import text_width
from gwcore.memory import remembered, remembered_property
from gwcore.messages import format_number, translate

_KM_PER_DEGREE = 111.195
# Finer detail than this, in points, cannot be seen in print.
_DETAIL = 0.08
_MOST_TAGS = 40
_FOCUS = "#D55E00"


def aspect(picture: Picture) -> float:
    """The region's width over its height."""
    west, south, east, north = framing(picture.dataset).bounds
    return float((east - west) * math.cos(math.radians((south + north) / 2)) / (north - south))


def painted(path: Path, colour: str, striped: bool, dotted: bool, fine: bool = False) -> Shape:
    """`fine` is for places so small that the usual pattern might miss them."""
    if striped:
        stripes = ("/" * (7 if fine else 5), textures.stripe_colour(colour), 0.95 if fine else 1.3)
        return Shape(path, textures.STRIPE_GROUND, hatch=stripes)
    dots = ("." * (5 if fine else 3), textures.dot_colour(colour), 0.05 if fine else 0.25)
    return Shape(path, colour, hatch=dots if dotted else None)


def _two_lines(name: str) -> str:
    words = name[:32].split()
    if len(name) <= 10 or len(words) < 2:
        return name[:32]
    splits = [(" ".join(words[:k]), " ".join(words[k:])) for k in range(1, len(words))]
    return "\n".join(min(splits, key=lambda pair: max(map(len, pair))))


def _codes(owners: Array, closed: bool) -> Array:
    """matplotlib's codes for points that belong to numbered rings or lines."""
    codes = np.where(np.diff(owners, prepend=-1) != 0, Path.MOVETO, Path.LINETO).astype(Path.code_type)
    if closed:
        codes[np.diff(owners, append=-1) != 0] = Path.CLOSEPOLY
    return codes


@remembered
def _outlines(dataset: Dataset, detail: float) -> tuple[Array, Array, Array]:
    """In degrees, as `detail` is."""
    shapes = dataset.places.geometry.to_numpy()
    plain = shapely.simplify(shapes, detail, preserve_topology=False)
    plain = shapely.orient_polygons(np.where(shapely.is_empty(plain), shapes, plain))
    parts, owners = shapely.get_parts(plain, return_index=True)
    rings, ring_parts = shapely.get_rings(parts, return_index=True)
    points, on_ring = shapely.get_coordinates(rings, return_index=True)
    return points, _codes(on_ring, closed=True), owners[ring_parts[on_ring]]


class Panel:
    """`corner`, its lower left on the page, can be moved to draw the same places again."""

    def __init__(
        self, page: Page, picture: Picture, width: float, height: float, bounds: Array | None = None
    ) -> None:
        self.page, self.picture, self.framing = page, picture, framing(picture.dataset)
        self.corner, self.size = np.zeros(2), np.array([width, height])
        box = self.framing.bounds if bounds is None else bounds
        self.centre = (box[:2] + box[2:]) / 2
        stretch = np.array([math.cos(math.radians(self.centre[1])), 1])
        self.per_degree = float((self.size / ((box[2:] - box[:2]) * stretch)).min())
        self.scale = stretch * self.per_degree
        self.anchors, self.rooms = self.to_points(self.framing.anchors), self.framing.sizes * self.per_degree
        self.places = picture.dataset.places
        self.crowded = subjects(picture.dataset).sum() > CROWDED
        self.taken: list[Array] = []

    def to_points(self, degrees: Array) -> Array:
        return (degrees - self.centre) * self.scale + self.size / 2

    @remembered_property
    def _rings(self) -> tuple[Array, Array, Array]:
        """All outlines as one path: its points, its codes, and each point's place."""
        # Rounded down to a power of two, so that maps of about one scale share their outlines.
        detail = 2.0 ** math.floor(math.log2(_DETAIL / self.per_degree))
        points, codes, owners = _outlines(self.picture.dataset, detail)
        return self.to_points(points), codes, owners

    def _areas(self, rows: Array) -> Path:
        points, codes, owners = self._rings
        return Path(points[rows[owners]] + self.corner, codes[rows[owners]])

    def _circles(self, rows: Array, radii: Array) -> Path:
        unit = Path.unit_circle()
        points = (self.anchors[rows] + self.corner)[:, None] + radii[rows, None, None] * unit.vertices
        return Path(points.reshape(-1, 2), np.tile(np.asarray(unit.codes), rows.sum()))

    def _add(self, shape: Shape) -> None:
        self.page.add(shape._replace(clip=np.r_[self.corner, self.corner + self.size]))

    def _radii(self, dot: float) -> Array:
        """A small city is drawn as a dot too, so that its colour can be seen; 0 for no dot."""
        radii = np.full(len(self.rooms), dot * (0.3 if self.crowded else 0.5))
        if not self.rooms.any():
            return 1.7 * radii
        if self.crowded:
            # Never over a neighbour's middle, or Java would be all dots.
            radii = np.minimum(radii, 0.4 * self.framing.gaps * self.per_degree)
        return np.where((self.rooms < 1.6 * radii) & (radii > 0.9), radii, 0)

    def fill(self, marks: pd.DataFrame, dot: float = 6.5) -> None:
        count, radii = len(marks), self._radii(dot)
        line = (0.45 if not self.crowded else 0.15 if count <= 2000 else 0.05) * min(1, self.size[0] / 400)
        looks = marks.groupby(["colour", "striped", "dotted"]).indices
        fine = 0 < float(np.median(self.rooms)) < 14
        for dots in (False, True):
            for (colour, striped, dotted), positions in looks.items():
                rows = np.isin(np.arange(count), positions)
                path = self._circles(rows & (radii > 0), radii) if dots else self._areas(rows)
                edge = textures.LIGHT_OUTLINE if is_dark(colour) and not striped else textures.OUTLINE
                self._add(painted(path, colour, striped, dotted, fine or dots)._replace(edge=edge, line=line))
            if not dots and (above := parents(self.picture.dataset)):
                points, on_line = shapely.get_coordinates(above.borders, return_index=True)
                borders = Path(self.to_points(points) + self.corner, _codes(on_line, closed=False))
                weight = float(np.clip(np.median(above.sizes) * self.per_degree / 70, 0.3, 1.1))
                self._add(Shape(borders, edge=INK, line=weight))
        pointed = self.places.index.isin(self.picture.named) & self.crowded & (dot > 0)
        for rows, colour, weight in (
            (pointed, INK, 0.9),
            (self.places.index == self.picture.focus, _FOCUS, 1.8),
        ):
            for path in (self._areas(rows & (radii == 0)), self._circles(rows & (radii > 0), radii)):
                self._cased(path, colour, weight)

    def _cased(self, path: Path, colour: str, weight: float) -> None:
        """A line that shows on the darkest colours too."""
        self._add(Shape(path, edge="#FFFFFF", line=weight + 1))
        self._add(Shape(path, edge=colour, line=weight))

    def _under(self, boxes: Array, across: int, up: int) -> Array:
        """For each box, the places at a grid of points in it; -1 for the sea."""
        shares = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in (across, up))), -1).reshape(-1, 2)
        points = (boxes[:, None, :2] + shares * (boxes[:, None, 2:] - boxes[:, None, :2])).reshape(-1, 2)
        probes = shapely.STRtree(shapely.points((points - self.size / 2) / self.scale + self.centre))
        places, hits = probes.query(self.places.geometry.to_numpy(), predicate="contains")
        found = np.full(len(points), -1)
        found[hits] = places
        return found.reshape(len(boxes), -1)

    def _corner(self, width: float, height: float) -> tuple[float, Array]:
        """The land covered by the best box along the edge, and that box. Corners come first."""
        shares = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (0.5, 1), (1, 0.5), (0, 0.5)]
        starts = np.array(shares) * (self.size - [width, height])
        boxes = np.hstack([starts, starts + np.array([width, height])])
        costs = (self._under(boxes, 16, 10) >= 0).mean(axis=1) * width * height / 6
        inside = (self.anchors >= boxes[:, None, :2]) & (self.anchors <= boxes[:, None, 2:])
        costs += 100 * inside.all(axis=2).sum(axis=1)
        for other in self.taken:
            costs += 1e9 * ((boxes[:, :2] < other[2:]) & (boxes[:, 2:] > other[:2])).all(axis=1)
        return float(costs.min()), boxes[costs.argmin()]

    def furniture(self, size: float) -> None:
        page, lang, km_per_point = self.page, self.picture.lang, _KM_PER_DEGREE / self.per_degree
        most = min(0.25 * self.size[0], 110) * km_per_point
        power = 10.0 ** math.floor(math.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= most)
        bar = length / km_per_point
        self.taken.append(self._corner(bar + 5 * size, 3.6 * size)[1])
        x, y = self.corner + self.taken[-1][:2] + size * np.array([0.8, 0.7])
        for half, colour in enumerate((INK, "#FFFFFF")):
            page.add(Shape(rectangle(x + half * bar / 2, y, bar / 2, 0.4 * size), colour, INK))
        for at, text in ((x, "0"), (x + bar, format_number(length, lang) + " km")):
            page.write(at, y + 0.7 * size, text, size, centred=True)
        x += bar + 3.2 * size
        page.add(Shape(polygon(np.array([[0, 1.7], [-0.5, 0], [0, 0.4], [0.5, 0]]) * size + [x, y]), INK))
        page.write(x, y + 1.9 * size, translate("map.north", lang), size, bold=True, centred=True)

    def overview(self, marks: pd.DataFrame, size: float) -> None:
        """Where islands fall outside the frame, a small map of the whole."""
        shapes = self.places.geometry.to_numpy()[subjects(self.picture.dataset)]
        half, ends = self.size / 2 / self.scale, shapely.bounds(shapes)
        view = np.r_[self.centre - half, self.centre + half]
        cut = shapes[((ends[:, :2] < view[:2]) | (ends[:, 2:] > view[2:])).any(axis=1)]
        lost = shapely.area(cut).sum() - shapely.area(shapely.clip_by_rect(cut, *view)).sum()
        if lost <= 0.002 * shapely.area(shapes).sum():
            return
        bounds = shapely.total_bounds(shapes)
        extent = (bounds[2:] - bounds[:2]) * self.scale
        caption = translate("map.whole_region", self.picture.lang)
        for share in (0.3, 0.25, 0.2, 0.16):
            width, height = extent * share * (self.size / extent).min()
            width = max(width, text_width(caption, 0.8 * size) + 4)
            covered, box = self._corner(width + 2, height + 1.5 * size)
            if not covered:
                break
        self.taken.append(box)
        left, bottom, _, top = box + np.tile(self.corner, 2)
        self.page.add(Shape(rectangle(left + 1, bottom + 1, width, top - bottom - 2), "#FFFFFF", RULE, 0.6))
        self.page.write(
            left + 1 + width / 2, top - 3 - 0.6 * size, caption, 0.8 * size, SOFT_INK, centred=True
        )
        margin = np.array([-1, -1, 1, 1]) * 0.03 * np.ptp(bounds[::2])
        whole = Panel(self.page, self.picture, width, height, bounds + margin)
        whole.corner = np.array([left + 1, bottom + 1])
        whole.fill(marks, dot=0)
        low, high = whole.to_points(self.framing.bounds.reshape(2, 2)) + whole.corner
        self.page.add(Shape(rectangle(*low, *(high - low)), edge=ACCENT))

    def labels(self, marks: pd.DataFrame, size: float, names: bool, brief: bool) -> None:
        """The places that the picture names come first; then all others, or else their tags and parents."""
        dataset, tags = self.picture.dataset, marks["tag"].to_numpy(str)
        wanted, above = subjects(dataset), parents(dataset)
        # Points that have no name go by a number, which would only be clutter.
        names = names and dataset.short_names.str.contains(r"[^\W\d]").any()
        first = self.places.index.isin([*self.picture.named, self.picture.focus]) & names

        def named(rows: Array) -> list[str]:
            ends = (tag if tag in ("", PREDICTED_TAG) else f" ({tag})" for tag in tags[rows])
            return [_two_lines(name) + end for name, end in zip(dataset.short_names[rows], ends, strict=True)]

        if names and not self.crowded and not brief:
            least = (0.8 if wanted.sum() <= 45 else 0.65) * size
            size = float(np.clip(0.24 * np.median(self.rooms[wanted]) or size, least, size))
            rows = wanted | first
            self._place(marks, named(rows), self.anchors[rows], self.rooms[rows], size, first[rows])
            return
        # Among hundreds of places, a name stands off on a line, or nobody could tell whose it is.
        rooms = np.full(first.sum(), 2.8 * size) if self.crowded else self.rooms[first]
        self._place(marks, named(first), self.anchors[first], rooms, size, np.ones(first.sum(), bool))
        tagged = wanted & ~first & (tags != "")
        if not (names and tagged.sum() <= _MOST_TAGS):
            tagged &= self.rooms > 1.2 * size
        self._place(marks, tags[tagged].tolist(), self.anchors[tagged], self.rooms[tagged], size)
        if names and not brief and above and np.median(above.sizes) * self.per_degree > 2.4 * size:
            texts, rooms = [*map(_two_lines, above.names)], np.full(len(above.names), 4 * size)
            if dataset.geometry_kind == "districts":
                # A narrow province's name goes out to sea, where it hides no district.
                rooms[above.sizes * self.per_degree < 5 * size] = 2.2 * size
            self._place(marks, texts, self.to_points(above.anchors), rooms, 0.8 * size, reach=4)

    def _place(
        self,
        marks: pd.DataFrame,
        texts: list[str],
        anchors: Array,
        rooms: Array,
        size: float,
        bold: Array | None = None,
        reach: float = 9,
    ) -> None:
        if not texts:
            return
        bold = np.zeros(len(texts), bool) if bold is None else bold
        widths = [
            text_width(text, size, own) + 0.4 * size for text, own in zip(texts, bold.tolist(), strict=True)
        ]
        sizes = np.column_stack([widths, [(1.05 * text.count("\n") + 1.3) * size for text in texts]])
        frame = np.r_[0, 0, self.size]
        centres = place_labels(anchors, sizes, rooms, frame, np.array(self.taken), reach * size, bold)
        found = np.flatnonzero(~np.isnan(centres[:, 0]))
        if not len(found):
            return
        boxes = np.hstack([centres - sizes / 2, centres + sizes / 2])[found]
        self.taken += list(boxes)
        dark = marks["colour"].isin([*filter(is_dark, marks["colour"].unique())]) & ~marks["striped"]
        on_dark = np.r_[dark, False][self._under(boxes, 5, 2)].mean(axis=1) > 0.6
        spots = np.vstack([anchors, np.nan_to_num(centres)])
        homes, grounds = self._under(np.hstack([spots, spots]), 1, 1).reshape(2, -1)
        at_home = (homes == grounds) & (homes >= 0)
        for i, box, light in zip(found, boxes, on_dark, strict=True):
            away = np.clip(anchors[i], box[:2], box[2:]) - anchors[i]
            length = np.hypot(*away)
            # Only a label that covers its anchor, or lies on its own place, does without a line.
            if length > 0 and not (at_home[i] and length < 0.5 * rooms[i]):
                # The line stops short, so that it does not hide a small place's colour.
                short = min(0.2 * size / length, 0.3) * (rooms[i] < 1.5 * size or self.crowded)
                ends = self.corner + anchors[i] + np.outer([short, 1], away)
                self._cased(Path(ends), INK, 0.7 if bold[i] else 0.55)
                if not short:
                    self._add(Shape(Path.circle(ends[0], 0.16 * size), INK, "#FFFFFF", 0.3))
                self.taken.append(np.r_[anchors[i] - 0.4 * size, anchors[i] + 0.4 * size])
            if boxed := bold[i] and self.crowded:
                self.page.add(Shape(rectangle(*(self.corner + box[:2]), *sizes[i]), "#FFFFFF", INK, 0.4))
            self.page.label(self.corner + centres[i], texts[i], size, light and not boxed, bool(bold[i]))

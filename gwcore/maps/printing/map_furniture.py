"""The scale bar, north arrow and inset of a printed map. `size` is that of their text, in points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gwcore.arrays import Array
from gwcore.colours import ACCENT, INK, RULE, SOFT_INK
from gwcore.maps.extent import subjects
from gwcore.maps.printing.canvas import Shape, polygon, rectangle
from gwcore.maps.printing.lettering import text_width
from gwcore.maps.printing.map_panel import SEA, Panel
from gwcore.messages import format_number, translate

_KM_PER_DEGREE = 111.195
# Where a box may stand along the panel's edge, as shares of the room left across and up. Corners come first.
_EDGE_POSITIONS = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (0.5, 1), (1, 0.5), (0, 0.5)])
_COST_OF_HIDING_A_PLACE = 100
_COST_OF_OVERLAPPING = 1e9
# An inset is drawn if more than this share of the land lies outside the panel.
_LAND_WORTH_AN_INSET = 0.002
_INSET_SHARES = (0.3, 0.25, 0.2, 0.16)
_ARROW = np.array([[0, 1.7], [-0.5, 0], [0, 0.4], [0.5, 0]])


class _Spot(NamedTuple):
    # Left, bottom, right and top.
    box: Array
    # 0 if it covers nothing.
    cost: float


def _emptiest_spot(panel: Panel, width: float, height: float) -> _Spot:
    size = np.array([width, height])
    starts = _EDGE_POSITIONS * (panel.size - size)
    boxes = np.hstack([starts, starts + size])
    land_shares = (panel.places_under(boxes, 16, 10) != SEA).mean(axis=1)
    costs = land_shares * width * height / 6
    is_inside = (panel.anchors >= boxes[:, None, :2]) & (panel.anchors <= boxes[:, None, 2:])
    costs += _COST_OF_HIDING_A_PLACE * is_inside.all(axis=2).sum(axis=1)
    for other in panel.taken:
        overlaps = ((boxes[:, :2] < other[2:]) & (boxes[:, 2:] > other[:2])).all(axis=1)
        costs[overlaps] += _COST_OF_OVERLAPPING
    return _Spot(boxes[costs.argmin()], float(costs.min()))


def _round_length(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most)


def add_scale_and_north(panel: Panel, size: float) -> None:
    """Draw both side by side, where they cover least. A plane of an unknown system has neither."""
    if panel.picture.dataset.plane is not None:
        return
    page = panel.page
    lang = panel.picture.lang
    km_per_point = _KM_PER_DEGREE / panel.per_degree
    kilometres = _round_length(min(0.25 * panel.size[0], 110) * km_per_point)
    length = kilometres / km_per_point
    box = _emptiest_spot(panel, length + 5 * size, 3.6 * size).box
    panel.taken.append(box)
    x, y = panel.corner + box[:2] + size * np.array([0.8, 0.7])
    page.add(Shape(rectangle(x, y, length / 2, 0.4 * size), INK, INK))
    page.add(Shape(rectangle(x + length / 2, y, length / 2, 0.4 * size), "#FFFFFF", INK))
    page.write(x, y + 0.7 * size, "0", size, centred=True)
    page.write(x + length, y + 0.7 * size, format_number(kilometres, lang) + " km", size, centred=True)
    arrow_x = x + length + 3.2 * size
    page.add(Shape(polygon(_ARROW * size + [arrow_x, y]), INK))
    page.write(arrow_x, y + 1.9 * size, translate("map.north", lang), size, bold=True, centred=True)


def _share_outside(panel: Panel, shapes: Array) -> float:
    half = panel.size / 2 / panel.scale
    view = np.r_[panel.centre - half, panel.centre + half]
    bounds = shapely.bounds(shapes)
    crossing = shapes[((bounds[:, :2] < view[:2]) | (bounds[:, 2:] > view[2:])).any(axis=1)]
    outside = shapely.area(crossing).sum() - shapely.area(shapely.clip_by_rect(crossing, *view)).sum()
    return float(outside / shapely.area(shapes).sum()) if outside > 0 else 0.0


def add_inset(panel: Panel, looks: pd.DataFrame, size: float) -> None:
    """Where islands fall outside the panel, draw a small map of the whole."""
    shapes = panel.places.geometry.to_numpy()[subjects(panel.picture.dataset)]
    if _share_outside(panel, shapes) <= _LAND_WORTH_AN_INSET:
        return
    page = panel.page
    bounds = shapely.total_bounds(shapes)
    whole_size = (bounds[2:] - bounds[:2]) * panel.scale
    caption = translate("map.whole_region", panel.picture.lang)
    # It shrinks until it covers no land, or can shrink no more.
    for share in _INSET_SHARES:
        width, height = whole_size * share * (panel.size / whole_size).min()
        width = max(width, text_width(caption, 0.8 * size) + 4)
        spot = _emptiest_spot(panel, width + 2, height + 1.5 * size)
        if not spot.cost:
            break
    panel.taken.append(spot.box)
    left, bottom, _, top = spot.box + np.tile(panel.corner, 2)
    page.add(Shape(rectangle(left + 1, bottom + 1, width, top - bottom - 2), "#FFFFFF", RULE, 0.6))
    page.write(left + 1 + width / 2, top - 3 - 0.6 * size, caption, 0.8 * size, SOFT_INK, centred=True)
    margin = np.array([-1, -1, 1, 1]) * 0.03 * (bounds[2] - bounds[0])
    inset = Panel(page, panel.picture, width, height, bounds + margin)
    inset.corner = np.array([left + 1, bottom + 1])
    inset.fill(looks, dot=0)
    lower_left, upper_right = inset.to_points(panel.framing.bounds.reshape(2, 2)) + inset.corner
    page.add(Shape(rectangle(*lower_left, *(upper_right - lower_left)), edge=ACCENT))

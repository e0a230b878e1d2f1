"""Positions for labels such that none touches another.

All lengths are in one unit, such as points. A box is left, bottom, right and top.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array

# The directions in which a label may leave its place, the best first.
_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 225, 315, 22, 68, 112, 158, 202, 248, 292, 338])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# For each direction, where a box's centre lies when its edge is at the start, in halves of its size.
_EDGE_OFFSETS = _DIRECTIONS / np.abs(_DIRECTIONS).max(axis=1, keepdims=True)
# The distances that are tried, as shares of the reach.
_RINGS = np.linspace(0, 1, 9)[:, None, None]


class Labels(NamedTuple):
    """Each array has a line for each label."""

    # (label, 2): the point that it belongs to.
    anchors: Array
    # (label, 2): its width and height.
    sizes: Array
    # The width of its place.
    rooms: Array
    # Such a label goes before all others, and may hide an anchor if it must.
    is_first: Array


def _overlap_any(boxes: Array, others: Array) -> Array:
    left, bottom, right, top = boxes.T[:, :, None]
    across = (left < others[:, 2]) & (right > others[:, 0])
    up = (bottom < others[:, 3]) & (top > others[:, 1])
    return (across & up).any(axis=1)


def _spots_around(anchor: Array, half: Array, nearest: float, reach: float) -> Array:
    """Centres away from the anchor, ring by ring."""
    distances = nearest + _RINGS * (reach - nearest)
    return (anchor + _EDGE_OFFSETS * half + _DIRECTIONS * distances).reshape(-1, 2)


def _spots_inside(anchor: Array, half: Array, room: float) -> Array:
    """The anchor, and small nudges. A label that left its anchor might pass for a neighbour's."""
    nudges = np.vstack([_DIRECTIONS * room * share for share in (0.12, 0.25)])
    return np.vstack([anchor, anchor + nudges[(np.abs(nudges) <= half).all(axis=1)]])


def _farthest_from_others(labels: Labels, position: int, spots: Array) -> int:
    """The spot that leaves most room for the other labels, which will go near their own anchors."""
    other_anchors = np.delete(labels.anchors, position, axis=0)
    both_sizes = labels.sizes[position] + np.delete(labels.sizes, position, axis=0)
    clearance = (np.abs(spots[:, None] - other_anchors) / both_sizes).max(axis=2)
    return int(clearance.min(axis=1, initial=np.inf).argmax())


def place_labels(labels: Labels, frame: Array, blocked: Array, reach: float) -> Array:
    """Each label's centre, or NaN where there is no room within `reach` of its anchor.

    A label stays on its place if that can hold it. The rest go to the nearest free spot that hides no other
    place's anchor.
    """
    centres = np.full(labels.anchors.shape, np.nan)
    taken = blocked.reshape(-1, 4)
    line_height = labels.sizes[:, 1].min()
    dot = line_height * (0.3 if labels.rooms.any() else 0.55)
    dots = np.hstack([labels.anchors - dot, labels.anchors + dot])
    is_cramped = labels.rooms < 2.2 * line_height
    for position in np.lexsort([labels.rooms, ~is_cramped, ~labels.is_first]):
        anchor = labels.anchors[position]
        half = labels.sizes[position] / 2
        room = labels.rooms[position]
        # A label that leaves its place stands far enough off for a line to show.
        nearest = max(0.7 * line_height, 1.4 * dot)
        if is_cramped[position]:
            spots = _spots_around(anchor, half, max(nearest, 0.65 * room), reach)
        else:
            spots = np.vstack(
                [_spots_inside(anchor, half, room), _spots_around(anchor, half, nearest, reach)]
            )
        boxes = np.hstack([spots - half, spots + half])
        in_frame = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
        is_free = in_frame & ~_overlap_any(boxes, taken)
        usable = np.flatnonzero(is_free & ~_overlap_any(boxes, np.delete(dots, position, axis=0)))
        if not usable.size and labels.is_first[position]:
            usable = np.flatnonzero(is_free)
        if not usable.size:
            continue
        best = usable[0]
        if is_cramped[position]:
            nearest_ring = usable[usable // len(_ANGLES) == best // len(_ANGLES)]
            best = nearest_ring[_farthest_from_others(labels, position, spots[nearest_ring])]
        centres[position] = spots[best]
        taken = np.vstack([taken, boxes[best]])
    return centres

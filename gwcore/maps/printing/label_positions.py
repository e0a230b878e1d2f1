"""Positions for labels such that none touches another. All lengths are in one unit, such as points."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array

_TURNS = np.radians([90, 270, 0, 180, 45, 135, 225, 315, 22, 68, 112, 158, 202, 248, 292, 338])


def _overlaps(boxes: Array, others: Array) -> Array:
    """Boxes are lines of left, bottom, right and top."""
    left, bottom, right, top = boxes.T[:, :, None]
    return (left < others[:, 2]) & (bottom < others[:, 3]) & (right > others[:, 0]) & (top > others[:, 1])


def place_labels(
    anchors: Array, sizes: Array, rooms: Array, frame: Array, blocked: Array, reach: float, first: Array
) -> Array:
    """Each label's centre, or NaN where there is no room within `reach` of its anchor.

    `sizes` are the labels' widths and heights, and `rooms` the widths of their places. A place that can
    hold its label gets it first; the rest go to the nearest free spot that hides no other place's anchor.
    Those marked `first` go before all others, and may hide an anchor if they must.
    """
    centres, taken = np.full(anchors.shape, np.nan), blocked.reshape(-1, 4)
    dot = sizes[:, 1].min() * (0.3 if rooms.any() else 0.55)
    dots = np.hstack([anchors - dot, anchors + dot])
    directions = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
    # How far along each direction a box's centre lies when its edge is at the start.
    edges = directions / np.abs(directions).max(axis=1, keepdims=True)
    cramped = rooms < 2.2 * sizes[:, 1].min()
    gaps = np.linspace(0, 1, 9)[:, None, None]
    for i in np.lexsort([rooms, ~cramped, ~first]):
        # A label that leaves its place stands far enough off for a line to show.
        half, clear = sizes[i] / 2, max(0.7 * sizes[:, 1].min(), 1.4 * dot, 0.65 * rooms[i] * cramped[i])
        away = (anchors[i] + edges * half + directions * (clear + gaps * (reach - clear))).reshape(-1, 2)
        # Nudged, it must still cover its anchor, or it might pass for a neighbour's.
        steps = np.vstack([directions * rooms[i] * share for share in (0.12, 0.25)])
        nudges = anchors[i] + steps[(np.abs(steps) <= half).all(axis=1)]
        spots = away if cramped[i] else np.vstack([anchors[i], nudges, away])
        boxes = np.hstack([spots - half, spots + half])
        free = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
        free &= ~_overlaps(boxes, taken).any(axis=1)
        hides = _overlaps(boxes, np.delete(dots, i, axis=0)).any(axis=1)
        usable = np.flatnonzero(free & ~hides)
        if (usable := np.flatnonzero(free) if first[i] and not usable.size else usable).size:
            # Of the nearest spots, the one farthest from the other places' anchors, where their labels go.
            near = usable[usable // len(_TURNS) == usable[0] // len(_TURNS)] if cramped[i] else usable[:1]
            apart = np.abs(spots[near, None] - np.delete(anchors, i, axis=0)) / (
                sizes[i] + np.delete(sizes, i, axis=0)
            )
            best = near[apart.max(axis=2).min(axis=1, initial=np.inf).argmax()]
            centres[i], taken = spots[best], np.vstack([taken, boxes[best]])
    return centres

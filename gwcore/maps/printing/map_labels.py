"""Which names and tags are written on a printed map. `size` is that of the text, in points."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.path import Path

from gwcore.arrays import Array
from gwcore.colours import INK, is_dark
from gwcore.maps.borders import parent_areas
from gwcore.maps.extent import subjects
from gwcore.maps.paint import PREDICTED_TAG
from gwcore.maps.printing.canvas import LABEL_LINE_HEIGHT, Shape, rectangle
from gwcore.maps.printing.label_positions import Labels, place_labels
from gwcore.maps.printing.lettering import text_width
from gwcore.maps.printing.map_panel import SEA, Panel

# Up to this many tags are all written, even where a place has no room for its own.
_FEW_TAGS = 40
# With more places than this, names are written smaller.
_MANY_NAMES = 45
_LONGEST_NAME = 32
_LONGEST_SINGLE_LINE = 10


def _in_two_lines(name: str) -> str:
    words = name[:_LONGEST_NAME].split()
    if len(name) <= _LONGEST_SINGLE_LINE or len(words) < 2:
        return name[:_LONGEST_NAME]
    splits = [(" ".join(words[:cut]), " ".join(words[cut:])) for cut in range(1, len(words))]
    most_even = min(splits, key=lambda lines: max(map(len, lines)))
    return "\n".join(most_even)


def _names_with_tags(panel: Panel, looks: pd.DataFrame, is_chosen: Array) -> list[str]:
    texts = []
    for name, tag in zip(panel.picture.dataset.short_names[is_chosen], looks["tag"][is_chosen], strict=True):
        ending = tag if tag in ("", PREDICTED_TAG) else f" ({tag})"
        texts.append(_in_two_lines(name) + ending)
    return texts


def add_labels(panel: Panel, looks: pd.DataFrame, size: float, with_names: bool, brief: bool) -> None:
    """The places that the picture names come first; then all others, or else their tags and parents."""
    picture = panel.picture
    is_subject = subjects(picture.dataset)
    # Points that have no name go by a number, which would only be clutter.
    with_names = with_names and picture.dataset.short_names.str.contains(r"[^\W\d]").any()
    is_named = panel.places.index.isin([*picture.named, picture.focus]) & with_names
    if with_names and not panel.crowded and not brief:
        smallest = (0.8 if is_subject.sum() <= _MANY_NAMES else 0.65) * size
        fitting_size = 0.24 * np.median(panel.rooms[is_subject]) or size
        size = float(np.clip(fitting_size, smallest, size))
        is_chosen = is_subject | is_named
        texts = _names_with_tags(panel, looks, is_chosen)
        _write(
            panel, looks, texts, panel.anchors[is_chosen], panel.rooms[is_chosen], size, is_named[is_chosen]
        )
        return
    # Among hundreds of places, a name stands off on a line, or nobody could tell whose it is.
    rooms = np.full(is_named.sum(), 2.8 * size) if panel.crowded else panel.rooms[is_named]
    texts = _names_with_tags(panel, looks, is_named)
    _write(panel, looks, texts, panel.anchors[is_named], rooms, size, np.ones(len(texts), bool))
    _add_tags(panel, looks, size, is_subject & ~is_named, with_names)
    if with_names and not brief:
        _add_parent_names(panel, looks, size)


def _add_tags(panel: Panel, looks: pd.DataFrame, size: float, is_free: Array, may_stand_off: bool) -> None:
    tags = looks["tag"].to_numpy(str)
    is_tagged = is_free & (tags != "")
    rooms = panel.rooms
    if not may_stand_off or is_tagged.sum() > _FEW_TAGS:
        is_tagged &= rooms > 1.2 * size
        if panel.crowded:
            # One of each tag in a province is enough, and it stays on its place.
            largest_first = pd.DataFrame({"tag": tags, "parent": panel.picture.dataset.parents.to_numpy()})
            largest_first = largest_first.iloc[np.argsort(-rooms, kind="stable")]
            is_tagged &= ~largest_first.duplicated().sort_index().to_numpy()
            rooms = np.maximum(rooms, 3 * size)
    _write(panel, looks, tags[is_tagged].tolist(), panel.anchors[is_tagged], rooms[is_tagged], size)


def _add_parent_names(panel: Panel, looks: pd.DataFrame, size: float) -> None:
    dataset = panel.picture.dataset
    parents = parent_areas(dataset)
    if parents is None or np.median(parents.sizes) * panel.per_degree <= 2.4 * size:
        return
    rooms = np.full(len(parents.names), 4 * size)
    if dataset.geometry_kind == "districts":
        # A narrow province's name goes out to sea, where it hides no district.
        rooms[parents.sizes * panel.per_degree < 5 * size] = 2.2 * size
    texts = [_in_two_lines(name) for name in parents.names]
    _write(panel, looks, texts, panel.to_points(parents.anchors), rooms, 0.8 * size, reach=4)


def _box_size(text: str, size: float, bold: bool) -> tuple[float, float]:
    width = text_width(text, size, bold) + 0.4 * size
    height = (LABEL_LINE_HEIGHT * text.count("\n") + 1.3) * size
    return width, height


def _lie_on_dark(panel: Panel, looks: pd.DataFrame, boxes: Array) -> Array:
    dark_colours = [colour for colour in looks["colour"].unique() if is_dark(colour)]
    place_is_dark = looks["colour"].isin(dark_colours).to_numpy()
    under = panel.places_under(boxes, 5, 2)
    return (place_is_dark[under] & (under != SEA)).mean(axis=1) > 0.6


def _lie_on_own_place(panel: Panel, anchors: Array, centres: Array) -> Array:
    points = np.vstack([anchors, centres])
    at_anchor, at_centre = panel.places_under(np.hstack([points, points]), 1, 1).reshape(2, -1)
    return (at_anchor == at_centre) & (at_anchor != SEA)


def _add_pointer(panel: Panel, anchor: Array, to_label: Array, room: float, size: float, bold: bool) -> None:
    """A line from a place to its label."""
    start = 0.0
    if room < 1.5 * size or panel.crowded:
        # It stops short, so that it does not hide a small place's colour.
        start = min(0.2 * size / float(np.hypot(*to_label)), 0.3)
    ends = panel.corner + anchor + np.outer([start, 1], to_label)
    panel.add_line(Path(ends), INK, 0.7 if bold else 0.55)
    if not start:
        panel.add(Shape(Path.circle(ends[0], 0.16 * size), INK, "#FFFFFF", 0.3))
    panel.taken.append(np.r_[anchor - 0.4 * size, anchor + 0.4 * size])


def _write(
    panel: Panel,
    looks: pd.DataFrame,
    texts: list[str],
    anchors: Array,
    rooms: Array,
    size: float,
    bold: Array | None = None,
    reach: float = 9,
) -> None:
    """Write those labels that find room within `reach` times their size of their anchors."""
    if not texts:
        return
    if bold is None:
        bold = np.zeros(len(texts), bool)
    sizes = np.array([_box_size(text, size, flag) for text, flag in zip(texts, bold.tolist(), strict=True)])
    frame = np.r_[0, 0, panel.size]
    centres = place_labels(Labels(anchors, sizes, rooms, bold), frame, np.array(panel.taken), reach * size)
    placed = np.flatnonzero(~np.isnan(centres[:, 0]))
    if not len(placed):
        return
    boxes = np.hstack([centres - sizes / 2, centres + sizes / 2])[placed]
    panel.taken += list(boxes)
    on_dark = _lie_on_dark(panel, looks, boxes)
    at_home = _lie_on_own_place(panel, anchors[placed], centres[placed])
    for position, box, is_on_dark, is_at_home in zip(placed, boxes, on_dark, at_home, strict=True):
        to_label = np.clip(anchors[position], box[:2], box[2:]) - anchors[position]
        distance = np.hypot(*to_label)
        # Only a label that covers its anchor, or lies on its own place, does without a line.
        if distance > 0 and not (is_at_home and distance < 0.5 * rooms[position]):
            _add_pointer(panel, anchors[position], to_label, rooms[position], size, bold[position])
        is_boxed = bold[position] and panel.crowded
        if is_boxed:
            panel.page.add(Shape(rectangle(*(panel.corner + box[:2]), *sizes[position]), "#FFFFFF", INK, 0.4))
        centre = panel.corner + centres[position]
        panel.page.label(centre, texts[position], size, is_on_dark and not is_boxed, bool(bold[position]))

"""The size and the level of detail of a printed map."""

from dataclasses import dataclass

from gwcore.dataset.dataset import Dataset
from gwcore.maps.extent import aspect

# In points: a thumbnail's width, and the height of its legend.
_THUMBNAIL_WIDTH = 270
_THUMBNAIL_LEGEND = 62


@dataclass(frozen=True)
class Sheet:
    """Sizes are in points."""

    width: float
    height: float
    text: float
    # With no title or footer: slides and reports write their own, which stay editable.
    bare: bool = False
    # With no scale bar or inset; only the places that the picture names are labelled.
    brief: bool = False
    # With no labels, and only the colour bar for a legend, since a large map beside it explains the marks.
    thumbnail: bool = False


def thumbnail_sheet(dataset: Dataset) -> Sheet:
    """For the small map on a factor's card, as tall as its region needs."""
    map_height = min(_THUMBNAIL_WIDTH / aspect(dataset), 0.6 * _THUMBNAIL_WIDTH)
    return Sheet(_THUMBNAIL_WIDTH, map_height + _THUMBNAIL_LEGEND, 9.5, bare=True, brief=True, thumbnail=True)

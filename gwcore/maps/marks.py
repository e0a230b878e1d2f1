"""The marks that lie over a place's colour. Each means one thing, on every map, on screen and in print."""

from __future__ import annotations

from gwcore.colours import is_dark

# No mark: firm evidence, or a map to which evidence does not apply.
PLAIN = ""
# Stripes: significant by the classical test only.
LEAD = "lead"
# Dots: no evidence.
UNCLEAR = "unclear"
# A grid: the model's prediction, where nothing was observed.
PREDICTED = "predicted"

OUTLINE = "#5B6A70"
LIGHT_OUTLINE = "#B9C4C8"
# What a mark lies on in a legend, where it stands for places of any colour.
LEGEND_GROUND = "#C9D2D5"


def ink(colour: str) -> str:
    """The colour of a mark on this ground. It differs in lightness, so that grey print keeps it."""
    return "#FFFFFF" if is_dark(colour) else "#39484E"


def outline(colour: str) -> str:
    """The colour of the edge of a place of this colour."""
    return LIGHT_OUTLINE if is_dark(colour) else OUTLINE

"""The colours of stripes, dots and outlines, alike on screen and in print."""

from __future__ import annotations

from functools import cache

import numpy as np

from gwcore.colours import is_dark

OUTLINE, LIGHT_OUTLINE, STRIPE_GROUND = "#5B6A70", "#B9C4C8", "#FFFFFF"
# Paler stripes vanish in grey print.
_PALEST_STRIPE = 165


@cache
def stripe_colour(colour: str) -> str:
    rgb = np.array(list(bytes.fromhex(colour[1:])), float)
    lightness = rgb @ [0.299, 0.587, 0.114]
    if lightness > _PALEST_STRIPE:
        # Deeper first, so that a pale orange turns orange and not brown.
        rgb = (255 - (255 - rgb) * min(1.6, (255 - _PALEST_STRIPE) / max(255 - lightness, 1))).clip(0)
        rgb *= min(1, _PALEST_STRIPE / (rgb @ [0.299, 0.587, 0.114]))
    return "#" + bytes(rgb.round().astype(np.uint8)).hex().upper()


def dot_colour(colour: str) -> str:
    return "#FFFFFF" if is_dark(colour) else "#66757B"

"""The choices that a table's coordinates and a file of shapes have in common."""

from __future__ import annotations

from typing import Any

from gwcore.places.coordinates import UTM_ZONES, parse_crs
from gwcore.places.plane import PLANE
from pages.widgets import controls, state
from pages.widgets.controls import Apply
from pages.widgets.text import t, tm


def crs_choice(chosen: str, apply: Apply, default_label: str, suffix: str, **more: Any) -> None:
    """The choice of a coordinate system: "", a UTM zone, any EPSG code that is typed, or an unknown plane."""

    def apply_code(text: str) -> None:
        apply(text if text in ("", PLANE) else f"EPSG:{parse_crs(text).to_epsg()}")

    systems = {"": default_label, PLANE: t("formats.plane")}
    systems |= {code: f"{zone} ({code})" for code, zone in UTM_ZONES.items()}
    controls.select(
        "data.crs",
        dict.fromkeys([*systems, chosen]),
        chosen,
        apply_code,
        lambda code: systems.get(code, code),
        suffix,
        accept_new_options=True,
        help=tm("data.crs_help"),
        **more,
    )


def display_choice(suffix: str) -> None:
    """The choice of how points are drawn."""
    controls.radio(
        "data.display",
        ["voronoi", "points"],
        state.analysis().recipe.display,
        state.change("recipe", "display"),
        lambda option: t(f"data.display_{option}"),
        suffix,
        horizontal=True,
    )

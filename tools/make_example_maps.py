"""Redraw the small maps on the examples' cards: `python -m tools.make_example_maps`.

They are kept as files, so that the first screen needs no map library. They hold no words.
"""

import numpy as np
import shapely

from gwcore.analysis.analysis import Analysis
from gwcore.analysis.words import Words
from gwcore.dataset.examples import EXAMPLES
from gwcore.maps import previews
from gwcore.maps.extent import framing

# The longer side of the region, in the picture's units. Points are rounded to whole ones.
_SIZE = 600
_TOLERANCE = 1.0


def _outline(shape: shapely.Geometry) -> str:
    """A shape, already in the picture's units, as an SVG path. Islets too small to see are left out."""
    parts = [part for part in shapely.get_parts(shape.simplify(_TOLERANCE)) if part.area > _TOLERANCE]
    path = ""
    for ring in shapely.get_rings(parts):
        corners = shapely.get_coordinates(ring).round().astype(int)
        steps = np.diff(corners, axis=0)[:-1].ravel()
        path += f"M{corners[0, 0]} {corners[0, 1]}l{' '.join(map(str, steps))}z"
    return path


def example_map(name: str) -> str:
    """An example's outcome in its last period, as SVG."""
    work = Analysis.example(name)
    study = work.study
    assert study is not None
    period = study.periods[-1]
    picture = previews.column_map(Words(study.dataset, "en"), study.question.outcome, period)

    west, south, east, north = framing(study.dataset).bounds
    scale = _SIZE / max(east - west, north - south)
    shapes = shapely.transform(
        study.dataset.places.geometry.to_numpy(), lambda points: (points - [west, north]) * [scale, -scale]
    )
    frame = f"0 0 {(east - west) * scale:.0f} {(north - south) * scale:.0f}"
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{frame}">']
    lines.append('<g fill-rule="evenodd" stroke="#5B6A70" stroke-linejoin="round">')
    for shape, colour in zip(shapes, picture.panels[period]["colour"], strict=True):
        lines.append(f'<path fill="{colour}" d="{_outline(shape)}"/>')
    return "\n".join([*lines, "</g></svg>\n"])


def main() -> None:
    """Write each example's map beside its data."""
    for name, example in EXAMPLES.items():
        example.map_path.write_text(example_map(name), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()

"""The offer to use coordinates as they are, when they are no degrees and their system is unknown."""

from __future__ import annotations

import re
from dataclasses import replace

from gwcore.dataset.assembly import Assembly
from gwcore.dataset.parts import Part, X, Y
from gwcore.dataset.recipe import Recipe
from gwcore.places.coordinates import are_degrees
from gwcore.places.plane import PLANE

# Under such a heading, what is no degree is more likely a degree with a slip.
_DEGREE_HEADING = re.compile(r"(?i)lon|lng|bujur")


def on_a_plane(assembly: Assembly, recipe: Recipe) -> Recipe | None:
    """The recipe with its coordinates used as they are; None unless that is a likely way on."""
    for position, part in enumerate(assembly.parts):
        if part.problem is not None and part.problem.key == "place.needs_crs":
            return recipe.with_source(position, replace(part.source, crs=PLANE))
    lacks_system = assembly.problem is not None and assembly.problem.key == "place.points_not_degrees"
    if lacks_system and any(map(_has_planar_points, assembly.parts)):
        return replace(recipe, crs=PLANE, kilometres=False)
    return None


def _has_planar_points(part: Part) -> bool:
    if part.frame is None or X not in part.frame or _DEGREE_HEADING.search(part.roles.x):
        return False
    points = part.frame[[X, Y]].to_numpy(float)
    may_be_degrees = are_degrees(points) | are_degrees(points[:, ::-1])
    return bool(may_be_degrees.mean() < 0.5)

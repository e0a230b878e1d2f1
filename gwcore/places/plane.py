"""Planar coordinates of an unknown system, which are used as they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array

# In place of an EPSG code.
PLANE = "plane"


@dataclass(frozen=True)
class Plane:
    """How a plane is drawn by maps that know only degrees.

    It is laid on one square degree around longitude and latitude 0, where the globe does not distort it.
    """

    middle_x: float
    middle_y: float
    units_per_degree: float

    @classmethod
    def around(cls, points: Array) -> Plane:
        """The plane that just holds these (n, 2) points."""
        lowest = points.min(axis=0)
        highest = points.max(axis=0)
        middle_x, middle_y = (lowest + highest) / 2
        return cls(float(middle_x), float(middle_y), float((highest - lowest).max()) or 1.0)

    def to_degrees(self, points: Array) -> Array:
        """Where (n, 2) points of the plane are drawn."""
        return (points - np.array([self.middle_x, self.middle_y])) / self.units_per_degree

    def from_degrees(self, degrees: Array) -> Array:
        """The reverse of `to_degrees`."""
        return degrees * self.units_per_degree + np.array([self.middle_x, self.middle_y])

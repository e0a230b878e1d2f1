"""Links for a table whose rows are points: each has coordinates, and is no built-in place."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore.dataset.links import Links, as_text, label_column, numbered_if_alike, within_period
from gwcore.files.roles import Roles
from gwcore.places.coordinates import as_numbers


def is_finer_than_districts(frame: pd.DataFrame, roles: Roles) -> bool:
    """Whether districts have several points each, as when the rows are clinics and only state a district."""
    keys = [roles.place or roles.code]
    if roles.period:
        keys.append(roles.period)
    point_count = len(frame.drop_duplicates([*keys, roles.x, roles.y]))
    district_count = len(frame.drop_duplicates(keys))
    return point_count > 1.5 * district_count


def link_points(frame: pd.DataFrame, roles: Roles) -> Links:
    """Make a place of each point. It is named after a column of the table if one fits, or else numbered."""
    x = pd.Series(as_numbers(frame[roles.x]), frame.index)
    y = pd.Series(as_numbers(frame[roles.y]), frame.index)
    has_point = x.notna() & y.notna()
    positions = x.round(6).astype(str) + ", " + y.round(6).astype(str)

    label = label_column(frame, skip=(roles.period, roles.x, roles.y))
    if label and frame[label].nunique() >= 0.5 * positions.nunique():
        typed = as_text(frame[label]).replace("", None).fillna(positions)
        ids = (typed + " @ " + positions).where(has_point)
        names = numbered_if_alike(typed[has_point].groupby(ids, sort=False).first()).to_dict()
    else:
        typed = positions
        # Rows at one point, with no name to join them, are separate observations.
        repeats = positions.groupby(within_period(positions, frame, roles)).cumcount()
        ids = (typed + " @ " + positions + " #" + repeats.astype(str)).where(has_point)
        names = {place: f"#{number}" for number, place in enumerate(ids.dropna().unique(), 1)}

    rows = pd.DataFrame(
        {
            "typed": typed,
            "id": ids,
            "status": np.where(has_point, "exact", "unknown"),
            "reason": "no_coordinates",
            "suggestions": [()] * len(ids),
        }
    )
    return Links("points", rows, names)

"""A clean table whose rows have places: what the Data step hands to the later ones."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import pandas as pd

from gwcore.messages import Message

if TYPE_CHECKING:
    import geopandas as gpd

GeometryKind = Literal["districts", "provinces", "own", "voronoi", "points"]


@dataclass(frozen=True, eq=False)
class Dataset:
    # One row per place, or per place and period, on a RangeIndex. Numbers are numeric columns, with
    # NaN for missing; column names are unique strings.
    frame: pd.DataFrame
    # Indexed by a string id, with `name` (unique), `province`, `lon`, `lat` and display geometry in
    # EPSG:4326. Places of the same provinces that the table lacks are included, to be drawn as "no data".
    places: gpd.GeoDataFrame
    # For each row of `frame`, its id in `places`.
    place_ids: pd.Series
    # Columns `x` and `y` for each row: degrees if `lonlat`, else kilometres on a plane.
    coords: pd.DataFrame
    lonlat: bool
    geometry_kind: GeometryKind
    # The columns that may serve as outcome, exposure or predictor: no names, codes, coordinates or period.
    variables: tuple[str, ...]
    # The column of periods, when there are two or more.
    period: str | None = None
    title: Message | str = ""
    labels: Mapping[str, Message | str] = field(default_factory=dict)
    units: Mapping[str, Message | str] = field(default_factory=dict)
    # Sources of figures and boundaries, printed on every map.
    credits: tuple[Message, ...] = ()
    # What was read, changed and assumed.
    notes: tuple[Message, ...] = ()
    # What a reader of the results must know too, such as rows left out.
    warnings: tuple[Message, ...] = ()
    simulated: bool = False

    def label(self, column: str, lang: str) -> str:
        return _worded(self.labels.get(column) or column, lang)

    def unit(self, column: str, lang: str) -> str:
        return _worded(self.units.get(column, ""), lang)

    def heading(self, lang: str) -> str:
        return _worded(self.title, lang)

    @cached_property
    def place_names(self) -> pd.Series:
        """For each row of `frame`, the name of its place."""
        return self.place_ids.map(self.places["name"])

    @cached_property
    def short_names(self) -> pd.Series:
        """For each place. A regency loses "Kabupaten", unless a city of its name is on the map too."""
        names = self.places["name"].astype(str)
        if self.geometry_kind != "districts":
            return names
        bare = names.str.removeprefix("Kabupaten ")
        return bare.mask(("Kota " + bare).isin(names), "Kab. " + bare)

    def successors(self, later: Dataset) -> dict[str, str]:
        """For columns that `later` lacks: its one column whose heading differs only in a year."""

        def stem(column: str) -> str:
            return re.sub(r"(?:19|20)\d\d", "#", column)

        new = [column for column in later.variables if column not in self.variables]
        lost = [column for column in self.variables if column not in later.variables]
        found = {old: [column for column in new if stem(column) == stem(old)] for old in lost}
        lone = [stem(old) for old in lost]
        return {old: own[0] for old, own in found.items() if len(own) == 1 == lone.count(stem(old))}

    def fingerprint(self, columns: tuple[str, ...]) -> str:
        """Changes whenever anything changes that a model of these columns depends on."""
        used = [*columns, *([self.period] if self.period else [])]
        digest = hashlib.sha256(repr((used, self.lonlat)).encode())
        for part in (self.frame[used], self.coords, self.place_ids):
            digest.update(pd.util.hash_pandas_object(part).to_numpy().tobytes())
        return digest.hexdigest()


def _worded(text: Message | str, lang: str) -> str:
    return text.text(lang) if isinstance(text, Message) else text

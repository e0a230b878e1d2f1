"""The built-in kecamatan and villages, each list read only when it is first needed."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from gwcore.memory import remembered_property
from gwcore.paths import ASSETS
from gwcore.places import gazetteer as gaz
from gwcore.places.spelling import SUBDISTRICT_WORD, VILLAGE_WORD, keys, own_keys
from gwcore.places.voronoi import district_cells

if TYPE_CHECKING:
    import geopandas as gpd

_FOLDER = ASSETS / "boundaries"


class Register:
    """Places of one level, by their Kemendagri codes. `district` is a BPS code."""

    def __init__(self, table: pd.DataFrame, word: str) -> None:
        self.table = table.set_index("code")
        # What offices put before such a name.
        self.word = word
        self.district: dict[str, str] = dict(
            zip(table["code"].tolist(), table["district"].tolist(), strict=True)
        )

    def _index(self, names: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
        index = defaultdict(list)
        for code, name in names:
            for key in own_keys(name):
                index[key].append(code)
        return dict(index)

    @remembered_property
    def names(self) -> dict[str, list[str]]:
        return self._index(zip(self.district, self.table["name"].tolist(), strict=True))

    @remembered_property
    def other_names(self) -> dict[str, list[str]]:
        """BPS's spellings, and each half of a name such as Tiro/Truseb."""
        listed = [*self.table["bps_name"].dropna().items()]
        own = self.table["name"]
        double = [
            (c, n) for c, n in (*own[own.str.contains("[/(]")].items(), *listed) if "/" in n or "(" in n
        ]
        halves = [(code, half) for code, name in double for half in re.split(r"[/()]", name) if half.strip()]
        return self._index([*listed, *halves])

    @remembered_property
    def keys_within(self) -> dict[str, list[tuple[str, str]]]:
        """Every key and code, by district."""
        found = defaultdict(list)
        for index in (self.names, self.other_names):
            for key, codes in index.items():
                for code in codes:
                    found[self.district[code]].append((key, code))
        return dict(found)

    @remembered_property
    def codes(self) -> dict[str, dict[str, str]]:
        """For each system, from a code's digits to the place."""
        bps = self.table["bps_code"].dropna()
        return {
            "kemendagri": {code.replace(".", ""): code for code in self.district},
            "bps": dict(zip(bps.tolist(), bps.index.tolist(), strict=True)),
        }

    def bearers(self, text: str) -> list[str]:
        """The places that have this very name, in some list."""
        for key in keys(text, self.word):
            if key in self.names or key in self.other_names:
                return list(dict.fromkeys([*self.names.get(key, []), *self.other_names.get(key, [])]))
        return []


@cache
def subdistricts() -> Register:
    texts = dict.fromkeys(("code", "district", "bps_code"), str)
    return Register(pd.read_csv(_FOLDER / "subdistricts.csv", dtype=texts), SUBDISTRICT_WORD)


@cache
def villages() -> Register:
    return Register(pd.read_parquet(_FOLDER / "villages.parquet"), VILLAGE_WORD)


def register(level: str) -> Register:
    return villages() if level == "villages" else subdistricts()


def digits(value: Any) -> str:
    """A code without its dots: 6 digits for Kemendagri's kecamatan, 7 for BPS's, and 10 for a village."""
    text = "" if pd.isna(value) else re.sub(r"(?i)^idn?[-_]?|\.0$", "", str(value).strip())
    text = re.sub(r"[. -]", "", text)
    return text if text.isdecimal() else ""


def distinct_names(table: pd.DataFrame) -> pd.Series:
    """Namesakes among these places get the kecamatan or district that they lie in."""
    names = table["name"].astype(str)
    district = table["district"].map(gaz.districts()["name"]).str.replace("Kabupaten ", "Kab. ")
    parent = pd.Series(table.index.str[:8], table.index).map(subdistricts().table["name"])
    is_village = table.index.str.len() > 8
    shown = names
    for suffix in (parent.where(is_village, district), parent + ", " + district, table.index.to_series()):
        shown = shown.mask(shown.duplicated(keep=False), names + " (" + suffix + ")")
    return shown


def _described(table: pd.DataFrame, geometry: Any) -> gpd.GeoDataFrame:
    import geopandas as gpd

    districts = gaz.districts().loc[table["district"]].set_axis(table.index)
    described = table[["name", "lon", "lat"]].assign(
        province=districts["province"], district=districts["name"]
    )
    return gpd.GeoDataFrame(described, geometry=geometry, crs=4326).rename_axis(None)


@cache
def subdistrict_shapes() -> gpd.GeoDataFrame:
    import geopandas as gpd

    table = subdistricts().table
    shapes = gpd.read_parquet(_FOLDER / "subdistricts.parquet").set_index("code")
    return _described(table, shapes.geometry.loc[table.index].to_numpy())


def places_around(level: str, codes: Iterable[str]) -> gpd.GeoDataFrame:
    """These and their fellows: the kecamatan of their districts, or the villages of their kecamatan."""
    table, given = register(level).table, pd.Index(list(codes))
    districts = table.loc[given, "district"].unique().tolist()
    if level == "subdistricts":
        # Where a table has most of a province, a district that it lacks is drawn as no data.
        around = gaz.districts().loc[gaz.provinces_around(districts), "province"]
        share = around.index.to_series().isin(districts).groupby(around).transform("mean")
        own = table[table["district"].isin([*districts, *around.index[share > 0.5]])]
        return subdistrict_shapes().loc[own.index].assign(name=distinct_names(own)).rename_axis(None)
    table = table[table["district"].isin(districts)]
    cells = pd.Series(None, table.index, object)
    for district, own in table.groupby("district"):
        land = gaz.district_shapes().geometry[district]
        cells[own.index] = district_cells(own[["lon", "lat"]].to_numpy(), land)
    own = table[table.index.str[:8].isin(given.str[:8])]
    return _described(own.assign(name=distinct_names(own)), cells[own.index].to_numpy())

"""The built-in kecamatan (subdistricts) and villages. Each list is read when it is first needed.

They are identified by Kemendagri's codes, in which each level extends the one above: province "35",
district "35.01", kecamatan "35.01.01" and village "35.01.01.2001".
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from gwcore.memory import remembered_property
from gwcore.paths import ASSETS
from gwcore.places import gazetteer
from gwcore.places.coordinates import WGS84
from gwcore.places.spelling import SUBDISTRICT_WORD, VILLAGE_WORD, keys, official_keys
from gwcore.places.voronoi import district_cells

if TYPE_CHECKING:
    import geopandas as gpd

# How many characters at the start of a code name each level above the village.
PROVINCE_PREFIX = len("35")
DISTRICT_PREFIX = len("35.01")
SUBDISTRICT_PREFIX = len("35.01.01")
# How many digits a code has without its dots.
SUBDISTRICT_DIGITS = {"kemendagri": 6, "bps": 7}
VILLAGE_DIGITS = 10

_FOLDER = ASSETS / "boundaries"


class ListedName(NamedTuple):
    """One key under which a place is listed, and the place's code."""

    key: str
    code: str


class Register:
    """All the places of one level, with indexes of their names and codes."""

    def __init__(self, table: pd.DataFrame, kind_word: str) -> None:
        self.table = table.set_index("code")
        # A pattern for what offices put before such a name, such as "Kec." or "Desa".
        self.kind_word = kind_word
        # From each place's code to the BPS code of its district.
        self.district: dict[str, str] = dict(
            zip(table["code"].tolist(), table["district"].tolist(), strict=True)
        )

    @remembered_property
    def names(self) -> dict[str, list[str]]:
        """From the key of an official name to the places that have it."""
        return _index_by_key(zip(self.district, self.table["name"].tolist(), strict=True))

    @remembered_property
    def other_names(self) -> dict[str, list[str]]:
        """As `names`, for BPS's spellings and for each half of a double name such as Tiro/Truseb."""
        official = self.table["name"]
        double_names = official[official.str.contains("[/(]")]
        bps_names = list(self.table["bps_name"].dropna().items())
        halves = []
        for code, name in (*double_names.items(), *bps_names):
            if "/" in name or "(" in name:
                halves += [(code, half) for half in re.split(r"[/()]", name) if half.strip()]
        return _index_by_key([*bps_names, *halves])

    @remembered_property
    def names_by_district(self) -> dict[str, list[ListedName]]:
        """Every name of every place, by the BPS code of its district."""
        listed = defaultdict(list)
        for index in (self.names, self.other_names):
            for key, codes in index.items():
                for code in codes:
                    listed[self.district[code]].append(ListedName(key, code))
        return dict(listed)

    @remembered_property
    def codes(self) -> dict[str, dict[str, str]]:
        """For each code system, from a code's digits to the place."""
        bps_codes = self.table["bps_code"].dropna()
        return {
            "kemendagri": {code.replace(".", ""): code for code in self.district},
            "bps": dict(zip(bps_codes.tolist(), bps_codes.index.tolist(), strict=True)),
        }

    def bearers(self, text: str) -> list[str]:
        """The places that bear this name, officially or otherwise, with no typing error."""
        for key in keys(text, self.kind_word):
            codes = [*self.names.get(key, []), *self.other_names.get(key, [])]
            if codes:
                return list(dict.fromkeys(codes))
        return []

    def districts_with(self, text: str) -> set[str]:
        """The BPS codes of the districts that have a place of this name."""
        return {self.district[code] for code in self.bearers(text)}


def _index_by_key(names: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """From pairs of code and name, the codes under each key."""
    index = defaultdict(list)
    for code, name in names:
        for key in official_keys(name):
            index[key].append(code)
    return dict(index)


@cache
def subdistricts() -> Register:
    """All kecamatan."""
    table = pd.read_csv(_FOLDER / "subdistricts.csv", dtype={"code": str, "district": str, "bps_code": str})
    return Register(table, SUBDISTRICT_WORD)


@cache
def villages() -> Register:
    """All villages: desa and kelurahan."""
    return Register(pd.read_parquet(_FOLDER / "villages.parquet"), VILLAGE_WORD)


def register(level: str) -> Register:
    """The register of "villages" or of "subdistricts"."""
    if level == "villages":
        return villages()
    return subdistricts()


def digits(value: Any) -> str:
    """A code without its dots; "" if the value is no code."""
    if pd.isna(value):
        return ""
    text = gazetteer.CODE_AFFIXES.sub("", str(value).strip())
    text = re.sub(r"[. -]", "", text)
    return text if text.isdecimal() else ""


def distinct_names(table: pd.DataFrame) -> pd.Series:
    """The names of these rows of a register. Namesakes get the place that they lie in, in brackets."""
    names = table["name"].astype(str)
    district = table["district"].map(gazetteer.districts()["name"]).str.replace("Kabupaten ", "Kab. ")
    subdistrict_codes = pd.Series(table.index.str[:SUBDISTRICT_PREFIX], table.index)
    subdistrict = subdistrict_codes.map(subdistricts().table["name"])
    is_village = table.index.str.len() > SUBDISTRICT_PREFIX
    parent = subdistrict.where(is_village, district)

    # Each suffix is tried on the names that the one before left alike. The code always differs.
    shown = names
    for suffix in (parent, subdistrict + ", " + district, table.index.to_series()):
        shown = shown.mask(shown.duplicated(keep=False), names + " (" + suffix + ")")
    return shown


@cache
def subdistrict_shapes() -> gpd.GeoDataFrame:
    """The outline, name, centre, province and district of every kecamatan, by code."""
    import geopandas as gpd

    table = subdistricts().table
    shapes = gpd.read_parquet(_FOLDER / "subdistricts.parquet").set_index("code")
    return _with_outlines(table, shapes.geometry.loc[table.index].to_numpy())


def places_around(level: str, codes: Iterable[str]) -> gpd.GeoDataFrame:
    """What a map of these places shows: all kecamatan of their districts, or villages of their kecamatan."""
    given = pd.Index(list(codes))
    districts = register(level).table.loc[given, "district"].unique().tolist()
    if level == "subdistricts":
        return _subdistricts_around(districts)
    return _villages_around(given, districts)


def _subdistricts_around(districts: list[str]) -> gpd.GeoDataFrame:
    # Where a table has most of a province's districts, those that it lacks are drawn too, as no data.
    provinces = gazetteer.districts().loc[gazetteer.provinces_around(districts), "province"]
    is_present = provinces.index.to_series().isin(districts)
    share_present = is_present.groupby(provinces).transform("mean")
    drawn_districts = [*districts, *provinces.index[share_present > 0.5]]

    table = subdistricts().table
    drawn = table[table["district"].isin(drawn_districts)]
    shapes = subdistrict_shapes().loc[drawn.index]
    return shapes.assign(name=distinct_names(drawn)).rename_axis(None)


def _villages_around(codes: pd.Index, districts: list[str]) -> gpd.GeoDataFrame:
    # A village's outline depends on all its neighbours, so whole districts are shared out.
    table = villages().table
    table = table[table["district"].isin(districts)]
    outlines = pd.Series(None, table.index, object)
    for district, members in table.groupby("district"):
        land = gazetteer.district_shapes().geometry[district]
        outlines[members.index] = district_cells(members[["lon", "lat"]].to_numpy(), land)

    drawn = table[table.index.str[:SUBDISTRICT_PREFIX].isin(codes.str[:SUBDISTRICT_PREFIX])]
    drawn = drawn.assign(name=distinct_names(drawn))
    return _with_outlines(drawn, outlines[drawn.index].to_numpy())


def _with_outlines(table: pd.DataFrame, outlines: Any) -> gpd.GeoDataFrame:
    import geopandas as gpd

    districts = gazetteer.districts().loc[table["district"]].set_axis(table.index)
    attributes = table[["name", "lon", "lat"]]
    attributes = attributes.assign(province=districts["province"], district=districts["name"])
    return gpd.GeoDataFrame(attributes, geometry=outlines, crs=WGS84).rename_axis(None)

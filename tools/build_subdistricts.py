"""Rebuild the kecamatan and villages of assets/boundaries: `python -m tools.build_subdistricts`.

Kemendagri's lists give the places and their centres. BPS's codes are paired with them by name, and the
outlines of kecamatan are drawn from the centres of their villages. Codes have no dots until they are written.
"""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rapidfuzz import fuzz

from gwcore.arrays import Array
from gwcore.places import gazetteer
from gwcore.places.coordinates import WGS84
from gwcore.places.spelling import keys, qualifiers, sound
from gwcore.places.voronoi import district_cells
from tools.source_wheels import BPS_WHEEL, KEMENDAGRI_WHEEL, TARGET, open_wheel, read_member, wheel_folder

# One kilometre, in degrees.
KM = 1 / 111
# The districts' outlines are simplified, so a centre that is this far outside one is no error.
TOLERANCE = 3 * KM
# In degrees, about 11 m.
PRECISION = 1e-4
# In radians. Points that each turn this much further form an even spiral.
GOLDEN_ANGLE = 2.4
# How many digits of a village's code are its kecamatan's.
SUBDISTRICT_DIGITS = 6
AXES = ["lon", "lat"]
COLUMNS = ["code", "name", "district", "bps_code", "bps_name", *AXES]
PARQUET_OPTIONS = {"index": False, "compression": "zstd", "compression_level": 19}


class Candidate(NamedTuple):
    """A place in Kemendagri's list and one in BPS's that may be the same, and how sure that is."""

    score: float
    code: str
    bps_code: str


def read_kemendagri(folder: Path, path_pattern: str) -> pd.DataFrame:
    """The places in the wheel's files whose paths match, by code."""
    tables = []
    with open_wheel(folder, KEMENDAGRI_WHEEL) as archive:
        for path in sorted(archive.namelist()):
            if re.search(path_pattern, path):
                packed = io.BytesIO(archive.read(path))
                tables.append(pd.read_csv(packed, compression="gzip", dtype={"id": str, "name": str}))
    table = pd.concat(tables, ignore_index=True)
    table = table.rename(columns={"longitude": "lon", "latitude": "lat"}).sort_values("id")
    return table.assign(
        name=table["name"].str.split().str.join(" "),
        district=table["id"].str[:4].map(gazetteer.codes_of("kemendagri")),
        key=table["name"].map(spoken_key),
    ).set_index("id")


def read_bps(folder: Path, name: str) -> pd.DataFrame:
    """One of BPS's lists, by code."""
    content = read_member(folder, BPS_WHEEL, f"wilayah_indonesia/csv/{name}.csv")
    table = pd.read_csv(io.BytesIO(content), names=["id", "parent", "name"], dtype=str).dropna()
    return table.assign(key=table["name"].map(spoken_key)).drop_duplicates("id").set_index("id")


def spoken_key(name: str) -> str:
    """How a name sounds. Its second key, if it has one, has the abbreviations written out."""
    name_keys = keys(name)
    if not name_keys:
        return name
    if len(name_keys) > 1:
        return sound(name_keys[1])
    return sound(name_keys[0])


def likeness(key: str, other_key: str) -> float:
    """How alike two keys are, from 0 to 100. It is 0 if they differ in a number or a direction."""
    if qualifiers(key) != qualifiers(other_key):
        return 0
    return fuzz.ratio(key, other_key)


def pair_surest_first(candidates: list[Candidate]) -> dict[str, str]:
    """From Kemendagri's code to BPS's, with each used at most once."""
    pairs: dict[str, str] = {}
    taken = set()
    for candidate in sorted(candidates, reverse=True):
        if candidate.code not in pairs and candidate.bps_code not in taken:
            pairs[candidate.code] = candidate.bps_code
            taken.add(candidate.bps_code)
    return pairs


def pair_subdistricts(
    subdistricts: pd.DataFrame, bps: pd.DataFrame, villages: pd.DataFrame, bps_villages: pd.DataFrame
) -> dict[str, str]:
    """Pair those of a district that have the same name, mostly the same villages, or nearly the same name."""
    village_keys = villages.groupby(villages.index.str[:SUBDISTRICT_DIGITS])["key"].agg(set)
    bps_village_keys = bps_villages.groupby("parent")["key"].agg(set)
    candidates = []
    for district, members in subdistricts.groupby("district"):
        bps_keys = bps.loc[bps["parent"] == district, "key"]
        for code, key in members["key"].items():
            for bps_code, bps_key in bps_keys.items():
                shared = share_in_common(village_keys[code], bps_village_keys.get(bps_code, set()))
                alike = likeness(key, bps_key) / 100
                if key == bps_key:
                    # The same name outranks any other evidence.
                    candidates.append(Candidate(2 + shared + alike, code, bps_code))
                elif shared > 0.5 or alike >= 0.85 or (alike >= 0.6 and shared >= 0.25):
                    candidates.append(Candidate(shared + alike, code, bps_code))
    return pair_surest_first(candidates)


def share_in_common(first: set[str], second: set[str]) -> float:
    """The share of the larger set that the other has too."""
    return len(first & second) / max(len(first), len(second))


def pair_villages(villages: pd.DataFrame, bps: pd.DataFrame, bps_parents: dict[str, str]) -> dict[str, str]:
    """Pair those of a kecamatan that have nearly the same name."""
    bps_by_parent = {parent: list(members["key"].items()) for parent, members in bps.groupby("parent")}
    candidates = []
    for code, key in villages["key"].items():
        bps_parent = bps_parents.get(code[:SUBDISTRICT_DIGITS], "")
        for bps_code, bps_key in bps_by_parent.get(bps_parent, []):
            alike = likeness(key, bps_key)
            if alike >= 85:
                candidates.append(Candidate(alike, code, bps_code))
    return pair_surest_first(candidates)


def lie_astray(table: pd.DataFrame) -> pd.Series:
    """The places whose centre is outside their district, or missing."""
    land = gazetteer.district_shapes().geometry.loc[table["district"]].to_numpy()
    distances = pd.Series(shapely.distance(land, shapely.points(table[AXES])), table.index)
    return distances.isna() | (distances > TOLERANCE)


def mend_centres(subdistricts: pd.DataFrame, villages: pd.DataFrame) -> None:
    """Replace the centres that are wrong, in place, and mark the villages whose own centre is kept.

    A centre outside its district is kept if the rest of its kecamatan is near: it is on an island that the
    outline lacks.
    """
    parents = villages.index.str[:SUBDISTRICT_DIGITS]
    medians = villages.groupby(parents)[AXES].median()
    offsets = villages[AXES].to_numpy() - medians.loc[parents].to_numpy()
    is_far = np.hypot(offsets[:, 0], offsets[:, 1]) > 60 * KM
    is_doubtful = villages["lon"].isna() | (lie_astray(villages) & is_far) | villages.duplicated(AXES)

    median_is_sound = ~lie_astray(medians.assign(district=subdistricts["district"]))
    is_moved = lie_astray(subdistricts) & median_is_sound
    subdistricts.loc[is_moved, AXES] = medians[is_moved]

    # The doubtful villages of a kecamatan are set on a spiral around its centre.
    turns = is_doubtful.groupby(parents).cumsum()[is_doubtful].to_numpy()
    radii = 0.3 * KM * np.sqrt(turns)
    directions = np.column_stack([np.cos(GOLDEN_ANGLE * turns), np.sin(GOLDEN_ANGLE * turns)])
    parent_centres = subdistricts.loc[parents[is_doubtful], AXES].to_numpy()
    villages.loc[is_doubtful, AXES] = parent_centres + radii[:, None] * directions
    villages[AXES] = villages[AXES].round(5)
    villages["placed"] = ~is_doubtful

    # Voronoi cells need distinct centres.
    while (coincides := villages.duplicated(AXES)).any():
        villages.loc[coincides, "lon"] = (villages.loc[coincides, "lon"] + PRECISION).round(5)
    print(f"Centres replaced: {is_moved.sum()} kecamatan, {is_doubtful.sum()} villages")


def draw_outlines(subdistricts: pd.DataFrame, villages: pd.DataFrame) -> pd.Series:
    """Each kecamatan's outline: the Voronoi cells of its own centre and of its villages' centres."""
    outlines: dict[str, shapely.Geometry] = {}
    for district, members in subdistricts.groupby("district"):
        placed = villages[(villages["district"] == district) & villages["placed"]]
        by_parent = placed.set_axis(placed.index.str[:SUBDISTRICT_DIGITS])
        centres = pd.concat([by_parent, members])[AXES].round(5).drop_duplicates()
        cells = district_cells(centres.to_numpy(), gazetteer.district_shapes().geometry[district])
        merged = [merge_cells(cells[centres.index == code]) for code in members.index]
        outlines.update(zip(members.index, simplify_together(merged), strict=True))
    return pd.Series(outlines).loc[subdistricts.index]


def merge_cells(cells: Array) -> shapely.Geometry:
    """The union of some cells, as a valid multipolygon."""
    union = shapely.union_all(cells, grid_size=PRECISION)
    valid = shapely.make_valid(union, method="structure", keep_collapsed=False)
    return shapely.multipolygons([part for part in shapely.get_parts(valid) if part.area > 0])


def simplify_together(outlines: list[shapely.Geometry]) -> Array:
    """Simplify the borders between neighbours, which they still share. The district's edge stays."""
    usual_width = np.sqrt(np.median(shapely.area(outlines)))
    simplified = shapely.coverage_simplify(outlines, 0.06 * usual_width, simplify_boundary=False)
    return np.where(shapely.is_valid(simplified), simplified, outlines)


def add_codes(table: pd.DataFrame, pairs: dict[str, str], bps: pd.DataFrame) -> None:
    """Add the dotted code, BPS's code, and BPS's name where it is another, in place."""
    dotted = table.index.str.replace(r"^(..)(..)(..)(.*)", r"\1.\2.\3.\4", regex=True)
    table["code"] = dotted.str.rstrip(".")
    table["bps_code"] = table.index.map(pairs)
    bps_names = table["bps_code"].map(bps["name"]).str.title()
    is_same_name = bps_names.map(keys, na_action="ignore").str[0] == table["name"].map(keys).str[0]
    table["bps_name"] = bps_names.mask(is_same_name)
    print(f"{len(table)} places, {len(pairs)} with a BPS code")


def build(folder: Path) -> None:
    """Write subdistricts.csv, subdistricts.parquet and villages.parquet from the wheels in this folder."""
    # Both sources call a kecamatan a "district".
    subdistricts = read_kemendagri(folder, r"/districts\.csv")
    villages = read_kemendagri(folder, r"villages_\d+\.csv")
    bps_subdistricts = read_bps(folder, "districts")
    bps_villages = read_bps(folder, "villages")

    subdistrict_pairs = pair_subdistricts(subdistricts, bps_subdistricts, villages, bps_villages)
    village_pairs = pair_villages(villages, bps_villages, subdistrict_pairs)
    mend_centres(subdistricts, villages)
    add_codes(subdistricts, subdistrict_pairs, bps_subdistricts)
    add_codes(villages, village_pairs, bps_villages)

    subdistricts[COLUMNS].round(5).to_csv(TARGET / "subdistricts.csv", index=False, lineterminator="\n")
    villages[[*COLUMNS, "placed"]].to_parquet(TARGET / "villages.parquet", **PARQUET_OPTIONS)
    outlines = draw_outlines(subdistricts, villages)
    shapes = gpd.GeoDataFrame(subdistricts[["code"]], geometry=outlines, crs=WGS84)
    shapes.to_parquet(TARGET / "subdistricts.parquet", **PARQUET_OPTIONS)
    print(f"{shapely.get_num_coordinates(shapes.geometry).sum()} vertices")


if __name__ == "__main__":
    with wheel_folder([KEMENDAGRI_WHEEL, BPS_WHEEL], __doc__) as wheels:
        build(wheels)

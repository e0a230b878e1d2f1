"""The built-in districts and provinces: names, former names, codes and outlines."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections import defaultdict
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from gwcore.paths import ASSETS

if TYPE_CHECKING:
    import geopandas as gpd

_FOLDER = ASSETS / "boundaries"
CODE_SYSTEMS = ("bps", "kemendagri")
REGENCY, CITY, PROVINCE = "Kabupaten", "Kota", "Provinsi"
_KINDS = {
    REGENCY: r"kabupaten|kabupatan|kabuaten|kabuputen|kab|regency|pemkab",
    CITY: r"kotamadya|kota madya|kodya|kota|kot|city|municipality|pemkot",
    PROVINCE: r"provinsi|propinsi|prov|province",
}
_FILLER = r"\b(?:administrasi|administratif|adm|daerah tingkat ii|dati ii|of)\b"


class Name(NamedTuple):
    # The letters of the name without "Kabupaten" or "Kota", and with it: "Kota Baru" is a regency.
    key: str
    whole: str
    kind: str | None
    code: str | None


@cache
def _aliases() -> dict[str, Any]:
    return tomllib.loads((_FOLDER / "aliases.toml").read_text(encoding="utf-8"))


@lru_cache(maxsize=20_000)
def parse_name(text: str) -> Name:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower().strip()
    plain = re.sub(r"\b(?:50|limapuluh) ?kot[ao]\b", "lima puluh kota", plain)
    found = re.match(r"\W*((?:id)?\d\d\.?\d\d)\b", plain) or re.search(r"[(\[](\d\d\.?\d\d)[)\]]$", plain)
    plain = re.sub(r"^\W*id(?=\d)", "", plain)
    words = [
        _aliases()["words"].get(word, word) for word in re.findall(r"[a-z]+", re.sub(_FILLER, " ", plain))
    ]
    whole = rest = " ".join(words)
    kind = None
    for pattern in (r"^(?:{}) ", r" (?:{})$", r"^(?:{})(?=[a-z]{{4}})"):
        for candidate, spellings in _KINDS.items():
            # Joined to a name, only the full words count: Kotamobagu and Kabanjahe begin like the short ones.
            marker = pattern.format(candidate.lower() if "?=" in pattern else spellings)
            if kind is None and re.search(marker, whole):
                kind, rest = candidate, re.sub(marker, "", whole)
    return Name(rest.replace(" ", ""), whole.replace(" ", ""), kind, found[1] if found else None)


def parse_code(value: Any) -> str | None:
    """Four digits for a district, two for a province; from 3301, "33.01", "ID3301" or 33.1."""
    if value is None or pd.isna(value):
        return None
    text = re.sub(r"(?i)^idn?[-_]?|\.0$", "", str(value).strip().replace(",", "."))
    if found := re.fullmatch(r"(\d\d)\.(\d)", text):
        return f"{found[1]}{found[2]}0"
    if found := re.fullmatch(r"(\d\d)(?:[. -]?(\d\d)(?:000|000000)?)?", text):
        return found[1] if found[2] in (None, "00") else found[1] + found[2]
    return None


@cache
def districts() -> pd.DataFrame:
    """Indexed by BPS code. Callers must not change it."""
    table = pd.read_csv(_FOLDER / "districts.csv", dtype={"bps_code": str, "kemendagri_code": str})
    return table.set_index("bps_code").assign(kind=lambda t: t["name"].str.split().str[0])


@cache
def facts() -> dict[str, dict[str, Any]]:
    return districts().to_dict("index")


@cache
def codes_of(system: str) -> dict[str, str]:
    """From a code of that system to the BPS code."""
    table = districts()
    if system == "bps":
        return dict(zip(table.index, table.index, strict=True)) | _aliases()["bps_codes_since_2022"]
    return dict(zip(table["kemendagri_code"], table.index, strict=True))


@cache
def province_codes(system: str) -> dict[str, str]:
    codes = {code[:2]: facts()[bps]["province"] for code, bps in codes_of(system).items()}
    return codes | (_aliases()["bps_province_codes"] if system == "bps" else {})


@cache
def current_names() -> dict[str, list[str]]:
    index = defaultdict(list)
    for code, name in districts()["name"].items():
        index[parse_name(name).key].append(code)
    return dict(index)


@cache
def other_names() -> dict[str, list[str]]:
    """Former names, abbreviations and other spellings."""
    index = defaultdict(list)
    for code, row in facts().items():
        for key in {
            parse_name(f"{row['kind']} {name}").key for name in _aliases()["districts"].get(code, [])
        } | {parse_name(row["bps_name"]).key}:
            if code not in current_names().get(key, []):
                index[key].append(code)
    return dict(index)


@cache
def province_names() -> dict[str, str]:
    aliases = _aliases()["provinces"]
    return {
        parse_name(name).key: p for p in districts()["province"].unique() for name in [p, *aliases.get(p, [])]
    }


def is_total(text: str) -> bool:
    return bool(
        re.fullmatch(
            r"(?i)\W*\d*\W*(?:(?:grand |sub ?)?total|jumlah|rata.?rata|indonesia|nasional)\b.*", text
        )
    )


def is_known_place(text: str) -> bool:
    name = parse_name(text)
    return any(
        key in index
        for key in (name.key, name.whole)
        for index in (current_names(), other_names(), province_names())
    )


def provinces_around(codes: list[str]) -> pd.Index:
    """Every district of the provinces that these districts lie in."""
    table = districts()
    return table.index[table["province"].isin(table.loc[codes, "province"])]


@cache
def district_shapes() -> gpd.GeoDataFrame:
    import geopandas as gpd

    shapes = gpd.read_parquet(_FOLDER / "districts.parquet").set_index("bps_code")
    return shapes.join(districts()[["name", "province", "lon", "lat", "population"]]).rename_axis(None)


@cache
def province_shapes() -> gpd.GeoDataFrame:
    import shapely

    # Neighbours' edges are not shared exactly; growing and shrinking closes the slivers between them.
    grown = district_shapes()[["province", "geometry"]].copy()
    grown.geometry = shapely.buffer(
        grown.geometry.to_numpy(), 0.015, quad_segs=1, join_style="mitre", mitre_limit=2
    )
    merged = grown.dissolve("province").rename_axis(None)
    shrunk = shapely.buffer(
        merged.geometry.to_numpy(), -0.015, quad_segs=1, join_style="mitre", mitre_limit=2
    )
    merged.geometry = shapely.make_valid(
        shapely.simplify(shrunk, 0.005), method="structure", keep_collapsed=False
    )
    centres = shapely.centroid(merged.geometry.to_numpy())
    return merged.assign(
        name=merged.index,
        province="",
        lon=shapely.get_x(centres),
        lat=shapely.get_y(centres),
        population=districts().groupby("province")["population"].sum(),
    )

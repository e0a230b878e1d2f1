"""The built-in districts and provinces: their names, former names, codes and outlines.

A district is a regency (kabupaten) or a city (kota). It is identified by its code from BPS, the
statistics office. Kemendagri, the Ministry of Home Affairs, has codes of its own that look the same.
"""

from __future__ import annotations

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from gwcore.paths import ASSETS
from gwcore.places.spelling import lower_ascii

if TYPE_CHECKING:
    import geopandas as gpd

CODE_SYSTEMS = ("bps", "kemendagri")
REGENCY = "Kabupaten"
CITY = "Kota"
PROVINCE = "Provinsi"

_FOLDER = ASSETS / "boundaries"

# How people write each kind of place, common misspellings included.
_KIND_SPELLINGS = {
    REGENCY: r"kabupaten|kabupatan|kabuaten|kabuputen|kab|regency|pemkab",
    CITY: r"kotamadya|kota madya|kodya|kota|kot|city|municipality|pemkot",
    PROVINCE: r"provinsi|propinsi|prov|province",
}
# Where the kind may stand, in the order in which it is looked for: first, last, or joined to the name.
# Joined to the name, only the full word counts, since Kabanjahe begins like "kab".
_KIND_PATTERNS = [
    *((kind, re.compile(rf"^(?:{words}) ")) for kind, words in _KIND_SPELLINGS.items()),
    *((kind, re.compile(rf" (?:{words})$")) for kind, words in _KIND_SPELLINGS.items()),
    *((kind, re.compile(rf"^{kind.lower()}(?=[a-z]{{4}})")) for kind in _KIND_SPELLINGS),
]
# Words of an official title that are no part of the name, as in "Kota Administrasi Jakarta Barat".
_TITLE_WORDS = re.compile(r"\b(?:administrasi|administratif|adm|daerah tingkat ii|dati ii|of)\b")
# The regency of Lima Puluh Kota, written "50 Kota" or "Limapuluh Koto".
_LIMA_PULUH_KOTA = re.compile(r"\b(?:50|limapuluh) ?kot[ao]\b")
# A code in "3301 Cilacap", "id33.01 Cilacap" or "Cilacap (3301)".
_CODE_BEFORE_NAME = re.compile(r"\W*((?:id)?\d\d\.?\d\d)\b")
_CODE_AFTER_NAME = re.compile(r"[(\[](\d\d\.?\d\d)[)\]]$")
# The country before a code, as in "ID3301", or the ".0" that a spreadsheet puts after one.
CODE_AFFIXES = re.compile(r"(?i)^idn?[-_]?|\.0$")
# "33.1": the code 33.10, which lost its zero as a number.
_SHORTENED_CODE = re.compile(r"(\d\d)\.(\d)")
# "33", "3301" or "33.01"; perhaps padded with zeros to the length of a kecamatan's or a village's code.
_CODE = re.compile(r"(?P<province>\d\d)(?:[. -]?(?P<district>\d\d)(?:000|000000)?)?")
# Text that begins with a word for a total, a mean or the whole country, perhaps after a row number.
_TOTAL = re.compile(r"(?i)\W*\d*\W*(?:(?:grand |sub ?)?total|jumlah|rata.?rata|indonesia|nasional)\b.*")

# In degrees: the widest sliver between two districts, and the detail that a province's outline loses.
_SLIVER_WIDTH = 0.015
_PROVINCE_TOLERANCE = 0.005


class Name(NamedTuple):
    """A district's or province's name as typed, taken apart."""

    # The letters of the name, without "Kabupaten" or "Kota". Names are looked up by this.
    key: str
    # The letters with that word, which may belong to the name: "Kota Baru" is the regency of Kotabaru.
    whole: str
    # REGENCY, CITY or PROVINCE, if the text says so.
    kind: str | None
    # A code that stands before or after the name.
    code: str | None


@cache
def _aliases() -> dict[str, Any]:
    return tomllib.loads((_FOLDER / "aliases.toml").read_text(encoding="utf-8"))


@lru_cache(maxsize=20_000)
def parse_name(text: str) -> Name:
    """Take apart a name such as "3301 KAB. CILACAP"."""
    plain = _LIMA_PULUH_KOTA.sub("lima puluh kota", lower_ascii(text).strip())
    code_match = _CODE_BEFORE_NAME.match(plain) or _CODE_AFTER_NAME.search(plain)
    code = code_match[1] if code_match else None

    # The "id" of "id3301" would otherwise count as a word of the name.
    plain = re.sub(r"^\W*id(?=\d)", "", plain)
    words = re.findall(r"[a-z]+", _TITLE_WORDS.sub(" ", plain))
    full_forms = _aliases()["words"]
    name = " ".join(full_forms.get(word, word) for word in words)
    letters = name.replace(" ", "")

    for kind, pattern in _KIND_PATTERNS:
        if pattern.search(name):
            key = pattern.sub("", name).replace(" ", "")
            return Name(key, letters, kind, code)
    return Name(letters, letters, None, code)


def parse_code(value: Any) -> str | None:
    """Four digits for a district, or two for a province, from 3301, "33.01", "ID3301" or 33.1."""
    if value is None or pd.isna(value):
        return None
    text = CODE_AFFIXES.sub("", str(value).strip().replace(",", "."))
    shortened = _SHORTENED_CODE.fullmatch(text)
    if shortened:
        return f"{shortened[1]}{shortened[2]}0"
    code = _CODE.fullmatch(text)
    if code is None:
        return None
    if code["district"] in (None, "00"):
        return code["province"]
    return code["province"] + code["district"]


@cache
def districts() -> pd.DataFrame:
    """Every district, indexed by BPS code. Callers must not change the table."""
    table = pd.read_csv(_FOLDER / "districts.csv", dtype={"bps_code": str, "kemendagri_code": str})
    table = table.set_index("bps_code")
    first_words = table["name"].str.split().str[0]
    return table.assign(kind=first_words)


@cache
def facts() -> dict[str, dict[str, Any]]:
    """The rows of `districts()` by BPS code, for quick access to single districts."""
    return districts().to_dict("index")


@cache
def codes_of(system: str) -> dict[str, str]:
    """From each district's code in that system to its BPS code."""
    table = districts()
    if system == "bps":
        return {code: code for code in table.index} | _aliases()["bps_codes_since_2022"]
    return dict(zip(table["kemendagri_code"], table.index, strict=True))


@cache
def province_codes(system: str) -> dict[str, str]:
    """From each province's two digits in that system to its name."""
    names = {code[:2]: facts()[bps_code]["province"] for code, bps_code in codes_of(system).items()}
    if system == "bps":
        names |= _aliases()["bps_province_codes"]
    return names


@cache
def current_names() -> dict[str, list[str]]:
    """From the key of a name to the districts that have it now. A regency and a city may share one."""
    index = defaultdict(list)
    for code, name in districts()["name"].items():
        index[parse_name(name).key].append(code)
    return dict(index)


@cache
def other_names() -> dict[str, list[str]]:
    """As `current_names`, for former names, abbreviations and other spellings."""
    index = defaultdict(list)
    for code, district in facts().items():
        aliases = _aliases()["districts"].get(code, [])
        keys = {parse_name(f"{district['kind']} {alias}").key for alias in aliases}
        keys |= {parse_name(district["bps_name"]).key}
        for key in keys:
            if code not in current_names().get(key, []):
                index[key].append(code)
    return dict(index)


@cache
def province_names() -> dict[str, str]:
    """From the key of a province's name or abbreviation to its official name."""
    index = {}
    for province in districts()["province"].unique():
        for name in [province, *_aliases()["provinces"].get(province, [])]:
            index[parse_name(name).key] = province
    return index


def districts_named(key: str) -> list[str]:
    """The districts that have this name now, and then those that had it or are also called by it."""
    return [*current_names().get(key, []), *other_names().get(key, [])]


def of_kind(codes: Iterable[str], kind: str | None) -> list[str]:
    """The regencies or the cities among these districts; all of them if `kind` is None."""
    return [code for code in codes if kind in (None, facts()[code]["kind"])]


def is_total(text: str) -> bool:
    """Whether a row's name says that it is a total, a mean or the whole country."""
    return bool(_TOTAL.fullmatch(text))


def is_known_place(text: str) -> bool:
    """Whether the text is a name of some district or province, with no typing error."""
    name = parse_name(text)
    indexes = (current_names(), other_names(), province_names())
    return any(name.key in index or name.whole in index for index in indexes)


def provinces_around(codes: list[str]) -> pd.Index:
    """Every district of the provinces that these districts lie in."""
    provinces = districts()["province"]
    return provinces.index[provinces.isin(provinces.loc[codes])]


@cache
def district_shapes() -> gpd.GeoDataFrame:
    """The outline, name, province, centre and population of every district, by BPS code."""
    import geopandas as gpd

    shapes = gpd.read_parquet(_FOLDER / "districts.parquet").set_index("bps_code")
    attributes = districts()[["name", "province", "lon", "lat", "population"]]
    return shapes.join(attributes).rename_axis(None)


@cache
def province_shapes() -> gpd.GeoDataFrame:
    """The provinces by name, with the columns of `district_shapes`."""
    import shapely

    # Neighbours do not share their edges exactly. Growing them, and shrinking their union, closes the gaps.
    grown = district_shapes()[["province", "geometry"]].copy()
    grown.geometry = _grown(grown, _SLIVER_WIDTH)
    provinces = grown.dissolve("province").rename_axis(None)
    outlines = shapely.simplify(_grown(provinces, -_SLIVER_WIDTH), _PROVINCE_TOLERANCE)
    provinces.geometry = shapely.make_valid(outlines, method="structure", keep_collapsed=False)

    centres = shapely.centroid(provinces.geometry.to_numpy())
    return provinces.assign(
        name=provinces.index,
        province="",
        lon=shapely.get_x(centres),
        lat=shapely.get_y(centres),
        population=districts().groupby("province")["population"].sum(),
    )


def _grown(shapes: gpd.GeoDataFrame, distance: float) -> Any:
    import shapely

    outlines = shapes.geometry.to_numpy()
    return shapely.buffer(outlines, distance, quad_segs=1, join_style="mitre", mitre_limit=2)

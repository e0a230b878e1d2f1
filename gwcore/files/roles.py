"""Which columns hold the place, its code, its province, the period and the coordinates."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.measures import plain_words
from gwcore.places import gazetteer as gaz
from gwcore.places import small_places
from gwcore.places.district_matching import match_province
from gwcore.places.districts import match_districts
from gwcore.places.levels import column_level
from gwcore.places.spelling import FACILITY_WORD, says_kind
from gwcore.spatial.periods import parse_period

CODE_HEADING = re.compile(r"(?i)kode|code|(?:^|[\W_])(?:kd|id)(?:$|[\W_]|kab|prov|kec)")
_SERIAL = re.compile(r"(?i)no\.?|nomor|no\.? urut|id|id_index|index|fid|objectid|kolom 1")
_UNIT = re.compile(r"(?i)satuan|unit")
_TIME = re.compile(r"(?i)tahun|thn|year|period|waktu|time|tanggal|date|bulan|month|semester|triwulan|quarter")
_COUNTED_TIME = re.compile(r"(?i)periode?|waktu|time|t|tahun[ _]ke")
_SMALL = {
    "subdistrict": r"(?:nm|nama|wadm)?(?:kecamatan|kec|kc)(?: subdistrict| distrik)?"
    r"|distrik|kapanewon|sub ?district",
    "village": r"(?:nm|nama)?(?:(?:desa|kelurahan|kalurahan|kel|nagari|gampong|kampung|village) ?)+|wadmkd",
    "facility": r"(?:uptd? )?(?:puskesmas|pukesmas|pkm)|faskes|fasilitas kesehatan",
}
_LARGE = re.compile(r"kab|kota|prov|regency")
_AXES = [
    (
        r"(?:.*[\W_])?(?:lon|long|lng|longitude|longtitude|bujur)(?:[\W_].*)?",
        r"(?:.*[\W_])?(?:lat|latitude|lattitude|lintang)(?:[\W_].*)?",
    ),
    (
        r"east(?:ing)?(?:[\W_].*)?|(?:utm|coord|koordinat)[\W_]?x|x[\W_](?:utm|coord|centroid)",
        r"north(?:ing)?(?:[\W_].*)?|(?:utm|coord|koordinat)[\W_]?y|y[\W_](?:utm|coord|centroid)",
    ),
]


@dataclass(frozen=True)
class Roles:
    """Column names; "" where no column has the role."""

    place: str = ""
    code: str = ""
    province: str = ""
    period: str = ""
    x: str = ""
    y: str = ""
    # Below the district, `place` and `code` name the district that a row lies in.
    subdistrict: str = ""
    village: str = ""
    facility: str = ""
    small_code: str = ""

    @property
    def names(self) -> list[str]:
        """The columns that name places, the largest kind first."""
        return [name for name in (self.place, self.subdistrict, self.facility, self.village) if name]

    @property
    def finest(self) -> str:
        return next(reversed(self.names), "")

    @property
    def is_small(self) -> bool:
        return bool(self.subdistrict or self.village or self.facility or self.small_code)

    def without_small(self) -> Roles:
        return replace(self, subdistrict="", village="", facility="", small_code="")

    def match(self, frame: pd.DataFrame, system: str | None = None) -> pd.DataFrame:
        columns = [frame[name] if name else None for name in (self.place, self.code, self.province)]
        return match_districts(columns[0], columns[1], columns[2], system=system, level="districts")


def text_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name, values in frame.items() if not is_numeric_dtype(values)]


def serial_column(frame: pd.DataFrame) -> str:
    return next((str(name) for name in frame if _SERIAL.fullmatch(name)), "")


def _headed_as(name: str) -> str:
    heading = re.sub(r"\b(?:nama|nm|bps|kemendagri|wilayah|kerja|name)\b", "", plain_words(name)).strip()
    return next((role for role, words in _SMALL.items() if re.fullmatch(words, heading)), "")


def _small_roles(texts: dict[str, pd.Series]) -> dict[str, str]:
    """By the heading; failing that, by what the column's names are as a whole."""
    found: dict[str, str] = {}
    wordy = {name: v for name, v in texts.items() if v.str.contains(r"[^\W\d]{3}").mean() > 0.5}
    for name, values in wordy.items():
        role = _headed_as(name)
        # Some write "distrik" for the English "district".
        if (
            role == "subdistrict"
            and name.lower() == "distrik"
            and values.map(gaz.is_known_place).mean() > 0.8
        ):
            continue
        if role:
            found.setdefault(role, name)
    known = {name: values.map(gaz.is_known_place) for name, values in wordy.items()}
    districts = {name: hits.sum() for name, hits in known.items() if hits.mean() >= 0.8}
    for name, values in wordy.items():
        if name in found.values() or len(values) < 3:
            continue
        # Capitals bear the names of kecamatan, but there is just one for each district.
        if any(count >= 0.8 * len(values) for other, count in districts.items() if other != name):
            continue
        if values.map(lambda text: says_kind(text, FACILITY_WORD)).mean() > 0.6:
            found.setdefault("facility", name)
        elif "subdistrict" not in found and (level := column_level(values)) != "districts":
            register = small_places.register(level)
            if values.map(register.bearers).map(bool).mean() >= 0.6:
                found.setdefault(level.removesuffix("s"), name)
    return found


def _small_code(samples: dict[str, pd.Series]) -> str:
    """The column of the finest codes below the district."""
    lengths = {}
    for name, values in samples.items():
        codes = [small_places.digits(value) for value in values.tolist()]
        length = len(sorted(codes, key=len)[len(codes) // 2])
        headed = CODE_HEADING.search(name) or not is_numeric_dtype(values)
        wanted = (0.6 if headed else 0.95) * len(codes)
        codes = [
            code
            for code in codes
            if len(code) == length and any(code[:4] in gaz.codes_of(system) for system in gaz.CODE_SYSTEMS)
        ]
        if length in (6, 7, 10) and len(codes) >= wanted and (headed or len(codes) >= 5):
            known = small_places.subdistricts().codes
            if sum(code[:6] in known["kemendagri"] or code[:7] in known["bps"] for code in codes) >= wanted:
                lengths[name] = length // 10
    return max(lengths, key=lengths.__getitem__, default="")


def find_roles(frame: pd.DataFrame, small: bool = True) -> Roles:
    """Without `small`, no places below the district are looked for."""
    samples = {str(name): values.dropna().drop_duplicates().head(600) for name, values in frame.items()}
    samples = {name: values for name, values in samples.items() if len(values)}
    texts = {name: values.astype(str) for name, values in samples.items() if not is_numeric_dtype(values)}
    # An outline or a long remark is no name.
    long = [name for name, values in texts.items() if values.str.len().mean() > 150]
    samples, texts = ({n: v for n, v in own.items() if n not in long} for own in (samples, texts))
    below = _small_roles(texts) if small else {}
    if small and (small_code := _small_code(samples)):
        below["small_code"] = small_code
    samples, texts = ({n: v for n, v in own.items() if n not in below.values()} for own in (samples, texts))
    provincial = [name for name, values in texts.items() if values.map(match_province).notna().mean() >= 0.6]
    known = {name: values.map(gaz.is_known_place) for name, values in texts.items() if name not in provincial}
    least = 1 if below else min(2, len(frame))
    named = [name for name, hits in known.items() if hits.mean() >= 0.4 and hits.sum() >= least]
    place = max(named, key=lambda name: known[name].sum(), default="")
    period = _period(frame, samples)
    code = max(
        (
            name
            for name, values in samples.items()
            if name not in (place, period) and _are_codes(name, values)
        ),
        key=lambda name: (len(samples[name]), "bps" in name.lower()),
        default="",
    )
    province = provincial[0] if provincial else ""
    if not (place or code or below) and province and len(samples[province]) > 1:
        place, province = province, ""
    x, y = _axes(list(samples))
    return Roles(place, code, province, period, x, y, **below)


def _are_codes(name: str, values: pd.Series) -> bool:
    if _SERIAL.fullmatch(name) and name.lower() != "id":
        return False
    headed = CODE_HEADING.search(name) or re.search(r"(?i)kab|wilayah|district|bps|kemendagri", name)
    if not headed and (len(values) < 5 or pd.api.types.is_float_dtype(values)):
        return False
    known = {*gaz.codes_of("bps"), *gaz.codes_of("kemendagri")}
    valid = sum(gaz.parse_code(value) in known for value in values.tolist()) / len(values)
    return valid >= (0.6 if headed else 0.95)


def _period(frame: pd.DataFrame, samples: dict[str, pd.Series]) -> str:
    found = []
    for name, values in samples.items():
        repeats = len(values) * 3 <= len(frame)
        if _COUNTED_TIME.fullmatch(name) and is_numeric_dtype(values) and repeats:
            found.append(name)
        elif all(parse_period(value) for value in values):
            recent = not is_numeric_dtype(values) or values.between(1990, 2050).all()
            if (_TIME.search(name) and (repeats or len(values) == 1)) or (
                repeats and recent and not CODE_HEADING.search(name)
            ):
                found.append(name)
    return max(found, key=lambda name: (bool(_TIME.search(name)), len(samples[name])), default="")


def _axes(names: list[str]) -> tuple[str, str]:
    for patterns in _AXES:
        x, y = (
            next((n for n in names if re.fullmatch(pattern, n, re.IGNORECASE)), "") for pattern in patterns
        )
        if x and y and x != y:
            return x, y
    return "", ""


def unit_column(frame: pd.DataFrame) -> str:
    return next((str(name) for name in frame if _UNIT.fullmatch(name)), "")


def variable_columns(frame: pd.DataFrame, roles: Roles) -> list[str]:
    """Columns that hold measurements or categories, as against names, codes, serial numbers and axes."""
    taken = {*vars(roles).values(), unit_column(frame)}
    if roles.is_small:
        # Open data portals give each name twice, as BPS and as Kemendagri spell it.
        taken |= {name for name in text_columns(frame) if _headed_as(name) or _LARGE.search(name.lower())}
    if roles.x:
        taken |= set(_axes([str(name) for name in frame if name not in taken]))
    return [
        str(name)
        for name in frame
        if name not in taken and not _SERIAL.fullmatch(name) and not CODE_HEADING.search(name)
    ]


def period_label(value: object) -> str:
    return re.sub(r"\.0$", "", str(value))


def period_columns(columns: list[str]) -> dict[str, tuple[str, str]]:
    """For headings such as "IPM 2020" or "2019-S2": the indicator, which may be "", and the period."""
    found = {}
    for column in columns:
        cuts = [0, *(gap.end() for gap in re.finditer(r"[\s_(,.-]+|(?<=[A-Za-z])(?=\d{4}$)", column))]
        cut = next((c for c in cuts if parse_period(column[c:].rstrip(")"))), None)
        # "2019-2024" is a span of years, and no one period.
        if cut is not None and not re.search(r"(?:19|20)\d\d\W*$", column[:cut]):
            period = re.sub(r"(?i)^(?:tahun|thn?|year)[\W_]*|[*)]+$", "", column[cut:])
            found[column] = (column[:cut].rstrip(" _(,.-"), period)
        elif first := re.fullmatch(r"((?:19|20)\d\d)[\s_]+(\D.*)", column):
            found[column] = (first[2], first[1])
    return found

"""Which columns hold the place, its code, its province, the period and the coordinates."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.places import gazetteer as gaz
from gwcore.places.districts import match_districts, match_province
from gwcore.spatial.periods import parse_period

CODE_HEADING = re.compile(r"(?i)kode|code|(?:^|[\W_])(?:kd|id)(?:$|[\W_]|kab|prov|kec)")
_SERIAL = re.compile(r"(?i)no\.?|nomor|no\.? urut|id|id_index|index|fid|objectid|kolom 1")
_UNIT = re.compile(r"(?i)satuan|unit")
_TIME = re.compile(r"(?i)tahun|thn|year|period|waktu|time|tanggal|date|bulan|month|semester|triwulan|quarter")
_COUNTED_TIME = re.compile(r"(?i)periode?|waktu|time|t|tahun[ _]ke")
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

    def match(self, frame: pd.DataFrame, system: str | None = None) -> pd.DataFrame:
        columns = [frame[name] if name else None for name in (self.place, self.code, self.province)]
        return match_districts(columns[0], columns[1], columns[2], system=system)


def find_roles(frame: pd.DataFrame) -> Roles:
    samples = {str(name): values.dropna().drop_duplicates().head(600) for name, values in frame.items()}
    samples = {name: values for name, values in samples.items() if len(values)}
    texts = {name: values.astype(str) for name, values in samples.items() if not is_numeric_dtype(values)}
    provincial = [name for name, values in texts.items() if values.map(match_province).notna().mean() >= 0.6]
    known = {name: values.map(gaz.is_known_place) for name, values in texts.items() if name not in provincial}
    named = [name for name, hits in known.items() if hits.mean() >= 0.4 and hits.sum() >= min(2, len(frame))]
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
    if not place and not code and province and len(samples[province]) > 1:
        place, province = province, ""
    x, y = _axes(list(samples))
    return Roles(place, code, province, period, x, y)


def _are_codes(name: str, values: pd.Series) -> bool:
    if _SERIAL.fullmatch(name) and name.lower() != "id":
        return False
    codes = values.map(gaz.parse_code)
    valid = codes.isin([*gaz.codes_of("bps"), *gaz.codes_of("kemendagri")]).mean()
    if CODE_HEADING.search(name) or re.search(r"(?i)kab|wilayah|district|bps|kemendagri", name):
        return bool(valid >= 0.6)
    return bool(valid >= 0.95 and len(values) >= 5 and not pd.api.types.is_float_dtype(values))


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

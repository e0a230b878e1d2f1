"""Which columns hold the place, its code, its province, the period and the coordinates."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype

from gwcore.files.headings import CODE_HEADING, axis_columns, is_serial, small_place_role, unit_column
from gwcore.files.period_columns import find_period_column
from gwcore.files.small_roles import find_small_roles
from gwcore.places import gazetteer
from gwcore.places.districts import match_districts, match_province

_SAMPLE_SIZE = 600
_SAME_AXIS_CORRELATION = 0.99
# Text that is longer on average is an outline or a remark, and no name.
_LONGEST_NAMES = 150
# Words in the heading of a district or a province; and in a heading that may stand over districts' codes.
_LARGE_PLACE_WORD = re.compile(r"(?i)kab|kota|prov|regency")
_DISTRICT_CODE_WORD = re.compile(r"(?i)kab|wilayah|district|bps|kemendagri")


@dataclass(frozen=True)
class Roles:
    """The name of the column that has each role; "" where none has it."""

    # The district's name and code. In a table of smaller places, those of the district that a row lies in.
    place: str = ""
    code: str = ""
    province: str = ""
    period: str = ""
    x: str = ""
    y: str = ""
    subdistrict: str = ""
    village: str = ""
    # A puskesmas: a health centre.
    facility: str = ""
    # The code of a kecamatan or a village.
    small_code: str = ""

    @property
    def columns(self) -> list[str]:
        """All the columns that have a role."""
        return [name for name in vars(self).values() if name]

    @property
    def names(self) -> list[str]:
        """The columns that name places, the largest kind first."""
        return [name for name in (self.place, self.subdistrict, self.facility, self.village) if name]

    @property
    def codes(self) -> list[str]:
        """The columns of places' codes."""
        return [name for name in (self.code, self.small_code) if name]

    @property
    def finest(self) -> str:
        """The column that names the smallest places, or ""."""
        return self.village or self.facility or self.subdistrict or self.place

    @property
    def has_district(self) -> bool:
        """Whether a column gives each row's district, by name or by code."""
        return bool(self.place or self.code)

    @property
    def has_coordinates(self) -> bool:
        """Whether there are columns for both x and y."""
        return bool(self.x and self.y)

    @property
    def is_small(self) -> bool:
        """Whether the rows are places below the district."""
        return bool(self.subdistrict or self.village or self.facility or self.small_code)

    def without_small(self) -> Roles:
        """The same roles, without those below the district."""
        return replace(self, subdistrict="", village="", facility="", small_code="")

    def match(self, frame: pd.DataFrame, system: str | None = None) -> pd.DataFrame:
        """The result of `match_districts` for the table's rows."""

        def column(name: str) -> pd.Series | None:
            return frame[name] if name else None

        return match_districts(
            column(self.place), column(self.code), column(self.province), system=system, level="districts"
        )


def text_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that are not numbers."""
    return [name for name, values in frame.items() if not is_numeric_dtype(values)]


def variable_columns(frame: pd.DataFrame, roles: Roles) -> list[str]:
    """The columns of measurements or categories: not names, codes, serial numbers, units or coordinates."""
    taken = {"", *roles.columns, unit_column(frame)}
    if roles.is_small:
        # Open data portals give each name twice, as BPS and as Kemendagri spell it.
        for name in text_columns(frame):
            if small_place_role(name) or _LARGE_PLACE_WORD.search(name):
                taken.add(name)
    if roles.x:
        # A table may have its coordinates both in degrees and in metres.
        taken.update(axis_columns([str(name) for name in frame if name not in taken]))
        taken.update(_bare_axes_that_repeat(frame, roles))
    rest = [str(name) for name in frame if name not in taken]
    return [name for name in rest if not is_serial(name) and not CODE_HEADING.search(name)]


def _bare_axes_that_repeat(frame: pd.DataFrame, roles: Roles) -> list[str]:
    """The columns X and Y, if they are only the coordinates again, in another system."""
    headings = {str(name).lower(): name for name in frame}
    pairs = {headings.get("x", ""): roles.x, headings.get("y", ""): roles.y}
    columns = [*pairs, *pairs.values()]
    if not all(
        name in frame and is_numeric_dtype(frame[name]) and frame[name].nunique() > 2 for name in columns
    ):
        return []
    if all(frame[bare].corr(frame[axis]) > _SAME_AXIS_CORRELATION for bare, axis in pairs.items()):
        return list(pairs)
    return []


def numeric_variables(frame: pd.DataFrame, roles: Roles) -> list[str]:
    """The variable columns that are numbers."""
    return [name for name in variable_columns(frame, roles) if is_numeric_dtype(frame[name])]


def find_roles(frame: pd.DataFrame, small: bool = True) -> Roles:
    """Detect the roles from headings and values. Without `small`, none below the district is looked for."""
    samples = _sample_columns(frame)
    small_roles = find_small_roles(samples, _texts_of(samples)) if small else {}
    samples = _without(samples, small_roles.values())
    texts = _texts_of(samples)

    province_columns = [name for name, values in texts.items() if _are_provinces(values)]
    province = next(iter(province_columns), "")
    # A table of kecamatan may lie in one district. A table of districts has several.
    fewest_districts = min(2, len(frame))
    if small_roles:
        fewest_districts = 1
    place = _district_name_column(_without(texts, province_columns), fewest_districts)
    period = find_period_column(samples, len(frame))
    code = _district_code_column(_without(samples, (place, period)))

    is_table_of_provinces = province and len(samples[province]) > 1 and not (place or code or small_roles)
    if is_table_of_provinces:
        place = province
        province = ""
    x, y = axis_columns(list(samples))
    return Roles(place, code, province, period, x, y, **small_roles)


def _sample_columns(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The first distinct values of each column that could have a role."""
    samples = {}
    for name, column in frame.items():
        values = column.dropna().drop_duplicates().head(_SAMPLE_SIZE)
        if values.empty:
            continue
        if is_numeric_dtype(values) or values.astype(str).str.len().mean() <= _LONGEST_NAMES:
            samples[str(name)] = values
    return samples


def _texts_of(samples: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
    return {name: values.astype(str) for name, values in samples.items() if not is_numeric_dtype(values)}


def _without(samples: Mapping[str, pd.Series], names: Collection[str]) -> dict[str, pd.Series]:
    return {name: values for name, values in samples.items() if name not in names}


def _are_provinces(names: pd.Series) -> bool:
    return names.map(match_province).notna().mean() >= 0.6


def _district_name_column(texts: Mapping[str, pd.Series], fewest_districts: int) -> str:
    """The column with the most names of districts, or ""."""
    counts = {}
    for name, values in texts.items():
        is_known = values.map(gazetteer.is_known_place)
        if is_known.mean() >= 0.4 and is_known.sum() >= fewest_districts:
            counts[name] = is_known.sum()
    return max(counts, key=lambda name: counts[name], default="")


def _district_code_column(samples: Mapping[str, pd.Series]) -> str:
    """The column with the most codes of districts, or "". Of two with as many, BPS's is taken."""
    candidates = [name for name, values in samples.items() if _are_district_codes(name, values)]
    return max(candidates, key=lambda name: (len(samples[name]), "bps" in name.lower()), default="")


def _are_district_codes(heading: str, values: pd.Series) -> bool:
    if is_serial(heading) and heading.lower() != "id":
        return False
    # Figures can look like codes by chance, so a column that is not headed as codes needs more proof.
    if CODE_HEADING.search(heading) or _DISTRICT_CODE_WORD.search(heading):
        share_needed = 0.6
    elif len(values) >= 5 and not is_float_dtype(values):
        share_needed = 0.95
    else:
        return False
    known_codes = {*gazetteer.codes_of("bps"), *gazetteer.codes_of("kemendagri")}
    known_count = sum(gazetteer.parse_code(value) in known_codes for value in values.tolist())
    return known_count / len(values) >= share_needed

"""Which columns hold places below the district: kecamatan, puskesmas, villages, and their codes.

`samples` and `texts` hold the distinct values of each column, and of each column of text.
"""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.headings import CODE_HEADING, small_place_role
from gwcore.places import gazetteer, small_places
from gwcore.places.levels import column_level
from gwcore.places.small_places import SUBDISTRICT_DIGITS, VILLAGE_DIGITS
from gwcore.places.spelling import FACILITY_WORD, says_kind

# Three letters in a row, which a code does not have.
WORD = r"[^\W\d]{3}"
_ROLE_OF_LEVEL = {"subdistricts": "subdistrict", "villages": "village"}


def find_small_roles(samples: Mapping[str, pd.Series], texts: Mapping[str, pd.Series]) -> dict[str, str]:
    """From the names of fields of `Roles` to the columns that have those roles."""
    name_columns = {name: values for name, values in texts.items() if values.str.contains(WORD).mean() > 0.5}
    roles = _roles_by_heading(name_columns)
    _add_roles_by_content(roles, name_columns)
    code_column = _finest_code_column(samples)
    if code_column:
        roles["small_code"] = code_column
    return roles


def _roles_by_heading(name_columns: Mapping[str, pd.Series]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for name, values in name_columns.items():
        # In Papua a distrik is a kecamatan, but some write it for the English "district".
        if name.lower() == "distrik" and values.map(gazetteer.is_known_place).mean() > 0.8:
            continue
        role = small_place_role(name)
        if role:
            roles.setdefault(role, name)
    return roles


def _add_roles_by_content(roles: dict[str, str], name_columns: Mapping[str, pd.Series]) -> None:
    """Give a role to the columns whose headings say nothing, by what their names are as a whole."""
    district_counts = {}
    for name, values in name_columns.items():
        is_district = values.map(gazetteer.is_known_place)
        if is_district.mean() >= 0.8:
            district_counts[name] = is_district.sum()

    for name, values in name_columns.items():
        if name in roles.values() or len(values) < 3:
            continue
        # A column of capitals has the names of kecamatan, but only one for each district.
        if any(count >= 0.8 * len(values) for other, count in district_counts.items() if other != name):
            continue
        if values.map(lambda text: says_kind(text, FACILITY_WORD)).mean() > 0.6:
            roles.setdefault("facility", name)
        elif "subdistrict" not in roles:
            level = column_level(values)
            if level != "districts" and _share_listed(values, level) >= 0.6:
                roles.setdefault(_ROLE_OF_LEVEL[level], name)


def _share_listed(names: pd.Series, level: str) -> float:
    return names.map(small_places.register(level).bearers).map(bool).mean()


def _finest_code_column(samples: Mapping[str, pd.Series]) -> str:
    """The first column of villages' codes; failing that, of kecamatan's; failing that, ""."""
    lengths = {name: _small_code_length(name, values) for name, values in samples.items()}
    for wanted_lengths in ([VILLAGE_DIGITS], SUBDISTRICT_DIGITS.values()):
        for name, length in lengths.items():
            if length in wanted_lengths:
                return name
    return ""


def _small_code_length(heading: str, values: pd.Series) -> int | None:
    """How many digits a column's codes have; None unless they are codes of kecamatan or villages."""
    codes = [small_places.digits(value) for value in values.tolist()]
    usual_length = sorted(map(len, codes))[len(codes) // 2]
    if usual_length not in (*SUBDISTRICT_DIGITS.values(), VILLAGE_DIGITS):
        return None
    codes = [code for code in codes if len(code) == usual_length and _begins_with_district(code)]

    # A column of figures, such as population, can look like codes by chance. It needs more proof.
    if CODE_HEADING.search(heading) or not is_numeric_dtype(values):
        needed = 0.6 * len(values)
    elif len(codes) >= 5:
        needed = 0.95 * len(values)
    else:
        return None
    # The first test spares most tables the reading of the list of kecamatan.
    if len(codes) >= needed and sum(map(_begins_with_subdistrict, codes)) >= needed:
        return usual_length
    return None


def _begins_with_district(code: str) -> bool:
    return any(code[:4] in gazetteer.codes_of(system) for system in gazetteer.CODE_SYSTEMS)


def _begins_with_subdistrict(code: str) -> bool:
    listed = small_places.subdistricts().codes
    return any(code[:length] in listed[system] for system, length in SUBDISTRICT_DIGITS.items())

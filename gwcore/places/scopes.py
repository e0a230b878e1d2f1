"""Scopes: the larger places within which a kecamatan or a village is looked for."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from gwcore.places import gazetteer

# The beginnings of the Kemendagri codes that a row may have, such as ("32.01", "32.71").
Scope = tuple[str, ...]
ANYWHERE: Scope = ()


def district_prefix(bps_code: str) -> str:
    """How the codes of a district's kecamatan and villages begin, such as "32.01"."""
    code = gazetteer.facts()[bps_code]["kemendagri_code"]
    return f"{code[:2]}.{code[2:]}"


def district_scopes(matches: pd.DataFrame) -> list[Scope]:
    """The scope of each row of a result of `match_districts`.

    A bare "Bogor" gives both the regency and the city, and a province gives all its districts. The name
    of the kecamatan then decides.
    """
    districts_by_province = gazetteer.districts().groupby("province").groups
    described = matches[["bps_code", "name", "status", "suggestions"]].fillna("")
    rows = list(described.itertuples(index=False, name=None))
    scopes = {}
    for row in set(rows):
        code, name, status, suggestions = row
        if code:
            districts = [code]
        elif status == "ambiguous":
            districts = suggestions
        else:
            districts = districts_by_province.get(name, [])
        scopes[row] = tuple(map(district_prefix, districts))
    return [scopes[row] for row in rows]


def inside(codes: Iterable[str], scope: Scope) -> list[str]:
    """The distinct codes that lie within the scope, in their order."""
    return [code for code in dict.fromkeys(codes) if scope == ANYWHERE or code.startswith(scope)]

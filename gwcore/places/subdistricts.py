"""`gwcore.match_subdistricts`: from a column of names or codes to a table of kecamatan."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import pandas as pd

from gwcore.places import small_places
from gwcore.places.arguments import as_columns, index_of
from gwcore.places.districts import match_districts
from gwcore.places.scopes import district_scopes
from gwcore.places.small_matching import match_within


def match_subdistricts(
    names: Iterable[Any] | None,
    districts: Iterable[Any] | str | int | None = None,
    codes: Iterable[Any] | None = None,
) -> pd.DataFrame:
    """Match names or codes to kecamatan, and return a row for each.

    An ambiguous or unknown kecamatan gets no code, only `suggestions`. `districts` holds names or codes,
    one for each row or one for all. `codes` may be BPS's or Kemendagri's.
    """
    if isinstance(districts, Integral):
        districts = str(districts)
    columns = as_columns(names=names, districts=districts, codes=codes)
    scopes = district_scopes(match_districts(columns["districts"], level="districts"))
    table = match_within(small_places.subdistricts(), columns["names"], scopes, columns["codes"])

    index = index_of(names, codes)
    if index is None:
        return table
    return table.set_axis(index)

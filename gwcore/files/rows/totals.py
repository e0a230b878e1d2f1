"""Rows that are not places: totals, the summaries under them, and a template's unused lines."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from gwcore.files.roles import Roles, numeric_variables, text_columns
from gwcore.files.rows.labels import RowLabels, no_rows, rows_where
from gwcore.files.rows.named_totals import named_totals
from gwcore.files.rows.sums import Sums
from gwcore.messages import Message
from gwcore.places import gazetteer
from gwcore.places.levels import names_a_district
from gwcore.spatial.periods import parse_period

# Words in the label of a line that sums up the table.
_SUMMARY_WORD = re.compile(
    r"""
    %
    | \b (?: angka | rasio | ratio | rate | persen\w* | proporsi | cakupan | prevalensi
           | insiden\w* | incidence | cfr | cnr | cdr | ir$
           | per (?=\ \d)                                     # per 1.000
           | target | perkiraan | estimasi | capaian
           | tahun (?=\ \w*\d | \ lalu | \ sebelum)           # an earlier year
         ) \b
    """,
    re.IGNORECASE | re.VERBOSE,
)
# A total that is not the sum of the rows at hand: a mean, the country, or another year.
_NOT_A_SUM = re.compile(r"(?i)^(?:rata|indonesia|nasional)|(?:19|20)\d\d")
# Each check of a total passes over the whole table, so there are limits to keep large files quick.
_MOST_CHECKED_TOTALS = 400
_MOST_CHECKED_ROWS = 100_000
_MOST_WRONG_TOTALS_NOTED = 10
_MOST_NAMES_NOTED = 50


def rows_to_set_aside(
    frame: pd.DataFrame, roles: Roles, labels: RowLabels, heads_block: pd.Series, notes: list[Message]
) -> pd.Series:
    """The rows that are no data. `heads_block` marks those already known to head a block of others."""
    rows = _Rows(frame, roles, labels)
    is_total = named_totals(frame, roles, labels) | (heads_block & rows.figures.notna().any(axis=1))
    if is_total.all():
        return no_rows(frame.index)
    is_unused = rows.unused()
    is_other = heads_block | is_unused

    sums = Sums(frame, roles, is_total | is_other | rows.summaries(is_total))
    is_unlabelled_total = rows.totals_by_arithmetic(sums)
    is_total |= is_unlabelled_total
    # A total that was only found now may have summaries under it too.
    is_summary = rows.summaries(is_total) & ~is_other
    sums.is_aside |= is_summary.to_numpy()

    names = rows.names_for_notes()
    if is_total.any():
        notes.append(Message("read.totals", count=is_total.sum(), names=_distinct(names[is_total])))
    if is_unlabelled_total.any():
        notes.append(Message("read.totals_by_sum", names=_distinct(names[is_unlabelled_total])))
    if is_summary.any():
        notes.append(Message("read.after_total", names=[name[:60] for name in _distinct(names[is_summary])]))
    if is_unused.any():
        notes.append(Message("read.unused_rows", count=is_unused.sum()))
    notes += _notes_on_wrong_totals(sums, is_total, names)
    return is_total | is_summary | is_other


def _distinct(names: pd.Series) -> list[str]:
    return list(names.unique()[:_MOST_NAMES_NOTED])


def _notes_on_wrong_totals(sums: Sums, is_total: pd.Series, names: pd.Series) -> list[Message]:
    totals = np.flatnonzero(is_total & ~rows_where(names, _NOT_A_SUM.search))
    if len(totals) > _MOST_CHECKED_TOTALS or len(names) > _MOST_CHECKED_ROWS:
        return []
    notes = []
    for row in totals.tolist():
        differences = sums.differences(row)
        if differences:
            notes.append(Message("read.total_differs", name=names.iloc[row], cells=differences))
    return notes[:_MOST_WRONG_TOTALS_NOTED]


def _is_summary_label(text: str) -> bool:
    return bool(_SUMMARY_WORD.search(text) or parse_period(text))


def _none_from_here_on(mask: pd.Series) -> pd.Series:
    """The rows that come after the last marked one."""
    return mask[::-1].cumsum()[::-1] == 0


class _Rows:
    """A table's rows, with a mask for each kind that is not data."""

    def __init__(self, frame: pd.DataFrame, roles: Roles, labels: RowLabels) -> None:
        self.frame = frame
        self.roles = roles
        self.labels = labels
        self.figures = frame[numeric_variables(frame, roles)]
        self.has_label = labels.text != ""
        self.has_code = frame[roles.codes].notna().any(axis=1)
        self.has_point = frame[roles.x].notna() if roles.x else no_rows(frame.index)

        # A row's name is its place, or else its first text; where that is blank, its label stands in.
        name_column = roles.finest or next(iter(text_columns(frame)), "")
        if name_column:
            self.is_nameless = frame[name_column].isna()
            self.names = frame[name_column].astype(object).fillna(labels.text)
        else:
            self.is_nameless = ~self.has_label
            self.names = labels.text

    def names_for_notes(self) -> pd.Series:
        """What a note calls each row. A label such as "Jumlah" comes before any name."""
        names = self.names.mask(rows_where(self.labels.text, gazetteer.is_total), self.labels.text)
        return names.replace("", "…").astype(str)

    def unused(self) -> pd.Series:
        """The lines of a template that nobody filled in: no place, and only zeros or blanks."""
        if not self.roles.names:
            return no_rows(self.frame.index)
        has_no_figures = (self.figures.fillna(0) == 0).all(axis=1)
        return has_no_figures & self.is_nameless & ~self.has_label & ~self.has_code & ~self.has_point

    def summaries(self, is_total: pd.Series) -> pd.Series:
        """What stands under a total and is no place: rates, ratios, targets and earlier years."""
        is_after_total = (is_total.cumsum() > 0) & ~is_total
        has_summary_words = rows_where(self.names.where(is_after_total), _is_summary_label)
        # Where the total comes first, the rows after it are the table itself.
        is_at_foot = no_rows(self.frame.index)
        if not is_total.iloc[0]:
            is_at_foot = _none_from_here_on(is_total | self.labels.is_numbered)

        if self.roles.names:
            is_summary = has_summary_words | (self.is_nameless & (self.has_label | is_at_foot))
        else:
            is_summary = has_summary_words & is_at_foot & ~self.has_point
        return is_summary & is_after_total & ~self.labels.is_numbered & ~self.has_code

    def totals_by_arithmetic(self, sums: Sums) -> pd.Series:
        """Totals with no label, or under the name of the place that holds the rows. Marks them in `sums`."""
        is_total = no_rows(self.frame.index)
        data_rows = np.flatnonzero(~sums.is_aside)
        if not sums.columns or len(data_rows) < 3:
            return is_total

        # A blank name means something only where the other rows have a name or a number.
        lacks_name = no_rows(self.frame.index)
        if self.roles.names or self.labels.is_numbered.any():
            lacks_name = self.is_nameless
        is_district = self._has_place_name(gazetteer.is_known_place)
        is_suspect = lacks_name | self.labels.lacks_number(share_numbered=0.7)
        if self.roles.is_small:
            is_suspect |= is_district & self._has_place_name(names_a_district)
        candidates = np.flatnonzero(is_suspect & ~sums.is_aside)[:_MOST_CHECKED_TOTALS].tolist()
        if self.roles.names:
            candidates += [data_rows[0], data_rows[-1]]

        # Nameless rows stay out of each other's sums meanwhile, or a grand total would count its subtotals.
        is_undecided = lacks_name.to_numpy() & ~sums.is_aside
        sums.is_aside |= is_undecided
        for row in dict.fromkeys(candidates):
            # In a table of districts, a district is never a total.
            if is_district.iloc[row] and not self.roles.is_small:
                continue
            if sums.is_total(row, bool(is_suspect.iloc[row])):
                is_total.iloc[row] = True
                sums.is_aside[row] = True
        sums.is_aside[is_undecided & ~is_total.to_numpy()] = False
        return is_total

    def _has_place_name(self, test: Callable[[str], bool]) -> pd.Series:
        if not self.roles.names:
            return no_rows(self.frame.index)
        return rows_where(self.frame[self.roles.finest], test)

"""Counting lists of persons by place and period, with notes on everyone who was left out."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.dataset import Rate
from gwcore.dataset.links import as_text
from gwcore.dataset.parts import Counted, Part
from gwcore.dataset.persons import figures, periods, small_counts, wording, zeros
from gwcore.dataset.persons.columns import category_values, value_key
from gwcore.dataset.persons.tally import WHOLE, YEARS, Tally
from gwcore.files import limits
from gwcore.files.long_table import PERIOD, PLACE, periods_of
from gwcore.files.persons.dates import year_of
from gwcore.files.reader import Table
from gwcore.messages import MOST_NAMED_ROWS, InputError, Message

# A column that is equal in the rows of one person. No heading begins like this.
_WHO = "\x00who"


def pools_of(parts: list[Part]) -> list[list[Part]]:
    """The lists that have been linked, grouped where they are one register in several files or sheets."""
    pools: dict[tuple[str, ...], list[Part]] = {}
    for part in parts:
        if part.table and part.table.persons and part.links and part.homes:
            key = (part.table.persons.form, wording.subject_of(part), part.links.level)
            pools.setdefault(key, []).append(part)
    return list(pools.values())


def count_pool(pool: list[Part], mask: bool) -> None:
    """Give the pool's first part the figures of all, by its choices. The others get no frame."""
    _Count(pool, mask).run()


def _table_of(part: Part) -> Table:
    assert part.table is not None
    return part.table


class _Count:
    """One count of a pool. Notes go to its first part."""

    def __init__(self, pool: list[Part], mask: bool) -> None:
        self.pool = pool
        self.first = pool[0]
        self.mask = mask
        self.tally = self._possible_tally()
        self.filters = {
            column: values
            for column, values in self.first.source.filters.items()
            if values and self._is_in_all(column)
        }

    def run(self) -> None:
        first = self.first
        assert first.links is not None
        dates = [self._dates(part) for part in self.pool]
        all_dates = pd.concat(dates, ignore_index=True)
        ways = periods.ways_to_count(all_dates)
        by = self.tally.by if self.tally.by in ways else ways[0]
        counted = Counted(self.pool, self.tally, ways, by, (*self.tally.columns, *self.filters))
        for part in self.pool:
            part.counted = counted
        if by == YEARS:
            first.warnings += periods.incomplete_years(all_dates)

        listed = pd.concat(map(self._persons, self.pool, dates), ignore_index=True)
        # The places and periods are those of the whole list, so that one with nobody who passes gets a 0.
        cells = self._cells(listed, counted)
        persons = self._without_repeats(listed[listed.pop("is_wanted")], counted)
        if persons.empty:
            raise InputError("shape.nothing_left", file=first.name)
        result = figures.figures_of(persons, cells, self.tally)
        counted.person_count = len(persons)
        self._describe(result.frame, counted)
        small_counts.settle(first, result.is_small, self.mask)

    def _is_in_all(self, column: str) -> bool:
        return all(column in _table_of(part).frame for part in self.pool)

    def _possible_tally(self) -> Tally:
        """The user's tally, without what is made from columns that the files no longer have."""

        def has_numbers(column: str) -> bool:
            frames = [_table_of(part).frame for part in self.pool]
            return self._is_in_all(column) and all(is_numeric_dtype(frame[column]) for frame in frames)

        asked = self.first.source.tally
        shares = [share for share in asked.shares if self._is_in_all(share.column)]
        shares = [share for share in shares if share.below is None or has_numbers(share.column)]
        tally = replace(asked, shares=tuple(shares), means=tuple(filter(has_numbers, asked.means)))
        lost = [column for column in asked.columns if column not in tally.columns]
        lost += [
            name for name, values in self.first.source.filters.items() if values and not self._is_in_all(name)
        ]
        if lost:
            self.first.warnings.append(Message("person.columns_gone", file=self.first.name, names=lost))
        return tally

    def _dates(self, part: Part) -> pd.Series:
        """Each person's month or year; failing that, the period of her file."""
        table = _table_of(part)
        assert table.persons is not None
        if self.first.roles.period in table.frame:
            part.roles = replace(part.roles, period=self.first.roles.period)
        if not part.roles.period:
            return pd.Series(part.source.period or None, table.frame.index, object)
        part.notes += table.persons.dates.get(part.roles.period, [])
        if part.roles.period in table.persons.dates:
            return table.frame[part.roles.period].astype(object)
        return as_text(table.frame[part.roles.period]).astype(object).replace("", None)

    def _persons(self, part: Part, dates: pd.Series) -> pd.DataFrame:
        """The addends of a file's persons who have a place and a period, in the order of their dates."""
        table = _table_of(part)
        assert table.persons is not None and part.homes is not None and part.counted is not None
        persons = figures.addends(table, self.tally)
        persons[PLACE] = part.homes.ids
        persons["is_wanted"] = self._passes_filters(part)
        identities = table.persons.identities
        who = pd.Series(range(len(persons)) if identities is None else identities, persons.index)
        persons[_WHO] = who * len(self.pool) + self.pool.index(part)
        self._note_unplaced(part, persons["is_wanted"])

        is_usable = persons[PLACE].notna()
        if part.counted.by != WHOLE:
            persons[PERIOD] = year_of(dates) if part.counted.by == YEARS else dates
            undated = persons.index[is_usable & persons["is_wanted"] & persons[PERIOD].isna()]
            if len(undated):
                part.warnings.append(Message("person.undated", file=part.name, count=len(undated)))
            is_usable &= persons[PERIOD].notna()
        if self.tally.once:
            return persons[is_usable].loc[
                dates[is_usable].sort_values(kind="stable", na_position="first").index
            ]
        return persons[is_usable]

    def _passes_filters(self, part: Part) -> pd.Series:
        table = _table_of(part)
        passes = pd.Series(True, table.frame.index)
        for column, kept in self.filters.items():
            values = category_values(table, column)
            keys = set(map(value_key, kept))
            passes &= values.isin([value for value in values.dropna().unique() if value_key(value) in keys])
            part.notes.append(Message("shape.filtered", column=column, values=kept))
        return passes

    def _note_unplaced(self, part: Part, is_wanted: pd.Series) -> None:
        assert part.homes is not None
        is_lost = is_wanted & part.homes.ids.isna()
        typed = pd.Series(None, is_lost.index, object) if part.homes.typed is None else part.homes.typed
        names = typed[is_lost].dropna()
        # The number of persons beside the name of one place is a count in that place.
        if len(names) and self.mask:
            part.warnings.append(
                Message("person.unmatched", file=part.name, rows=names.unique()[:MOST_NAMED_ROWS])
            )
        elif len(names):
            rows = names.unique()[:MOST_NAMED_ROWS]
            part.warnings.append(Message("shape.unmatched", file=part.name, count=len(names), rows=rows))
        lines = is_lost.index[is_lost & typed.isna()]
        if len(lines):
            warning = Message(
                "person.unplaced", file=part.name, count=len(lines), lines=lines[:MOST_NAMED_ROWS]
            )
            part.warnings.append(warning)

    def _cells(self, persons: pd.DataFrame, counted: Counted) -> pd.DataFrame:
        """Every place and period that gets figures."""
        first = self.first
        if persons.empty:
            raise InputError("shape.no_places", file=first.name)
        present = sorted(persons[PLACE].unique())
        all_links = [part.links for part in self.pool if part.links]
        possible_zeros = zeros.empty_places(all_links, present, only_covered=False)
        empty = zeros.empty_places(all_links, present, only_covered=True)
        persons_listed = _table_of(first).persons
        assert persons_listed is not None
        if self.tally.zeros:
            empty = empty or possible_zeros
        elif self.tally.zeros is not None or not persons_listed.are_cases:
            empty = []
        counted.has_empty_places = bool(possible_zeros)
        counted.has_zeros = bool(empty)
        if empty:
            first.links = zeros.with_names(all_links[0], empty)
            names = [first.links.names[place] for place in empty[:MOST_NAMED_ROWS]]
            first.notes.append(Message("person.zeros", count=len(empty), rows=names))
        elif possible_zeros:
            first.notes.append(Message("person.no_zeros"))

        cells = pd.DataFrame({PLACE: sorted([*present, *empty])})
        if PERIOD not in persons:
            return cells
        shown = periods.periods_to_show(persons[PERIOD].rename(first.roles.period or "period"), first.notes)
        if len(cells) * len(shown) > limits.ROWS:
            raise InputError("person.too_many_cells", file=first.name, rows=limits.ROWS)
        return cells.merge(pd.DataFrame({PERIOD: shown}), how="cross")

    def _without_repeats(self, persons: pd.DataFrame, counted: Counted) -> pd.DataFrame:
        keys = [key for key in (_WHO, PERIOD) if key in persons]
        is_repeat = persons.duplicated(keys, keep="last")
        counted.has_repeats = bool(is_repeat.any())
        if counted.has_repeats and self.tally.once:
            self.first.notes.append(Message("person.counted_once", count=is_repeat.sum()))
            persons = persons[~is_repeat]
        elif counted.has_repeats:
            self.first.warnings.append(Message("person.repeats", count=is_repeat.sum()))
        return persons.drop(columns=_WHO)

    def _describe(self, frame: pd.DataFrame, counted: Counted) -> None:
        """Hand the figures to the first part, with their labels and a note on how they were made."""
        first = self.first
        first.frame = frame
        first.labels = wording.labels_of(wording.subject_of(first), self.tally)
        for share in self.tally.shares:
            first.units[share.share_column] = "%"
            first.rates[share.share_column] = Rate(share.count_column, share.base_column, 100)
            first.notes.append(Message("person.share_is", column=share.column, which=share.description))
        first.notes.insert(0, summary(first, with_total=not self.mask))
        if len(self.pool) > 1:
            first.notes.append(Message("person.pooled", names=[part.name for part in self.pool]))


def summary(part: Part, with_total: bool) -> Message:
    """How a list was counted. With the total, masked counts could be found by subtraction."""
    assert part.counted is not None and part.links is not None and part.frame is not None
    place = Message(f"person.each_{part.links.level}")
    by = place
    if part.roles.period and periods_of(part.frame):
        by = Message(f"person.and_{part.counted.by}", place=place, column=part.roles.period)
    if with_total:
        return Message("person.counted_total", count=part.counted.person_count, by=by)
    return Message("person.counted", by=by)

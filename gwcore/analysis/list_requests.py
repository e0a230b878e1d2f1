"""What the command line can ask of a list of persons: its periods, and figures that it does not have yet."""

from __future__ import annotations

import re
from dataclasses import replace

from gwcore.analysis.analysis import Analysis
from gwcore.dataset.parts import Part
from gwcore.dataset.persons import columns
from gwcore.dataset.persons.columns import value_key
from gwcore.dataset.persons.tally import Share, Tally, mean_column
from gwcore.files.reader import Table
from gwcore.messages import InputError, Message

_AS_SHARE = re.compile(r"\s*\(?%\)?$")
_BELOW = re.compile(r"(?P<column>.+?):?\s*<\s*(?P<limit>-?\d+(?:[.,]\d+)?)")
_MEAN = re.compile(r"^(?:rata-rata|mean) ")


def _lists(analysis: Analysis) -> dict[int, Part]:
    """By their positions, the lists whose choices count."""
    parts = enumerate(analysis.assembly.parts)
    return {position: part for position, part in parts if part.counted and part.counted.pool[0] is part}


def _set_tally(analysis: Analysis, position: int, tally: Tally) -> None:
    source = replace(analysis.recipe.sources[position], tally=tally)
    analysis.set_recipe(analysis.recipe.with_source(position, source))


def count_by(analysis: Analysis, by: str) -> None:
    """Count every list by years, by months, or as a whole."""
    lists = _lists(analysis)
    if not lists:
        raise InputError("person.no_list")
    for position, part in lists.items():
        assert part.counted is not None
        if by not in part.counted.ways:
            raise InputError("person.cannot_count_by", file=part.name, by=by, ways=part.counted.ways)
        _set_tally(analysis, position, replace(part.source.tally, by=by))


def make_figure(analysis: Analysis, name: str) -> str:
    """Add the figure that a name asks of a list, and return its column; or the name, if it asks for none.

    "Pendek + Sangat Pendek" and "Berat < 2500" are counts, and with "%" after them shares. The values may
    follow their column and a colon. A column of numbers gives its mean, and one of words its usual share.
    """
    if analysis.dataset is None or name in analysis.dataset.variables:
        return name
    for position, part in _lists(analysis).items():
        assert part.table is not None
        tally = part.source.tally
        averaged = _column_named(_MEAN.sub("", value_key(name)), columns.measurements(part.table))
        if averaged:
            _set_tally(analysis, position, tally.with_mean(averaged))
            return mean_column(averaged)

        request = _AS_SHARE.sub("", name)
        category = _column_named(request, list(columns.categories(part.table)))
        share = _usual_share(part.table, category) if category else _share_named(part.table, request)
        if share is not None:
            _set_tally(analysis, position, tally.with_share(share))
            return share.share_column if category or request != name else share.count_column
    return name


def offered_shares(analysis: Analysis) -> list[Message]:
    """A note on the shares that the Data page would offer, if none has been asked for."""
    notes = []
    for part in _lists(analysis).values():
        assert part.table is not None
        names = [f"“{share.share_column}”" for share in columns.usual_shares(part.table)]
        if names and not part.source.tally.shares:
            notes.append(Message("person.can_ask_for", names=names))
    return notes


def _column_named(name: str, headings: list[str]) -> str:
    return next((heading for heading in headings if value_key(heading) == value_key(name)), "")


def _usual_share(table: Table, column: str) -> Share:
    for share in columns.usual_shares(table):
        if share.column == column:
            return share
    values = columns.categories(table)[column]
    raise InputError("person.which_values", column=column, example=f"{column}: {values[-1]}", values=values)


def _share_named(table: Table, request: str) -> Share | None:
    below = _BELOW.fullmatch(request)
    if below:
        column = _column_named(below["column"], columns.measurements(table))
        if column:
            return Share(column, below=float(below["limit"].replace(",", ".")))

    heading, *_ = re.split(r"[:=]", request)
    named_column = _column_named(heading, list(columns.categories(table)))
    if named_column:
        request = request[len(heading) + 1 :]
    wanted = {value_key(value) for value in request.split("+")}
    shares = []
    for column, values in columns.categories(table).items():
        chosen = sorted(value for value in values if value_key(value) in wanted)
        if len(chosen) == len(wanted) and named_column in ("", column):
            shares.append(Share(column, tuple(chosen)))
    if len(shares) > 1:
        names = [f"“{share.count_column}”" for share in shares]
        raise InputError("command.several_columns", name=request, names=names)
    return next(iter(shares), None)

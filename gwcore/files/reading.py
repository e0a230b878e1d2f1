"""The user's choices about how a file is read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

# As the lines of a header: the file has none.
NO_HEADER = (0, 0)


@dataclass(frozen=True)
class Reading:
    """How to read a file. Whatever is None is detected."""

    # A sheet's name, its position from 0, or words from its title.
    sheet: str | int | None = None
    # The first and last line of the header, from 1; or NO_HEADER.
    header: tuple[int, int] | None = None
    # The decimal mark of the whole file, or marks by column.
    decimal: str | Mapping[str, str] | None = None
    encoding: str | None = None
    separator: str | None = None
    # Whether each row is a person.
    persons: bool | None = None
    # The user's word on whether a column is personal, by its heading.
    personal: Mapping[str, bool] = field(default_factory=dict)
    # Whether the table is brought to one row for each place and period: see `arranging`.
    rearrange: bool = True
    # For projects of format 2 and before: rupiah, sheets' names, codes and empty columns get no special care.
    early_rules: bool = False

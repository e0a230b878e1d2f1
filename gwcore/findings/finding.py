"""The form in which every answer is worded."""

from typing import NamedTuple


class Finding(NamedTuple):
    """A sentence that can stand as a title, and the sentences that support it."""

    headline: str
    lines: list[str]

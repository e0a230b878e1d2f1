"""Characters that users' text may hold, and that a document may not."""

from __future__ import annotations

import re

# Control characters other than tabs and line breaks, halves of a surrogate pair, and two non-characters.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def xml_safe(text: object) -> str:
    """The text with spaces for the characters that XML and HTML forbid, or that cut a GIS field short."""
    return _FORBIDDEN.sub(" ", str(text))

"""The choices that a file's settings offer for delimited text."""

from gwcore.files.formats.delimited import SEPARATORS
from gwcore.files.formats.encodings import ENCODINGS

__all__ = ["ENCODINGS", "SEPARATORS"]

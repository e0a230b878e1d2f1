"""The choices that a file's settings offer for delimited text."""

from gwcore.files.formats.delimited import ENCODINGS, SEPARATORS

__all__ = ["ENCODINGS", "SEPARATORS"]

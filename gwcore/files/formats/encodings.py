"""From bytes to text, in whichever encoding the file was saved."""

from __future__ import annotations

import codecs
import re
from typing import NamedTuple

from charset_normalizer import from_bytes

from gwcore.messages import InputError, Message

# Those that the user may choose from.
ENCODINGS = ("utf-8", "cp1252", "cp850", "mac_roman", "utf-16")
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Padding, and the end-of-file mark of DOS.
_TRAILING_BYTES = "\x00\x1a"
# Characters that occur in pictures and programs, but not in text.
_CONTROL_CHARACTER = re.compile("[\x00-\x08]")
# Western text has an accent here and there. Four such bytes in a row are a word in another script.
_NON_LATIN_WORD = re.compile(rb"[\xa1-\xff]{4}")


class Decoded(NamedTuple):
    """A file's text, with a note if its encoding had to be assumed."""

    text: str
    notes: list[Message]


def decode(name: str, content: bytes, encoding: str | None = None) -> Decoded:
    """Decode a file; without an `encoding`, in the one that it shows or is likely to have."""
    encoding = encoding or _evident_encoding(content)
    notes = []
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError("read.bad_encoding", file=name, encoding=encoding) from error
        encoding = _legacy_encoding(content[:200_000])
        text = content.decode(encoding, errors="replace")
        notes.append(Message("read.encoding_assumed", encoding=encoding))

    text = text.rstrip(_TRAILING_BYTES)
    if _CONTROL_CHARACTER.search(text[:100_000]):
        raise InputError("read.not_a_table", file=name)
    return Decoded(text, notes)


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, every second byte of Latin text is zero.
    start = content[:4000]
    if start.count(0) <= len(start) / 4:
        return None
    if start[1::2].count(0) > start[::2].count(0):
        return "utf-16-le"
    return "utf-16-be"


def _legacy_encoding(sample: bytes) -> str:
    """Windows' Western code page, unless the text is in another script."""
    if _NON_LATIN_WORD.search(sample):
        guess = from_bytes(sample).best()
        if guess:
            return guess.encoding
    return "cp1252"

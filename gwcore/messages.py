"""Text in either language.

A key `area.name` is the table `[name]` of `assets/translations/area.toml`, which holds `en` and `id`.
Templates are plain text: whoever shows one escapes it for the medium.
"""

from __future__ import annotations

import math
import string
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Integral, Real
from typing import Any

from gwcore.paths import ASSETS

LANGUAGES = ("id", "en")
# A message keeps the names of at most this many rows.
MOST_NAMED_ROWS = 200
# A worded list is cut after this many items.
_LIST_LIMIT = 12
# The key of a message that holds its own words, because its template has gone.
_SAVED = "saved"
_SWAP_MARKS = str.maketrans(",.", ".,")
# A smaller p-value is only said to be below this.
_SMALLEST_P = 0.001
# Smaller whole numbers are not grouped in thousands, so that years read as years.
_GROUPED_FROM = 10_000


class Message:
    """A key and its values, worded only when the reader's language is known.

    Values may be text, numbers, other messages, or lists of those. In a template `{x}` gives a
    number three significant digits, `{x:.2f}` is as in Python, `{p:p}` is "p = 0.012" or
    "p < 0.001", and a list is cut after 12 items, or N with `{names:N}`, or never with `{names:all}`.
    """

    __slots__ = ("key", "values")

    def __init__(self, key: str, /, **values: Any) -> None:
        self.key = key
        self.values = {name: _plain(value) for name, value in values.items()}

    def text(self, lang: str = "en") -> str:
        """The message in words."""
        if self.key == _SAVED:
            return str(self.values[lang])
        return _Formatter(lang).vformat(catalogue()[self.key][lang], (), self.values)

    def to_json(self) -> dict[str, Any]:
        """The key and values, and the words in every language in case the template later changes."""
        values = {name: _encode(value) for name, value in self.values.items()}
        return {"key": self.key, "values": values, "text": {lang: self.text(lang) for lang in LANGUAGES}}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Message:
        """A message whose template has since gone or changed keeps the words that it was saved with."""
        values = {name: _decode(value) for name, value in saved["values"].items()}
        message = cls(saved["key"], **values)
        try:
            # This words the message in every language.
            message.to_json()
        except (KeyError, ValueError):
            return cls(_SAVED, **{lang: str(saved["text"][lang]) for lang in LANGUAGES})
        return message

    def __str__(self) -> str:
        return self.text("en")

    def __repr__(self) -> str:
        return f"Message({self.key!r}, **{self.values!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and (self.key, self.values) == (other.key, other.values)

    def __hash__(self) -> int:
        return hash(self.key)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""

    def __init__(self, key: str, /, **values: Any) -> None:
        super().__init__(key)
        self.message = Message(key, **values)

    @property
    def key(self) -> str:
        """The message's key."""
        return self.message.key

    @property
    def values(self) -> dict[str, Any]:
        """The message's values."""
        return self.message.values

    def __str__(self) -> str:
        return str(self.message)


def wrong_kind(option: str, wanted: str, value: Any) -> InputError:
    """The error for an argument of the wrong type. `wanted` ends the key of the words for the right one."""
    description = Message(f"fit.wanted_{wanted}")
    return InputError("fit.wrong_kind", option=option, wanted=description, given=type(value).__name__)


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Every template, by key and then by language."""
    return {
        f"{path.stem}.{name}": texts
        for path in sorted((ASSETS / "translations").glob("*.toml"))
        for name, texts in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def translate(key: str, lang: str, /, **values: Any) -> str:
    """The words of `Message(key, **values)`."""
    return Message(key, **values).text(lang)


def render(value: Any, lang: str) -> str:
    """Word anything that a message may hold: text, a number, a message or a list."""
    return _Formatter(lang).format_field(_plain(value), "")


def format_number(value: float, lang: str, spec: str = "") -> str:
    """A number in the language's style: 1,234.5 or 1.234,5."""
    if math.isnan(value):
        return "–"
    if value == math.inf:
        return "∞"
    if value == -math.inf:
        return "−∞"
    text = format(value, spec) if spec else _usual_digits(value)
    rounds_to_zero = not text.strip("-0.,%")
    if rounds_to_zero:
        text = text.removeprefix("-")
    text = text.replace("-", "−")
    if lang == "id":
        return text.translate(_SWAP_MARKS)
    return text


def _usual_digits(value: float) -> str:
    """In English style: a whole number in full, and any other with at least three significant digits."""
    if isinstance(value, Integral):
        if abs(value) < _GROUPED_FROM:
            return format(value)
        return format(value, ",")
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.2e}"
    decimals = max(0, 2 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    if decimals:
        return text.rstrip("0").rstrip(".")
    return text


def format_p(p: float, lang: str) -> str:
    """A p-value for a table cell."""
    if p < _SMALLEST_P:
        return "< " + format_number(_SMALLEST_P, lang)
    return format_number(p, lang, ".3f")


def join_words(words: Iterable[str], lang: str, limit: int | None = _LIST_LIMIT) -> str:
    """A list in words, as "a, b and c". Two or more items past the limit are only counted."""
    items = list(words)
    if limit is not None and len(items) > limit + 1:
        items = [*items[:limit], translate("common.others", lang, count=len(items) - limit)]
    if len(items) < 2:
        return "".join(items)
    return translate("common.and", lang, first=", ".join(items[:-1]), last=items[-1])


class _Formatter(string.Formatter):
    """Fills a template's fields in one language, as `Message` describes."""

    def __init__(self, lang: str) -> None:
        self.lang = lang

    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None:
            return "–"
        if isinstance(value, Message):
            return value.text(self.lang)
        if isinstance(value, list):
            limit = None if format_spec == "all" else int(format_spec or _LIST_LIMIT)
            return join_words((self.format_field(item, "") for item in value), self.lang, limit)
        if isinstance(value, bool) or not isinstance(value, int | float):
            return str(value)
        if format_spec != "p":
            return format_number(value, self.lang, format_spec)
        if value < _SMALLEST_P:
            return "p " + format_p(value, self.lang)
        return "p = " + format_p(value, self.lang)


def _plain(value: Any) -> Any:
    """NumPy and pandas values become ones that JSON can hold."""
    if value is None or isinstance(value, Message | bool):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    return str(value)


def _encode(value: Any) -> Any:
    if isinstance(value, Message):
        return value.to_json()
    if isinstance(value, list):
        return [_encode(item) for item in value]
    return value


def _decode(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Message.from_json(value)
    if isinstance(value, list):
        return [_decode(item) for item in value]
    return value

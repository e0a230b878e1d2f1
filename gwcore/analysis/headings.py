"""What a heading says about which end of a column is the bad one.

A sign is 1 if more is worse, −1 if more is better, and 0 if it is neither. The names and words are in
`assets/directions.toml`.
"""

from __future__ import annotations

import re
import tomllib
from functools import cache
from typing import Any

from gwcore.paths import ASSETS
from gwcore.places import gazetteer

WORSE = 1
BETTER = -1
NEITHER = 0

# The kinds of telling words. Of those in a phrase, the one that comes first here decides.
_SIGN_OF_KIND = {
    "failure": WORSE,
    "success": BETTER,
    "death": WORSE,
    "remedy": BETTER,
    "bad": WORSE,
    "good": BETTER,
    "group": WORSE,
}
# What each kind becomes after "not": "not treated" is a failure, and "not smoking" is as good as a remedy.
_NEGATED = {
    "failure": "success",
    "success": "failure",
    "death": "success",
    "remedy": "failure",
    "bad": "remedy",
    "good": "bad",
    "group": "good",
}
_LONGEST_PHRASE = 5
# No indicator's name is longer, and the patterns are slow on long texts.
_MOST_WORDS = 40


def known_sign(heading: str) -> int | None:
    """The sign of an indicator that is known by its whole name; None for any other heading."""
    words = _plain(heading)
    if len(words.split()) > _MOST_WORDS:
        return None
    if _mentions(words, "currency") and not _mentions(words, "money"):
        return None
    for name in _shorter_names(_without_asides(words)):
        sign = _look_up(name)
        if sign is not None:
            return sign
    return None


def guessed_sign(heading: str) -> int:
    """The likeliest sign of any heading, from its words; 0 if none of them tells."""
    words = _without_asides(_plain(heading)).split()[:_MOST_WORDS]
    kinds = _kinds_of_words(words)
    sign = _sign_of_sentence(kinds)
    if "reversal" in kinds:
        return -sign
    return sign


def names_expected_cases(heading: str) -> bool:
    """Whether a heading names the cases that a programme is expected to find."""
    return _mentions(_plain(heading), "expected") and guessed_sign(heading) == WORSE


@cache
def _lists() -> dict[str, Any]:
    return tomllib.loads((ASSETS / "directions.toml").read_text(encoding="utf-8"))


def _expanded(pattern: str) -> str:
    """A pattern on one line, with each <name> replaced by that part."""

    def part(match: re.Match[str]) -> str:
        if match[1] == "province":
            # The gazetteer writes names without their spaces.
            return "(" + "|".join(" ?".join(name) for name in gazetteer.province_names()) + ")"
        return "(" + _expanded(_lists()["parts"][match[1]]) + ")"

    return re.sub(r"<(\w+)>", part, pattern.replace("\n", ""))


@cache
def _pattern(section: str, name: str, template: str = "{}") -> re.Pattern[str]:
    """One of the file's lists as a single expression, set into `template`."""
    entry = _lists()[section][name]
    if isinstance(entry, list):
        entry = "|".join(entry)
    # Groups that capture nothing are quicker.
    expression = f"({_expanded(entry)})".replace("(", "(?:")
    return re.compile(template.format(expression))


def _plain(heading: str) -> str:
    """Lower-case words with single spaces. "JumlahKasus2023" is three words."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z]{2})(?=(?:19|20)\d\d\b)", " ", heading)
    text = re.sub("[<≤]", " lt ", text)
    text = re.sub("[>≥]", " gt ", text)
    return " ".join(re.findall(r"[^\W_]+", text.lower().replace("²", "2")))


def _mentions(words: str, name: str) -> bool:
    return bool(_pattern("grammar", name, r"\b{}\b").search(words))


def _without_asides(words: str) -> str:
    """Without years, ages, "per 1,000" and "by district"."""
    return " ".join(_pattern("padding", "anywhere", r"\b{}\b").sub(" ", words).split())


def _shorter_names(words: str) -> list[str]:
    """The words, and all that is left of them as "number of", units and the like come off either end."""
    names = [words]
    ends = (_pattern("padding", "before", "^{} "), _pattern("padding", "after", " {}$"))
    # The list grows while it is read.
    for name in names:
        for end in ends:
            shorter = end.sub("", name, count=1)
            if shorter not in names:
                names.append(shorter)
    return names


def _look_up(name: str) -> int | None:
    for side, sign in (("worse", WORSE), ("better", BETTER)):
        if _pattern("abbreviations", side).fullmatch(name):
            return sign
        if any(map(_pattern("known", side).fullmatch, _without_abbreviation(name, side))):
            return sign
    if _pattern("known", "neither").fullmatch(name):
        return NEITHER
    return None


def _without_abbreviation(name: str, side: str) -> list[str]:
    """The name as it is, and without an abbreviation of this side at its start or its end."""

    def is_abbreviation(word: str) -> bool:
        return any(_pattern("abbreviations", kind).fullmatch(word) for kind in (side, "beside_a_name"))

    words = name.split()
    names = [name]
    if len(words) > 1 and is_abbreviation(words[-1]):
        names += _shorter_names(" ".join(words[:-1]))
    if len(words) > 1 and is_abbreviation(words[0]):
        names += _shorter_names(" ".join(words[1:]))
    return names


def _kind_of(phrase: str) -> str | None:
    for kind in ("neutral", *_SIGN_OF_KIND):
        if _pattern("words", kind).fullmatch(phrase):
            return kind
    for kind in ("negation", "reversal", "predicate", "setting"):
        if _pattern("grammar", kind).fullmatch(phrase):
            return kind
    return None


def _kinds_of_words(words: list[str]) -> list[str]:
    """The kind of each telling word, in order. The longest phrase wins: "rumah sakit" is no illness."""
    kinds = []
    start = 0
    while start < len(words):
        for end in range(min(start + _LONGEST_PHRASE, len(words)), start, -1):
            kind = _kind_of(" ".join(words[start:end]))
            if kind is not None:
                kinds.append(kind)
                break
        start = end
    return kinds


def _sign_of_sentence(kinds: list[str]) -> int:
    """The sign of the part that says what is measured; or, if that part tells nothing, of the whole."""
    if "predicate" in kinds:
        position = kinds.index("predicate")
        is_led_by_outcome = bool({"failure", "success", "death"} & set(kinds[:position]))
        is_about_a_remedy = "remedy" in kinds[:position] and "negation" not in kinds[position:]
        sign = _sign_of_sentence(kinds[position + 1 :])
        if sign and not is_led_by_outcome and not is_about_a_remedy:
            return sign
    if "setting" in kinds:
        position = kinds.index("setting")
        head = [kind for kind in kinds[:position] if kind != "group"]
        sign = _sign_of_phrase(head)
        if sign:
            return sign
    return _sign_of_phrase(kinds)


def _sign_of_phrase(kinds: list[str]) -> int:
    """The sign of the weightiest word, once negations are applied."""
    present = set()
    is_negated = False
    for kind in kinds:
        if kind == "negation":
            is_negated = True
        elif kind in _SIGN_OF_KIND and is_negated:
            present.add(_NEGATED[kind])
            # One "no" covers a run of good things, as in "no access to care".
            is_negated = _SIGN_OF_KIND[kind] == BETTER
        else:
            present.add(kind)
            is_negated = False
    # The lack of something unknown is more often bad than good.
    if kinds[-1:] == ["negation"]:
        present.add("bad")
    return next((sign for kind, sign in _SIGN_OF_KIND.items() if kind in present), NEITHER)

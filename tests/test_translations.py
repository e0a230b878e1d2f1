import ast
import string

import pytest

from gwcore.messages import LANGUAGES, InputError, Message, catalogue, format_number
from gwcore.paths import APP_DIR

SOURCES = [path for folder in ("gwcore", "pages") for path in (APP_DIR / folder).rglob("*.py")]
WORDERS = {"Message", "InputError", "translate", "t", "tm"}


def fields(template):
    return {name for _, name, _, _ in string.Formatter().parse(template) if name}


def test_every_text_exists_in_both_languages_with_the_same_values():
    for key, texts in catalogue().items():
        assert set(texts) == set(LANGUAGES), key
        assert all(text.strip() for text in texts.values()), key
        assert fields(texts["en"]) == fields(texts["id"]), key


def test_every_key_in_the_source_is_translated_and_given_its_values():
    problems = []
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not (isinstance(node, ast.Call) and getattr(node.func, "id", "") in WORDERS and node.args):
                continue
            first, given = node.args[0], {keyword.arg for keyword in node.keywords}
            if isinstance(first, ast.JoinedStr) and isinstance(first.values[0], ast.Constant):
                if not any(key.startswith(first.values[0].value) for key in catalogue()):
                    problems.append(f"{path.name}: nothing starts with {first.values[0].value}")
                continue
            for option in [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]:
                if not isinstance(option, ast.Constant):
                    continue
                if option.value not in catalogue():
                    problems.append(f"{path.name}: {option.value} is missing")
                elif None not in given and not fields(catalogue()[option.value]["en"]) <= given:
                    problems.append(f"{path.name}: {option.value} lacks a value")
    assert problems == []


@pytest.mark.parametrize(
    ("value", "english", "indonesian"),
    [
        (1234567, "1,234,567", "1.234.567"),
        (2021, "2021", "2021"),
        (-0.012345, "−0.0123", "−0,0123"),
        (1234.56, "1,235", "1.235"),
        (2.5, "2.5", "2,5"),
        (3e-7, "3.00e−07", "3,00e−07"),
        (float("nan"), "–", "–"),
    ],
)
def test_numbers_follow_the_language(value, english, indonesian):
    assert (format_number(value, "en"), format_number(value, "id")) == (english, indonesian)


def test_values_are_not_read_as_templates_and_survive_json():
    message = Message("common.and", first="{last}", last=[Message("common.yes"), 0.5])
    assert message.text("id") == "{last} dan Ya dan 0,5"
    assert Message.from_json(message.to_json()) == message


def test_input_error_is_a_value_error_that_speaks_english():
    error = InputError("common.others", count=3)
    assert isinstance(error, ValueError)
    assert (str(error), error.key, error.values) == ("3 others", "common.others", {"count": 3})

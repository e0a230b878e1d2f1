"""Which end of a column is the bad one, and when we are sure of it."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gwcore.analysis import headings
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.direction import SIGNS, Direction, direction_of, with_answer
from gwcore.dataset import rates
from gwcore.dataset.examples import EXAMPLES
from gwcore.findings import guesses, priorities, scenario_effects, scenarios, situation, standings
from tests.analyses import from_table

LISTS = tomllib.loads((Path(__file__).parent / "headings.toml").read_text(encoding="utf-8"))


def labelled(section):
    return {line: SIGNS[end] for end, text in LISTS[section].items() for line in text.strip().splitlines()}


def with_column(east_java, heading, **others):
    return from_table(east_java[["district"]].assign(**{heading: east_java.literacy}, **others), heading)


def test_common_indicators_are_known_by_their_whole_name():
    expected = labelled("known")
    assert {heading: headings.known_sign(heading) for heading in expected} == expected


def test_no_other_heading_is_known_wrongly_and_few_are_guessed_wrongly():
    expected = labelled("other")
    assert [name for name, sign in expected.items() if headings.known_sign(name) not in (None, sign)] == []
    wrong = [name for name, sign in expected.items() if headings.guessed_sign(name) != sign]
    assert len(wrong) <= 0.02 * len(expected), wrong


@pytest.mark.parametrize(
    "word", ["Penurunan {}", "Tidak {}", "Non-{}", "{} Ditangani", "Rank of {}", "100 - {}"]
)
def test_one_more_word_makes_a_known_name_a_guess(word):
    assert [name for name in labelled("known") if headings.known_sign(word.format(name)) is not None] == []


@pytest.mark.parametrize("heading", ["APS", "Campak (%)", "TBC", "MMR", "KEK", "K1", "P1", "Stunting (Rp)"])
def test_a_name_with_two_meanings_is_a_guess(heading):
    assert headings.known_sign(heading) is None


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Angka Keberhasilan Pengobatan TBC", Direction(-1, False)),
        ("Waterborne disease", Direction(1, False)),
        ("Penderita Hipertensi Dilayani", Direction(-1, True)),
        ("Puskesmas (km)", Direction(-1, True)),
        ("Persentase Penduduk Miskin Menurut Kabupaten/Kota yang Bekerja", Direction(-1, True)),
        ("zz", Direction(0, True)),
    ],
)
def test_a_file_s_heading_is_read_whole(east_java, heading, expected):
    work = with_column(east_java, heading)
    assert direction_of(work.dataset, work.view, heading) == expected


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_ask_nothing(name):
    work = Analysis.example(name)
    columns = work.question.columns
    assert [column for column in columns if direction_of(work.dataset, work.view, column).is_guess] == []


@pytest.mark.parametrize(
    ("count", "base", "expected"),
    [
        ("Jumlah Kematian Ibu", "Kelahiran Hidup", Direction(1, False)),
        ("Jumlah Kasus TBC Sembuh", "Jumlah Kasus TBC", Direction(-1, True)),
        ("Jumlah Kasus TBC", "Perkiraan Kasus TBC", Direction(-1, True)),
    ],
)
def test_a_rate_follows_its_count(east_java, count, base, expected):
    work = from_table(east_java[["district"]].assign(**{count: np.arange(38) + 5, base: np.arange(38) + 900}))
    recipe, rate = rates.with_rate(work.recipe, work.dataset, count, base)
    work.set_recipe(recipe)
    assert direction_of(work.dataset, work.view, rate) == expected


def test_a_guess_is_marked_until_it_is_answered(east_java):
    work = with_column(east_java, "Penderita Hipertensi Dilayani")
    snapshot = work.snapshot("en")
    assert standings.ranked(snapshot.indicator)[0] == east_java.literacy.idxmin()
    assert situation.assumptions(snapshot.indicator)[0].startswith("A lower value of")
    assert priorities.first(snapshot).headline.endswith("(assuming lower is worse)")
    work.view = replace(work.view, worse="high")
    snapshot = work.snapshot("en")
    assert standings.ranked(snapshot.indicator)[0] == east_java.literacy.idxmax()
    assert situation.assumptions(snapshot.indicator) == []
    assert "assuming" not in priorities.first(snapshot).headline


def test_a_factor_s_guess_is_marked_in_lags_and_scenarios_until_answered(east_java):
    table = east_java[["district", "poverty_pct"]].assign(Membaca=east_java.literacy)
    work = from_table(table, "poverty_pct", "measure", ("Membaca",))
    work.fit(work.study.base)

    def texts():
        snapshot = work.snapshot("en")
        lines = scenarios.finding(snapshot, scenario_effects.scenarios(snapshot)[0]).lines
        expectation = guesses.behind_expectation(snapshot.result, "Membaca")
        return [" ".join(part) for part in (priorities.lags(snapshot, "3527"), lines, expectation)]

    assert all("assumed" in text for text in texts())
    work.view = with_answer(work.view, "Membaca", "low")
    assert texts()[0].startswith("Membaca (") and not any("assumed" in text for text in texts())
    work.view = with_answer(work.view, "Membaca", "neither")
    assert texts()[0] == ""

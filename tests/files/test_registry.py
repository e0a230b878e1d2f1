import sys
from importlib import import_module
from types import SimpleNamespace

import pytest

from gwcore.files.formats import registry
from gwcore.files.grid import Grid
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from tests.office import as_csv, as_xlsx

ROWS = [["Wilayah", "Angka"], ["Badung", 1.234], ["Bangli", 2.5], ["Jumlah", 3.734]]


@pytest.mark.parametrize("module", [*registry.TABLE_FORMATS, *registry.BOUNDARY_FORMATS])
def test_every_listed_format_has_a_reader(module):
    assert callable(import_module(f"gwcore.files.formats.{module}").read)


def test_no_ending_has_two_readers():
    endings = [*registry.TABLE_TYPES, *registry.BOUNDARY_TYPES]
    assert len(set(endings)) == len(endings)


def test_a_new_format_needs_only_a_module_and_its_line(monkeypatch):
    module = SimpleNamespace(read=lambda name, content, reading: Grid.from_values(ROWS))
    monkeypatch.setitem(sys.modules, "gwcore.files.formats.invented", module)
    monkeypatch.setitem(registry.TABLE_FORMATS, "invented", ("inv",))
    table = read_content("T.INV", b"anything", Reading())
    assert table.frame.to_dict("list") == {"Wilayah": ["Badung", "Bangli"], "Angka": [1.234, 2.5]}
    assert not table.doubts


@pytest.mark.parametrize(("name", "save"), [("t.csv", as_xlsx), ("t.xls", as_csv)])
def test_a_table_under_the_wrong_ending_is_read_as_what_it_is(name, save):
    assert read_content(name, save(ROWS), Reading()).frame.Angka.tolist() == [1.234, 2.5]

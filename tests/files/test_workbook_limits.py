"""A workbook's far cell costs only its own sheet, and its zip cannot exhaust the memory."""

import io

import openpyxl
import pandas as pd
import pytest

from gwcore import InputError
from gwcore.files import limits
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from tests.office import BALI, note
from tests.zips import members_of, zipped

TABLE = pd.DataFrame({"Kabupaten": BALI, "Kasus": range(11, 29, 2)})
FAR_ODS_CELL = (
    b'<table:table-row table:number-rows-repeated="899997"><table:table-cell/></table:table-row>'
    b'<table:table-row><table:table-cell table:number-columns-repeated="701"/>'
    b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
)


def book(engine):
    """A workbook with a short sheet of notes, and then the table."""
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        TABLE.head(1).to_excel(writer, sheet_name="Catatan", index=False)
        TABLE.to_excel(writer, sheet_name="Gizi", index=False)
    return buffer.getvalue()


def far_xlsx():
    workbook = openpyxl.load_workbook(io.BytesIO(book("openpyxl")))
    workbook["Catatan"]["ZZ900000"] = 1
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def far_ods():
    members = members_of(book("odf"))
    members["content.xml"] = members["content.xml"].replace(b"</table:table>", FAR_ODS_CELL, 1)
    return zipped(members)


@pytest.mark.parametrize(("name", "make"), [("t.xlsx", far_xlsx), ("t.ods", far_ods)])
def test_a_far_cell_keeps_only_its_own_sheet_from_being_read(name, make):
    content = make()
    table = read_content(name, content, Reading())
    assert (table.sheet, table.frame.to_dict("list")) == ("Gizi", TABLE.to_dict("list"))
    assert note(table.notes, "formats.sheets_too_large").values["sheets"] == ["Catatan"]
    with pytest.raises(InputError, match=r"“Catatan” .* row 900,000 and column ZZ"):
        read_content(name, content, Reading(sheet="Catatan"))


def test_members_are_found_however_a_program_spells_their_paths():
    members = members_of(book("openpyxl"))
    members["xl/Worksheets/Sheet2.xml"] = members.pop("xl/worksheets/sheet2.xml")
    assert read_content("t.xlsx", zipped(members), Reading()).frame.Kasus.sum() == TABLE.Kasus.sum()


def test_a_long_text_counts_once_for_every_cell_that_repeats_it(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MB)
    remark = "panjang " * 1000

    def with_remarks(count):
        buffer = io.BytesIO()
        table = pd.DataFrame({"Kasus": range(200), "Catatan": [remark] * count + ["-"] * (200 - count)})
        table.to_excel(buffer, index=False, engine="xlsxwriter")
        return buffer.getvalue()

    assert len(read_content("t.xlsx", with_remarks(100), Reading()).frame) == 200
    members = members_of(book("odf"))
    spaces = members["content.xml"].replace(b"Badung</", b'<text:s text:c="2000000"/></')
    for name, content in (
        ("t.xlsx", with_remarks(200)),
        ("t.ods", zipped(members | {"content.xml": spaces})),
    ):
        with pytest.raises(InputError, match="unpacks to more"):
            read_content(name, content, Reading())


def test_a_workbook_that_is_not_quite_xml_is_still_read():
    members = members_of(book("xlsxwriter"))
    members["xl/workbook.xml"] = b"\n" + members["xl/workbook.xml"]
    members["xl/sharedStrings.xml"] = members["xl/sharedStrings.xml"].replace(b"Badung", b"Badung\x0b")
    assert read_content("t.xlsx", zipped(members), Reading()).frame.Kasus.sum() == TABLE.Kasus.sum()

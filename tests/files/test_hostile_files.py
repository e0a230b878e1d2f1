"""No file makes the app read another path or address, or take more memory than its limits allow."""

import http.server
import sqlite3
import threading
from contextlib import closing

import pandas as pd
import pytest

from gwcore import InputError
from gwcore.files.boundaries import read_boundaries
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading
from tests.office import BALI, as_xlsx, rows_of
from tests.shapes import blocks, kml, placemark, shapefile_parts, square
from tests.zips import members_of, run_capped, understated, zipped

SECRET = "Rahasia"
BLOCK = placemark("Blok A", square(0))
PADDING_MEGABYTES = 100


@pytest.fixture
def targets(tmp_path):
    """The path of a private map, the address of a server that has it too, and that server's requests."""
    private = tmp_path / "private.kml"
    private.write_bytes(kml(placemark(SECRET, square(5))))
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(private.read_bytes())

        do_HEAD = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield private, f"http://127.0.0.1:{server.server_port}/private.kml", requests
        server.shutdown()


def test_the_links_of_a_kml_are_not_followed(targets):
    private, address, requests = targets
    for target in (private, address):
        link = f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>"
        styled = f'<styleUrl>{target}#s</styleUrl><ExtendedData><SchemaData schemaUrl="{target}#s"/>'
        content = kml(link, placemark("Blok A", square(0), styled + "</ExtendedData>"))
        for name, file in (("m.kml", content), ("m.kmz", zipped({"doc.kml": content}))):
            boundaries = read_boundaries(name, file)
            assert boundaries.attributes["name"].tolist() == ["Blok A"]
            assert boundaries.notes[0].key == "formats.links_not_followed"
        with pytest.raises(InputError, match="holds only links"):
            read_boundaries("m.kml", kml(link))
    assert not requests


def test_external_entities_are_refused(targets):
    private, address, requests = targets
    for target in (private.as_uri(), address):
        doctype = f'<!DOCTYPE kml [<!ENTITY other SYSTEM "{target}">]><kml'.encode()
        content = kml(BLOCK, "&other;").replace(b"<kml", doctype)
        for name, file in (("m.kml", content), ("m.kmz", zipped({"doc.kml": content}))):
            with pytest.raises(InputError):
                read_boundaries(name, file)
    assert not requests


def test_a_disguised_pointer_to_another_file_is_refused(targets, tmp_path):
    private, address, requests = targets
    parts = shapefile_parts(blocks(), tmp_path)
    for target in (private, f"/vsicurl/{address}"):
        layer = f'<OGRVRTLayer name="private"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
        pointer = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()
        for name in ("m.kml", "m.kmz", "m.shp"):
            with pytest.raises(InputError):
                read_boundaries(name, pointer)
        for part in ("blok.shp", "blok.dbf"):
            with pytest.raises(InputError):
                read_boundaries("blok.shp", zipped(parts | {part: pointer}))
        for content in (pointer, b"\x03" + pointer):
            with pytest.raises(InputError):
                read_content("m.dbf", content, Reading())
    assert not requests


def test_a_coordinate_system_that_names_a_file_is_not_used(tmp_path):
    shapes = blocks().to_crs(3857)
    honest = shapes.crs.to_wkt("WKT1_GDAL")
    forged = honest.replace("@null", str(tmp_path / "private.gsb"))
    parts = shapefile_parts(shapes, tmp_path)
    assert len(read_boundaries("m.zip", zipped(parts | {"blok.prj": honest.encode()})).outlines) == 6
    with pytest.raises(InputError, match="which system"):
        read_boundaries("m.zip", zipped(parts | {"blok.prj": forged.encode()}))

    path = tmp_path / "m.gpkg"
    shapes.to_file(path)
    assert len(read_boundaries("m.gpkg", path.read_bytes()).outlines) == 6
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("update gpkg_spatial_ref_sys set definition = ? where srs_id = 3857", [forged])
    with pytest.raises(InputError, match="cannot be read"):
        read_boundaries("m.gpkg", path.read_bytes())


SETUP = """
import sys
from pathlib import Path
from gwcore.files.boundaries import read_boundaries
from gwcore.files.reader import read_content
from gwcore.files.reading import Reading

def row_count(path):
    if path.suffix in (".xlsx", ".ods"):
        return len(read_content(path.name, path.read_bytes(), Reading()).frame)
    return len(read_boundaries(path.name, path.read_bytes()).attributes)

folder = Path(sys.argv[1])
for path in folder.glob("honest.*"):
    row_count(path)
"""
READ_ALL = """
for path in sorted(folder.glob("padded.*")):
    print(row_count(path))
"""


def test_zips_that_understate_a_size_or_hold_an_unused_member_take_little_memory(tmp_path):
    table = pd.DataFrame({"Kabupaten": BALI[:6], "Kasus": range(11, 23, 2)})
    table.to_excel(tmp_path / "honest.ods", index=False, engine="odf")
    files = {
        "xlsx": (members_of(as_xlsx(rows_of(table))), "xl/worksheets/sheet1.xml"),
        "ods": (members_of((tmp_path / "honest.ods").read_bytes()), "content.xml"),
        "zip": (shapefile_parts(blocks(), tmp_path), "blok.dbf"),
        "kmz": ({"doc.kml": kml(*[BLOCK] * 6)}, "doc.kml"),
    }
    for ending, (members, main) in files.items():
        (tmp_path / f"honest.{ending}").write_bytes(zipped(members))
        unused = zipped(members | {"unused.bin": b""}, "unused.bin", PADDING_MEGABYTES)
        (tmp_path / f"padded.unused.{ending}").write_bytes(unused)
        padded = zipped(members, main, PADDING_MEGABYTES)
        (tmp_path / f"padded.{ending}").write_bytes(understated(padded, main, members[main]))
    lines = run_capped(SETUP, READ_ALL, PADDING_MEGABYTES // 2, tmp_path)
    assert lines == ["6"] * 2 * len(files)

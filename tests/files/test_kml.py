"""KML and KMZ, as Google Earth, QGIS and ArcGIS write them."""

import pytest
import shapely

from gwcore import InputError
from gwcore.dataset.recipe import Source
from gwcore.files import limits
from gwcore.files.boundaries import read_boundaries
from tests.office import assemble, by_place
from tests.shapes import kml, placemark, square
from tests.zips import zipped


def data(**values):
    fields = "".join(f'<Data name="{name}"><value>{value}</value></Data>' for name, value in values.items())
    return f"<ExtendedData>{fields}</ExtendedData>"


def folder(name, *placemarks):
    return f"<Folder><name>{name}</name>{''.join(placemarks)}</Folder>"


def test_attributes_come_from_each_programs_way_of_writing_them():
    schema = '<Schema id="s"><SimpleField name="rate" type="double"/></Schema>'
    typed = '<ExtendedData><SchemaData schemaUrl="#s"><SimpleData name="rate">1.250</SimpleData></SchemaData>'
    table = "<table><tr><td>kasus</td><td>7</td></tr><tr>\n<td>rate</td>\n<td>&lt;Null&gt;</td></tr></table>"
    content = kml(
        schema,
        placemark("Blok A &amp; B", square(0), data(kasus=3, kode="0101")),
        placemark("Blok C", square(1), typed + "</ExtendedData>"),
        placemark("Blok D", square(2), f"<description><![CDATA[{table}]]></description>"),
    )
    attributes = read_boundaries("m.kml", b"\n" + content).attributes
    assert attributes["name"].tolist() == ["Blok A & B", "Blok C", "Blok D"]
    assert attributes["kasus"].fillna(-1).tolist() == [3, -1, 7]
    assert attributes["rate"].fillna(-1).tolist() == [-1, 1.25, -1]
    assert attributes["kode"][0] == "0101"


@pytest.mark.filterwarnings("ignore:Non closed ring")
def test_holes_parts_heights_and_open_rings():
    def ring(side, text):
        return (
            f"<{side}BoundaryIs><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}BoundaryIs>"
        )

    holed = ring("outer", "0,0,9 4,0,9 4,4,9 0,4,9") + ring("inner", "1, 1 2, 1 2, 2 1, 2 1, 1")
    label = "<Point><coordinates>9,9</coordinates></Point>"
    parts = f"<MultiGeometry>{label}{square(0)}{square(2)}</MultiGeometry>"
    content = kml(placemark("A", f"<Polygon>{holed}</Polygon>"), placemark("B", parts), placemark("C", label))
    boundaries = read_boundaries("m.kml", content)
    assert shapely.area(boundaries.outlines) == pytest.approx([15, 0.02])
    assert (boundaries.notes[-1].key, boundaries.notes[-1].values) == ("place.shapeless", {"rows": [3]})


def test_folders_of_one_map_are_read_together_and_other_maps_are_layers():
    west = folder("Barat", placemark("Blok A", square(0), data(kasus=1)))
    east = folder("Timur", placemark("Blok B", square(1), data(kasus=2)))
    together = read_boundaries("m.kml", kml(west, east))
    assert together.attributes["folder"].tolist() == ["Barat", "Timur"]
    assert read_boundaries("m.kml", kml(west, east), "Timur").attributes["kasus"].tolist() == [2]

    other_map = folder("Kecamatan", placemark("Kec", square(0), data(luas=1, desa=2, camat=3)))
    apart = read_boundaries("m.kml", kml(west, other_map))
    assert (len(apart.outlines), apart.layers) == (1, ("Barat", "Kecamatan", "m.kml"))


def test_a_kmz_is_read_with_all_its_documents_and_joined_to_a_table():
    link = "<NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink>"
    blocks = kml(*(placemark(f"Blok {letter}", square(i)) for i, letter in enumerate("ABC")))
    content = zipped({"doc.kml": kml(link), "layers/a.kml": blocks, "files/icon.png": b"\x89PNG"})
    assembly = assemble(Source("m.kmz", content), [["Blok", "kasus"], ["blok c", 9], ["Blok A", 4]])
    assert by_place(assembly.dataset, "kasus").to_dict() == {"Blok A": 4, "Blok C": 9}
    assert not assembly.boundaries.notes


def test_the_limits_hold(monkeypatch):
    content = kml(*(placemark("Blok", square(i), data(a=1, b=2)) for i in range(3)))
    for limit, key in (("COLUMNS", "read.too_many_cells"), ("SHAPES", "place.too_many_shapes")):
        with monkeypatch.context() as patch, pytest.raises(InputError) as caught:
            patch.setattr(limits, limit, 2)
            read_boundaries("m.kml", content)
        assert caught.value.key == key

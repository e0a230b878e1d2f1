import io
import json
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

from gwcore import InputError
from gwcore.dataset.recipe import Source
from gwcore.files.boundaries import read_boundaries
from tests.office import assemble, by_place, rows_of


def located(table, x, y, named=True, **choices):
    """Assemble a table with these coordinates, and with its districts' names if `named`."""
    frame = table[["district", "literacy"]].assign(longitude=x, latitude=y)
    if not named:
        frame = frame.drop(columns="district")
    return assemble(rows_of(frame), **choices)


def minutes(degrees):
    """Degrees as someone would type them who writes 7°30' as 7.30."""
    return np.sign(degrees) * (degrees.abs() // 1 + degrees.abs() % 1 * 0.6)


SLIPS = {
    "place.slip_swapped": lambda t: (t.lat, t.lon),
    "place.slip_sign": lambda t: (t.lon, -t.lat),
    "place.slip_decimal": lambda t: ((t.lon * 1e4).round(), (t.lat * 1e4).round()),
    "place.slip_minutes": lambda t: (minutes(t.lon).round(4), minutes(t.lat).round(4)),
    "place.slip_utm": lambda t: (t.east_km * 1000, t.north_km * 1000),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_and_the_centres_stand_in(east_java, slip):
    location = located(east_java, *SLIPS[slip](east_java)).location
    assert (location.used, location.doubts[-1].key) == ("centres", slip)
    repaired = located(east_java, *SLIPS[slip](east_java), coordinates="repaired").dataset
    assert repaired.coords.to_numpy() == pytest.approx(east_java[["lon", "lat"]].to_numpy(), abs=0.01)


def test_kilometres_and_a_wrong_zone(east_java):
    wrong = located(east_java, east_java.east_km, east_java.north_km, crs="EPSG:32750", kilometres=True)
    assert str(wrong.location.doubts[-1]) == "The figures fit UTM 49S, in kilometres."
    right = located(
        east_java, east_java.east_km, east_java.north_km, crs="EPSG:32749", kilometres=True
    ).dataset
    assert not right.lonlat and right.coords.x.tolist() == east_java.east_km.tolist()


def test_degrees_minutes_and_seconds(east_java):
    def written(values, side):
        return [f"{int(v)}°{int(v * 60 % 60)}'{v * 3600 % 60:.1f}\" {side}" for v in values.abs()]

    dataset = located(east_java, written(east_java.lon, "BT"), written(east_java.lat, "LS")).dataset
    assert dataset.coords.to_numpy() == pytest.approx(east_java[["lon", "lat"]].to_numpy(), abs=1e-4)


def test_coordinates_alone_give_labelled_voronoi_cells_or_points(east_java):
    dataset = located(east_java, east_java.lon, east_java.lat, named=False).dataset
    assert "Voronoi" in " ".join(map(str, dataset.credits))
    inside = shapely.point_on_surface(dataset.places.geometry.loc[dataset.place_ids].to_numpy())
    nearest = shapely.distance(inside[:, None], shapely.points(east_java[["lon", "lat"]].to_numpy())).argmin(
        axis=1
    )
    assert nearest.tolist() == list(range(38))
    points = located(east_java, east_java.lon, east_java.lat, named=False, display="points").dataset
    assert set(points.places.geom_type) == {"Point"}


def squares():
    """Twelve square areas in Europe, each with a code, a name and a figure."""
    cells = [shapely.box(10 + i % 4, 50 + i // 4, 11 + i % 4, 51 + i // 4) for i in range(12)]
    table = {
        "kode": [f"0{i + 10}" for i in range(12)],
        "nama": [f"Area {c}" for c in "ABCDEFGHIJKL"],
        "rain": np.arange(12) + 0.5,
    }
    return gpd.GeoDataFrame(table, geometry=cells, crs=4326)


def saved(shapes, kind, folder):
    """The bytes of the shapes as a file of this kind."""
    if kind != "zip":
        path = folder / f"own.{kind}"
        shapes.to_file(path)
        return path.read_bytes()
    shapes.to_file(folder / "own.shp")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for part in folder.glob("own.*"):
            archive.write(part, f"inner/{part.name}")
    return buffer.getvalue()


@pytest.mark.parametrize("crs", [4326, 32632])
@pytest.mark.parametrize("kind", ["geojson", "gpkg", "zip"])
def test_own_boundaries_carry_data_and_join_a_table(tmp_path, kind, crs):
    source = Source(f"own.{kind}", saved(squares().to_crs(crs), kind, tmp_path))
    assert by_place(assemble(source).dataset, "rain")["Area C"] == 2.5
    joined = assemble(source, [["kode_area", "cases"], *([i + 10, 3 * i] for i in range(1, 12))]).dataset
    assert (len(joined.frame), len(joined.places), by_place(joined, "cases")["Area C"]) == (11, 12, 6)
    assert joined.places.loc["1", ["lon", "lat"]].tolist() == pytest.approx([10.5, 50.5], abs=1e-3)


def test_an_invalid_ring_is_repaired():
    shapes = squares()
    shapes.loc[0, "geometry"] = shapely.Polygon([(10, 50), (11, 51), (11, 50), (10, 51)])
    boundaries = read_boundaries("own.geojson", shapes.to_json().encode())
    assert shapely.area(boundaries.outlines[0]) == pytest.approx(0.5)
    assert boundaries.notes[-1].key == "place.repaired"


@pytest.mark.parametrize("name", ["own.geojson", "own.gpkg", "own.zip"])
def test_a_file_that_points_at_another_is_refused(tmp_path, name):
    target = tmp_path / "private.geojson"
    squares().to_file(target)
    layer = f'<OGRVRTLayer name="private"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
    content = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()
    if name.endswith("zip"):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for ending in ("shp", "shx", "dbf"):
                archive.writestr(f"own.{ending}", content)
        content = buffer.getvalue()
    with pytest.raises(InputError, match="cannot be read as boundaries"):
        read_boundaries(name, content)


def test_projected_shapes_without_a_system_ask_for_it():
    document = json.loads(squares().to_crs(32632).to_json())
    document.pop("crs", None)
    with pytest.raises(InputError, match="EPSG"):
        read_boundaries("own.geojson", json.dumps(document).encode())
    assert read_boundaries("own.geojson", json.dumps(document).encode(), crs="32632").centres[
        0
    ] == pytest.approx([10.5, 50.5], abs=1e-3)


def test_namesakes_are_told_apart_by_their_district():
    shapes = squares().assign(nama=["Sukamaju", "Sukamaju", *(f"Desa {c}" for c in "ABCDEFGHIJ")])
    shapes["kab"] = ["Kabupaten Demak", "Kabupaten Pati"] * 6
    rows = [
        ["Kabupaten", "Kecamatan", "cases"],
        ["PATI", "Sukamaju", 20],
        ["DEMAK", "Sukamaju", 10],
        ["Demak", "Desa A", 5],
    ]
    dataset = assemble(Source("own.geojson", shapes.to_json().encode()), rows).dataset
    assert by_place(dataset, "cases").to_dict() == {
        "Sukamaju (Kabupaten Demak)": 10,
        "Sukamaju (Kabupaten Pati)": 20,
        "Desa A": 5,
    }


def test_bare_x_and_y_in_utm(east_java):
    rows = rows_of(east_java[["east_km", "north_km", "literacy"]].set_axis(["X", "Y", "v"], axis=1))
    assert assemble(rows).problem.key == "place.points_not_degrees"
    places = assemble(rows, crs="49S", kilometres=True).dataset.places
    assert places[["lon", "lat"]].to_numpy() == pytest.approx(east_java[["lon", "lat"]].to_numpy(), abs=1e-3)

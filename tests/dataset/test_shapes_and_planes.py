"""A shapefile's loose parts, files of points, and coordinates of an unknown system."""

from dataclasses import replace
from itertools import permutations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from libpysal import examples

import gwcore
from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.unattended import UnattendedRun
from gwcore.dataset.plane_offer import on_a_plane
from gwcore.dataset.recipe import Recipe, Source
from gwcore.exports import gis
from gwcore.exports.story import Story
from gwcore.files.loose_parts import gathered
from tests.office import as_csv, assemble, by_place, rows_of
from tests.shapes import blocks, shapefile_parts
from tests.zips import members_of

GEORGIA = pd.read_csv(examples.get_path("GData_utm.csv"))


@pytest.fixture
def parts(tmp_path):
    return shapefile_parts(blocks(), tmp_path)


def unattended(files):
    run = UnattendedRun(Analysis())
    run.add_files(list(files.items()))
    return run


def test_parts_may_come_one_at_a_time_in_any_order(parts):
    (whole,) = gathered(parts.items())
    for order in permutations(["blok.shp", "blok.dbf", "blok.prj"]):
        analysis = Analysis()
        for name in (*order, "blok.shx", "blok.cpg"):
            analysis.add_file(name, parts[name])
        assert analysis.recipe.sources == (Source(*whole),)
        assert by_place(analysis.dataset, "kasus")["Blok É"] == 2


def test_parts_come_together_with_a_table_and_with_what_else_lies_beside_them(parts):
    table = as_csv([["Blok", "hujan"], ["Blok A", 1.5], ["Blok C", 2.5]])
    files = {"hujan.csv": table, "BLOK.DBF": parts.pop("blok.dbf"), "blok.shp.xml": b"<a/>", "blok.sbn": b"0"}
    dataset = unattended(files | parts).analysis.dataset
    assert by_place(dataset, "kasus").to_dict() == {"Blok A": 3, "Blok C": 5}
    assert dataset.places["lon"].between(115, 115.3).all()


def test_a_missing_part_and_a_part_of_another_map_are_named(parts, tmp_path):
    with pytest.raises(gwcore.InputError, match=r"lacks blok\.shx and blok\.dbf"):
        unattended({"blok.shp": parts["blok.shp"], "blok.prj": parts["blok.prj"]})
    shorter = shapefile_parts(blocks().head(4), tmp_path)
    with pytest.raises(gwcore.InputError, match=r"has 6 shapes, but its \.dbf file has 4 rows"):
        unattended(parts | {"blok.dbf": shorter["blok.dbf"]})


@pytest.mark.parametrize("ending", ["shp", "kml", "geojson", "gpkg"])
def test_a_file_of_points_carries_figures_and_joins_a_table(tmp_path, ending):
    points = blocks().set_geometry(blocks().centroid).to_crs(4326)
    points.to_file(tmp_path / f"titik.{ending}", driver={"kml": "LIBKML"}.get(ending))
    (file,) = gathered((path.name, path.read_bytes()) for path in tmp_path.iterdir())
    table = [["Blok", "hujan"], ["Blok B", 1.5], ["Blok D", 2.5]]
    dataset = assemble(Source(*file), table).dataset
    assert dataset.geometry_kind == "voronoi"
    assert by_place(dataset, "kasus").to_dict() == {"Blok B": 8, "Blok D": 9}
    assert dataset.coords.to_numpy() == pytest.approx(points.get_coordinates().to_numpy()[[1, 3]])
    assert (assemble(Source(*file), display="points").dataset.places.geom_type == "Point").all()


def test_the_georgia_table_opens_unasked():
    dataset = assemble(rows_of(GEORGIA)).dataset
    assert dataset.coords.to_numpy() == pytest.approx(GEORGIA[["Longitud", "Latitude"]].to_numpy())
    assert not {"X", "Y", "AreaKey"} & set(dataset.variables)


def test_planar_coordinates_are_used_as_they_are_through_to_the_exports(tmp_path):
    factors = ["PctFB", "PctBlack", "PctRural"]
    run = unattended({"georgia.csv": as_csv(rows_of(GEORGIA[["X", "Y", "PctBach", *factors]]))})
    run.choose_outcome("PctBach")
    run.choose_factors(factors)
    analysis = run.analysis
    fit = analysis.fit(replace(analysis.study.base, adaptive=False, kernel="gaussian", bandwidth=90_000))
    options = {"adaptive": False, "kernel": "gaussian", "bandwidth": 90_000}
    direct = gwcore.fit(GEORGIA, "PctBach", factors, coords=("X", "Y"), lonlat=False, **options)
    assert fit.coef.to_numpy() == pytest.approx(direct.coef.to_numpy())
    assert str(analysis.result("en").bandwidth) == "90,000 coordinate units"

    analysis.set_recipe(replace(analysis.recipe, display="points"))
    (tmp_path / "out.gpkg").write_bytes(gis.geopackage(Story(analysis, "en")))
    exported = gpd.read_file(tmp_path / "out.gpkg", layer="results")
    assert exported.get_coordinates().to_numpy() == pytest.approx(GEORGIA[["X", "Y"]].to_numpy())
    assert not exported.crs.is_geographic


def test_shapes_without_a_system_can_be_used_as_they_are(parts):
    del parts["blok.prj"]
    run = unattended(parts)
    dataset = run.analysis.dataset
    assert not dataset.lonlat
    assert dataset.coords.to_numpy() == pytest.approx(blocks().centroid.get_coordinates().to_numpy())
    assert run.decisions[0].key == "formats.on_a_plane"
    reopened = project_file.load("p.petalokal", project_file.save(run.analysis))
    assert reopened.dataset.plane == reopened.assembly.dataset.plane == dataset.plane


def test_degrees_with_a_slip_are_not_offered_as_a_plane():
    lost_marks = np.round(GEORGIA[["Longitud", "Latitude", "PctBach"]] * 1e5)
    assembly = assemble(rows_of(lost_marks))
    assert assembly.problem.key == "place.points_not_degrees"
    assert on_a_plane(assembly, Recipe()) is None


def test_points_that_are_patients_are_counted_and_never_drawn(tmp_path):
    homes = gpd.points_from_xy(115.2 + np.arange(12) / 1000, np.repeat([-8.65, -8.45], 6))
    names = [f"Wayan {letter}udiarta" for letter in "BCDFGHJKLMNP"]
    patients = gpd.GeoDataFrame({"nama": names, "umur": range(12)}, geometry=homes, crs=4326)
    parts = shapefile_parts(patients.assign(jk=["L", "P"] * 6).to_crs(32750), tmp_path)
    analysis = unattended(parts).analysis
    assert analysis.dataset.geometry_kind in ("subdistricts", "districts")
    assert analysis.dataset.frame.iloc[:, 0].sum() == 12
    assert not any(b"Wayan" in member for member in members_of(project_file.save(analysis)).values())

    del parts["blok.prj"]
    with pytest.raises(gwcore.InputError, match="are persons"):
        unattended(parts)


def test_points_that_are_clinics_are_not_named_by_their_staff():
    staff = [f"Wayan {letter}udiarta" for letter in "BCDFGH"]
    clinics = blocks().assign(nama_bidan=staff)[["nama_bidan", "nama", "kasus", "geometry"]]
    clinics = clinics.set_geometry(clinics.centroid).to_crs(4326)
    dataset = assemble(Source("t.geojson", clinics.to_json().encode())).dataset
    assert dataset.place_names[0] == "Blok A"

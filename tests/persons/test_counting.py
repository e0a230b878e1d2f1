"""A list's figures, against those that pandas gives from the truth behind the list."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gwcore.analysis import masking, project_file
from gwcore.analysis.analysis import Analysis
from gwcore.dataset.dataset import Rate
from gwcore.dataset.persons.columns import usual_shares
from gwcore.dataset.persons.tally import PERSONS, Share, Tally
from gwcore.messages import InputError
from tests import person_lists
from tests.office import as_csv

SHORT = Share("TB/U", ("Pendek", "Sangat Pendek"))


def opened(content, name="daftar.csv", **choices):
    work = Analysis()
    work.add_file(name, content)
    return choose(work, **choices)


def choose(work, **choices):
    work.set_recipe(work.recipe.with_source(0, replace(work.recipe.sources[0], **choices)))
    return work


def figures(work, column=PERSONS):
    dataset = work.dataset
    keys = [dataset.place_ids, dataset.frame[dataset.period]] if dataset.period else [dataset.place_ids]
    return dataset.frame[column].set_axis(pd.MultiIndex.from_arrays(keys) if dataset.period else keys[0])


def by_name(work, column=PERSONS):
    return dict(zip(work.dataset.place_names, work.dataset.frame[column], strict=True))


def said(work):
    notes = [note for part in work.assembly.parts for note in (*part.table.notes, *part.notes)]
    return " ".join(map(str, [*notes, *work.dataset.warnings]))


def cases(*rows):
    return as_csv([["Kabupaten", "Kecamatan", "JK", "Tanggal"], *(["Badung", *row] for row in rows)])


def test_cases_are_counted_by_village_and_month_of_onset_with_zeros_between():
    listed = person_lists.dengue(150)
    work = opened(listed.xlsx(), "dbd.xlsx", tally=Tally(by="months"))
    truth = listed.frame.groupby(["_village", listed.frame["_day"].dt.strftime("%Y-%m")]).size()
    counts = figures(work)
    assert counts[counts > 0].to_dict() == truth.to_dict()
    assert len(counts) == 62 * 24 and work.dataset.label(PERSONS, "en") == "Dengue cases"


def test_a_share_is_of_those_measured_and_a_mean_of_those_with_a_value():
    listed = person_lists.nutrition()
    truth = listed.frame.assign(short=listed.frame["ZS TB/U"] < -2).groupby("_subdistrict")
    listed.frame.loc[::7, "TB/U"] = listed.frame["TB/U"].str.upper()
    listed.frame["TB/U"] = listed.frame["TB/U"].replace("-", "Tidak diukur")
    work = opened(listed.csv(), level="subdistricts", tally=Tally(shares=(SHORT,), means=("ZS TB/U",)))
    expected = 100 * truth["short"].sum() / truth["ZS TB/U"].count()
    assert figures(work, SHORT.share_column).to_dict() == pytest.approx(expected.to_dict())
    assert figures(work, "Rata-rata ZS TB/U").to_dict() == pytest.approx(truth["ZS TB/U"].mean().to_dict())
    assert work.dataset.rates == {SHORT.share_column: Rate(SHORT.count_column, SHORT.base_column, 100)}
    assert work.dataset.label(work.dataset.headline, "id") == "Prevalensi stunting"
    assert usual_shares(work.assembly.parts[0].table)[0] == SHORT


def test_births_are_dated_by_birth_and_their_weights_are_not_summed():
    listed = person_lists.births()
    work = opened(listed.csv())
    assert work.dataset.variables == (PERSONS,)
    (low,) = usual_shares(work.assembly.parts[0].table)
    choose(work, tally=Tally(shares=(low,)))
    light = listed.frame[listed.frame["berat_lahir"] < 2500]
    counts = figures(work, low.count_column)
    assert (
        counts[counts > 0].to_dict()
        == light.groupby(["_subdistrict", light["_day"].dt.strftime("%Y")]).size().to_dict()
    )


def test_patients_are_counted_where_they_live_and_a_filter_leaves_zeros():
    listed = person_lists.tuberculosis(40)
    work = opened(listed.csv(), filters={"HIV": ("Positive",)}, tally=Tally(zeros=False))
    truth = (listed.frame["HIV"] == "Positive").groupby(listed.frame["_district"]).sum()
    assert figures(work).to_dict() == truth.to_dict() and 0 in truth.tolist()


def test_a_place_with_nobody_is_zero_only_where_a_list_of_cases_covers_its_area():
    four = [[name, "L", "2024-01-15"] for name in ("Kuta", "Mengwi", "Petang", "Abiansemal") * 3]
    visitor = ["Tabanan", "Kediri", "P", "2024-01-16"]
    work = opened(cases(*four) + as_csv([visitor]))
    assert {name for name, count in by_name(work).items() if count == 0} == {"Kuta Utara", "Kuta Selatan"}
    assert 0 not in by_name(choose(work, tally=Tally(zeros=False))).values()
    assert 0 not in by_name(opened(cases(*four[::2]))).values()
    assert 0 not in by_name(opened(person_lists.nutrition(100).csv())).values()


def test_a_month_with_nobody_is_zero_in_a_quiet_list_and_unreported_in_a_busy_one():
    rows = [[name, "L", day] for name in ("Kuta", "Mengwi") for day in ("2024-02-15", "2024-04-15")]
    quiet = figures(opened(cases(*rows * 2), tally=Tally(by="months")))
    assert quiet["51.03.01"].to_dict() == {"2024-02": 2, "2024-03": 0, "2024-04": 2}
    busy = opened(cases(*rows * 20), tally=Tally(by="months"))
    assert busy.assembly.periods == ["2024-02", "2024-04"] and "not reported" in said(busy)


def test_part_of_a_year_is_not_set_beside_a_whole_one_unasked():
    work = opened(person_lists.dengue(200, end="2024-03-31").csv(), level="subdistricts")
    assert len(work.assembly.periods) == 15
    assert "2024 is not a whole year" in said(choose(work, tally=Tally(by="years")))


def test_months_by_name_take_the_year_beside_them():
    rows = [["Kuta", 30 + age, month, 2024] for age in range(3) for month in ("Januari", "Feb", "2")]
    work = opened(
        as_csv([["Kabupaten", "Kecamatan", "Umur", "Bulan", "Tahun"], *(["Badung", *row] for row in rows)])
    )
    assert figures(choose(work, tally=Tally(by="months")))["51.03.01"].to_dict() == {
        "2024-01": 3,
        "2024-02": 6,
    }


def test_everyone_who_is_not_counted_is_reported_by_line():
    rows = [["Kuta", "L", "2024-01-15"], ["Mengwi", "P", "2024-01-20"]] * 10
    rows += [["", "L", "2024-01-15"], ["Kuta", "L", "2042-01-15"], ["Kuta", "P", "kemarin"]]
    work = opened(cases(*rows) + as_csv([["Jumlah", "", 23, ""]]))
    assert by_name(work) == {"Kuta": 10, "Mengwi": 10}
    assert "no known place were not counted (1; line 22)" in said(work) and "line 23 and 24" in said(work)
    assert by_name(choose(work, tally=Tally(by="whole")))["Kuta"] == 12


def test_a_child_weighed_twice_can_be_counted_once_by_her_last_weighing():
    listed = person_lists.nutrition(80)
    earlier = listed.frame.assign(**{"Tanggal Pengukuran": "2024-02-10", "TB/U": "Pendek"})
    both = replace(listed, frame=pd.concat([listed.frame, earlier]))
    work = opened(both.csv(), level="districts", tally=Tally(shares=(SHORT,)))
    assert figures(work).item() == 160 and "repeat a person" in said(work)
    choose(work, tally=Tally(shares=(SHORT,), once=True))
    assert figures(work).item() == 80
    assert figures(work, SHORT.count_column).item() == (listed.frame["ZS TB/U"] < -2).sum()


def test_one_register_in_two_files_is_counted_together_but_two_diseases_are_not():
    listed = replace(person_lists.dengue(120), titles=())
    first, second = (replace(listed, frame=listed.frame[half::2]).csv() for half in (0, 1))
    work = opened(first, "dbd kuta.csv")
    work.add_file("dbd mengwi.csv", second)
    assert figures(work).to_dict() == figures(opened(listed.csv())).to_dict()
    work.replace_file(1, "malaria.csv", second)
    assert work.dataset.frame[list(work.dataset.variables)].sum().tolist() == [60, 60]


def test_persons_at_a_few_points_are_counted_in_their_districts():
    centres = {"Jembrana": (114.68, -8.31), "Tabanan": (115.07, -8.43), "Badung": (115.18, -8.52)}
    rows = [[name, 30 + age, "LP"[age % 2], *point] for name, point in centres.items() for age in range(9)]
    table = [["kab_kota", "usia", "jk", "lon", "lat"], *rows]
    for columns in (slice(None), slice(1, None)):
        work = opened(as_csv([row[columns] for row in table]))
        assert figures(work).to_dict() == {"5101": 9, "5102": 9, "5103": 9}


def test_a_diagnosis_beside_coordinates_is_enough_to_hide_them():
    rows = [["DBD", 115.17 + step / 1000, -8.72] for step in range(6)]
    work = opened(as_csv([["Diagnosis", "lon", "lat"], *rows]))
    assert by_name(work) == {"Kuta": 6}


def test_the_kecamatan_is_read_from_addresses_and_the_month_from_lines_of_its_own():
    addresses = ["Jl. Mawar 3, Kec. Abiansemal, Badung", "Br. Kaja Kecamatan Kuta Utara Kab. Badung"] * 3
    rows = [[number, 30, address] for number, address in enumerate(addresses, 1)]
    table = [["No", "Umur", "Alamat"], ["Januari 2024"], *rows[:4], ["Februari 2024"], *rows[4:]]
    work = opened(as_csv(table), tally=Tally(by="months"))
    assert list(work.dataset.place_names.unique()) == ["Abiansemal", "Kuta Utara"]
    assert figures(work).tolist() == [2, 1, 2, 1]


def test_homes_are_counted_in_the_users_own_areas_also_after_reopening():
    listed = person_lists.dengue(80)
    features = []
    for name, south, north in (("Selatan", -9, -8.65), ("Utara", -8.65, -8)):
        ring = [[115, south], [116, south], [116, north], [115, north], [115, south]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"zona": name}, "geometry": geometry})
    work = opened(listed.csv(), tally=Tally(by="whole"))
    work.add_file("zona.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode())
    reopened = project_file.load("p", project_file.save(work))
    reopened.set_recipe(reopened.recipe)
    southern = int((listed.frame["Latitude"] < -8.65).sum())
    assert by_name(work) == by_name(reopened) == {"Selatan": southern, "Utara": 80 - southern}


def test_no_small_count_is_left_or_can_be_had_by_subtraction():
    shares = (Share("TB/U", ("Pendek",)), SHORT)
    work = opened(person_lists.nutrition(4000).csv(), tally=Tally(shares=shares, means=("Berat",)))
    whole = work.dataset.frame
    assert masking.small_count_warning(work) is not None
    masking.set_mask(work, True)
    frame = work.dataset.frame
    short, stunted = (frame[share.count_column] for share in shares)
    for counts in (frame[PERSONS], short, stunted, stunted - short, frame[SHORT.base_column] - stunted):
        assert not counts.between(1, 4).any()
    assert frame[SHORT.share_column].isna().equals(stunted.isna()) and 0 < stunted.count() < len(frame)
    assert frame.fillna(whole).astype(float).equals(whole.astype(float))
    assert masking.small_count_warning(work) is None and "4,000" not in said(work)


def test_a_table_of_figures_is_masked_with_its_totals_and_rates():
    names = ["Kuta", "Mengwi", "Abiansemal", "Petang", "Kuta Utara"]
    men, women = np.array([2, 10, 0, 20, 9]), np.array([30, 12, 0, 25, 7])
    people = np.array([41_000, 130_000, 92_000, 31_000, 88_000])
    table = pd.DataFrame({"Kabupaten": "Badung", "Kecamatan": names, "Kasus L": men, "Kasus P": women})
    table = table.assign(Jumlah=men + women, Penduduk=people, Angka=(1e5 * (men + women) / people).round(1))
    work = opened(table.to_csv(index=False).encode())
    assert masking.small_count_warning(work).values == {"count": 1}
    masking.set_mask(work, True)
    assert work.dataset.frame.iloc[0].dropna().to_dict() == {"Penduduk": 41_000}
    assert work.dataset.frame.iloc[1:].notna().all(axis=None)


def test_masking_that_would_leave_nothing_is_refused():
    work = opened(cases(*[["Kuta", "L", "2024-01-15"], ["Mengwi", "P", "2024-01-20"]] * 3))
    with pytest.raises(InputError, match="larger places"):
        masking.set_mask(work, True)
    assert by_name(work) == {"Kuta": 3, "Mengwi": 3} and not work.recipe.mask

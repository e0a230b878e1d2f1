import pickle

import numpy as np
import pandas as pd
import pytest

from gwcore import InputError
from gwcore.paths import ASSETS
from tests.analyses import from_table
from tests.helpers import fit, simulate


@pytest.fixture
def frame():
    table = simulate("gaussian")
    return table.assign(area=[f"Area {east // 25:.0f}" for east in table.east_km])


def test_a_parent_leaves_the_estimates_as_they_are(frame):
    plain = fit(frame)
    grouped = fit(frame, parent="area")
    pd.testing.assert_frame_equal(grouped.coef, plain.coef, check_exact=True)
    pd.testing.assert_frame_equal(grouped.se, plain.se, check_exact=True)


def test_a_parent_survives_pickling_and_ignores_row_order(frame):
    fitted = fit(frame, parent="area", bandwidth=40)
    restored = pickle.loads(pickle.dumps(fitted))
    backwards = fit(frame[::-1], parent="area", bandwidth=40)
    pd.testing.assert_frame_equal(restored.evidence(), fitted.evidence())
    pd.testing.assert_frame_equal(backwards.evidence(), fitted.evidence())


@pytest.mark.parametrize("gap", [np.nan, " "])
def test_a_row_with_no_parent_is_refused_by_name(frame, gap):
    frame.loc[17, "area"] = gap
    with pytest.raises(InputError, match="“area” is missing at 17"):
        fit(frame, parent="area")


def test_a_parent_must_name_a_column(frame):
    with pytest.raises(InputError, match="no column “regency”"):
        fit(frame, parent="regency")
    with pytest.raises(InputError, match="`parent` must be the name of one column"):
        fit(frame, parent=frame.area)


def test_a_parent_that_groups_nothing_is_pointed_out(frame):
    assert "fit.parent_unshared" in [note.key for note in fit(frame, parent="people").notes]


def test_a_parent_widens_the_interval_of_a_factor_that_it_shares(frame):
    area = pd.factorize(frame.north_km // 7)[0]
    shared = np.random.default_rng(1).normal(size=(2, area.max() + 1))[:, area]
    frame = frame.assign(area=area, x2=shared[0], y=frame.y + shared[1])
    widths = [
        fit(frame, bandwidth=80, parent=parent).evidence().eval("high - low").x2 for parent in (None, "area")
    ]
    assert widths[1] > 1.5 * widths[0]


def study_of(places, column):
    """A study of simulated figures for these places."""
    table = pd.DataFrame(np.random.default_rng(0).normal(50, 5, (len(places), 2)), columns=["a", "b"])
    return from_table(table.assign(**{column: places.to_numpy()}), "a", "measure", ("b",)).study


def test_the_app_gives_kecamatan_their_districts_in_every_refit():
    kecamatan = pd.read_csv(ASSETS / "boundaries" / "subdistricts.csv")
    study = study_of(kecamatan.code[kecamatan.district.isin([5101, 5102, 5103])], "kode_kecamatan")
    sample = study.sample
    fitted = sample.global_fit(study.base)
    restored = sample.restore(fitted.settings, fitted.tables, fitted.notes)
    without_first = sample.without(np.arange(len(sample.frame)) == 0).global_fit(study.base)
    assert np.bincount(fitted._design.parents).tolist() == [6, 5, 10]
    assert np.bincount(restored._design.parents).tolist() == [6, 5, 10]
    assert np.bincount(without_first._design.parents).tolist() == [6, 4, 10]


@pytest.mark.parametrize(("provinces", "has_parent"), [(["Bali"], False), (["Bali", "Banten"], True)])
def test_the_app_gives_districts_their_provinces_if_there_are_several(provinces, has_parent):
    districts = pd.read_csv(ASSETS / "boundaries" / "districts.csv")
    study = study_of(districts.name[districts.province.isin(provinces)], "district")
    assert (study.sample.parent is not None) == has_parent

import pickle

import numpy as np
import pandas as pd
import pytest

from gwcore import InputError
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

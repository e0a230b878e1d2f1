"""Which fits have which abilities, and a new kind of model that has none."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from gwcore.fitting.result import Fit
from gwcore.fitting.solution import Solution
from gwcore.fitting.tables import Tables
from gwcore.models.design import Design
from gwcore.models.inputs import build_design
from gwcore.models.settings import CORRECTIONS, Settings
from gwcore.solver.linear_map import WorkingModel
from tests.helpers import PLANAR, bisquare, distances, fit, fit_of_kind, simulate

ABILITIES = {
    "kernel",
    "kernel_weights",
    "term_bandwidths",
    "local_diagnostics",
    "fixed_effects",
    "change_over_time",
}
ONE_KERNEL = {"kernel", "kernel_weights", "local_diagnostics"}


def abilities(result):
    return {name for name in ABILITIES if getattr(result, name) is not None}


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("global", set()),
        ("gaussian", ONE_KERNEL),
        ("multinomial", ONE_KERNEL),
        ("mixed", ONE_KERNEL),
        ("multiscale", {"kernel", "term_bandwidths", "local_diagnostics"}),
        ("space-time", ONE_KERNEL | {"change_over_time"}),
        ("fixed effects", ONE_KERNEL | {"fixed_effects"}),
    ],
)
def test_each_kind_of_model_has_its_abilities(kind, expected):
    result = fit_of_kind(kind)
    assert type(result) is Fit
    assert abilities(result) == expected
    assert abilities(pickle.loads(pickle.dumps(result))) == expected
    assert abilities(result.global_fit) == expected & {"fixed_effects"}
    assert result.is_local == (kind != "global")


def test_kernel_weights_are_in_the_order_of_the_frame():
    frame = simulate("gaussian")
    weights = fit(frame, bandwidth=30).kernel_weights
    positions = np.array([5, 2])
    np.testing.assert_allclose(weights.weights_from(positions), bisquare(frame, 30)[positions], atol=1e-6)
    np.testing.assert_allclose(weights.distances_from(positions), distances(frame)[positions], atol=1e-6)
    np.testing.assert_allclose(weights.reach, np.sort(distances(frame), axis=1)[:, 29], rtol=1e-6)


def test_the_abilities_of_a_panel_say_how_time_is_treated():
    change = fit_of_kind("space-time").change_over_time
    assert (change.name, change.parameters) == ("GTWR", {"tau": 1.0})
    assert fit_of_kind("fixed effects").fixed_effects.effects == "both"


# A model with no kernel: one equation for the west of the map, and one for the east.


def is_east(coords):
    return coords[:, 0] > 50


@dataclass
class Halves:
    design: Design

    @property
    def maps(self):
        """From the outcome to the coefficients of the west and of the east: (half, term, row)."""
        east = is_east(self.design.space.coords)
        return np.stack([np.linalg.pinv(self.design.columns * half[:, None]) for half in (~east, east)])

    @property
    def row_maps(self):
        return self.maps[is_east(self.design.space.coords).astype(int)]

    @property
    def leverage(self):
        return np.einsum("ik,iki->i", self.design.columns, self.row_maps)

    def working_model(self, logit):
        return WorkingModel(self.design.y[:, 0], None, lambda values: self.row_maps @ values)


class HalvesSolution(Solution):
    @property
    def linear(self):
        return Halves(self.design)

    def predictor_at(self, rows):
        coefficients = (self.linear.maps @ self.design.y)[is_east(rows.coords).astype(int)]
        return np.einsum("ik,ikl->il", rows.columns, coefficients)


def fit_halves(frame):
    settings = Settings("y", ("x1", "x2"))
    design, notes = build_design(frame, settings, PLANAR["coords"], False)
    maps = Halves(design).row_maps
    coef = maps @ design.y[:, 0]
    mean = (coef * design.columns).sum(axis=1, keepdims=True)
    sigma2 = ((design.y - mean) ** 2).sum() / (design.n - 6)
    tables = Tables(
        coef=design.in_frame_order(coef)[:, None],
        se=design.in_frame_order(np.sqrt(sigma2 * (maps**2).sum(axis=2)))[:, None],
        mean=design.in_frame_order(mean),
        dispersion=np.zeros(design.n),
        trust=np.ones(design.n),
        curve=np.empty((0, 2)),
        stats={"n": design.n, "trace_s": 6.0, "sigma2": sigma2},
    )
    return Fit(HalvesSolution(design, settings, tables), notes)


@pytest.fixture(scope="module")
def frame():
    table = simulate("gaussian", 100, drift=1.2)
    return table.assign(y=table.y + 0.4 * table.x2)


@pytest.fixture(scope="module")
def halves(frame):
    return pickle.loads(pickle.dumps(fit_halves(frame)))


def test_a_model_with_no_kernel_is_local_and_has_no_abilities(halves):
    assert halves.is_local
    assert abilities(halves) == set()
    assert np.isnan(halves.bandwidth)
    assert np.isnan(list(halves.bandwidths.values())).all()
    assert halves.curve.empty
    assert halves.tests.empty


def test_a_model_with_no_kernel_has_evidence_and_groups(halves):
    assert halves.evidence().verdict[["x1", "x2"]].tolist() == ["varies", "unclear"]
    assert halves.together() < 0.001 < halves.together("x2")
    for correction in CORRECTIONS:
        assert halves.groups(0.01, correction).mode()[0] == ("x1",), correction


def test_the_map_wide_limit_of_two_equations_is_that_of_two_t_tests(halves):
    # The t value with 94 degrees of freedom whose two-sided p is 1 − √0.95.
    np.testing.assert_allclose(np.quantile(halves.solution.largest_t, 0.95, axis=1), 2.273, rtol=0.05)


def test_a_model_with_no_kernel_predicts_and_explains(halves, frame):
    pd.testing.assert_series_equal(halves.predict(frame), halves.fitted)
    change = halves.what_if({"x1": 0.1})
    np.testing.assert_allclose(change.rows.change, 0.1 * halves.coef.x1)
    assert change.total["low"] < 0.06 < change.total["high"]
    np.testing.assert_allclose(halves.contributions().x1, halves.coef.x1 * (frame.x1 - frame.x1.mean()))
    assert halves.leverage.sum() == pytest.approx(6)


def test_a_model_with_no_kernel_has_the_whole_tables_diagnostics(halves, frame):
    pooled = fit(frame, global_terms=["Intercept", "x1", "x2"])
    pd.testing.assert_frame_equal(halves.global_fit.coef, pooled.coef)
    pd.testing.assert_frame_equal(halves.collinearity, pooled.collinearity)
    np.testing.assert_allclose(halves.local_r2, 1 - halves.residuals.var() / frame.y.var())


def test_a_model_with_no_kernel_has_the_test_of_curvature(frame):
    curved = fit_halves(frame.assign(y=frame.y + frame.x2 - 0.3 * frame.x2**2))
    assert curved.curvature("x2").p < 0.001 < curved.curvature("x1").p
    assert curved.curvature("x2").shape == "flattens"

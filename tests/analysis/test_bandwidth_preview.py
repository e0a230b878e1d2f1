"""What the bandwidth slider shows is what a fit at that bandwidth gives."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gwcore.analysis.bandwidth_preview import Estimates, bandwidth_preview
from gwcore.diagnostics.sample import PLACE
from gwcore.inference.evidence import Evidence
from gwcore.messages import Message
from gwcore.models.settings import Settings
from gwcore.spatial.space_time import GTWR, Panel
from tests.diagnostics.test_recommendation import sample_of
from tests.fitting.test_panel import panel
from tests.fitting.test_proportions import shares
from tests.helpers import simulate

PLAIN = Settings("y", ("x1", "x2"))


def years():
    frame = panel(places=20)
    return sample_of(frame.assign(**{PLACE: frame.east_km.astype(str)}), "year")


MODELS = {
    "measure": lambda: (sample_of(simulate("gaussian", drift=2)), PLAIN),
    "fixed": lambda: (sample_of(simulate("gaussian", drift=2)), replace(PLAIN, adaptive=False)),
    "mixed robust": lambda: (
        sample_of(simulate("gaussian", 40)),
        replace(PLAIN, robust=True).holding(("x2",)),
    ),
    "count": lambda: (
        sample_of(simulate("poisson", 40)),
        replace(PLAIN, family="poisson", exposure="people"),
    ),
    "share": lambda: (sample_of(shares()), replace(PLAIN, family="binomial", trials="measured")),
    "category": lambda: (
        sample_of(simulate("multinomial")),
        replace(PLAIN, family="multinomial", adaptive=False),
    ),
    "space and time": lambda: (years(), replace(PLAIN, time=GTWR("year"))),
    "fixed effects": lambda: (years(), replace(PLAIN, time=Panel("year", PLACE))),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_stop_shows_the_estimates_and_weights_of_the_model_that_it_hands_over(name, monkeypatch):
    monkeypatch.setattr(Evidence, "__init__", lambda *_: pytest.fail("A slide computed evidence"))
    sample, settings = MODELS[name]()
    preview = bandwidth_preview(sample, settings)
    stops = preview.stops()
    assert preview.searched_bandwidth in stops
    assert preview.settings_at(preview.searched_bandwidth) == settings
    bandwidth = stops[-3]
    fit = sample.fit(preview.settings_at(bandwidth))
    assert (fit.bandwidth, fit.time) == (bandwidth, preview.settled.time)
    assert preview.estimates_at(bandwidth).coef.equals(fit.coef)
    weights = preview.weights_around(sample.frame.index[5], bandwidth)
    assert_allclose(weights, fit.kernel_weights.weights_from(np.array([5]))[0])
    assert isinstance(preview.estimates_at(stops[0]), Estimates | Message)


def test_weights_and_estimates_against_weighted_least_squares():
    frame = simulate("gaussian", drift=2)
    preview = bandwidth_preview(sample_of(frame), PLAIN)
    distances = np.hypot(frame.east_km - frame.east_km[7], frame.north_km - frame.north_km[7])
    weights = (1 - (distances / np.sort(distances)[19]) ** 2).clip(lower=0) ** 2
    assert_allclose(preview.weights_around(7, 20), weights, atol=1e-12)
    roots = np.sqrt(weights.to_numpy())
    x = np.column_stack([np.ones(len(frame)), frame.x1, frame.x2])
    expected = np.linalg.lstsq(x * roots[:, None], frame.y * roots, rcond=None)[0]
    assert_allclose(preview.estimates_at(20).coef.loc[7], expected)


def test_a_bandwidth_with_no_fit_has_a_reason_and_still_its_weights():
    preview = bandwidth_preview(sample_of(simulate("gaussian")), replace(PLAIN, adaptive=False))
    narrowest = preview.stops()[0]
    assert preview.estimates_at(narrowest).key == "fit.isolated"
    assert preview.weights_around(0, narrowest)[0] == 1

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.helpers import FAMILIES, fit, simulate


@pytest.mark.parametrize("held", [(), ("x2",)])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_map_returns_the_coefficients_of_a_noiseless_response(family, held):
    result = fit(simulate(family), family, bandwidth=70, global_terms=held)
    smoother = result.solution.estimate.smoother
    design = smoother.design
    truth = np.random.default_rng(0).normal(size=(design.logits, 3))
    mapped = smoother.coefficients((design.columns @ truth.T).reshape(-1, 1))
    assert_allclose(mapped[..., 0], np.broadcast_to(truth, mapped.shape[:3]), atol=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_map_of_the_working_response_is_a_global_fit(family):
    result = fit(simulate(family), family, bandwidth=70).global_fit
    smoother = result.solution.estimate.smoother
    mapped = smoother.coefficients(smoother.working.reshape(-1, 1))
    assert_allclose(mapped[0].ravel(), result.coef.iloc[0], atol=1e-6)

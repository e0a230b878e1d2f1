import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwcore import colours
from gwcore.analysis.choices import MapChoice
from gwcore.maps.classes import classify

SCHEMES = ["", "quantiles", "equal", "natural", "round"]
SEVEN = [3, 8, 15, 22, 47, 90, 140]


def limits(label):
    ends = [float(end.replace(",", "").replace("−", "-")) for end in label.split(" to ")]
    return ends[0], ends[-1]


def classed(values, scheme="", count=5, centre=None):
    return classify(np.array(values, float), MapChoice(scheme=scheme, classes=count), "en", centre)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_zeros_are_a_class_and_the_rest_are_classed_among_themselves(scheme):
    classes = classed([0] * 31 + SEVEN, scheme)
    assert classes.labels[0] == "0" and classes.of(np.zeros(1)) == 0
    assert (classes.of(np.array(SEVEN)) == 1 + classed(SEVEN, scheme, 4).of(np.array(SEVEN))).all()


def test_full_coverage_is_apart_from_nearly_full_even_after_a_division():
    full = [100 * (size / 3) / (size * (1 / 3)) for size in range(1, 31)]
    assert len(set(full)) > 1
    classes = classed([*full, 61.2, 75.5, 88.1, 93, 99.96])
    assert classes.labels[-1] == "100" and set(classes.of(np.array(full))) == {len(classes.labels) - 1}
    assert classes.labels[-2].endswith("99.96")


def test_both_ends_can_be_ties_and_a_few_plain_values_are_named():
    assert classed([0] * 15 + [100] * 15 + [20, 35, 50, 65, 80]).labels[::4] == ["0", "100"]
    assert classed([0] * 30 + [1] * 5 + [2, 7]).labels == ["0", "1", "2", "7"]


def test_on_a_signed_map_no_change_is_grey_between_the_two_sides():
    classes = classed([0] * 30 + [-9, -4, -2, -0.5, 0.3, 3, 5, 12], centre=0.0)
    assert classes.labels[2] == "0" and classes.colours[2] == colours.NOTHING and len(classes.labels) == 5
    assert classes.cuts[0] == -classes.cuts[-1]
    assert classed([1] * 9 + [0.5, 0.8, 1.3, 2], centre=1.0).colours[2] == colours.NOTHING


def test_no_scheme_is_quantiles():
    values = np.random.default_rng(0).lognormal(size=38)
    assert classed(values, "") == classed(values, "quantiles")


@given(
    st.integers(0, 10**6),
    st.sampled_from(SCHEMES),
    st.integers(2, 8),
    st.sampled_from([None, 0.0]),
    st.sampled_from([-50, -2.5, 0, 1, 100]),
    st.integers(0, 3),
)
def test_a_tie_has_a_class_to_itself_and_the_legend_is_exact(seed, scheme, count, centre, tie, decimals):
    rng = np.random.default_rng(seed)
    rest = (10 * rng.standard_t(3, rng.integers(2, 25)) + rng.choice([0, 30])).round(decimals)
    values = np.r_[np.full(25, tie), rest]
    classes = classed(values, scheme, count, centre)
    assert len(set(classes.colours)) == len(classes.labels) == len(classes.cuts) + 1
    assert [limits(label) for label in classes.labels if limits(label)[0] <= tie <= limits(label)[1]] == [
        (tie, tie)
    ]
    for value, which in zip(values, classes.of(values), strict=True):
        low, high = limits(classes.labels[which])
        assert low <= value <= high
        red, _, blue = bytes.fromhex(classes.colours[which][1:])
        assert centre is None or value == 0 or (red > blue) == (value > 0)

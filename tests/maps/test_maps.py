from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gwcore import colours
from gwcore.analysis.choices import ALL_PERIODS, MapChoice, View
from gwcore.maps import model_maps
from gwcore.maps.class_limits import inner_cuts
from gwcore.maps.classes import classify
from gwcore.maps.extent import framing
from tests.analyses import fitted


def limits(label):
    ends = [float(end.replace(",", "").replace("−", "-")) for end in label.split(" to ")]
    return ends[0], ends[-1]


@given(
    st.integers(0, 10**6),
    st.sampled_from(["quantiles", "equal", "natural", "round"]),
    st.integers(2, 8),
    st.sampled_from([None, 0.0]),
    st.sampled_from([1e-3, 1, 1e6]),
)
def test_every_value_lies_within_the_limits_printed_for_its_class(seed, scheme, count, centre, size):
    rng = np.random.default_rng(seed)
    values = size * (rng.standard_t(3, 30) + rng.choice([0, 1, 10]))
    classes = classify(values, MapChoice(scheme=scheme, classes=count), "en", centre)
    assert len(set(classes.colours)) == len(classes.labels)
    for value, which in zip(values, classes.of(values), strict=True):
        low, high = limits(classes.labels[which])
        assert low <= value <= high
        red, _, blue = bytes.fromhex(classes.colours[which][1:])
        assert centre is None or (red > blue) == (value > 0)


@pytest.mark.filterwarnings("ignore:Numba")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("scheme", "peer"), [("natural", "FisherJenks"), ("equal", "EqualInterval"), ("quantiles", "Quantiles")]
)
def test_classes_are_those_of_mapclassify(seed, scheme, peer):
    import mapclassify

    values = np.random.default_rng(seed).lognormal(0, 0.6, 38)
    theirs = getattr(mapclassify, peer)(values, 5).yb
    assert np.searchsorted(inner_cuts(values, scheme, 5), values).tolist() == theirs.tolist()


def test_the_bps_classes_of_the_hdi():
    values = np.array([59.99, 60, 69.99, 70, 80])
    classes = classify(values, MapChoice(scheme="hdi"), "id")
    names = [classes.labels[which].split(" (")[0] for which in classes.of(values)]
    assert names == ["Rendah", "Sedang", "Sedang", "Tinggi", "Sangat tinggi"]


def test_many_group_colours_stay_apart_for_colour_blind_readers():
    palette = [*colours.distinct(16), colours.NOTHING]
    assert colours.gaps(palette, palette)[np.triu_indices(17, 1)].min() > 0.05


@pytest.mark.parametrize("lang", ["en", "id"])
def test_every_map_of_every_example_colours_each_place_from_its_legend(example, lang):
    result = example.result(lang)
    for kind in model_maps.kinds(result):
        picture = model_maps.draw(result, MapChoice(kind))
        (panel,) = picture.panels.values()
        in_legend = {entry.colour for entry in picture.legend} | set(
            picture.bar.colours if picture.bar else ()
        )
        assert set(panel.colour) <= in_legend - {colours.NO_DATA}
        assert len(panel) == len(example.dataset.places) and picture.title and picture.headline
        assert ("imula" in picture.footer[0]) == example.dataset.simulated


@pytest.mark.parametrize("view", [View(), View(0.01), View(correction="mapwide")])
def test_dotted_districts_are_the_ones_not_significant(poverty, view):
    poverty.view = view
    result = poverty.result("en")
    panel = model_maps.draw(result, MapChoice("coefficient", "dirt_floor")).panels[""]
    wanted = ~result.fit.significant(view.alpha, view.correction).dirt_floor
    assert (panel["mark"][result.study.place_ids] == "unclear").tolist() == wanted.tolist()


def test_counts_are_mapped_as_rates_and_ratios():
    result = fitted("central-java").result("en")
    frame, first = result.study.frame, result.study.place_ids[0]
    shown = model_maps.draw(result, MapChoice("fitted")).panels[""].text[first]
    assert float(shown) == pytest.approx(1e5 * result.fit.fitted[0] / frame.live_births[0], abs=0.005)
    ratio = model_maps.draw(result, MapChoice("coefficient", "antenatal_care", published=True))
    assert ratio.legend_title == "Rate ratio, per 1 percentage point"
    assert float(ratio.panels[""].text[first].split(" · ")[0]) == pytest.approx(
        np.exp(result.fit.coef.antenatal_care[0]), abs=1e-3
    )


def test_periods_share_one_scale():
    result = fitted("south-sulawesi").result("en")
    pictures = [
        model_maps.draw(result, MapChoice("coefficient", "rainfall", period=p))
        for p in ("2016", "2021", ALL_PERIODS)
    ]
    assert pictures[0].bar == pictures[1].bar == pictures[2].bar is not None
    assert list(pictures[2].panels) == [str(year) for year in range(2016, 2022)]


def test_a_district_left_out_is_drawn_as_no_data(odd):
    picture = model_maps.draw(odd.result("en"), MapChoice("groups"))
    assert picture.panels[""].text["3501"] == picture.legend[-1].label == "No data"
    assert "data left out" in picture.footer[0]


def test_a_failed_local_fit_is_marked_and_has_no_number():
    work = fitted("east-java-classes")
    work.question = replace(work.question, predictors=("dirt_floor",))
    fit = work.fit(replace(work.study.base, bandwidth=22, firth=False))
    assert 0 < fit.converged.sum() < 38
    panel = model_maps.draw(work.result("en"), MapChoice("coefficient")).panels[""]
    assert (panel.text[work.study.place_ids] == "Did not converge").tolist() == (~fit.converged).tolist()


def test_remote_islets_do_not_shrink_the_mainland(poverty):
    _, south, east, north = framing(poverty.dataset).bounds
    assert north - south < 2.4 and east < 115
    assert poverty.dataset.places.total_bounds[2] > 116

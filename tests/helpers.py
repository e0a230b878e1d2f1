"""Reference answers and simulated tables that several tests share."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import gwcore

REFERENCE = Path(__file__).parent / "reference"
PREDICTORS = ["primary_only", "birth_attendant", "literacy", "dirt_floor"]
PLANAR = {"coords": ("east_km", "north_km"), "lonlat": False}
FAMILIES = ["gaussian", "poisson", "negative_binomial", "generalized_poisson", "binomial", "multinomial"]
COUNTS = FAMILIES[1:4]


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def simulate(family, n=80, seed=0, drift=0.0):
    """Rows on a 100 km square. The slope of x1 is 0.6 plus `drift` from west to east, in `slope`."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.uniform(0, 100, (n, 2)), columns=["east_km", "north_km"])
    frame["x1"], frame["x2"] = rng.normal(size=(2, n))
    frame["slope"] = 0.6 + drift * (frame.east_km / 100 - 0.5)
    frame["people"] = rng.uniform(5, 20, n)
    eta = (0.2 + frame.slope * frame.x1 - 0.4 * frame.x2).to_numpy()
    if family == "gaussian":
        frame["y"] = eta + rng.normal(0, 0.3, n)
    elif family in COUNTS:
        frame["y"] = rng.poisson(
            frame.people * np.exp(eta) * (1 if family == "poisson" else rng.gamma(5, 0.2, n))
        )
    else:
        utilities = [np.zeros(n), eta] + ([0.5 * frame.x2] if family == "multinomial" else [])
        frame["y"] = np.array(list("abc"))[
            (np.column_stack(utilities) + rng.gumbel(size=(n, len(utilities)))).argmax(1)
        ]
    return frame


def fit(frame, family="gaussian", predictors=("x1", "x2"), **options):
    exposure = "people" if family in COUNTS else None
    return gwcore.fit(frame, "y", predictors, **{**PLANAR, "family": family, "exposure": exposure, **options})


def distances(frame):
    points = frame[["east_km", "north_km"]].to_numpy()
    return np.linalg.norm(points[:, None] - points, axis=2)


def bisquare(frame, k):
    d = distances(frame)
    return np.clip(1 - (d / np.sort(d, axis=1)[:, [k - 1]]) ** 2, 0, None) ** 2


def with_intercept(frame, columns=("x1", "x2")):
    return np.column_stack([np.ones(len(frame)), frame[list(columns)]])


def find_test(result, name, term=None):
    rows = result.tests[result.tests.test == name]
    return (rows if term is None else rows[rows.term == term]).iloc[0]


def simulate_panel(family, places=20, years=4, seed=0):
    """The same places in several years, with the column `year`."""
    frame = simulate(family, places * years, seed)
    frame["year"] = 2015 + np.arange(len(frame)) // places
    for column in ("east_km", "north_km"):
        frame[column] = np.tile(frame[column][:places], years)
    return frame


def simulate_proportions(n=80, seed=0):
    """Successes in `y`, out of `trials`."""
    frame = simulate("gaussian", n, seed)
    frame["trials"] = frame.people.round()
    frame["y"] = np.random.default_rng(seed).binomial(frame.trials.astype(int), 1 / (1 + np.exp(-frame.y)))
    return frame


MODEL_KINDS = [
    *FAMILIES,
    "proportion",
    "global",
    "mixed",
    "robust",
    "multiscale",
    "space-time",
    "fixed effects",
    "fixed effects of counts",
]


def fit_of_kind(kind):
    """One small fit of a kind in `MODEL_KINDS`, in which both x1 and x2 have an effect."""
    if kind in FAMILIES:
        return fit(simulate(kind, 120), kind, bandwidth=110)
    if kind == "proportion":
        return fit(simulate_proportions(), "binomial", trials="trials", bandwidth=60)
    if kind == "space-time":
        return fit(simulate_panel("gaussian"), time=gwcore.GTWR("year", tau=1.0), bandwidth=60)
    if kind == "fixed effects":
        return fit(simulate_panel("gaussian"), time=gwcore.Panel("year", effects="both"), bandwidth=15)
    if kind == "fixed effects of counts":
        return fit(simulate_panel("poisson"), "poisson", time=gwcore.Panel("year"), bandwidth=15)
    options = {
        "global": {"global_terms": ["Intercept", "x1", "x2"]},
        "mixed": {"global_terms": ["x2"], "bandwidth": 60},
        "robust": {"robust": True, "bandwidth": 60},
        "multiscale": {"multiscale": True, "bandwidth": {"Intercept": 70, "x1": 40, "x2": 60}},
    }
    return fit(simulate("gaussian"), **options[kind])

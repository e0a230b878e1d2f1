"""What the releases promised: their saved projects open, and all that docs/api.md named still works.

The files in `saved/release-1` were written by that release, and are never made again.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gwcore
from gwcore.analysis import project_file
from gwcore.cli import main
from gwcore.paths import APP_DIR, ASSETS
from tests.helpers import FAMILIES, fit, simulate

RELEASE = Path(__file__).parent / "saved" / "release-1"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
EAST_JAVA = ASSETS / "examples" / "east_java_2015.csv"
NEEDED = inspect.Parameter.empty
# For each callable: what may be given by position, in order, and what by keyword alone.
SIGNATURES = {
    "read_table": (
        {"path": NEEDED},
        dict.fromkeys(("sheet", "header", "decimal", "encoding", "separator")),
    ),
    "match_districts": ({"names": NEEDED, "codes": None, "provinces": None}, {"system": None}),
    "GTWR": ({"column": NEEDED, "tau": None}, {}),
    "IGTWR": ({"column": NEEDED, "lam": None, "xi": None}, {}),
    "fit": (
        dict.fromkeys(("frame", "outcome", "predictors"), NEEDED),
        {
            "coords": ("lon", "lat"),
            "lonlat": True,
            "family": "gaussian",
            "global_terms": (),
            "robust": False,
            "kernel": "bisquare",
            "adaptive": True,
            "criterion": "aicc",
            **dict.fromkeys(("exposure", "reference", "time", "bandwidth", "firth", "progress")),
        },
    ),
}
STATS = "n p aicc aic bic cv gcv loglik trace_s rss rmse mad deviance r2 adj_r2"


def defaults(function):
    return {name: found.default for name, found in inspect.signature(function).parameters.items()}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_project_saved_by_the_first_release_opens_whole(name):
    work, expected = project_file.load(name, (RELEASE / f"{name}.petalokal").read_bytes()), EXPECTED[name]
    found = work.result("id").fit
    assert (found.name, found.bandwidth, len(found.coef), len(found.notes)) == tuple(
        expected[key] for key in ("name", "bandwidth", "rows", "notes")
    )
    assert [source.name for source in work.recipe.sources] == [expected["source"]]
    assert work.question.outcome == expected["outcome"]
    assert list(work.question.predictors) == expected["predictors"]
    assert (len(work.dataset.places), work.view.alpha, work.view.correction) == (
        expected["places"],
        0.05,
        "none",
    )
    assert found.stats["aicc"] == expected["aicc"]
    for table in ("coef", "se", "pvalues"):
        assert getattr(found, table).mean().tolist() == pytest.approx(expected[table], rel=1e-6)
    for correction, counts in expected["significant"].items():
        assert found.significant(0.05, correction).sum().tolist() == counts
    pd.testing.assert_frame_equal(work.assembly.dataset.frame, work.dataset.frame, check_dtype=False)


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_order_and_defaults(name):
    positional, keywords = SIGNATURES[name]
    found = defaults(getattr(gwcore, name))
    assert list(found.items())[: len(positional)] == list(positional.items())
    assert {key: found[key] for key in keywords} == keywords
    assert NEEDED not in [value for key, value in found.items() if key not in positional]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_fit_has_every_promised_attribute(family):
    frame, shares = simulate(family).set_axis(range(100, 180)), []
    local = fit(frame, family, bandwidth=70, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    assert (local.bandwidth, local.adaptive, local.time, local.firth) == (70, True, None, False)
    assert defaults(local.significant) == {"alpha": 0.05, "correction": "none"}
    assert defaults(local.groups) == {"alpha": 0.05, "correction": "none", "category": None}
    terms = ["Intercept", "x1", "x2"]
    columns = [(level, term) for level in "bc" for term in terms] if family == "multinomial" else terms
    extra = {"gaussian": ["sigma2"], "binomial": ["accuracy"], "multinomial": ["accuracy"]}.get(family, [])
    for found in (local, local.global_fit):
        for table in (found.coef, found.se, found.tvalues, found.pvalues, found.significant()):
            assert table.index.equals(frame.index) and list(table) == columns
        for series in (found.predicted, found.residuals, found.local_r2, found.converged, found.groups()):
            assert isinstance(series, pd.Series) and series.index.equals(frame.index)
        assert isinstance(found.fitted, pd.DataFrame if family == "multinomial" else pd.Series)
        assert (found.dispersion is None) == (family not in ("negative_binomial", "generalized_poisson"))
        assert found.robust_weights is None
        assert list(found.collinearity) == ["x1", "x2", "condition_number"]
        assert np.isfinite([found.stats[name] for name in (*STATS.split(), *extra)]).all()
        assert list(found.curve) == ["bandwidth", "score"]
        assert {*found.tests} >= {"test", "term", "statistic", "df1", "df2", "p", "category", "aicc_change"}
        assert found.name and all(note.key and note.text("id") and str(note) for note in found.notes)


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("criterion", "aicc cv aic bic gcv"),
        ("kernel", "bisquare tricube boxcar gaussian squared_exponential exponential inverse_distance"),
    ],
)
def test_every_promised_choice_is_accepted(option, values):
    frame = simulate("gaussian", n=40)
    for value in values.split():
        assert fit(frame, **{option: value}).coef["x1"].mean() == pytest.approx(0.6, abs=0.2)


def test_reading_matching_and_errors():
    table = gwcore.read_table(EAST_JAVA)
    assert (len(table.frame), [note for note in table.notes if not note.key]) == (38, [])
    found = gwcore.match_districts(["Kota Surabaya", "Jawa Timur", "Xyzzy"])
    assert {*found} >= {"bps_code", "name", "province", "lon", "lat", "status", "suggestions"}
    assert (found["status"].tolist(), found["bps_code"][0]) == (["exact", "aggregate", "unknown"], "3578")
    with pytest.raises(ValueError, match="absent") as caught:
        gwcore.fit(table.frame, "absent", ["literacy"])
    error = caught.value
    assert isinstance(error, gwcore.InputError)
    assert error.key and error.values["column"] == "absent" and "absent" in error.message.text("id")


def test_commands_keep_their_flags_and_pages_their_addresses(capsys):
    flags = {
        "app": "--port --address --no-browser",
        "read": "--sheet --header --decimal --lang",
        "report": "--out --lang --replace east-java central-java south-sulawesi",
    }
    for command, promised in flags.items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        shown = "".join(capsys.readouterr().out.split())
        assert [flag for flag in promised.split() if flag not in shown] == []
    assert main(["read", str(EAST_JAVA), "--header", "1", "--decimal", ".", "--lang", "id"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 39
    assert main(["read", "absent.csv"]) == 1
    pages = {path.stem for path in (APP_DIR / "pages").glob("*.py")}
    assert pages >= {"data", "diagnostics", "model", "maps", "report", "present"}

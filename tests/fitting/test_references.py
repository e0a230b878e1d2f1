"""Against R's GWmodel, spgwr, brglm2 and MASS, and against GWR4."""

import re
from pathlib import Path

import libpysal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gwcore
from tests.helpers import PLANAR, PREDICTORS, REFERENCE, find_test, reference

GWR = reference("east_java_gwr")
EXAMPLES = Path(libpysal.__file__).parent / "examples"
TOKYO = ["OCC_TEC", "OWNH", "POP65", "UNEMP"]


@pytest.mark.parametrize("expected", GWR["fits"], ids=lambda e: f"{e['kernel']}-{e['bandwidth']}")
def test_east_java_fits(east_java, expected):
    options = {name: expected[name] for name in ("kernel", "adaptive", "bandwidth")}
    fit = gwcore.fit(east_java, "poverty_pct", PREDICTORS, **PLANAR, **options)
    assert list(fit.coef) == GWR["terms"]
    assert_allclose(fit.coef, expected["coef"], rtol=1e-7)
    assert_allclose(fit.se, expected["se"], rtol=1e-7)
    for name in ("rss", "aicc", "r2", "delta1", "cv"):
        assert fit.stats[name] == pytest.approx(expected[name], rel=1e-7)


def test_east_java_tests(east_java):
    fit = gwcore.fit(
        east_java, "poverty_pct", PREDICTORS, **PLANAR, kernel="gaussian", adaptive=False, bandwidth=70
    )
    expected = GWR["tests_gaussian_fixed_70"]
    assert_allclose(
        fit.tests[fit.tests.test == "leung_f3"].statistic, expected["leung_f3_statistic"], rtol=1e-7
    )
    assert_allclose(find_test(fit, "improvement").statistic, expected["improvement_f_statistic"], rtol=1e-7)
    assert_allclose(find_test(fit, "leung_f1").statistic, expected["leung_f1"]["statistic"], rtol=1e-7)
    ratio, wanted = find_test(fit, "rss_ratio"), expected["rss_ratio"]
    assert_allclose(
        [ratio.statistic, ratio.df1, ratio.df2, ratio.p],
        [wanted["statistic"], *wanted["df"], wanted["p"]],
        rtol=1e-7,
    )


def test_east_java_mixed(east_java):
    expected = GWR["mixed_bisquare_adaptive_30"]
    fit = gwcore.fit(
        east_java, "poverty_pct", PREDICTORS, **PLANAR, bandwidth=30, global_terms=expected["global_terms"]
    )
    assert_allclose(fit.coef[expected["global_terms"]], [expected["global_coef"]] * 38, rtol=1e-7)
    assert_allclose(fit.coef[expected["local_terms"]], expected["local_coef"], rtol=1e-7)
    for name in ("aicc", "rss", "trace_s"):
        assert fit.stats[name] == pytest.approx(expected[name], rel=1e-7)


def test_east_java_classes_need_firth(east_java):
    expected = reference("east_java_multinomial_firth")
    fit = gwcore.fit(
        east_java,
        "poverty_class",
        PREDICTORS,
        **PLANAR,
        family="multinomial",
        reference="not_poor",
        bandwidth=30,
    )
    assert fit.firth and "fit.firth" in [note.key for note in fit.notes]
    assert list(fit.coef.columns.unique("category")) == expected["rows"]
    assert_allclose(fit.global_fit.coef.iloc[0], np.ravel(expected["global"]), rtol=1e-4)
    for place in expected["bisquare_adaptive_30"]:
        # The file has six decimals.
        assert_allclose(fit.coef.iloc[place["row"]], np.ravel(place["coef"]), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("expected", reference("simulated_panel_igtwr")["fits"], ids=lambda e: e["xi"])
def test_igtwr(expected):
    fit = gwcore.fit(
        pd.read_csv(REFERENCE / "simulated_panel.csv"),
        "y",
        ["x1", "x2"],
        **PLANAR,
        time=gwcore.IGTWR("period", lam=expected["lambda"], xi=expected["xi"]),
        **{name: expected[name] for name in ("kernel", "adaptive", "bandwidth")},
    )
    assert_allclose(fit.coef, expected["coef"], rtol=1e-7)
    assert fit.stats["aicc"] == pytest.approx(expected["aicc"], rel=1e-7)


def gwr4(folder, run):
    """GWR4's rows, the options that it used, and a reader of its summary's last figure under a label."""
    summary = (EXAMPLES / folder / f"{folder}_{run}_summary.txt").read_text()

    def figure(label):
        return float(re.findall(re.escape(label) + r"[):\s]+([\d.]+)", summary)[-1])

    adaptive, bandwidth = "NN" in run, figure("Bandwidth size:")
    options = {
        "kernel": "bisquare" if "BS" in run else "gaussian",
        "adaptive": adaptive,
        "bandwidth": int(bandwidth) if adaptive else bandwidth,
        "lonlat": False,
    }
    return (
        pd.read_csv(EXAMPLES / folder / f"{folder}_{run}_listwise.csv", skipinitialspace=True),
        options,
        figure,
    )


@pytest.mark.parametrize("run", ["BS_F", "BS_NN", "GS_F", "GS_NN"])
def test_georgia(run):
    rows, options, figure = gwr4("georgia", run)
    data = pd.read_csv(EXAMPLES / "georgia" / "GData_utm.csv")
    fit = gwcore.fit(data, "PctBach", ["PctRural", "PctPov", "PctBlack"], coords=("X", "Y"), **options)
    for prefix, ours in (("est", fit.coef), ("se", fit.se), ("t", fit.tvalues)):
        assert_allclose(ours, rows[[f"{prefix}_{term}" for term in fit.coef]], rtol=0, atol=1e-6)
    assert_allclose(fit.fitted, rows.yhat, rtol=0, atol=1e-6)
    assert_allclose(fit.local_r2, rows.localR2, rtol=0, atol=1e-6)
    printed = {"aicc": "AICc:", "aic": "Classic AIC:", "bic": "BIC/MDL:", "adj_r2": "Adjusted R square:"}
    for name, label in {**printed, "trace_s": "model: trace(S)", "rss": "Residual sum of squares:"}.items():
        assert fit.stats[name] == pytest.approx(figure(label), abs=1e-6)
    assert fit.stats["cv"] / len(data) == pytest.approx(figure("CV:"), abs=1e-6)


def tokyo(**options):
    data = pd.read_csv(EXAMPLES / "tokyo" / "Tokyomortality.csv")
    return gwcore.fit(
        data, "db2564", TOKYO, coords=("X_CENTROID", "Y_CENTROID"), **{"lonlat": False, **options}
    )


@pytest.mark.parametrize("run", ["BS_F", "BS_NN", "GS_F", "GS_NN", "BS_NN_OFF"])
def test_tokyo_poisson(run):
    rows, options, figure = gwr4("tokyo", run)
    fit = tokyo(family="poisson", exposure="eb2564" if "OFF" in run else None, **options)
    for prefix, ours in (("est", fit.coef), ("se", fit.se)):
        assert_allclose(ours, rows[[f"{prefix}_{term}" for term in fit.coef]], rtol=0, atol=1e-6)
    assert fit.stats["trace_s"] == pytest.approx(figure("model: trace(S)"), rel=1e-7)
    assert fit.stats["deviance"] == pytest.approx(figure("Deviance:"), rel=1e-7)


def test_tokyo_semiparametric():
    fit = tokyo(family="poisson", exposure="eb2564", bandwidth=100, global_terms=["POP65", "UNEMP"])
    assert_allclose(fit.coef[["POP65", "UNEMP"]].iloc[0], [2.81338, 0.13003], rtol=0, atol=2e-5)


def test_tokyo_negative_binomial():
    expected = reference("tokyo_negative_binomial")
    fit = tokyo(
        family="negative_binomial", exposure="eb2564", kernel="gaussian", adaptive=False, bandwidth=25000
    )
    cases = [
        (fit.global_fit, 0, expected["global"]),
        *((fit, e["row"], e) for e in expected["gaussian_fixed_25000"]),
    ]
    for model, row, wanted in cases:
        assert_allclose(
            [*model.coef.iloc[row], model.dispersion[row]], [*wanted["coef"], wanted["alpha"]], rtol=1e-4
        )

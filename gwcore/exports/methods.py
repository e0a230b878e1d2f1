"""How the results were reached, as a paper would say it, with the works that it cites."""

from __future__ import annotations

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import priorities, standings

# By the part of the method that cites them.
_WORKS = {
    "hot_spots": (
        "Anselin, L. (1995). Local indicators of spatial association: LISA. Geographical Analysis, "
        "27(2), 93–115.",
        "Ord, J. K., & Getis, A. (1995). Local spatial autocorrelation statistics: distributional issues and "
        "an application. Geographical Analysis, 27(4), 286–306.",
    ),
    "smoothing": (
        "Clayton, D., & Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative risks for "
        "use in disease mapping. Biometrics, 43(3), 671–681.",
        "Spiegelhalter, D. J. (2005). Funnel plots for comparing institutional performance. Statistics in "
        "Medicine, 24(8), 1185–1202.",
    ),
    "local": (
        "Brunsdon, C., Fotheringham, A. S., & Charlton, M. E. (1996). Geographically weighted regression: a "
        "method for exploring spatial nonstationarity. Geographical Analysis, 28(4), 281–298.",
    ),
    "local_count": (
        "Nakaya, T., Fotheringham, A. S., Brunsdon, C., & Charlton, M. (2005). Geographically weighted "
        "Poisson regression for disease association mapping. Statistics in Medicine, 24(17), 2695–2717.",
    ),
    "multiscale": (
        "Fotheringham, A. S., Yang, W., & Kang, W. (2017). Multiscale geographically weighted regression "
        "(MGWR). Annals of the American Association of Geographers. doi:10.1080/24694452.2017.1352480",
    ),
    "shrunk": (
        "Gelfand, A. E., Kim, H.-J., Sirmans, C. F., & Banerjee, S. (2003). Spatial modeling with spatially "
        "varying coefficient processes. Journal of the American Statistical Association, 98(462), 387–396.",
    ),
    "context": (
        "DerSimonian, R., & Laird, N. (1986). Meta-analysis in clinical trials. Controlled Clinical Trials, "
        "7(3), 177–188.",
    ),
    "GTWR": (
        "Huang, B., Wu, B., & Barry, M. (2010). Geographically and temporally weighted regression for "
        "modeling spatio-temporal variation in house prices. International Journal of Geographical "
        "Information Science, 24(3), 383–401.",
    ),
}


def _indicator_parts(snapshot: Snapshot) -> list[str]:
    """The parts of the method that need no model, by their names under `report.how_`."""
    if not snapshot.indicator.is_numeric:
        return []
    if standings.is_smoothed(snapshot.indicator):
        return ["smoothing", "hot_spots"]
    return ["hot_spots"]


def _is_profiled(result: Result) -> bool:
    """Whether the global terms of a mixed likelihood model come from the profile score."""
    is_mixed = bool(result.settings.global_terms and result.fit.kernel_weights)
    return is_mixed and not result.family.least_squares and (result.settings.profiled or result.fit.firth)


def _model_parts(result: Result) -> list[str]:
    fit = result.fit
    is_used = {
        "global": not fit.is_local,
        "local": fit.kernel,
        "shrunk": fit.shrinkage,
        "shrunk_link": fit.shrinkage and result.kind != "measure",
        "context": fit.borrowing,
        result.kind: not fit.shrinkage,
        "local_count": fit.kernel and result.kind == "count",
        "multiscale": fit.term_bandwidths,
        "mixed": fit.is_local and result.settings.global_terms,
        "profiled": _is_profiled(result),
        "Panel": fit.fixed_effects,
    }
    parts = [name for name, used in is_used.items() if used]
    if fit.change_over_time:
        parts.append(fit.change_over_time.name)
    if result.settings.robust:
        parts.append("robust")
    return parts


def _evidence_parts(result: Result) -> list[str]:
    parts = ["calibrated", "verdicts"]
    if result.fit.is_local:
        parts.append("mapwide")
    return parts


def _what_was_fitted(result: Result) -> str:
    words = result.words
    return words.t(
        "report.how_fitted",
        model=result.summary,
        rows=len(result.study.frame),
        count=result.study.place_ids.nunique(),
        places=words.places,
        outcome=words.inline(result.outcome),
        terms=[words.inline(name) for name in result.settings.predictors],
    )


def paragraphs(snapshot: Snapshot) -> list[str]:
    """One on the indicator, one on the model and one on the evidence, as far as they apply."""

    def sentences(parts: list[str]) -> list[str]:
        return [snapshot.words.t(f"report.how_{name}") for name in parts]

    texts = []
    if snapshot.indicator.is_numeric:
        texts.append([*sentences(_indicator_parts(snapshot)), priorities.rule_text(snapshot)])
    if snapshot.result is not None:
        texts.append([_what_was_fitted(snapshot.result), *sentences(_model_parts(snapshot.result))])
        texts.append([*sentences(_evidence_parts(snapshot.result)), snapshot.words.t("gap.method")])
    return [" ".join(paragraph) for paragraph in texts]


def references(snapshot: Snapshot) -> list[str]:
    """The works that the paragraphs cite, in alphabetical order."""
    parts = _indicator_parts(snapshot)
    if snapshot.result is not None:
        parts += _model_parts(snapshot.result)
    return sorted(work for name in parts for work in _WORKS.get(name, ()))

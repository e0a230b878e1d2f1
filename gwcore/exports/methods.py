"""How the results were reached, as a paper would say it, with the works that it cites."""

from __future__ import annotations

from gwcore.analysis.snapshot import Snapshot
from gwcore.findings import priorities, situation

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
    "GTWR": (
        "Huang, B., Wu, B., & Barry, M. (2010). Geographically and temporally weighted regression for "
        "modeling spatio-temporal variation in house prices. International Journal of Geographical "
        "Information Science, 24(3), 383–401.",
    ),
}


def _parts(snapshot: Snapshot) -> list[list[str]]:
    """Paragraph by paragraph, the names under `report.how_`."""
    indicator, result = snapshot.indicator, snapshot.result
    plain = {
        "smoothing": indicator.is_numeric and situation.is_smoothed(indicator),
        "hot_spots": indicator.is_numeric,
    }
    paragraphs: list[dict[str, object]] = [dict(plain)]
    if result is not None:
        settings = result.settings
        local = not settings.is_global
        model: dict[str, object] = {
            "local" if local else "global": True,
            result.kind: True,
            "local_count": local and result.kind == "count",
            "multiscale": local and settings.multiscale,
            "mixed": local and settings.global_terms,
            "profiled": result.is_profiled,
            type(settings.time).__name__: settings.time and (local or result.has_fixed_effects),
            "robust": settings.robust,
        }
        paragraphs += [model, {"calibrated": True, "verdicts": True, "mapwide": local}]
    return [[name for name, used in parts.items() if used] for parts in paragraphs]


def paragraphs(snapshot: Snapshot) -> list[str]:
    words, result = snapshot.words, snapshot.result
    texts = [[words.t(f"report.how_{name}") for name in names] for names in _parts(snapshot)]
    if snapshot.indicator.is_numeric:
        texts[0].append(priorities.rule_text(snapshot))
    if result is not None:
        study = result.study
        used = {"rows": len(study.frame), "count": study.place_ids.nunique(), "places": words.places}
        names = {
            "outcome": words.inline(result.outcome),
            "terms": [*map(words.inline, result.settings.predictors)],
        }
        texts[1].insert(0, words.t("report.how_fitted", model=result.summary, **used, **names))
    return [" ".join(own) for own in texts if own]


def references(snapshot: Snapshot) -> list[str]:
    return sorted(work for names in _parts(snapshot) for name in names for work in _WORKS.get(name, ()))

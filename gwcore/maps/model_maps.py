"""Which maps a fit has, and how a choice among them becomes a picture."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from gwcore.analysis.choices import ALL_PERIODS, STEPPED, MapChoice
from gwcore.analysis.result import Result
from gwcore.findings import groups, verdicts
from gwcore.findings.cautions import caution_line, years
from gwcore.findings.classical import factor_tests
from gwcore.maps import factor_maps, technical_maps
from gwcore.maps.picture import Content, Picture, compose, dated_title, shown_periods
from gwcore.memory import remembered
from gwcore.models.settings import INTERCEPT

# These say which factors matter where, and open the Maps page.
FACTOR_KINDS = ("groups", "main_factor", "coefficient")
# These are about one term.
TERM_KINDS = ("coefficient", "t", "p", "se")
# These show the result of the classical test, and so follow its correction.
TESTED_KINDS = (*FACTOR_KINDS, "t", "p")
# These have classes of their own.
FIXED_KINDS = ("groups", "main_factor", "predicted", "probability", "p", "weights", "robust", "vif")
# These cannot show several periods at once.
ONE_PERIOD_KINDS = ("weights", "main_factor")
# Of more factors than this, only the surest get a slide.
MOST_FACTOR_SLIDES = 8


def _coefficients(result: Result, choice: MapChoice) -> Content:
    if choice.published:
        return technical_maps.raw_coefficients(result, choice)
    return factor_maps.coefficients(result, choice)


# In the order in which they are offered.
_MAPS: dict[str, Callable[[Result, MapChoice], Content]] = {
    "groups": factor_maps.significance_groups,
    "main_factor": factor_maps.main_factors,
    "coefficient": _coefficients,
    "observed": technical_maps.observed,
    "fitted": technical_maps.fitted,
    "predicted": technical_maps.predicted,
    "probability": technical_maps.probability,
    "t": technical_maps.t_values,
    "p": technical_maps.p_values,
    "se": technical_maps.standard_errors,
    "local_r2": technical_maps.local_r2,
    "residual": technical_maps.residuals,
    "weights": technical_maps.kernel_weights,
    "robust": technical_maps.robust_weights,
    "dispersion": technical_maps.dispersion,
    "vif": technical_maps.largest_vif,
}


def kinds(result: Result) -> list[str]:
    """The maps that this fit has."""
    fit = result.fit
    is_category = result.kind == "category"
    applies = {
        "fitted": not is_category,
        "predicted": is_category,
        "probability": is_category,
        "local_r2": fit.local_diagnostics,
        "weights": fit.kernel_weights,
        "robust": result.settings.robust,
        "dispersion": fit.is_local and fit.dispersion is not None,
        "vif": fit.local_diagnostics,
    }
    return [kind for kind in _MAPS if applies.get(kind, True)]


def categories(result: Result, kind: str) -> list[str]:
    """The categories among which a map of this kind chooses; [""] if it has no such choice."""
    if kind == "probability":
        return result.study.categories[::-1]
    if kind in TERM_KINDS:
        return result.logits
    if kind == "groups" and result.family.by_category:
        return ["", *result.logits]
    return [""]


def _settled_period(result: Result, choice: MapChoice) -> str:
    if choice.period == ALL_PERIODS and result.study.is_panel and choice.kind not in ONE_PERIOD_KINDS:
        return ALL_PERIODS
    return result.study.period_or_last(choice.period)


def _settled_place(result: Result, choice: MapChoice) -> str:
    if choice.kind != "weights":
        return ""
    present = result.study.place_ids[result.study.rows_in(choice.period)]
    return choice.place if (present == choice.place).any() else str(present.iloc[0])


def _settled_scheme(choice: MapChoice) -> str:
    is_coefficient = choice.kind == "coefficient"
    usual = STEPPED if is_coefficient and not choice.published else "quantiles"
    suits = {"": False, STEPPED: is_coefficient, "hdi": choice.kind in ("observed", "fitted")}
    return choice.scheme if suits.get(choice.scheme, True) else usual


def settled(result: Result, choice: MapChoice) -> MapChoice:
    """The nearest choice that this fit can show, with nothing left open."""
    if choice.kind not in kinds(result):
        choice = replace(choice, kind="groups")
    if choice.kind not in TERM_KINDS:
        choice = replace(choice, term="")
    elif choice.term not in result.terms:
        choice = replace(choice, term=result.factor_terms[0])
    if choice.kind not in ("groups", "coefficient"):
        choice = replace(choice, published=False)
    elif choice.term == INTERCEPT:
        # An intercept has no step, and so no natural units.
        choice = replace(choice, published=True)
    offered = categories(result, choice.kind)
    if choice.category not in offered:
        choice = replace(choice, category=offered[0])
    choice = replace(choice, period=_settled_period(result, choice))
    return replace(choice, place=_settled_place(result, choice), scheme=_settled_scheme(choice))


def coefficient_maps(result: Result) -> list[MapChoice]:
    """A map for each factor, the surest first. Of a factor's logits, it shows the surest."""
    strongest = [links[0] for links in verdicts.by_factor(result).values()]
    return [MapChoice("coefficient", link.term, link.category) for link in strongest]


def opening_map(result: Result) -> MapChoice:
    """The significance groups; or, where that map would be blank, the likeliest factor's estimates."""
    if groups.grouping(result).is_blank():
        return coefficient_maps(result)[0]
    return MapChoice("groups")


def published(result: Result) -> list[MapChoice]:
    """The maps that published studies show: the outcome, the groups, and each significant factor."""
    tests = [test for test in factor_tests.findings(result) if test.count and result.is_local(test.term)]
    coefficients = [MapChoice("coefficient", test.term, test.category, published=True) for test in tests]
    maps = [MapChoice("observed")]
    # A global model's groups would be a map of one colour.
    maps.append(MapChoice("groups", published=True) if result.fit.is_local else MapChoice("residual"))
    maps += coefficients[:MOST_FACTOR_SLIDES]
    if result.fit.change_over_time and coefficients:
        maps.append(replace(coefficients[0], period=ALL_PERIODS))
    if result.kind == "category":
        maps.append(MapChoice("predicted"))
    if result.settings.robust:
        maps.append(MapChoice("robust", period=ALL_PERIODS))
    return [settled(result, choice) for choice in maps]


def is_classical(choice: MapChoice) -> bool:
    """Whether a map is titled "as in published studies"."""
    return choice.published or choice.kind in ("t", "p")


def _notes(result: Result, choice: MapChoice) -> list[str]:
    notes = [caution_line(result), *years(result)]
    if choice.kind != "observed":
        notes.append(f"{result.summary}.")
    is_corrected = choice.kind in TESTED_KINDS and result.view.correction != "none"
    if is_classical(choice) or is_corrected:
        notes.append(result.significance)
    return notes


def draw(result: Result, choice: MapChoice, for_slider: bool = False) -> Picture:
    """A map of the fit. `for_slider`, it holds every period if it can."""
    if for_slider and choice.kind not in ONE_PERIOD_KINDS:
        choice = replace(choice, period=ALL_PERIODS)
    # Settled first, so that choices which mean the same map share one drawing.
    return _draw_settled(result, settled(result, choice), for_slider)


@remembered
def _draw_settled(result: Result, choice: MapChoice, for_slider: bool) -> Picture:
    words = result.words
    study = result.study
    content = _MAPS[choice.kind](result, choice)
    periods = shown_periods(study, choice.period, for_slider and choice.period == ALL_PERIODS)
    title = dated_title(content.title, study, periods)
    if is_classical(choice):
        title = words.t("map.as_published", title=title)
    headline = content.headline
    if len(periods) > 1 and choice.kind != "robust":
        headline = words.t("finding.in_period", period=study.periods[-1], sentence=headline)
    failed = None
    if choice.kind not in ("observed", "weights"):
        failed = study.frame.index[~result.fit.converged]
    return compose(
        words,
        content.paint,
        periods,
        title=choice.title or title,
        headline=headline,
        notes=_notes(result, choice),
        failed=failed,
        focus=choice.place,
    )

"""What to fit: family × distance × kernel × global terms × robustness."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

from gwcore.messages import InputError, Message
from gwcore.models.families import FAMILIES, PROPORTION, Family
from gwcore.spatial.kernels import KERNELS
from gwcore.spatial.space_time import GTWR, IGTWR, Panel, Time

INTERCEPT = "Intercept"
CRITERIA = ("aicc", "cv", "aic", "bic", "gcv")
CORRECTIONS = ("none", "effective", "fdr", "mapwide", "calibrated")
# What to say of an option that the family does not take.
_MISPLACED = {
    "robust": "fit.robust_needs_measure",
    "exposure": "fit.exposure_needs_counts",
    "reference": "fit.reference_needs_categories",
    "firth": "fit.firth_needs_likelihood",
    "trials": "fit.trials_need_binomial",
    "panel": "fit.panel_needs_family",
    "multiscale": "fit.multiscale_needs_family",
}
# The shrunk model works with matrices of rows by rows, for each of many draws.
FEWEST_SHRUNK_PLACES = 4
MOST_SHRUNK_ROWS = 600
EFFECTS = ("place", "both")
_PREFIXES: dict[type, str] = {GTWR: "GTW", IGTWR: "IGTW"}
# Spatially varying coefficients, by the kind of outcome.
_SHRUNK_NAMES = {
    "measure": "Bayesian SVC",
    "count": "Bayesian SVC (Poisson)",
    "proportion": "Bayesian SVC (binomial)",
}
_TIME_KINDS = {"GTWR": GTWR, "IGTWR": IGTWR, "Panel": Panel}


@dataclass(frozen=True)
class Settings:
    """The options of `gwcore.fit`, checked as far as they can be without the data."""

    outcome: str
    predictors: tuple[str, ...]
    family: str = "gaussian"
    exposure: str | None = None
    reference: Any = None
    global_terms: tuple[str, ...] = ()
    robust: bool = False
    time: Time | None = None
    kernel: str = "bisquare"
    adaptive: bool = True
    bandwidth: float | None = None
    criterion: str = "aicc"
    firth: bool | None = None
    trials: str | None = None
    multiscale: bool = False
    # A multiscale model's bandwidths by term; those left out are searched.
    bandwidths: tuple[tuple[str, float], ...] = ()
    # For global terms of counts and categories: a score that ignores their origin, in place of GWR4's.
    profiled: bool = False
    shrink: bool = False

    def __post_init__(self) -> None:
        check_choice("family", self.family, FAMILIES)
        check_choice("kernel", self.kernel, KERNELS)
        check_choice("criterion", self.criterion, CRITERIA)
        self._check_shrink()
        self._check_family_options()
        self._check_variables()
        self._check_time()
        self._check_together()
        self._check_bandwidths()

    def _check_shrink(self) -> None:
        if not self.shrink:
            return
        if self.distribution.categorical:
            raise InputError("shrunk.categories", column=self.outcome)
        given = {
            "multiscale": self.multiscale,
            "bandwidth": self.bandwidth is not None or self.bandwidths,
            "global_terms": self.global_terms,
            "robust": self.robust,
            "time": self.time is not None,
            "firth": self.firth,
            "kernel": self.kernel != Settings.kernel,
            "adaptive": self.adaptive != Settings.adaptive,
            "criterion": self.criterion != Settings.criterion,
        }
        for option, is_set in given.items():
            if is_set:
                raise InputError("shrunk.not_with", option=option, meaning=Message(f"shrunk.option_{option}"))

    def _check_family_options(self) -> None:
        given = {
            "robust": self.robust,
            "exposure": self.exposure is not None,
            "reference": self.reference is not None,
            "firth": self.firth,
            "trials": self.trials is not None,
            "panel": self.panel is not None,
            "multiscale": self.multiscale,
        }
        for option, key in _MISPLACED.items():
            if given[option] and option not in self.distribution.options:
                raise InputError(key, column=self.exposure)

    def _check_bandwidths(self) -> None:
        for bandwidth in [self.bandwidth, *(value for _, value in self.bandwidths)]:
            if bandwidth is None:
                continue
            if not _within(bandwidth, 1e-300, 1e300):
                raise InputError("fit.bad_bandwidth", value=str(bandwidth)[:40])
            if self.adaptive and (bandwidth != int(bandwidth) or bandwidth < 2):
                raise InputError("fit.bad_neighbours", value=bandwidth)

    def _check_together(self) -> None:
        if self.bandwidths and not self.multiscale:
            raise InputError("fit.bandwidths_need_multiscale")
        for option, is_set in {"robust": self.robust, "time": self.time, "firth": self.firth}.items():
            if is_set and self.multiscale:
                raise InputError("fit.not_with_multiscale", option=Message(f"fit.option_{option}"))
            if is_set and self.panel and option != "time":
                raise InputError("fit.not_with_panel", option=Message(f"fit.option_{option}"))

    def _check_variables(self) -> None:
        if self.trials == self.outcome:
            raise InputError("fit.doubled_column", column=self.outcome)
        if self.outcome in self.predictors:
            raise InputError("fit.outcome_is_predictor", column=self.outcome)
        for name in self.predictors:
            if self.predictors.count(name) > 1 or name == INTERCEPT:
                raise InputError("fit.doubled_column", column=name)

    def _check_time(self) -> None:
        if self.time is None:
            return
        if not isinstance(self.time, GTWR | IGTWR | Panel):
            raise InputError("fit.bad_time")
        if self.panel:
            check_choice("effects", self.panel.effects, EFFECTS)
        limits = {
            "tau": (0, 1e300, "τ ≥ 0"),
            "lam": (1e-300, 1, "0 < λ ≤ 1"),
            "xi": (0, math.pi + 1e-6, "0 ≤ ξ ≤ π"),
        }
        for name, (low, high, rule) in limits.items():
            value = getattr(self.time, name, None)
            if value is not None and not _within(value, low, high):
                raise InputError("fit.bad_time_value", name=name, value=str(value), rule=rule)

    @property
    def distribution(self) -> Family:
        """The family itself, where `family` is its name."""
        if self.trials is not None and self.family == "binomial":
            return PROPORTION
        return FAMILIES[self.family]

    @property
    def panel(self) -> Panel | None:
        """The `time` option, if it asks for fixed effects."""
        if isinstance(self.time, Panel):
            return self.time
        return None

    @property
    def is_global(self) -> bool:
        """Whether every term is held global."""
        return {INTERCEPT, *self.predictors} <= set(self.global_terms)

    def holding(self, terms: tuple[str, ...]) -> Settings:
        """The same model with these terms global, estimated as the app advises."""
        profiled = bool(terms) and not self.distribution.least_squares
        return replace(self, global_terms=terms, profiled=profiled, shrink=self.shrink and not terms)

    @property
    def pooled(self) -> Settings:
        """The global counterpart. It keeps a panel's fixed effects."""
        everything = (INTERCEPT, *self.predictors)
        return replace(
            self,
            global_terms=everything,
            time=self.panel,
            multiscale=False,
            bandwidths=(),
            profiled=False,
            shrink=False,
        )

    @property
    def name(self) -> str:
        """The literature's name for this combination. "MGWR" can mean mixed or multiscale, so is not used."""
        name = self._global_name if self.is_global else self._local_name
        if self.panel:
            return f"{name}-FE"
        return name

    @property
    def _global_name(self) -> str:
        if self.robust:
            return "MM"
        if self.family == "gaussian":
            return "OLS"
        return "GLM"

    @property
    def _local_name(self) -> str:
        if self.shrink:
            return _SHRUNK_NAMES[self.distribution.kind]
        name = _PREFIXES.get(type(self.time), "GW") + FAMILIES[self.family].stem
        if self.robust:
            name = f"R{name}"
        if self.multiscale:
            return f"Multiscale {name}"
        if not self.global_terms:
            return name
        if self.family == "gaussian":
            return f"Mixed {name}"
        # Semiparametric.
        return f"{name}S"

    def to_json(self) -> dict[str, Any]:
        """As a project file keeps it."""
        # Options at their defaults are left out, so that the keys of earlier projects' fits still match.
        later = ("trials", "multiscale", "bandwidths", "profiled", "shrink")
        saved = {name: value for name, value in asdict(self).items() if value or name not in later}
        if self.time is not None:
            saved["time"]["kind"] = type(self.time).__name__
        return saved

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Settings:
        """The settings that `to_json` gave."""
        values = dict(saved)
        for name, value in saved.items():
            if isinstance(value, list):
                values[name] = tuple(value)
        if values.get("time"):
            time = dict(values["time"])
            kind = _TIME_KINDS[time.pop("kind")]
            values["time"] = kind(**time)
        values["bandwidths"] = tuple(map(tuple, values.get("bandwidths", ())))
        return cls(**values)


def check_choice(option: str, value: Any, allowed: Collection[str]) -> None:
    """Refuse a value that is not one of those allowed."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError("fit.unknown_choice", option=option, value=str(value)[:60], allowed=list(allowed))


def check_alpha(alpha: Any) -> None:
    """Refuse a significance level that is not between 0 and 1."""
    if not _within(alpha, -1e300, 1e300):
        raise InputError("fit.bad_alpha", value=repr(alpha)[:40])
    if not _within(alpha, 1e-300, 1 - 1e-12):
        raise InputError("fit.bad_alpha", value=alpha)


def _within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high

"""What to fit: family × distance × kernel × global terms × robustness."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

from gwcore.messages import InputError
from gwcore.models.families import FAMILIES
from gwcore.spatial.kernels import KERNELS
from gwcore.spatial.space import GTWR, IGTWR, Time

INTERCEPT = "Intercept"
CRITERIA = ("aicc", "cv", "aic", "bic", "gcv")
CORRECTIONS = ("none", "effective", "fdr", "mapwide", "calibrated")
# What to say of an option that the family does not take.
_MISPLACED = {
    "robust": "fit.robust_needs_measure",
    "exposure": "fit.exposure_needs_counts",
    "reference": "fit.reference_needs_categories",
    "firth": "fit.firth_needs_likelihood",
}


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

    def __post_init__(self) -> None:
        check_choice("family", self.family, FAMILIES)
        check_choice("kernel", self.kernel, KERNELS)
        check_choice("criterion", self.criterion, CRITERIA)
        given = {
            "robust": self.robust,
            "exposure": self.exposure is not None,
            "reference": self.reference is not None,
            "firth": self.firth,
        }
        for option, key in _MISPLACED.items():
            if given[option] and option not in FAMILIES[self.family].options:
                raise InputError(key, column=self.exposure)
        self._check_variables()
        self._check_time()
        if self.bandwidth is not None:
            if not _within(self.bandwidth, 1e-300, 1e300):
                raise InputError("fit.bad_bandwidth", value=str(self.bandwidth))
            if self.adaptive and (self.bandwidth != int(self.bandwidth) or self.bandwidth < 2):
                raise InputError("fit.bad_neighbours", value=self.bandwidth)

    def _check_variables(self) -> None:
        if self.outcome in self.predictors:
            raise InputError("fit.outcome_is_predictor", column=self.outcome)
        for name in self.predictors:
            if self.predictors.count(name) > 1 or name == INTERCEPT:
                raise InputError("fit.doubled_column", column=name)

    def _check_time(self) -> None:
        if self.time is None:
            return
        if not isinstance(self.time, GTWR | IGTWR):
            raise InputError("fit.bad_time")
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
    def is_global(self) -> bool:
        return {INTERCEPT, *self.predictors} <= set(self.global_terms)

    @property
    def name(self) -> str:
        """The literature's name for this combination."""
        if self.is_global:
            return "MM" if self.robust else "OLS" if self.family == "gaussian" else "GLM"
        prefix = "GW" if self.time is None else "GTW" if isinstance(self.time, GTWR) else "IGTW"
        name = ("R" if self.robust else "") + prefix + FAMILIES[self.family].stem
        if not self.global_terms:
            return name
        return f"Mixed {name}" if self.family == "gaussian" else f"{name}S"

    def to_json(self) -> dict[str, Any]:
        saved = asdict(self)
        if self.time is not None:
            saved["time"]["kind"] = type(self.time).__name__
        return saved

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Settings:
        values: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in saved.items()}
        if values.get("time"):
            time = dict(values["time"])
            values["time"] = {"GTWR": GTWR, "IGTWR": IGTWR}[time.pop("kind")](**time)
        return cls(**values)


def check_choice(option: str, value: Any, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise InputError("fit.unknown_choice", option=option, value=str(value), allowed=list(allowed))


def check_alpha(alpha: Any) -> None:
    if not _within(alpha, 1e-300, 1 - 1e-12):
        raise InputError("fit.bad_alpha", value=alpha if _within(alpha, -1e300, 1e300) else repr(alpha)[:40])


def _within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high

"""Where the user's province stands among all the provinces of her file."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore import colours
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.words import sentence, short_unit
from gwcore.findings import plots, standings
from gwcore.findings.finding import Finding
from gwcore.findings.plots import Plot, Trace
from gwcore.memory import remembered
from gwcore.messages import Message

_FEWEST_PROVINCES = 3
# The ranks whose English ordinal does not end in "th". A rank is counted from the nearer end, so is below 21.
_ORDINAL_ENDINGS = {2: "nd", 3: "rd"}


def _kept_districts(indicator: Indicator) -> pd.DataFrame:
    study = indicator.study
    rows = standings.ranked(indicator)
    districts = pd.DataFrame({"province": study.place_ids[rows].map(study.dataset.parents)})
    districts["value"] = standings.levels(indicator)["value"]
    districts["weight"] = 1.0
    if indicator.weights is not None:
        districts["weight"] = indicator.weights
    return districts


def _other_districts(indicator: Indicator) -> pd.DataFrame:
    """Those of the last period, with figures and weights made as the user's own are."""
    study = indicator.study
    dataset = study.dataset
    others = dataset.other_provinces
    assert others is not None
    frame = others.frame
    if dataset.period:
        frame = frame[frame[dataset.period].astype(str) == study.periods[-1]]
    districts = others.places.loc[frame.index, ["province"]]
    districts = districts.assign(value=frame[indicator.outcome].astype(float), weight=1.0)
    exposure = study.question.exposure
    if exposure:
        districts["weight"] = frame[exposure]
        districts["value"] = districts["value"] / frame[exposure] * indicator.per
    elif indicator.counted:
        districts["weight"] = frame[dataset.rates[indicator.outcome].base]
    elif indicator.weights is not None:
        districts["weight"] = others.places["population"]
    return districts[districts["weight"] > 0].dropna()


@remembered
def _all_districts(indicator: Indicator) -> pd.DataFrame:
    """Every district of the file, with its `province`, `value` and `weight`, and whether it `is_kept`."""
    kept = _kept_districts(indicator).assign(is_kept=True)
    others = _other_districts(indicator).assign(is_kept=False)
    return pd.concat([kept, others], ignore_index=True)


def _mean(districts: pd.DataFrame) -> float:
    return float(np.average(districts["value"], weights=districts["weight"]))


@remembered
def table(indicator: Indicator) -> pd.DataFrame:
    """By province, the worst first: its `figure`, its `rank` from the worst, and whether it `is_kept`."""
    by_province = _all_districts(indicator).groupby("province")
    figures = pd.Series({province: _mean(districts) for province, districts in by_province})
    ranks = (indicator.sign * figures).rank(method="min", ascending=False).astype(int)
    provinces = pd.DataFrame({"figure": figures, "rank": ranks, "is_kept": by_province["is_kept"].any()})
    return provinces.sort_values("rank", kind="stable")


def can_tell(indicator: Indicator) -> bool:
    """Whether the file has other provinces to compare with. Bare counts would only compare their sizes."""
    if indicator.study.dataset.other_provinces is None:
        return False
    if not indicator.is_numeric or standings.is_raw_count(indicator):
        return False
    provinces = table(indicator)
    if len(provinces) < _FEWEST_PROVINCES or provinces["is_kept"].all():
        return False
    return bool(provinces["figure"].nunique() > 1)


def _ordinal(rank: int) -> Message:
    return Message(f"steady.ordinal_{_ORDINAL_ENDINGS.get(rank, 'th')}", rank=rank)


def _position(indicator: Indicator, province: str) -> str:
    """A province's place, counted from the nearer end."""
    figures = table(indicator)["figure"]
    from_top = int((figures > figures[province]).sum()) + 1
    from_bottom = int((figures < figures[province]).sum()) + 1
    end = "highest" if from_top <= from_bottom else "lowest"
    rank = min(from_top, from_bottom)
    key = f"steady.is_{end}" if rank == 1 else f"steady.ranks_{end}"
    return sentence(
        indicator.words.t(
            key, province=province, rank=_ordinal(rank), total=len(figures), subject=indicator.subject
        )
    )


def _kind_of_mean(indicator: Indicator) -> str:
    if indicator.counted:
        return indicator.words.t("steady.figures_pooled")
    if indicator.weights is None:
        return indicator.words.t("steady.figures_plain")
    return indicator.words.t("steady.figures_weighted")


def finding(indicator: Indicator) -> Finding:
    """The rank of the user's province; of several, the worst comes first."""
    words = indicator.words
    provinces = table(indicator)
    districts = _all_districts(indicator)
    figures = provinces["figure"]
    first, *other_kept = provinces.index[provinces["is_kept"]]
    unit = short_unit(indicator.outcome_unit)
    whole = _mean(districts)
    kept_values = districts.loc[districts["is_kept"], "value"]
    worse_count = int((indicator.sign * (kept_values - whole) > 0).sum())
    districts_key = "steady.districts_above" if indicator.sign > 0 else "steady.districts_below"
    if worse_count == 0:
        districts_key = "steady.districts_none_worse"
    lines = [
        words.t(
            "steady.against_all",
            province=first,
            value=words.valued(figures[first], indicator.outcome_unit),
            whole=words.valued(whole, unit),
        ),
        words.t(districts_key, count=worse_count, total=len(kept_values), places=words.places),
        *[f"{_position(indicator, province)}." for province in other_kept],
        words.t(
            "steady.range",
            low=words.valued(figures.min(), unit),
            lowest=figures.idxmin(),
            high=words.valued(figures.max(), unit),
            highest=figures.idxmax(),
        ),
        _kind_of_mean(indicator),
    ]
    return Finding(_position(indicator, first), lines)


def plot(indicator: Indicator) -> Plot:
    """A point for each province, from the worst to the best, with the user's named in the legend."""
    words = indicator.words
    provinces = table(indicator)

    def points(chosen: pd.DataFrame, colour: str, name: str) -> Trace:
        x = chosen["rank"].to_numpy(float)
        return Trace("points", x, chosen["figure"].to_numpy(), colour, name, hints=chosen.index.tolist())

    whole = _mean(_all_districts(indicator))
    whole_name = words.t("steady.all_provinces", value=words.brief(whole))
    ends = np.array([1.0, len(provinces)])
    kept = provinces[provinces["is_kept"]]
    kept_names = [f"{province}: {words.brief(figure)}" for province, figure in kept["figure"].items()]
    traces = [
        Trace("guide", ends, np.full(2, whole), colours.INK, whole_name),
        points(provinces[~provinces["is_kept"]], plots.PALE, ""),
        points(kept, plots.WARM, "; ".join(kept_names)),
    ]
    title = plots.dated(words.t("steady.title_provinces", total=len(provinces)), indicator.study.last)
    return Plot(title, traces, words.t("steady.axis_rank"), indicator.outcome_label)

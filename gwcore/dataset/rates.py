"""From a count to a rate: which columns are counts, what they may be divided by, and what to call it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.dataset import POPULATION, Dataset, Rate, in_both
from gwcore.dataset.joining import Origin
from gwcore.dataset.labels import Text, known
from gwcore.dataset.recipe import PLAIN, Derived, Recipe
from gwcore.dataset.rollup import find_ratio
from gwcore.files.measures import is_at_risk, is_counted, is_event, is_relative, is_whole, plain_words
from gwcore.messages import LANGUAGES, Message, format_number, render, translate

_AMOUNT = re.compile(
    r"\b(?:rp|rupiah|pdrb|pengeluaran|upah|garis|luas|jarak|km2?|ha|mm|hujan|waktu|umur|tahun)\b"
)
_MOST_STATED = 40
# Events among the newborn and the young, for which the whole population is a poor denominator.
_OF_BIRTHS = re.compile(r"\b(?:ibu|maternal|bayi|infant|neonatal|bblr)\b")
_OF_CHILDREN = re.compile(r"\b(?:balita|stunting|pendek|gizi|wasting|kurus)\b")


def _words(dataset: Dataset, column: str) -> str:
    """The heading and what has been made of it."""
    text = " ".join([column, dataset.label(column, "id"), dataset.unit(column, "id")])
    return plain_words(text) + " %" * ("%" in text)


def _sexes(heading: str) -> list[str]:
    return sorted({word[0] for word in re.findall(r"\b(?:l|p|lk|pr|laki|perempuan)\b", plain_words(heading))})


def counts(dataset: Dataset) -> list[str]:
    """Columns that count events or things, the events first."""
    found = {}
    for column in dataset.variables:
        words = _words(dataset, column)
        named = is_counted(column) or is_counted(words)
        other = (
            (_AMOUNT.search(words) and not is_event(words)) or is_at_risk(words) or column in dataset.rates
        )
        if named and not other and dataset.unit(column, "id") != "%" and is_whole(dataset.frame[column]):
            # Of L, P and L + P, the last.
            found[column] = (not is_event(words), _sexes(column) in (["l"], ["p"]))
    return sorted(found, key=found.__getitem__)


def events(dataset: Dataset) -> list[str]:
    """The counts of cases, deaths and the like."""
    return [column for column in counts(dataset) if is_event(_words(dataset, column))]


def _values(dataset: Dataset, base: str) -> pd.Series:
    return dataset.frame.get(base, dataset.population)


def doubt(dataset: Dataset, count: str, base: str) -> Message | None:
    """Why `base` cannot be the number of people, births or the like among whom `count` was counted."""
    if base == POPULATION:
        return None
    values, words = dataset.frame[base], _words(dataset, base)
    if not is_numeric_dtype(values) or base == count or (values < 0).any():
        return Message("shape.base_no_number", column=base)
    if base in dataset.rates or (
        (is_relative(base) or dataset.unit(base, "id") == "%")
        and (values.max() <= 1000 or not is_whole(values))
    ):
        return Message("shape.base_relative", column=base, low=values.min(), high=values.max())
    if re.search(r"\b(?:ribu|juta|thousands?|millions?|000)\b", words):
        return Message("shape.base_scaled", column=base)
    if count in dataset.frame and is_numeric_dtype(dataset.frame[count]):
        over = dataset.frame[count] > values.where(values > 0)
        if over.any():
            rows = dataset.place_names[over].unique()[:50]
            return Message("shape.base_smaller", column=base, others=[count], rows=rows)
    if values.max() <= 100 and not is_whole(values):
        return Message("shape.base_relative", column=base, low=values.min(), high=values.max())
    return (
        Message("shape.base_amount", column=base) if _AMOUNT.search(words) and not is_at_risk(words) else None
    )


def _wants_own_base(words: str) -> bool:
    return bool(_OF_BIRTHS.search(words) or _OF_CHILDREN.search(words))


def caution(dataset: Dataset, count: str, base: str) -> Message | None:
    """A doubt; or that the whole population stands in for the births or children at risk."""
    if base == POPULATION and _wants_own_base(_words(dataset, count)):
        return Message("shape.base_everyone", column=count)
    return doubt(dataset, count, base)


def bases(dataset: Dataset, count: str) -> list[str]:
    """What a count may be divided by, the likeliest first."""
    about = _words(dataset, count)
    wanted = (
        "lahir|births"
        if _OF_BIRTHS.search(about)
        else "diukur|ditimbang|measured|balita|sasaran"
        if _OF_CHILDREN.search(about)
        else "penduduk|pop"
    )
    ranks: dict[str, tuple[int, int]] = {}
    for column in dataset.variables:
        words = _words(dataset, column)
        if column != POPULATION and is_at_risk(words) and doubt(dataset, count, column) is None:
            fits = [i for i, word in enumerate(wanted.split("|")) if word in words]
            # Boys are counted among boys, and the total among the total.
            unlike = (_sexes(column) or ["l", "p"]) != (_sexes(count) or ["l", "p"])
            ranks[column] = (0, fits[0] + 10 * unlike) if fits else (2, unlike)
    if dataset.population is not None:
        ranks[POPULATION] = (1, 0)
    return sorted(ranks, key=ranks.__getitem__)


def usual_per(dataset: Dataset, count: str, base: str) -> int:
    """The multiplier that offices publish, or one that leaves a figure of a few digits."""
    about, values = _words(dataset, count), _values(dataset, base)
    both = dataset.frame[count].notna() & (values > 0)
    share = dataset.frame[count][both].sum() / values[both].sum() if both.any() else 0
    if re.search(r"kematian (?:bayi|balita|neonatal)|infant", about) and base != POPULATION:
        return 1000
    if base == POPULATION or re.search(r"penduduk|pop", _words(dataset, base)):
        return 100_000 if share < 0.02 else 100
    return 100 if share >= 0.02 else 1000 if share >= 0.003 else 100_000


def with_population(recipe: Recipe) -> Recipe:
    return replace(recipe, population=True)


def with_rate(
    recipe: Recipe, dataset: Dataset, count: str, base: str | None = None, per: int | None = None
) -> tuple[Recipe, str]:
    """The recipe with the rate among its columns, and that column's name."""
    base = base or bases(dataset, count)[0]
    per = per or usual_per(dataset, count, base)
    for name, rate in dataset.rates.items():
        if rate == Rate(count, base, per):
            return recipe, name
    name = f"{count} per {per} {'penduduk' if base == POPULATION else base}"
    rule = Derived(name, "rate", count, base, per, labelled=True)
    return replace(recipe, derived=(*(r for r in recipe.derived if r.name != name), rule)), name


def with_stated_rates(dataset: Dataset, origins: Mapping[str, Origin]) -> Dataset:
    """Recognise rates that come with their counts, as an annex's JUMLAH and % do. The main one goes last."""
    frame, found, labels = dataset.frame, {}, dict(dataset.labels)
    numeric = [c for c in dataset.variables if is_numeric_dtype(frame[c]) and c not in dataset.borrowed]
    shares = [c for c in numeric if is_relative(c) or dataset.unit(c, "id") == "%"]
    whole = [c for c in numeric if c not in shares and is_whole(frame[c])]
    for column in shares[:_MOST_STATED]:
        beside = [c for c in whole if origins[c].parts is origins[column].parts]
        beside.sort(key=lambda c: abs(numeric.index(c) - numeric.index(column)))
        rule = find_ratio(frame[column], frame[beside[:_MOST_STATED]])
        # A sex ratio, or a share of all cases, is no rate among people at risk.
        if (
            rule is None
            or rule.per == 1
            or is_event(rule.base)
            or origins[column].parts[0].source.level == PLAIN
        ):
            continue
        sound = (frame[rule.base] > 0) & frame[rule.count].notna()
        if sound[frame[column].notna()].all() and frame[rule.count].sum() < frame[rule.base].sum():
            found[column] = Rate(rule.count, rule.base, rule.per)
            if labels[column] == column and not plain_words(column).replace("persen", ""):
                labels[column] = rate_words(labels[rule.count], labels[rule.base], rule.per)[0]
    order = sorted(found, key=lambda c: (not is_event(found[c].count), _sexes(c) in (["l"], ["p"])))
    return replace(dataset, rates={column: found[column] for column in reversed(order)}, labels=labels)


def _in_sentence(label: Text, lang: str) -> str:
    text = re.sub(r"(?i)^(?:jumlah|number of) ", "", render(label, lang))
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def rate_words(count: Text, base: Text, per: int) -> tuple[Text, Text]:
    """A rate's label and unit, from the labels of its count and its denominator."""
    people = re.fullmatch(r"(?i)(?:jumlah )?penduduk(?: \(.*\))?", render(base, "id"))
    if people and _wants_own_base(plain_words(render(count, "id"))):
        # "Maternal mortality" and "prevalence" are terms for rates among births and children.
        label: Text = Message("shape.per_head", what=count)
    else:
        label = known(count, "rate") or in_both(
            *(translate("shape.rate_label", lang, what=_in_sentence(count, lang)) for lang in ("en", "id"))
        )
    if per == 100:
        return label, "%"
    among = Message("shape.people") if people else known(base, "per") or base
    units = {lang: f"per {format_number(per, lang, ',')} {_in_sentence(among, lang)}" for lang in LANGUAGES}
    return label, in_both(units["en"], units["id"])

"""From a count to a rate: which columns are counts, what they may be divided by, and what to call it.

A rate's base is its denominator: the people, births or children among whom the count was counted.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset.dataset import POPULATION, Dataset, Rate, Text, in_both
from gwcore.dataset.glossary import known_wording
from gwcore.dataset.joining import Origin
from gwcore.dataset.labels import Wording
from gwcore.dataset.recipe import PLAIN, Derived, Recipe
from gwcore.dataset.rollup import find_ratio, nearest_first
from gwcore.files.measures import is_at_risk, is_counted, is_event, is_relative, is_whole, plain_words
from gwcore.messages import LANGUAGES, Message, format_number, render, translate

# Money, areas, distances, rainfall and time, which count nobody.
_AMOUNT = re.compile(
    r"\b(?:rp|rupiah|pdrb|pengeluaran|upah|garis|luas|jarak|km2?|ha|mm|hujan|waktu|umur|tahun)\b"
)
_IN_THOUSANDS_OR_MILLIONS = re.compile(r"\b(?:ribu|juta|thousands?|millions?|000)\b")
# Events at birth and among the young, for which the whole population is a poor base.
_EVENT_OF_BIRTHS = re.compile(r"\b(?:ibu|maternal|bayi|infant|neonatal|bblr)\b")
_EVENT_OF_CHILDREN = re.compile(r"\b(?:balita|stunting|pendek|gizi|wasting|kurus)\b")
# The words in the heading of a fitting base, the best first.
_BASES_OF_BIRTHS = ("lahir", "births")
_BASES_OF_CHILDREN = ("diukur", "ditimbang", "measured", "balita", "sasaran")
_BASES_OF_EVERYONE = ("penduduk", "pop")
# Deaths that are always published per 1,000.
_CHILD_DEATHS = re.compile(r"kematian (?:bayi|balita|neonatal)|infant")
# L is laki-laki (male), and P is perempuan (female).
_SEX_WORD = re.compile(r"\b(?:l|p|lk|pr|laki|perempuan)\b")
_BOTH_SEXES = {"l", "p"}
# A label that is just "population", perhaps with a remark in brackets.
_POPULATION_LABEL = re.compile(r"(?i)(?:jumlah )?penduduk(?: \(.*\))?")
# The search for stated rates tries every pair of counts, so it takes only so many rates and counts.
_MOST_COLUMNS_TRIED = 40


def _words(dataset: Dataset, column: str) -> str:
    """The plain words of a column's heading, label and unit, with a "%" if any of them has one."""
    text = " ".join([column, dataset.label(column, "id"), dataset.unit(column, "id")])
    if "%" in text:
        return plain_words(text) + " %"
    return plain_words(text)


def _is_in_per_cent(dataset: Dataset, column: str) -> bool:
    return dataset.unit(column, "id") == "%"


def _sexes(heading: str) -> set[str]:
    """The sexes that a column counts, as "l" and "p". It is both unless the heading says otherwise."""
    return {word[0] for word in _SEX_WORD.findall(plain_words(heading))} or _BOTH_SEXES


def _prominence(about: str, heading: str) -> tuple[bool, bool]:
    """A key that sorts events before other things, and both sexes before one."""
    return not is_event(about), _sexes(heading) != _BOTH_SEXES


def counts(dataset: Dataset) -> list[str]:
    """The columns that count events or things, the likeliest to be wanted first."""
    columns = [column for column in dataset.variables if _is_count(dataset, column)]
    return sorted(columns, key=lambda column: _prominence(_words(dataset, column), column))


def _is_count(dataset: Dataset, column: str) -> bool:
    words = _words(dataset, column)
    if not (is_counted(column) or is_counted(words)):
        return False
    if is_at_risk(words) or (_AMOUNT.search(words) and not is_event(words)):
        return False
    if column in dataset.rates or _is_in_per_cent(dataset, column):
        return False
    return is_whole(dataset.frame[column])


def events(dataset: Dataset) -> list[str]:
    """The counts of cases, deaths and the like."""
    return [column for column in counts(dataset) if is_event(_words(dataset, column))]


def doubt(dataset: Dataset, count: str, base: str) -> Message | None:
    """Why `base` cannot be the base of `count`; None if it can."""
    if base == POPULATION:
        return None
    values = dataset.frame[base]
    words = _words(dataset, base)
    if not is_numeric_dtype(values) or base == count or (values < 0).any():
        return Message("shape.base_no_number", column=base)

    as_relative = Message("shape.base_relative", column=base, low=values.min(), high=values.max())
    is_headed_as_rate = is_relative(base) or _is_in_per_cent(dataset, base)
    # Large whole numbers are people, whatever the heading says.
    could_be_rate = values.max() <= 1000 or not is_whole(values)
    if base in dataset.rates or (is_headed_as_rate and could_be_rate):
        return as_relative
    if _IN_THOUSANDS_OR_MILLIONS.search(words):
        return Message("shape.base_scaled", column=base)

    if count in dataset.frame and is_numeric_dtype(dataset.frame[count]):
        exceeds_base = dataset.frame[count] > values.where(values > 0)
        if exceeds_base.any():
            rows = dataset.place_names[exceeds_base].unique()[:50]
            return Message("shape.base_smaller", column=base, others=[count], rows=rows)
    if values.max() <= 100 and not is_whole(values):
        return as_relative
    if _AMOUNT.search(words) and not is_at_risk(words):
        return Message("shape.base_amount", column=base)
    return None


def caution(dataset: Dataset, count: str, base: str) -> Message | None:
    """A `doubt`; or a warning that the whole population stands in for the births or children at risk."""
    if base == POPULATION and _fitting_base_words(_words(dataset, count)) != _BASES_OF_EVERYONE:
        return Message("shape.base_everyone", column=count)
    return doubt(dataset, count, base)


def _fitting_base_words(count_words: str) -> tuple[str, ...]:
    if _EVENT_OF_BIRTHS.search(count_words):
        return _BASES_OF_BIRTHS
    if _EVENT_OF_CHILDREN.search(count_words):
        return _BASES_OF_CHILDREN
    return _BASES_OF_EVERYONE


def bases(dataset: Dataset, count: str) -> list[str]:
    """What a count may be divided by: the bases that fit it, the built-in population, and then any others."""
    fitting_words = _fitting_base_words(_words(dataset, count))
    # For each base that fits, the position of the best word that it has.
    word_ranks = {}
    others = []
    for column in dataset.variables:
        words = _words(dataset, column)
        if column == POPULATION or not is_at_risk(words) or doubt(dataset, count, column):
            continue
        ranks = [rank for rank, word in enumerate(fitting_words) if word in words]
        if ranks:
            word_ranks[column] = ranks[0]
        else:
            others.append(column)

    def is_of_other_sex(column: str) -> bool:
        """Boys are counted among boys, and the total among the total."""
        return _sexes(column) != _sexes(count)

    ordered = sorted(word_ranks, key=lambda column: (is_of_other_sex(column), word_ranks[column]))
    if dataset.population is not None:
        ordered.append(POPULATION)
    return ordered + sorted(others, key=is_of_other_sex)


def usual_per(dataset: Dataset, count: str, base: str) -> int:
    """The multiplier that offices publish, or else one that leaves a figure of a few digits."""
    if base != POPULATION and _CHILD_DEATHS.search(_words(dataset, count)):
        return 1000
    share = _overall_share(dataset.frame[count], dataset.frame.get(base, dataset.population))
    if share >= 0.02:
        return 100
    is_population = base == POPULATION or any(word in _words(dataset, base) for word in _BASES_OF_EVERYONE)
    if share >= 0.003 and not is_population:
        return 1000
    return 100_000


def _overall_share(counted: pd.Series, base: pd.Series) -> float:
    usable = counted.notna() & (base > 0)
    if not usable.any():
        return 0
    return counted[usable].sum() / base[usable].sum()


def with_population(recipe: Recipe) -> Recipe:
    """The recipe with the built-in population as a column."""
    return replace(recipe, population=True)


def with_rate(
    recipe: Recipe, dataset: Dataset, count: str, base: str | None = None, per: int | None = None
) -> tuple[Recipe, str]:
    """The recipe with a rate among its columns, and that column's name. Options left as None are chosen."""
    base = base or bases(dataset, count)[0]
    per = per or usual_per(dataset, count, base)
    for name, rate in dataset.rates.items():
        if rate == Rate(count, base, per):
            return recipe, name

    base_name = "penduduk" if base == POPULATION else base
    name = f"{count} per {per} {base_name}"
    other_rules = [rule for rule in recipe.derived if rule.name != name]
    new_rule = Derived(name, "rate", count, base, per, labelled=True)
    return replace(recipe, derived=(*other_rules, new_rule)), name


def with_stated_rates(dataset: Dataset, origins: Mapping[str, Origin]) -> Dataset:
    """Recognise the rates that come with their counts, as an annex's JUMLAH and % do."""
    frame = dataset.frame
    numeric = [
        name for name in dataset.variables if is_numeric_dtype(frame[name]) and name not in dataset.borrowed
    ]
    relative = [name for name in numeric if is_relative(name) or _is_in_per_cent(dataset, name)]
    whole = [name for name in numeric if name not in relative and is_whole(frame[name])]

    rates = {}
    labels = dict(dataset.labels)
    for column in relative[:_MOST_COLUMNS_TRIED]:
        parts = origins[column].parts
        if parts[0].source.level == PLAIN or parts[0].counted:
            continue
        in_same_file = [name for name in whole if origins[name].parts is parts]
        candidates = nearest_first(in_same_file, column, numeric)[:_MOST_COLUMNS_TRIED]
        rate = _stated_rate(frame[column], frame[candidates])
        if rate is None:
            continue
        rates[column] = rate
        # A heading that is just "%" or "Persen" says nothing by itself.
        if labels[column] == column and not plain_words(column).replace("persen", ""):
            labels[column] = rate_wording(labels[rate.count], labels[rate.base], rate.per).label

    main_first = sorted(rates, key=lambda column: _prominence(rates[column].count, column))
    main_last = {column: rates[column] for column in reversed(main_first)}
    return replace(dataset, rates=main_last | _counted_shares(dataset, origins), labels=labels)


def _counted_shares(dataset: Dataset, origins: Mapping[str, Origin]) -> dict[str, Rate]:
    """The shares that were counted from lists of persons, under the names that their columns have now."""
    columns = {(origins[name].parts[0], origins[name].heading): name for name in dataset.variables}
    shares = {}
    for (part, heading), column in columns.items():
        rate = part.rates.get(heading)
        if rate is not None and (part, rate.count) in columns and (part, rate.base) in columns:
            shares[column] = Rate(columns[part, rate.count], columns[part, rate.base], rate.per)
    return shares


def _stated_rate(values: pd.Series, candidates: pd.DataFrame) -> Rate | None:
    """The count and the base among the candidates that give these values, if they are a rate of people."""
    ratio = find_ratio(values, candidates)
    # A plain quotient, or a share of all cases, is no rate among people at risk.
    if ratio is None or ratio.per == 1 or is_event(ratio.base):
        return None
    counted = candidates[ratio.count]
    base = candidates[ratio.base]
    has_both = (base > 0) & counted.notna()
    if has_both[values.notna()].all() and counted.sum() < base.sum():
        return Rate(ratio.count, ratio.base, ratio.per)
    return None


def rate_wording(count: Text, base: Text, per: int) -> Wording:
    """A rate's label and unit, from the labels of its count and its base."""
    is_among_everyone = bool(_POPULATION_LABEL.fullmatch(render(base, "id")))
    label = _rate_label(count, is_among_everyone)
    if per == 100:
        return Wording(label, "%")

    among: Text = known_wording(base, "per") or base
    if is_among_everyone:
        among = Message("shape.people")
    units = {lang: f"per {format_number(per, lang, ',')} {_in_sentence(among, lang)}" for lang in LANGUAGES}
    return Wording(label, in_both(**units))


def _rate_label(count: Text, is_among_everyone: bool) -> Text:
    # "Maternal mortality" and "prevalence" are terms for rates among births and children only.
    if is_among_everyone and _fitting_base_words(plain_words(render(count, "id"))) != _BASES_OF_EVERYONE:
        return Message("shape.per_head", what=count)
    known_label = known_wording(count, "rate")
    if known_label:
        return known_label
    labels = {lang: translate("shape.rate_label", lang, what=_in_sentence(count, lang)) for lang in LANGUAGES}
    return in_both(**labels)


def _in_sentence(label: Text, lang: str) -> str:
    """A label without "Number of", and without its capital unless it begins with an acronym."""
    text = re.sub(r"(?i)^(?:jumlah|number of) ", "", render(label, lang))
    if text[1:2].isupper():
        return text
    return text[:1].lower() + text[1:]

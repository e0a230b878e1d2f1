"""A file for each family. `family.py` says what one must provide."""

from gwcore.models.families.categories import BINOMIAL, MULTINOMIAL
from gwcore.models.families.family import Family
from gwcore.models.families.gaussian import GAUSSIAN
from gwcore.models.families.generalized_poisson import GENERALIZED_POISSON
from gwcore.models.families.negative_binomial import NEGATIVE_BINOMIAL
from gwcore.models.families.poisson import POISSON
from gwcore.models.families.proportion import PROPORTION

__all__ = ["COUNT_FAMILIES", "FAMILIES", "PROPORTION", "Family"]

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (GAUSSIAN, POISSON, NEGATIVE_BINOMIAL, GENERALIZED_POISSON, BINOMIAL, MULTINOMIAL)
}
COUNT_FAMILIES = tuple(name for name, family in FAMILIES.items() if family.kind == POISSON.kind)

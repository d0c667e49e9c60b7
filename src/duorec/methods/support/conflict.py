"""Whether an input holds well-supported conflict that duplication and loss do not explain."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from ...model.family import Family
from ..interface import Context
from .corrector import SupportCorrector, climb
from .evidence import Evidence, split_keys

log = logging.getLogger("duorec")
FAMILIES_TESTED = 120
# Error alone overrules about 0.2% of the well-supported splits, and transfer or lineage sorting about 4%.
_MOST_OVERRULED, _LEAST_OVERRULED = 0.015, 4


def warn_of_conflict(context: Context, sample: Sequence[Family]) -> None:
    """Told by how many splits with a support of 90% or more a quick run of method `support` overrules."""
    if context.support_scale is None:
        return
    context = replace(context, settings=context.settings.changed(trust=None, clock=False))
    sample, overruled, tested = sample[:FAMILIES_TESTED], 0, 0
    corrector = SupportCorrector(context, SupportCorrector.fit(context, sample, map))
    for family in sample:
        evidence = Evidence(family, context.support_scale, corrector.options.missing_support)
        strong, corrected = evidence.strong_splits(), climb(family.start, corrector.scoring(family, evidence))
        overruled, tested = overruled + len(strong.difference(split_keys(corrected).tolist())), tested + len(strong)
    if overruled >= max(_LEAST_OVERRULED, _MOST_OVERRULED * tested):
        log.warning(
            "In a sample of the families, %.1f%% of the well-supported branches conflict with the species tree in"
            " ways that duplication and loss hardly explain. Method '%s' has no other explanation, so it will remove"
            " real conflict or call it duplication. Method 'joint' also models transfer and deep coalescence.",
            *(100 * overruled / tested, context.settings.method),
        )

"""One pass of grafts."""

import numpy as np

from ...errors import FamilyError, listing
from ...model.costs import weights
from ...model.family import Family
from ...model.reconciliation import Reconciliation
from ..interface import Corrector, Solution
from .kernels import algorithm_1


class PaperCorrector(Corrector):
    def correct(self, family: Family) -> Solution:
        if family.has_isoforms:
            gene = family.genes[np.bincount(family.protein_gene).argmax()]
            raise FamilyError(
                f"method 'paper' takes one protein per gene, and gene {listing([gene])} has more; use method 'search'"
            )
        kids, grafts = algorithm_1(family.start, family.gene_species, self.species.index, weights(self.settings.cost))
        return Solution(kids, Reconciliation.by_lca(kids, family.gene_species, self.species), grafts=grafts)


CORRECTOR = PaperCorrector

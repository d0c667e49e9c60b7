"""The optimum of a small family, and a local search for a large one."""

from typing import Any, ClassVar

from ...model.family import Family
from ...model.reconciliation import Reconciliation
from ..interface import Corrector, Solution
from .problem import Problem


class SearchCorrector(Corrector):
    toy_settings: ClassVar[dict[str, Any]] = {"exact_genes": 4}

    def correct(self, family: Family) -> Solution:
        problem = Problem(family, family.protein_kids, self.species, self.settings)
        kids = problem.solve(family.start)
        return Solution(kids, Reconciliation.by_lca(kids, family.gene_species, self.species), problem.is_small)


CORRECTOR = SearchCorrector

"""The methods of correction.

Each method is a package here. Its `__init__.py` declares `METHOD`, and must load with the standard library alone,
since the Snakefile reads it. Its `corrector.py` defines `CORRECTOR`, a subclass of `interface.Corrector`.
"""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from ..options import MethodOptions
from ..registry import discover

if TYPE_CHECKING:
    from .interface import Corrector


@dataclass(frozen=True)
class Method:
    """What the rest of duorec needs to know of a method without loading its code."""

    name: str
    options: type[MethodOptions]
    """The dataclass that declares the method's own settings."""
    summary: str
    """What the method does, worded so as to follow its name in a sentence."""
    seconds_per_leaf: float
    """Rough CPU time at an effort of 1. It sizes the batches of families and the requests to a scheduler."""
    lowers_double_cost: bool
    """Whether the method minimises the double cost, and so ignores supports. Otherwise it has a score of its own."""
    seconds_to_compile: int = 0
    """Rough CPU time to compile the method's own kernels, beyond those that every run needs."""
    fits: bool = False
    """Whether the method learns from a sample of the families before it corrects any."""
    most_genes_fitted: int | None = None
    """The most genes that the families which the method learns from may have in all. None sets no limit."""
    fit_threads: int = 1
    """How many cores that learning can keep busy."""
    models_conflict: bool = False
    """Whether the method can explain conflict with the species tree by transfer and deep coalescence."""
    gives_probabilities: bool = False
    """Whether the method gives each split and each event a probability."""
    takes_polytomies: bool = False
    """Whether the species tree may have nodes with more than two children."""
    takes_polyploids: bool = False
    """Whether the species tree may name a species once for each of its subgenomes."""
    uses_gene_order: bool = False
    """Whether positions can shape the trees. With any method they check the correction."""
    uses_alignments: bool = False
    """Whether alignments shape the trees. With any method they give the branch lengths and test the correction."""
    is_the_papers: bool = False
    """Whether the method's Table 1 can be set beside the one that the paper prints."""

    @property
    def keeps_root(self) -> bool:
        """Whether the input's root is taken as meant. The double cost is defined on rooted trees."""
        return self.lowers_double_cost

    def corrector(self) -> type["Corrector"]:
        corrector: type[Corrector] = import_module(f"{__name__}.{self.name}.corrector").CORRECTOR
        return corrector


@cache
def methods() -> dict[str, Method]:
    return discover(__name__, "METHOD", packages=True)

"""The methods of correction.

Each is a package here. Its `__init__.py` declares `METHOD`, and must load with the standard library alone, since
the Snakefile reads it. Its `corrector.py` defines `CORRECTOR`, a subclass of `interface.Corrector`.
"""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..registry import discover
from ..setting_rules import setting

if TYPE_CHECKING:
    from .interface import Corrector


@dataclass(frozen=True)
class Options:
    """A method's own settings are the fields of a subclass."""

    @property
    def work_factor(self) -> float:
        """How much longer than the defaults these settings take."""
        return 1


@dataclass(frozen=True)
class SearchingOptions(Options):
    effort: int = setting(1, "integer", "correct", "multiply the work spent on a family", minimum=1, maximum=1000)

    @property
    def work_factor(self) -> float:
        return self.effort


@dataclass(frozen=True)
class Method:
    name: str
    options: Any
    """A subclass of `Options`."""
    summary: str
    """What it does, to follow its name in a sentence."""
    seconds_per_leaf: float
    """Rough CPU time at an effort of 1, for the size of batches and of requests to a scheduler."""
    lowers_double_cost: bool
    """If so the input's root stands, and supports play no part. If not, the method has a score of its own."""
    fits: bool = False
    """Whether it learns from a sample of the families first."""
    fit_threads: int = 1
    """How many cores that can keep busy."""
    is_probabilistic: bool = False
    """If so it infers further events, gives probabilities, and takes polytomies and polyploids in the species tree."""
    uses_alignments: bool = False
    """Whether they shape its trees. With any method they give the lengths, and test the correction."""
    is_the_papers: bool = False
    """Whether its Table 1 can be set beside the printed one."""

    def corrector(self) -> type["Corrector"]:
        kind: type[Corrector] = import_module(f"{__name__}.{self.name}.corrector").CORRECTOR
        return kind


@cache
def methods() -> dict[str, Method]:
    return discover(__name__, "METHOD", packages=True)

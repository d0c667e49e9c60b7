"""What the pipeline asks of a method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from ..kernels.compiler import Array
from ..options import MethodOptions
from ..runtime.journal import Keeper, keep_nothing
from ..runtime.parallel import Mapper
from ..values.family import PlacedFamily
from ..values.posterior import PosteriorSummary
from ..values.reconciliation import EventHistory
from ..values.species import SpeciesTree

if TYPE_CHECKING:
    from ..sequences.fitting import SubstitutionFit

Options = TypeVar("Options", bound=MethodOptions)
FittedParameters = dict[str, Any]
"""What a method learnt from a sample of the families, as JSON holds it. It is kept in run.json."""


@dataclass(frozen=True)
class RunContext(Generic[Options]):
    """What all families of a run share."""

    species: SpeciesTree
    options: Options
    """The method's own settings."""
    cost: str
    """The name of the double cost."""
    seed: int
    support_scale: float | None
    """The value of full support, or None if the supports say nothing."""
    completeness: Mapping[str, float]
    """The share of each species' genes that is known, for the species where the user gave it."""
    keep: Keeper = keep_nothing
    """A long fit passes each of its rounds through this, so that a run that was stopped need not repeat them."""


@dataclass(slots=True)
class Solution:
    """A corrected gene tree, and what the method knows about it."""

    children: Array
    """The topology of the corrected gene tree."""
    history: EventHistory
    optimal: bool = False
    """Whether no other gene tree can have a lower double cost."""
    scores: tuple[float, float] | None = None
    """The method's own score of the starting tree and of the corrected tree. Lower is better."""
    grafts: Array | None = None
    """If the method knows its moves: a row for each, with the moved node, its target and the cost saved."""
    confidence: Array | None = None
    """The probability of each node's split."""
    root_probability: float = 1.0
    """The probability that the root lies on the branch where the corrected tree has it."""
    start_history: EventHistory | None = None
    """The history of the starting tree, from a method that does not count events by the LCA reconciliation."""
    posterior: PosteriorSummary | None = None


class Corrector(Generic[Options]):
    """A method, set up for one run."""

    toy_settings: ClassVar[dict[str, Any]] = {}
    """Settings under which a few tiny families reach every kernel of the method, so that all get compiled."""

    def __init__(self, context: RunContext[Options], fitted: FittedParameters | None) -> None:
        self.context = context
        self.species = context.species
        self.options = context.options

    @classmethod
    def fit(
        cls, context: RunContext[Options], sample: Sequence[PlacedFamily], mapper: Mapper
    ) -> FittedParameters | None:
        """Learn from a sample, once, before any family is corrected. It is small unless the method declares `fits`."""
        return None

    def correct(self, family: PlacedFamily, alignment_fit: "SubstitutionFit | None") -> Solution:
        """Correct one family, or raise FamilyError. No state is kept, so no result depends on shards or cores.

        `alignment_fit` is the substitution model fitted on the starting tree, if the family has a usable alignment.
        """
        raise NotImplementedError

"""What the pipeline asks of a method."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeVar

from ..kernels.compiler import Array
from ..model.family import Family
from ..model.reconciliation import Reconciliation
from ..model.species import SpeciesTree
from ..settings import Settings

Item = TypeVar("Item")
Result = TypeVar("Result")
Fitted = dict[str, Any]
"""What a method learnt, as JSON holds it. It is kept in run.json."""


class Mapper(Protocol):
    """Like `map`, in order, but perhaps in other processes."""

    def __call__(self, function: Callable[[Item], Result], items: Iterable[Item], /) -> Iterator[Result]: ...


@dataclass(frozen=True)
class Context:
    """What all families of a run share."""

    settings: Settings
    species: SpeciesTree
    support_scale: float | None
    """The value of full support, or None if the supports say nothing."""
    completeness: Mapping[str, float]
    """The share of each species' genes that is known, where the user gave it."""


@dataclass(slots=True)
class Solution:
    kids: Array
    """The corrected gene tree."""
    history: Reconciliation
    optimal: bool = False
    scores: tuple[float, float] | None = None
    """The method's own, before and after. Lower is better."""
    grafts: Array | None = None
    """If the method knows its moves: rows of the moved node, its target and the cost saved, in the starting tree."""
    confidence: Array | None = None
    """The probability of each node's split."""
    rooting: float = 1.0
    """The probability of the root's place."""
    start_history: Reconciliation | None = None
    """Of the starting tree, if the species tree is one that the LCA reconciliation cannot take."""


class Corrector:
    toy_settings: ClassVar[dict[str, Any]] = {}
    """Settings under which a few tiny families reach every kernel of the method."""

    def __init__(self, context: Context, fitted: Fitted | None) -> None:
        self.settings, self.species = context.settings, context.species

    @classmethod
    def fit(cls, context: Context, sample: Sequence[Family], mapper: Mapper) -> Fitted | None:
        """Called once, before any family is corrected. The sample is small unless the method declares `fits`."""
        return None

    def correct(self, family: Family) -> Solution:
        """A pure function, so that no result depends on shards or cores. It may raise FamilyError."""
        raise NotImplementedError

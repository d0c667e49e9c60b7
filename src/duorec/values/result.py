"""What the correction of one family gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .alignment import Sequences
from .family import Mending
from .loci import Claims
from .oddities import Oddity
from .posterior import PosteriorSummary
from .reconciliation import ReconciledTree


class Clade(NamedTuple):
    """A clade as moves.tsv describes it."""

    genes: int
    """The number of genes in the clade."""
    first: str
    last: str
    """The clade is the last common ancestor of the genes `first` and `last`."""
    species: str
    """The last common ancestor of the species of the clade."""


class Move(NamedTuple):
    """One step from the starting tree to the corrected one. It describes the tree as earlier moves left it."""

    number: int
    kind: str
    """"regraft", or "reroot", which puts the root on the branch above `joined`."""
    moved: Clade | None
    left: Clade | None
    """The sister that the moved clade leaves."""
    joined: Clade | None
    """The sister that the moved clade joins, without the moved genes."""
    saved: int | None = None
    """The fall in the double cost, if the method knows it."""
    overruled_support: float | None = None
    """The highest support among the input's branches that the move breaks."""
    probability: float | None = None


class FamilySummary(NamedTuple):
    """A row of families.tsv, which docs/outputs.md explains. New columns go last."""

    family: str
    status: str
    reason: str = ""
    leaves: int | None = None
    duplications: int | None = None
    losses: int | None = None
    cost_before: int | None = None
    cost_after: int | None = None
    reduction: int | None = None
    modified: bool | None = None
    optimal: bool | None = None
    creations_after: int | None = None
    protein_losses_after: int | None = None
    duplications_after: int | None = None
    losses_after: int | None = None
    ms: float | None = None
    genes: int | None = None
    moves: int | None = None
    prepared: str = ""
    dropped_leaves: int | None = None
    score_before: float | None = None
    score_after: float | None = None
    unconfirmed_creations: int | None = None
    transfers_after: int | None = None
    coalescences_after: int | None = None
    confidence: float | None = None
    alignment: str = ""
    substitution_model: str = ""
    log_likelihood_before: float | None = None
    log_likelihood_after: float | None = None
    sequences_p: float | None = None
    sequences_object: bool | None = None
    mended_leaves: int | None = None
    transfers: int | None = None
    coalescences: int | None = None
    duplications_expected: float | None = None
    losses_expected: float | None = None
    transfers_expected: float | None = None
    coalescences_expected: float | None = None
    root_probability: float | None = None
    converged: bool | None = None
    sweeps: int | None = None
    last_change: float | None = None
    oddities: str = ""
    gene_order: str = ""
    name: str = ""


@dataclass(slots=True)
class FamilyResult:
    """The result of one family. A family that was skipped has only its summary."""

    summary: FamilySummary
    start: ReconciledTree | None = None
    corrected: ReconciledTree | None = None
    proteins: ReconciledTree | None = None
    moves: tuple[Move, ...] = ()
    dropped: tuple[str, ...] = ()
    aligned: Sequences | None = None
    """The alignment, if the run made it."""
    mended: Sequence[Mending] = ()
    posterior: PosteriorSummary | None = None
    oddities: Sequence[Oddity] = ()
    claims: Claims | None = None

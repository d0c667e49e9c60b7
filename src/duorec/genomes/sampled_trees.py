"""The reconciled trees that are drawn from a family's posterior. Every frequency is taken over these trees."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ..kernels.compiler import Array
from ..store.reader import StoredFamily
from ..values.posterior import DRAWS
from .kernels.numbering import renumbered

if TYPE_CHECKING:
    from ..gene_evolution.kernels.backtracking import ReconciledDraws

FREQUENCIES = [round(count / DRAWS, 3) for count in range(DRAWS + 1)]
"""The probability that is reported for what holds in so many of the draws."""


class SampledTree(NamedTuple):
    """The arrays are by node, as in `Tree` and `EventHistory`. The leaves are numbered as in the corrected tree."""

    children: Array
    event: Array
    host: Array
    recipient: Array


def trees_of(draws: "ReconciledDraws") -> Iterator[SampledTree]:
    """Yield the draws in the canonical numbering, so that a draw of the corrected tree is treated just as that tree."""
    for children, event, host, recipient in zip(draws.children, draws.event, draws.host, draws.recipient, strict=True):
        new_children, old_node = renumbered(children)
        yield SampledTree(new_children, event.take(old_node), host.take(old_node), recipient.take(old_node))


def sampled_trees(family: StoredFamily) -> Iterator[SampledTree]:
    """Yield the trees that the run's expected counts came from. The results must have posteriors."""
    _, draws = family.draws()
    yield from trees_of(draws)

"""The pairs of genes in one genome that come of a duplication on a given species branch."""

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..kernels.codes import BLOCK, DUPLICATION, KIND_NAMES, TANDEM
from ..store.reader import Results, StoredFamily


class Ohnolog(NamedTuple):
    family: str
    species: str
    first: str
    second: str
    branch: str
    """The species branch of the duplication in the corrected tree."""
    kind: str
    """Only "block" says that gene order bears the pair out. The others are "dispersed" and "unknown"."""
    probability: float | None
    """The probability that the pair's last common ancestor in the corrected tree exists and is a duplication."""
    first_gene: str
    first_symbol: str
    second_gene: str
    second_symbol: str


def _pairs_of(family: StoredFamily, branches: Collection[int], only_blocks: bool) -> Iterator[Ohnolog]:
    species = family.results.species
    corrected = family.corrected
    tree, history = corrected.tree, corrected.history
    hosts = history.host.tolist()
    nodes = [node for node in tree.preorder() if history.event[node] == DUPLICATION and hosts[node] in branches]
    if not nodes:
        return
    ids = dict(zip(tree.names, family.gene_names.of_leaves(tree.names), strict=True))
    leaves, spans = tree.leaf_spans()
    for node in nodes:
        kind = corrected.kind_of(node)
        if kind == TANDEM or (only_blocks and kind != BLOCK):
            continue
        probability = None if history.probability is None else float(history.probability[node])
        sides = (leaves[slice(*spans[child])] for child in tree.children[node])
        for first, second in itertools.product(*sides):
            genome = species.species_of_leaves[hosts[first]]
            if genome == species.species_of_leaves[hosts[second]]:
                one, other = sorted((tree.names[first], tree.names[second]))
                yield Ohnolog(
                    family.name,
                    genome,
                    one,
                    other,
                    species.names[hosts[node]],
                    KIND_NAMES[kind],
                    probability,
                    *ids[one],
                    *ids[other],
                )


def ohnologs(
    results: Results, branches: Collection[int], families: Collection[str] = (), only_blocks: bool = False
) -> Iterator[Ohnolog]:
    """Yield the pairs of the named families, or else of all. Tandem duplications are left out."""
    for family in results.select(families, with_genes=True):
        yield from _pairs_of(family, branches, only_blocks)

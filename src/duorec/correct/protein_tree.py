"""A protein tree labelled with speciations, duplications, creations and protein losses."""

import math

from ..kernels import parse as grammar
from ..kernels.branches import LABEL_FROM, LENGTH_FROM, SUPPORT_FROM, inherit
from ..kernels.compiler import Array
from ..kernels.reconcile import EVENT, IMAGE, LOSSES
from ..newick_text import child_lists, nhx_comment, quoted, to_newick
from ..prepare.family import Family
from ..prepare.species import SpeciesTree
from ..prepare.subtrees import CREATION

SPECIATION, DUPLICATION = "Spec", "Dup"


def apparent_creations(proteins: Array, protein_gene: Array) -> list[bool]:
    """Which nodes have a gene on both sides. The smaller set joins the larger, to stay near linear time."""
    genes = {leaf: {gene} for leaf, gene in enumerate(protein_gene.tolist())}
    apparent = [False] * len(genes)
    for left, right in proteins[len(apparent) :].tolist():
        small, large = sorted((genes.pop(left), genes.pop(right)), key=len)
        apparent.append(not large.isdisjoint(small))
        large |= small
        genes[len(apparent) - 1] = large
    return apparent


def protein_nhx(
    family: Family,
    proteins: Array,
    in_genes: Array,
    in_species: Array,
    species: SpeciesTree,
    support_field: int,
    marked: Array | None = None,
) -> bytes:
    """`in_genes` reconciles the proteins with the gene tree, and `in_species` that with the species tree."""
    source = family.source
    sources, lengths = inherit(source.text, source.nodes, family.new_leaf, proteins, support_field, 0)
    apparent = apparent_creations(proteins, family.protein_gene)
    images, creations, losses = (in_genes[row].tolist() for row in (IMAGE, EVENT, LOSSES))
    hosts, duplications = in_species[IMAGE, images].tolist(), in_species[EVENT, images].tolist()

    def spelt(origin: int, column: int) -> str:
        return source.spelling(origin, column) if origin >= 0 else ""

    suffixes = []
    for node, image in enumerate(images):
        is_leaf = node < len(family.proteins)
        label = source.label(sources[LABEL_FROM, node]) if sources[LABEL_FROM, node] >= 0 else ""
        length = spelt(sources[LENGTH_FROM, node], grammar.LENGTH)
        length = length if math.isnan(lengths[node]) else f"{lengths[node]:.13g}"
        supports = spelt(sources[SUPPORT_FROM, node], grammar.SUPPORT).split("/")
        # The gene tree can force a creation but never rule one out, so the user's marks stand.
        is_marked = marked is not None and marked[node]
        event = CREATION if creations[node] or is_marked else DUPLICATION if duplications[node] else SPECIATION
        tags = {
            "Ev": None if is_leaf else event,
            "G": family.genes[image] if is_leaf else None,
            "S": species.names[hosts[node]],
            "B": supports[0] if len(supports) == 1 else "".join(supports[support_field - 1 :][:1]),
            "Apparent": apparent[node] and "Y",
            "Marked": is_marked and "Y",
            "Unconfirmed": is_marked and not creations[node] and "Y",
            "Losses": losses[node],
        }
        suffixes.append(quoted(label) + (length and ":") + length + nhx_comment(tags))
    return (to_newick(child_lists(proteins), suffixes) + "\n").encode()

"""Label a protein tree with its speciations, duplications, creations and protein losses."""

import numpy as np

from ..dataset.subtrees import is_creation
from ..double_cost.creations import apparent_creations
from ..kernels.codes import CREATION
from ..kernels.compiler import Array
from ..kernels.reconcile import EVENT, IMAGE, LOSSES, lost_branches, reconcile_in
from ..kernels.tree import parents
from ..placement.rooting import multifurcating
from ..values.family import ProteinTree
from ..values.reconciliation import EventHistory, ReconciledTree


def label_proteins(
    protein_tree: ProteinTree, genes: list[str], gene_children: Array, gene_history: EventHistory
) -> ReconciledTree:
    """The protein tree as it lies in the gene tree, and so in the species tree.

    The losses are protein losses, and each lies on the species branch of the gene that lacks the protein.
    """
    proteins = protein_tree.proteins
    in_gene_tree = reconcile_in(protein_tree.children, proteins.gene, gene_children)[0]
    image = in_gene_tree[IMAGE]
    is_forced = in_gene_tree[EVENT] > 0
    # The gene tree can force a creation but can never rule one out, so the marks of the input stand.
    is_marked = _marked_creations(protein_tree) if protein_tree.has_marked_creations else np.zeros(len(image), bool)
    is_apparent = apparent_creations(protein_tree.children, proteins.gene)

    notes: dict[int, dict[str, object]] = {leaf: {"G": genes[gene]} for leaf, gene in enumerate(proteins.gene.tolist())}
    for leaf, blocks in enumerate(proteins.blocks):
        notes[leaf]["Blocks"] = blocks
    for node in np.flatnonzero(is_forced | is_marked).tolist():
        signs = {"Apparent": is_apparent[node], "Marked": is_marked[node], "Unconfirmed": not is_forced[node]}
        notes[node] = {tag: "Y" for tag, holds in signs.items() if holds}

    genes_without_protein = lost_branches(image, in_gene_tree[LOSSES], gene_children, parents(gene_children))
    history = EventHistory(
        event=protein_events(in_gene_tree, is_marked, gene_history.event),
        host=gene_history.host[image],
        losses=in_gene_tree[LOSSES],
        lost=gene_history.host[genes_without_protein],
    )
    return ReconciledTree(protein_tree.with_branch_data(), history, np.zeros(len(image), np.int32), notes)


def protein_events(in_gene_tree: Array, is_marked: Array, gene_event: Array) -> Array:
    """The event at each node of a protein tree, from its reconciliation with the gene tree.

    A node is a creation if it is forced or marked as one. Any other node takes the event of its image in the gene tree.
    """
    is_forced = in_gene_tree[EVENT] > 0
    return np.where(is_forced | is_marked, CREATION, gene_event[in_gene_tree[IMAGE]]).astype(np.int32)


def count_notes(proteins: ReconciledTree, tag: str) -> int:
    """How many creations of a labelled protein tree are "Apparent", "Marked" or "Unconfirmed"."""
    return sum(tag in note for note in proteins.notes.values())


def _marked_creations(protein_tree: ProteinTree) -> Array:
    """For each node of the binary protein tree, whether it is part of a run of creations that the input marks."""
    shape = multifurcating(protein_tree.source)
    depth = np.zeros(len(shape.parent), np.int64)
    for node in range(1, len(depth)):
        depth[node] = depth[shape.parent[node]] + 1
    # A binary node is part of the input's node that is the last common ancestor of those of its two children.
    part_of = np.zeros(len(protein_tree.children), np.int64)
    part_of[shape.leaf[shape.leaf >= 0]] = np.flatnonzero(shape.leaf >= 0)
    for node in range(len(protein_tree.proteins.names), len(part_of)):
        higher, lower = sorted(part_of[protein_tree.children[node]], key=depth.__getitem__)
        continues_a_run = higher == lower or depth[higher] < depth[lower]
        part_of[node] = higher if continues_a_run else shape.parent[higher]
    return np.array([is_creation(protein_tree.source.tree, node) for node in shape.source_nodes])[part_of]

"""Reconciled trees as the lines of NHX that a results folder holds, and back. docs/outputs.md lists the tags."""

from collections import defaultdict
from urllib.parse import unquote

import numpy as np

from ..errors import FamilyError
from ..io.newick import parse_tree
from ..kernels import stored
from ..kernels.codes import COALESCENCE, KIND_NAMES, NEW
from ..kernels.compiler import Array
from ..kernels.node_table import DEGREE, SPANS
from ..kernels.reconcile import lost_branches
from ..kernels.write import write_nhx
from ..values.reconciliation import EventHistory, ReconciledTree
from ..values.species import SpeciesTree
from ..values.spelling import as_bytes, nhx_tags, packed, tag_value
from ..values.tree import Tree
from .split_genes import SPLIT_TAG, with_clades_of_fragments, with_clades_unquoted, without_clades_of_fragments

# The tags of each event in the order of the event codes, and then those of each known kind of duplication.
_GENE_EVENT_TAGS = packed(
    [":D=N", ":D=Y", ":D=N:Ev=Transfer", ":D=N:Ev=Coal", *(f":D=Y:Kind={kind}" for kind in KIND_NAMES[1:])]
)
# A leaf of a protein tree has no event. It takes the last entry.
_PROTEIN_EVENT_TAGS = packed([":Ev=Spec", ":Ev=Dup", ":Ev=Transfer", ":Ev=Coal", ":Ev=Creat", ""])
_PROTEIN_LEAF = 5
_NO_FURTHER_TAGS = packed([])
_NO_NUMBERS = np.empty(0, np.int32)


def as_nhx(
    reconciled: ReconciledTree, species: SpeciesTree, of_proteins: bool = False, is_start: bool = False
) -> bytes:
    """A starting tree also says where the input's own tags give a node another event."""
    tree = reconciled.tree
    history = reconciled.history
    events = history.event
    event_tags = _GENE_EVENT_TAGS
    if of_proteins:
        events = np.where(tree.children[:, 0] < 0, _PROTEIN_LEAF, events).astype(np.int32)
        event_tags = _PROTEIN_EVENT_TAGS
    elif reconciled.kind is not None:
        events = np.where(reconciled.kind > 0, COALESCENCE + reconciled.kind, events)
    split_genes: list[int] = []
    if tree.fragments:
        tree, split_genes = with_clades_of_fragments(tree, [species.tag_of(host) for host in history.host.tolist()])
    further_tags = _NO_FURTHER_TAGS
    if split_genes or reconciled.notes or history.recipient is not None or tree.confidence is not None:
        by_node = _further_tags(reconciled, species)
        for leaf in split_genes:
            by_node[leaf] += SPLIT_TAG
        further_tags = packed([by_node[node] for node in range(len(tree.children))])
    branches = (tree.children, tree.lengths, tree.supports, tree.flags, tree.spans, as_bytes(tree.text))
    loci = _NO_NUMBERS if reconciled.locus is None else reconciled.locus
    annotations = (
        events,
        history.host,
        history.losses,
        reconciled.moved,
        loci,
        history.event if is_start else _NO_NUMBERS,
    )
    line = write_nhx(branches, annotations, (*event_tags, *species.tags, *further_tags)).tobytes()
    return with_clades_unquoted(line) if split_genes else line


def _further_tags(reconciled: ReconciledTree, species: SpeciesTree) -> dict[int, str]:
    """By node, the tags that only protein trees and probabilistic methods have. The kernel writes the others."""
    history = reconciled.history
    leaves = len(reconciled.tree.names)
    tags = defaultdict(str, {node: nhx_tags(note) for node, note in reconciled.notes.items()})
    for key, probabilities in (("P", reconciled.tree.confidence), ("EvP", history.probability)):
        if probabilities is not None:
            for node, probability in enumerate(probabilities.round(3)[leaves:].tolist(), leaves):
                tags[node] += f":{key}={probability:g}"
    if history.probability is not None and species.subgenomes:
        for leaf in range(leaves):
            if species.names[history.host[leaf]] in species.subgenomes:
                tags[leaf] += f":EvP={history.probability[leaf]:.3g}"
    if history.recipient is None:
        return tags
    for node in np.flatnonzero(history.recipient >= 0).tolist():
        tags[node] += f":To={tag_value(species.names[history.recipient[node]])}"
    for node, probability in history.route_probability.items():
        tags[node] += f":ToP={probability:g}"
    # The branches of the losses are listed only where they do not follow from the numbers of losses.
    if not np.array_equal(history.lost, _implied_losses(history.host, history.losses, species)):
        for node, lost in enumerate(history.lost_by_node()):
            if lost:
                tags[node] += ":Lost=" + "|".join(
                    tag_value(species.names[branch]).replace("|", "%7C") for branch in lost
                )
    return tags


def _implied_losses(host: Array, losses: Array, species: SpeciesTree) -> Array:
    return lost_branches(host, losses, species.children, species.parent)


def from_nhx(line: bytes, species: SpeciesTree, version: int, of_proteins: bool = False) -> ReconciledTree:
    """Read a tree that a run of this format `version` stored. Its leaves are numbered as they were written."""
    written = parse_tree(line)
    fragments = None
    if SPLIT_TAG.encode() in line:
        line, fragments = without_clades_of_fragments(written)
        written = parse_tree(line)
    if written.spans[:, DEGREE].max() > 2 or len(written.spans) != 2 * len(written.labels) - 1:
        raise FamilyError("the tree is not binary")
    children, written_node = stored.written_order(written.spans)
    spans = written.spans[:, :SPANS].take(written_node, axis=0)
    tagged, (confidence, event_probability) = stored.read_tags(as_bytes(line), spans, species.by_tag)
    host = tagged[stored.HOST]
    losses = tagged[stored.LOSSES]
    if host.min() < 0:
        raise FamilyError("a node names no branch of the run's species tree")
    lengths = written.lengths.take(written_node)
    supports = written.supports.take(written_node)
    tree = Tree(children, written.labels, lengths, supports, tagged[stored.FLAGS], spans, line, fragments=fragments)
    lost = np.empty(0, np.int32) if of_proteins else _implied_losses(host, losses, species)
    history = EventHistory(tagged[stored.EVENT], host, losses, lost)
    reconciled = ReconciledTree(tree, history, tagged[stored.MOVED])

    if version == 1:  # That format did not tag new branches, but gave them neither a length nor a support.
        inner_branches = slice(len(tree.names), -1)
        tree.flags[inner_branches] = NEW * (np.isnan(lengths) & np.isnan(supports))[inner_branches]
        return reconciled
    if version > 2:  # Earlier formats passed on any tags of these names that the input had.
        reconciled.locus = tagged[stored.LOCUS, : len(tree.names)]
        reconciled.kind = tagged[stored.KIND]
    if not np.isnan(confidence[-1]):
        tree.confidence = confidence
        history.probability = event_probability
    if history.probability is not None or tagged[stored.RECIPIENT].max() >= 0:
        history.recipient = tagged[stored.RECIPIENT]
        if b":ToP=" in line:
            sent = np.flatnonzero(history.recipient >= 0).tolist()
            history.route_probability = {node: float(tree.raw_tags(node)["ToP"]) for node in sent}
        if b":Lost=" in line:
            history.lost = _listed_losses(tree, losses, species)
    if len(set(tree.names)) < len(tree.names) or (fragments and b":Copy=" in line):
        copies = (tree.tags(leaf).get("Copy") for leaf in range(len(tree.names)))
        tree.names = [f"{name}#{copy}" if copy else name for name, copy in zip(tree.names, copies, strict=True)]
    return reconciled


def _listed_losses(tree: Tree, losses: Array, species: SpeciesTree) -> Array:
    names = (name for node in np.flatnonzero(losses).tolist() for name in tree.raw_tags(node)["Lost"].split("|"))
    return np.array([species.numbers[unquote(name)] for name in names], np.int32)

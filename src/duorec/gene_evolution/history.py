"""The most probable history of a gene tree, told in events and in branches of the species tree."""

import numpy as np

from ..kernels.branch_counts import list_losses
from ..kernels.compiler import Array
from ..kernels.lineages import trace_genes
from ..values.reconciliation import EventHistory
from .kernels.viterbi import viterbi_history
from .model import GeneEvolutionModel


def best_history(model: GeneEvolutionModel, children: Array, leaf_species: Array) -> EventHistory:
    """Return the most probable reconciliation of a rooted gene tree: equation (20) of docs/model.md."""
    (event, host, recipient), _ = viterbi_history(model.dtl, model.hosts.split_events, children, leaf_species)
    return history_of(model, children, event, model.hosts.enclosing_branch[host], recipient)


def history_of(model: GeneEvolutionModel, children: Array, event: Array, host: Array, recipient: Array) -> EventHistory:
    """Return the history with these events, species branches and recipients, and with the losses that they imply."""
    species_parent = model.hosts.species.branch_parent
    genes, _ = trace_genes(children, event, host, recipient, species_parent)
    nodes, branches = list_losses(genes, species_parent, model.is_unsampled).T
    # The losses above one node are listed from the node upwards, and branches are numbered with children first.
    order = np.lexsort((branches, species_parent[branches], nodes))
    losses = np.bincount(nodes, minlength=len(children)).astype(np.int32)
    return EventHistory(event, host, losses, branches[order], recipient)

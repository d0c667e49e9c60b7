"""From a family's posterior to one tree, and to the probabilities and expected counts that go with that tree."""

from collections import Counter

import numpy as np

from ...gene_evolution.clade_graphs import clade_of_subsplits, root_subsplits, split_keys_of, sum_over_splits
from ...gene_evolution.history import best_history
from ...gene_evolution.kernels.backtracking import ReconciledDraws
from ...gene_evolution.kernels.clade_graph import best_tree
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.posterior import FamilyPosterior
from ...kernels.branch_counts import count_on_branches
from ...kernels.codes import TRANSFER
from ...kernels.compiler import Array
from ...kernels.hash_table import table_of, values_of
from ...kernels.splits import fingerprints, split_keys
from ...values.reconciliation import EventHistory

# The probability of a rooted clade counts this much beside that of an unrooted split. It chooses the root.
_WEIGHT_OF_ROOTING = 0.1
# A split or clade of the starting tree gives way only to one that is more probable by this much.
_LEAD_OF_STARTING_TREE = 0.002
# Other ties go by a number below this that follows from the genes of the split, so the seed does not break them.
_LARGEST_TIE_BREAKER = 0.001
# A key is a hash, so its lowest bits serve as that number.
_TIE_BREAKING_BITS = 1023


def _is_among(keys: Array, known_keys: Array) -> Array:
    is_known: Array = values_of(table_of(known_keys, np.ones(len(known_keys), np.int64)), keys) > 0
    return is_known


def most_accurate_tree(posterior: FamilyPosterior, start: Array) -> Array:
    """Return the rooted tree of the graph that has the most true splits in expectation: equation (45)."""
    graph = posterior.graph
    keys = split_keys_of(graph)
    of_splits = posterior.split_probabilities(keys) + _LEAD_OF_STARTING_TREE * _is_among(keys, split_keys(start))
    of_splits += _LARGEST_TIE_BREAKER * (keys & _TIE_BREAKING_BITS) / _TIE_BREAKING_BITS
    of_clades = posterior.expected.clade_probabilities + _LEAD_OF_STARTING_TREE * _is_among(
        graph.clades, fingerprints(start)
    )
    scores = sum_over_splits(graph, of_splits) + _WEIGHT_OF_ROOTING * of_clades[clade_of_subsplits(graph)]
    children: Array = best_tree(graph, scores, len(posterior.leaf_species))
    return children


class DecodedTree:
    """A rooted tree of a posterior's graph, with the probabilities of its parts."""

    def __init__(self, posterior: FamilyPosterior, children: Array) -> None:
        self.posterior = posterior
        self.children = children
        graph = posterior.graph
        numbers = table_of(graph.clades, np.arange(len(graph.clades)))
        self._clade_of_node = values_of(numbers, fingerprints(children))
        roots = np.arange(len(graph.parts))[root_subsplits(graph)]
        self._root_subsplit = roots[(graph.parts[roots] == self._clade_of_node[children[-1, 0]]).any(axis=1)]

    def split_probabilities(self) -> Array:
        """Return the probability of each node's split. A split that every tree has gets 1, and so does the root."""
        probabilities = self.posterior.split_probabilities(split_keys(self.children)).clip(0, 1)
        probabilities[-1] = 1
        return probabilities

    def root_probability(self) -> float:
        """Return the probability that the root lies on the branch where this tree has it."""
        if not len(self._root_subsplit):  # A lone gene has no branch.
            return 1.0
        return float(self.posterior.subsplit_probabilities[self._root_subsplit].sum())

    def history(self, draws: ReconciledDraws) -> EventHistory:
        """Return the tree's most probable history, with the probabilities of its events: equation (46)."""
        posterior = self.posterior
        history = best_history(posterior.model, self.children, posterior.leaf_species)
        gene_count = len(posterior.leaf_species)
        probability = np.empty(len(self.children))
        probability[:gene_count] = posterior.expected.tip_probabilities[range(gene_count), history.host[:gene_count]]
        if gene_count > 1:
            of_subsplits = posterior.expected.event_probabilities
            of_clades = np.add.reduceat(of_subsplits, posterior.graph.first_subsplit[gene_count:-1])
            of_clades[-1] = of_subsplits[self._root_subsplit]
            inner_clades = self._clade_of_node[gene_count:] - gene_count
            probability[gene_count:] = of_clades[inner_clades, history.event[gene_count:]]
        history.probability = probability.clip(0, 1)
        history.route_probability = self._route_probabilities(history, draws)
        return history

    def _route_probabilities(self, history: EventHistory, draws: ReconciledDraws) -> dict[int, float]:
        """For each node that a transfer sent away, the share of the draws that send its clade by the same route."""
        assert history.recipient is not None
        senders, sides = np.nonzero(history.recipient[self.children] >= 0)
        if not len(senders):
            return {}
        drawn = Counter(drawn_transfers(draws))
        return {
            sent: drawn[self._clade_of_node[sent], history.host[sender], history.recipient[sent]] / len(draws.clade)
            for sender, sent in zip(senders.tolist(), self.children[senders, sides].tolist(), strict=True)
        }


def drawn_transfers(draws: ReconciledDraws) -> list[tuple[int, int, int]]:
    """Return the clade that was sent, the donor and the recipient of every transfer of the draws."""
    draw, sender = np.nonzero(draws.event == TRANSFER)
    children = draws.children[draw, sender]
    sent = np.where(draws.recipient[draw, children[:, 0]] >= 0, children[:, 0], children[:, 1])
    columns = (draws.clade[draw, sent], draws.host[draw, sender], draws.recipient[draw, sent])
    return list(zip(*(column.tolist() for column in columns), strict=True))


def counts_of(model: GeneEvolutionModel, children: Array, event: Array, host: Array, recipient: Array) -> Array:
    """Return the counts on each species branch of some reconciled trees, as `count_on_branches` gives them."""
    species_parent = model.hosts.species.branch_parent
    counts: Array = count_on_branches(children, event, host, recipient, species_parent, model.is_unsampled)
    return counts

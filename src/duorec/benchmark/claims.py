"""What a run of method `joint` says with a probability, and whether it is true."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..genomes.homology import homologs
from ..io.families import read_trees
from ..kernels.codes import TRANSFER
from ..kernels.tree import parents
from ..simulate.true_history import TrueHistory
from ..store.reader import Results, StoredFamily
from .splits import clades_of, split_probabilities, splits_of_input

_CALIBRATION_BINS = 10


class Claim(NamedTuple):
    probability: float
    is_true: bool


def calibration_error(claims: list[Claim]) -> float:
    """The gap between the mean probability and the share of true claims, averaged over ten equal bins by their size."""
    probability, is_true = np.array(claims).T
    bins = np.minimum(_CALIBRATION_BINS * probability, _CALIBRATION_BINS - 1).astype(int)
    return float(np.abs(np.bincount(bins, probability - is_true)).sum() / len(claims))


def split_claims(results: Results, true_trees: str) -> Iterator[Claim]:
    """The tag P= of each inner branch says that the true tree has the branch's split."""
    trees = (record.trees()[0] for record in read_trees(true_trees))
    true_splits = {frozenset(tree.labels): splits_of_input(tree) for tree in trees}
    for family in results.stored():
        tree = family.corrected.tree
        if true := true_splits.get(frozenset(tree.names)):
            yield from (Claim(probability, split in true) for split, probability in split_probabilities(tree).items())


def _with_histories(results: Results, true_histories: str) -> Iterator[tuple[StoredFamily, TrueHistory]]:
    histories = (TrueHistory(record.trees()[0]) for record in read_trees(true_histories))
    by_genes = {history.genes: history for history in histories}
    for family in results.stored():
        if history := by_genes.get(frozenset(family.corrected.tree.names)):
            yield family, history


def transfer_claims(results: Results, true_histories: str) -> Iterator[Claim]:
    """The tag EvP= of each transfer says that its genes are a clade, and that a transfer parted that clade."""
    for family, truth in _with_histories(results, true_histories):
        history = family.corrected.history
        assert history.probability is not None
        clades = clades_of(family.corrected.tree)
        true_clades = truth.clades_parted_by_transfer()
        for node in np.flatnonzero(history.event == TRANSFER):
            yield Claim(history.probability[node], clades[node] in true_clades)


def route_claims(results: Results, true_histories: str) -> Iterator[Claim]:
    """The tag ToP= of each clade that was sent away says that it went from this donor to this recipient."""
    names = results.species.names
    for family, truth in _with_histories(results, true_histories):
        history = family.corrected.history
        clades = clades_of(family.corrected.tree)
        parent = parents(family.corrected.tree.children)
        true_routes = truth.routes()
        for node, probability in history.route_probability.items():
            assert history.recipient is not None
            route = names[history.host[parent[node]]], names[history.recipient[node]]
            yield Claim(probability, route in true_routes.get(clades[node], ()))


def pair_claims(results: Results, true_histories: str) -> Iterator[Claim]:
    """Each pair of genes that `duorec homology` lists has the probability of its relation."""
    for family, truth in _with_histories(results, true_histories):
        true_relations = dict(truth.relations())
        for pair in homologs(results, [family.name]):
            if pair.level == "gene" and pair.probability is not None:
                yield Claim(pair.probability, pair.relation == true_relations[frozenset([pair.first, pair.second])])

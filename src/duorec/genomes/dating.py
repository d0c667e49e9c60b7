"""A rough dating of the species tree, for programs that need all its tips to be equally far from the root."""

import logging

import numpy as np

from ..kernels.compiler import Array
from ..placement.options import INFER
from ..species_inference.evidence import SpeciesEvidence
from ..species_inference.gene_trees import GeneTree
from ..store.reader import Results

log = logging.getLogger("duorec")
_DEFAULT_ROOT_AGE = 100.0
# A tree counts as dated if the depths of its tips differ by less than this share.
_DATED_TOLERANCE = 1e-3
# No branch is shorter than this share of the age at its top, since a branch of no length leaves no time for change.
_LEAST_SHARE = 1e-4
# The lengths of the species tree are estimated from at most this many families.
_MOST_FAMILIES = 2000


def _lengths_from_gene_trees(results: Results) -> Array | None:
    trees = []
    for family in results.stored():
        if family.number % (1 + len(results.usable) // _MOST_FAMILIES) == 0 and len(family.corrected.tree.names) > 1:
            tree = family.corrected.tree
            trees.append(GeneTree.of_rooted(tree, family.corrected.history.host[: len(tree.names)]))
    return SpeciesEvidence(trees, results.species.leaf_names).rooted_lengths(results.species.children)


def _lengths(results: Results) -> Array:
    given = np.array([*results.species.lengths[:-1], 0], np.float64)
    if given.sum() > 0:  # The sum is NaN if any length is missing.
        return given.clip(0)
    estimated = _lengths_from_gene_trees(results)
    if estimated is not None:
        log.info("The species tree lacks some or all lengths, so all were estimated from the gene trees.")
        return estimated
    log.warning("Neither the species tree nor the gene trees have lengths, so the dates come from its shape alone.")
    return np.ones(len(given))


def relative_ages(children: Array, lengths: Array) -> Array:
    """The age of each node if the root's is 1. A dated tree keeps its proportions.

    A node's age is its parent's times m / (m + b), where b is the length of its branch and m the mean path from it to
    the tips. So each lineage may have a rate of its own, as in RelTime (Tamura et al. 2012).
    """
    tips = (len(children) + 1) // 2
    to_tips = np.zeros(len(children))
    for node in range(tips, len(children)):
        to_tips[node] = (to_tips[children[node]] + lengths[children[node]]).mean()
    shares_below = to_tips / (to_tips + lengths).clip(np.finfo(float).tiny)
    ages = np.zeros(len(children))
    ages[-1] = 1
    for node in reversed(range(tips, len(children))):
        for child in children[node]:
            if child >= tips:
                ages[child] = ages[node] * np.clip(shares_below[child], _LEAST_SHARE, 1 - _LEAST_SHARE)
    return ages


def _age_if_dated(results: Results) -> float | None:
    if results.settings["species_tree"] == INFER:
        return None  # Its lengths are substitutions, however well they fit a clock.
    species = results.species
    lengths = np.array([*species.lengths[:-1], 0], np.float64)
    depths = np.array([lengths[species.path_to_root(leaf)].sum() for leaf in range(len(species.leaf_names))])
    return float(depths.mean()) if np.ptp(depths) < _DATED_TOLERANCE * depths.max() else None


def node_ages(results: Results, root_age: float | None) -> Array:
    """The age of each node of the species tree, which here is binary."""
    given_age = _age_if_dated(results)
    root_age = root_age or given_age or _DEFAULT_ROOT_AGE
    if given_age is None:
        log.info(
            "The species tree was dated roughly, from branch lengths and a root age of %g. It has no fossils.", root_age
        )
    if results.species.unresolved:
        log.warning("The polytomies of the species tree were resolved in order of name, with very short branches.")
    ages: Array = root_age * relative_ages(results.species.children, _lengths(results))
    return ages

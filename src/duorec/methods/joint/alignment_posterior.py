"""The posterior of a family that has an alignment, from two Markov chains that run until they agree.

The likelihood of an alignment is no product over splits, so it cannot be summed over a graph of clades. The graph is
instead given the weights under which its trees have the subsplits as often as the chains sampled them. The events are
then exact sums over that graph, as without an alignment.
"""

import numpy as np

from ...gene_evolution.clade_graphs import clade_of_subsplits, conditional_clade_probabilities
from ...gene_evolution.posterior import FamilyPosterior
from ...kernels.compiler import Array
from ...kernels.hash_table import table_of, values_of
from ...kernels.splits import fingerprint_of_all
from ...sequences.fitting import SubstitutionFit
from ...values.posterior import Convergence
from . import JointOptions
from .alignment_chain import AlignmentChain

# The burn-in of a chain has this many stretches of this many sweeps, times `effort`.
_BURN_IN_STRETCHES = 3
_SWEEPS_PER_STRETCH = 15
# The first round samples this many sweeps of each chain, times `effort`. Each later round doubles the total.
_FIRST_SWEEPS = 125
# A family is given up as not converged after this many sweeps of each chain, times `effort`.
_MOST_SWEEPS = 1000
# A large family gets fewer sweeps: their number times its genes stays below this, times `effort`.
_MOST_GENE_SWEEPS = 150_000
# The chains agree once no split's frequency in one chain is further than this from its frequency in both.
TOLERANCE = 0.075

# The weights of the graph are adjusted until no subsplit's probability is further than this from its frequency.
_MATCHING_TOLERANCE = 0.002
_MOST_MATCHING_STEPS = 40
# One step changes a log weight by at most this much.
_LARGEST_STEP = 8.0


def _disagreement(first: Array, second: Array) -> float:
    """Return half of the largest difference in a split's frequency between two samples of as many trees."""
    sample_size, inner_nodes, _ = first.shape
    all_genes = fingerprint_of_all(inner_nodes + 1)
    keys = []
    for pairs in (first, second):
        # Each part of a subsplit is one branch. At the root, the part without the sign bit stands for both.
        is_root = (pairs[..., 0] ^ pairs[..., 1] == all_genes)[..., None]
        branches = pairs[~is_root | (pairs >= 0)]
        keys.append(np.where(branches < 0, branches ^ all_genes, branches))
    all_keys = np.concatenate(keys)
    differences = table_of(all_keys, np.repeat([1, -1], [len(keys[0]), len(keys[1])]))
    return float(np.abs(values_of(differences, all_keys)).max() / sample_size / 2)


def matched_to_sample(like: FamilyPosterior, sampled_pairs: Array) -> FamilyPosterior:
    """Return the posterior whose rooted trees follow a sample, by iterative scaling: equation (42) of docs/model.md.

    `like` gives the model and the species of the genes.
    """
    graph, log_frequencies = conditional_clade_probabilities(sampled_pairs, len(like.leaf_species), any_root=False)
    clade = clade_of_subsplits(graph)
    posterior = FamilyPosterior(like.model, graph, log_frequencies, like.leaf_species)
    for _ in range(_MOST_MATCHING_STEPS):
        probabilities = posterior.subsplit_probabilities
        targets = posterior.expected.clade_probabilities[clade] * np.exp(log_frequencies)
        if np.abs(probabilities - targets).max() < _MATCHING_TOLERANCE:
            break
        # A clade that is too improbable to be visited has zeros on both sides, and keeps its weights for now.
        tiny = np.finfo(float).tiny
        steps = np.log(targets + tiny) - np.log(probabilities + tiny)
        log_weights = posterior.log_weights + steps.clip(-_LARGEST_STEP, _LARGEST_STEP)
        posterior = FamilyPosterior(like.model, graph, log_weights, like.leaf_species)
    return posterior


def posterior_given_alignment(
    given_tree: FamilyPosterior,
    fit: SubstitutionFit,
    clock_rewards: tuple[Array, Array],
    options: JointOptions,
    stream: Array,
) -> tuple[FamilyPosterior, Convergence]:
    """Return the posterior under the alignment. The posterior `given_tree` lends it the family's own rates."""
    model = given_tree.model
    chains = [AlignmentChain(fit, given_tree.leaf_species, *clock_rewards, options, stream) for _ in range(2)]
    for chain in chains:
        for _ in range(_BURN_IN_STRETCHES):
            chain.run(model, _SWEEPS_PER_STRETCH * options.effort)
    most_sweeps = options.effort * min(_MOST_SWEEPS, _MOST_GENE_SWEEPS / len(given_tree.leaf_species))
    sweeps = _FIRST_SWEEPS * options.effort
    samples = [chain.run(model, sweeps) for chain in chains]
    while (disagreement := _disagreement(*samples)) > TOLERANCE and 2 * sweeps <= most_sweeps:
        samples = [
            np.concatenate([sample, chain.run(model, sweeps)]) for sample, chain in zip(samples, chains, strict=True)
        ]
        sweeps *= 2
    posterior = matched_to_sample(given_tree, np.concatenate(samples).reshape(-1, 2))
    return posterior, Convergence(disagreement <= TOLERANCE, len(chains) * sweeps, disagreement)

"""The posterior of a family that has an alignment, from several Markov chains that run until they agree.

The likelihood of an alignment is no product over splits, so it cannot be summed over a graph of clades. The graph is
instead given the weights under which its trees have the subsplits as often as the chains sampled them. The events are
then exact sums over that graph, as without an alignment.
"""

from collections.abc import Sequence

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
from .discovery import drawn_tree

# One chain starts from the starting tree, and the others from trees of the posterior without the alignment.
_CHAINS = 4
# The burn-in of a chain has this many stretches of this many sweeps, times `effort`.
_BURN_IN_STRETCHES = 3
_SWEEPS_PER_STRETCH = 15
# The first round samples this many sweeps of each chain, times `effort`. Each later round doubles the total.
_FIRST_SWEEPS = 64
# A family is given up as not converged after this many sweeps of each chain, times `effort`.
_MOST_SWEEPS = 512
# A large family gets fewer sweeps: their number times its genes stays below this, times `effort`.
_MOST_GENE_SWEEPS = 40_000
TOLERANCE = 0.075
"""The chains agree once no split's frequency has a standard error above this."""

# The weights of the graph are adjusted until no subsplit's probability is further than this from its frequency.
_MATCHING_TOLERANCE = 0.002
_MOST_MATCHING_STEPS = 200
# One step changes a log weight by at most this much.
_LARGEST_STEP = 2.5
# A step goes only this share of the way. All weights change at once, and with whole steps they would oscillate.
_DAMPING = 0.6


def _standard_error(samples: Sequence[Array]) -> float:
    """Return the largest standard error of a split's frequency, from its spread between chains of one length."""
    sample_size, inner_nodes, _ = samples[0].shape
    all_genes = fingerprint_of_all(inner_nodes + 1)
    keys = []
    for pairs in samples:
        # Each part of a subsplit is one branch. At the root, the part without the sign bit stands for both.
        is_root = (pairs[..., 0] ^ pairs[..., 1] == all_genes)[..., None]
        branches = pairs[~is_root | (pairs >= 0)]
        keys.append(np.where(branches < 0, branches ^ all_genes, branches))
    all_keys = np.unique(np.concatenate(keys))
    counts = [values_of(table_of(of_chain, np.ones(len(of_chain), np.int64)), all_keys) for of_chain in keys]
    return float(np.std(counts, axis=0, ddof=1).max() / sample_size / np.sqrt(len(samples)))


def matched_to_sample(like: FamilyPosterior, sampled_pairs: Array) -> FamilyPosterior:
    """Return the posterior whose rooted trees follow a sample, by iterative scaling: equation (38) of docs/model.md.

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
        log_weights = posterior.log_weights + _DAMPING * steps.clip(-_LARGEST_STEP, _LARGEST_STEP)
        posterior = FamilyPosterior(like.model, graph, log_weights, like.leaf_species)
    return posterior


def posterior_given_alignment(
    given_tree: FamilyPosterior,
    fit: SubstitutionFit,
    clock_rewards: tuple[Array, Array],
    options: JointOptions,
    stream: Array,
) -> tuple[FamilyPosterior, Convergence]:
    """Return the posterior under the alignment, and whether its chains came to agree.

    `given_tree` is the family's posterior without the alignment. It supplies the family's rates, and the trees from
    which all chains but the first start.
    """
    model = given_tree.model
    gene_count = len(given_tree.leaf_species)
    starts = [fit, *(fit.of_topology(drawn_tree(given_tree, stream)) for _ in range(_CHAINS - 1))]
    chains = [AlignmentChain(start, given_tree.leaf_species, *clock_rewards, options, stream) for start in starts]
    for chain in chains:
        for _ in range(_BURN_IN_STRETCHES):
            chain.run(model, _SWEEPS_PER_STRETCH * options.effort)
    most_sweeps = options.effort * min(_MOST_SWEEPS, _MOST_GENE_SWEEPS / gene_count)
    sweeps = _FIRST_SWEEPS * options.effort
    samples = [chain.run(model, sweeps) for chain in chains]
    while (error := _standard_error(samples)) > TOLERANCE and 2 * sweeps <= most_sweeps:
        samples = [
            np.concatenate([sample, chain.run(model, sweeps)]) for sample, chain in zip(samples, chains, strict=True)
        ]
        sweeps *= 2
    posterior = matched_to_sample(given_tree, np.concatenate(samples).reshape(-1, 2))
    return posterior, Convergence(error <= TOLERANCE, _CHAINS * sweeps, error)

"""A family's posterior as its line of posteriors.jsonl.gz, and back. docs/outputs.md describes the line."""

import itertools

import numpy as np
import orjson

from ..gene_evolution.kernels.backtracking import ReconciledDraws
from ..gene_evolution.kernels.clade_graph import CladeGraph
from ..gene_evolution.model import GeneEvolutionModel
from ..gene_evolution.posterior import FamilyPosterior
from ..kernels.compiler import Array
from ..values.posterior import StoredPosterior
from ..values.tree import Tree


def posterior_line(stored: StoredPosterior, corrected: Tree) -> bytes:
    """The draws depend on the numbering of the genes, so the line keeps that and says which leaf each gene is."""
    written_leaves, _ = corrected.leaf_spans()
    fields = {
        "factors": stored.factors.tolist(),
        "stream": stored.stream_start,
        "leaves": np.argsort(written_leaves).tolist(),
        "subsplit_counts": np.diff(stored.first_subsplit)[len(written_leaves) :].tolist(),
        "parts": stored.parts.ravel().tolist(),
        "log_weights": stored.log_weights.tolist(),
    }
    return orjson.dumps(fields) + b"\n"


def draws_from_line(
    line: bytes, shared_model: GeneEvolutionModel, leaf_species: Array, count: int
) -> tuple[GeneEvolutionModel, ReconciledDraws]:
    """The family's own model, and reconciled trees from its posterior. The first draws are those that the run made.

    In `leaf_species` and in the draws, the leaves are numbered as the corrected tree is written.
    """
    fields = orjson.loads(line)
    subsplit_counts = [0] * len(leaf_species) + fields["subsplit_counts"]
    graph = CladeGraph(
        clades=np.zeros(len(subsplit_counts), np.int64),  # To draw trees needs no fingerprints.
        first_subsplit=np.cumsum([0, *subsplit_counts], dtype=np.int32),
        parts=np.array(fields["parts"], np.int32).reshape(-1, 2),
    )
    log_weights = np.array(fields["log_weights"], np.float64)
    leaf_of_gene = np.array(fields["leaves"], np.int32)
    _check_graph(graph, log_weights, leaf_of_gene, len(leaf_species))
    model = shared_model.for_family(np.array(fields["factors"], np.float64))
    posterior = FamilyPosterior(model, graph, log_weights, leaf_species.take(leaf_of_gene))
    draws = posterior.draw(count, np.array([fields["stream"]], np.int64))
    return model, _with_leaf_numbers(draws, leaf_of_gene)


def _with_leaf_numbers(draws: ReconciledDraws, leaf_of_gene: Array) -> ReconciledDraws:
    gene_count = len(leaf_of_gene)
    new_number = np.arange(2 * gene_count - 1, dtype=np.int32)
    new_number[:gene_count] = leaf_of_gene
    old_number = np.argsort(new_number)
    renumbered = ReconciledDraws(*(by_node.take(old_number, axis=1) for by_node in draws))
    renumbered.children[:, gene_count:] = new_number.take(renumbered.children[:, gene_count:])
    return renumbered


def _check_graph(graph: CladeGraph, log_weights: Array, leaf_of_gene: Array, gene_count: int) -> None:
    """The kernels check no bounds, so a damaged line, or one of another family, must not reach them."""
    starts = graph.first_subsplit.tolist()
    parts = graph.parts.tolist()
    sizes = [1] * gene_count
    for start, end in itertools.pairwise(starts[gene_count:]):
        # A part must be an earlier clade, and every subsplit of a clade must give it the same size.
        (size,) = {sizes[first] + sizes[second] for first, second in parts[start:end]}
        sizes.append(size)
    is_sound = (
        sizes[-1] == gene_count
        and len(parts) == len(log_weights) == starts[-1]
        and graph.parts.min(initial=0) >= 0
        and np.isfinite(log_weights).all()
        and sorted(leaf_of_gene.tolist()) == list(range(gene_count))
    )
    if not is_sound:
        raise ValueError("the posterior does not fit the tree")

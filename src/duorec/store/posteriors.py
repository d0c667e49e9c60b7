"""A family's posterior as its line of posteriors.jsonl.gz, and back. docs/outputs.md describes the line."""

import json

import numpy as np

from ..gene_evolution.kernels.backtracking import ReconciledDraws
from ..gene_evolution.kernels.clade_graph import CladeGraph
from ..gene_evolution.model import GeneEvolutionModel
from ..gene_evolution.posterior import FamilyPosterior
from ..kernels.compiler import Array
from ..values.posterior import StoredPosterior
from ..values.tree import Tree


def posterior_line(stored: StoredPosterior, corrected: Tree) -> bytes:
    """The genes are numbered as the leaves of the corrected tree are written, which is how they will be read back."""
    written_leaves, _ = corrected.leaf_spans()
    new_number = np.arange(len(stored.first_subsplit) - 1)
    new_number[written_leaves] = np.arange(len(written_leaves))
    fields = {
        "factors": stored.factors.tolist(),
        "stream": stored.stream_start,
        "subsplit_counts": np.diff(stored.first_subsplit)[len(written_leaves) :].tolist(),
        "parts": new_number[stored.parts].ravel().tolist(),
        "log_weights": stored.log_weights.tolist(),
    }
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def draws_from_line(
    line: bytes, shared_model: GeneEvolutionModel, leaf_species: Array, count: int
) -> tuple[GeneEvolutionModel, ReconciledDraws]:
    """The family's own model, and reconciled trees from its posterior. The first draws are those that the run made."""
    fields = json.loads(line)
    subsplit_counts = [0] * len(leaf_species) + fields["subsplit_counts"]
    graph = CladeGraph(
        clades=np.zeros(len(subsplit_counts), np.int64),  # To draw trees needs no fingerprints.
        first_subsplit=np.cumsum([0, *subsplit_counts], dtype=np.int32),
        parts=np.array(fields["parts"], np.int32).reshape(-1, 2),
    )
    log_weights = np.array(fields["log_weights"], np.float64)
    _check_graph(graph, log_weights, len(leaf_species))
    model = shared_model.for_family(np.array(fields["factors"], np.float64))
    posterior = FamilyPosterior(model, graph, log_weights, leaf_species)
    return model, posterior.draw(count, np.array([fields["stream"]], np.int64))


def _check_graph(graph: CladeGraph, log_weights: Array, gene_count: int) -> None:
    """The kernels check no bounds, so a line that belongs to another family must not reach them."""
    parts = graph.parts.tolist()
    sizes = [1] * gene_count
    for start in graph.first_subsplit[gene_count:-1].tolist():
        sizes.append(sizes[parts[start][0]] + sizes[parts[start][1]])
    if sizes[-1] != gene_count or not len(parts) == len(log_weights) == graph.first_subsplit[-1]:
        raise ValueError("the posterior does not fit the tree")

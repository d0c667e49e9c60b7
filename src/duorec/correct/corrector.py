"""Run the chosen method on each family, and count what it did."""

import time
from typing import NamedTuple

import numpy as np

from ..errors import FamilyError, listing
from ..kernels.compiler import Array
from ..kernels.graft import algorithm_1
from ..kernels.reconcile import EVENT, IMAGE, add_branch_events, reconcile, reconcile_in
from ..kernels.write import write_nhx
from ..newick_text import quoted
from ..prepare.assign import Assigner, Maps
from ..prepare.family import Family, prepare_family
from ..prepare.species import SpeciesTree, packed
from ..read.record import Record
from ..settings import Settings
from ..tsv import as_tsv
from .changes import describe_changes
from .costs import Counts, weights
from .outcome import Outcome, skipped
from .protein_tree import protein_nhx
from .runs import best_protein_tree, marked_creations
from .search import Problem
from .support import SupportModel

_INPUT_LABELS = packed([])
_TRUTH = ("false", "true")


class Solution(NamedTuple):
    proteins: Array
    start: Array
    gene_leaf: Array
    """For each leaf of the input, the gene that it stands for in `start`, or -1."""
    genes: Array
    optimal: bool = False
    gain: Array | None = None
    scores: tuple[float | None, float | None] = (None, None)


def starting_point(problem: Problem) -> tuple[Array, Array]:
    """The starting gene tree, and its `gene_leaf`."""
    start, leaf = problem.starting_tree()
    kept = problem.family.new_leaf
    return start, np.where(kept >= 0, leaf[kept], -1).astype(np.int32)


def gene_nhx(
    family: Family, gene_leaf: Array, genes: Array, table: Array, tags: Array, species: SpeciesTree, settings: Settings
) -> bytes:
    names = _INPUT_LABELS if family.genes is family.proteins else packed([quoted(gene) for gene in family.genes])
    source, field = family.source, settings.support_field
    by_clade = int(settings.method != "support" and "rooted" not in family.prepared)
    return write_nhx(
        source.text,
        source.nodes,
        gene_leaf,
        genes,
        field,
        by_clade,
        table,
        tags,
        species.tag_text,
        species.tag_start,
        *names,
    ).tobytes()


class Corrector:
    def __init__(self, settings: Settings, species: SpeciesTree, maps: Maps, model: SupportModel | None = None) -> None:
        self.settings, self.species, self.model = settings, species, model
        self.assigner = Assigner(species.leaf_names, maps)
        self.branch_events = np.zeros((2, 2, len(species.kids)), np.int64)
        """Summed over the families so far: before and after, duplications and losses, by species branch."""
        self._before, self._after = self.branch_events

    def correct(self, record: Record) -> Outcome:
        try:
            family = prepare_family(record, self.species, self.assigner, self.settings)
            started = time.perf_counter()
            solution = self._solve(family)
        except FamilyError as error:
            return skipped(record.position, record.name, f"{error} ({record.origin})")
        return self._outcome(record, family, solution, 1000 * (time.perf_counter() - started))

    def _solve(self, family: Family) -> Solution:
        settings, proteins, start, gene_leaf = self.settings, family.tree, family.tree, family.new_leaf
        if settings.method == "paper" and family.has_isoforms:
            gene = family.genes[np.bincount(family.protein_gene).argmax()]
            raise FamilyError(
                f"method 'paper' takes one protein per gene, and gene {listing([gene])} has more; use method 'search'"
            )
        if settings.method == "search" or family.has_isoforms or family.rebuilt:
            if family.rebuilt:
                problem = best_protein_tree(family, self.species, settings)
            else:
                problem = Problem(family, proteins, self.species, settings)
            proteins, (start, gene_leaf) = problem.proteins, starting_point(problem)
            if settings.method == "search":
                return Solution(proteins, start, gene_leaf, problem.solve(start), optimal=problem.is_small)
        if self.model:
            genes, scores = self.model.correct(family, start, gene_leaf)
            return Solution(proteins, start, gene_leaf, genes, scores=scores)
        genes, gain = algorithm_1(start, family.gene_species, self.species.index, weights(settings.cost))
        return Solution(proteins, start, gene_leaf, genes, gain=gain)

    def _reconciled(self, family: Family, proteins: Array, genes: Array) -> tuple[Array | None, Array, Counts]:
        in_species, duplications, losses = reconcile(genes, family.gene_species, self.species.index)
        if genes is proteins and not family.has_protein_tree:  # A tree in itself has no events.
            return None, in_species, Counts(0, 0, duplications, losses)
        in_genes, creations, protein_losses = reconcile_in(proteins, family.protein_gene, genes)
        return in_genes, in_species, Counts(creations, protein_losses, duplications, losses)

    def _outcome(self, record: Record, family: Family, solution: Solution, milliseconds: float) -> Outcome:
        settings, species, field = self.settings, self.species, self.settings.support_field
        proteins, start, gene_leaf, genes = solution[:4]
        modified = start.tobytes() != genes.tobytes()
        in_genes, table, after = _, start_table, before = self._reconciled(family, proteins, start)
        if modified:
            in_genes, table, after = self._reconciled(family, proteins, genes)
            images = start_table[IMAGE], table[IMAGE]
            moves, start_tags, tags = describe_changes(
                record.name, family, species, start, genes, images, solution.gain
            )
        else:
            moves, start_tags = [], np.zeros(len(start), np.int32)
        corrected = starting = gene_nhx(family, gene_leaf, start, start_table, start_tags, species, settings)
        if modified:
            corrected = gene_nhx(family, gene_leaf, genes, table, tags, species, settings)
        add_branch_events(start_table, species.kids, species.parent, self._before)
        add_branch_events(table, species.kids, species.parent, self._after)

        labelled, unconfirmed = b"", None
        if family.has_protein_tree and in_genes is not None:
            marked = marked_creations(family, proteins) if family.rebuilt else None
            unconfirmed = None if marked is None else int(np.count_nonzero(marked & (in_genes[EVENT] == 0)))
            labelled = protein_nhx(family, proteins, in_genes, table, species, field, marked)
        cost_before, cost_after = before.cost(settings.cost), after.cost(settings.cost)
        row = (
            *(record.name, "ok", "", len(family.proteins), before.duplications, before.losses),
            *(cost_before, cost_after, cost_before - cost_after, _TRUTH[modified], _TRUTH[solution.optimal]),
            *(*after, milliseconds, len(family.genes), len(moves), family.prepared, len(family.dropped)),
            *(*solution.scores, unconfirmed),
        )
        dropped = as_tsv((record.name, leaf) for leaf in family.dropped) if family.dropped else ""
        return Outcome(record.position, row, corrected, starting, labelled, as_tsv(moves) if moves else "", dropped)

"""Turn the records of families into their results. No result depends on the families that came before."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..analysis.moves import Changes, describe_changes
from ..analysis.proteins import count_notes, label_proteins
from ..analysis.screening import ScreenedFamily, screen
from ..dataset.gene_table import FamilyGenes
from ..dataset.reader import FamilyReader
from ..double_cost.costs import EventCounts
from ..errors import FamilyError
from ..gene_order.check import claims_of, label_tree
from ..io.record import FamilyRecord
from ..kernels.branch_counts import COUNT_NAMES
from ..kernels.codes import COALESCENCE, DUPLICATION, TRANSFER
from ..kernels.reconcile import reconcile_in
from ..methods.interface import Corrector, Solution
from ..placement.placer import Placer
from ..values.family import PlacedFamily, ProteinFamily, ReadFamily
from ..values.reconciliation import TALLIED, EventHistory, ReconciledTree
from ..values.result import FamilyResult, FamilySummary, Move

if TYPE_CHECKING:
    from ..sequences.fitting import SubstitutionFit


class _Placed(NamedTuple):
    read: ReadFamily
    screened: ScreenedFamily


class _Solved(NamedTuple):
    read: ReadFamily
    screened: ScreenedFamily
    solution: Solution
    alignment_fit: "SubstitutionFit | None"
    alignment_use: str
    """The word for the column `alignment` of families.tsv."""
    milliseconds: float


@dataclass
class Worker:
    reader: FamilyReader
    placer: Placer
    corrector: Corrector[Any]
    keeps_root: bool
    """Whether the method takes the input's root as meant."""
    built_trees: Mapping[str, str]
    """The trees that have been built already, by family."""
    order_is_evidence: bool = False
    """Whether the method is given the loci of each family."""

    def correct(self, records: Sequence[FamilyRecord]) -> tuple[list[FamilyGenes], list[FamilyResult]]:
        """Return the genes and the result of each family.

        Each step is taken for all records before the next, which keeps the code of that step in the CPU's cache.
        """
        genes = [self.reader.genes(record) for record in records]
        placed = [self._place(family) for family in genes]
        solved = [family if isinstance(family, FamilyError) else self._solve(family) for family in placed]
        results = [
            skipped(record, str(family)) if isinstance(family, FamilyError) else self._result(record.name, family)
            for record, family in zip(records, solved, strict=True)
        ]
        return genes, results

    def _place(self, genes: FamilyGenes) -> _Placed | FamilyError:
        try:
            family = self.reader.read(genes, self.built_trees.get(genes.record.name, ""))
            placed = self.placer.place(family)
            if self.order_is_evidence:
                placed.loci = family.loci
            was_built = genes.record.lacks_tree
            return _Placed(family, screen(family, placed, self.placer.species, self.reader.usual_length, was_built))
        except FamilyError as error:
            return error

    def _solve(self, family: _Placed) -> _Solved | FamilyError:
        started = time.perf_counter()
        options = self.reader.options
        alignment_fit = None
        alignment_use = "missing" if options.sources.sequence_path else ""
        placed = family.screened.placed
        try:
            if family.screened.distrusts_alignment:
                alignment_use = "set aside"
            elif alignment := family.read.alignment_of_genes():
                from ..analysis.sequence_fit import fit_starting_tree  # It loads SciPy, which most runs do not need.

                model = options.reading.substitution_model
                alignment_fit, alignment_use = fit_starting_tree(placed, alignment, model, options.limits.family_bytes)
            solution = self.corrector.correct(placed, alignment_fit)
        except FamilyError as error:
            return error
        return _Solved(*family, solution, alignment_fit, alignment_use, 1000 * (time.perf_counter() - started))

    def _trees(
        self, family: PlacedFamily, solution: Solution
    ) -> tuple[ReconciledTree, ReconciledTree, tuple[Move, ...]]:
        """The starting tree, the corrected tree and the moves between. The trees are one object if nothing differs."""
        species = self.placer.species
        start = family.gene_tree(family.start, self.keeps_root)
        is_unchanged = family.start.tobytes() == solution.children.tobytes()
        if is_unchanged and solution.confidence is None:
            both = ReconciledTree(start, solution.history, np.zeros(len(family.start), np.int32))
            return both, both, ()
        end = family.gene_tree(solution.children, self.keeps_root)
        end.confidence = solution.confidence
        start_history = solution.start_history or EventHistory.by_lca(start.children, family.gene_species, species)
        if is_unchanged:
            unmoved = np.zeros(len(family.start), np.int32)
            changes = Changes((), unmoved, unmoved)
        else:
            changes = describe_changes(family, species, start, end, solution.grafts, solution.root_probability)
        return (
            ReconciledTree(start, start_history, changes.before_tags),
            ReconciledTree(end, solution.history, changes.after_tags),
            changes.moves,
        )

    def _result(self, name: str, solved: _Solved) -> FamilyResult:
        read, (family, oddities, _), solution = solved[:3]
        options = self.reader.options
        start, corrected, moves = self._trees(family, solution)
        before = _event_counts(family, start, is_start=True)
        after = before if corrected is start else _event_counts(family, corrected, is_start=False)
        cost_before = before.cost(self.corrector.context.cost)
        cost_after = after.cost(self.corrector.context.cost)

        claims = None
        if read.loci:
            claims = claims_of(read.loci, start, corrected)
            label_tree(start, read.loci)
            if corrected is not start:
                label_tree(corrected, read.loci)

        of_alignment: dict[str, Any] = {}
        if solved.alignment_fit:
            from ..analysis.sequence_fit import refitted

            with_new_lengths, verdict = refitted(solved.alignment_fit, corrected.tree)
            corrected = replace(corrected, tree=with_new_lengths)
            of_alignment = verdict._asdict()

        proteins = None
        unconfirmed_creations = None
        if family.protein_tree:
            proteins = label_proteins(family.protein_tree, family.genes, solution.children, solution.history)
            if family.protein_tree.has_marked_creations:
                unconfirmed_creations = count_notes(proteins, "Unconfirmed")

        mended = read.mended if isinstance(read, ProteinFamily) else ()
        score_before, score_after = solution.scores or (None, None)
        summary = FamilySummary(
            family=name,
            status="ok",
            leaves=len(read.sequence_names) + sum(len(parts) - 1 for parts in (read.fragments or {}).values()),
            duplications=before.duplications,
            losses=before.losses,
            cost_before=cost_before,
            cost_after=cost_after,
            reduction=cost_before - cost_after,
            modified=bool(moves),
            optimal=solution.optimal,
            creations_after=after.creations,
            protein_losses_after=after.protein_losses,
            duplications_after=after.duplications,
            losses_after=after.losses,
            ms=solved.milliseconds,
            genes=len(family.genes),
            moves=len(moves),
            prepared=family.prepared,
            dropped_leaves=len(read.dropped),
            score_before=score_before,
            score_after=score_after,
            unconfirmed_creations=unconfirmed_creations,
            transfers_after=solution.history.count(TRANSFER),
            coalescences_after=solution.history.count(COALESCENCE),
            confidence=corrected.tree.mean_confidence(),
            alignment=solved.alignment_use,
            mended_leaves=len(mended) if options.reading.mend_subtrees else None,
            transfers=start.history.count(TRANSFER),
            coalescences=start.history.count(COALESCENCE),
            oddities=",".join(dict.fromkeys(oddity.kind for oddity in oddities)) if oddities else "",
            gene_order=claims.verdict if claims else "",
            **of_alignment,
            **_posterior_columns(solution),
        )
        return FamilyResult(
            summary,
            start,
            corrected,
            proteins,
            moves,
            tuple(read.dropped),
            read.aligned,
            mended,
            solution.posterior,
            oddities,
            claims,
        )


def skipped(record: FamilyRecord, reason: str) -> FamilyResult:
    return FamilyResult(FamilySummary(record.name, "skipped", f"{reason} ({record.origin})"))


def _posterior_columns(solution: Solution) -> dict[str, Any]:
    """The columns of families.tsv that only a method with a posterior fills."""
    if solution.posterior is None:
        return {}
    totals = dict(zip(COUNT_NAMES, solution.posterior.mean_counts.sum(axis=1).tolist(), strict=True))
    expected = {f"{kind}_expected": totals[kind] for kind in TALLIED}
    return expected | {"root_probability": solution.root_probability} | solution.posterior.convergence._asdict()


def _event_counts(family: PlacedFamily, gene_tree: ReconciledTree, is_start: bool) -> EventCounts:
    creations = protein_losses = 0
    # Without a protein tree of its own, the starting tree is the protein tree, and has no events within itself.
    if family.protein_tree or not is_start:
        _, creations, protein_losses = reconcile_in(
            family.protein_children, family.protein_gene, gene_tree.tree.children
        )
    return EventCounts(creations, protein_losses, gene_tree.history.count(DUPLICATION), len(gene_tree.history.lost))

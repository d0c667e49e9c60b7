"""The commands that answer a question about finished results, with a table or with trees."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

from ..errors import DuorecError, counted
from ..exports import orthoxml
from ..exports.sampled_trees import sample_text
from ..exports.single_copy import write_single_copy
from ..genomes import ancestors as ancestral_genes
from ..genomes import expected_counts
from ..genomes import homology as homologs
from ..genomes import nodes as tree_nodes
from ..genomes import ohnologs as duplicate_pairs
from ..genomes import orthogroups as groups
from ..genomes import peaks as duplication_peaks
from ..genomes import single_copy as single_copy_orthologs
from ..genomes.annotation import annotation_table
from ..genomes.changes import RelationChange, SpeciesPairChanges, changes_by_species, relation_changes
from ..genomes.names import Naming
from ..genomes.orthofinder_tables import orthofinder_header, orthofinder_rows
from ..io.files import write_text
from ..io.tsv import tsv_pieces
from ..placement.branches import find_branches
from ..store.destination import Destination, output_file
from ..store.reader import Results
from .setting_options import names_in

log = logging.getLogger("duorec")


class _Question:
    """The results that a command asks about, the families that it selects, and where its answer goes."""

    def __init__(self, options: Namespace) -> None:
        self.results = Results(options.results)
        self.families = names_in(options.families)
        self._options = options

    def naming(self) -> Naming:
        return Naming(self.results, names_in(self._options.reference_species), self._options.gene_names)

    def answer(self, text: Iterable[str]) -> None:
        if self._options.out is None:
            sys.stdout.writelines(text)
            return
        with output_file(self._options.out, self.results.files(), self._options.force) as temporary:
            write_text(text, temporary)

    def answer_with_table(self, header: Iterable[Any], rows: Iterable[Iterable[object]]) -> None:
        self.answer(tsv_pieces(header, rows))


def homology(options: Namespace) -> None:
    question = _Question(options)
    header, rows = homologs.homolog_table(question.results, question.families, names_in(options.species), options.gene)
    question.answer_with_table(header, rows)


def _with_summary(changes: Iterable[RelationChange]) -> Iterator[RelationChange]:
    """Pass the rows on, and then say how many of them the correction caused."""
    total = by_moves = 0
    for change in changes:
        total += 1
        by_moves += change.move is not None
        yield change
    log.info(
        "The relation differs in %s. A move of the correction changed %s.", counted(total, "pair"), f"{by_moves:,}"
    )
    if by_moves < total:
        log.info("The others differ without any move: the result labels the same nodes otherwise than the input did.")


def changes(options: Namespace) -> None:
    question = _Question(options)
    selection = (question.results, question.families, names_in(options.species))
    if options.table == "pairs":
        question.answer_with_table(RelationChange._fields, _with_summary(relation_changes(*selection, options.gene)))
    elif options.gene:
        raise DuorecError("Option --gene goes with --table pairs.")
    else:
        question.answer_with_table(SpeciesPairChanges._fields, changes_by_species(*selection))


def annotate(options: Namespace) -> None:
    question = _Question(options)
    question.answer_with_table(*annotation_table(question.results, question.naming(), question.families))


def orthogroups(options: Namespace) -> None:
    question = _Question(options)
    results = question.results
    if options.keep_labels and options.format != "orthofinder":
        raise DuorecError("Option --keep-labels goes with --format orthofinder.")
    if (options.reference_species or options.gene_names) and options.format != "table":
        raise DuorecError("Only --format table has a column for the groups' names.")
    if options.format == "orthoxml":
        if options.at not in (None, [["all"]]):
            raise DuorecError("OrthoXML holds all levels. Leave out --at.")
        question.answer(orthoxml.orthoxml_text(results, question.families, options.keep_dubious))
        return
    default = [["all" if options.format == "table" else "root"]]
    levels = {level for words in options.at or default for level in groups.levels_at(results.species, words)}
    if options.format == "table":
        naming = question.naming()
        question.answer(groups.members_text(results, question.families, levels, options.keep_dubious, naming))
        if options.gene_names and not naming.notes_fit_a_gene:
            log.warning("%s has no id of these genes, so it gave no names.", options.gene_names)
    else:
        rows = orthofinder_rows(results, question.families, levels, options.keep_dubious, options.keep_labels)
        question.answer_with_table(orthofinder_header(results.species), (row for _, row in rows))


def ancestors(options: Namespace) -> None:
    question = _Question(options)
    results = question.results
    if options.at and options.table not in ("changes", "expected"):
        raise DuorecError("Option --at goes with --table changes or --table expected.")
    chosen = [branch for words in options.at or () for branch in find_branches(results.species, words)]
    branches = {results.species.names[branch] for branch in chosen or results.species.branches}
    if options.table == "changes":
        changes = ancestral_genes.changes(results, question.families, options.keep_dubious)
        on_branch = (change for change in changes if change.branch in branches)
        question.answer_with_table(ancestral_genes.Change._fields, on_branch)
        return
    if options.table == "expected":
        if options.keep_dubious is False:
            raise DuorecError("The expected counts take every duplication. Leave out --merge-dubious.")
        rows = expected_counts.expected_rows(results, question.families)
        column = expected_counts.COLUMNS.index("branch")
        question.answer_with_table(expected_counts.COLUMNS, (row for row in rows if row[column] in branches))
        return
    if options.table == "cafe":
        rows = ancestral_genes.cafe_rows(results, question.families)
    else:
        rows = ancestral_genes.count_rows(results, question.families, options.keep_dubious)
    question.answer_with_table(next(rows), rows)


def sample(options: Namespace) -> None:
    question = _Question(options)
    question.answer(sample_text(question.results, question.families, options.draws, options.format))


def methods(options: Namespace) -> None:
    from ..report.methods_section import MethodsSection  # It loads every setting, which the other answers do not need.

    section = MethodsSection(Results(options.results))
    sys.stdout.write(section.as_bibtex() if options.bibtex else section.as_text())


def nodes(options: Namespace) -> None:
    question = _Question(options)
    question.answer_with_table(tree_nodes.Node._fields, tree_nodes.nodes(question.results, question.families))


def peaks(options: Namespace) -> None:
    question = _Question(options)
    rows = duplication_peaks.peaks(question.results, question.families)
    question.answer_with_table(duplication_peaks.Peak._fields, rows)


def ohnologs(options: Namespace) -> None:
    question = _Question(options)
    results = question.results
    branches = {branch for words in options.at or () for branch in find_branches(results.species, words)}
    branches = branches or set(results.doubled_branches)
    if not branches:
        raise DuorecError("The run has no whole-genome duplication. Name a branch with --at.")
    if options.blocks and not results.has_gene_order:
        raise DuorecError("The run had no positions of genes, so it knows no blocks. Leave out --blocks.")
    pairs = duplicate_pairs.ohnologs(results, branches, question.families, options.blocks)
    question.answer_with_table(duplicate_pairs.Ohnolog._fields, pairs)


def single_copy(options: Namespace) -> None:
    question = _Question(options)
    results = question.results
    species = names_in(options.species)
    if options.out is None:
        if options.sequences or options.concatenate:
            raise DuorecError("With --sequences or --concatenate, give --out too: a folder for the FASTA files.")
        rows = single_copy_orthologs.single_copy(results, question.families, species, options.occupancy)
        question.answer_with_table(single_copy_orthologs.Ortholog._fields, rows)
        return
    inputs = [*results.files(), options.sequences] if options.sequences else results.files()
    with Destination(options.out, inputs, options.force).staged() as folder:
        write_single_copy(
            results, question.families, folder, species, options.occupancy, options.sequences, options.concatenate
        )
    log.info("Wrote %s.", options.out)

"""The public functions.

A tree is given as Newick or NHX text, as a path, or as a tree of DendroPy, Biopython or ETE. It comes back as NHX.
Every fault in the input raises `DuorecError`, with a message that is meant for the user.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import exports
from .analysis.compare import Distance, distance
from .analysis.scoring import score
from .dataset import subtrees as algorithm_2
from .dataset.gene_maps import GeneMaps
from .dataset.reader import FamilyReader
from .errors import DuorecError
from .genomes import ancestors, homology
from .genomes import changes as relations_changed
from .genomes.expected_counts import COLUMNS as EXPECTED_COLUMNS
from .genomes.expected_counts import expected_rows
from .genomes.nodes import Node, nodes
from .genomes.orthogroups import OrthogroupMember, levels_at, members
from .genomes.peaks import Peak, peaks
from .genomes.reconciled_samples import reconciled_samples, sample_nhx
from .genomes.single_copy import Ortholog, single_copy
from .io.given_trees import given_record, is_collection
from .io.newick import MOST_LEAVES
from .io.options import SizeLimits
from .placement.species_tree import GivenSpeciesTree
from .run import pipeline
from .run.announcements import warn_of_unused_settings
from .run.inputs import RunInputs
from .run.local import correct_all
from .runtime.parallel import in_this_process
from .settings import Settings
from .store.nhx import as_nhx
from .store.reader import Results
from .store.tables import MOVE_COLUMNS, move_values
from .values.input_tree import InputTree
from .values.reconciliation import ReconciledTree
from .values.released_rows import unpacking_to
from .values.species import SpeciesTree

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]
GivenTree = Any
"""Newick or NHX text, a path, or a tree of DendroPy, Biopython or ETE."""
Names = Mapping[str, str] | None


@dataclass(frozen=True)
class Correction:
    """The result of `correct_tree`.

    Attributes:
        gene_tree: The corrected gene tree in NHX, with its events, species and losses as tags.
        starting_tree: The rooted binary tree that the method started from, likewise.
        protein_tree: The labelled protein tree if a gene map or subtrees were given, and otherwise None.
        cost_before: The double cost of the starting tree.
        cost_after: The double cost of the corrected tree.
        modified: Whether the two trees differ.
        optimal: Whether method "search" proved that no gene tree has a lower double cost.
        row: The family's row of families.tsv, by column.
        moves: The family's rows of moves.tsv, each by column.
    """

    gene_tree: str
    starting_tree: str
    protein_tree: str | None
    cost_before: int
    cost_after: int
    modified: bool
    optimal: bool
    row: dict[str, Any]
    moves: list[dict[str, Any]]


@dataclass(frozen=True)
class Reconciliation:
    """The result of `reconcile_trees`.

    Attributes:
        gene_tree: The gene tree in NHX, with its events, species and losses as tags.
        protein_tree: The protein tree likewise, or None if none was given.
        duplications: The duplications of the gene tree in the species tree.
        losses: The gene losses. None are counted above the root of the gene tree.
        creations: The nodes of the protein tree at which a new isoform arose.
        apparent_creations: The creations that have a protein of one gene on both sides.
        protein_losses: The losses of the protein tree in the gene tree.
        costs: All nine double costs, by name from "CD" to "MM".
        prepared: Empty, unless a tree had to be "rooted" or "resolved" before it could be reconciled.
    """

    gene_tree: str
    protein_tree: str | None
    duplications: int
    losses: int
    creations: int
    apparent_creations: int
    protein_losses: int
    costs: dict[str, int]
    prepared: str


@dataclass(frozen=True)
class SampledTree:
    """A tree that `sampled_trees` gives.

    Attributes:
        family: The name of the family.
        draw: The number of the tree among those of its family, from 1.
        gene_tree: The rooted gene tree in NHX, with its events, species and losses as tags. It has no branch lengths.
    """

    family: str
    draw: int
    gene_tree: str


def correct_files(
    trees: StrPath | None, species_tree: StrPath | None, out: StrPath, *, cores: int = 1, **settings: Any
) -> "pd.DataFrame":
    """Correct every family of an input and write the results, as `duorec correct` does.

    Args:
        trees: A file, folder or archive of gene trees. None if `subtrees`, `alignments` or `sequences` stand in for it.
        species_tree: The file of the rooted species tree. None for OrthoFinder's results, which have their own.
        out: The folder for the results.
        cores: The number of worker processes. The results do not depend on it.
        **settings: Any settings of config/README.md, such as method="joint" or species_map="genes.tsv".

    Returns:
        The table families.tsv, with a row for each family in input order.
    """
    named = {"trees": trees, "species_tree": species_tree}
    paths = {key: _path(key, path) for key, path in named.items() if path is not None}
    correct_all(Settings.from_mapping(settings | paths), _path("out", out), cores)
    return Results(Path(out)).families


def correct_tree(
    tree: GivenTree, species_tree: GivenTree, *, species_map: Names = None, gene_map: Names = None, **settings: Any
) -> Correction:
    """Correct one family in memory.

    Methods "support" and "joint" learn their rates from the families that they are given, which here is only one.
    Prefer `correct_files` for many families.

    Args:
        tree: The gene tree, or with `gene_map` the protein tree. A list is taken as its maximal creation-free subtrees.
        species_tree: The rooted species tree.
        species_map: The species of each gene. Without it, the tags or the labels of the leaves must tell.
        gene_map: The gene of each leaf. Without it, each leaf is a gene.
        **settings: Any settings of config/README.md that do not name a file, such as method="search" or cost="CM".

    Returns:
        The trees before and after, their costs, and the moves between them.
    """
    if file_settings := list(Settings.from_mapping(settings).input_paths()):
        raise DuorecError(f"Setting '{file_settings[0]}' names a file, and works only with correct_files.")
    is_subtree_set = is_collection(tree)
    chosen = Settings.from_mapping(settings | ({"subtrees": "subtrees"} if is_subtree_set else {}))
    record = given_record("tree", tree, chosen.limits, is_subtree_set)
    inputs = _inputs(species_tree, species_map, gene_map, chosen)
    warn_of_unused_settings(chosen)
    fitted = pipeline.fit(inputs, pipeline.survey(inputs, [record], list), in_this_process, announce=False)
    _, (result,) = fitted.worker(inputs).correct([record])
    summary = result.summary
    if result.start is None or result.corrected is None:
        raise DuorecError(summary.reason)
    return Correction(
        gene_tree=_nhx(result.corrected, fitted.species),
        starting_tree=_nhx(result.start, fitted.species),
        protein_tree=_nhx(result.proteins, fitted.species, of_proteins=True) if result.proteins else None,
        cost_before=summary.cost_before or 0,
        cost_after=summary.cost_after or 0,
        modified=bool(summary.modified),
        optimal=bool(summary.optimal),
        row={key: str(value).lower() if isinstance(value, bool) else value for key, value in summary._asdict().items()},
        moves=[dict(zip(MOVE_COLUMNS, move_values(summary.family, move), strict=True)) for move in result.moves],
    )


def reconcile_trees(
    gene_tree: GivenTree,
    species_tree: GivenTree,
    protein_tree: GivenTree = None,
    *,
    species_map: Names = None,
    gene_map: Names = None,
) -> Reconciliation:
    """Reconcile trees as they are, by mapping each node to the last common ancestor of its leaves' hosts.

    Args:
        gene_tree: The gene tree. An unrooted tree or a polytomy is resolved at the fewest duplications and losses.
        species_tree: The rooted binary species tree.
        protein_tree: A protein tree that evolved inside the gene tree. Without it, each gene has one protein.
        species_map: The species of each gene. Without it, the tags or the labels of the leaves must tell.
        gene_map: The gene of each protein. Without it, the two trees must have the same labels.

    Returns:
        The labelled trees, the counts of events and losses, and all nine double costs.
    """
    settings = Settings()
    of_genes = given_record("gene tree", gene_tree, settings.limits)
    of_proteins = None if protein_tree is None else given_record("protein tree", protein_tree, settings.limits)
    inputs = _inputs(species_tree, species_map, gene_map, settings)
    survey = pipeline.survey(inputs, [of_proteins or of_genes], list).survey
    species = inputs.build_species_tree(survey)
    scored = score(of_genes, of_proteins, FamilyReader(inputs.data_set, survey), inputs.placer(species))
    return Reconciliation(
        gene_tree=_nhx(scored.genes, species),
        protein_tree=_nhx(scored.proteins, species, of_proteins=True) if scored.proteins else None,
        duplications=scored.counts.duplications,
        losses=scored.counts.losses,
        creations=scored.counts.creations,
        apparent_creations=scored.apparent_creations,
        protein_losses=scored.counts.protein_losses,
        costs=scored.counts.costs(),
        prepared=scored.prepared,
    )


def homologs(
    results: StrPath, *, families: Iterable[str] = (), species: Iterable[str] = (), gene: str | None = None
) -> Iterator[homology.TypedHomolog]:
    """List the pairs of genes, and of proteins, with the relation of each pair.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.
        species: Only pairs whose members are both from these species. By default all are taken.
        gene: Only the pairs of this gene, by its symbol or any id. `species` then limits only its partners.

    Returns:
        An iterator of named tuples with family, level ("gene" or "protein"), first, second, relation, first_species and
        second_species. The further columns of `duorec homology`, such as type and probability, are attributes.
    """
    return homology.homologs(_results(results), _listed(families), _listed(species), gene)


def relation_changes(
    results: StrPath, *, families: Iterable[str] = (), species: Iterable[str] = (), gene: str | None = None
) -> Iterator[relations_changed.RelationChange]:
    """List the pairs of genes whose relation differs between the input's own labels and the result.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.
        species: Only pairs whose members are both from these species. By default all are taken.
        gene: Only the pairs of this gene, by its symbol or any id. `species` then limits only its partners.

    Returns:
        An iterator of named tuples, one for each pair, with the columns of `duorec changes`.
    """
    return relations_changed.relation_changes(_results(results), _listed(families), _listed(species), gene)


def orthogroups(
    results: StrPath, at: str | Sequence[str] | None = None, *, families: Iterable[str] = (), keep_dubious: bool = False
) -> Iterator[OrthogroupMember]:
    """List the hierarchical orthogroups: the genes that descend from one gene of an ancestral species.

    Args:
        results: The folder of a finished run.
        at: The ancestor, by its name, its id, or two species joined by a comma. A list names several ancestors, as
            the words of `--at` do. By default every ancestor is taken.
        families: Only these families, each by its name or by one of its genes. By default all are taken.
        keep_dubious: Count the copies of a duplication as two genes even if no species has both.

    Returns:
        An iterator of named tuples, one for each gene and ancestor, with the columns of `duorec orthogroups`.
    """
    run = _results(results)
    return unpacking_to("probability", members(run, _listed(families), levels_at(run.species, at), keep_dubious))


def ancestral_counts(
    results: StrPath, *, families: Iterable[str] = (), keep_dubious: bool | None = None
) -> "pd.DataFrame":
    """Count the genes of each family in each species, whether living or ancestral.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.
        keep_dubious: Count the copies of a duplication as two genes even if no species has both. By default that is
            done after method "joint" alone, so that the counts are those of its other tables.

    Returns:
        A table with the families as its index, and a column for each branch of the species tree.
    """
    import pandas as pd

    header, *rows = ancestors.count_rows(_results(results), _listed(families), keep_dubious)
    return pd.DataFrame([row[1:] for row in rows], pd.Index([row[0] for row in rows], name="family"), header[1:])


def gene_changes(
    results: StrPath, *, families: Iterable[str] = (), keep_dubious: bool | None = None
) -> Iterator[ancestors.Change]:
    """List the genes that were gained, duplicated, transferred or lost on each branch of the species tree.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.
        keep_dubious: Count the copies of a duplication as two genes even if no species has both. By default that is
            done after method "joint" alone, so that the counts are those of its other tables.

    Returns:
        An iterator of named tuples with the columns of `duorec ancestors --table changes`.
    """
    return ancestors.changes(_results(results), _listed(families), keep_dubious)


def expected_counts(results: StrPath, *, families: Iterable[str] = ()) -> "pd.DataFrame":
    """Give each family's genes and events on each species branch, as the posterior of method "joint" expects them.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.

    Returns:
        The table of `duorec ancestors --table expected`, which has a 95% interval beside each expected count.
    """
    import pandas as pd

    return pd.DataFrame(expected_rows(_results(results), _listed(families)), columns=EXPECTED_COLUMNS)


def sampled_trees(results: StrPath, *, families: Iterable[str] = (), draws: int | None = None) -> Iterator[SampledTree]:
    """Draw reconciled gene trees from the posterior of method "joint". The same call always gives the same trees.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.
        draws: The number of trees for each family. By default they are the trees behind the run's expected counts.

    Returns:
        An iterator of the trees, family by family.
    """
    run = _results(results)
    samples = reconciled_samples(run, _listed(families), draws)
    return (SampledTree(sample.family, sample.draw, sample_nhx(sample, run.species)) for sample in samples)


def single_copy_orthologs(
    results: StrPath, species: Iterable[str] = (), *, occupancy: float = 1, families: Iterable[str] = ()
) -> Iterator[Ortholog]:
    """List the orthogroups that have exactly one gene in each of some species.

    Args:
        results: The folder of a finished run.
        species: The species. By default these are all species that have genes.
        occupancy: The share of the species that must be present, above 0 and at most 1.
        families: Only these families, each by its name or by one of its genes. By default all are taken.

    Returns:
        An iterator of named tuples, one for each gene, with orthogroup, family, species and gene.
    """
    return unpacking_to("gene", single_copy(_results(results), _listed(families), _listed(species), occupancy))


def tree_nodes(results: StrPath, *, families: Iterable[str] = ()) -> Iterator[Node]:
    """List the nodes of the corrected trees.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.

    Returns:
        An iterator of named tuples, one for each node, with the columns of `duorec nodes`.
    """
    return unpacking_to("consistency", nodes(_results(results), _listed(families)))


def duplication_peaks(results: StrPath, *, families: Iterable[str] = ()) -> list[Peak]:
    """Give the duplications per ancestral gene on each branch of the species tree.

    Args:
        results: The folder of a finished run.
        families: Only these families, each by its name or by one of its genes. By default all are taken.

    Returns:
        Named tuples with the columns of `duorec peaks`, one for each branch and the highest first.
    """
    return list(unpacking_to("rate_per_length", peaks(_results(results), _listed(families))))


def write_export(
    results: StrPath, kind: str, out: StrPath, *, families: Iterable[str] = (), force: bool = False
) -> None:
    """Write an optional output, as `duorec export` does.

    Args:
        results: The folder of a finished run.
        kind: One of the values of the setting `exports`, such as "newick" or "recphyloxml".
        out: The file to write, or the folder for an export that has several files.
        families: Only these families, each by its name or by one of its genes. By default all are taken.
        force: Overwrite a file that duorec did not write, or that has been changed since.
    """
    (known_kind,) = Settings.from_mapping({"exports": [kind]}).output.exports
    exports.write_export(_results(results), known_kind, _path("out", out), _listed(families), force)


def rebuild_protein_tree(subtrees: Iterable[GivenTree]) -> str:
    """Rebuild a protein tree from its maximal creation-free subtrees, by Algorithm 2 of the paper.

    Args:
        subtrees: All maximal creation-free subtrees, each rooted and binary, or the path of a file that holds them.

    Returns:
        The tree in NHX, with creations tagged Ev=Creat. A run of adjacent creations is one node with several children,
        since the subtrees do not tell their order.
    """
    return algorithm_2.rebuild(_parsed("subtrees", subtrees, several=True), {}, SizeLimits().max_leaves).newick()


def creation_free_subtrees(protein_tree: GivenTree, *, limit: int = algorithm_2.MOST_SUBTREES) -> list[str]:
    """List the subtrees that keep one child of each creation, and both children of every other node.

    Args:
        protein_tree: A tree whose creations are tagged Ev=Creat.
        limit: The most subtrees to allow, since their number can grow exponentially. A tree with more is an error.

    Returns:
        The maximal creation-free subtrees in Newick.
    """
    return list(algorithm_2.enumerate_subtrees(_parsed("protein tree", protein_tree)[0], limit))


def span_partition(subtrees: Iterable[GivenTree]) -> dict[tuple[int, ...], list[str]]:
    """Group proteins by their span, which is the set of subtrees that hold them.

    Args:
        subtrees: The maximal creation-free subtrees of one family, or the path of a file that holds them.

    Returns:
        The proteins by span. A span is given as the positions of its subtrees, counted from 0.
    """
    return algorithm_2.group_by_span(_parsed("subtrees", subtrees, several=True))


def rf_distance(first: GivenTree, second: GivenTree, *, rooted: bool = False) -> Distance:
    """Give the Robinson-Foulds distance between two trees.

    Args:
        first: A tree in which each leaf occurs once.
        second: A tree on the same leaves.
        rooted: Compare clades, and not unrooted splits.

    Returns:
        The number of leaves, the distance, and the distance over its greatest value for binary trees.
    """
    return distance(_parsed("first tree", first)[0], _parsed("second tree", second)[0], rooted)


def _parsed(argument: str, trees: GivenTree, several: bool = False) -> list[InputTree]:
    return given_record(argument, trees, SizeLimits(max_leaves=MOST_LEAVES), several).trees()


def _path(argument: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DuorecError(f"{argument}: expected a path, not {type(path).__name__}.")
    return Path(path)


def _results(folder: StrPath) -> Results:
    return Results(_path("results", folder))


def _listed(names: Iterable[str]) -> list[str]:
    """A single name may stand in place of a list."""
    return [names] if isinstance(names, str) else list(names)


def _inputs(species_tree: GivenTree, species_map: Names, gene_map: Names, settings: Settings) -> RunInputs:
    for argument, names in (("species_map", species_map), ("gene_map", gene_map)):
        if names is not None and not isinstance(names, Mapping):
            raise DuorecError(f"{argument}: expected a dict, not {type(names).__name__}.")
    # No setting names the species tree here, which would otherwise mean Ensembl's, and so pruning.
    settings = settings.changed(families=(), prune_species=bool(settings.placement.prune_species))
    given = GivenSpeciesTree(_parsed("species tree", species_tree)[0], "species tree")
    return RunInputs.in_memory(settings, given, GeneMaps(species_map or {}, gene_map))


def _nhx(tree: ReconciledTree, species: SpeciesTree, of_proteins: bool = False) -> str:
    return as_nhx(tree, species, of_proteins).decode().rstrip()

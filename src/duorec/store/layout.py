"""The names of the files in a results folder. The Snakefile loads this with Snakemake alone."""

from typing import NamedTuple

FORMAT_VERSION = 3

RUN_RECORD = "run.json"
INDEX = "index.npz"
FAMILIES = "families.tsv"
GENES = "gene_table.tsv.gz"
CORRECTED = "corrected.nhx.gz"
STARTING = "starting.nhx.gz"
PROTEINS = "proteins.nhx.gz"
MOVES = "moves.tsv"
ODDITIES = "oddities.tsv"
SPECIES_TREE = "reconciled_species.nwk"
SPECIES_EVENTS = "species_events.tsv"
SPECIES_TEST = "species_tree_test.tsv"
SPECIES_ROOTS = "species_roots.tsv"
INFERRED_SPECIES = "inferred_species.nwk"
SUGGESTED_SPECIES = "suggested_species.nwk"
"""A run has this file only if its families contradict the species tree."""
OF_SPECIES_TREE = (SPECIES_TEST, SPECIES_ROOTS, INFERRED_SPECIES, SUGGESTED_SPECIES)
TABLE1 = ("table1.tsv", "table1.md", "table1.tex")
GENE_ORDER = "gene_order.tsv"
GENE_ORDER_FAMILIES = "gene_order_families.tsv"
DOUBLINGS = "wgd.tsv"
IF_THE_DATA_ALLOW = (SUGGESTED_SPECIES, GENE_ORDER, GENE_ORDER_FAMILIES, DOUBLINGS)
"""The settings alone do not tell whether a run will have these files."""
DROPPED = "dropped_leaves.tsv"
ALIGNED = "alignments.fasta.gz"
MENDED = "mended_subtrees.tsv"
ISOFORM_GROUPS = "isoform_groups.tsv"
TRANSFERS = "transfers.tsv"
RESOLUTIONS = "resolutions.tsv"
SUBGENOMES = "subgenomes.tsv"
POSTERIORS = "posteriors.jsonl.gz"
MODEL = "model.json"
OF_POSTERIORS = (TRANSFERS, RESOLUTIONS, SUBGENOMES, POSTERIORS, MODEL)
"""The files of a method that gives probabilities."""

REPORT = "report.html"
REPORT_DATA = "report_data"
PLOT_FOLDER = "plots"
CHART_PLOTS = ("by_size", "losses", "time")
SPECIES_PLOT = "species_tree"
PLOTS = (*CHART_PLOTS, SPECIES_PLOT)
REPORT_FILES = (REPORT, *(f"{PLOT_FOLDER}/{name}.{kind}" for name in PLOTS for kind in ("svg", "pdf")))

RECONCILED = "reconciled"
"""The folder in which `duorec reconcile` keeps its results, so that they do not replace those of a correction."""
PUBLISHED = ".published-"
"""This is followed by the key of a workflow run. The file exists only while the results are those of that run."""

_IN_EVERY_RUN = (FAMILIES, GENES, CORRECTED, STARTING, *TABLE1, MOVES, ODDITIES, SPECIES_EVENTS, SPECIES_TREE, INDEX)
RUN_FILES = (
    *_IN_EVERY_RUN,
    PROTEINS,
    DROPPED,
    ALIGNED,
    MENDED,
    ISOFORM_GROUPS,
    *OF_POSTERIORS,
    *OF_SPECIES_TREE,
    GENE_ORDER,
    GENE_ORDER_FAMILIES,
    DOUBLINGS,
    RUN_RECORD,
)
"""Every file that some correction writes, apart from its report and its exports."""


class RunContents(NamedTuple):
    """Which of the optional files a run has."""

    proteins: bool = False
    dropped_leaves: bool = False
    made_alignments: bool = False
    mended_subtrees: bool = False
    posteriors: bool = False
    inferred_species_tree: bool = False

    @property
    def tests_species_tree(self) -> bool:
        return self.posteriors or self.inferred_species_tree

    def optional_parts(self) -> list[str]:
        """The optional files to which each family adds its part."""
        is_written = {
            DROPPED: self.dropped_leaves,
            ALIGNED: self.made_alignments,
            MENDED: self.mended_subtrees,
            ISOFORM_GROUPS: self.proteins,
        }
        return [name for name, written in is_written.items() if written]

    def files(self) -> list[str]:
        """The files that the run is sure to have, apart from its report and its exports."""
        protein_trees = [PROTEINS] if self.proteins else []
        posteriors = OF_POSTERIORS if self.posteriors else ()
        tests = [SPECIES_TEST, SPECIES_ROOTS] if self.tests_species_tree else []
        inferred = [INFERRED_SPECIES] if self.inferred_species_tree else []
        return [*_IN_EVERY_RUN, *protein_trees, *self.optional_parts(), *posteriors, *tests, *inferred, RUN_RECORD]

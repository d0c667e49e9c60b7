"""The commands and their options."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from ..exports import exports
from ..exports.sampled_trees import FORMATS as SAMPLE_FORMATS
from ..settings import schema
from ..simulate.parameters import Simulation
from ..version import __version__
from .setting_options import add_other_settings, add_settings

BENCHMARKS = (
    "speed",
    "scale",
    "growth",
    "accuracy",
    "methods",
    "calibration",
    "seeds",
    "sorting",
    "gene-order",
    "wgd",
    "names",
    "species-tree",
    "inferred-runs",
    "optimality",
    "likelihood",
    "isoforms",
    "genomes",
    "ancestors",
    "report",
)
_NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}
_MAIN_INPUTS = ("trees", "alignments", "sequences", "species_tree", "species_map")
_FAMILY_INPUTS = [key for key in _MAIN_INPUTS if key != "species_tree"]
_OF_GENE_ORDER = ("positions", "gene_order", "wgd")
# Only a command that writes the results of a correction takes these settings.
_OF_RESULTS = ("gene_names", "reference_species", "force", "exports", "homology_species", "root_age", "simulated")
_RUN_HELP = """\
Run the Snakemake workflow in this folder. With no settings, it downloads the
gene trees of Ensembl release 87, corrects them and writes results/, with the
paper's Table 1 and report.html.

examples:
  duorec run --cores 4
  duorec run --cores 4 --config trees=trees/ species_tree=species.nwk method=joint
  duorec run --profile slurm --configfile settings.yaml

main options:
  --cores N             Use this many cores (default: all)
  --config KEY=VALUE ...
                        Settings, such as trees, alignments, species_tree,
                        species_map and method. Each option of 'duorec correct'
                        is a setting, with _ in place of -
  --configfile FILE     Settings from a YAML or JSON file
  --directory DIR       Work in this folder
  --dry-run             List the jobs without running them
  --profile NAME        Submit the jobs to a cluster: slurm, cluster-generic,
                        or a folder of your own
  --unlock              Remove the lock that a killed run has left

settings that only the workflow has:
  release=N             The Ensembl release (default: 87)
  division=NAME         vertebrates, plants, metazoa, fungi or protists
  ensembl_sequences=KIND
                        Also fetch protein or cds alignments, or all isoforms
  ensembl_url=URL       A mirror of Ensembl
  shards=N              The number of parallel jobs (default: 8)

Any other option goes to Snakemake, and 'snakemake --help' lists those."""


class CommandLine:
    """The parser of the command, and those of its subcommands by name."""

    def __init__(self) -> None:
        self.parser = argparse.ArgumentParser(
            prog="duorec",
            description="Correct gene trees in bulk by double reconciliation.",
            epilog="Start with 'duorec example'. 'duorec COMMAND --help' explains a command.",
        )
        self.parser.add_argument("--version", action="version", version=f"duorec {__version__}")
        self._subparsers = self.parser.add_subparsers(dest="command", required=True, metavar="COMMAND", prog="duorec")
        self._add_corrections()
        self._add_species_trees()
        self._add_views_of_results()
        self._add_questions()
        self._add_tree_tools()
        self._add_simulate()
        self._add_benchmark()
        self.commands = self._subparsers.choices

    def _command(
        self, name: str, summary: str, usage: str = "", module: str = "commands"
    ) -> tuple[argparse.ArgumentParser, "argparse._ArgumentGroup"]:
        """A new command, and the group for its main options. The function of its name in `module` does the work."""
        command = self._subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary}.",
            usage=f"duorec {name} {usage} [options]" if usage else None,
            allow_abbrev=False,
            add_help=False,
        )
        command.set_defaults(module=module)
        return command, command.add_argument_group("main options")

    @staticmethod
    def _add_general(command: argparse.ArgumentParser, writes_files: bool = True) -> None:
        general = command.add_argument_group("general")
        if writes_files:
            general.add_argument("--force", action="store_true", help=schema()["properties"]["force"]["description"])
        general.add_argument("--quiet", action="store_true", help="Show only warnings and errors")
        general.add_argument("-h", "--help", action="help", help="Show this help")

    def _add_corrections(self) -> None:
        command, main = self._command(
            "correct",
            "Correct local trees, or build them from sequences first",
            "--trees PATH --species-tree PATH --out DIR",
        )
        add_settings(main, (*_MAIN_INPUTS, "method"))
        main.add_argument("--out", type=Path, required=True, metavar="DIR", help="Folder for the results")
        _add_cores(main)
        add_other_settings(command, left_out=(*_MAIN_INPUTS, "method", "force"))
        self._add_general(command)

        run = self._subparsers.add_parser(
            "run",
            help="Run the workflow here, on Ensembl's trees or your own",
            usage="duorec run [--cores N] [--config KEY=VALUE ...] [Snakemake's options]",
            description=_RUN_HELP,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            add_help=False,
            allow_abbrev=False,
        )
        run.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)

        command, main = self._command("example", "Run the workflow on simulated data, offline")
        main.add_argument(
            "--from-sequences", action="store_true", help="Start from FASTA files and use method joint, not the paper's"
        )
        main.add_argument(
            "--out",
            type=Path,
            default=Path("results/example"),
            metavar="DIR",
            help="Working folder (default: results/example)",
        )
        self._add_general(command)

        command, main = self._command(
            "validate",
            "Test by held-out columns or by gene order whether correction helps",
            "(--alignments PATH | --trees PATH --positions PATH) --species-tree PATH",
        )
        add_settings(main, (*_MAIN_INPUTS, "positions"))
        main.add_argument("--methods", "--method", help="The methods to compare (default: all)", **_NAMES)
        main.add_argument("--by", choices=("alignment", "gene-order"), help="The judge (default: alignments, if given)")
        main.add_argument("--sample", type=int, metavar="N", help="Families to draw (default: 50; by gene order, 5000)")
        _add_cores(main)
        add_other_settings(command, left_out=(*_MAIN_INPUTS, "positions", "method", *_OF_RESULTS))
        self._add_general(command, writes_files=False)

    def _add_species_trees(self) -> None:
        command, main = self._command(
            "species-tree", "Infer the species tree from the families, and root it", "--trees PATH", "species_trees"
        )
        add_settings(main, (*_FAMILY_INPUTS, "outgroup"))
        main.add_argument(
            "--species-tree", metavar="PATH", help="Keep this tree's shape; add supports, lengths, a root"
        )
        main.add_argument("--out", type=Path, metavar="DIR", help="Also write the tables of branches and roots here")
        _add_cores(main)
        add_other_settings(command, left_out=(*_MAIN_INPUTS, "outgroup", *_OF_GENE_ORDER, *_OF_RESULTS))
        self._add_general(command)

        command, main = self._command(
            "compare-species-trees",
            "Compare species trees by the likelihood of the families",
            "--trees PATH --species-trees PATH PATH...",
            "species_trees",
        )
        add_settings(main, _FAMILY_INPUTS)
        main.add_argument("--species-trees", nargs="+", required=True, metavar="PATH", help="A file for each tree")
        main.add_argument("--out", type=Path, metavar="FILE", help="Also write each family's log likelihoods here")
        _add_cores(main)
        add_other_settings(
            command, left_out=(*_MAIN_INPUTS, "method", "model", "prune_species", *_OF_GENE_ORDER, *_OF_RESULTS)
        )
        self._add_general(command)

    def _add_views_of_results(self) -> None:
        command, main = self._command("report", "Make report.html and the plots for a finished run")
        _add_results(main)
        self._add_general(command)

        command, main = self._command("show", "Draw a family and say what moved, or draw the species tree")
        main.add_argument(
            "family", nargs="?", help="The name of the family, or the symbol or any id of one of its genes"
        )
        _add_results(main)
        main.add_argument(
            "--out", type=Path, metavar="FILE", help="An .svg, .png or .pdf file; else text in the terminal"
        )
        main.add_argument("--unfold", action="store_true", help="Draw every leaf of a large tree")
        main.add_argument(
            "--figure",
            choices=["pair", "tree", "inside", "species", "transfers"],
            default="pair",
            help="The trees before and after (the default), the corrected tree alone or inside the species tree, the"
            " species tree with its events, or the matrix of transfers",
        )
        main.add_argument(
            "--lengths",
            action=argparse.BooleanOptionalAction,
            help="Draw branches to scale (default: in a single tree that has lengths)",
        )
        main.add_argument(
            "--hide",
            action="append",
            default=[],
            choices=["losses", "probabilities", "moves", "groups"],
            help="Leave out this layer; may be repeated",
        )
        main.add_argument("--at", metavar="BRANCH", help="The level of the orthogroups (default: the root)")
        self._add_general(command)

        command, main = self._command(
            "methods", "Write a paragraph on what a run did, with its references", module="answers"
        )
        _add_results(main)
        main.add_argument("--bibtex", action="store_true", help="Give the references as BibTeX instead")
        self._add_general(command, writes_files=False)

        command, main = self._command("export", "Write an optional output")
        main.add_argument("kind", choices=list(exports()), metavar="KIND", help=f"One of {', '.join(exports())}")
        _add_results(main)
        main.add_argument("--families", help="Only these families, by name or gene", **_NAMES)
        main.add_argument("--out", type=Path, metavar="PATH", help="Where to write it (default: beside the results)")
        add_settings(main, ["root_age"])
        self._add_general(command)

        command, main = self._command("clean", "Remove the workflow's shards of earlier settings")
        _add_results(main)
        main.add_argument("--all", action="store_true", help="Remove those of the present results too")
        self._add_general(command, writes_files=False)

    def _question(self, name: str, summary: str, out: str = "A .tsv or .tsv.gz file") -> "argparse._ArgumentGroup":
        """A command that answers with a table or with trees, from finished results."""
        command, main = self._command(name, summary, module="answers")
        _add_results(main)
        output = command.add_argument_group("selection and output")
        output.add_argument("--families", help="Only these families, by name or gene", **_NAMES)
        output.add_argument("--out", type=Path, metavar="PATH", help=f"{out} (default: standard output)")
        self._add_general(command)
        return main

    def _add_questions(self) -> None:
        dubious = "Count the copies of a duplication as two genes even if no species has both"
        one_gene = "Only the pairs of this gene, by its symbol or any id; --species then limits its partners"
        branch = "its name, its id, or two species whose last common ancestor it is"
        branches: dict[str, Any] = {"nargs": "+", "action": "append", "metavar": "BRANCH"}

        main = self._question("homology", "List orthologs and paralogs of genes and proteins")
        main.add_argument("--species", help="Only pairs whose members are both from these species", **_NAMES)
        main.add_argument("--gene", metavar="NAME", help=one_gene)

        main = self._question("changes", "List the pairs of genes whose relation differs from that in the input")
        main.add_argument("--species", help="Only pairs whose members are both from these species", **_NAMES)
        main.add_argument("--gene", metavar="NAME", help=one_gene)
        main.add_argument(
            "--table",
            choices=("pairs", "species"),
            default="pairs",
            help="Each pair, or totals by species (default: pairs)",
        )

        _add_naming(self._question("annotate", "Carry the symbols and notes of reference genes to their orthologs"))

        main = self._question("orthogroups", "List hierarchical orthogroups")
        main.add_argument("--at", help=f"One or more levels, each by {branch} (default: all levels)", **branches)
        formats = ("table", "orthofinder", "orthoxml")
        main.add_argument("--format", choices=formats, default="table", help="The layout (default: table)")
        main.add_argument("--keep-dubious", action="store_true", help=dubious)
        main.add_argument(
            "--keep-labels",
            action="store_true",
            help="In OrthoFinder's layout: keep the trees' labels and duorec's ids",
        )
        _add_naming(main)

        main = self._question(
            "ancestors", "Give each family's gene counts in the ancestors, or the changes on each branch"
        )
        tables = ("counts", "changes", "expected", "cafe")
        main.add_argument("--table", choices=tables, default="counts", help="Which table to give (default: counts)")
        main.add_argument("--at", help=f"Only the rows of these branches, each by {branch}", **branches)
        main.add_argument("--keep-dubious", action="store_true", default=None, help=f"{dubious} (default after joint)")
        main.add_argument(
            "--merge-dubious",
            action="store_false",
            dest="keep_dubious",
            default=None,
            help="Count such copies as one gene, as orthogroups do (default after other methods)",
        )

        main = self._question("sample", "Draw reconciled trees from the posterior of method joint", out="A file")
        main.add_argument(
            "--draws", type=int, metavar="N", help="Trees for each family (default: those behind the run's figures)"
        )
        main.add_argument("--format", choices=SAMPLE_FORMATS, default="nhx", help="How to write them (default: nhx)")

        main = self._question("single-copy", "List single-copy orthologs, and write their sequences", out="A folder")
        main.add_argument("--species", help="The species that the orthologs must be in (default: all)", **_NAMES)
        main.add_argument(
            "--occupancy",
            type=float,
            default=1,
            metavar="N",
            help="The share of them that must be present (default: 1)",
        )
        main.add_argument("--sequences", metavar="PATH", help="Sequences or alignments (default: those of the run)")
        main.add_argument("--concatenate", action="store_true", help="Also write one matrix, with its partition file")

        self._question("nodes", "Give a row for each node of the corrected trees")
        self._question("peaks", "Give the duplications per ancestral gene on each species branch")

        main = self._question("ohnologs", "List the pairs in each genome that come of duplications on one branch")
        main.add_argument(
            "--at", help=f"The duplicated branch, by {branch} (default: those of the run's wgd)", **branches
        )
        main.add_argument("--blocks", action="store_true", help="Only pairs that lie in duplicated blocks")

    def _add_tree_tools(self) -> None:
        command, main = self._command(
            "reconcile",
            "Give the events, losses and all nine costs of trees as they are",
            "--gene-tree PATH --species-tree PATH",
        )
        main.add_argument("--gene-tree", required=True, metavar="PATH", help="One gene tree, or many")
        main.add_argument("--species-tree", required=True, metavar="PATH", help="The rooted species tree")
        main.add_argument("--protein-tree", metavar="PATH", help="A protein tree for each gene tree, in the same order")
        main.add_argument("--out", type=Path, metavar="DIR", help="Also write the table and the labelled trees here")
        of_leaves = ("species_map", "gene_map", "taxon_map", "species_in_label")
        add_settings(command.add_argument_group("species and genes of the leaves"), of_leaves)
        add_settings(
            command.add_argument_group("reading the trees"), ("resolve_species_tree", "support_field", "max_leaves")
        )
        self._add_general(command)

        command, main = self._command("compare", "Compare two sets of trees, or two runs", module="comparing")
        main.add_argument("first", help="The results of a run, or a file, folder or archive of trees")
        main.add_argument("second", help="Another run, or trees on the same leaves in any order")
        tables = ("trees", "settings", "events", "orthologs", "orthogroups")
        main.add_argument(
            "--table",
            choices=tables,
            default="trees",
            help="Which differences to list (default: trees, by Robinson-Foulds distance)",
        )
        main.add_argument("--at", nargs="+", metavar="BRANCH", help="The levels of the orthogroups (default: root)")
        main.add_argument("--rooted", action="store_true", help="Compare clades, not unrooted splits")
        self._add_general(command, writes_files=False)

        command, main = self._command("subtrees", "List the maximal creation-free subtrees of labelled protein trees")
        main.add_argument("trees", help="Trees whose creations are tagged Ev=Creat")
        main.add_argument("--out", type=Path, required=True, metavar="DIR", help="Folder for one file per family")
        main.add_argument("--limit", type=int, metavar="N", help="Refuse a tree with more subtrees (default: 100,000)")
        self._add_general(command)

        command, main = self._command("spans", "Group a family's proteins by the subtrees that hold them")
        main.add_argument("subtrees", help="A file of maximal creation-free subtrees")
        self._add_general(command, writes_files=False)

    def _add_simulate(self) -> None:
        command, main = self._command(
            "simulate", "Simulate a dump in Ensembl's layout, with its sequences and true trees", "--out DIR"
        )
        main.add_argument("--out", type=Path, required=True, metavar="DIR", help="Folder for the simulated files")
        process = command.add_argument_group("the simulated process")
        for parameter in dataclasses.fields(Simulation):
            is_number = "least" in parameter.metadata
            group = main if parameter.name in ("families", "species", "seed") else process
            group.add_argument(
                f"--{parameter.name.replace('_', '-')}",
                type=type(parameter.default),
                default=parameter.default,
                metavar="N" if is_number else "NAMES",
                help=f"{parameter.metadata['help']} (default: {parameter.default if is_number else 'none'})",
            )
        self._add_general(command)

    def _add_benchmark(self) -> None:
        command, main = self._command("benchmark", "Measure speed, scaling or accuracy", "KIND", module="benchmarks")
        main.add_argument("kind", choices=BENCHMARKS, metavar="KIND", help=f"One of {', '.join(BENCHMARKS)}")
        add_settings(main, ("trees", "species_tree", "species_map", "gene_map", "alignments", "families", "events"))
        special = command.add_argument_group("options of one kind of benchmark")
        special.add_argument("--true-trees", metavar="PATH", help="accuracy: the true trees")
        special.add_argument("--results", type=Path, metavar="DIR", help="genomes: a finished run")
        special.add_argument(
            "--groups", type=Path, metavar="PATH", help="isoforms: known groups and their members; else simulate"
        )
        special.add_argument(
            "--sets",
            nargs="+",
            default=[],
            metavar="DIR",
            help="methods, calibration, seeds, species-tree, inferred-runs: folders of reference data",
        )
        special.add_argument("--with-alignments", action="store_true", help="seeds: use the alignments of these sets")
        special.add_argument("--seeds", type=int, default=2, metavar="N", help="seeds: how many to run (default: 2)")
        special.add_argument("--real", help="methods: which of these sets are real, and not simulated", **_NAMES)
        special.add_argument(
            "--cores",
            type=int,
            default=1,
            metavar="N",
            help="benchmarks of accuracy: worker processes (default: 1)",
        )
        special.add_argument(
            "--repeats", type=int, default=3, metavar="N", help="speed: take the best of this many (default: 3)"
        )
        self._add_general(command, writes_files=False)


def _add_naming(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--reference-species", help="The species whose genes give the names (default: the run's)", **_NAMES
    )
    group.add_argument("--gene-names", metavar="PATH", help="A table of ids, symbols and notes, or GFF3, GTF or FASTA")


def _add_cores(group: "argparse._ArgumentGroup") -> None:
    group.add_argument("--cores", type=int, default=1, metavar="N", help="Worker processes (default: 1)")


def _add_results(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--results", type=Path, default=Path("results"), metavar="DIR", help="A finished run (default: results)"
    )

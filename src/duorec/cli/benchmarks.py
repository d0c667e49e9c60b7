"""`duorec benchmark`: the options that each kind of benchmark needs, and the function that runs it."""

import itertools
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from ..benchmark import (
    calibration,
    gene_order,
    genomes,
    growth,
    isoforms,
    likelihood,
    methods,
    names,
    quality,
    report,
    seeds,
    sorting,
    species_trees,
    timing,
)
from ..dataset.reference_set import ReferenceSet
from ..errors import DuorecError
from ..io.tsv import as_tsv
from ..settings import Settings
from .setting_options import names_in, settings_in

_REQUIRED_OPTIONS = {
    "speed": ("trees", "species_tree"),
    "optimality": ("trees", "species_tree"),
    "accuracy": ("trees", "species_tree", "true_trees"),
    "report": ("trees", "species_tree"),
    "methods": ("sets",),
    "inferred-runs": ("sets",),
    "likelihood": ("trees", "species_tree", "alignments"),
    "genomes": ("trees", "species_tree", "results"),
}


def benchmark(options: Namespace) -> None:
    """Print each row as soon as it is measured, since a benchmark may take an hour."""
    missing = [name for name in _REQUIRED_OPTIONS.get(options.kind, ()) if not getattr(options, name)]
    if missing:
        flags = (f"--{name.replace('_', '-')}" for name in missing)
        raise DuorecError(f"Benchmark '{options.kind}' needs {' and '.join(flags)}.")
    with tempfile.TemporaryDirectory(prefix="duorec-benchmark-") as scratch:
        for row in _rows(options, Path(scratch)):
            sys.stdout.write(as_tsv([row]))
            sys.stdout.flush()


def _named_inputs(options: Namespace, settings: Settings) -> dict[str, Settings]:
    """The settings for each folder of --sets, or else those of the one input that the other options name."""
    if not options.sets:
        families = options.trees or options.alignments
        if not (families and options.species_tree):
            raise DuorecError(f"Benchmark '{options.kind}' needs --sets, or else --trees and --species-tree.")
        return {families: settings}
    inputs = {}
    for folder in options.sets:
        reference = ReferenceSet.read(Path(folder))
        if options.with_alignments and not reference.alignments:
            raise DuorecError(f"{folder}: this reference set has no alignments.")
        alignments = reference.alignments if options.with_alignments else None
        inputs[reference.name] = settings.changed(**reference.inputs, alignments=alignments)
    return inputs


def _rows(options: Namespace, scratch: Path) -> Iterable[timing.Row]:
    settings = settings_in(options)
    match options.kind:
        case "speed":
            return timing.speed(settings, max(1, options.repeats), scratch)
        case "scale":
            return itertools.chain(timing.release(scratch), [()], growth.growth(scratch))
        case "growth":
            return growth.growth(scratch)
        case "accuracy":
            return quality.accuracy(settings, options.true_trees, scratch)
        case "optimality":
            return quality.optimality(settings, scratch)
        case "methods":
            return methods.all_methods(options.sets, names_in(options.real), options.cores, scratch)
        case "calibration":
            return calibration.calibration(options.sets, settings, options.cores, scratch)
        case "seeds":
            return seeds.seeds(_named_inputs(options, settings), options.seeds, options.cores, scratch)
        case "gene-order":
            return gene_order.evidence(options.cores, scratch)
        case "wgd":
            return gene_order.scan(options.cores, scratch)
        case "names":
            return names.names(options.cores, scratch)
        case "sorting":
            return sorting.sorting(settings, options.cores, scratch)
        case "species-tree" if options.sets:
            return species_trees.of_reference_sets(options.sets)
        case "inferred-runs":
            return species_trees.in_whole_runs(options.sets, scratch)
        case "species-tree":
            return itertools.chain(species_trees.of_simulations(scratch), [()], species_trees.at_scale(scratch))
        case "likelihood":
            return likelihood.likelihood(settings, scratch)
        case "isoforms" if options.groups:
            return isoforms.against_groups(settings, options.groups, scratch)
        case "isoforms":
            return isoforms.on_simulated(scratch, options.cores)
        case "genomes":
            return genomes.genomes(options.results, settings, scratch)
        case "report":
            return report.report(settings, scratch)
        case "ancestors":
            return genomes.ancestors(scratch)
    raise AssertionError(f"The parser offers a benchmark '{options.kind}' that does not exist.")

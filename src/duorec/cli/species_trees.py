"""The commands that are about the species tree itself."""

import logging
import sys
from argparse import Namespace

from ..errors import DuorecError
from ..io.files import write_text
from ..io.tsv import as_tsv
from ..placement.options import INFER
from ..runtime.parallel import Workers
from ..store import layout
from ..store.destination import Destination, output_file
from .setting_options import local_settings

log = logging.getLogger("duorec")


def species_tree(options: Namespace) -> None:
    from ..run.species_tree_alone import species_tree_of
    from ..store.species_tables import write_findings

    options.species_tree = options.species_tree or INFER
    settings = local_settings(options)
    workers = Workers(options.cores, settings.limits.family_bytes)
    if options.out is None:
        print(species_tree_of(settings, workers).inferred)
        return
    if (options.out / layout.RUN_RECORD).exists():
        raise DuorecError(f"{options.out}: holds a run, whose files these would be taken for. Choose another folder.")
    destination = Destination(options.out, settings.input_paths().values(), options.force).check(layout.OF_SPECIES_TREE)
    findings = species_tree_of(settings, workers, options.out)
    with destination.staged() as folder:
        write_findings(findings, folder)
    print(findings.inferred)
    log.info("The tree and the tables of its branches and roots are in %s.", options.out)


def compare_species_trees(options: Namespace) -> None:
    from ..run import hypotheses
    from ..species_inference.hypothesis_tests import Difference, differences

    paths = options.species_trees
    if len(paths) < 2:
        raise DuorecError("Give at least two files after --species-trees, each with one tree.")
    options.species_tree = paths[0]
    settings = local_settings(options)
    inputs = [*settings.input_paths().values(), *paths]
    if options.out:
        Destination(options.out.parent, inputs, options.force).check([options.out.name])
    families, values = hypotheses.compare_species_trees(settings, paths, Workers(options.cores))
    if options.out:
        rows = (
            [family, *(f"{value:.3f}" for value in column)] for family, column in zip(families, values.T, strict=True)
        )
        with output_file(options.out, inputs, options.force) as temporary:
            write_text([as_tsv([["family", *paths], *rows])], temporary)
    totals: list[list[object]] = [["species_tree", *Difference._fields]]
    for path, row in zip(paths, differences(values, settings.correction.seed), strict=True):
        likelihoods = (f"{value:.2f}" for value in (row.log_likelihood, row.difference, row.standard_error))
        totals.append([path, *likelihoods, row.families_better, row.families_worse, f"{row.p_value:.4f}"])
    sys.stdout.write(as_tsv(totals))

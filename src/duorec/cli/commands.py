"""One function for each command. Each imports what it needs, so that no command waits for another's libraries."""

import dataclasses
import logging
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterable

from ..errors import DuorecError
from ..exports import exports, write_export
from ..io.files import safe_file_name, write_text
from ..io.options import FamilySources, SizeLimits
from ..io.tsv import as_tsv
from ..methods import methods
from ..simulate.parameters import Simulation
from ..store import layout
from ..store.destination import Destination, output_file
from .setting_options import local_settings, names_in, settings_in

log = logging.getLogger("duorec")
# Unless told otherwise, `validate` draws this many families.
_FAMILIES_BY_ALIGNMENT = 50
_FAMILIES_BY_ORDER = 5000


def correct(options: Namespace) -> None:
    settings = local_settings(options)
    from ..run.local import correct_all

    correct_all(settings, options.out, options.cores)
    if options.method is None:
        log.info("This was the default method, '%s'. For accuracy, use --method joint.", settings.method.name)
    log.info("The results are in %s.", options.out)
    log.info("To see them, run next: duorec report --results %s", shlex.quote(str(options.out)))


def validate(options: Namespace) -> None:
    settings = local_settings(options)
    by_order = options.by == "gene-order" or (options.by is None and not settings.sources.sequence_path)
    if not (by_order or settings.sources.sequence_path):
        raise DuorecError("Give --alignments or --sequences.")
    from ..run.inputs import RunInputs
    from ..run.order_validation import CONTROL_SETTINGS, OrderVerdict, validate_by_order
    from ..run.validation import Verdict, validate
    from ..run.warm_up import compile_once
    from ..runtime.parallel import Workers

    runs = [settings.changed(method=name) for name in names_in(options.methods) or methods()]
    for run in runs:
        compile_once(run)
    # The inputs are read once, as the method that takes the widest range of species trees would read them.
    inputs = RunInputs.read(max(runs, key=lambda run: run.method.takes_polyploids))
    names = list(dict.fromkeys(run.method.name for run in runs))
    workers = Workers(options.cores)
    if by_order:
        compile_once(settings.changed(**CONTROL_SETTINGS))
        size = _FAMILIES_BY_ORDER if options.sample is None else options.sample
        _print_table([OrderVerdict._fields, *validate_by_order(inputs, names, size, workers)])
        log.info("The score is the mean of the three percentages. The control follows the species tree blindly.")
        return
    size = _FAMILIES_BY_ALIGNMENT if options.sample is None else options.sample
    _print_table([Verdict._fields, *validate(inputs, names, size, workers)])
    log.info("Gains are in the log likelihood of the held-out columns, per family, with a 95% interval.")


def example(options: Namespace) -> None:
    from .example import example_from_sequences, example_from_trees

    run = example_from_sequences if options.from_sequences else example_from_trees
    run(options.out, options.force)


def clean(options: Namespace) -> None:
    from ..workflow.cleaning import clean

    log.info("Removed %d entries of %s.", len(clean(options.results, options.all)), options.results / "work")


def reconcile(options: Namespace) -> None:
    from ..run.reconciling import reconcile_all

    settings = settings_in(options).changed(trees=options.gene_tree)
    _print_table(reconcile_all(settings, options.protein_tree, options.out))


def show(options: Namespace) -> None:
    from ..report.drawing import Look, draw, draw_species
    from ..store.reader import Results

    results = Results(options.results)
    look = Look(options.figure, options.unfold, options.lengths, options.hide, options.at)
    is_of_species = look.figure in ("species", "transfers")
    if is_of_species == bool(options.family):
        need = "is of the whole run, so name no family" if is_of_species else "needs the name of a family or a gene"
        raise DuorecError(f"The figure '{look.figure}' {need}.")
    if options.out is None:
        if look.figure not in ("pair", "tree"):
            raise DuorecError(f"The figure '{look.figure}' cannot be drawn as text. Give --out.")
        print(draw(results, options.family, look, None))
        return
    if options.out.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise DuorecError(f"{options.out}: a drawing must end in .svg, .png or .pdf.")
    with output_file(options.out, results.files(), options.force) as temporary:
        if is_of_species:
            draw_species(results, look, temporary)
            return
        account = draw(results, options.family, look, temporary)
    print(account)


def report(options: Namespace) -> None:
    from ..report.page import write_report
    from ..store.reader import Results

    results = Results(options.results)
    destination = Destination(results.folder, results.files(), options.force).check(layout.REPORT_FILES)
    with destination.staged() as stage:
        write_report(results, stage)
    log.info("Wrote %s.", results.folder / layout.REPORT)


def export(options: Namespace) -> None:
    from ..store.reader import Results

    if options.families and not options.out:
        raise DuorecError("With --families, give --out too, so that the selection is not taken for the whole run.")
    results = Results(options.results)
    if options.root_age is not None:
        results.settings["root_age"] = settings_in(options).output.root_age
    path = options.out or results.folder / exports()[options.kind].file
    write_export(results, options.kind, path, names_in(options.families), options.force)
    log.info("Wrote %s.", path)


def subtrees(options: Namespace) -> None:
    from ..dataset.subtrees import MOST_SUBTREES, enumerate_subtrees
    from ..io.families import read_families

    taken_names: set[str] = set()
    records = read_families(FamilySources(trees=options.trees), SizeLimits(), frozenset([options.out.resolve()]))
    with Destination(options.out, [options.trees], options.force).staged() as folder:
        for record in records:
            try:
                trees = enumerate_subtrees(record.trees()[0], options.limit or MOST_SUBTREES)
            except DuorecError as error:
                raise DuorecError(f"{record.origin}, family '{record.name}': {error}.") from None
            write_text((f"{tree}\n" for tree in trees), folder / f"{safe_file_name(record.name, taken_names)}.nwk")


def spans(options: Namespace) -> None:
    from ..dataset.subtrees import group_by_span
    from ..io.families import read_families

    rows = [["family", "subtrees", "protein"]]
    for record in read_families(FamilySources(subtrees=options.subtrees), SizeLimits()):
        if record.fault:
            raise DuorecError(f"{record.origin}: {record.fault}.")
        for span, proteins in group_by_span(record.trees()).items():
            numbers = ",".join(str(position + 1) for position in span)
            rows += [[record.name, numbers, protein] for protein in proteins]
    _print_table(rows)


def simulate(options: Namespace) -> None:
    from ..simulate.dataset import simulate

    parameters = {field.name: getattr(options, field.name) for field in dataclasses.fields(Simulation)}
    simulate(Simulation(**parameters), options.out, options.force)
    log.info("The simulated data is in %s.", options.out)


def _print_table(rows: Iterable[Iterable[object]]) -> None:
    sys.stdout.write(as_tsv(rows))

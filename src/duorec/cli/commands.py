"""One function per command. Each loads only what it needs."""

import dataclasses
import itertools
import logging
import subprocess
import sys
from argparse import Namespace
from collections.abc import Iterable
from typing import TextIO

from ..errors import DuorecError, FamilyError
from ..files import make_own_folder, safe_file_name, staged, staged_file
from ..layout import EXPORT_FILES, REPORT
from ..settings import COSTS, Settings, schema
from ..simulate.parameters import Simulation
from ..tsv import as_tsv
from .launcher import snakemake_command

log = logging.getLogger("duorec")


def _names(words: list[str]) -> list[str]:
    return [name for word in words for name in word.split(",") if name]


def _settings(options: Namespace) -> Settings:
    keys = schema()["properties"]
    given = {key: value for key, value in vars(options).items() if key in keys}
    return Settings.from_mapping(
        {key: _names(value) if isinstance(value, list) else value for key, value in given.items()}
    )


def _write_table(rows: Iterable[Iterable[object]], out: TextIO | None = None) -> None:
    (out or sys.stdout).write(as_tsv(rows))


def correct(options: Namespace) -> None:
    settings = _settings(options)
    if not settings.source or not settings.species_tree:
        raise DuorecError(
            "Give --species-tree, and either --trees or --subtrees. To download Ensembl's, use 'duorec run'."
        )
    if urls := [path for path in settings.input_paths().values() if "://" in path]:
        raise DuorecError(f"{urls[0]}: 'duorec correct' reads local files only. Use 'duorec run' to download.")
    from ..single_process import correct_all

    correct_all(settings, options.out)
    log.info("The results are in %s.", options.out)


def example(options: Namespace) -> None:
    from ..simulate import dataset

    inputs, results = options.out / "simulated", options.out / "results"
    if not (inputs / dataset.DUMP).exists():
        dataset.simulate(Simulation(), inputs)
    config = [f"trees=simulated/{dataset.DUMP}", f"species_tree=simulated/{dataset.SPECIES_TREE}", "shards=2"]
    command = snakemake_command(["--quiet", "rules", "host", "--directory", str(options.out), "--config", *config])
    if subprocess.run(command, check=False).returncode:
        raise DuorecError(f"The example failed. Its logs are in {results / 'logs'}.")
    print(
        f"\n{(results / 'table1.md').read_text()}\nThe results are in {results}. Open {results / REPORT} in a browser."
    )


def reconcile(options: Namespace) -> None:
    from ..inputs import Inputs
    from ..read.families import read_families
    from ..scoring import score

    inputs = Inputs(dataclasses.replace(_settings(options), trees=options.gene_tree))
    settings, species = inputs.settings, inputs.species()
    protein_trees = read_families(options.protein_tree, settings) if options.protein_tree else iter(())
    counts = ("duplications", "losses", "creations", "apparent_creations", "protein_losses")
    rows: list[list[object]] = [["family", "status", "reason", *counts, *COSTS, "prepared"]]
    scored = []
    for genes, proteins in itertools.zip_longest(inputs.families(), protein_trees):
        if options.protein_tree and None in (genes, proteins):
            raise DuorecError(f"{options.gene_tree} and {options.protein_tree} hold different numbers of trees.")
        try:
            result = score(genes, proteins, species, inputs.maps, settings)
        except FamilyError as error:
            rows.append([genes.name, "skipped", f"{error} ({genes.origin})", *[""] * (len(rows[0]) - 3)])
            continue
        rows.append(
            [genes.name, "ok", "", *(getattr(result, name) for name in counts), *result.costs.values(), result.prepared]
        )
        scored.append(result)
    if not scored:
        raise DuorecError(f"No usable family. {rows[1][0]}: {rows[1][2]}")
    if prepared := sum(bool(result.prepared) for result in scored):
        log.warning("%d trees were not rooted and binary, and were scored at their cheapest; see 'prepared'.", prepared)
    if options.out:
        with staged(options.out) as stage, (stage / "reconciliation.tsv").open("w", encoding="utf-8") as table:
            _write_table(rows, table)
            (stage / "genes.nhx").write_text("".join(f"{result.gene_tree}\n" for result in scored), encoding="utf-8")
            if options.protein_tree:
                (stage / "proteins.nhx").write_text(
                    "".join(f"{result.protein_tree}\n" for result in scored), encoding="utf-8"
                )
    _write_table(rows)


def compare(options: Namespace) -> None:
    from ..compare import compare
    from ..read.families import read_families

    found = list(
        compare(read_families(options.first, Settings()), read_families(options.second, Settings()), options.rooted)
    )
    distances = [item.distance for item in found if item.distance]
    if not distances:
        raise DuorecError(f"No two trees can be compared. {found[0].family}: {found[0].reason}")
    _write_table([["family", "leaves", "rf", "normalised_rf", "reason"]])
    for family, distance, reason in found:
        _write_table(
            [[family, *distance[:2], f"{distance.normalised:.6f}", ""] if distance else [family, "", "", "", reason]]
        )
    means = [sum(column) / len(distances) for column in zip(*distances, strict=True)]
    _write_table([["mean", f"{means[0]:.2f}", f"{means[1]:.4f}", f"{means[2]:.6f}", ""]])
    if len(distances) < len(found):
        log.warning("%d trees could not be compared, and are not in the mean.", len(found) - len(distances))


def show(options: Namespace) -> None:
    from ..report.results import Results
    from ..report.story import story_of

    story = story_of(Results(options.results), options.family, options.unfold)
    if options.out:
        from ..report.drawing import save_drawing

        save_drawing(story, options.out)
    else:
        from ..report.terminal import as_text

        print(as_text(story))
    print("\n".join(story.words))


def report(options: Namespace) -> None:
    from ..report.page import write_report
    from ..report.results import Results

    write_report(Results(options.results), options.results)
    log.info("Wrote %s.", options.results / REPORT)


def homology(options: Namespace) -> None:
    from ..report.exports import homology_text, write_homology
    from ..report.homology import homologs
    from ..report.results import Results

    pairs = homologs(Results(options.results), _names(options.families), _names(options.species))
    if options.out:
        write_homology(pairs, options.out)
    else:
        sys.stdout.writelines(homology_text(pairs))


def export(options: Namespace) -> None:
    from ..report.exports import write_export
    from ..report.results import Results

    if options.families and not options.out:
        raise DuorecError("With --families, give --out too, so that the selection is not taken for the whole run.")
    path = options.out or options.results / EXPORT_FILES[options.kind]
    write_export(Results(options.results), options.kind, path, _names(options.families))
    log.info("Wrote %s.", path)


def subtrees(options: Namespace) -> None:
    from ..prepare.subtrees import MOST_SUBTREES, enumerate_subtrees
    from ..read.families import read_families

    taken: set[str] = set()
    with staged_file(options.out) as folder:
        make_own_folder(folder)
        for record in read_families(options.trees, Settings()):
            try:
                trees = enumerate_subtrees(record.trees()[0], options.limit or MOST_SUBTREES)
            except DuorecError as error:
                raise DuorecError(f"{record.origin}, family '{record.name}': {error}.") from None
            with (folder / f"{safe_file_name(record.name, taken)}.nwk").open("w", encoding="utf-8") as out:
                out.writelines(f"{tree}\n" for tree in trees)


def spans(options: Namespace) -> None:
    from ..prepare.subtrees import group_by_span
    from ..read.families import read_families

    rows = [["family", "subtrees", "protein"]]
    for record in read_families(options.subtrees, Settings(subtrees=options.subtrees)):
        if record.fault:
            raise DuorecError(f"{record.origin}: {record.fault}.")
        for span, proteins in group_by_span(record.trees()).items():
            rows += [[record.name, ",".join(str(position + 1) for position in span), protein] for protein in proteins]
    _write_table(rows)


def simulate(options: Namespace) -> None:
    from ..simulate.dataset import simulate

    simulate(
        Simulation(**{field.name: getattr(options, field.name) for field in dataclasses.fields(Simulation)}),
        options.out,
    )
    log.info("The simulated data is in %s.", options.out)


def benchmark(options: Namespace) -> None:
    from ..benchmark import run_benchmark

    for row in run_benchmark(options.kind, _settings(options), options.true_trees, options.repeats):
        _write_table([row])
        sys.stdout.flush()

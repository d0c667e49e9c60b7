"""What each rule of the workflow runs: a step of the pipeline, with files in place of the values between steps.

A step's parameters are the options of its command. Each step imports what it needs itself, since a download should
not wait for numba to load, nor a shard for matplotlib.
"""

import json
import logging
import os
import pickle
import shutil
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..errors import DuorecError
from ..exports import write_export
from ..io.staging import UNFINISHED, staged, staged_file
from ..runtime.progress import counted, with_time_left
from ..store import layout
from .plan import RESOURCES, RESULTS, WORK, Plan

log = logging.getLogger("duorec")


def download(plan: Plan, key: str, out: Path) -> None:
    """Download the input that the setting `key` stands for."""
    from ..io.fetch.download import download

    download(plan.remotes[key], out)


def gather_isoforms(plan: Plan, trees: Path, release_url: str, out: Path) -> None:
    from ..io.fetch.peptides import PeptideSource
    from .peptides import gather_isoforms

    release = plan.settings.ensembl
    source = PeptideSource(release_url, release.division, release.other_folder_urls(), out.parent)
    gather_isoforms(str(trees), source, plan.settings.limits, out)


def compile_kernels(plan: Plan, out: Path) -> None:
    from ..kernels.compiler import cache_folder
    from ..run.warm_up import compile_once

    compile_once(plan.local)
    log.info("The compiled kernels are in %s.", cache_folder())
    _write_json(str(cache_folder()), out)


def split(plan: Plan, out_shards: list[Path], out_sample: Path, out_order: Path, out_survey: Path) -> None:
    from ..io.pickles import write_items
    from ..run import pipeline
    from ..run.inputs import RunInputs
    from ..run.record import input_checksums
    from ..run.warm_up import compile_once
    from .peptides import read_warnings
    from .shards import ShardSize, deal

    compile_once(plan.local)  # On a first run this waits for the rule compile_kernels, and does not compile beside it.
    inputs = RunInputs.read(plan.local, Path(RESULTS), Path(RESOURCES))
    sizes: list[ShardSize] = []
    with staged(out_survey.parent) as stage:
        shards = [stage / path.name for path in out_shards]
        records = counted(inputs.data_set.records(), "Read")
        surveyed = pipeline.survey(
            inputs, records, lambda selected: sizes.extend(deal(selected, shards)), orders_genes=True
        )
        if plan.isoforms:
            surveyed.warnings += read_warnings(Path(plan.isoforms.file))
        # The order of the genes is large, and hardly shrinks, so it is not compressed with the sample.
        with (stage / out_order.name).open("wb") as stream:
            pickle.dump(surveyed.gene_order, stream, pickle.HIGHEST_PROTOCOL)
        write_items([replace(surveyed, gene_order=None)], stage / out_sample.name)
        urls = {key: remote.urls[0] for key, remote in plan.remotes.items()}
        if plan.isoforms:
            urls["sequences"] = f"{plan.isoforms.release_url}/fasta"
        checksums = input_checksums(plan.local, inputs.data_set.leave_out, urls)
        fields = {"shards": sizes, "inputs": checksums, "survey": asdict(surveyed.survey)}
        (stage / out_survey.name).write_text(json.dumps(fields))
    log.info("Dealt %s families into %d shards.", f"{sum(size.families for size in sizes):,}", len(sizes))


def read_gene_trees(plan: Plan, shard: Path, survey: Path, out: Path) -> None:
    from ..dataset.survey import Survey
    from ..io.pickles import read_items, write_items
    from ..run import pipeline
    from ..run.inputs import RunInputs
    from ..run.warm_up import load_kernels
    from ..runtime.parallel import Workers

    load_kernels(plan.local)
    surveyed = Survey.from_json(_read_json(survey)["survey"])
    inputs = RunInputs.read(plan.local, survey=surveyed)
    gene_trees = pipeline.read_trees(inputs, surveyed, read_items(shard), Workers(1, plan.local.limits.family_bytes))
    with staged_file(out) as temporary:
        write_items(gene_trees, temporary)


def prepare_species(plan: Plan, sample: Path, order: Path, gene_trees: list[Path], threads: int, out: Path) -> None:
    """There are no `gene_trees` unless the species tree is to be inferred."""
    from ..io.pickles import read_items
    from ..run import pipeline
    from ..run.inputs import RunInputs
    from ..run.warm_up import load_kernels
    from ..runtime.parallel import Workers

    if threads > 1 or plan.local.sources.sequence_path:  # The workers that are forked then inherit the kernels.
        load_kernels(plan.local)
    (surveyed,) = read_items(sample)
    surveyed.gene_order = pickle.loads(order.read_bytes())
    inputs = RunInputs.read(plan.local, survey=surveyed.survey)
    workers = Workers(threads, plan.local.limits.family_bytes)
    fitted = pipeline.fit(
        inputs, surveyed, workers, gene_trees=[tree for path in gene_trees for tree in read_items(path)]
    )
    _write_json(fitted.as_json(), out)
    log.info("The species tree has %d species.", len(fitted.species.leaf_names))


def correct(plan: Plan, shard: Path, number: int, survey: Path, order: Path, model: Path, out: Path) -> None:
    from ..io.pickles import read_items, write_items
    from ..run import pipeline
    from ..run.inputs import RunInputs
    from ..run.warm_up import load_kernels
    from ..runtime.parallel import Workers

    load_kernels(plan.local)  # This compiles only on a node whose CPU differs from that of the first node.
    fitted = pipeline.FittedRun.from_json(_read_json(model))
    fitted.gene_order = pickle.loads(order.read_bytes())
    count, work = _read_json(survey)["shards"][number - 1]
    workers = Workers(1, plan.local.limits.family_bytes)
    families = pipeline.correct(RunInputs.read(plan.local, survey=fitted.survey), fitted, read_items(shard), workers)
    with staged_file(out) as temporary, closing(families):
        write_items(with_time_left(families, count, work), temporary)
    log.info("Finished %s families.", f"{count:,}")


def aggregate(plan: Plan, outcomes: list[Path], survey: Path, model: Path, out: Path) -> None:
    from ..run import pipeline
    from .shards import merge

    plan.destination().save_adoptions()
    surveyed = _read_json(survey)
    fitted = pipeline.FittedRun.from_json(_read_json(model))
    expected = sum(count for count, _ in surveyed["shards"])
    families = counted(merge(outcomes), "Merged", expected)
    with staged(out) as stage:
        written = pipeline.reduce(plan.local, fitted, families, surveyed["inputs"], stage, as_given=plan.settings)
        if written != expected:
            raise DuorecError(f"The shards hold {written:,} of {expected:,} families. Delete {WORK} and run again.")


def render_report(plan: Plan, tables: Path, threads: int, out: Path) -> None:
    from ..report.page import write_report
    from ..store.reader import Results

    with staged(out) as stage:
        write_report(Results(tables), stage, threads)


def publish(plan: Plan, tables: Path, pages: Path, work: list[Path], out_marker: Path) -> None:
    """Link the finished files into results/, which needs no free space. The marker lists this run's `work`."""
    with plan.destination().staged() as stage:
        # Only a large run has these files, so Snakemake is not told of them.
        report_data = [str(path.relative_to(pages)) for path in (pages / layout.REPORT_DATA).glob("*.js")]
        # Nor is it told of these, which only some inputs lead to.
        optional = [name for name in layout.IF_THE_DATA_ALLOW if (tables / name).exists()]
        for name in (*plan.result_files(), *report_data, *optional):
            finished = tables / name if (tables / name).exists() else pages / name
            (stage / name).parent.mkdir(exist_ok=True)
            try:
                os.link(finished, stage / name)
            except OSError:  # Some file systems have no hard links.
                shutil.copyfile(finished, stage / name)
    for folder in work:  # Every job that wrote there has ended, on whichever host it ran.
        for abandoned in folder.glob(f"{UNFINISHED}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
    out_marker.write_text(json.dumps([path.name for path in work]))
    log.info("The results are in %s.", Path(RESULTS).resolve())


def export(plan: Plan, kind: str, trees: Path, out: Path) -> None:
    """Write an export of the results that the corrected `trees` belong to."""
    from ..store.reader import Results

    write_export(Results(trees.parent), kind, out, force=plan.settings.output.force)


def draw_figure(plan: Plan, name: str, figure: str, trees: Path, out: Path) -> None:
    """Draw one figure of the family that has this name or gene, from the results that the `trees` belong to."""
    from ..report.drawing import Look, draw
    from ..store.destination import output_file
    from ..store.reader import Results

    results = Results(trees.parent)
    with output_file(out, results.files(), plan.settings.output.force) as temporary:
        log.info("%s", draw(results, name, Look(figure), temporary))


STEPS = (
    download,
    gather_isoforms,
    compile_kernels,
    split,
    read_gene_trees,
    prepare_species,
    correct,
    aggregate,
    render_report,
    publish,
    export,
    draw_figure,
)


def _write_json(value: Any, path: Path) -> None:
    with staged_file(path) as temporary:
        temporary.write_text(json.dumps(value))


def _read_json(path: Path) -> Any:
    return json.loads(path.read_text())

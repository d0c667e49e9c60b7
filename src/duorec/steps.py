"""The jobs of the workflow.

Imports are local, since a download should not wait for numba, nor a shard for matplotlib.
"""

import dataclasses
import json
import logging
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import DuorecError
from .files import make_own_folder, remove, staged, staged_file
from .layout import EXPORT_FILES, PLOT_FOLDER, earlier_extras, workflow_files
from .plan import RESULTS, WORK, Plan, WorkFiles
from .progress import counted

if TYPE_CHECKING:
    from .correct.support import Calibration
    from .prepare.species import SpeciesTree
    from .read.record import Record

log = logging.getLogger("duorec")


def run(step: str, job: str) -> None:
    """`job` is what `Plan.job` returned."""
    given = json.loads(job)
    steps: tuple[Any, ...] = (
        download,
        compile_kernels,
        split,
        prepare_species,
        correct,
        aggregate,
        render_report,
        publish,
        export,
    )
    function = next(function for function in steps if function.__name__ == step)
    function(Plan(given["settings"]), WorkFiles(**given["files"]), **given["arguments"])


def _write_json(value: Any, path: str) -> None:
    with staged_file(Path(path)) as temporary:
        temporary.write_text(json.dumps(value))


def _read_json(path: str) -> Any:
    return json.loads(Path(path).read_text())


def _records(path: str, plan: Plan) -> Iterator["Record"]:
    from .shards import read_items

    for record in read_items(Path(path)):
        record.parse(plan.local.max_leaves, one_a_line=plan.local.subtrees is not None)
        yield record


def _model(files: WorkFiles) -> tuple["SpeciesTree", "Calibration | None"]:
    import numpy as np

    from .correct.support import Calibration
    from .prepare.species import SpeciesTree

    model = _read_json(files.model)
    species = SpeciesTree(np.array(model["kids"], np.int32), model["names"])
    return species, model["calibration"] and Calibration(**model["calibration"])


def _compile(plan: Plan) -> None:
    from .correct.setup import warm_up
    from .kernels.compiler import compiling_alone

    with compiling_alone(f"{plan.local.method}-{plan.local.has_proteins}") as needed:
        if needed:
            log.info("Compiling the kernels of method %s. This is done once.", plan.local.method)
            warm_up(plan.local, every_input=True)


def download(plan: Plan, files: WorkFiles, key: str) -> None:
    from .fetch.download import download

    download(plan.remotes[key], Path(plan.downloads[key]))


def compile_kernels(plan: Plan, files: WorkFiles) -> None:
    from .kernels.compiler import cache_folder

    _compile(plan)
    log.info("The compiled kernels are in %s.", cache_folder())
    _write_json(str(cache_folder()), files.kernels)


def split(plan: Plan, files: WorkFiles) -> None:
    from .inputs import Inputs
    from .prepare.survey import Surveyor
    from .shards import deal, write_items
    from .summarise.provenance import input_checksums

    inputs = Inputs(plan.local)
    inputs.leave_out = plan.leave_out
    surveyor = Surveyor(inputs.assigner(), plan.local, keep_sample=True)
    records = inputs.chosen(counted(surveyor.watch(inputs.families()), "Read"))
    with staged(Path(files.split)) as stage:
        counts = deal(records, [stage / Path(files.shard(number)).name for number in plan.shards])
        write_items(surveyor.sample(), stage / Path(files.sample).name)
        urls = {key: remote.urls[0] for key, remote in plan.remotes.items()}
        checksums = input_checksums(plan.local, plan.leave_out, urls)
        facts = {"survey": dataclasses.asdict(surveyor.survey()), "counts": counts, "inputs": checksums}
        (stage / Path(files.survey).name).write_text(json.dumps(facts))
    log.info("Dealt %s families into %d shards.", f"{sum(counts):,}", len(counts))


def prepare_species(plan: Plan, files: WorkFiles) -> None:
    from .correct.setup import calibrate_on
    from .inputs import Inputs
    from .prepare.survey import Survey

    inputs, survey, calibration = Inputs(plan.local), Survey(**_read_json(files.survey)["survey"]), None
    survey.announce(plan.local, inputs.all_species)
    species = inputs.species(survey)
    if plan.local.method == "support":
        sample, scale = _records(files.sample, plan), survey.support_scale(plan.local)
        calibration = dataclasses.asdict(calibrate_on(sample, species, inputs.maps, plan.local, scale))
    _write_json({"kids": species.kids.tolist(), "names": species.names, "calibration": calibration}, files.model)
    log.info("The species tree has %d species.", len(species.leaf_names))


def correct(plan: Plan, files: WorkFiles, number: str) -> None:
    from .correct.setup import new_corrector
    from .prepare.assign import Maps
    from .shards import write_items

    _compile(plan)  # Needed only on a node whose CPU differs from the one that compiled.
    species, calibration = _model(files)
    corrector = new_corrector(plan.local, species, Maps.read(plan.local, species.leaf_names), calibration)
    total = _read_json(files.survey)["counts"][int(number) - 1]
    with staged(Path(files.correct)) as stage:
        records = counted(_records(files.shard(number), plan), "Corrected", total)
        write_items(map(corrector.correct, records), stage / Path(files.outcomes(number)).name)
        (stage / Path(files.events(number)).name).write_text(json.dumps(corrector.branch_events.tolist()))
    log.info("Finished %s families.", f"{total:,}")


def aggregate(plan: Plan, files: WorkFiles) -> None:
    import numpy as np

    from .prepare.survey import Survey
    from .shards import merge
    from .summarise.aggregate import write_families, write_summaries
    from .summarise.provenance import run_record

    facts, (species, calibration) = _read_json(files.survey), _model(files)
    total, outcomes = sum(facts["counts"]), merge([Path(files.outcomes(number)) for number in plan.shards])
    with staged(Path(files.tables)) as stage:
        families = write_families(counted(outcomes, "Merged", total), plan.local, stage)
        if len(families) != total:
            raise DuorecError(f"The shards hold {len(families):,} of {total:,} families. Delete {WORK} and run again.")
        events = np.sum([_read_json(files.events(number)) for number in plan.shards], axis=0)
        record = run_record(plan.settings, Survey(**facts["survey"]), facts["inputs"], calibration)
        write_summaries(families, species, events, record, stage)


def render_report(plan: Plan, files: WorkFiles, threads: int) -> None:
    from .report.page import write_report
    from .report.results import Results

    write_report(Results(Path(files.tables)), Path(files.pages), threads)


def publish(plan: Plan, files: WorkFiles) -> None:
    """Link the finished files into results/, which needs no free space, and clear away earlier runs' work."""
    results, names, work = Path(RESULTS), workflow_files(plan.settings), Path(WORK)
    remove(work.glob("correct-*/published-*"))
    remove(earlier_extras(results, [*names, PLOT_FOLDER], plan.settings))
    make_own_folder(results / PLOT_FOLDER)
    for name in names:
        source = next(path for folder in (files.tables, files.pages) if (path := Path(folder, name)).exists())
        with staged_file(results / name) as temporary:
            try:
                os.link(source, temporary)
            except OSError:
                shutil.copyfile(source, temporary)
    current = {Path(files.split), Path(files.correct), Path(files.kernels)}
    ours = [path for path in work.iterdir() if re.fullmatch("(split|correct|kernels)-[0-9a-f]{12}", path.name)]
    remove([*(path for folder in ours for path in folder.glob(".unfinished-*")), *(set(ours) - current)])
    Path(files.published).touch()
    log.info("The results are in %s.", results.resolve())


def export(plan: Plan, files: WorkFiles, kind: str) -> None:
    from .report.exports import write_export
    from .report.results import Results

    write_export(Results(Path(RESULTS)), kind, Path(RESULTS, EXPORT_FILES[kind]))

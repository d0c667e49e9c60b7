"""A whole run in one process, as `duorec correct` does it."""

from pathlib import Path

from .correct.setup import calibrate_on, new_corrector
from .errors import DuorecError
from .files import remove, staged
from .inputs import Inputs
from .layout import EXPORT_FILES, RUN_RECORD, core_files, earlier_extras, lies_in
from .prepare.survey import Surveyor
from .progress import counted
from .settings import Settings
from .summarise.aggregate import write_families, write_summaries
from .summarise.provenance import input_checksums, run_record


def correct_all(settings: Settings, out: Path) -> None:
    inputs = Inputs(settings, out)
    written = {*core_files(settings), *(EXPORT_FILES[name] for name in settings.exports)}
    _refuse_to_overwrite_inputs(settings, out, written)
    checksums, calibration = input_checksums(settings, inputs.leave_out, {}), None
    weighs_supports = settings.method == "support"
    surveyor = Surveyor(inputs.assigner(), settings, keep_sample=weighs_supports)
    if weighs_supports or settings.prunes_species:
        for _ in counted(surveyor.watch(inputs.families()), "Surveyed"):
            pass
        species, records = inputs.species(surveyor.survey()), inputs.families()
    else:  # Nothing waits for the survey, so it rides along and the input is read once.
        species, records = inputs.species(), surveyor.watch(inputs.families())
    if weighs_supports:
        scale = surveyor.survey().support_scale(settings)
        calibration = calibrate_on(surveyor.sample(), species, inputs.maps, settings, scale)
    corrector = new_corrector(settings, species, inputs.maps, calibration)
    if not settings.prunes_species:
        corrector.assigner = surveyor.assigner

    leftovers = earlier_extras(out, written, settings) if (out / RUN_RECORD).exists() else []
    with staged(out) as stage:
        chosen = inputs.chosen(records)
        families = write_families(map(corrector.correct, counted(chosen, "Corrected")), settings, stage)
        survey = surveyor.survey()
        survey.announce(settings, inputs.all_species)
        write_summaries(
            families, species, corrector.branch_events, run_record(settings, survey, checksums, calibration), stage
        )
        if settings.exports:
            from .report.exports import write_export
            from .report.results import Results

            results = Results(stage)
            for name in settings.exports:
                write_export(results, name, stage / EXPORT_FILES[name])
    remove(leftovers)


def _refuse_to_overwrite_inputs(settings: Settings, out: Path, written: set[str]) -> None:
    for key, path in settings.input_paths().items():
        if lies_in(path, (out / name for name in written)) or Path(path).resolve() == out.resolve():
            raise DuorecError(
                f"{path}: the results would be written over or into this input ('{key}'). Choose another folder."
            )

"""The folder that the results of a run go to. The Snakefile loads this with Snakemake alone."""

from pathlib import Path

from ..exports import exports
from ..settings import Settings
from ..store.destination import Destination


def results_destination(folder: Path, settings: Settings) -> Destination:
    """Writing a run there removes the outputs of an earlier run, since those would pass for this run's."""
    all_exports = [name for export in exports().values() for name in (export.file, *export.companions)]
    return Destination(folder, settings.input_paths().values(), settings.output.force, all_exports)

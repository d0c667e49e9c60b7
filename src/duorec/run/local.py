"""A whole run on this machine, as `duorec correct` does it."""

import hashlib
import json
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from .. import sources
from ..errors import DuorecError
from ..exports import export_folders, exports
from ..io.pickles import read_items, write_items
from ..io.record import FamilyRecord
from ..runtime.journal import Journal, keep_nothing
from ..runtime.parallel import Workers
from ..runtime.progress import counted, with_time_left
from ..settings import Settings
from . import pipeline
from .inputs import RunInputs
from .outputs import results_destination
from .pace import seconds_per_leaf
from .record import Checksums, input_checksums, library_versions
from .warm_up import load_kernels

log = logging.getLogger("duorec")
# The name of the hidden file in which a run keeps its work until it has finished.
_JOURNAL = ".work-so-far-"
_LEAST_SECONDS_WORTH_KEEPING = 1
# This much text takes about 150 MB once it is parsed.
_MOST_BYTES_HELD = 60_000_000


def correct_all(settings: Settings, out: Path, cores: int = 1) -> None:
    settings = settings.with_defaults_from_inputs()
    settings.check_exports()
    workers = Workers(cores, settings.limits.family_bytes)
    for key, path in settings.input_paths().items():
        if Path(path).resolve() == out.resolve():
            raise DuorecError(f"{path}: the results would be written into this input ('{key}'). Choose another folder.")
    inputs = RunInputs.read(settings, out)
    destination = results_destination(out, settings)
    destination.check([*settings.contents.files(), *settings.export_files()], export_folders())
    checksums = input_checksums(settings, inputs.data_set.leave_out)
    load_kernels(settings)
    with destination.staged() as stage, _journal_in(out, settings, checksums) as journal:
        waiting = _WaitingFamilies(stage / "waiting")
        surveyed = pipeline.survey(
            inputs, counted(inputs.data_set.records(), "Read"), waiting.add_all, orders_genes=True
        )
        is_brief = not settings.method.fits and waiting.work * seconds_per_leaf(settings) < _LEAST_SECONDS_WORTH_KEEPING
        keep = keep_nothing if is_brief else journal.keep
        gene_trees = []
        if settings.placement.infers_species_tree:
            gene_trees = pipeline.read_trees(inputs, surveyed.survey, waiting.read_all(), workers, keep)
        fitted = pipeline.fit(inputs, surveyed, workers, keep=keep, gene_trees=gene_trees)
        with closing(pipeline.correct(inputs, fitted, waiting.take_all(), workers, keep)) as families:
            pipeline.reduce(settings, fitted, with_time_left(families, waiting.count, waiting.work), checksums, stage)
        _write_exports(settings.output.exports, stage)
    for finished_journal in out.glob(f"{_JOURNAL}*"):
        finished_journal.unlink(missing_ok=True)


@contextmanager
def _journal_in(out: Path, settings: Settings, checksums: Checksums) -> Iterator[Journal]:
    """The journal is named after all that the corrected families depend on, so no other run takes its work."""
    depends_on = [
        sources.key(sources.shapes_shards),
        library_versions(),
        settings.as_mapping("split", "correct"),
        checksums,
    ]
    digest = hashlib.sha256(json.dumps(depends_on, sort_keys=True).encode()).hexdigest()[:16]
    journal = Journal(out / f"{_JOURNAL}{digest}")
    if len(journal):
        log.info("Going on from where an earlier run with the same inputs and settings was stopped.")
    elif any(path != journal.path for path in out.glob(f"{_JOURNAL}*")):
        log.info("An unfinished run in %s had other inputs, settings or software, so this run starts afresh.", out)
    try:
        yield journal
    except KeyboardInterrupt:
        if journal.path.exists():
            log.info("The work so far is kept. Give the same command again to go on from here.")
        raise


class _WaitingFamilies:
    """The selected families, between the survey and their correction. What memory should not hold goes to a file."""

    def __init__(self, overflow: Path) -> None:
        self.count = 0
        self.work = 0
        self._overflow = overflow
        self._in_memory: list[FamilyRecord] = []

    def add_all(self, records: Iterable[FamilyRecord]) -> None:
        def beyond_memory() -> Iterator[FamilyRecord]:
            size = 0
            for record in records:
                self.count += 1
                self.work += record.work
                size += record.size
                if size <= _MOST_BYTES_HELD:
                    self._in_memory.append(record)
                else:
                    yield record

        write_items(beyond_memory(), self._overflow)

    def read_all(self) -> Iterator[FamilyRecord]:
        yield from self._in_memory
        yield from read_items(self._overflow)

    def take_all(self) -> Iterator[FamilyRecord]:
        """The records stay in memory until all are done. Freeing them one by one fragments the heap, which is slow."""
        yield from self.read_all()
        self._overflow.unlink()


def _write_exports(names: Iterable[str], folder: Path) -> None:
    for name in names:
        from ..store.reader import Results  # Most runs ask for no export, and need not load the reader.

        export = exports()[name]
        path = folder / export.file
        if export.is_folder:
            path.mkdir(exist_ok=True)
        try:
            export.write(Results(folder), (), path)
        except (DuorecError, OSError) as error:
            # The results may be kept without this export, but not with half of it.
            if export.is_folder:
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
            raise DuorecError(f"The export '{name}' failed: {str(error).rstrip('.')}.") from None

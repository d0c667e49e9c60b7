"""A whole run on this machine, as `duorec correct` does it."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import DuorecError
from ..exports import export_folders, exports
from ..io.pickles import read_items, write_items
from ..io.record import FamilyRecord
from ..runtime.parallel import on_cores
from ..runtime.progress import counted, with_time_left
from ..settings import Settings
from . import pipeline
from .inputs import RunInputs
from .outputs import results_destination
from .record import input_checksums
from .warm_up import load_kernels

# This much text takes about 150 MB once it is parsed.
_MOST_BYTES_HELD = 60_000_000


def correct_all(settings: Settings, out: Path, cores: int = 1) -> None:
    settings = settings.with_defaults_from_inputs()
    settings.check_exports()
    mapper = on_cores(cores)
    for key, path in settings.input_paths().items():
        if Path(path).resolve() == out.resolve():
            raise DuorecError(f"{path}: the results would be written into this input ('{key}'). Choose another folder.")
    inputs = RunInputs.read(settings, out)
    destination = results_destination(out, settings)
    destination.check([*settings.contents.files(), *settings.export_files()], export_folders())
    checksums = input_checksums(settings, inputs.data_set.leave_out)
    load_kernels(settings)
    with destination.staged() as stage:
        waiting = _WaitingFamilies(stage / "waiting")
        surveyed = pipeline.survey(inputs, counted(inputs.data_set.records(), "Read"), waiting.add_all)
        fitted = pipeline.fit(inputs, surveyed, mapper)
        families = pipeline.correct(inputs, fitted, waiting.take_all(), mapper)
        pipeline.reduce(settings, fitted, with_time_left(families, waiting.count, waiting.work), checksums, stage)
        _write_exports(settings.output.exports, stage)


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

    def take_all(self) -> Iterator[FamilyRecord]:
        """The records stay in memory until all are done. Freeing them one by one fragments the heap, which is slow."""
        yield from self._in_memory
        yield from read_items(self._overflow)
        self._overflow.unlink()


def _write_exports(names: Iterable[str], folder: Path) -> None:
    for name in names:
        from ..store.reader import Results  # Most runs ask for no export, and need not load the reader.

        export = exports()[name]
        if export.is_folder:
            (folder / export.file).mkdir(exist_ok=True)
        export.write(Results(folder), (), folder / export.file)

"""The one rule for every file that users see.

duorec replaces or removes only a file that it wrote itself and that is unchanged since, and never an input.
"""

import itertools
import logging
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import DuorecError
from ..io.files import checksum
from ..io.staging import move_in, staged, staged_files
from . import layout
from .format_1 import format_1_files
from .ownership import LEDGER, Ledger

log = logging.getLogger("duorec")
_BOOKKEEPING = (LEDGER, ".snakemake_timestamp")
_SET_ASIDE = "set-aside-"


class Destination:
    """A folder to write to. Call `check` before the work begins, and write inside `staged`."""

    def __init__(
        self, folder: Path, inputs: Iterable[str | Path] = (), force: bool = False, exports: Iterable[str] = ()
    ) -> None:
        """`exports` names the exports that an earlier run may have left, which a new run in this folder removes."""
        _refuse_file_as_folder(folder)
        self.folder = folder
        self._force = force
        self._inputs = {Path(path).resolve() for path in inputs}
        self._files_of_runs = [*layout.RUN_FILES, *layout.REPORT_FILES, layout.REPORT_DATA, *exports]
        self._ledgers: dict[Path, Ledger] = {}
        # Results of format 1 have no ledger, so their files are adopted. The folder may itself be one of their exports.
        candidates = [*format_1_files(folder), *format_1_files(folder.parent)]
        self._adopted = [path for path in candidates if path.is_relative_to(folder)]
        for path in self._adopted:
            self._ledger(path.parent).note(path.name, checksum(path))

    def check(self, names: Iterable[str], folders: Collection[str] = (), emptied: bool = False) -> "Destination":
        """Stop the run unless the entries with these names may be replaced.

        Those names that are among `folders` are folders. Other people's files in them do no harm and may stay, unless
        the folder will be `emptied` first.
        """
        for name in names:
            path = self.folder / name
            _refuse_file_as_folder(path.parent)
            if name in folders:
                _refuse_file_as_folder(path)
                for file in self._existing_files(name):
                    if emptied or self._ledger(path).lists(file.name) or self._is_input(file):
                        self._check_replaceable(file)
            elif _exists(path):
                self._check_replaceable(path)
        return self

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Give a folder to write in. Its files move into the destination together, once all are complete.

        If a run has written its results but then fails, or finds a file in their way, they go to a subfolder instead.
        """
        with staged(self.folder, self._commit) as stage:
            try:
                yield stage
                for target in filter(_exists, (self.folder / name for name in staged_files(stage))):
                    self._check_replaceable(target)
            except DuorecError as error:
                if not (stage / layout.RUN_RECORD).exists():
                    raise
                aside = self._set_aside(stage)
                raise DuorecError(f"{error} The new results are kept in {aside}.") from None

    def _set_aside(self, stage: Path) -> Path:
        folders = (self.folder / f"{_SET_ASIDE}{number}" for number in itertools.count(1))
        aside = next(folder for folder in folders if not _exists(folder))
        aside.mkdir()
        Destination(aside)._commit(stage)
        return aside

    def save_adoptions(self) -> None:
        """Give results of format 1 a ledger, while their run.json still vouches for them."""
        self._save_entries(self._adopted)
        self._adopted = []

    def _ledger(self, folder: Path) -> Ledger:
        if folder not in self._ledgers:
            self._ledgers[folder] = Ledger(folder)
        return self._ledgers[folder]

    def _is_input(self, path: Path) -> bool:
        """Return whether a path is an input of the run, or lies in an input folder within the results folder.

        An input folder that itself contains the results folder does not count, since reading it skips the results.
        """
        resolved = path.resolve()
        destination = self.folder.resolve()
        folders_within = (above for above in resolved.parents if above.is_relative_to(destination))
        return resolved in self._inputs or any(folder in self._inputs for folder in folders_within)

    def _existing_files(self, name: str) -> list[Path]:
        """The file with this name, or the entries of the folder with this name."""
        path = self.folder / name
        if path.is_dir():
            return [entry for entry in sorted(path.iterdir()) if entry.name not in _BOOKKEEPING]
        return [path] if _exists(path) else []

    def _check_replaceable(self, path: Path) -> None:
        if self._is_input(path):
            raise DuorecError(f"{path}: is an input, and would be written over. Choose another folder.")
        if path.is_dir():
            raise DuorecError(f"{path}: is a folder, where a file would be written. Move it, or choose another place.")
        ledger = self._ledger(path.parent)
        if not self._force and not ledger.owns(path.name):
            cause = "has changed since duorec wrote it" if ledger.lists(path.name) else "was not written by duorec"
            raise DuorecError(
                f"{path}: {cause}, and would be lost. Move it, choose another place, or give --force"
                " (in the workflow, force=true)."
            )

    def _save_entries(self, paths: list[Path]) -> None:
        for folder in dict.fromkeys(path.parent for path in paths):
            self._ledger(folder).save(path.name for path in paths if path.parent == folder)

    def _commit(self, stage: Path) -> None:
        # The record of a run is moved in last, so that it vouches for the other files.
        names = sorted(staged_files(stage), key=lambda name: str(name) == layout.RUN_RECORD)
        targets = [self.folder / name for name in names]
        self.save_adoptions()
        for name, target in zip(names, targets, strict=True):
            self._ledger(target.parent).note(target.name, checksum(stage / name))
        self._save_entries(targets)
        is_whole_run = Path(layout.RUN_RECORD) in names
        if is_whole_run:
            self._remove_earlier_run(kept=set(targets))
        move_in(stage, self.folder, names)
        if is_whole_run:
            self._tidy_ledgers()

    def _remove_earlier_run(self, kept: set[Path]) -> None:
        """The optional outputs of an earlier run would pass for those of this run."""
        for marker in (self.folder / layout.RUN_RECORD, *self.folder.glob(f"{layout.PUBLISHED}*")):
            marker.unlink(missing_ok=True)
        leftovers = (path for name in self._files_of_runs for path in self._existing_files(name) if path not in kept)
        for path in leftovers:
            ledger = self._ledger(path.parent)
            if ledger.owns(path.name) and not self._is_input(path):
                path.unlink()
            elif ledger.lists(path.name):
                log.warning("%s is of an earlier run. It stays, since it was changed or is an input.", path)

    def _tidy_ledgers(self) -> None:
        """A subfolder that has nothing left but its ledger is removed too."""
        for folder, ledger in self._ledgers.items():
            with suppress(OSError):
                ledger.tidy()
                if folder != self.folder and all(entry.name in _BOOKKEEPING for entry in folder.iterdir()):
                    shutil.rmtree(folder)


@contextmanager
def output_file(path: Path, inputs: Iterable[str | Path] = (), force: bool = False) -> Iterator[Path]:
    """Give a path to write one file to. The file becomes `path` once it is complete."""
    with Destination(path.parent, inputs, force).check([path.name]).staged() as stage:
        yield stage / path.name


def _exists(path: Path) -> bool:
    """A link counts even if it leads nowhere."""
    return path.exists() or path.is_symlink()


def _refuse_file_as_folder(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise DuorecError(f"{path}: is a file, where a folder would be made. Choose another place.")

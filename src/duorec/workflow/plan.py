"""The files of a workflow run, worked out from its settings without reading any tree.

Intermediate files lie in folders that are named after all that they depend on, so a stale file is never looked for.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .. import sources
from ..errors import DuorecError
from ..exports import export_folders
from ..io.fetch.ensembl import ALIGNMENTS, VERTEBRATES, Remote
from ..io.files import safe_file_name
from ..io.layouts import input_files
from ..run.compilation import compilation_name
from ..run.outputs import results_destination
from ..settings import Settings, default_values
from ..store import layout
from ..store.destination import Destination

RESULTS = "results"
RESOURCES = "resources"
WORK = f"{RESULTS}/work"
LOGS = f"{RESULTS}/logs"
BENCHMARKS = f"{LOGS}/benchmarks"
# The setting `families` goes into each job's command, and Linux allows a command about 130,000 characters.
_MOST_CHARACTERS_OF_FAMILIES = 50_000


class FileStamp(NamedTuple):
    """What tells that a file has changed. The change time catches a file that was swapped for an older one."""

    path: str
    size: int
    modified: int
    changed: int


@dataclass(frozen=True)
class WorkFiles:
    """The intermediate files of a run."""

    split_folder: str
    correct_folder: str
    summary_key: str
    """A digest of all that the tables and the report depend on, besides the corrected families."""
    kernels: str
    """A file that says that the kernels have been compiled."""
    trees_mb: float
    """The stored size of the local families. Snakemake knows the sizes of those that are downloaded."""
    maps_mb: float

    def shard(self, number: str) -> str:
        return f"{self.split_folder}/shard-{number}.gz"

    def outcomes(self, number: str) -> str:
        return f"{self.correct_folder}/outcomes-{number}.gz"

    def gene_trees(self, number: str) -> str:
        """The gene trees of a shard, if the species tree is to be inferred from them."""
        return f"{self.correct_folder}/gene_trees-{number}.gz"

    @property
    def sample(self) -> str:
        return f"{self.split_folder}/sample.gz"

    @property
    def gene_order(self) -> str:
        return f"{self.split_folder}/gene_order.pickle"

    @property
    def survey(self) -> str:
        return f"{self.split_folder}/survey.json"

    @property
    def model(self) -> str:
        return f"{self.correct_folder}/fitted_run.json"

    @property
    def tables(self) -> str:
        return f"{self.correct_folder}/tables-{self.summary_key}"

    @property
    def pages(self) -> str:
        return f"{self.correct_folder}/pages-{self.summary_key}"

    @property
    def published(self) -> str:
        """A file that exists only while the files in results/ are those of this run."""
        return f"{RESULTS}/{layout.PUBLISHED}{_digest(self.correct_folder, self.summary_key)}"


class IsoformDownload(NamedTuple):
    trees: str
    """The dump whose families the peptides are sorted into."""
    release_url: str
    file: str
    """The FASTA file in which they are gathered."""


class Plan:
    def __init__(self, config: Mapping[str, Any]) -> None:
        self.settings = Settings.from_mapping(config).with_defaults_from_inputs()
        self.settings.check_exports()
        self.remotes = _remotes(self.settings)
        """What has to be downloaded, by the setting that it stands in for."""
        # A mirror may hold other data under the same name, so each URL has a folder of its own.
        self.downloads = {
            key: f"{RESOURCES}/{key}-{_digest(remote.urls[0])}/{safe_file_name(remote.name, set())}"
            for key, remote in self.remotes.items()
        }
        self.isoforms = self._isoform_download()
        changes: dict[str, Any] = {**self.downloads, "prune_species": self.settings.placement.prunes_species}
        if not self.settings.placement.species_tree and self.settings.ensembl.division != VERTEBRATES:
            # The release's own tree has polytomies, which must not stop a method that needs a binary tree.
            changes["resolve_species_tree"] = (
                self.settings.placement.resolve_species_tree or not self.settings.method.takes_polytomies
            )
        if self.isoforms:
            changes |= {"trees": None, "sequences": self.isoforms.file, "genes_in_headers": True}
        self.local = self.settings.changed(**changes)
        """The settings with the downloaded files in place of URLs."""
        self.shards = [str(number) for number in range(1, self.settings.workflow.shards + 1)]

    def _isoform_download(self) -> IsoformDownload | None:
        if self.settings.ensembl.ensembl_sequences != "isoforms":
            return None
        url = self.settings.ensembl.folder_url()
        trees = self.downloads.get("trees") or self.settings.sources.trees or ""
        version = None if "trees" in self.downloads else _stamps(trees, frozenset())
        return IsoformDownload(trees, url, f"{RESOURCES}/isoforms-{_digest(url, trees, version)}/isoforms.fasta.gz")

    def missing_downloads(self) -> list[str]:
        return [key for key, path in self.downloads.items() if not Path(path).exists()]

    def inputs_made_by_rules(self) -> list[str]:
        """Snakemake waits for these. All other inputs exist already, and their stamps name the work folders."""
        if self.settings.workflow.inputs_from_rules:
            return list(self.local.input_paths().values())
        gathered = [self.isoforms.file] if self.isoforms else []
        return [*self.downloads.values(), *gathered]

    def result_files(self) -> list[str]:
        """The files that the run publishes in results/, without the exports."""
        return [*layout.REPORT_FILES, *self.local.contents.files()]

    def destination(self) -> Destination:
        return results_destination(Path(RESULTS), self.local)

    def check_outputs(self, names: Iterable[str]) -> None:
        """Snakemake deletes a job's outputs before the job starts, and a folder with all that is in it."""
        self.destination().check(names, export_folders(), emptied=True)

    def config(self) -> dict[str, Any]:
        """The settings that have a value, as Snakemake validates them."""
        return {key: value for key, value in self.settings.as_mapping().items() if value is not None}

    def settings_for_jobs(self) -> str:
        """The settings that differ from the defaults, as JSON. Each job makes the same plan from them."""
        defaults = default_values()
        return json.dumps({key: value for key, value in self.config().items() if value != defaults[key]})

    def files(self) -> WorkFiles:
        """This also checks that the local inputs exist."""
        if len(json.dumps(self.settings.reading.families)) > _MOST_CHARACTERS_OF_FAMILIES:
            raise DuorecError(
                "Setting 'families' is too long to pass to a job. Put the names in a file, as 'family_list'."
            )
        leave_out = self.local.paths_that_are_not_families(Path(RESULTS), Path(RESOURCES))
        made_by_rules = self.inputs_made_by_rules()
        stamps = {
            key: _stamps(path, leave_out) for key, path in self.local.input_paths().items() if path not in made_by_rules
        }
        megabytes = {key: sum(stamp.size for stamp in files) / 1e6 for key, files in stamps.items()}
        split_key = _digest(sources.key(sources.shapes_shards), self.local.as_mapping("split"), stamps)
        return WorkFiles(
            split_folder=f"{WORK}/split-{split_key}",
            correct_folder=f"{WORK}/correct-{_digest(split_key, self.local.as_mapping('correct'))}",
            summary_key=_digest(sources.key(), self.settings.as_mapping() | {"exports": None, "force": None}),
            kernels=f"{WORK}/kernels-{_digest(sources.key(sources.is_kernel), compilation_name(self.local))}",
            trees_mb=sum(megabytes.get(key, 0) for key in ("trees", "subtrees", "alignments", "sequences")),
            maps_mb=sum(size for key, size in megabytes.items() if key.endswith(("_map", "_ids", "positions"))),
        )


def _remotes(settings: Settings) -> dict[str, Remote]:
    release = settings.ensembl
    if release.ensembl_sequences != "none" and (settings.sources.sequence_path or settings.sources.subtrees):
        raise DuorecError("Setting 'ensembl_sequences' cannot go with 'alignments', 'sequences' or 'subtrees'.")
    remotes = {key: Remote([url], []) for key, url in settings.input_paths().items() if "://" in url}
    if not settings.sources.family_path:
        remotes["trees"] = release.dump()
    if release.ensembl_sequences in ALIGNMENTS:
        remotes["alignments"] = release.dump(ALIGNMENTS[release.ensembl_sequences])
    if not settings.placement.species_tree:
        remotes["species_tree"] = release.species_tree()
    return remotes


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def _stamps(path: str, leave_out: frozenset[Path]) -> list[FileStamp]:
    try:
        statuses = {file: file.stat() for file in input_files(path, leave_out)}
    except OSError as error:
        raise DuorecError(f"{error.filename}: cannot be read: {error.strerror}.") from None
    return [FileStamp(str(file), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for file, stat in statuses.items()]

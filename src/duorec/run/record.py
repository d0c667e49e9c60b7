"""The content of run.json: what was asked, of which files, and with which software."""

import platform
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numba
import numpy

from ..dataset.survey import Survey
from ..io.files import checksum, listing_checksum
from ..io.layouts import input_files
from ..sequences.aligning import require_aligner
from ..sequences.building import builder_version
from ..settings import Settings
from ..store.layout import FORMAT_VERSION
from ..version import __version__

Checksums = dict[str, dict[str, str]]
"""For each setting that names an input: where the input came from, and its SHA-256."""
# These settings change neither the tables nor the trees.
_NOT_RECORDED = ("shards", "exports", "force")


def input_checksums(local: Settings, leave_out: frozenset[Path], urls: Mapping[str, str] | None = None) -> Checksums:
    """`local` names the files as they lie here, and `urls` tells where those that were downloaded came from."""
    checksums = {}
    for key, name in local.input_paths().items():
        path = Path(name)
        files = input_files(name, leave_out)
        digest = checksum(path) if files == [path] else listing_checksum(files, path if path.is_dir() else path.parent)
        checksums[key] = {"source": (urls or {}).get(key, name), "sha256": digest}
    return checksums


def recorded_settings(settings: Settings) -> dict[str, Any]:
    return {key: value for key, value in settings.as_mapping().items() if key not in _NOT_RECORDED}


def run_record(
    settings: Settings,
    survey: Survey,
    checksums: Checksums,
    has_proteins: bool,
    parameters: dict[str, Any] | None,
    warnings: list[str],
) -> dict[str, Any]:
    """The record holds no date and no count of shards or cores, so that equal runs have equal records."""
    data = "local" if settings.sources.family_path else "ensembl"
    return {
        "format_version": FORMAT_VERSION,
        "data": "simulated" if settings.output.simulated or survey.simulated else data,
        "settings": recorded_settings(settings),
        "inputs": checksums,
        "has_proteins": has_proteins,
        "support_scale": survey.supports.nominal_scale(settings.data_set),
        "species_with_genes": survey.species,
        "calibration": parameters,
        "warnings": warnings,
        "versions": library_versions() | _program_versions(settings),
        "species_prefixes": survey.has_species_prefixes,
    }


def library_versions() -> dict[str, str]:
    return {
        "duorec": __version__,
        "python": platform.python_version(),
        "numba": numba.__version__,
        "numpy": numpy.__version__,
        "pandas": _installed_version("pandas"),
    }


def _program_versions(settings: Settings) -> dict[str, str]:
    """The versions of the aligner and of the tree builder, if the run used them."""
    builds_from_isoforms = settings.ensembl.ensembl_sequences == "isoforms" and not settings.sources.sequence_path
    versions = {}
    if settings.data_set.aligns or builds_from_isoforms:
        versions["kalign"] = getattr(require_aligner(), "__version__", "")
    if settings.sources.builds_trees or builds_from_isoforms:
        versions["veryfasttree"] = builder_version()
    return versions


def _installed_version(package: str) -> str:
    """It is read from the name of the package's metadata folder, since loading pandas adds a fifth to a short run."""
    spec = find_spec(package)
    folders = Path(spec.origin).parent.parent.glob(f"{package}-*.dist-info") if spec and spec.origin else ()
    return next((folder.name.removeprefix(f"{package}-").removesuffix(".dist-info") for folder in folders), "")

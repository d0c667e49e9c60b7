"""The record of a run: what was asked, of which files, with which software."""

import dataclasses
import platform
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import __version__
from ..correct.support import Calibration
from ..files import checksum
from ..prepare.survey import Survey
from ..settings import Settings

FORMAT_VERSION = 1


def input_checksums(local: Settings, leave_out: frozenset[Path], urls: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """`urls` tells where the inputs that were downloaded came from."""
    return {
        key: {"source": urls.get(key, path), "sha256": checksum(Path(path), leave_out)}
        for key, path in local.input_paths().items()
    }


def run_record(
    settings: Settings, survey: Survey, inputs: dict[str, dict[str, str]], calibration: Calibration | None
) -> dict[str, Any]:
    """It holds no date and no count of shards, so that equal runs have equal records."""
    simulated = settings.simulated or survey.simulated
    libraries = {name: sys.modules[name].__version__ for name in ("numba", "numpy", "pandas")}
    return {
        "format_version": FORMAT_VERSION,
        "data": "simulated" if simulated else "local" if settings.source else "ensembl",
        "settings": {key: value for key, value in settings.as_mapping().items() if key not in ("shards", "exports")},
        "inputs": inputs,
        "support_scale": survey.support_scale(settings),
        "species_with_genes": survey.species,
        "calibration": calibration and dataclasses.asdict(calibration),
        "versions": {"duorec": __version__, "python": platform.python_version(), **libraries},
    }


def caption(record: dict[str, Any]) -> str:
    settings = record["settings"]
    data = {
        "simulated": "Simulated data, not an Ensembl run",
        "local": "Trees from local input",
        "ensembl": f"Ensembl release {settings['release']}",
    }[record["data"]]
    chosen = ", selected families" if settings["families"] or settings["family_list"] else ""
    return f"{data}{chosen}; method {settings['method']}, cost {settings['cost']}."

"""Memory and time to ask of a scheduler. They are generous, since a job that runs out costs a retry."""

import math
from collections.abc import Iterable
from pathlib import Path

from .plan import WorkFiles
from .settings import Settings

_BASE_MB, _BASE_MINUTES, _DOWNLOAD_MINUTES = 1000, 10, 120
# Per MB of a job's input as stored, which is mostly compressed.
_MB_PER_MB = {"split": 2, "aggregate": 2, "render_report": 2}
_MB_PER_MB_OF_MAPS = 40
_MINUTES_PER_MB = {"paper": 0.05, "support": 0.3, "search": 1.0}


def stored_mb(names: Iterable[str]) -> float:
    """Of the files that exist so far. Snakemake's own `size_mb` warns, and gives nothing in a dry run."""
    return sum(path.stat().st_size for path in map(Path, names) if path.is_file()) / 1e6


def _input_mb(step: str, files: WorkFiles, declared_mb: float) -> float:
    if step == "render_report":  # Its input is a folder, made from the outcomes.
        return sum(path.stat().st_size for path in Path(files.correct).glob("outcomes-*")) / 1e6
    return declared_mb + (files.trees_mb if step == "split" else 0)


def memory_mb(step: str, settings: Settings, files: WorkFiles, declared_mb: float) -> int:
    maps = files.maps_mb if step in ("split", "prepare_species", "correct") else 0
    return math.ceil(
        _BASE_MB + _MB_PER_MB.get(step, 1) * _input_mb(step, files, declared_mb) + _MB_PER_MB_OF_MAPS * maps
    )


def minutes(step: str, settings: Settings, files: WorkFiles, declared_mb: float) -> int:
    if step == "download":
        return _DOWNLOAD_MINUTES
    rate = 1.0 if step == "export" else _MINUTES_PER_MB["paper"]
    if step == "correct":
        rate = _MINUTES_PER_MB[settings.method] * settings.effort
        rate *= 3 ** max(0, settings.exact_genes - 14) if settings.method == "search" else 1
    return math.ceil(_BASE_MINUTES + rate * _input_mb(step, files, declared_mb))

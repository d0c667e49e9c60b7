"""The memory and time that each rule asks of a scheduler. They are generous, since a job that runs out is retried."""

import json
import math
from collections.abc import Iterable
from pathlib import Path

from ..run.pace import seconds_per_leaf
from ..settings import Settings
from .plan import WorkFiles

_BASE_MB = 1000
_BASE_MB_WITH_ALIGNMENTS = 3000
# Memory for each MB of a job's input as it is stored, which is mostly compressed. Other rules take 1.
_MB_PER_INPUT_MB = {"split": 2, "prepare_species": 20, "aggregate": 2, "render_report": 2}
_MB_PER_MB_OF_MAPS = 40
_RULES_THAT_READ_MAPS = ("split", "read_gene_trees", "prepare_species", "correct")
_RULES_OF_A_SHARD = ("read_gene_trees", "correct")

_BASE_MINUTES = 10
_DOWNLOAD_MINUTES = 120
_MINUTES_PER_MB = 0.05
_EXPORT_MINUTES_PER_MB = 1
# The work in one stored MB, which stands in until the shards have been counted.
_LEAVES_PER_MB = 50_000
_MOST_LEAVES_IN_SAMPLE = 200_000
# A correction is given this many times as long as it is expected to take.
_MARGIN = 6


def stored_mb(paths: Iterable[str]) -> float:
    """The size of the files that exist so far. Snakemake's own `size_mb` warns, and gives nothing in a dry run."""
    return sum(path.stat().st_size for path in map(Path, paths) if path.is_file()) / 1e6


def memory_mb(rule: str, settings: Settings, files: WorkFiles, declared_mb: float) -> int:
    """`declared_mb` is the stored size of the inputs that the rule declares."""
    for_maps = _MB_PER_MB_OF_MAPS * files.maps_mb if rule in _RULES_THAT_READ_MAPS else 0
    if rule in _RULES_OF_A_SHARD and settings.sources.sequence_path:
        return math.ceil(_BASE_MB_WITH_ALIGNMENTS + for_maps)
    return math.ceil(_BASE_MB + _MB_PER_INPUT_MB.get(rule, 1) * _input_mb(rule, files, declared_mb) + for_maps)


def minutes(rule: str, settings: Settings, files: WorkFiles, declared_mb: float) -> int:
    if rule in ("download", "gather_isoforms"):
        return _DOWNLOAD_MINUTES
    input_mb = _input_mb(rule, files, declared_mb)
    leaves = 0.0
    if rule in _RULES_OF_A_SHARD:
        leaves = _work_of_heaviest_shard(files, input_mb)
    elif rule == "prepare_species" and (settings.method.fits or settings.sources.builds_trees):
        leaves = _MOST_LEAVES_IN_SAMPLE
    for_input = (_EXPORT_MINUTES_PER_MB if rule == "export" else _MINUTES_PER_MB) * input_mb
    return math.ceil(_BASE_MINUTES + for_input + _MARGIN * seconds_per_leaf(settings) * leaves / 60)


def _input_mb(rule: str, files: WorkFiles, declared_mb: float) -> float:
    if rule == "render_report":  # Its input is a folder, which is about as large as the outcomes that it is made from.
        return sum(path.stat().st_size for path in Path(files.correct_folder).glob("outcomes-*")) / 1e6
    return declared_mb + (files.trees_mb if rule == "split" else 0)


def _work_of_heaviest_shard(files: WorkFiles, shard_mb: float) -> float:
    """This serves for every shard, since they are dealt so as to differ little."""
    try:
        return float(max(work for _, work in json.loads(Path(files.survey).read_text())["shards"]))
    except (OSError, ValueError):
        return _LEAVES_PER_MB * shard_mb

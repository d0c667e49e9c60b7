"""Benchmarks. Each yields the rows of a table, and gives times only beside a yardstick from the same run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..errors import DuorecError
from ..settings import Settings
from .quality import accuracy, optimality
from .timing import Row, scale, speed


def run_benchmark(kind: str, settings: Settings, true_trees: str | None, repeats: int) -> Iterator[Row]:
    if kind != "scale" and not (settings.trees and settings.species_tree):
        raise DuorecError(f"Benchmark '{kind}' needs --trees and --species-tree.")
    with tempfile.TemporaryDirectory(prefix="duorec-benchmark-") as name:
        if kind == "speed":
            yield from speed(settings, max(1, repeats), Path(name))
        elif kind == "scale":
            yield from scale(Path(name))
        elif kind == "optimality":
            yield from optimality(settings, Path(name))
        elif true_trees is None:
            raise DuorecError("Benchmark 'accuracy' needs --true-trees.")
        else:
            yield from accuracy(settings, true_trees, Path(name))

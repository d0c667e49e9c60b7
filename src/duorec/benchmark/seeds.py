"""How far the results of method `joint` depend on the seed."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ..errors import DuorecError
from ..run.local import correct_all
from ..settings import Settings
from ..store.layout import CORRECTED, SPECIES_EVENTS
from ..store.reader import Results
from .methods import distances
from .splits import split_probabilities
from .timing import Row

# A split is sure if its probability is at least this.
_SURE = 0.95
_COLUMNS_OF_A_RUN = ("events", "not_converged", "transfers", "expected_transfers")
_COLUMNS_OF_A_COMPARISON = ("mean_rf", "sure_splits", "sure_splits_missing", "change_in_transfers")


def seeds(inputs: Mapping[str, Settings], seed_count: int, cores: int, scratch: Path) -> Iterator[Row]:
    """Correct each of the named inputs under the seeds from 0 on, and compare each later seed with seed 0."""
    if seed_count < 2:
        raise DuorecError("Benchmark 'seeds' needs at least 2 seeds.")
    yield "set", "seed", *_COLUMNS_OF_A_RUN, *_COLUMNS_OF_A_COMPARISON
    for name, settings in inputs.items():
        first = _corrected(settings, 0, cores, scratch / "first")
        yield name, 0, *_of_run(first), *[""] * len(_COLUMNS_OF_A_COMPARISON)
        for seed in range(1, seed_count):
            other = _corrected(settings, seed, cores, scratch / "other")
            yield name, seed, *_of_run(other), *compared(first, other)


def _corrected(settings: Settings, seed: int, cores: int, out: Path) -> Results:
    correct_all(settings.changed(method="joint", seed=seed), out, cores)
    return Results(out)


def _transfers(results: Results) -> int:
    return sum(summary.transfers_after or 0 for summary in results.usable)


def _of_run(results: Results) -> Row:
    events = ",".join(results.record["calibration"]["events"])
    not_converged = sum(not summary.converged for summary in results.usable)
    expected_transfers = sum(float(row["transfers_expected"]) for row in results.rows(SPECIES_EVENTS))
    return events, not_converged, _transfers(results), f"{expected_transfers:.1f}"


def compared(first: Results, second: Results) -> Row:
    """The sure splits are those of both runs. One is missing if the tree of the other run lacks it."""
    sure = 0
    missing = 0
    first_splits = {family.name: split_probabilities(family.corrected.tree) for family in first.stored()}
    for family in second.stored():
        if family.name in first_splits:
            both = first_splits[family.name], split_probabilities(family.corrected.tree)
            for splits, other_splits in (both, both[::-1]):
                sure_splits = {split for split, probability in splits.items() if probability >= _SURE}
                sure += len(sure_splits)
                missing += len(sure_splits - other_splits.keys())
    mean_distance = distances(first.folder / CORRECTED, str(second.folder / CORRECTED)).mean()
    change = f"{_transfers(second) / _transfers(first) - 1:+.1%}" if _transfers(first) else ""
    return f"{mean_distance:.4f}", sure, missing, change

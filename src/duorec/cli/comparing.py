"""`duorec compare`: the distances between two sets of trees, and what else differs between two runs."""

import logging
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ..analysis.compare import compare as compare_trees
from ..errors import DuorecError, counted
from ..genomes.two_runs import (
    EventDifference,
    GroupDifference,
    PairDifference,
    SettingDifference,
    TwoRuns,
    setting_differences,
)
from ..io.families import read_trees
from ..io.options import SizeLimits
from ..io.record import FamilyRecord
from ..io.tsv import tsv_pieces
from ..run.record import recorded_settings
from ..settings import Settings
from ..store import layout
from ..store.reader import Results, holds_results
from ..values.reconciliation import TALLIED

log = logging.getLogger("duorec")
_COLUMNS = {
    "events": EventDifference._fields,
    "orthologs": PairDifference._fields,
    "orthogroups": GroupDifference._fields,
}


def _corrected_trees(results: Results) -> Iterator[FamilyRecord]:
    """Yield a record for each family of a run. That of a skipped family has only the reason."""
    stored = results.stored()
    for position, summary in enumerate(results.summaries):
        record = FamilyRecord(str(results.folder), b"", summary.family, position=position)
        if summary.status == "ok":
            record.text = next(stored).lines[layout.CORRECTED].rstrip()
        else:
            record.fault = f"it was skipped: {summary.reason}"
        record.parse(max(summary.leaves or 0, SizeLimits.max_leaves), one_a_line=False)
        yield record


def _print_distances(
    first: Iterator[FamilyRecord], second: Iterator[FamilyRecord], rooted: bool, are_runs: bool
) -> None:
    comparisons = []
    unpaired: set[str] = set()
    for comparison in compare_trees(first, second, rooted):
        # A family that neither run could use gets one row.
        if not (are_runs and comparison.family in unpaired):
            comparisons.append(comparison)
        if comparison.distance is None:
            unpaired.add(comparison.family)
    distances = [comparison.distance for comparison in comparisons if comparison.distance]
    if not distances:
        raise DuorecError(f"No two trees can be compared. {comparisons[0].family}: {comparisons[0].reason}")
    rows: list[list[object]] = []
    for family, distance, reason in comparisons:
        if distance:
            rows.append([family, distance.leaves, distance.rf, f"{distance.normalised:.6f}", ""])
        else:
            rows.append([family, "", "", "", reason])
    leaves, rf, normalised = (sum(column) / len(distances) for column in zip(*distances, strict=True))
    rows.append(["mean", f"{leaves:.2f}", f"{rf:.4f}", f"{normalised:.6f}", ""])
    sys.stdout.writelines(tsv_pieces(["family", "leaves", "rf", "normalised_rf", "reason"], rows))
    if unpaired:
        log.warning(
            "The mean leaves out %s that could not be compared.", counted(len(comparisons) - len(distances), "tree")
        )


def _log_summary(first: Results, second: Results, at: list[str]) -> None:
    settings = setting_differences(first, second, recorded_settings(Settings()))
    listed = "; ".join(f"{key} is {one or 'unset'} and {other or 'unset'}" for key, one, other in settings)
    log.info("%s", f"The settings differ: {listed}." if settings else "The settings and the inputs are the same.")

    with_other_events = set()
    orthologs = Counter[str]()
    groups = Counter[str]()
    for row in TwoRuns(first, second).differences(list(_COLUMNS), at):
        if isinstance(row, EventDifference):
            with_other_events.add(row.family)
        elif isinstance(row, PairDifference):
            orthologs["first" if row.first in ("ortholog", "homoeolog") else "second"] += 1
        else:
            groups[row.run] += 1
    totals = {
        kind: [sum(getattr(family, f"{kind}_after") or 0 for family in run.usable) for run in (first, second)]
        for kind in TALLIED
    }
    listed = ", ".join(f"{one:,} and {other:,} {kind}" for kind, (one, other) in totals.items() if one or other)
    log.info(
        "The runs have %s. The events differ in %s.", listed or "no events", counted(len(with_other_events), "family")
    )
    for noun, counts in (("pairs of orthologs", orthologs), (f"orthogroups at {' '.join(at)}", groups)):
        log.info(
            "Of the %s, %s are only in the first run, and %s only in the second.",
            noun,
            f"{counts['first']:,}",
            f"{counts['second']:,}",
        )
    log.info("To list these, give --table settings, events, orthologs or orthogroups.")


def compare(options: Namespace) -> None:
    paths = (options.first, options.second)
    first, second = (Results(Path(path)) if holds_results(Path(path)) else None for path in paths)
    at = options.at or ["root"]
    if options.table == "trees":
        trees = [
            _corrected_trees(run) if run else read_trees(path) for run, path in zip((first, second), paths, strict=True)
        ]
        _print_distances(trees[0], trees[1], options.rooted, are_runs=bool(first and second))
        if first and second and log.isEnabledFor(logging.INFO):
            _log_summary(first, second, at)
    elif first is None or second is None:
        raise DuorecError(f"{paths[first is not None]}: not the results of a run, so only the trees can be compared.")
    elif options.table == "settings":
        rows = setting_differences(first, second, recorded_settings(Settings()))
        sys.stdout.writelines(tsv_pieces(SettingDifference._fields, rows))
    else:
        differences = TwoRuns(first, second).differences([options.table], at)
        sys.stdout.writelines(tsv_pieces(_COLUMNS[options.table], differences))

"""Outcomes in input order to the tables and tree files of a run."""

import json
import logging
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from ..correct.outcome import FAMILY_COLUMNS, MOVE_COLUMNS, Outcome
from ..errors import DuorecError
from ..files import GzipWriter
from ..kernels.compiler import Array
from ..layout import CORRECTED, DROPPED, FAMILIES, MOVES, PROTEINS, RUN_RECORD, SPECIES_EVENTS, SPECIES_TREE, STARTING
from ..prepare.species import SpeciesTree
from ..settings import Settings
from ..tsv import as_tsv
from .provenance import caption
from .table1 import write_table1

log = logging.getLogger("duorec")
_TSV: dict[str, Any] = {"sep": "\t", "index": False, "lineterminator": "\n", "float_format": "%.3f"}


def write_families(outcomes: Iterable[Outcome], settings: Settings, folder: Path) -> pd.DataFrame:
    """Stream trees and moves to their files. Only the rows of families.tsv are held."""
    rows = []
    with ExitStack() as stack:

        def table(name: str, columns: Iterable[str]) -> TextIO:
            stream = stack.enter_context((folder / name).open("w", encoding="utf-8", newline=""))
            stream.write(as_tsv([columns]))
            return stream

        corrected, starting = (stack.enter_context(GzipWriter(folder / name)) for name in (CORRECTED, STARTING))
        proteins = stack.enter_context(GzipWriter(folder / PROTEINS)) if settings.has_proteins else None
        moves = table(MOVES, MOVE_COLUMNS)
        dropped = table(DROPPED, ("family", "leaf")) if settings.unknown_species == "drop" else None
        for outcome in outcomes:
            rows.append(outcome.row)
            corrected.write(outcome.corrected)
            starting.write(outcome.starting)
            moves.write(outcome.moves)
            if proteins:
                proteins.write(outcome.proteins)
            if dropped:
                dropped.write(outcome.dropped)
    families = pd.DataFrame(rows, columns=list(FAMILY_COLUMNS)).astype(FAMILY_COLUMNS)
    _announce(families, settings)
    families.to_csv(folder / FAMILIES, **_TSV)
    return families


def _announce(families: pd.DataFrame, settings: Settings) -> None:
    skipped = families[families["status"] == "skipped"]
    reasons = "".join(f"\n  {row.family}: {row.reason}" for row in skipped.head(5).itertuples())
    reasons += f"\n  and {len(skipped) - 5:,} more" if len(skipped) > 5 else ""
    if len(skipped) == len(families):
        raise DuorecError(f"{settings.source or 'The dump'}: no usable family.{reasons}")
    if len(skipped):
        log.warning("Skipped %s of %s families:%s", f"{len(skipped):,}", f"{len(families):,}", reasons)
    if dropped := families["dropped_leaves"].sum():
        log.warning("Dropped %s leaves of unknown species; see %s.", f"{dropped:,}", DROPPED)
    if unconfirmed := families["unconfirmed_creations"].sum():
        log.warning("The gene trees do not bear out %d marked creations; see 'unconfirmed_creations'.", unconfirmed)
    modified = (families["modified"] == "true").sum()
    log.info("Modified %s of %s usable families.", f"{modified:,}", f"{len(families) - len(skipped):,}")


def write_summaries(
    families: pd.DataFrame, species: SpeciesTree, branch_events: Array, record: dict[str, Any], folder: Path
) -> None:
    write_table1(families, caption(record), folder)
    branches = pd.DataFrame(
        {
            "branch": species.names,
            "parent": [species.names[parent] if parent >= 0 else "" for parent in species.parent],
            "duplications_before": branch_events[0, 0],
            "losses_before": branch_events[0, 1],
            "duplications_after": branch_events[1, 0],
            "losses_after": branch_events[1, 1],
        }
    )
    branches.to_csv(folder / SPECIES_EVENTS, **_TSV)
    (folder / SPECIES_TREE).write_text(species.newick() + "\n", encoding="utf-8")
    (folder / RUN_RECORD).write_text(json.dumps(record, indent=2) + "\n")

"""What a run writes and says about gene order and whole-genome duplications, once all families are corrected."""

import logging
from pathlib import Path

from ..errors import counted, listing
from ..methods.interface import FittedParameters
from ..store import layout
from ..store.doubling_table import write_doublings
from ..store.gene_order_tables import ALL_SIZES, CheckTables, CheckTotals, check_in_words
from ..values.doublings import Doubling
from ..values.species import SpeciesTree

log = logging.getLogger("duorec")
# The user is told of a branch that has at least this many duplications in blocks, if no scan was made.
_LEAST_BLOCKS_MENTIONED = 30


def write_check(check: CheckTables, role: str, folder: Path) -> dict[str, CheckTotals]:
    """Write the tables of the check, give its outcome in the log, and return its totals."""
    totals = check.write(role, folder)
    log.info("%s See %s.", check_in_words(totals[ALL_SIZES], role), layout.GENE_ORDER)
    return totals


def report_doublings(
    parameters: FittedParameters | None, check: CheckTables | None, species: SpeciesTree, folder: Path
) -> None:
    """Write the table of the branches that were tried, and say what was found. Without any, suggest a scan if apt."""
    doublings = [Doubling(**row) for row in (parameters or {}).get("doublings", ())]
    kinds = check.duplication_kinds if check else None
    if not doublings:
        if check:
            _suggest_scan(check, species)
        return
    write_doublings(doublings, species, kinds, folder)
    found = [species.names[row.branch] for row in doublings if row.is_supported]
    if found:
        log.info("The families support a whole-genome duplication on %s. See %s.", listing(found), layout.DOUBLINGS)
    elif not all(row.was_named for row in doublings):
        log.info("The scan found no whole-genome duplication. See %s.", layout.DOUBLINGS)
    if doubtful := [species.names[row.branch] for row in doublings if row.was_named and not row.is_supported]:
        log.warning(
            "The model has a whole-genome duplication on %s, as was set, but the families do not prove it. See %s.",
            listing(doubtful),
            layout.DOUBLINGS,
        )


def _suggest_scan(check: CheckTables, species: SpeciesTree) -> None:
    blocks = check.block_duplications[:-1]  # No scan can test the root.
    if len(blocks) and blocks.max() >= _LEAST_BLOCKS_MENTIONED:
        log.info(
            "Branch %s has %s in duplicated blocks. Method joint with wgd=scan tests for a whole-genome duplication.",
            listing([species.names[blocks.argmax()]]),
            counted(int(blocks.max()), "duplication"),
        )

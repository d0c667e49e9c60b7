"""What a run writes and says about gene order and whole-genome duplications, once all families are corrected."""

import logging
from pathlib import Path

from ..errors import listing
from ..kernels.codes import BLOCK
from ..methods.interface import FittedParameters
from ..store import layout
from ..store.doubling_table import write_doublings
from ..store.gene_order_tables import ALL_SIZES, CheckTables, CheckTotals, check_in_words
from ..values.doublings import Doubling
from ..values.duplication_kinds import KindCounts
from ..values.species import SpeciesTree

log = logging.getLogger("duorec")
# If no scan was made, one is suggested if some branch has this many blocks, and this share of blocks.
_LEAST_BLOCKS_MENTIONED = 30
_LEAST_BLOCK_SHARE = 0.5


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
    kinds = check.kinds if check else None
    if not doublings:
        if kinds:
            _suggest_scan(kinds, species)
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


def _suggest_scan(kinds: KindCounts, species: SpeciesTree) -> None:
    candidates = [
        branch
        for branch in species.branches[:-1]  # No scan can test the root.
        if kinds[BLOCK, branch] >= _LEAST_BLOCKS_MENTIONED and (kinds.block_share(branch) or 0) >= _LEAST_BLOCK_SHARE
    ]
    if candidates:
        branch = max(candidates, key=lambda branch: kinds[BLOCK, branch])
        log.info(
            "Many duplications lie in blocks, and most of all on branch %s, which has %s of them."
            " Method joint with wgd=scan tests each branch for a whole-genome duplication.",
            listing([species.names[branch]]),
            f"{kinds[BLOCK, branch]:,}",
        )

"""The table of the branches that were tried for a whole-genome duplication."""

from collections.abc import Sequence
from pathlib import Path

from ..io.files import write_text
from ..io.tsv import as_tsv
from ..kernels.codes import BLOCK, DISPERSED
from ..kernels.compiler import Array
from ..values.doublings import Doubling
from ..values.species import SpeciesTree
from . import layout

_COLUMNS = ("branch", "branch_id", "verdict", "named", "retention", "gain", "p", "block_duplications", "block_share")


def block_share(kinds: Array) -> float | None:
    """Return the share of blocks among a branch's duplications that are known to be blocks or dispersed."""
    judged = int(kinds[BLOCK] + kinds[DISPERSED])
    return round(int(kinds[BLOCK]) / judged, 3) if judged else None


def _verdict(row: Doubling) -> str:
    if row.p is None:
        return "not tested"
    return "supported" if row.is_supported else "not supported"


def write_doublings(doublings: Sequence[Doubling], species: SpeciesTree, kinds: Array | None, folder: Path) -> None:
    """`kinds` has the duplications of each kind on each branch, if the genes have positions."""
    rows = [
        (
            species.names[row.branch],
            species.ids[row.branch],
            _verdict(row),
            "true" if row.was_named else "false",
            f"{row.retention:.3f}",
            None if row.gain is None else f"{row.gain:.1f}",
            None if row.p is None else f"{row.p:.2g}",
            None if kinds is None else kinds[BLOCK, row.branch],
            None if kinds is None else block_share(kinds[:, row.branch]),
        )
        for row in doublings
    ]
    write_text([as_tsv([_COLUMNS, *rows])], folder / layout.DOUBLINGS)

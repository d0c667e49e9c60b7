"""The table of the branches that were tried for a whole-genome duplication."""

from collections.abc import Sequence
from pathlib import Path

from ..io.files import write_text
from ..io.tsv import as_tsv
from ..kernels.codes import BLOCK
from ..values.doublings import Doubling
from ..values.duplication_kinds import KindCounts
from ..values.species import SpeciesTree
from . import layout

_COLUMNS = (
    "branch",
    "branch_id",
    "verdict",
    "named",
    "retention",
    "share",
    "gain",
    "p",
    "block_duplications",
    "block_share",
)


def _verdict(row: Doubling) -> str:
    if row.p is None:
        return "not tested"
    return "supported" if row.is_supported else "not supported"


def write_doublings(
    doublings: Sequence[Doubling], species: SpeciesTree, kinds: KindCounts | None, folder: Path
) -> None:
    """`kinds` is None if the genes have no positions."""
    rows = [
        (
            species.names[row.branch],
            species.ids[row.branch],
            _verdict(row),
            "true" if row.was_named else "false",
            f"{row.retention:.3f}",
            f"{row.share:.3f}",
            None if row.gain is None else f"{row.gain:.1f}",
            None if row.p is None else f"{row.p:.2g}",
            None if kinds is None else kinds[BLOCK, row.branch],
            None if kinds is None else kinds.block_share(row.branch),
        )
        for row in doublings
    ]
    write_text([as_tsv([_COLUMNS, *rows])], folder / layout.DOUBLINGS)

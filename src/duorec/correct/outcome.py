"""What the correction of one family leaves behind."""

from typing import NamedTuple

INTEGER, TEXT, DECIMAL = "Int64", "object", "float64"
FAMILY_COLUMNS = {
    "family": TEXT,
    "status": TEXT,
    "reason": TEXT,
    "leaves": INTEGER,
    "duplications": INTEGER,
    "losses": INTEGER,
    "cost_before": INTEGER,
    "cost_after": INTEGER,
    "reduction": INTEGER,
    "modified": TEXT,
    "optimal": TEXT,
    "creations_after": INTEGER,
    "protein_losses_after": INTEGER,
    "duplications_after": INTEGER,
    "losses_after": INTEGER,
    "ms": DECIMAL,
    "genes": INTEGER,
    "moves": INTEGER,
    "prepared": TEXT,
    "dropped_leaves": INTEGER,
    "score_before": DECIMAL,
    "score_after": DECIMAL,
    "unconfirmed_creations": INTEGER,
}
MOVE_COLUMNS = (
    "family",
    "move",
    "kind",
    *(f"{clade}_{part}" for clade in ("moved", "from", "to") for part in ("genes", "first", "last", "species")),
    "saved",
)


class Outcome(NamedTuple):
    position: int
    row: tuple[object, ...]
    """In the order of FAMILY_COLUMNS."""
    corrected: bytes = b""
    starting: bytes = b""
    proteins: bytes = b""
    moves: str = ""
    """Its lines of moves.tsv. They are spelt here, where the work is parallel."""
    dropped: str = ""


def skipped(position: int, family: str, reason: str) -> Outcome:
    return Outcome(position, (family, "skipped", reason) + (None,) * (len(FAMILY_COLUMNS) - 3))

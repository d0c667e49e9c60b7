"""What the report shows first: the events before and after, and the checks that say how far to trust them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..dataset.options import CHECK
from ..errors import counted
from ..store import layout
from ..store.gene_order_tables import ALL_SIZES
from ..store.reader import Results
from ..values.reconciliation import EVENT_NOUNS
from ..values.species_findings import CONTRADICTED, DISPLACED, UNEQUAL
from .words import total_of

PASSED = "passed"
LOOK = "look"
NOT_MADE = "not-made"


class TrustCheck(NamedTuple):
    title: str
    state: str
    """PASSED, LOOK if the reader should look further, or NOT_MADE if there was no independent check."""
    words: str


def main_result(results: Results) -> list[dict[str, Any]]:
    """Return the total of each kind of event before and after. Formats 1 and 2 did not count all kinds before."""
    totals = []
    for kind in EVENT_NOUNS:
        was_counted = all(getattr(family, kind) is not None for family in results.usable)
        before, after = total_of(results, kind), total_of(results, f"{kind}_after")
        if before or after or kind in ("duplications", "losses"):
            totals.append({"kind": kind, "before": before if was_counted else None, "after": after})
    return totals


def _convergence(results: Results) -> TrustCheck:
    title = "Convergence"
    if not results.has_posteriors:
        return TrustCheck(title, NOT_MADE, "This run has no posterior that could converge. Method joint makes one.")
    unconverged = sum(family.converged is False for family in results.usable)
    if unconverged:
        return TrustCheck(title, LOOK, f"The probabilities were still changing in {counted(unconverged, 'family')}.")
    return TrustCheck(title, PASSED, "The probabilities settled in every family.")


def _species_tree(results: Results) -> TrustCheck:
    title = "Species tree"
    was_tested = (results.folder / layout.SPECIES_TEST).exists()
    verdicts = [row["verdict"] for row in results.rows(layout.SPECIES_TEST)] if was_tested else []
    if not verdicts:
        return TrustCheck(title, NOT_MADE, "It was taken as true. Method joint tests it against the families.")
    contradicted = verdicts.count(CONTRADICTED) + verdicts.count(DISPLACED)
    words = f"The families contradict {contradicted or 'none'} of its {counted(len(verdicts), 'tested branch')}."
    if uneven := verdicts.count(UNEQUAL):
        words += f" At {uneven} they hint at hybridisation or transfer."
    return TrustCheck(title, LOOK if contradicted or uneven else PASSED, words)


def _gene_order(results: Results) -> TrustCheck:
    title = "Gene order"
    if not results.has_gene_order:
        return TrustCheck(title, NOT_MADE, "The genes have no usable positions, so the trees were not checked by them.")
    row = next(row for row in results.rows(layout.GENE_ORDER) if row["row"] == ALL_SIZES)
    before, after = int(row["contradicted_before"]), int(row["contradicted_after"])
    words = f"It contradicts {counted(before, 'family')} before the correction, and {after:,} after."
    if row["role"] != CHECK:
        return TrustCheck(title, NOT_MADE, f"{words} The method used it, so that is no check.")
    return TrustCheck(title, LOOK if after > before else PASSED, words)


def _odd_families(flags: Sequence[str]) -> TrustCheck:
    title = "Odd families"
    flagged = sum(map(bool, flags))
    if flagged:
        return TrustCheck(title, LOOK, f"Flags mark {counted(flagged, 'family')} that may need a closer look.")
    return TrustCheck(title, PASSED, "No family is flagged.")


def trust_checks(results: Results, flags: Sequence[str]) -> list[TrustCheck]:
    """`flags` are those of each family."""
    return [_convergence(results), _species_tree(results), _gene_order(results), _odd_families(flags)]

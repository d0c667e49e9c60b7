"""The species tree and its counts, as `scripts/drawing/species_tree.js` reads them."""

from collections import Counter
from typing import Any

from ..genomes.peaks import PeakTotals
from ..methods import methods
from ..store import layout
from ..store.reader import Results


def _branch_data(results: Results, totals: PeakTotals, transfers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return each species branch in preorder, with its counts from species_events.tsv and its duplication rate."""
    species = results.species
    events_by_name = {row["branch"]: row for row in results.rows(layout.SPECIES_EVENTS)}
    peaks_by_name = {peak.branch: peak for peak in totals.peaks()}
    received = Counter[str]()
    for route in transfers:
        received[route["recipient"]] += route["transfers"]
    branches = []
    for branch in species.preorder:
        name = species.names[branch]
        peak = peaks_by_name[name]
        parent = species.branch_parent[branch]
        event_counts = {
            column: int(count)
            for column, count in events_by_name[name].items()
            if column.endswith(("_before", "_after"))
        }
        event_counts.setdefault("transfers_in_after", received[species.ids[branch]])  # Format 2 lacks this column.
        expected_counts = {
            column: float(count)
            for column, count in events_by_name[name].items()
            if column.endswith(("_expected", "_low", "_high"))
        }
        branches.append(
            {
                **event_counts,
                **expected_counts,
                "consistent": peak.consistent,
                "rate": peak.rate,
                "low": peak.low,
                "high": peak.high,
                "number": branch,
                "name": name,
                "id": species.ids[branch],
                "genes": event_counts.get("genes_after", int(totals.genes_by_branch[branch])),
                "origins_after": int(totals.origins[branch]),
                "length": species.lengths[branch],
                "parent": species.ids[parent] if parent >= 0 else None,
            }
        )
    return branches


def species_facts(results: Results, totals: PeakTotals) -> dict[str, Any]:
    """Return what the figures of the species tree need, besides `drawing_facts`."""
    transfers = _transfer_data(results)
    return {"species": _branch_data(results, totals, transfers), "transfers": transfers}


def _transfer_data(results: Results) -> list[dict[str, Any]]:
    """Return the rows of transfers.tsv with the ids of the branches, or none if the method has no transfers."""
    if not methods()[results.settings["method"]].models_conflict:
        return []
    species = results.species
    return [
        {
            "donor": species.ids[species.numbers[row["donor"]]],
            "recipient": species.ids[species.numbers[row["recipient"]]],
            "transfers": int(row["transfers"]),
            "expected": float(row["expected"]),
        }
        for row in results.rows(layout.TRANSFERS)
    ]

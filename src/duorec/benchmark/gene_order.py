"""Gene order and whole-genome duplications on simulated genomes, whose true history is known."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..io.families import read_trees
from ..kernels.codes import DUPLICATION, KIND_NAMES
from ..placement.branches import find_branches
from ..run.local import correct_all
from ..runtime.messages import silenced
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from ..simulate.true_history import TrueHistory
from ..store import layout
from ..store.gene_order_tables import CheckTotals
from ..store.reader import Results
from ..values.loci import CLAIM_KINDS
from .genomes import write_species_map
from .methods import distances
from .timing import Row

GENOMES = Simulation(families=600, columns=0)
LARGER_GENOMES = Simulation(families=2000, columns=0)
_TELEOSTS = "danio_rerio+oryzias_latipes"
_PLACENTALS = "homo_sapiens+loxodonta_africana"
# The processes under which the evidence is measured, as changes to GENOMES.
_PROCESSES: dict[str, dict[str, Any]] = {
    "duplication and loss": {},
    "two doublings": {"wgd": f"{_TELEOSTS},{_PLACENTALS}"},
    "five times the inversions": {"inversion_rate": 0.001},
    "deep coalescence": {"coalescence_time": 8},
    "transfer": {"transfer_rate": 0.001},
}
# The processes under which the scan must find nothing.
_WITHOUT_DOUBLING: dict[str, dict[str, Any]] = {
    "duplication and loss": {},
    "thrice the duplications": {"duplication_rate": 0.0027, "largest": 150},
    "deep coalescence": {"coalescence_time": 8},
    "transfer": {"transfer_rate": 0.001, "families": 200},
}
_RETENTIONS = (0.1, 0.2, 0.4)
_REPLICATES = 5


def _corrected(folder: Path, cores: int, **changes: Any) -> Results:
    given = {"trees": folder / dataset.DUMP, "species_tree": folder / dataset.SPECIES_TREE, "method": "joint"}
    with silenced():
        correct_all(Settings.from_mapping(given | {"force": True} | changes), folder / "out", cores)
    return Results(folder / "out")


def kinds_against_truth(results: Results, folder: Path) -> Counter[tuple[str, str]]:
    """Count the true and the reported kind of each duplication that a corrected tree shares with the true one."""
    limits = Settings().limits
    counts = Counter[tuple[str, str]]()
    for family, record in zip(results.stored(), read_trees(str(folder / dataset.TRUE_HISTORIES), limits), strict=True):
        true_kinds = TrueHistory(record.trees()[0]).duplication_kinds()
        tree = family.corrected.tree
        leaves, spans = tree.leaf_spans()
        for node, (start, end) in enumerate(spans):
            clade = frozenset(tree.names[leaf] for leaf in leaves[start:end])
            if family.corrected.history.event[node] == DUPLICATION and clade in true_kinds:
                counts[true_kinds[clade], KIND_NAMES[family.corrected.kind_of(node)]] += 1
    return counts


def _recall_and_precision(counts: Counter[tuple[str, str]], kind: str) -> str:
    true = sum(count for (true_kind, _), count in counts.items() if true_kind == kind)
    reported = sum(count for (_, reported_kind), count in counts.items() if reported_kind == kind)
    return f"{counts[kind, kind]} of {true} true, {reported} reported"


def claims_in_true_trees(folder: Path) -> list[str]:
    """Return the share of each kind of claim that holds in the true trees, reconciled by the last common ancestor."""
    given = {"trees": folder / dataset.TRUE_TREES, "species_map": write_species_map(folder), "method": "paper"}
    results = _corrected(folder, 1, positions=folder / dataset.DUMP, **given)
    totals = CheckTotals.from_row(list(results.rows(layout.GENE_ORDER))[-1])
    return [f"{totals.percent(kind, 'before') or 0:.2f}" for kind in CLAIM_KINDS]


def evidence(cores: int, scratch: Path, genomes: Simulation = LARGER_GENOMES) -> Iterator[Row]:
    """Give the distance from the true trees without and with gene order, and how far its claims and kinds are right."""
    true_claims = (f"true_{kind}_percent" for kind in CLAIM_KINDS)
    yield "simulated_process", "mean_rf_start", "mean_rf_joint", "mean_rf_with_positions", *true_claims, *KIND_NAMES[1:]
    for name, changes in _PROCESSES.items():
        dataset.simulate(dataclasses.replace(genomes, **changes), scratch, force=True)
        truth = str(scratch / dataset.TRUE_TREES)
        out = _corrected(scratch, cores, gene_order="off").folder
        means = [distances(out / trees, truth).mean() for trees in (layout.STARTING, layout.CORRECTED)]
        results = _corrected(scratch, cores, gene_order="evidence")
        means.append(distances(out / layout.CORRECTED, truth).mean())
        counts = kinds_against_truth(results, scratch)
        of_kinds = [_recall_and_precision(counts, kind) for kind in KIND_NAMES[1:]]
        yield name, *(f"{mean:.4f}" for mean in means), *claims_in_true_trees(scratch), *of_kinds


def _scanned(genomes: Simulation, changes: Mapping[str, Any], replicates: int, cores: int, scratch: Path) -> Row:
    """Return how often the doubled branch is first and is supported, and how often another branch is supported."""
    first = supported = false_alarms = 0
    retentions = []
    for seed in range(1, replicates + 1):
        plan = dataclasses.replace(genomes, seed=seed, **changes)
        dataset.simulate(plan, scratch, force=True)
        results = _corrected(scratch, cores, gene_order="off", wgd="scan")
        doubled = (
            {results.species.names[branch] for branch in find_branches(results.species, [plan.wgd])}
            if plan.wgd
            else set()
        )
        rows = list(results.rows(layout.DOUBLINGS))
        found = {row["branch"] for row in rows if row["verdict"] == "supported"}
        first += rows[0]["branch"] in doubled
        supported += bool(found & doubled)
        false_alarms += bool(found - doubled)
        retentions += [float(row["retention"]) for row in rows if row["branch"] in doubled]
    mean_retention = f"{sum(retentions) / len(retentions):.2f}" if retentions else ""
    return replicates, first, supported, false_alarms, mean_retention


def scan(cores: int, scratch: Path, genomes: Simulation = GENOMES, replicates: int = _REPLICATES) -> Iterator[Row]:
    """Give the power of the scan without positions, and its rate of false alarms."""
    yield "simulated_process", "runs", "ranked_first", "supported", "false_alarms", "mean_retention"
    for branch in (_PLACENTALS, _TELEOSTS):
        for retention in _RETENTIONS:
            changes = {"wgd": branch, "retention": retention}
            yield f"{branch}, retention {retention}", *_scanned(genomes, changes, replicates, cores, scratch)
    for name, changes in _WITHOUT_DOUBLING.items():
        yield f"no doubling, {name}", *_scanned(genomes, changes, replicates, cores, scratch)

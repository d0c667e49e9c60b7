"""Whether method `joint` brings trees nearer the truth under deep coalescence, in several random species trees."""

import dataclasses
import logging
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ..errors import DuorecError
from ..io.files import write_text
from ..run.local import correct_all
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from ..store.layout import CORRECTED, STARTING
from ..store.reader import Results
from .fasttree import fasttree_commands, find_fasttree
from .genomes import write_species_map
from .methods import distances
from .timing import Row

log = logging.getLogger("duorec")

# Families of one gene a species, in which all true conflict with the species tree comes of deep coalescence.
SINGLE_COPY = Simulation(
    families=50,
    random_tree_age=300,
    smallest=10,
    duplication_rate=0,
    coalescence_time=10,
    columns=1000,
    states=4,
    fasta_files=0,
)
_SPECIES_TREES = 5


def sorting(settings: Settings, cores: int, scratch: Path, families: Simulation = SINGLE_COPY) -> Iterator[Row]:
    """Correct the simulator's faulty trees, and FastTree's trees of its sequences. `settings` may name the events."""
    fasttree = find_fasttree()
    if not fasttree:
        log.warning("FastTree is not on the PATH, so only the simulator's own faulty trees are corrected.")
    yield "simulated_species_tree", "input", "events", "mean_rf_before", "mean_rf_after", "better", "worse"
    for seed in range(1, _SPECIES_TREES + 1):
        folder = scratch / f"species_tree_{seed}"
        dataset.simulate(dataclasses.replace(families, seed=seed), folder)
        of_set = settings.changed(species_tree=folder / dataset.SPECIES_TREE, species_map=write_species_map(folder))
        inputs = {"simulated errors": folder / dataset.DUMP}
        if fasttree:
            inputs["FastTree"] = _write_inferred_trees(fasttree, folder)
        for name, trees in inputs.items():
            correct_all(of_set.changed(trees=trees, method="joint"), folder / "out", cores)
            yield seed, name, *_figures(Results(folder / "out"), str(folder / dataset.TRUE_TREES))


def _write_inferred_trees(fasttree: str, folder: Path) -> Path:
    trees = []
    for command in fasttree_commands(fasttree, str(folder / dataset.ALIGNMENTS), folder):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise DuorecError(f"FastTree failed:\n{done.stderr}")
        trees.append(done.stdout)
    path = folder / "fasttree.nwk"
    write_text(trees, path)
    return path


def _figures(results: Results, true_trees: str) -> Row:
    before = distances(results.folder / STARTING, true_trees)
    after = distances(results.folder / CORRECTED, true_trees)
    events = ",".join(results.record["calibration"]["events"])
    return events, f"{before.mean():.4f}", f"{after.mean():.4f}", (after < before).sum(), (after > before).sum()

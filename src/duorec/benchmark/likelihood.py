"""The cost of using alignments: beside FastTree, on one large family, and for a release."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

from ..errors import DuorecError
from ..run.warm_up import compile_once
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from .fasttree import fasttree_commands, find_fasttree
from .timing import RELEASE, Row, Usage, measure, measure_correction

_LARGE_FAMILY = Simulation(families=1, species=70, smallest=1000, largest=1050, duplication_rate=0.003, columns=1000)
# Ensembl's alignments are wide, since an insertion in any one member opens a column.
_SAMPLE_OF_RELEASE = dataclasses.replace(RELEASE, families=60, columns=1000)


def likelihood(settings: Settings, scratch: Path) -> Iterator[Row]:
    compile_once(settings.changed(method="joint"))
    yield "run", "cpu_seconds", "peak_mb", "ratio"
    fasttree = _fasttree_seconds(settings, scratch)
    yield "FastTree", f"{fasttree:.1f}", "", "1.00"
    one_core = measure_correction(settings, "joint", scratch / "out", cores=1)
    yield "joint with alignments", f"{one_core.cpu:.1f}", f"{one_core.peak_mb:.0f}", f"{one_core.cpu / fasttree:.2f}"
    two_cores = measure_correction(settings, "joint", scratch / "out", cores=2)
    yield "the same, speed on 2 cores over 1", "", "", f"{one_core.wall / two_cores.wall:.2f}"

    large = _joint_on_simulated(_LARGE_FAMILY, scratch / "large")
    yield "one simulated family of 1,000 proteins by 1,000 columns", f"{large.cpu:.1f}", f"{large.peak_mb:.0f}"
    sample = _joint_on_simulated(_SAMPLE_OF_RELEASE, scratch / "sample")
    name = f"{_SAMPLE_OF_RELEASE.families} families of a simulated release, by 1,000 columns"
    yield name, f"{sample.cpu:.1f}", f"{sample.peak_mb:.0f}"
    hours = sample.cpu * RELEASE.families / _SAMPLE_OF_RELEASE.families / 3600
    yield f"core-hours for its {RELEASE.families:,} families, extrapolated", "", "", f"{hours:.1f}"


def _fasttree_seconds(settings: Settings, scratch: Path) -> float:
    """The CPU time that FastTree takes to build a tree from each alignment."""
    program = find_fasttree()
    if not program:
        raise DuorecError("This benchmark compares with FastTree, which is not on the PATH.")
    commands = fasttree_commands(program, settings.sources.alignments or "", scratch)
    return sum(measure(command).cpu for command in commands)


def _joint_on_simulated(simulation: Simulation, folder: Path) -> Usage:
    dataset.simulate(simulation, folder)
    files = {"trees": dataset.DUMP, "species_tree": dataset.SPECIES_TREE, "alignments": dataset.ALIGNMENTS}
    settings = Settings.from_mapping({key: folder / name for key, name in files.items()})
    return measure_correction(settings, "joint", folder / "out")

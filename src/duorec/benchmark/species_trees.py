"""How well the species tree is inferred, rooted and tested, on reference sets and on simulations."""

import dataclasses
import random
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..dataset.reference_set import ReferenceSet
from ..dataset.survey import SAMPLE_FAMILIES
from ..io.record import FamilyRecord
from ..kernels.compiler import Array
from ..kernels.rooting import reroot
from ..kernels.splits import split_keys
from ..kernels.tree import canonical, parents
from ..placement.options import INFER
from ..run import pipeline
from ..run.inputs import RunInputs
from ..run.species_tree import evidence_of
from ..runtime.parallel import in_this_process
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from ..species_inference.clades import masks, membership, smaller_side, unrooted_branches
from ..species_inference.evidence import SpeciesEvidence
from ..species_inference.given_tree import assess
from ..species_inference.quartets import inner_branches, interchanged
from ..store.layout import CORRECTED
from ..values.species import SpeciesTree
from .methods import distances
from .timing import RELEASE, Row, measure_command, measure_correction

Item = TypeVar("Item")
_HUNDRED_SPECIES = Simulation(families=1000, species=100, random_tree_age=300, smallest=10, largest=300, columns=0)
SIMULATIONS = {
    "transfer": dataclasses.replace(_HUNDRED_SPECIES, transfer_rate=0.002),
    "deep coalescence": dataclasses.replace(_HUNDRED_SPECIES, coalescence_time=8),
}
_FAMILY_COUNTS = (25, 100, 1000)
# No constant was chosen on these seeds.
_SEEDS = (101, 102, 103)
_MANY_SPECIES = dataclasses.replace(_HUNDRED_SPECIES, species=400, largest=1000, smallest=40, families=500)
# Each kind of error is put into the species tree this many times.
_TRIALS = 10
# Two species are distant if at least this many branches lie between them.
_DISTANT = 6
_COLUMNS = (
    *("set", "families", "splits", "missed_by_distances", "missed", "rank_of_root", "plausible_roots", "strong_root"),
    *("alarm_on_own_tree", "swaps_found", "wrong_branches_found", "wrong_roots_found"),
)


def of_reference_sets(folders: Sequence[str]) -> Iterator[Row]:
    yield _COLUMNS
    for reference in map(ReferenceSet.read, map(Path, folders)):
        yield reference.name, *_figures(*_read(Settings.from_mapping(reference.inputs)))


def of_simulations(scratch: Path) -> Iterator[Row]:
    """The gene trees' roots are hidden, since the simulator mostly gives them the true one."""
    yield _COLUMNS
    for name, simulation in SIMULATIONS.items():
        for seed in _SEEDS:
            folder = scratch / f"{name}{seed}"
            dataset.simulate(dataclasses.replace(simulation, seed=seed), folder)
            files = {"trees": folder / dataset.DUMP, "species_tree": folder / dataset.SPECIES_TREE}
            species, evidence = _read(Settings.from_mapping(files))
            trees = [dataclasses.replace(tree, input_root=None) for tree in evidence.trees]
            for count in _FAMILY_COUNTS:
                yield (
                    f"simulated {name}, seed {seed}",
                    *_figures(species, SpeciesEvidence(trees[:count], evidence.names)),
                )


def in_whole_runs(folders: Sequence[str], scratch: Path) -> Iterator[Row]:
    """What inferring costs beside a run of method joint, and how the corrected trees fare under the inferred tree."""
    yield "set", "share_of_joint_cpu", "mean_rf_given_tree", "mean_rf_inferred_tree"
    for reference in map(ReferenceSet.read, map(Path, folders)):
        settings = Settings.from_mapping(reference.inputs)
        species, evidence = _read(settings)
        clades = masks(species.children)
        outgroup = ",".join(evidence.species_in(smaller_side(clades[species.children[-1, 0]], clades[-1])))
        families = [
            f"--{key.replace('_', '-')}={path}" for key, path in settings.input_paths().items() if key != "species_tree"
        ]
        inferring = measure_command("species-tree", *families, "--outgroup", outgroup)
        under_given = measure_correction(settings, "joint", scratch / "given")
        figures = []
        if reference.truth:
            measure_correction(settings, "joint", scratch / INFER, "--species-tree", INFER, "--outgroup", outgroup)
            figures = [
                f"{distances(scratch / run / CORRECTED, reference.truth).mean():.3f}" for run in ("given", INFER)
            ]
        yield reference.name, f"{inferring.cpu / under_given.cpu:.2f}", *figures


def at_scale(scratch: Path) -> Iterator[Row]:
    yield "input", "cpu_seconds", "peak_mb"
    for name, simulation in {"400 simulated species": _MANY_SPECIES, "simulated release": RELEASE}.items():
        dataset.simulate(simulation, scratch / name)
        usage = measure_command("species-tree", "--trees", scratch / name / dataset.DUMP)
        yield name, f"{usage.cpu:.1f}", f"{usage.peak_mb:.0f}"


def _read(settings: Settings) -> tuple[SpeciesTree, SpeciesEvidence]:
    inputs = RunInputs.read(settings.changed(prune_species=True))
    records: list[FamilyRecord] = []
    survey = pipeline.survey(inputs, inputs.data_set.records(), records.extend).survey
    gene_trees = pipeline.read_trees(inputs, survey, records, in_this_process)
    return inputs.build_species_tree(survey), evidence_of(gene_trees, survey.species)


def _figures(species: SpeciesTree, evidence: SpeciesEvidence) -> Row:
    truth = species.children

    def missed(children: Array) -> int:
        return len(set(split_keys(truth)) - set(split_keys(children)))

    # A run tests the species tree on no more families than its sample has.
    sample = SpeciesEvidence(evidence.trees[:SAMPLE_FAMILIES], evidence.names)

    def alarms(trees: Sequence[Array]) -> str:
        given = (dataclasses.replace(species, children=children) for children in trees)
        return f"{sum(bool(assess(tree, sample).findings.suggested) for tree in given)}/{len(trees)}"

    ranking = evidence.rank_roots(truth)
    rng = random.Random(0)
    other_roots = [branch for branch in unrooted_branches(truth) if branch != truth[-1, 0]]
    return (
        len(evidence.trees),
        len(inner_branches(truth)),
        missed(evidence.starting_tree()),
        missed(evidence.best_tree()),
        1 + ranking.order.index(truth[-1, 0]),
        ranking.plausible_count,
        ranking.is_strong,
        alarms([truth]),
        alarms(_swapped(truth, rng)),
        alarms(_some(rng, _with_one_wrong_branch(truth, sample))),
        alarms([reroot(truth, branch) for branch in _some(rng, other_roots)]),
    )


def _some(rng: random.Random, items: list[Item]) -> list[Item]:
    return rng.sample(items, min(_TRIALS, len(items)))


def _swapped(truth: Array, rng: random.Random) -> list[Array]:
    """Trees in which two distant species have changed places."""
    leaves = (len(truth) + 1) // 2
    below = membership(truth)
    pairs = [
        pair for pair in combinations(range(leaves), 2) if (below[:, pair[0]] != below[:, pair[1]]).sum() >= _DISTANT
    ]
    return [
        canonical(np.select([truth == first, truth == second], [second, first], truth).astype(np.int32), len(truth) - 1)
        for first, second in _some(rng, pairs)
    ]


def _with_one_wrong_branch(truth: Array, evidence: SpeciesEvidence) -> list[Array]:
    """Trees that differ by one interchange, at a branch which at least 20 families and 70% of the votes support."""
    parent = parents(truth)
    votes = {node: evidence.quartets.votes(groups) for node, groups in inner_branches(truth).items()}
    return [
        interchanged(truth, node, rival=1)
        for node, of_branch in votes.items()
        if parent[node] != len(truth) - 1 and of_branch.families >= 20 and of_branch.shares[0] >= 0.7
    ]

"""The families of a reference set that constants are fitted on, with the splits of their true trees."""

from dataclasses import dataclass
from itertools import islice

from ..analysis.sequence_fit import fit_starting_tree
from ..dataset.reader import FamilyReader
from ..dataset.reference_set import ReferenceSet
from ..evidence.splits import inner_splits
from ..io.families import read_trees
from ..kernels.compiler import Array
from ..run import pipeline
from ..run.inputs import RunInputs
from ..sequences.fitting import SubstitutionFit
from ..settings import Settings
from ..values.alignment import Alignment
from ..values.family import PlacedFamily
from ..values.species import SpeciesTree

# No set gives more leaves than this, which bounds the time of the training.
_MOST_LEAVES = 3500


@dataclass
class TrainingSet:
    species: SpeciesTree
    support_scale: float | None
    families: list[PlacedFamily]
    true_splits: list[Array]
    """For each family, the keys of the inner splits of its true tree."""
    alignments: list[Alignment | None]

    @property
    def has_alignments(self) -> bool:
        return self.alignments[0] is not None

    def alignment_fit(self, number: int) -> SubstitutionFit | None:
        alignment = self.alignments[number]
        return None if alignment is None else fit_starting_tree(self.families[number], alignment, "auto")[0]


def read_training_set(reference: ReferenceSet) -> TrainingSet:
    """Read every other family of a reference set, from the first on. The rest are left for testing the fit."""
    settings = Settings.from_mapping(reference.inputs | {"method": "joint", "alignments": reference.alignments})
    inputs = RunInputs.read(settings)
    records = list(inputs.data_set.records())
    survey = pipeline.survey(inputs, records, list).survey
    reader = FamilyReader(inputs.data_set, survey)
    placer = inputs.placer(inputs.build_species_tree(survey))
    training_set = TrainingSet(placer.species, survey.supports.scale(settings.data_set), [], [], [])
    leaves = 0
    for record, truth in islice(zip(records, read_trees(reference.truth or ""), strict=True), 0, None, 2):
        if len(record.labels()) <= 3:
            continue
        leaves += len(record.labels())
        if leaves > _MOST_LEAVES:
            break
        truth.seq_lines = record.seq_lines  # In a dump, only the input tree comes with the species of its leaves.
        family = reader.read(reader.genes(record))
        true_tree = placer.place(reader.read(reader.genes(truth))).start
        training_set.families.append(placer.place(family))
        training_set.alignments.append(family.alignment)
        training_set.true_splits.append(inner_splits(true_tree)[1])
    return training_set

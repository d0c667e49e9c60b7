"""The families from which a method learns: the sound ones of the survey's sample, and no more than the method takes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..analysis.screening import ScreenedFamily, screen
from ..dataset.reader import FamilyReader
from ..dataset.tree_building import TreeBuilder
from ..errors import FamilyError
from ..io.record import FamilyRecord
from ..placement.placer import Placer
from ..runtime.journal import Keeper
from ..runtime.parallel import Failure, Workers, in_this_process
from ..runtime.progress import counted, report_delay
from ..values.family import PlacedFamily


class LearningSample(NamedTuple):
    names: list[str]
    families: list[PlacedFamily]
    built_trees: dict[str, str]
    """The trees that were known before, and those that had to be built for the sample, by family."""


class _Read(NamedTuple):
    screened: ScreenedFamily | None = None
    """None if the family cannot be used. Its fault is reported when its turn comes to be corrected."""
    built_tree: str = ""


def learning_sample(
    records: Sequence[FamilyRecord],
    most_genes: int | None,
    reader: FamilyReader,
    placer: Placer,
    workers: Workers,
    keep: Keeper,
    known_trees: Mapping[str, str],
) -> LearningSample:
    """Read the records from the first on, until the sound families would have more than `most_genes` genes.

    If most families are odd, oddness is the rule in this input, and the odd ones are taken too.
    """

    def read(record: FamilyRecord) -> _Read:
        return keep(
            f"sample {record.position}", lambda: _read(record, reader, placer, known_trees.get(record.name, ""))
        )

    # Only families with sequences are slow enough to be worth the other processes.
    has_sequences = any(record.alignment for record in records)
    workers = workers if has_sequences else in_this_process
    usable: dict[str, ScreenedFamily] = {}
    built_trees = dict(known_trees)
    waiting = list(records)
    while next_records := _first_that_fit(waiting, most_genes, _taken(usable).values()):
        del waiting[: len(next_records)]
        outcomes = workers.attempt(
            read,
            next_records,
            is_small=lambda record: record.alignment is None,
            on_delay=lambda record, seconds: report_delay(record.name, record.leaf_count(), seconds),
        )
        for record, outcome in counted(outcomes, "Prepared", len(next_records)):
            if not isinstance(outcome, Failure) and outcome.screened:
                usable[record.name] = outcome.screened
                if outcome.built_tree:
                    built_trees[record.name] = outcome.built_tree
    taken = _taken(usable)
    return LearningSample(list(taken), list(taken.values()), built_trees)


def _taken(usable: dict[str, ScreenedFamily]) -> dict[str, PlacedFamily]:
    sound = {name: family for name, family in usable.items() if family.is_sound}
    return {name: family.placed for name, family in (sound if 2 * len(sound) >= len(usable) else usable).items()}


def _first_that_fit(
    records: list[FamilyRecord], most_genes: int | None, taken: Iterable[PlacedFamily]
) -> list[FamilyRecord]:
    """The records from the start that fit beside those taken. A family has at most as many genes as leaves."""
    if most_genes is None:
        return list(records)
    room = most_genes - sum(len(family.genes) for family in taken)
    fitting = []
    for record in records:
        room -= record.leaf_count()
        if room < 0:
            break
        fitting.append(record)
    return fitting


def _read(record: FamilyRecord, reader: FamilyReader, placer: Placer, known_tree: str) -> _Read:
    try:
        genes = reader.genes(record)
        builder = TreeBuilder(genes, reader.options, known_tree) if record.lacks_tree else None
        family = builder.of_genes if builder else reader.read(genes)
        screened = screen(family, placer.place(family), placer.species, reader.usual_length, record.lacks_tree)
    except FamilyError:
        return _Read()
    screened.placed.loci = reader.loci(genes, family) if builder else family.loci
    return _Read(screened, builder.newick if builder else "")

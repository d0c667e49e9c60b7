"""The families as they were read, before any correction, as evidence of the species tree."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..dataset.reader import FamilyReader
from ..dataset.tree_building import TreeBuilder
from ..errors import FamilyError
from ..io.record import FamilyRecord
from ..runtime.journal import Keeper, keep_nothing
from ..runtime.parallel import Failure, Workers
from ..runtime.progress import report_delay
from ..species_inference.gene_trees import GeneTree


class ReadTree(NamedTuple):
    position: int
    """The number of families that come before this one in the input."""
    family: str
    tree: GeneTree | None = None
    """None if the family cannot be used, or has fewer than two genes of the species in question."""
    built_tree: str = ""
    """The family's Newick text, if its tree had to be built."""
    fault: str = ""


def read_gene_trees(
    records: Iterable[FamilyRecord],
    reader: FamilyReader,
    species: Sequence[str],
    workers: Workers,
    keep: Keeper = keep_nothing,
    known_trees: Mapping[str, str] | None = None,
) -> Iterator[ReadTree]:
    """Read or build each family's tree. Its species are numbered as in `species`, and genes of others are left out."""
    number_of = {name: number for number, name in enumerate(species)}
    numbers = np.array([number_of.get(name, -1) for name in reader.table.species_names.names], np.int32)

    def read(record: FamilyRecord) -> ReadTree:
        try:
            genes = reader.genes(record)
            if not record.lacks_tree or record.fault:
                tree = GeneTree.of_family(reader.read(genes, with_sequences=False), numbers)
                return ReadTree(record.position, record.name, tree)
            builder = TreeBuilder(genes, reader.options, (known_trees or {}).get(record.name, ""))
        except FamilyError as error:
            return ReadTree(record.position, record.name, fault=str(error))
        return ReadTree(record.position, record.name, GeneTree.of_family(builder.of_genes, numbers), builder.newick)

    def read_once(record: FamilyRecord) -> ReadTree:
        if record.lacks_tree and known_trees is None:
            return keep(f"gene tree {record.position}", lambda: read(record))
        return read(record)

    if not reader.options.sources.sequence_path:
        yield from map(read, records)  # Handing a given tree to another process would take longer than reading it.
        return
    outcomes = workers.attempt(
        read_once,
        records,
        is_small=lambda record: not record.lacks_tree,
        on_delay=lambda record, seconds: report_delay(record.name, record.leaf_count(), seconds),
    )
    for record, outcome in outcomes:
        yield (
            ReadTree(record.position, record.name, fault="its worker died") if isinstance(outcome, Failure) else outcome
        )

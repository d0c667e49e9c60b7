"""Whether an orthogroup whose reference gene has no name is named after its nearest true relative."""

import random
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..genomes.names import Naming
from ..genomes.orthogroups import levels_at, members
from ..io.families import read_trees
from ..io.files import write_text
from ..io.tsv import as_tsv
from ..run.local import correct_all
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from ..store.reader import Results
from ..values.input_tree import InputTree
from ..values.naming import LIKE, name_of
from .timing import Row

FAMILIES = Simulation(families=3000, columns=0, chromosomes=0)
_REFERENCE = "homo_sapiens"
_LEVEL = "homo_sapiens+mus_musculus"
_HIDDEN_SHARE = 0.2


def _true_names(tree: InputTree, hidden: set[str], symbol_of: Mapping[str, str]) -> dict[str, tuple[str, bool]]:
    """Return the name that each hidden gene should get, and whether its family has other symbols too."""
    parent = tree.parent.tolist()
    below: list[set[str]] = [set() for _ in parent]
    leaves = dict(zip(tree.labels, tree.leaf_nodes(), strict=True))
    for gene in leaves.keys() & symbol_of.keys():
        below[leaves[gene]].add(symbol_of[gene])
    for node in range(len(parent) - 1, 0, -1):
        below[parent[node]] |= below[node]
    names = {}
    for gene in leaves.keys() & hidden if below[0] else ():
        node = leaves[gene]
        while not below[node]:
            node = parent[node]
        names[gene] = LIKE + name_of(below[node]), below[node] != below[0]
    return names


def names(cores: int, scratch: Path, families: Simulation = FAMILIES) -> Iterator[Row]:
    """Count the groups that have a hidden gene and no named one, in the families that have a named gene."""
    dataset.simulate(families, scratch)
    given = {"trees": scratch / dataset.DUMP, "species_tree": scratch / dataset.SPECIES_TREE}
    yield "method", "simulated_groups", "named_rightly", "groups_with_a_choice", "of_those_named_rightly"
    for method in ("paper", "joint"):
        correct_all(Settings.from_mapping(given | {"method": method}), scratch / method, cores)
        results = Results(scratch / method)
        genes = [row.label for _, row in results.genes() if row.species == _REFERENCE]
        hidden = set(random.Random(0).sample(genes, round(_HIDDEN_SHARE * len(genes))))
        symbol_of = {gene: f"GENE{number}" for number, gene in enumerate(genes) if gene not in hidden}
        write_text([as_tsv(symbol_of.items())], scratch / "symbols.tsv")
        truth: dict[str, tuple[str, bool]] = {}
        for record in read_trees(str(scratch / dataset.TRUE_TREES)):
            truth |= _true_names(record.trees()[0], hidden, symbol_of)

        naming = Naming(results, [_REFERENCE], scratch / "symbols.tsv")
        outcomes = {}
        for member in members(results, (), levels_at(results.species, _LEVEL), False, naming):
            if member.gene in truth and member.name.startswith(LIKE):
                true_name, has_choice = truth[member.gene]
                outcomes[member.orthogroup] = member.name == true_name, has_choice
        with_choice = [is_right for is_right, has_choice in outcomes.values() if has_choice]
        yield (
            method,
            len(outcomes),
            sum(is_right for is_right, _ in outcomes.values()),
            len(with_choice),
            sum(with_choice),
        )

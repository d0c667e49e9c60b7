"""Find the sequence of each leaf among the rows of its family's file, whichever of its names the file uses."""

from collections import Counter
from collections.abc import Iterator
from itertools import permutations

from ..errors import FamilyError, listing
from ..kernels.compiler import Array
from ..values.alignment import GAPS, Sequences
from ..values.family import NumberedTree
from ..values.genes import NameIndex, unnumbered
from ..values.oddities import REPEATED_NAME, Oddity
from .gene_table import FamilyGenes
from .species_names import UNKNOWN

# Every way of giving the rows of one name to its leaves is tried, up to this many rows.
_MOST_NAMESAKES = 7
# Sequences are compared by the words of these lengths that they share, since they may not be aligned yet.
_DNA_WORD_LENGTH = 9
_PROTEIN_WORD_LENGTH = 4
# A leaf's neighbours are the other leaves within this many branches.
_MOST_BRANCHES_TO_NEIGHBOUR = 8


def sequences_of_leaves(
    genes: FamilyGenes, labels: list[str], species: Array, tree: NumberedTree
) -> tuple[Sequences, list[Oddity]]:
    """The sequences of these leaves, in their order and under their labels. Other sequences are left out."""
    sequences = genes.record.alignment
    assert sequences is not None
    uses = Counter(sequences.names)
    exact_row = {name: row for row, name in enumerate(sequences.names) if uses[name] == 1}
    if all(label in exact_row for label in labels):
        return sequences.subset([exact_row[label] for label in labels], labels), []

    leaves_with_rows: dict[tuple[int, ...], list[int]] = {}
    for leaf, rows in enumerate(_candidate_rows(genes, sequences, labels, species)):
        leaves_with_rows.setdefault(rows, []).append(leaf)
    if missing := leaves_with_rows.get(()):
        raise FamilyError(f"leaf {listing([labels[leaf] for leaf in missing])} has no sequence in {sequences.origin}")
    row_of_leaf = {leaves[0]: rows[0] for rows, leaves in leaves_with_rows.items() if len(rows) == len(leaves) == 1}
    known_rows = dict(row_of_leaf)
    oddities = []
    for rows, leaves in leaves_with_rows.items():
        if len(rows) == len(leaves) == 1:
            continue
        names = [labels[leaf] for leaf in leaves]
        if len(leaves) > len(rows):
            raise FamilyError(f"the leaves {listing(names)} share one sequence's name in {sequences.origin}")
        are_identical = len({sequences.rows[row] for row in rows}) == 1
        if len(rows) > len(leaves) or (len(rows) > _MOST_NAMESAKES and not are_identical):
            raise FamilyError(f"sequence {listing(names)} appears more than once in {sequences.origin}")
        if not are_identical:
            rows = _rows_by_neighbours(leaves, rows, sequences, known_rows, tree)
            oddities += [
                Oddity(REPEATED_NAME, labels[leaf], f"it got row {row + 1}")
                for leaf, row in zip(leaves, rows, strict=True)
            ]
        row_of_leaf.update(zip(leaves, rows, strict=True))
    return sequences.subset([row_of_leaf[leaf] for leaf in range(len(labels))], labels), oddities


def _candidate_rows(
    genes: FamilyGenes, sequences: Sequences, labels: list[str], species: Array
) -> Iterator[tuple[int, ...]]:
    """For each leaf, the rows that match the surest of its names. A row that states another species is passed over."""
    names = genes.table.species_names
    row_species = [names.find(header.species) for header in genes.header_rows]
    rows_named: dict[str, set[int]] = {}
    for row, name in enumerate(sequences.names):
        rows_named.setdefault(name, set()).add(row)
    by_name = NameIndex(sequences.names_by_row())
    by_id = NameIndex((gene, row) for row, name in enumerate(sequences.names) for gene in names.ids_in(name))

    def rows_of(label: str, own_species: int) -> tuple[int, ...]:
        for rows in (rows_named.get(label, set()), by_name.find(label)):
            if len(rows) == 1:
                return tuple(rows)
        for rows in (*map(by_name.find, names.ids_in(label)), by_id.find(label)):
            of_species = [row for row in rows if row_species[row] == own_species]
            if possible := of_species or [row for row in rows if row_species[row] == UNKNOWN]:
                return tuple(sorted(possible))
        return ()

    written_labels = set(genes.labels)
    for label, own_species in zip(labels, species.tolist(), strict=True):
        is_as_written = label in written_labels or label in rows_named
        yield rows_of(label if is_as_written else unnumbered(label), own_species)


def _rows_by_neighbours(
    leaves: list[int], rows: tuple[int, ...], sequences: Sequences, known_rows: dict[int, int], tree: NumberedTree
) -> tuple[int, ...]:
    """The order of the rows in which each leaf's sequence is most like those of its neighbours in the tree."""
    length = _DNA_WORD_LENGTH if sequences.is_dna else _PROTEIN_WORD_LENGTH

    def words_of(row: int) -> set[bytes]:
        letters = sequences.rows[row].translate(None, GAPS)
        return {letters[start : start + length] for start in range(len(letters) - length + 1)}

    words = {row: words_of(row) for row in rows}
    likeness = Counter[tuple[int, int]]()
    for leaf in leaves:
        for neighbour, branches in _neighbours(tree, leaf):
            if neighbour in known_rows:
                their_words = words_of(known_rows[neighbour])
                for row in rows:
                    # Each further branch halves a neighbour's weight.
                    likeness[leaf, row] += len(words[row] & their_words) << (_MOST_BRANCHES_TO_NEIGHBOUR - branches)
    return max(permutations(rows), key=lambda order: sum(likeness[pair] for pair in zip(leaves, order, strict=True)))


def _neighbours(source: NumberedTree, leaf: int) -> Iterator[tuple[int, int]]:
    """The leaves near this one, each with the number of branches that lead to it."""
    tree, leaf_numbers = source
    children = tree.child_lists()
    reached = [tree.leaf_nodes()[leaf_numbers.tolist().index(leaf)]]
    visited = {-1, *reached}
    for branches in range(1, _MOST_BRANCHES_TO_NEIGHBOUR + 1):
        reached = [
            near for node in reached for near in (int(tree.parent[node]), *children[node]) if near not in visited
        ]
        visited.update(reached)
        yield from ((int(leaf_numbers[tree.leaf[node]]), branches) for node in reached if not children[node])

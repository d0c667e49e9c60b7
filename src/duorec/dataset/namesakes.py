"""Leaves of one tree that share a label: bare names of species, or ids that are unique only within a species."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from hashlib import blake2b

from ..errors import FamilyError, listing
from ..kernels.compiler import Array
from ..kernels.node_table import LABEL, TAGS
from ..values.genes import unnumbered
from ..values.input_tree import InputTree, as_lines, with_new_text
from ..values.spelling import nhx_tags, quoted
from .gene_table import LOST, FamilyGenes
from .species_names import UNKNOWN


def repeated_labels(labels: list[str]) -> FamilyError:
    repeated = sorted(label for label, count in Counter(labels).items() if count > 1)
    return FamilyError(f"leaf {listing(repeated)} appears more than once")


def tell_apart(genes: FamilyGenes, tree: InputTree) -> InputTree:
    """The tree with "#1", "#2" after the labels that repeat, and with a tag Copy= that gives that number.

    The species and the distinct labels of these leaves are also entered in `genes`.
    """
    uses = Counter(tree.labels)
    namesakes: dict[str, list[int]] = {}
    for node, label in zip(tree.leaf_nodes(), tree.labels, strict=True):
        if uses[label] > 1 and not label.endswith(LOST):
            namesakes.setdefault(label, []).append(node)
    genes.species = genes.species.copy()  # The record may hold the same array.
    for label, nodes in namesakes.items():
        if label not in genes.table.species_names:
            species = _species_of_namesakes(genes, tree, nodes)
            if UNKNOWN in species or len(set(species)) < len(species):
                raise repeated_labels([label, label])
            genes.species[tree.leaf[nodes]] = species

    labels = list(tree.labels)
    new_tags: dict[int, str] = {}
    copies: Counter[str] = Counter()
    for node in _leaves_in_canonical_order(tree, genes.species):
        label = tree.labels[tree.leaf[node]]
        if label in namesakes:
            copies[label] += 1
            labels[tree.leaf[node]] = f"{label}#{copies[label]}"
            tags = tree.raw_tags(node) | {"Copy": copies[label]}
            new_tags[node] = "".join(f":{key}={value}" for key, value in tags.items())
    if any(labels[tree.leaf[node]] in uses for node in new_tags):
        raise repeated_labels(tree.labels)
    genes.distinct_labels = labels
    text, spans = with_new_text(tree.text, tree.spans, TAGS, new_tags)
    return replace(tree, text=text, spans=spans, names=as_lines(labels))


def number_sequences(genes: FamilyGenes) -> None:
    """Enter distinct labels in the `genes` of a family without a tree. The order of its file changes nothing."""
    sequences = genes.record.alignment
    assert sequences is not None
    uses = Counter(genes.labels)
    species = genes.species.tolist()
    namesakes = [row for row, label in enumerate(genes.labels) if uses[label] > 1]
    with_species = [(genes.labels[row], species[row]) for row in namesakes]
    for (label, number), count in Counter(with_species).items():
        if label not in genes.table.species_names and (count > 1 or number == UNKNOWN):
            raise repeated_labels([label, label])
    labels = list(genes.labels)
    copies: Counter[str] = Counter()
    for row in sorted(namesakes, key=lambda row: (species[row], sequences.rows[row])):
        label = genes.labels[row]
        copies[label] += 1
        labels[row] = f"{label}#{copies[label]}"
        if labels[row] in uses:
            raise repeated_labels([label, label])
    genes.distinct_labels = labels


def copy_tags(genes: FamilyGenes) -> dict[str, dict[str, str]]:
    """The tag Copy= of each sequence that `number_sequences` has numbered, by its distinct label."""
    pairs = zip(genes.labels, genes.distinct_labels, strict=True)
    return {distinct: {"Copy": distinct.rpartition("#")[2]} for label, distinct in pairs if distinct != label}


def with_copy_tags(genes: FamilyGenes, tree: InputTree) -> InputTree:
    """A tree that was built on the distinct labels, with its namesakes written as `tell_apart` writes them."""
    tags = copy_tags(genes)
    namesakes = {node: label for node, label in zip(tree.leaf_nodes(), tree.labels, strict=True) if label in tags}
    labels = {node: quoted(unnumbered(label)) for node, label in namesakes.items()}
    text, spans = with_new_text(tree.text, tree.spans, LABEL, labels)
    text, spans = with_new_text(text, spans, TAGS, {node: nhx_tags(tags[label]) for node, label in namesakes.items()})
    return replace(tree, text=text, spans=spans)


def _species_of_namesakes(genes: FamilyGenes, tree: InputTree, nodes: list[int]) -> list[int]:
    """The species of leaves with one id. From release 110 on, Ensembl's ids are unique only within a species."""
    table = genes.table
    seq_rows = [row for row in genes.seq_rows if row.label == tree.label(nodes[0])]
    listed_species = {table.species_names.find(row.species) for row in seq_rows}

    def only_species(candidates: Iterable[str]) -> int:
        numbers = set(map(table.species_names.find, candidates)) - {UNKNOWN}
        if seq_rows:
            numbers &= listed_species
        return numbers.pop() if len(numbers) == 1 else UNKNOWN

    species = []
    for tags in map(tree.tags, nodes):
        taxon = tags.get("T", "")
        by_gene = only_species(row.species for row in seq_rows if row.gene == tags.get("G"))
        by_tag = only_species([tags.get("S", "")])
        by_taxon = only_species(table.maps.species_of_taxon.get(taxon) or table.taxa_of_dump.get(taxon, []))
        species.append(next((number for number in (by_gene, by_tag, by_taxon) if number != UNKNOWN), UNKNOWN))
    # One leaf without a clue takes the one listed species that no other leaf has taken.
    untaken = listed_species.difference(species)
    if species.count(UNKNOWN) == 1 and len(untaken) == 1:
        species[species.index(UNKNOWN)] = untaken.pop()
    return species


def _leaves_in_canonical_order(tree: InputTree, species: Array) -> list[int]:
    """The leaf nodes in an order that does not depend on the order in which children were written."""
    children = tree.child_lists()
    leaf_of_node = tree.leaf.tolist()
    digests = [b""] * len(children)
    for node in reversed(range(len(children))):
        children[node].sort(key=digests.__getitem__)
        leaf = leaf_of_node[node]
        content = (tree.label(node), leaf >= 0 and species[leaf], tree.lengths[node], tree.supports[node])
        below = b"".join(digests[child] for child in children[node])
        digests[node] = blake2b(repr(content).encode() + below, digest_size=12).digest()
    leaves = []
    pending = [0]
    while pending:
        node = pending.pop()
        pending += children[node]
        if not children[node]:
            leaves.append(node)
    return leaves

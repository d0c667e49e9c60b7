"""The species of a data set that has no species tree, found in one pass over its families."""

from collections import Counter
from collections.abc import Iterable

from ..values.genes import folded, unmarked
from .gene_table import LOST, FamilyGenes
from .label_species import species_in_labels

# The labels of this many families suffice to find the species in them.
_MOST_FAMILIES_OF_LABELS = 5000


def find_species(families: Iterable[FamilyGenes], species_in_label: str) -> list[str]:
    """The species that maps, SEQ lines, headers and S= tags name, and those at an end of the remaining labels.

    Spellings that differ only in case and marks are taken for one species, under the first of them by name.
    """
    stated: set[str] = set()
    after_separator = Counter[str]()
    labels_of_families: list[list[str]] = []
    for genes in families:
        if genes.record.seq_lines and not genes.table.maps.species_of:
            stated.update(row.species for row in genes.seq_rows)
            continue
        labels = []
        endings: set[str] = set()
        for leaf, label in enumerate(genes.labels):
            claim = genes.claim(leaf)
            is_only_label = claim.split_label and (not claim.names or claim.split_label.ends.has_separator)
            if is_only_label and not label.endswith(LOST):
                labels.append(unmarked(label))
                endings.update(claim.names)
            elif len(claim.names) == 1:
                stated.add(claim.names[0])
        after_separator.update(endings)
        if labels and len(labels_of_families) < _MOST_FAMILIES_OF_LABELS:
            labels_of_families.append(labels)

    # What follows "__" is the species, unless it mostly does not recur, as in "Homo_sapiens__gene1".
    recurring = sum(count for count in after_separator.values() if count > 1)
    if after_separator and (2 * recurring >= after_separator.total() or len(labels_of_families) == 1):
        stated.update(after_separator)
    elif not stated:
        stated.update(species_in_labels(labels_of_families, species_in_label))
    by_folded_name = {folded(name): name for name in sorted(stated - {""}, reverse=True)}
    return sorted(by_folded_name.values())

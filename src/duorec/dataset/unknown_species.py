"""Leaves of unknown species: whether they are dropped, and otherwise the reason for which their family is skipped."""

import re

from ..errors import FamilyError
from ..kernels.compiler import Array
from .gene_table import FamilyGenes
from .options import ReadingOptions
from .species_names import UNKNOWN

# How nearly a word of a label must match a species to be suggested, from 0 to 1.
_LIKENESS_OF_A_WORD = 0.75


def leaves_to_drop(genes: FamilyGenes, labels: list[str], species: Array, options: ReadingOptions) -> list[str]:
    """The labels of unknown species. It raises FamilyError unless they may be dropped and others remain."""
    unknown = [label for label, number in zip(labels, species.tolist(), strict=True) if number == UNKNOWN]
    if unknown and (options.unknown_species == "skip" or len(unknown) == len(labels)):
        raise _unknown_species_error(genes, unknown)
    return unknown


def _unknown_species_error(genes: FamilyGenes, labels: list[str]) -> FamilyError:
    """Explain why the first of these labels has no species, and count the others."""
    label = labels[0]
    names, maps = genes.table.species_names, genes.table.maps
    others = f"; {len(labels) - 1} more of its leaves have no known species" if len(labels) > 1 else ""
    if claimed := " or ".join(genes.claim(genes.distinct_labels.index(label)).names):
        return FamilyError(
            f"species '{claimed}' of leaf '{label}' is not in the species tree{names.hint(claimed)}{others}"
        )
    if maps.species_in(genes.record.name):
        cause = f"is not in the species map{maps.hint(label)}"
    else:
        cause = "has no SEQ line or species tag"
    return FamilyError(f"leaf '{label}' {cause}, and its name does not tell its species{_advice(genes, label)}{others}")


def _advice(genes: FamilyGenes, label: str) -> str:
    """Point to a species at the wrong end of the label, or else to one that the words at its ends resemble."""
    names = genes.table.species_names
    ends = names.split_label(label).ends
    at_other_end = max(ends.start, ends.end)
    if at_other_end != UNKNOWN:
        usual_end = "start" if genes.table.naming.at_start else "end"
        return f" at its {usual_end}, as the others do (for '{names.names[at_other_end]}', set 'species_in_label')"
    words = re.split(r"[\W_]+", label[:1000])
    for candidate in map("_".join, (words[:2], words[-2:], words[:1], words[-1:])):
        if candidate.replace("_", "").isalpha() and (hint := names.hint(candidate, _LIKENESS_OF_A_WORD)):
            return hint
    return ""

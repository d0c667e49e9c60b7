"""Find species and branches of the species tree by the names that users give."""

import re
from collections.abc import Iterable, Sequence

from ..dataset.species_names import UNKNOWN, SpeciesNames
from ..errors import DuorecError
from ..values.species import SpeciesTree


def find_species(species: SpeciesTree, wanted: Iterable[str]) -> list[str]:
    """Return the wanted species as the species tree spells them, each once."""
    known_names = SpeciesNames(species.species_of_leaves)
    spellings = []
    for name in wanted:
        number = known_names.find(name)
        if number == UNKNOWN:
            raise DuorecError(f"Species '{name}' is not in the run's species tree{known_names.hint(name)}.")
        spellings.append(known_names.names[number])
    return list(dict.fromkeys(spellings))


def _branch_names(species: SpeciesTree) -> SpeciesNames:
    """Return the names of the branches, numbered as in `species.branches`, with their ids and "root" as aliases."""
    names = [species.names[branch] for branch in species.branches]
    aliases = {"root": names[-1]}
    for branch in species.branches:
        aliases[species.ids[branch]] = species.names[branch]
    return SpeciesNames(names, aliases)


def _branches_called(name: str, species: SpeciesTree, branch_names: SpeciesNames) -> list[int]:
    """Return the one branch of this name, or for a polyploid species the leaves of all its subgenomes."""
    leaves = [leaf for leaf, leaf_species in enumerate(species.species_of_leaves) if leaf_species == name]
    if leaves:
        return leaves
    number = branch_names.find(name)
    if number == UNKNOWN:
        raise DuorecError(
            f"'{name}' is no species or branch of the run's species tree{branch_names.hint(name)}."
            " Give a name or an id from species_events.tsv, or two species joined by a comma."
        )
    return [species.branches[number]]


def find_branches(species: SpeciesTree, words: Sequence[str]) -> set[int]:
    """Return the branches that these words name. A word is the name or id of a branch, or "root".

    Names that are joined by a comma or a plus sign stand for their last common ancestor, and so do words that are all
    species. But if one of several joined ancestors lies above all the others, each stands for itself.
    """
    branch_names = _branch_names(species)
    by_word = [_branches_in(word, species, branch_names) for word in words]
    are_all_species = all(len(names) == 1 and not species.child_lists[names[0][0]] for names in by_word)
    if are_all_species:
        by_word = [[branches for (branches,) in by_word]]
    found = set()
    for names in by_word:
        branches = [branch for of_name in names for branch in of_name]
        ancestor = species.common_ancestor(branches)
        are_nested_ancestors = ancestor in branches and all(species.child_lists[branch] for branch in branches)
        found.update(branches if are_nested_ancestors else [ancestor])
    return found


def _branches_in(word: str, species: SpeciesTree, branch_names: SpeciesNames) -> list[list[int]]:
    """Return, for each name in the word, what `_branches_called` gives."""
    exact_match = branch_names.known.get(word, UNKNOWN)
    if exact_match != UNKNOWN:
        return [[species.branches[exact_match]]]
    is_one_name = branch_names.find(word) != UNKNOWN
    names = [word] if is_one_name else [name.strip() for name in re.split("[,+]", word) if name.strip()]
    return [_branches_called(name, species, branch_names) for name in names or [word]]

"""The starting gene tree of a family with isoforms. Every method uses it, since the double cost chooses it."""

from dataclasses import replace

from ...model.family import Family
from ...model.species import SpeciesTree
from ...settings import Settings
from .problem import Problem
from .runs import best_protein_tree


def with_starting_tree(family: Family, species: SpeciesTree, settings: Settings) -> Family:
    if family.rebuilt:
        problem = best_protein_tree(family, species, settings)
    else:
        problem = Problem(family, family.protein_kids, species, settings)
    start, gene_of_protein = problem.starting_tree()
    return replace(family, protein_kids=problem.proteins).restricted(gene_of_protein, start)

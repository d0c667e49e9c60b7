"""The simulator's species tree: 25 vertebrates with any number of made-up sister species, or a random tree."""

import random
from typing import Any

from ..errors import DuorecError
from .parameters import Simulation
from .process import Doubling
from .tree import SimulatedNode

# A clade is a species name, or (age, left clade, right clade). Ages are rough, and in million years.
_APES = (20, (9, (7, "homo_sapiens", "pan_troglodytes"), "gorilla_gorilla"), "nomascus_leucogenys")
_PRIMATES = (43, (29, _APES, "macaca_mulatta"), "callithrix_jacchus")
_GLIRES = (80, (72, (13, "mus_musculus", "rattus_norvegicus"), "cavia_porcellus"), "oryctolagus_cuniculus")
_LAURASIATHERES = (78, (62, (25, "bos_taurus", "ovis_aries"), "sus_scrofa"), (55, "canis_familiaris", "felis_catus"))
_PLACENTALS = (100, (94, (87, _PRIMATES, _GLIRES), _LAURASIATHERES), "loxodonta_africana")
_MAMMALS = (180, (160, _PLACENTALS, "monodelphis_domestica"), "ornithorhynchus_anatinus")
_SAUROPSIDS = (280, (90, "gallus_gallus", "taeniopygia_guttata"), "anolis_carolinensis")
_FISHES = (230, "danio_rerio", (110, "oryzias_latipes", "takifugu_rubripes"))
_VERTEBRATES = (430, (350, (320, _MAMMALS, _SAUROPSIDS), "xenopus_tropicalis"), _FISHES)
# A made-up species parts from its sister between these two shares of the age of their parent node.
_SISTER_AGE_SHARES = (0.2, 0.9)


def _as_nodes(clade: Any) -> SimulatedNode:
    if isinstance(clade, str):
        return SimulatedNode(age=0, name=clade)
    age, left, right = clade
    return SimulatedNode(age, children=[_as_nodes(left), _as_nodes(right)])


def species_tree(species_count: int, rng: random.Random) -> SimulatedNode:
    """Return the vertebrate tree, with random leaves split in two until it has `species_count` of them."""
    root = _as_nodes(_VERTEBRATES)
    for number in range(len(root.leaves()) + 1, species_count + 1):
        terminal_branches = [(node, child) for node in root.walk() for child in node.children if not child.children]
        parent, leaf = rng.choice(terminal_branches)
        leaf.age = parent.age * rng.uniform(*_SISTER_AGE_SHARES)
        leaf.children = [SimulatedNode(age=0, name=leaf.name), SimulatedNode(age=0, name=f"simulated_species{number}")]
        leaf.name = ""
    return root


def random_species_tree(species_count: int, age: float, rng: random.Random) -> SimulatedNode:
    """Return a Yule tree, in which all species split at one rate and none dies out. Its root has this age."""
    lineages = [SimulatedNode(age=0, name=f"simulated_species{number}") for number in range(1, species_count + 1)]
    time = 0.0
    while len(lineages) > 1:
        time += rng.expovariate(len(lineages))
        sisters = [lineages.pop(rng.randrange(len(lineages))) for _ in range(2)]
        lineages.append(SimulatedNode(time, children=sisters))
    [root] = lineages
    for node in root.walk():
        node.age *= age / time
    return root


def named_doublings(root: SimulatedNode, plan: Simulation) -> dict[SimulatedNode, Doubling]:
    """Return the whole-genome duplications of a plan. Each happens halfway along its branch.

    A branch is named by one species, or as the last common ancestor of species that are joined by a plus sign.
    """
    branches = [(parent, branch) for parent in root.walk() for branch in parent.children]
    doublings = {}
    for name in filter(None, map(str.strip, plan.wgd.split(","))):
        species = set(name.split("+"))
        above = [pair for pair in branches if species <= {leaf.name for leaf in pair[1].leaves()}]
        if not above:
            raise DuorecError(f"The simulator's 'wgd': '{name}' is no species, and no ancestor below the root.")
        parent, branch = above[-1]
        doublings[branch] = Doubling((parent.age + branch.age) / 2, plan.retention)
    return doublings


def branch_name(branch: SimulatedNode) -> str:
    """Return the name that a run will give to this species branch: for an inner one, a species from each side."""
    if branch.name:
        return branch.name
    first_of_each_side = [min(leaf.name for leaf in child.leaves()) for child in branch.children]
    return "+".join(sorted(first_of_each_side))

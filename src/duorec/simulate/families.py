"""The true trees of simulated families, and what happened to their genes."""

import math
import random
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from ..errors import DuorecError
from ..runtime.progress import counted
from ..values.genes import Position
from .chromosomes import Genomes
from .parameters import Simulation
from .process import BirthDeathRates, Doubling, HostBranch, birth_death_tree, coalescent_tree, draw_branch_lengths
from .species import named_doublings
from .tree import SimulatedNode, pruned

# A tree that dies out or has the wrong size is drawn again, up to this many times.
_MOST_ATTEMPTS = 2000
# This share of the attempts starts above the root. The others start above any inner node of the species tree.
_SHARE_FROM_ROOT = 0.45
# A family starts up to this many million years above that node.
_LONGEST_STEM = 200
# The standard deviation of the logarithm of a family's duplication rate. It lets a few families duplicate fast.
_DUPLICATION_RATE_SPREAD = 1.2
# A family's loss rate lies between these multiples of the median duplication rate.
_LOSS_RATE_MULTIPLES = (0.5, 2.5)
# The median substitution rate of a family, per site and million years.
_SUBSTITUTION_RATE = 0.0008
# The standard deviation of the logarithm of that rate, among families.
_SUBSTITUTION_RATE_SPREAD = 0.5
# A protein tree may have this many times the leaves of the largest family.
_MOST_PROTEINS_PER_GENE = 20


class SimulatedFamily(NamedTuple):
    number: int
    """Counted from 1."""
    locus_tree: SimulatedNode
    """The tree of duplications and transfers. Without lineage sorting, this is the same object as the gene tree."""
    gene_tree: SimulatedNode
    protein_tree: SimulatedNode
    """Without isoforms, this is the same object as the gene tree."""
    duplications: int
    transfers: int
    genes_by_species: Counter[SimulatedNode]
    """For each species, living or ancestral, the number of its genes that have living descendants."""
    positions: dict[SimulatedNode, Position]
    """The position of each gene. It is empty in a simulation without chromosomes."""
    rng: random.Random
    """The family's own generator, from which its errors are still to be drawn."""

    @property
    def has_isoforms(self) -> bool:
        return self.protein_tree is not self.gene_tree

    def gene_of(self, protein: SimulatedNode) -> SimulatedNode:
        """Return the leaf of the gene tree that a leaf of the protein tree belongs to."""
        gene = protein.host if self.has_isoforms else protein
        assert gene is not None
        return gene

    def species_of(self, protein: SimulatedNode) -> str:
        species = self.gene_of(protein).host
        assert species is not None
        return species.name


def _locus_tree(
    ancestors: list[SimulatedNode], doublings: Mapping[SimulatedNode, Doubling], plan: Simulation, rng: random.Random
) -> SimulatedNode:
    """Draw a tree of duplications, transfers and losses. `ancestors` are the inner species nodes, the root first."""
    recipients = []
    if plan.transfer_rate:
        recipients = [HostBranch(child, start_age=node.age) for node in ancestors for child in node.children]
    for _ in range(_MOST_ATTEMPTS):
        origin = ancestors[0] if rng.random() < _SHARE_FROM_ROOT else rng.choice(ancestors)
        duplication_rate = plan.duplication_rate * math.exp(rng.gauss(0, _DUPLICATION_RATE_SPREAD))
        stem = rng.uniform(0, _LONGEST_STEM)
        # Transfers add genes, so the loss rate is raised by as much.
        loss_rate = plan.duplication_rate * rng.uniform(*_LOSS_RATE_MULTIPLES) + plan.transfer_rate
        rates = BirthDeathRates(duplication_rate, loss_rate, plan.transfer_rate, recipients, doublings)
        tree = birth_death_tree(origin, stem, rates, plan.largest, rng)
        if tree and len(tree.leaves()) >= plan.smallest:
            return tree
    raise DuorecError("The families die out, or miss the sizes asked for. Change the duplication rate.")


def _restricted(tree: SimulatedNode, genes: Container[SimulatedNode | None]) -> SimulatedNode:
    """Remove all leaves but these genes, in place, and return the new root."""
    root = pruned(tree, genes.__contains__)
    assert root is not None
    return root


def _with_isoforms(
    gene_tree: SimulatedNode, plan: Simulation, rng: random.Random
) -> tuple[SimulatedNode, SimulatedNode]:
    """Draw a protein tree. Return the gene tree without the genes that have no protein left, and the protein tree."""
    rates = BirthDeathRates(birth=plan.creation_rate, death=plan.creation_rate / 2)
    most_proteins = _MOST_PROTEINS_PER_GENE * plan.largest
    for _ in range(_MOST_ATTEMPTS):
        protein_tree = birth_death_tree(gene_tree, stem=0, rates=rates, most_leaves=most_proteins, rng=rng)
        if protein_tree is None:
            continue
        expressed_genes = {leaf.host for leaf in protein_tree.leaves()}
        if len(expressed_genes) > 1:
            return _restricted(gene_tree, expressed_genes), protein_tree
    raise DuorecError("The creation rate is too high: the protein trees outgrow twenty times the largest family.")


def _name_leaves(tree: SimulatedNode, prefix: str, family_number: int) -> None:
    for serial, leaf in enumerate(tree.leaves(), 1):
        leaf.name = f"{prefix}{family_number:06d}{serial:05d}"


def _family(
    number: int,
    ancestors: list[SimulatedNode],
    doublings: Mapping[SimulatedNode, Doubling],
    genomes: Genomes | None,
    plan: Simulation,
) -> SimulatedFamily:
    # With a seed of its own, a family does not depend on how many families are asked for.
    rng = random.Random(f"{plan.seed} {number}")
    locus_tree = _locus_tree(ancestors, doublings, plan, rng)
    positions = genomes.positions(locus_tree, number) if genomes else {}
    loci = locus_tree.walk()
    duplications = sum(node.is_birth for node in loci)
    transfers = sum(node.is_transfer for node in loci)
    genes_by_species = Counter(species for node in loci for species in node.hosts_passed)

    gene_tree = coalescent_tree(locus_tree, plan.coalescence_time, rng) if plan.coalescence_time else locus_tree
    protein_tree = gene_tree
    if plan.creation_rate:
        gene_tree, protein_tree = _with_isoforms(gene_tree, plan, rng)
        locus_tree = _restricted(locus_tree, set(gene_tree.leaves())) if plan.coalescence_time else gene_tree
        _name_leaves(gene_tree, "SIMG", number)
    _name_leaves(protein_tree, "SIMP", number)

    substitution_rate = _SUBSTITUTION_RATE * rng.lognormvariate(0, _SUBSTITUTION_RATE_SPREAD)
    # Without isoforms the second call replaces the lengths of the first. Dropping it would change what a seed gives.
    draw_branch_lengths(gene_tree, substitution_rate, rng)
    draw_branch_lengths(protein_tree, substitution_rate, rng)
    return SimulatedFamily(
        number, locus_tree, gene_tree, protein_tree, duplications, transfers, genes_by_species, positions, rng
    )


def simulated_families(species_tree: SimulatedNode, plan: Simulation) -> Iterator[SimulatedFamily]:
    """Yield the families of the plan, with their true trees."""
    ancestors = [node for node in species_tree.walk() if node.children]
    doublings = named_doublings(species_tree, plan)
    genomes = Genomes(species_tree, doublings, plan) if plan.chromosomes else None
    for number in counted(range(1, plan.families + 1), "Simulated"):
        yield _family(number, ancestors, doublings, genomes, plan)

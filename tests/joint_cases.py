"""Tiny families and random models for the tests of method `joint`, as arrays and in the words of the slow twins."""

import math
from functools import cache

import literal
import numpy as np
from helpers import prepared
from hypothesis import strategies as st
from literal_joint import Event, LiteralGeneEvolution
from strategies import trees_on

from duorec.gene_evolution.backbone import backbone_of
from duorec.gene_evolution.clade_graphs import graph_of, pairs_of_tree
from duorec.gene_evolution.host_graph import HostGraph
from duorec.gene_evolution.kernels import terms
from duorec.gene_evolution.model import GeneEvolutionModel
from duorec.gene_evolution.posterior import FamilyPosterior
from duorec.kernels.codes import EVENT_NAMES

THREE_SPECIES = "((a,b),c);"
LADDER = "(((a,b),c),d);"
POLYTOMY = "((a,b,c),d);"
POLYPLOID = "((a,b),(a,c));"
SPECIES_TREES = [THREE_SPECIES, LADDER, "((a,b),(c,d));", POLYTOMY, POLYPLOID]


@cache
def species_tree(text):
    return prepared("g__a;", text, method="joint")[1]


def random_model(species, seed, transfer=True, coalescence=True, highest=0.25, completeness=0.7):
    """Every branch has rates of its own, and the genome of the first species is incomplete."""
    rng = np.random.default_rng(seed)
    backbone = backbone_of(species, [])
    breakable = sorted(backbone)[:-1] if coalescence else sorted(HostGraph(species, backbone, {}).polytomy_clades())
    hosts = HostGraph(species, backbone, {clade: rng.uniform(0.1, 1) for clade in breakable})
    node_count = len(species.children)
    rates = rng.uniform(highest / 10, highest, (terms.RATE_ROWS, node_count)) * hosts.is_branch[:node_count]
    rates[terms.TRANSFER_RATE] *= transfer
    rates[terms.ORIGIN_SHARE] /= rates[terms.ORIGIN_SHARE].sum()
    rates[terms.COMPLETENESS] = 1
    rates[terms.COMPLETENESS, 0] = completeness
    return GeneEvolutionModel(hosts, rates)


def models():
    species = st.sampled_from(SPECIES_TREES).map(species_tree)
    return st.builds(random_model, species, st.integers(0, 99), st.booleans(), st.booleans())


def gene_names(species_names):
    return [f"g{number}__{name}" for number, name in enumerate(species_names)]


@st.composite
def tree_samples(draw, least=1, most=4, trees=3):
    """Up to so many rooted trees of the same genes."""
    genes = gene_names(draw(st.sampled_from("abc")) for _ in range(draw(st.integers(least, most))))
    return draw(st.lists(trees_on(genes), min_size=1, max_size=trees))


def genes_of(tree):
    """The genes in the order in which the arrays number them."""
    return sorted(literal.leaves(tree))


def as_children(tree):
    nodes = [*genes_of(tree), *literal.inner(tree)[::-1]]
    rows = [(-1, -1) if isinstance(node, str) else [nodes.index(child) for child in node] for node in nodes]
    return np.array(rows, np.int32)


def as_tuples(children, genes):
    """The subtree of each node."""
    subtrees = list(genes)
    for first, second in children[len(genes) :]:
        subtrees.append((subtrees[first], subtrees[second]))
    return subtrees


def leaf_species(model, genes):
    species = model.hosts.species
    leaves = [species.species_of_leaves.index(literal.species_of(gene)) for gene in genes]
    return species.leaf_species[leaves]


def posterior_of_tree(model, tree):
    return FamilyPosterior.of_tree(model, as_children(tree), leaf_species(model, genes_of(tree)))


def pairs_of(sample):
    return np.concatenate([pairs_of_tree(as_children(tree)) for tree in sample])


def posterior_of_sample(model, sample, any_root):
    """The posterior on the graph of some trees, with a random weight on each subsplit."""
    genes = genes_of(sample[0])
    graph = graph_of(pairs_of(sample), len(genes), any_root)
    log_weights = np.random.default_rng(0).uniform(-1, 1, len(graph.parts))
    return FamilyPosterior(model, graph, log_weights, leaf_species(model, genes))


def named_clades(graph, genes):
    clades = [frozenset([gene]) for gene in genes]
    for first, second in graph.parts[graph.first_subsplit[len(genes) : -1]].tolist():
        clades.append(clades[first] | clades[second])
    return clades


def named_subsplits(graph, genes):
    clades = named_clades(graph, genes)
    return [frozenset([clades[first], clades[second]]) for first, second in graph.parts.tolist()]


def evidence_of(graph, log_weights, tree):
    """The product of the weights of a tree's subsplits, which is 0 if the graph lacks one of them."""
    weights = dict(zip(named_subsplits(graph, genes_of(tree)), np.exp(log_weights), strict=True))
    return math.prod(weights.get(frozenset(map(literal.leaves, node)), 0) for node in literal.inner(tree))


def named_host(model, mask):
    return frozenset(name for leaf, name in enumerate(model.hosts.species.leaf_names) if mask >> leaf & 1)


def named_hosts(model):
    return [named_host(model, mask) for mask in model.hosts.clades]


def named_events(hosts, genes, children, event, host, recipient):
    """The events of one reconciled tree, as the slow twin gives them. `hosts` comes from `named_hosts`."""
    clades = list(map(literal.leaves, as_tuples(children, genes)))
    events = []
    for node, clade in enumerate(clades):
        kind = "gene" if node < len(genes) else EVENT_NAMES[event[node]]
        route = ()
        if kind == "transfer":
            [sent] = [child for child in children[node] if recipient[child] >= 0]
            route = clades[sent], hosts[recipient[sent]]
        events.append(Event(clade, kind, hosts[host[node]], *route))
    return frozenset(events)


def literal_twin(model, combine=sum):
    species = model.hosts.species
    splits = {}
    for split, share in zip(
        model.hosts.splits, model.hosts.split_probabilities(model.hosts.odds).tolist(), strict=True
    ):
        host, left, right = (named_host(model, mask) for mask in split)
        splits.setdefault(host, []).append((left, right, share))
    hosts = named_hosts(model)

    def by_branch(rows):
        return {hosts[branch]: model.branch_rates[rows, branch].tolist() for branch in species.branches}

    return LiteralGeneEvolution(
        splits,
        rates=by_branch([terms.DUPLICATION_RATE, terms.TRANSFER_RATE, terms.LOSS_RATE]),
        recipients=by_branch(terms.RECIPIENT_SHARE),
        origins=by_branch(terms.ORIGIN_SHARE),
        sampled=by_branch(terms.COMPLETENESS),
        species_of_host=dict(zip(hosts, species.species_of_leaves, strict=False)),
        combine=combine,
        retentions={hosts[branch]: retention for branch, retention in model.hosts.retentions.items()},
    )

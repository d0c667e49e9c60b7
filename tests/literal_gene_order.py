"""Gene order from its definition. A genome is a list of chromosomes, and a chromosome is a list of families."""

import itertools
import statistics

import literal

from duorec.gene_order.kernels.flanks import REACH, TANDEM_DISTANCE, WALK


def sites(chromosome, family):
    """The places of the genes in each tandem array of a family."""
    arrays = []
    for place in (place for place, other in enumerate(chromosome) if other == family):
        if arrays and place - arrays[-1][-1] <= TANDEM_DISTANCE:
            arrays[-1].append(place)
        else:
            arrays.append([place])
    return arrays


def flanks(chromosome, site):
    outwards = (chromosome[: site[0]][::-1], chromosome[site[-1] + 1 :])
    return [[other for other in dict.fromkeys(side) if other != chromosome[site[0]]][:REACH] for side in outwards]


def walk(own_flanks, other_flanks):
    """The score of finding one site's neighbours around another site."""
    around = {*other_flanks[0], *other_flanks[1]}
    steps = ([1 if family in around else -1 for family in side[:WALK]] for side in own_flanks)
    return sum(max(itertools.accumulate(side, initial=0)) for side in steps)


def loci(agreement, species, least):
    """Merge the two clusters with the highest mean agreement, for as long as that is high enough."""
    clusters = [frozenset([site]) for site in range(len(species))]

    def mean(pair):
        pairs = list(itertools.product(*pair))
        if any(species[one] == species[other] for one, other in pairs):
            return -1
        return statistics.mean(agreement[one][other] for one, other in pairs)

    while len(clusters) > 1 and mean(best := max(itertools.combinations(clusters, 2), key=mean)) >= least:
        clusters = [cluster for cluster in clusters if cluster not in best] + [best[0] | best[1]]
    return {cluster for cluster in clusters if len(cluster) > 1}


def ancestor(tree, genes):
    return min(
        (node for node in literal.inner(tree) if set(genes) <= literal.leaves(node)),
        key=lambda node: len(literal.leaves(node)),
    )


def claims(tree, duplications, of_loci):
    """Whether each claim holds, by kind. `duplications` has their clades, and all loci are distinct sets of genes."""

    def are_paralogs(pair):
        return literal.leaves(ancestor(tree, pair)) in duplications

    held = {"orthologs": [], "paralogs": [], "splits": []}
    for locus in of_loci:
        held["orthologs"] += [not are_paralogs(pair) for pair in itertools.combinations(locus, 2)]
    for two_loci in itertools.combinations(of_loci, 2):
        shared = set.intersection(*({literal.species_of(gene) for gene in locus} for locus in two_loci))
        first, second = ({gene for gene in locus if literal.species_of(gene) in shared} for locus in two_loci)
        if len(shared) > 1:
            pairs = [pair for pair in itertools.product(first, second) if len(set(map(literal.species_of, pair))) > 1]
            held["paralogs"] += map(are_paralogs, pairs)
            held["splits"].append(any(clade & (first | second) in (first, second) for clade in literal.clades(tree)))
    return held


def breaks(tree, members, strangers):
    """The nodes that join two parts of a locus, and that have a stranger below them or one species on both sides."""
    count = 0
    for node in literal.inner(tree):
        left, right = map(literal.leaves, node)
        shared_species = set(map(literal.species_of, left)) & set(map(literal.species_of, right))
        count += bool(left & members and right & members and ((left | right) & strangers or shared_species))
    return count

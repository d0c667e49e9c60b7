"""Slow twins of the algorithms, written from the definitions on nested tuples. A leaf is a string."""

import itertools
from functools import cache, reduce


@cache
def leaves(tree):
    return frozenset([tree]) if isinstance(tree, str) else frozenset().union(*map(leaves, tree))


def subtrees(tree):
    yield tree
    if not isinstance(tree, str):
        for child in tree:
            yield from subtrees(child)


def inner(tree):
    return [node for node in subtrees(tree) if not isinstance(node, str)]


def clades(tree):
    return {leaves(node) for node in subtrees(tree)}


def splits(tree):
    whole = leaves(tree)
    return {frozenset([side, whole - side]) for side in clades(tree) if 1 < len(side) < len(whole) - 1}


def newick(tree):
    def spell(node):
        return node if isinstance(node, str) else f"({','.join(map(spell, node))})"

    return spell(tree) + ";"


def path_to(host, wanted):
    """From the root down to the smallest subtree that holds all of `wanted`."""
    path = [host]
    while not isinstance(path[-1], str):
        below = [child for child in path[-1] if wanted <= leaves(child)]
        if not below:
            break
        path.append(below[0])
    return path


def image_path(node, host, host_of):
    return path_to(host, {host_of(leaf) for leaf in leaves(node)})


def is_event(node, host, host_of):
    return any(image_path(child, host, host_of) == image_path(node, host, host_of) for child in node)


def lost_clades(node, child, host, host_of):
    """The host clades lost on the branch from `node` to `child`."""
    top, path = len(image_path(node, host, host_of)), image_path(child, host, host_of)
    steps = list(itertools.pairwise(path))[top - 1 if is_event(node, host, host_of) else top :]
    return [next(other for other in above if other != below) for above, below in steps]


def reconcile(guest, host, host_of):
    events = sum(is_event(node, host, host_of) for node in inner(guest))
    return events, sum(len(lost_clades(node, child, host, host_of)) for node in inner(guest) for child in node)


def species_of(leaf):
    return leaf.rpartition("__")[2]


def same(leaf):
    return leaf


def counts(proteins, genes, species, gene_of=same):
    return (*reconcile(proteins, genes, gene_of), *reconcile(genes, species, species_of))


def cost_of(four, cost):
    creations, protein_losses, duplications, losses = four
    upper = {"C": creations, "L": protein_losses, "M": creations + protein_losses}[cost[0]]
    return upper + {"D": duplications, "L": losses, "M": duplications + losses}[cost[1]]


def double_cost(proteins, genes, species, cost, gene_of=same):
    return cost_of(counts(proteins, genes, species, gene_of), cost)


def replace(tree, old, new):
    if tree == old:
        return new
    return tree if isinstance(tree, str) else tuple(replace(child, old, new) for child in tree)


def mix(tree, node, species):
    """Every tree made by grafting the lower child of a duplication where its species is lost."""
    top = image_path(node, species, species_of)
    for moved, host in (node, node[::-1]):
        place = image_path(moved, species, species_of)
        if place != top and image_path(host, species, species_of) == top:
            for above in inner(host):
                for below in above:
                    if any(lost in place for lost in lost_clades(above, below, species, species_of)):
                        yield replace(tree, node, replace(host, below, (below, moved)))


def algorithm_1_reduction(tree, species, cost):
    before = double_cost(tree, tree, species, cost)

    def best(node):
        if isinstance(node, str):
            return 0
        falls = [before - double_cost(tree, grafted, species, cost) for grafted in mix(tree, node, species)]
        return max([sum(map(best, node)), *falls])

    return best(tree)


def all_trees(parts):
    if len(parts) == 1:
        yield parts[0]
        return
    for size in range(1, len(parts)):
        for others in itertools.combinations(parts[1:], size):
            rest = [part for part in parts if part not in others]
            yield from itertools.product(all_trees(rest), all_trees(list(others)))


def resolutions(tree):
    if isinstance(tree, str):
        return [tree]
    return [whole for parts in itertools.product(*map(resolutions, tree)) for whole in all_trees(list(parts))]


def rootings(tree):
    """A binary tree, rooted on each of its branches."""

    def descend(node, rest):
        yield node, rest
        if not isinstance(node, str):
            yield from descend(node[0], (node[1], rest))
            yield from descend(node[1], (node[0], rest))

    return [*descend(tree[0], tree[1]), *descend(tree[1], tree[0])]


def regrafts(tree):
    """Every tree that is one prune-and-regraft away."""
    for node in inner(tree):
        for moved, left in (node, node[::-1]):
            rest = replace(tree, node, left)
            for target in subtrees(rest):
                yield replace(rest, target, (target, moved))


def creation_free_subtrees(tree, creations):
    if isinstance(tree, str):
        return [tree]
    below = [creation_free_subtrees(child, creations) for child in tree]
    return [one for side in below for one in side] if tree in creations else list(itertools.product(*below))


def shape(tree):
    """The tree without the order of its children."""
    return tree if isinstance(tree, str) else frozenset(map(shape, tree))


def relabel(tree, rename):
    return rename(tree) if isinstance(tree, str) else tuple(relabel(child, rename) for child in tree)


def without(tree, gone):
    """The tree less some leaves, or None."""
    if isinstance(tree, str):
        return None if tree in gone else tree
    kept = tuple(filter(None, (without(child, gone) for child in tree)))
    return kept if len(kept) > 1 else next(iter(kept), None)


def ladder(parts):
    return reduce(lambda left, right: (left, right), parts)

"""Slow twins of the tables that are derived from reconciled trees. They read NHX with DendroPy, and use no kernel."""

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from helpers import read_dendropy, tags


@dataclass(eq=False)
class Node:
    genes: frozenset
    event: str
    branch: str
    """The species branch, which for a gene of a polyploid is its subgenome."""
    tags: dict
    children: list = field(default_factory=list)
    parent: "Node | None" = None

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()

    def path_to_root(self):
        return [self, *self.parent.path_to_root()] if self.parent else [self]


def read_tree(text):
    tree = read_dendropy(text)

    def convert(source):
        found = tags(source) or tags(tree)  # DendroPy gives the tags of a lone gene to its tree.
        event = {"Transfer": "transfer", "Coal": "coalescence"}.get(found.get("Ev"), "speciation")
        node = Node(
            genes=frozenset(leaf.taxon.label for leaf in source.leaf_iter()),
            event="duplication" if found["D"] == "Y" else event,
            branch=found.get("Subgenome", found["S"]),
            tags=found,
            children=[convert(child) for child in source.child_nodes()],
        )
        for child in node.children:
            child.parent = node
        return node

    return convert(tree.seed_node)


def leaves_of(root):
    return {min(node.genes): node for node in root.walk() if not node.children}


def tagged_counts(root):
    """The events that the tags of a tree state, by kind and species branch."""
    counts = Counter({("origins", root.branch): 1})
    for node in root.walk():
        if node.event != "speciation":
            counts[f"{node.event}s", node.branch] += 1
        if "To" in node.tags:
            counts["transfers_in", node.tags["To"]] += 1
    return counts


def tagged_losses(root):
    return sum(int(node.tags.get("Losses", 0)) for node in root.walk())


def routes(root):
    """The clade, the donor and the recipient of each transfer."""
    return [(node.genes, node.parent.branch, node.tags["To"]) for node in root.walk() if "To" in node.tags]


def relations(root):
    """By Fitch's definitions, for each pair of genes."""
    leaves = leaves_of(root)
    paths = {gene: leaf.path_to_root() for gene, leaf in leaves.items()}
    found = {}
    for first, second in itertools.combinations(leaves, 2):
        ancestor = next(node for node in paths[first] if second in node.genes)
        between = set(paths[first]) ^ set(paths[second])
        if any("To" in node.tags for node in between):
            relation = "xenolog"
        elif ancestor.event == "duplication":
            relation = "paralog"
        elif leaves[first].tags["S"] == leaves[second].tags["S"]:
            relation = "homoeolog"
        else:
            relation = "ortholog"
        found[frozenset([first, second])] = relation
    return found


def orthogroups(root, level, branches_above):
    """The genes below a level, in the sets that no transfer parts, nor any duplication at that level or above it."""
    leaves = leaves_of(root)
    groups = defaultdict(set)
    for gene, leaf in leaves.items():
        if level not in branches_above[leaf.branch]:
            continue
        top = leaf
        while top.parent and "To" not in top.tags:
            if top.parent.event == "duplication" and top.parent.branch in branches_above[level]:
                break
            top = top.parent
        groups[top].add(gene)
    return set(map(frozenset, groups.values()))

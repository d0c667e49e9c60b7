"""A file that holds many trees of one family, such as bootstrap replicates or a Markov chain.

The family's tree is their consensus, and the trees are kept beside it for the methods that can use them.
A split is held as the set of the leaves on its side away from leaf 0, with one bit for each leaf.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from ..errors import FamilyError
from ..values.input_tree import InputTree
from ..values.spelling import quoted, to_newick
from .newick import parse_tree
from .options import SizeLimits
from .record import FamilyRecord


def consensus_record(
    records: list[FamilyRecord], origin: str, name: str, burn_in: float, sizes: SizeLimits
) -> FamilyRecord:
    """`burn_in` is the share of the trees that is left out at the start. A lone tree keeps its own supports."""
    if len(records) == 1:
        return replace(records[0], name=name)
    kept = records[int(burn_in * len(records)) :]
    if fault := next((record.fault for record in kept if record.fault), ""):
        return FamilyRecord(origin, b"", name, fault=fault)
    try:
        newick = _greedy_consensus(parse_tree(record.text, sizes.max_leaves) for record in kept)
    except FamilyError as error:
        return FamilyRecord(origin, b"", name, fault=str(error))
    return FamilyRecord(origin, newick.encode(), name, sampled_trees=tuple(record.text for record in kept))


def _greedy_consensus(trees: Iterable[InputTree]) -> str:
    """Take the splits by frequency, each if it is compatible with those before it. Their lengths are means."""
    leaf_number: dict[str, int] = {}
    counts: Counter[int] = Counter()
    total_lengths: dict[int, float] = defaultdict(float)
    sample_size = 0
    for tree in trees:
        leaf_number = leaf_number or {label: leaf for leaf, label in enumerate(sorted(tree.labels))}
        sample_size += 1
        for split, length in _lengths_by_split(tree, leaf_number).items():
            counts[split] += 1
            total_lengths[split] += length
    labels = [quoted(label) for label in leaf_number]
    if len(labels) < 3:
        return f"({','.join(labels)});"

    chosen: list[int] = []
    for split in sorted(counts, key=lambda split: (-counts[split], split)):
        if len(chosen) < 2 * len(labels) - 3 and all(split & other in (0, split, other) for other in chosen):
            chosen.append(split)

    # Each split becomes a node, below the smallest split that contains it. The largest split is that of leaf 0's own
    # branch, so node 0 stands for that leaf, and one further node is the top of the tree.
    chosen.sort(key=int.bit_count, reverse=True)
    top = len(chosen)
    children: list[list[int]] = [[] for _ in range(top + 1)]
    suffixes = []
    for node, split in enumerate(chosen):
        if node == 0:
            label = labels[0]
        elif split.bit_count() == 1:
            label = labels[split.bit_length() - 1]
        else:
            label = f"{100 * counts[split] / sample_size:.4g}"
        mean_length = total_lengths[split] / counts[split]
        suffixes.append(label if math.isnan(mean_length) else f"{label}:{mean_length:.6g}")
        parent = next((other for other in range(node - 1, 0, -1) if chosen[other] & split), top)
        children[parent].append(node)
    return "[&U]" + to_newick(children, [*suffixes, ""], root=top)


def _lengths_by_split(tree: InputTree, leaf_number: dict[str, int]) -> dict[int, float]:
    if len(tree.labels) != len(leaf_number) or leaf_number.keys() != set(tree.labels):
        raise FamilyError("the trees of the sample do not all have the same leaves, each once")
    parent = tree.parent.tolist()
    lengths = tree.lengths.tolist()
    all_leaves = (1 << len(leaf_number)) - 1
    clades = [1 << leaf_number[tree.labels[leaf]] if leaf >= 0 else 0 for leaf in tree.leaf.tolist()]
    length_of: dict[int, float] = defaultdict(float)
    for node in range(len(parent) - 1, 0, -1):
        clades[parent[node]] |= clades[node]
        split = clades[node] ^ all_leaves if clades[node] & 1 else clades[node]
        length_of[split] += lengths[node]  # The two branches beside a root are one split.
    length_of.pop(0, None)
    return length_of

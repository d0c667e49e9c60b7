"""A family's trees and moves as the columns that `scripts/drawing/tree.js` and `moves.js` unpack."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import unquote

import numpy as np
import orjson

from ..genomes.lineages import Lineages
from ..genomes.names import NamedFamily
from ..genomes.orthogroups import groups_of
from ..kernels.codes import TRANSFER
from ..kernels.compiler import Array
from ..kernels.tree import parents
from ..methods import methods
from ..store import layout
from ..store.reader import Results, StoredFamily
from ..store.tables import MOVE_COLUMNS
from ..values.reconciliation import ReconciledTree
from ..values.tree import Tree
from .style import COLOURS

# Where a row of moves.tsv has the number of the move.
_MOVE_NUMBER = MOVE_COLUMNS.index("move")
# Where each of its three clades starts. A clade has four fields: its size, two of its genes and its species branch.
_CLADE_STARTS = [column for column, name in enumerate(MOVE_COLUMNS) if name.endswith("_genes")]
_CLADE_FIELDS = 4
# Where its figures start, which fill the rest of the row.
_FIRST_FIGURE = MOVE_COLUMNS.index("saved")
# A node's entry in the column `shape` has these bits for its left and its right child, if that child is not a leaf.
_INNER_CHILD_BITS = np.array([2, 1])


def as_json(value: Any) -> bytes:
    """Return the value as JSON. Arrays become lists, with null for NaN."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _has_a_number(values: Array | None) -> bool:
    return values is not None and int(np.count_nonzero(np.isnan(values))) < len(values)


def _root_has_two_supports(tree: Tree) -> bool:
    left, right = tree.supports[tree.children[-1]].tolist()
    return bool(abs(left - right) > 0)  # This is false if either is NaN.


def _leaf_tags(tree: Tree, key: str) -> list[str] | None:
    """Return each leaf's value of an NHX tag, with "" where it has none, or None if no leaf has the tag."""
    # Leaves are numbered as they are written. So if every leaf has the tag, one search finds the values in order.
    values: list[str] = re.findall(rf":{key}=([^:\]]*)", tree.text.decode())
    if not values:
        return None
    if len(values) != len(tree.names):
        return [tree.tags(leaf).get(key, "") for leaf in range(len(tree.names))]
    return [unquote(value) for value in values] if b"%" in tree.text else values


def _tree_columns(reconciled: ReconciledTree, with_supports: bool = True) -> dict[str, Any]:
    """Return the tree's shape by inner node, and its other columns by node. Columns without a value are left out."""
    tree = reconciled.tree
    history = reconciled.history
    leaf_count = len(tree.names)
    child_is_inner = tree.children[leaf_count:] >= leaf_count
    columns: dict[str, Any] = {
        "shape": child_is_inner.dot(_INNER_CHILD_BITS),
        "host": history.host,
        "event": history.event,
        "losses": history.losses,
    }
    if np.count_nonzero(reconciled.moved):
        columns["moved"] = reconciled.moved
    if _has_a_number(tree.lengths):
        columns["length"] = tree.lengths
    if with_supports and _has_a_number(tree.supports):
        columns["support"] = tree.supports
    if _has_a_number(tree.confidence):
        columns["probability"] = tree.confidence
    if history.probability is not None:
        columns["eventProbability"] = history.probability
    if history.recipient is not None:
        columns["recipient"] = history.recipient
        columns["routeProbability"] = list(history.route_probability.items())
        columns["lost"] = history.lost
    return columns


def _protein_columns(proteins: ReconciledTree, group_of: Mapping[str, str]) -> dict[str, Any]:
    columns = _tree_columns(proteins)
    for column, key in (("gene", "G"), ("blocks", "Blocks")):
        if values := _leaf_tags(proteins.tree, key):
            columns[column] = values
    columns["names"] = proteins.tree.names
    number_of = {group: number for number, group in enumerate(dict.fromkeys(group_of.values()))}
    columns["groupIds"] = list(number_of)
    columns["group"] = [number_of.get(group_of.get(name, ""), -1) for name in proteins.tree.names]
    return columns


def _compact_move(row: Sequence[str], leaf_numbers: dict[str, int], branch_numbers: dict[str, int]) -> list[object]:
    """Return a row of moves.tsv with numbers in place of names, which would take a quarter of the page."""
    move: list[object] = [int(row[_MOVE_NUMBER])]
    for start in _CLADE_STARTS:
        size, first_gene, last_gene, branch = row[start : start + _CLADE_FIELDS]
        if size:
            move.append((int(size), leaf_numbers[first_gene], leaf_numbers[last_gene], branch_numbers[branch]))
        else:
            move.append(None)
    move += [float(text) if text else None for text in row[_FIRST_FIGURE:]]
    return move


def isoform_groups_by_family(results: Results) -> dict[str, dict[str, str]]:
    """Return the group of each protein of each family, as isoform_groups.tsv has them."""
    groups: dict[str, dict[str, str]] = {}
    for row in results.rows(layout.ISOFORM_GROUPS) if (results.folder / layout.ISOFORM_GROUPS).exists() else ():
        groups.setdefault(row["family"], {})[row["protein"]] = row["group"]
    return groups


def _orthogroup_columns(family: StoredFamily, lineages: Lineages, level: int, has_symbols: bool) -> dict[str, Any]:
    """Return the ids and names of the orthogroups at a level, and each leaf's group or -1.

    One group that is the whole family tells nothing, and is left out.
    """
    history = family.corrected.history
    is_root = level == family.results.species.preorder[0]
    if is_root and not history.count(TRANSFER) and lineages.genes_by_branch()[level] < 2:
        return {}
    groups = list(groups_of(lineages, {level}))
    group_of_leaf = np.full(len(family.corrected.tree.names), -1, np.int32)
    for number, group in enumerate(groups):
        group_of_leaf[group.leaves] = number
    columns = {"groupIds": [group.name for group in groups], "group": group_of_leaf}
    if has_symbols:
        named = NamedFamily(family)
        columns["groupNames"] = [named.name_of_group(group.leaves, group.node) for group in groups]
    return columns


def _transferred_nodes(lineages: Lineages) -> list[int]:
    """Return the node that each transfer sent, in the order in which the ids of orthogroups number the transfers."""
    parent = parents(lineages.reconciled.tree.children)
    recipient = lineages.reconciled.history.recipient_by_node()
    nodes = []
    for founder in list(lineages.founder_names)[1:]:
        node = lineages.node[founder]
        while recipient[node] < 0:  # Further events may lie between the arrival and the end of the recipient's branch.
            node = int(parent[node])
        nodes.append(node)
    return nodes


def family_data(
    family: StoredFamily,
    moves: Sequence[Sequence[str]],
    isoform_groups: Mapping[str, str],
    lineages: Lineages,
    level: int | None = None,
) -> dict[str, Any]:
    """Return all that a drawing of the family needs, for `as_json`.

    `moves` are its rows of moves.tsv. Its orthogroups are those at the species branch `level`, or else at the root.

    The starting tree is given only if it differs from the corrected one. The supports then go with the starting tree
    alone, since the drawing finds those of the corrected tree by matching splits. That cannot tell which of two
    different supports at the starting tree's root was kept, so in that case both trees have theirs.
    """
    trees_differ = family.lines[layout.CORRECTED] != family.lines[layout.STARTING]
    names = family.corrected.tree.names
    after = _tree_columns(
        family.corrected, with_supports=not trees_differ or _root_has_two_supports(family.starting.tree)
    )
    gene_ids = _leaf_tags(family.corrected.tree, "G")
    if gene_ids and gene_ids != names:
        after["gene"] = gene_ids
    if family.results.has_gene_table and any(family.gene_names.symbols):
        after["symbol"] = [symbol for _, symbol in family.gene_names.of_leaves(names)]
    if family.corrected.history.count(TRANSFER):
        after["transferredNodes"] = _transferred_nodes(lineages)
    level = family.results.species.preorder[0] if level is None else level
    after |= _orthogroup_columns(family, lineages, level, has_symbols="symbol" in after)

    data: dict[str, Any] = {"names": names, "after": after, "moves": []}
    if trees_differ or moves:
        leaf_numbers = {name: leaf for leaf, name in enumerate(names)}
        data["moves"] = [_compact_move(row, leaf_numbers, family.results.species.numbers) for row in moves]
    if trees_differ:
        data["before"] = _tree_columns(family.starting)
        data["before"]["leaves"] = [leaf_numbers[name] for name in family.starting.tree.names]
    if family.proteins:
        data["proteins"] = _protein_columns(family.proteins, isoform_groups)
    return data


def drawing_facts(results: Results) -> dict[str, Any]:
    """Return what a drawing needs to know of the run."""
    method = methods()[results.settings["method"]]
    return {
        "branches": results.species.names,
        "parents": results.species.branch_parent.tolist(),
        "branchIds": results.species.ids,
        "subgenomes": results.species.subgenomes,
        "colours": COLOURS,
        "cost": results.settings["cost"],
        "lowersDoubleCost": method.lowers_double_cost and results.record.get("is_corrected", True),
        "isProbabilistic": method.gives_probabilities,
        "modelsConflict": method.models_conflict,
        "hasProteins": results.has_proteins,
        "hasSubtrees": bool(results.settings["subtrees"]),
        "isSimulated": results.record["data"] == "simulated",
    }

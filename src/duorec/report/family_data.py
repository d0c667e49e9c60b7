"""A family's trees as the columns that `scripts/drawing/tree.js` unpacks."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

import numpy as np

from ..kernels.compiler import Array
from ..methods import methods
from ..model.reconciliation import ReconciledTree
from ..model.result import Move
from ..store.reader import Results, StoredFamily
from .style import COLOURS

_LEAF_TAGS = {"gene": "G", "blocks": "Blocks"}


def _numbers(values: Array | None) -> list[float | None] | None:
    if values is None or (is_missing := ~np.isfinite(values)).all():
        return None
    found: list[float | None] = np.where(is_missing, None, values).tolist()  # type: ignore[call-overload]
    return found


def _leaf_tags(reconciled: ReconciledTree, key: str) -> list[str] | None:
    """Where every leaf has the tag, one search of the text finds them all in order."""
    tree = reconciled.tree
    if not (values := re.findall(rf":{key}=([^:\]]*)", tree.text.decode())):
        return None
    if len(values) == len(tree.names):
        return [unquote(value) if "%" in value else value for value in values]
    return [tree.tags(leaf).get(key, "") for leaf in range(len(tree.names))]


def _columns(reconciled: ReconciledTree, leaf_tags: Sequence[str] = ()) -> dict[str, Any]:
    tree, history = reconciled.tree, reconciled.history
    is_inner = tree.kids[len(tree.names) :] >= len(tree.names)
    columns = {
        "shape": (2 * is_inner[:, 0] + is_inner[:, 1]).tolist(),
        "host": history.host.tolist(),
        "event": history.event.tolist(),
        "losses": history.losses.tolist(),
        "moved": reconciled.moved.tolist() if reconciled.moved.any() else None,
        "length": _numbers(tree.lengths),
        "support": _numbers(tree.supports),
        "probability": _numbers(tree.confidence),
        "recipient": None if history.recipient is None else history.recipient.tolist(),
        **{name: _leaf_tags(reconciled, _LEAF_TAGS[name]) for name in leaf_tags},
    }
    return {name: values for name, values in columns.items() if values is not None}


def family_data(family: StoredFamily, moves: Sequence[Move]) -> dict[str, Any]:
    names = family.corrected.tree.names
    data = {"names": names, "after": _columns(family.corrected, ["gene"]), "moves": [move._asdict() for move in moves]}
    if family.lines[0] != family.lines[1]:
        number = {name: leaf for leaf, name in enumerate(names)}
        data["before"] = _columns(family.starting) | {"leaves": [number[name] for name in family.starting.tree.names]}
    if family.proteins:
        data["proteins"] = _columns(family.proteins, ["gene", "blocks"]) | {"names": family.proteins.tree.names}
    return data


def drawing_facts(results: Results) -> dict[str, Any]:
    """What a drawing needs to know of the run."""
    method, is_corrected = methods()[results.settings["method"]], results.record.get("is_corrected", True)
    return {
        "branches": results.species.names,
        "colours": COLOURS,
        "cost": results.settings["cost"],
        "lowersDoubleCost": method.lowers_double_cost and is_corrected,
        "isProbabilistic": method.is_probabilistic,
        "hasProteins": results.has_proteins,
        "hasSubtrees": bool(results.settings["subtrees"]),
        "isSimulated": results.record["data"] == "simulated",
    }

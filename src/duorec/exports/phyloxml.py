"""The corrected trees as phyloXML, one family in memory at a time."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io.files import write_text
from ..io.recursion import deep_recursion
from ..io.xml_text import DECLARATION, legal
from ..kernels.codes import COALESCENCE, DUPLICATION, ESTIMATED, SPECIATION, TRANSFER
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results
    from ..values.reconciliation import ReconciledTree

# By event, the arguments of Biopython's `Events`. The format has no word for a deep coalescence.
_EVENTS: dict[int, dict[str, Any]] = {
    SPECIATION: {"speciations": 1},
    DUPLICATION: {"duplications": 1},
    TRANSFER: {"type": "transfer"},
    COALESCENCE: {"type": "other"},
}


def _properties(reconciled: "ReconciledTree", node: int, branch_names: list[str]) -> Iterator[tuple[str, str, str]]:
    """Yield the key, value and XML type of each fact about the node for which phyloXML has no element."""
    history = reconciled.history
    # Losses lie on the branch. Viewers would take a loss in <events> for the fate of the node itself.
    if history.losses[node]:
        yield "losses", str(history.losses[node]), "integer"
    if reconciled.moved[node]:
        yield "move", str(reconciled.moved[node]), "integer"
    if reconciled.tree.flags[node] & ESTIMATED:
        yield "estimated_length", "true", "boolean"
    if node < len(reconciled.tree.names):
        yield from (("fragment", legal(name), "string") for name in reconciled.tree.names_of(node)[1:])
    if history.event[node] == COALESCENCE:
        yield "event", "deep coalescence", "string"
    if history.recipient is not None and history.recipient[node] >= 0:
        yield "recipient", legal(branch_names[history.recipient[node]]), "string"


def _clade(reconciled: "ReconciledTree", node: int, branch_names: list[str]) -> Any:
    """Return the node as a clade of Biopython, still without its children."""
    from Bio.Phylo import PhyloXML

    tree = reconciled.tree
    history = reconciled.history
    is_leaf = node < len(tree.names)
    name = legal(tree.label(node) if is_leaf else tree.clade_name(node))
    length = float(tree.lengths[node])
    clade = PhyloXML.Clade(name=name or None, branch_length=None if math.isnan(length) else float(f"{length:.15g}"))
    clade.taxonomies.append(PhyloXML.Taxonomy(scientific_name=legal(branch_names[history.host[node]])))
    # Viewers show the first confidence, so the probability goes before the input's support.
    if tree.confidence is not None and not is_leaf:
        clade.confidences.append(PhyloXML.Confidence(float(tree.confidence[node]), "probability"))
    support = float(tree.supports[node])
    if not math.isnan(support):
        clade.confidences.append(PhyloXML.Confidence(support, "support"))
    if not is_leaf:
        clade.events = PhyloXML.Events(**_EVENTS[history.event[node]])
    for key, value, xml_type in _properties(reconciled, node, branch_names):
        clade.properties.append(PhyloXML.Property(value, f"duorec:{key}", "clade", f"xsd:{xml_type}"))
    return clade


def _phylogeny_element(family: str, reconciled: "ReconciledTree", branch_names: list[str]) -> str:
    from xml.etree import ElementTree

    from Bio.Phylo import PhyloXML, PhyloXMLIO

    tree = reconciled.tree
    clades = [_clade(reconciled, node, branch_names) for node in range(len(tree.children))]
    for clade, children in zip(clades, tree.child_lists(), strict=True):
        clade.clades = [clades[child] for child in children]
    phylogeny = PhyloXML.Phylogeny(root=clades[tree.root], rooted=True, name=legal(family))
    with deep_recursion():
        element = PhyloXMLIO.Writer(PhyloXML.Phyloxml({})).phylogeny(phylogeny)
        return ElementTree.tostring(element, "unicode")


def _pieces(results: "Results", families: Collection[str]) -> Iterator[str]:
    yield f'{DECLARATION}<phyloxml xmlns="http://www.phyloxml.org">\n'
    for family in results.select(families):
        yield _phylogeny_element(family.name, family.corrected, results.species.names) + "\n"
    yield "</phyloxml>\n"


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    write_text(_pieces(results, families), path)


EXPORT = Export("phyloxml", "corrected.phyloxml", _write)

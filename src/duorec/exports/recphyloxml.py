"""The species tree and the reconciled trees as recPhyloXML, one family in memory at a time."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import write_text
from ..io.xml_text import DECLARATION, escaped
from ..kernels.codes import COALESCENCE, DUPLICATION, SPECIATION, TRANSFER
from . import Export
from .xml_elements import nested_species

if TYPE_CHECKING:
    from ..store.reader import Results
    from ..values.reconciliation import ReconciledTree
    from ..values.species import SpeciesTree

# The format has no deep coalescence. One is written as the speciation that it stands for, and its clade's name says so.
_ELEMENTS = {SPECIATION: "speciation", DUPLICATION: "duplication", TRANSFER: "branchingOut", COALESCENCE: "speciation"}
_CLADE_END = "</clade>\n"


def _event_element(element: str, location: str, attributes: str = "") -> str:
    return f'<{element} speciesLocation="{escaped(location)}"{attributes}/>'


def _clade_start(name: str, events: str) -> str:
    return f"<clade><name>{escaped(name)}</name><eventsRec>{events}</eventsRec>\n"


def _name_and_event(reconciled: "ReconciledTree", node: int, species: "SpeciesTree") -> tuple[str, str]:
    """Return the name of the node's own clade, and the element for its event."""
    history = reconciled.history
    location = species.names[history.host[node]]
    if node < len(reconciled.tree.names):
        gene = reconciled.tree.label(node)
        return gene, _event_element("leaf", location, f' geneName="{escaped(gene)}"')
    event = history.event[node]
    name = f"n{node} deep coalescence" if event == COALESCENCE else f"n{node}"
    confidence = "" if history.probability is None else f' confidence="{history.probability[node]:g}"'
    return name, _event_element(_ELEMENTS[event], location, confidence)


def _branch_start(reconciled: "ReconciledTree", node: int, lost_branches: list[int], species: "SpeciesTree") -> str:
    """Return the text that opens a clade for each loss on the branch above the node, and then the node's own clade.

    A loss is written as a speciation of which one side is a leaf with the event `loss`. `lost_branches` are listed
    from the node upwards.
    """
    # The arrival of a transfer goes into the first clade of the branch.
    arrival = ""
    recipient = reconciled.history.recipient
    if recipient is not None and recipient[node] >= 0:
        arrival = f'<transferBack destinationSpecies="{escaped(species.names[recipient[node]])}"/>'
    clades = []
    for step in range(len(lost_branches), 0, -1):
        lost_branch = lost_branches[step - 1]
        speciation = _event_element("speciation", species.names[species.parent[lost_branch]])
        clades.append(_clade_start(f"n{node}.{step}", arrival + speciation))
        clades.append(_clade_start("loss", _event_element("loss", species.names[lost_branch])) + _CLADE_END)
        arrival = ""
    name, event = _name_and_event(reconciled, node, species)
    clades.append(_clade_start(name, arrival + event))
    return "".join(clades)


def _gene_clades(reconciled: "ReconciledTree", species: "SpeciesTree") -> Iterator[str]:
    children = reconciled.tree.child_lists()
    lost_by_node = reconciled.history.lost_by_node()
    # The stack holds nodes that are still to be written, and closing tags.
    stack: list[int | str] = [reconciled.tree.root]
    while stack:
        entry = stack.pop()
        if isinstance(entry, str):
            yield entry
            continue
        yield _branch_start(reconciled, entry, lost_by_node[entry], species)
        open_clades = len(lost_by_node[entry]) + 1
        stack.append(_CLADE_END * open_clades)
        stack += reversed(children[entry])


def recphyloxml_text(species: "SpeciesTree", named_trees: Iterable[tuple[str, "ReconciledTree"]]) -> Iterator[str]:
    """Yield the document in pieces."""
    yield f'{DECLARATION}<recPhylo xmlns="http://www.recg.org">\n<spTree><phylogeny rooted="true">\n'
    yield from nested_species(
        species, lambda branch: f"<clade><name>{escaped(species.names[branch])}</name>\n", _CLADE_END
    )
    yield "</phylogeny></spTree>\n"
    for name, reconciled in named_trees:
        yield f'<recGeneTree><phylogeny rooted="true"><name>{escaped(name)}</name>\n'
        yield from _gene_clades(reconciled, species)
        yield "</phylogeny></recGeneTree>\n"
    yield "</recPhylo>\n"


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    named_trees = ((family.name, family.corrected) for family in results.select(families))
    write_text(recphyloxml_text(results.species, named_trees), path)


EXPORT = Export("recphyloxml", "corrected.recphyloxml", _write)

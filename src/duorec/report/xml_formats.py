"""Corrected trees as phyloXML and as recPhyloXML, one family in memory at a time."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, TextIO
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

from Bio.Phylo import PhyloXML, PhyloXMLIO

from ..newick_text import child_lists
from ..prepare.species import SpeciesTree
from ..recursion import deep_recursion
from .results import DUPLICATION, LabelledTree

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _clade(tree: LabelledTree, node: int) -> Any:
    tags, label, length = tree.tags[node], tree.labels[node], tree.lengths[node]
    is_support = bool(tree.children[node]) and "B" in tags and tags["B"] in label.split("/")
    clade = PhyloXML.Clade(
        name=None if is_support else _legal(label) or None, branch_length=float(length) if length else None
    )
    clade.taxonomies.append(PhyloXML.Taxonomy(scientific_name=_legal(tags["S"])))
    if "B" in tags:
        clade.confidences.append(PhyloXML.Confidence(float(tags["B"]), "support"))
    counts = {"losses": int(tags["Losses"])} if "Losses" in tags else {}
    if tree.children[node]:
        counts["duplications" if tree.event(node) == DUPLICATION else "speciations"] = 1
    if counts:
        clade.events = PhyloXML.Events(**counts)
    if "Moved" in tags:
        clade.properties.append(PhyloXML.Property(tags["Moved"], "duorec:move", "clade", "xsd:integer"))
    return clade


def write_phyloxml(trees: Iterable[tuple[str, LabelledTree]], out: TextIO) -> None:
    out.write(f'{_DECLARATION}<phyloxml xmlns="http://www.phyloxml.org">\n')
    for name, tree in trees:
        clades = [_clade(tree, node) for node in range(len(tree.children))]
        for clade, children in zip(clades, tree.children, strict=True):
            clade.clades = [clades[child] for child in children]
        phylogeny = PhyloXML.Phylogeny(root=clades[0], rooted=True, name=_legal(name))
        with deep_recursion():
            element = PhyloXMLIO.Writer(PhyloXML.Phyloxml({})).phylogeny(phylogeny)
            out.write(ElementTree.tostring(element, encoding="unicode") + "\n")
    out.write("</phyloxml>\n")


def _species_clades(species: SpeciesTree) -> Iterator[str]:
    children, pending = child_lists(species.kids), [len(species.names) - 1]
    while pending:
        node = pending.pop()
        if node < 0:
            yield "</clade>\n"
        else:
            yield f"<clade><name>{escape(_legal(species.names[node]))}</name>\n"
            pending += [-1, *reversed(children[node])]


def _reconciled_clades(tree: LabelledTree, species: SpeciesTree, number: dict[str, int]) -> Iterator[str]:
    """Each loss is a speciation of which one side is a leaf with the event `loss`."""

    def opened(name: str, event: str, place: int) -> str:
        gene = f" geneName={quoteattr(_legal(name))}" if event == "leaf" else ""
        where = f"<{event} speciesLocation={quoteattr(_legal(species.names[place]))}{gene}/>"
        return f"<clade><name>{escape(_legal(name))}</name><eventsRec>{where}</eventsRec>\n"

    pending: list[int | str] = [0]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            yield node
            continue
        path = [number[tree.tags[node]["S"]]]
        for _ in range(int(tree.tags[node].get("Losses", 0))):
            path.append(species.parent[path[-1]])
        for step in range(len(path) - 1, 0, -1):
            lost = species.kids[path[step]].sum() - path[step - 1]
            yield (opened(f"n{node}.{step}", "speciation", path[step]) + opened("loss", "loss", lost) + "</clade>\n")
        children = tree.children[node]
        yield (
            opened(f"n{node}", tree.event(node), path[0]) if children else opened(tree.labels[node], "leaf", path[0])
        )
        pending += ["</clade>\n" * len(path), *reversed(children)]


def write_recphyloxml(trees: Iterable[tuple[str, LabelledTree]], species: SpeciesTree, out: TextIO) -> None:
    number = {name: node for node, name in enumerate(species.names)}
    out.write(f'{_DECLARATION}<recPhylo xmlns="http://www.recg.org">\n<spTree><phylogeny rooted="true">\n')
    out.writelines(_species_clades(species))
    out.write("</phylogeny></spTree>\n")
    for name, tree in trees:
        out.write(f'<recGeneTree><phylogeny rooted="true"><name>{escape(_legal(name))}</name>\n')
        out.writelines(_reconciled_clades(tree, species, number))
        out.write("</phylogeny></recGeneTree>\n")
    out.write("</recPhylo>\n")

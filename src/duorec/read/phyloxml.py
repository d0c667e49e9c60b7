"""phyloXML, read by Biopython and handed on as NHX."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import ParseError

from Bio.Phylo import PhyloXMLIO

from ..errors import DuorecError
from ..newick_text import nhx_comment, quoted, to_newick
from ..recursion import deep_recursion
from .record import Record
from .text import Limits, whole_lines

# The text is UTF-8 by now, whatever the declaration says.
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_BARE_ROOT = re.compile(r"<phyloxml(?![^>]*\sxmlns\s*=)")


class _Stream(io.TextIOBase):
    def __init__(self, runs: Iterator[str]) -> None:
        self._runs, self._first = runs, True

    def read(self, size: int | None = -1) -> str:
        text = "" if size == 0 else next((run + "\n" for run in self._runs), "")
        if self._first and text:
            text = _BARE_ROOT.sub('<phyloxml xmlns="http://www.phyloxml.org"', _DECLARATION.sub("", text, 1), 1)
            self._first = False
        return text


def phyloxml_records(pieces: Iterable[bytes], name: str, limits: Limits) -> Iterator[Record]:
    trees, count = None, 0
    while True:
        count += 1
        try:
            with deep_recursion(), warnings.catch_warnings(action="ignore"):
                trees = trees or PhyloXMLIO.parse(_Stream(whole_lines(pieces, name, limits)))
                tree = next(trees, None)
        except (ParseError, ValueError, LookupError, AttributeError, TypeError, PhyloXMLIO.PhyloXMLError) as error:
            raise DuorecError(f"{name}, tree {count}: the file is cut off or not valid phyloXML ({error}).") from None
        if tree is None:
            return
        origin, family = (f"{name}, tree {count}", _property(tree, "Compara:gene_tree_stable_id") or tree.name or "")
        if tree.root is None:
            yield Record(origin, b"", family, fault="the phylogeny has no clade")
        else:
            yield Record(origin, _as_nhx(tree).encode(), family)


def _property(element: Any, key: str) -> str | None:
    return next((item.value for item in element.properties if item.ref == key), None)


def _suffix(clade: Any) -> str:
    label, tags = clade.name, dict[str, object]()
    if clade.clades:
        known = [item for item in clade.confidences if item.type != "duplication_confidence_score"]
        best = next((item for item in known if item.type == "bootstrap"), known[0] if known else None)
        tags["B"] = best is not None and f"{best.value:.12g}"
    else:
        sequence, taxon = next(iter(clade.sequences), None), next(iter(clade.taxonomies), None)
        taxon_name = taxon and (taxon.scientific_name or taxon.code)
        label = (
            label or (sequence and (sequence.accession.value if sequence.accession else sequence.name)) or taxon_name
        )
        tags = {
            "S": _property(clade, "Compara:genome_db_name") or taxon_name,
            "T": taxon and taxon.id and taxon.id.value,
        }
    length = "" if clade.branch_length is None or math.isnan(clade.branch_length) else f":{clade.branch_length!r}"
    return quoted((label or "").replace("\n", " ")) + length + nhx_comment(tags)


def _as_nhx(tree: Any) -> str:
    clades, children = [tree.root], []
    for clade in clades:
        children.append(range(len(clades), len(clades) + len(clade.clades)))
        clades += clade.clades
    return ("[&R]" if tree.rooted else "[&U]") + to_newick(children, [_suffix(clade) for clade in clades], root=0)

"""Hierarchical orthogroups as OrthoXML 0.5."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import DuorecError
from ..io.files import write_text
from ..io.xml_text import DECLARATION, escaped
from ..version import __version__
from . import Export
from .xml_elements import nested_species

if TYPE_CHECKING:
    from ..genomes.lineages import Lineages
    from ..store.reader import Results
    from ..values.species import SpeciesTree

# This maps an ancestral gene to its heirs, which are its descendants in the child species. There is one list of heirs
# for each child species, and a list has several genes if the gene was duplicated on the branch to that species.
_Heirs = dict[int, list[list[int]]]


def _taxon_id(branch: int) -> int:
    return branch + 1


def _where_it_forks(copies: list[int], heirs: _Heirs) -> list[int]:
    """Follow a single gene down for as long as it has heirs in one species only."""
    while len(copies) == 1 and len(heirs.get(copies[0], ())) == 1:
        (copies,) = heirs[copies[0]]
    return copies


def _as_member(copies: list[int], heirs: _Heirs, lineages: "Lineages") -> list[int | str]:
    """Return the entries by which the `copies` of one ancestral gene become one member of their parent group.

    A single gene is its own entry. Several copies are enclosed by the opening and closing tags of a paralogGroup.
    """
    copies = _where_it_forks(copies, heirs)
    if len(copies) == 1:
        return [*copies]
    members = [entry for copy in copies for entry in _as_member([copy], heirs, lineages)]
    return [f'<paralogGroup taxonId="{_taxon_id(lineages.level[copies[0]])}">\n', *members, "</paralogGroup>\n"]


def _group_elements(lineages: "Lineages", first_gene_id: int) -> Iterator[str]:
    """Yield the nested groups of one family.

    The schema demands two members in every group. So a level at which a group neither splits nor is copied is left
    out, and a gene that has no relative is in no group.
    """
    heirs: _Heirs = defaultdict(list)
    for (parent, _, _), copies in lineages.copies.items():
        heirs[parent].append(copies)

    # The stack holds genes that are still to be written, and tags that are to be written as they are. Programs such as
    # pyham take only groups of orthologs at the top, so the copies of a duplication up there are written side by side.
    tops = (entry for copies in heirs[-1] for entry in _as_member(copies, heirs, lineages))
    stack: list[int | str] = [entry for entry in tops if entry in heirs]
    stack.reverse()
    while stack:
        entry = stack.pop()
        if isinstance(entry, str):
            yield entry
        elif entry not in heirs:
            yield f'<geneRef id="{first_gene_id + lineages.members(entry)[0]}"/>\n'
        else:
            level = lineages.level[entry]
            yield f'<orthologGroup id="{escaped(lineages.name(entry))}" taxonId="{_taxon_id(level)}">'
            yield f'<property name="TaxRange" value="{escaped(lineages.species.names[level])}"/>\n'
            stack.append("</orthologGroup>\n")
            for copies in reversed(heirs[entry]):
                stack += reversed(_as_member(copies, heirs, lineages))


def _taxonomy(species: "SpeciesTree") -> Iterator[str]:
    def opening_tag(branch: int) -> str:
        return f'<taxon id="{_taxon_id(branch)}" name="{escaped(species.names[branch])}">'

    yield "<taxonomy>\n"
    yield from nested_species(species, opening_tag, closing_tag="</taxon>\n")
    yield "</taxonomy>\n"


def _species_elements(species: "SpeciesTree", gene_elements: list[bytearray]) -> Iterator[str]:
    for leaf, name in enumerate(species.leaf_names):
        if not gene_elements[leaf]:
            continue  # The schema demands a gene in every species that is listed. The taxonomy still has this one.
        yield f'<species name="{escaped(name)}" NCBITaxId="0" taxonId="{_taxon_id(leaf)}">'
        yield '<database name="input" version="0">'
        yield f"<genes>\n{gene_elements[leaf].decode()}</genes></database></species>\n"


def orthoxml_text(results: "Results", families: Collection[str], keep_dubious: bool = False) -> Iterator[str]:
    """Yield the document in pieces. The format lists all genes before any group, so the groups wait in a file."""
    from ..genomes.lineages import all_lineages
    from ..io.scratch import ScratchFile

    species = results.species
    gene_elements = [bytearray() for _ in species.leaf_names]
    next_gene_id = 1
    with ScratchFile() as groups_file:
        places = []
        for lineages in all_lineages(results, families, keep_dubious):
            if groups := "".join(_group_elements(lineages, next_gene_id)):
                places.append(groups_file.put(groups))
            gene_names = lineages.reconciled.tree.names
            leaf_hosts = lineages.reconciled.history.host[: len(gene_names)].tolist()
            for name, host in zip(gene_names, leaf_hosts, strict=True):
                gene_elements[host] += f'<gene id="{next_gene_id}" protId="{escaped(name)}"/>\n'.encode()
                next_gene_id += 1
        if not places:
            raise DuorecError("No two genes are in one orthogroup, and an OrthoXML file must have a group.")

        yield f'{DECLARATION}<orthoXML xmlns="http://orthoXML.org/2011/" version="0.5" origin="duorec"'
        yield f' originVersion="{__version__}">\n'
        yield from _species_elements(species, gene_elements)
        yield from _taxonomy(species)
        yield "<groups>\n"
        yield from map(groups_file.get, places)
    yield "</groups>\n</orthoXML>\n"


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    write_text(orthoxml_text(results, families), path)


EXPORT = Export("orthoxml", "orthogroups.orthoxml", _write)

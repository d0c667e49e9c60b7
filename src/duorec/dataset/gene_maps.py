"""What the user's maps and annotations say of genes. This part of the table of genes serves all families."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import cast

from ..errors import DuorecError
from ..io.containers import InputFile, members
from ..io.gene_notes import GeneNotes, read_gene_notes
from ..io.layouts import recognise
from ..io.maps import MapFile, agreed_pairs, read_gene_map, read_species_map, read_taxon_map
from ..io.table_rows import NameTest
from ..io.text import UnpackingLimits
from ..values.genes import AnyVersion, GeneRow, folded, unversioned
from .options import DataSetOptions
from .position_table import PositionTable

# OrthoFinder writes its results into the folder of proteomes, which may serve as a map.
_RESULTS_AMONG_PROTEOMES = "OrthoFinder"


@dataclass
class GeneMaps:
    species_of: Mapping[str, str] = field(default_factory=dict)
    """The species of genes, or of leaves."""
    gene_of: Mapping[str, str] | None = None
    """The gene of each protein or transcript, or None if there is no gene map."""
    species_of_taxon: Mapping[str, list[str]] = field(default_factory=dict)
    species_by_family: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By family, the species of the names that have different species in different families."""
    annotated: Mapping[str, GeneRow] = field(default_factory=dict)
    """The symbols, further ids and positions that annotations give, by any name."""
    namesakes: Mapping[str, Sequence[GeneRow]] = field(default_factory=dict)
    """For a name that stands for different genes in different species' files, what each of these files says."""
    positions: PositionTable | None = None
    notes: GeneNotes | None = None
    """The symbols that the setting `gene_names` gives."""

    @classmethod
    def read(cls, options: DataSetOptions, is_species: NameTest | None) -> "GeneMaps":
        """`is_species` recognises the names of species. It is None if those are not known yet."""
        maps = cls()
        species_maps = [
            (families, read_species_map(file, options.limits, is_species))
            for families, file in _species_map_files(options)
        ]
        maps.species_of, maps.species_by_family = _merged_species_maps(species_maps)
        gene_maps: list[MapFile] = []
        if path := options.genes.gene_map:
            gene_maps = [read_gene_map(file, options.limits, is_species) for file in _map_files(path, options)]
            maps.gene_of = _merged_gene_maps(gene_maps, path)
        if options.genes.taxon_map:
            maps.species_of_taxon = read_taxon_map(options.genes.taxon_map, options.limits)
        if path := options.genes.gene_names:
            maps.notes = read_gene_notes(path, options.limits)
        if path := options.genes.positions:
            maps.positions = PositionTable(path, _map_files(path, options), options.limits, is_species)
        all_maps = [*gene_maps, *(content for _, content in species_maps)]
        maps.annotated, disputed = _merged_annotations(all_maps)
        if len(gene_maps) > 1:
            disputed.update(name for content in gene_maps for name in content.pairs if name not in (maps.gene_of or ()))
        maps.namesakes = _rows_by_species(disputed, gene_maps, all_maps)
        return maps

    def species_in(self, family: str) -> Mapping[str, str]:
        """The species map as it holds for one family."""
        disputed = self.species_by_family.get(family)
        if not disputed:
            return self.species_of
        return ChainMap(cast(dict[str, str], disputed), cast(dict[str, str], self.species_of))

    @cached_property
    def _by_folded_name(self) -> dict[str, str]:
        return {folded(name): name for name in (*self.species_of, *(self.gene_of or ()))}

    def hint(self, label: str) -> str:
        """Text for a message, which suggests the mapped name that a tree builder may have rewritten as this label."""
        if label in self.namesakes:
            return " (several files have that name; start the name of each file with its species)"
        alike = self._by_folded_name.get(folded(label), label)
        return f" (did you mean '{alike}'?)" if alike != label else ""


def _map_files(path: str, options: DataSetOptions) -> Iterator[InputFile]:
    results = (Path(path) / _RESULTS_AMONG_PROTEOMES).resolve()
    return members(path, UnpackingLimits(options.limits), frozenset([results]))


def _species_map_files(options: DataSetOptions) -> Iterator[tuple[list[str], InputFile]]:
    """Each species map, with the names of the families that it may belong to."""
    if options.genes.species_map:
        for file in _map_files(options.genes.species_map, options):
            yield [file.family, file.file_name.partition(".")[0], file.file_name.rpartition(".")[0]], file
        return
    layout = recognise(options.sources.family_path)
    if layout is None:
        return
    families_of_map: dict[Path, list[str]] = {layout.orthogroups: []} if layout.orthogroups else {}
    for entry in layout.families:
        if entry.species_map:
            families_of_map.setdefault(entry.species_map, []).append(entry.family)
    for path, families in families_of_map.items():
        yield from ((families, file) for file in _map_files(str(path), options))


def _merged_species_maps(
    maps: list[tuple[list[str], MapFile]],
) -> tuple[Mapping[str, str], Mapping[str, Mapping[str, str]]]:
    """The pairs on which all maps agree, and by family the others. Families may use one name for different genes."""
    if len(maps) == 1:
        return maps[0][1].pairs, maps[0][1].pairs_by_family
    merged, disputed = agreed_pairs(pair for _, content in maps for pair in content.pairs.items())
    by_family: dict[str, Mapping[str, str]] = {}
    for families, content in maps:
        by_family.update(content.pairs_by_family)
        if pairs := {gene: content.pairs[gene] for gene in disputed.intersection(content.pairs)}:
            by_family.update(dict.fromkeys(families, pairs))
    return merged, by_family


def _merged_gene_maps(maps: list[MapFile], path: str) -> Mapping[str, str]:
    """The pairs on which all maps agree. Some files may name no gene at all, as long as one does."""
    likely_pairs = [pair for content in maps for pair in content.likely_genes.items()]
    if not (any(content.pairs for content in maps) or any(name != gene for name, gene in likely_pairs)):
        raise DuorecError(f"{path}: names no gene of a protein or transcript.")
    if len(maps) == 1 and not likely_pairs:
        return maps[0].pairs
    pairs, disputed = agreed_pairs(
        (unversioned(name), gene) for content in maps for name, gene in content.pairs.items()
    )
    return AnyVersion([*(pair for pair in likely_pairs if pair[0] not in disputed), *pairs.items()])


def _merged_annotations(maps: list[MapFile]) -> tuple[Mapping[str, GeneRow], set[str]]:
    """The rows of the names that only one genome has, and the other names, such as two genomes' "g1.t1"."""
    merged: dict[str, GeneRow] = {}
    disputed: set[str] = set()
    for content in maps:
        for row in content.annotated.values():
            name = unversioned(row.label)
            earlier = merged.setdefault(name, row)
            if earlier.position and row.position and earlier.position != row.position:
                disputed.add(name)
    return AnyVersion((name, row) for name, row in merged.items() if name not in disputed), disputed


def _rows_by_species(names: set[str], gene_maps: list[MapFile], all_maps: list[MapFile]) -> Mapping[str, list[GeneRow]]:
    """For each of these names, a row from each file that has it, with the species that the file is named after."""
    rows: dict[str, list[GeneRow]] = {name: [] for name in names}
    for number, content in enumerate(all_maps if names else ()):
        is_gene_map = number < len(gene_maps)
        for name in content.pairs:
            if (key := unversioned(name)) in rows and (is_gene_map or name in content.annotated):
                row = content.annotated.get(name) or GeneRow(name)
                gene = content.pairs[name] if is_gene_map else row.gene
                rows[key].append(row._replace(species=content.species, gene=gene))
    return AnyVersion(rows.items())

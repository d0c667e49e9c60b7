"""The table of genes: for each label of each family, its species, its gene, the gene's other names and its position.

Maps and annotations fill the table for the whole data set. A family's SEQ lines, NHX tags and FASTA headers, and its
labels themselves, add to it. Only the maps are held in memory. The rest is made family by family, as `FamilyGenes`.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..io.gene_notes import SYMBOL
from ..io.headers import row_of_header
from ..io.record import FamilyRecord, SeqLineMatch
from ..io.seq_lines import rows_of_seq_lines
from ..kernels.compiler import Array
from ..kernels.seq_lines import find_seq_lines
from ..values.genes import SPECIES_SEPARATOR, GeneRow, distinct_gene_names, unmarked
from ..values.spelling import as_bytes
from .gene_maps import GeneMaps
from .header_genes import genes_in_headers
from .position_table import ListedGene
from .species_names import UNKNOWN, NamingRule, SpeciesNames, SplitLabel

LOST = "*LOST"
"""Notung ends the label of a leaf that stands for a loss with this mark. Such a leaf is no gene."""
_NO_TAGS: Mapping[str, str] = {}
_NO_ROW = GeneRow("")


@dataclass
class GeneTable:
    species_names: SpeciesNames
    maps: GeneMaps
    headers_give_genes: bool = False
    """Whether sequences whose headers name one gene are its isoforms."""
    naming: NamingRule = field(default_factory=NamingRule)
    """Where labels have their species. The survey of all families decides this."""
    taxa_of_dump: Mapping[str, list[str]] = field(default_factory=dict)
    """The species that an Ensembl dump gives each taxon id. The survey learns these, and they tell namesakes apart."""

    def of_family(self, record: FamilyRecord) -> "FamilyGenes":
        """Look up the labels of a family whose record has been parsed."""
        return FamilyGenes(self, record)


class SpeciesClaim(NamedTuple):
    """What the first source that knows a label says of its species."""

    species: int
    names: Sequence[str] = ()
    """What the source calls the species, which may be in no list of species. Several names leave the species open.

    Messages about unknown species quote these names. A data set without a species tree takes its species from them.
    """
    split_label: SplitLabel | None = None
    """The label with the species at its two ends, if the label itself is the only source."""


class _SequenceNames(NamedTuple):
    row_of_unique: dict[str, int]
    repeated: set[str]


def _match_seq_lines(record: FamilyRecord, names: SpeciesNames) -> SeqLineMatch | None:
    """Find the SEQ line of every leaf. Return None if a leaf has none, or if a spelling of a species is new."""
    tree = record.only_tree
    if tree is None or not record.seq_lines:
        return None
    species, species_starts, all_found = find_seq_lines(
        as_bytes(record.seq_lines), tree.names, tree.leaf_count, names.as_table()
    )
    return SeqLineMatch(names.names, species, species_starts) if all_found else None


class FamilyGenes:
    """One family's part of the table of genes. The species are found at once, and the rest when it is asked for.

    Leaves that share a label are told apart only when the family is read. `namesakes.tell_apart` then replaces
    `species` and `distinct_labels`, so `rows` is complete only after that.
    """

    def __init__(self, table: GeneTable, record: FamilyRecord) -> None:
        self.table = table
        self.record = record
        self.from_label: dict[int, SplitLabel] = {}
        """The labels that are the only source of their species, by position in `labels`."""
        self.loosely_matched: dict[str, int] = {}
        """The names in headers that only start with the name of a species, each with that species."""
        self.seq_species_starts: Array | None = None
        """Where the species stands in each leaf's SEQ line, if these lines alone gave all species."""
        species = self._species_from_one_source()
        self.species = self._species_one_by_one() if species is None else species
        """For each label, the number of its species or UNKNOWN."""

    @cached_property
    def labels(self) -> list[str]:
        return self.record.labels()

    @cached_property
    def distinct_labels(self) -> list[str]:
        """The labels with "#1", "#2" after those that repeat, once `namesakes.tell_apart` has numbered them."""
        return self.labels

    def _species_from_one_source(self) -> Array | None:
        """Return the species if the species map or the SEQ lines alone give them all, as they nearly always do."""
        names, maps, record = self.table.species_names, self.table.maps, self.record
        if maps.gene_of is not None or self._repeated_sequence_names:
            return None
        if species_of := maps.species_in(record.name):
            try:
                return np.array(list(map(names.known.__getitem__, map(species_of.__getitem__, self.labels))), np.int32)
            except KeyError:
                return None
        if record.seq_match is None or record.seq_match.species_names is not names.names:
            record.seq_match = _match_seq_lines(record, names)
        if record.seq_match is None:
            return None
        self.seq_species_starts = record.seq_match.species_starts
        return record.seq_match.species

    def _species_one_by_one(self) -> Array:
        species_of = self.table.maps.species_in(self.record.name)
        claims = [self._claim(leaf, species_of) for leaf in range(len(self.labels))]
        self.from_label = {leaf: claim.split_label for leaf, claim in enumerate(claims) if claim.split_label}
        return np.array([claim.species for claim in claims], np.int32)

    def claim(self, leaf: int) -> SpeciesClaim:
        """`leaf` is a position in `labels`."""
        return self._claim(leaf, self.table.maps.species_in(self.record.name))

    def _claim(self, leaf: int, species_of: Mapping[str, str]) -> SpeciesClaim:
        """The sources in order: the species map, a SEQ line or header, the NHX tags, and the label.

        A header takes that second place only if the family has no tree and the species is known by exactly that name.
        Otherwise the header is asked last.
        """
        names = self.table.species_names
        label = self.labels[leaf]
        tags = self.leaf_tags.get(label, _NO_TAGS)
        seq_row = self.seq_row_of.get(label, _NO_ROW)
        header = self._header_of(leaf)
        stated_gene = seq_row.gene or header.gene or tags.get("G", "")
        name = species_of.get(self._mapped_gene(label)) or species_of.get(label) or species_of.get(unmarked(label))
        name = name or species_of.get(stated_gene) or seq_row.species
        if self.record.lacks_tree and header.species in names and (not name or label in self._repeated_sequence_names):
            name = header.species
        if name:
            return SpeciesClaim(names.find(name), (name,))
        claim = (self._claim_of_tags(tags) if tags else None) or self._claim_of_label(label, tags)
        if claim.species == UNKNOWN and header.species:
            species = names.find(header.species)
            if species == UNKNOWN and (species := names.find_by_words(header.species)) != UNKNOWN:
                self.loosely_matched[header.species] = species
            return SpeciesClaim(species, (header.species,))
        return claim

    def _ids_in(self, label: str) -> Iterator[str]:
        """The label, and then the ids that it may hold beside a species. Most searches end at the label itself."""
        yield label
        yield from self.table.species_names.ids_in(label)[1:]

    def _mapped_gene(self, label: str) -> str:
        """The gene that all gene maps give this label, or else the label itself."""
        gene_of = self.table.maps.gene_of
        return gene_of.get(label, label) if gene_of else label

    def _mapped_row(self, leaf: int) -> GeneRow:
        """What the gene maps and annotations say of a leaf, under the first of its ids that they know."""
        maps = self.table.maps
        if not (maps.gene_of or maps.annotated or maps.namesakes):
            return _NO_ROW
        find = self.table.species_names.find
        for name in self._ids_in(self.labels[leaf]):
            of_species = (row for row in maps.namesakes.get(name, ()) if find(row.species) == self.species[leaf])
            row = next(of_species, None) or maps.annotated.get(name, _NO_ROW)
            if maps.gene_of is None:
                if row is not _NO_ROW:
                    return row
            elif name in maps.gene_of:
                return row._replace(gene=maps.gene_of[name])
            elif name in maps.namesakes and row.gene:
                return row
        return _NO_ROW

    def genes_of_proteins(self) -> dict[str, str] | None:
        """The name of the gene of each of the `distinct_labels`, or None if each label is a gene of its own.

        A label that the gene map lacks is left out.
        """
        leaves = range(len(self.labels))
        if self.table.maps.gene_of is not None:
            ids = [self._mapped_row(leaf).gene for leaf in leaves]
        elif self.table.headers_give_genes:
            ids = [self.genes_in_headers[leaf] or self.distinct_labels[leaf] for leaf in leaves]
        else:
            return None
        gene_of = {label: gene for label, gene in zip(self.distinct_labels, ids, strict=True) if gene}
        known = [leaf for leaf in leaves if ids[leaf] and self.species[leaf] != UNKNOWN]
        species = [self.table.species_names.names[self.species[leaf]] for leaf in known]
        names = distinct_gene_names([ids[leaf] for leaf in known], species)
        return gene_of | {self.distinct_labels[leaf]: name for leaf, name in zip(known, names, strict=True)}

    @cached_property
    def genes_in_headers(self) -> list[str]:
        """For each label, the gene that its sequence's header names, or nothing."""
        sequences = self.record.alignment
        rows = list(map(self._row_of_header, range(len(self.labels))))
        if sequences is None or not (self.record.lacks_tree or any(sequences.descriptions)):
            return [""] * len(rows)
        species_of_row = dict(zip(rows, self.species.tolist(), strict=True))
        species = [species_of_row.get(row, UNKNOWN) for row in range(len(sequences.names))]
        genes = genes_in_headers(sequences, self.header_rows, species)
        return ["" if row < 0 else genes[row] for row in rows]

    def has_isoforms_in_headers(self) -> bool:
        genes = [pair for pair in zip(self.genes_in_headers, self.species.tolist(), strict=True) if pair[0]]
        return len(set(genes)) < len(genes)

    def _species_of_taxon_tag(self, tags: Mapping[str, str]) -> list[str]:
        """The species that the taxon map gives the tag T=. Strains may share a taxon id, so there may be several."""
        return self.table.maps.species_of_taxon.get(tags.get("T", ""), [])

    def _claim_of_tags(self, tags: Mapping[str, str]) -> SpeciesClaim | None:
        """The first of the tags S=, Code= and T= that points to exactly one known species."""
        tagged = tags.get("S", "")
        of_taxon = self._species_of_taxon_tag(tags) or [tags.get("T", "")]
        for candidates in ([tagged], [tags.get("Code", "")], of_taxon):
            numbers = set(map(self.table.species_names.find, candidates)) - {UNKNOWN}
            if len(numbers) == 1:
                return SpeciesClaim(numbers.pop())
        # Some programs put their own numbers in S=. An unknown name there is believed, even against the label.
        if tagged and not tagged.isdigit():
            return SpeciesClaim(UNKNOWN, (tagged,))
        return None

    def _claim_of_label(self, label: str, tags: Mapping[str, str]) -> SpeciesClaim:
        """The species at an end of the label or, failing that, at an end of the name of the label's gene."""
        names = self.table.species_names
        split = names.split_label(label)
        if split.ends.start == split.ends.end == UNKNOWN and self._mapped_gene(label) != label:
            split = names.split_label(self._mapped_gene(label))
        if SPECIES_SEPARATOR in label and (split.ends.end == UNKNOWN or split.ends.end_may_be_longer):
            claimed_names = [label.rpartition(SPECIES_SEPARATOR)[2]]
        else:
            claimed_names = self._species_of_taxon_tag(tags)
        return SpeciesClaim(self.table.naming.species(split.ends), claimed_names, split)

    @cached_property
    def leaf_tags(self) -> dict[str, dict[str, str]]:
        """The NHX tags of the leaves, by label."""
        tags: dict[str, dict[str, str]] = {}
        if b"&&NHX" in self.record.text:
            for tree in self.record.parsed or []:
                tags.update(zip(tree.labels, map(tree.tags, tree.leaf_nodes()), strict=True))
        return tags

    @cached_property
    def seq_rows(self) -> list[GeneRow]:
        """What the SEQ lines say. Two lines may have the same label, for genes of two species."""
        return rows_of_seq_lines(self.record.seq_lines)

    @cached_property
    def seq_row_of(self) -> dict[str, GeneRow]:
        return {row.label: row for row in self.seq_rows}

    @cached_property
    def header_rows(self) -> list[GeneRow]:
        """What the FASTA header of each of the family's sequences says."""
        sequences = self.record.alignment
        if sequences is None:
            return []
        headers = zip(sequences.names, sequences.descriptions, strict=True)
        return [row_of_header(name, description) for name, description in headers]

    @property
    def _repeated_sequence_names(self) -> Collection[str]:
        """In a family without a tree, the names that several sequences have."""
        return self._sequence_names.repeated if self.record.lacks_tree else ()

    @cached_property
    def _sequence_names(self) -> _SequenceNames:
        names = self.record.alignment.names if self.record.alignment else []
        repeated = {name for name, count in Counter(names).items() if count > 1}
        return _SequenceNames({name: row for row, name in enumerate(names) if name not in repeated}, repeated)

    def _row_of_header(self, leaf: int) -> int:
        """The position in `header_rows` of the leaf's sequence, or -1 unless exactly one sequence has its name."""
        if self.record.alignment is None:
            return -1
        if self.record.lacks_tree:
            return leaf
        row_of = self._sequence_names.row_of_unique
        return next((row_of[name] for name in self._ids_in(self.labels[leaf]) if name in row_of), -1)

    def _header_of(self, leaf: int) -> GeneRow:
        row = self._row_of_header(leaf)
        return _NO_ROW if row < 0 else self.header_rows[row]

    def species_of(self, labels: Sequence[str]) -> Array:
        """The species of some of the family's labels, in any order."""
        species_of_label = dict(zip(self.distinct_labels, self.species.tolist(), strict=True))
        return np.array([species_of_label[label] for label in labels], np.int32)

    def rows(self) -> list[GeneRow]:
        """Return all that is known of each label, in order of label."""
        leaves = range(len(self.labels))
        maps = self.table.maps
        has_further_sources = maps.gene_of or maps.annotated or maps.namesakes or maps.positions or maps.notes
        if has_further_sources or self.record.seq_lines or self.leaf_tags or self.header_rows:
            rows = [self.listed_row(leaf)[0] for leaf in leaves]
        else:
            rows = list(
                map(GeneRow, self.distinct_labels, map(self._species_name, leaves), map(self._gene_in_label, leaves))
            )
        return sorted((row for row in rows if not row.label.endswith(LOST)), key=lambda row: row.label)

    def _species_name(self, leaf: int) -> str:
        species = self.species[leaf]
        return "" if species == UNKNOWN else self.table.species_names.names[species]

    def listed_row(self, leaf: int) -> tuple[GeneRow, ListedGene | None]:
        """Return all that is known of a label, and its entry in the setting `positions`.

        With that setting no other source gives a position, since its coordinates may be of another assembly.
        """
        row = self._full_row(leaf, self._species_name(leaf), self._gene_in_label(leaf))
        if notes := self.table.maps.notes:
            symbol = notes.of([row.gene, self.labels[leaf], row.protein, row.transcript]).get(SYMBOL)
            row = row._replace(symbol=symbol or row.symbol)
        table = self.table.maps.positions
        if table is None:
            return row, None
        species, number_of = int(self.species[leaf]), self.table.species_names.find
        ids = [self.labels[leaf], *filter(None, (row.gene, row.transcript, row.protein))]
        entry = table.find(ids, species, number_of) or table.find(list(self._ids_in(ids[0])), species, number_of)
        return row._replace(position=entry.position if entry else None), entry

    def _gene_in_label(self, leaf: int) -> str:
        """Return the label as a gene's id. Where the label is known to hold the species too, that part is cut off."""
        label = self.labels[leaf]
        split = self.from_label.get(leaf)
        # A program that tags its leaves often puts the species in the label as well.
        if split is None and (SPECIES_SEPARATOR in label or self.leaf_tags.get(label)):
            split = self.table.species_names.split_label(label)
        without_species = split.gene_id(self.species[leaf], self.table.naming.at_start) if split else ""
        return without_species or unmarked(self.distinct_labels[leaf])

    def _full_row(self, leaf: int, species: str, gene_in_label: str) -> GeneRow:
        """Merge the sources in the order of docs/inputs.md. Of two that disagree, the first wins."""
        label = self.labels[leaf]
        mapped = self._mapped_row(leaf)
        header = self._header_of(leaf)
        row = GeneRow(self.distinct_labels[leaf], species, gene="" if self.table.maps.gene_of is None else mapped.gene)
        if self.table.headers_give_genes:
            row = row._replace(gene=self.genes_in_headers[leaf] or row.label)
        is_namesake = row.label != label
        seq_row = self._seq_row_of_namesake(leaf) if is_namesake else self.seq_row_of.get(label)
        for source in (header if self.record.lacks_tree else seq_row, mapped, header):
            if source and source is not _NO_ROW:
                row = row.filled_from(source)
        if row.gene:
            return row
        # The tags are held by label, so they cannot tell namesakes apart.
        tagged_gene = "" if is_namesake else self.leaf_tags.get(label, _NO_TAGS).get("G")
        return row._replace(gene=tagged_gene or gene_in_label)

    def _seq_row_of_namesake(self, leaf: int) -> GeneRow | None:
        find = self.table.species_names.find
        with_label = (row for row in self.seq_rows if row.label == self.labels[leaf])
        return next((row for row in with_label if find(row.species) == self.species[leaf]), None)

    def names(self) -> set[str]:
        """Every name by which a user may ask for one of the family's genes."""
        return {name for row in (*self.rows(), *self.seq_rows) for name in row.names()}

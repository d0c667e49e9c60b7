"""What one pass over all families learns before any is corrected, so that no result depends on the shards."""

import heapq
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

import numpy as np

from ..errors import listing
from ..gene_order.order import GeneOrder
from ..io.layouts.orthofinder import orthogroups_beside
from ..io.record import FamilyRecord
from ..kernels.census import take_census, tree_digest
from ..kernels.compiler import Array
from ..values.alignment import Sequences
from ..values.input_tree import InputTree
from ..values.spelling import as_bytes
from .data_set import DataSet
from .gene_table import LOST, FamilyGenes
from .length_units import usual_length
from .not_families import SequenceFileCheck
from .position_survey import PositionSurvey
from .species_names import UNKNOWN, LabelEnds, NamingRule
from .supports import Supports, new_census

log = logging.getLogger("duorec")
SIMULATED_REGION = "simulated"
"""The simulator starts the name of each chromosome with this word, which marks its data as simulated."""
# Methods learn from all families up to this number, and beyond it from a uniform sample.
SAMPLE_FAMILIES = 1000
# A family with fewer leaves has no inner branch to learn from, and one with more would take too long.
_SAMPLED_SIZES = range(4, 501)
# The usual scale of the lengths is measured on this many trees of the sample.
_TREES_MEASURED = 200
_SIMULATED_FIELD = re.compile(rf" {SIMULATED_REGION}(?:_chr\d+)? ".encode())
_FORMULA_SIGNS = ("=", "+", "-", "@")
_STAR = ord("*")
_LARGE_PRIME = (1 << 61) - 1


def has_lost_leaves(text: bytes) -> bool:
    return _STAR in text and LOST.encode() in text  # The search for one byte is far faster, and nearly always fails.


@dataclass
class Survey:
    species: list[str]
    """The species that have a gene in some family, whether or not that family is selected."""
    supports: Supports
    naming: NamingRule
    taxa: dict[str, list[str]] = field(default_factory=dict)
    """The species that an Ensembl dump gives each taxon id."""
    simulated: bool = False
    formula_name: str = ""
    """A name in the input that a spreadsheet would take for a formula, if there is one."""
    usual_length: float | None = None
    """The scale of the branch lengths in most trees, or None if they have none."""
    has_species_prefixes: bool = False
    """Whether a program such as OrthoFinder put the species before each id of the user's FASTA files."""

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Survey":
        typed: dict[str, Any] = {"supports": Supports(**fields["supports"]), "naming": NamingRule(*fields["naming"])}
        return cls(**fields | typed)

    def warn_of_names(self) -> None:
        if self.naming.is_doubtful:
            log.warning(
                "Labels name a species at both ends, and the start is taken. If that is wrong, set 'species_in_label'."
            )
        if self.formula_name:
            log.warning(
                "A spreadsheet would take a name such as %s for a formula. The tables hold names as written;"
                " open the export 'spreadsheet' instead.",
                listing([self.formula_name]),
            )


class _FamilySample:
    """A uniform sample of the families, which the order of the families does not change.

    It keeps those with the highest hash of their content and of the number of equal families that came before.
    """

    def __init__(self) -> None:
        self._heap: list[tuple[int, int, FamilyRecord]] = []
        self._equal_families: dict[int, int] = {}

    def offer(self, record: FamilyRecord, digest: int) -> None:
        copies = self._equal_families[digest] = self._equal_families.get(digest, 0) + 1
        rank = digest * copies**3 % _LARGE_PRIME
        is_full = len(self._heap) >= SAMPLE_FAMILIES
        if is_full and rank <= self._heap[0][0]:
            return
        add = heapq.heapreplace if is_full else heapq.heappush
        add(self._heap, (rank, record.position, record))

    def records(self) -> list[FamilyRecord]:
        return [record for _, _, record in sorted(self._heap)]


class Surveyor:
    """Looks at each family as it passes, and keeps only totals and a sample."""

    def __init__(self, data_set: DataSet, orders_genes: bool = False) -> None:
        self._options = data_set.options
        self._table = data_set.genes
        self._stated_species: set[int] = set()
        self._label_ends: Counter[LabelEnds] = Counter()
        self._species_of_taxon: dict[str, set[str]] = {}
        self._census = new_census()
        self._trees_with_fractions = 0
        self._sample = _FamilySample()
        self._is_simulated = False
        self._has_unused_isoforms = False
        self._has_labels_of_fasta = False
        self._loosely_matched: dict[str, int] = {}
        self._file_check = SequenceFileCheck(self._options.sources.sequence_path or "", self._table.species_names)
        self._formula_name = ""
        self._positions = PositionSurvey(data_set) if orders_genes and self._options.genes.gene_order != "off" else None
        self._note_formulas([*self._table.species_names.names, *(self._table.maps.gene_of or {}).values()])

    def watch(self, records: Iterable[FamilyRecord]) -> Iterator[FamilyGenes]:
        """Take note of each record, and pass it on with its genes."""
        for record in records:
            genes = self._table.of_family(record)
            if record.name.startswith(_FORMULA_SIGNS):
                self._note_formulas([record.name])
            if record.parsed and not record.fault:
                self._note_tree(genes, record.parsed[0])
            elif record.alignment and record.lacks_tree:
                self._note_sequences(genes, record.alignment)
            if record.alignment and not record.fault:
                self._has_unused_isoforms |= not self._options.has_proteins and genes.has_isoforms_in_headers()
                self._loosely_matched |= genes.loosely_matched
                self._has_labels_of_fasta |= genes.labels[0] in record.alignment.names
            if self._positions:
                self._positions.note(genes)
            yield genes

    def survey(self) -> Survey:
        """What was learnt, once all records have been watched."""
        sources = self._options.sources
        self._file_check.judge()
        if self._has_unused_isoforms and self._options.genes.genes_in_headers is None:
            advice = "set 'genes_in_headers'" if sources.builds_trees else "give their files as 'gene_map' too"
            log.warning("Several sequences name one gene in their headers. If they are isoforms, %s.", advice)
        names = self._table.species_names.names
        if self._loosely_matched:
            pairs = [f"{name}' as '{names[species]}" for name, species in sorted(self._loosely_matched.items())]
            log.warning(
                "Some headers name an organism that is not in the species tree as such. Taken: %s.", listing(pairs, 10)
            )
        if self._options.headers_give_genes:
            log.info("Sequences whose headers name one gene are taken for its isoforms; see 'genes_in_headers'.")
        naming = NamingRule.decide(self._label_ends, self._options.genes.species_in_label, any(map(str.isdigit, names)))
        present = self._stated_species.union(map(naming.species, self._label_ends)) - {UNKNOWN}
        are_users_ids = self._has_labels_of_fasta and not orthogroups_beside(sources.sequence_path)
        trees = (record.only_tree for record in self.sample()[:_TREES_MEASURED])
        return Survey(
            species=sorted(names[number] for number in present),
            supports=Supports.of(self._census, self._options.reading.support_field, self._trees_with_fractions),
            naming=naming,
            taxa={taxon: sorted(species) for taxon, species in sorted(self._species_of_taxon.items())},
            simulated=self._is_simulated,
            formula_name=self._formula_name,
            usual_length=usual_length(filter(None, trees)),
            has_species_prefixes=naming.at_start and bool(self._label_ends) and not are_users_ids,
        )

    def gene_order(self) -> GeneOrder | None:
        """The order of the genes of all families, selected or not, or None if they have no usable positions."""
        return self._positions.gene_order() if self._positions else None

    def sample(self) -> list[FamilyRecord]:
        return self._sample.records()

    def _note_formulas(self, names: Iterable[str]) -> None:
        """The first such name in alphabetical order is kept, so that the order of the families does not matter."""
        formulas = (name for name in (self._formula_name, *names) if name.startswith(_FORMULA_SIGNS))
        self._formula_name = min(formulas, default="")

    def _note_label_ends(self, genes: FamilyGenes) -> Array:
        """Count the labels that alone tell their species. Return the species that other sources state."""
        if not genes.from_label:
            return genes.species
        self._label_ends.update(
            split.ends for leaf, split in genes.from_label.items() if not genes.labels[leaf].endswith(LOST)
        )
        stated = genes.species.copy()
        stated[list(genes.from_label)] = UNKNOWN
        return stated

    def _note_tree(self, genes: FamilyGenes, tree: InputTree) -> None:
        record = genes.record
        species = self._note_label_ends(genes)
        is_one_whole_tree = record.only_tree is not None
        if has_lost_leaves(record.text):
            species = species[[not label.endswith(LOST) for label in genes.labels]]
            is_one_whole_tree = False
        numbers = species.tolist()
        has_namesakes = bool(record.seq_lines) and not tree.sorted_leaves.are_distinct
        if has_namesakes or not self._stated_species.issuperset(numbers):
            self._stated_species.update(numbers)
            self._note_taxa(genes, tree)

        highest_support, has_formula = take_census(as_bytes(tree.text), tree.spans, self._census)
        self._trees_with_fractions += 0 < highest_support <= 1
        self._is_simulated = self._is_simulated or bool(_SIMULATED_FIELD.search(record.seq_lines[:200]))
        if has_formula:
            self._note_formulas(tree.labels)
        if len(numbers) in _SAMPLED_SIZES:
            self._sample.offer(record, _digest_of_trees(record, species if is_one_whole_tree else None))

    def _note_sequences(self, genes: FamilyGenes, sequences: Sequences) -> None:
        self._stated_species.update(self._note_label_ends(genes).tolist())
        if self._options.sources.builds_trees:
            self._file_check.note(genes)
        self._note_formulas(genes.labels)
        self._is_simulated = self._is_simulated or SIMULATED_REGION in sequences.descriptions[0].split()
        if len(genes.labels) in _SAMPLED_SIZES:
            digest = blake2b(b"".join(sorted(sequences.rows)), digest_size=8).digest()
            self._sample.offer(genes.record, int.from_bytes(digest))

    def _note_taxa(self, genes: FamilyGenes, tree: InputTree) -> None:
        """Learn which species each taxon id stands for. That tells apart two leaves that share an id."""
        uses = Counter(row.label for row in genes.seq_rows)
        namesakes = (row for row in genes.seq_rows if uses[row.label] > 1)
        self._stated_species.update(self._table.species_names.find(row.species) for row in namesakes)
        for node, label in zip(tree.leaf_nodes(), tree.labels, strict=True):
            if uses[label] == 1 and (taxon := tree.tags(node).get("T")):
                self._species_of_taxon.setdefault(taxon, set()).add(genes.seq_row_of[label].species)


def _digest_of_trees(record: FamilyRecord, leaf_species: Array | None) -> int:
    digest = 0
    for tree in record.trees():
        species = np.zeros(tree.leaf_count, np.int32) if leaf_species is None else leaf_species
        digest += tree_digest(tree.spans, tree.names, species, tree.lengths, tree.supports)
    return digest

"""The part of the survey that notes where each gene lies, and then lays the genes out along their chromosomes."""

import logging
from array import array
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..gene_order.order import GeneOrder
from ..kernels.compiler import Array
from ..kernels.seq_lines import line_hashes, seq_line_places
from ..values.spelling import as_bytes
from .data_set import DataSet
from .gene_table import FamilyGenes
from .position_matches import PositionMatches
from .species_names import UNKNOWN

log = logging.getLogger("duorec")
# The coordinates of a species are placeholders if more than this share of its genes start where another one does.
_MOST_SHARED_STARTS = 0.5


class _Genome(NamedTuple):
    species: int
    labels: Array
    """The species' genes in order along its chromosomes. Each is given as an index into the arrays of the survey."""
    starts_chromosome: Array
    """For each entry of `labels`, whether the gene is the first on its chromosome."""
    has_placeholders: bool


class PositionSurvey:
    """It holds a few numbers for each label of each family, in input order."""

    def __init__(self, data_set: DataSet) -> None:
        self._options = data_set.options
        self._species_names = data_set.genes.species_names
        self._maps = data_set.genes.maps
        self._label_counts: list[int] = []
        # These have an entry for each label of the families that have any position. A start of 0 stands for none.
        self._species = array("i")
        self._regions = array("q")
        self._starts = array("q")
        self._matches = PositionMatches(self._maps.positions, self._species_names) if self._maps.positions else None
        self._has_seq_lines = False

    def note(self, genes: FamilyGenes) -> None:
        """Every family must be noted, in the order of the input."""
        record = genes.record
        regions = starts = np.empty(0, np.int64)
        self._has_seq_lines |= bool(record.seq_lines)
        if genes.seq_species_starts is not None and self._maps.positions is None:
            regions, starts = seq_line_places(as_bytes(record.seq_lines), genes.seq_species_starts)
        elif self._maps.positions or self._maps.annotated or record.seq_lines or record.alignment:
            regions, starts = self._places_from_rows(genes)
        has_positions = starts.any()
        self._label_counts.append(len(starts) if has_positions else 0)
        if has_positions:
            self._species.frombytes(genes.species.tobytes())
            self._regions.frombytes(regions.tobytes())
            self._starts.frombytes(starts.tobytes())

    def _places_from_rows(self, genes: FamilyGenes) -> tuple[Array, Array]:
        """Return the hash of each label's chromosome, and its start. Only a gene's first isoform has a start."""
        regions = [""] * len(genes.labels)
        starts = np.zeros(len(genes.labels), np.int64)
        # The SEQ lines of leaves that share a label are told apart only later.
        uses = Counter(row.label for row in genes.seq_rows)
        seen = set()
        for leaf in sorted(range(len(genes.labels)), key=genes.labels.__getitem__):
            row, entry = genes.listed_row(leaf)
            species = int(genes.species[leaf])
            if self._matches:
                self._matches.note(row.label, species, entry)
            if row.position and species != UNKNOWN and uses[row.label] < 2 and (species, row.gene) not in seen:
                seen.add((species, row.gene))
                regions[leaf] = row.position.region
                starts[leaf] = min(row.position.start, np.iinfo(np.int64).max)
        return line_hashes(as_bytes("\n".join(regions).encode()), len(regions)), starts

    def _say_unused(self, reason: str) -> None:
        """This is a warning if the user asked for gene order, and else only a note."""
        was_asked_for = self._options.genes.positions or self._options.genes.gene_order != "auto"
        log.log(logging.WARNING if was_asked_for else logging.INFO, "%s", reason)

    def gene_order(self) -> GeneOrder | None:
        """Return the order of all genes, or None if the positions cannot be used."""
        if self._matches:
            self._matches.judge()
        if not self._starts:  # A family adds its genes here only if at least one of them has a position.
            if self._has_seq_lines or self._maps.positions:
                self._say_unused("The genes' coordinates are placeholders, so gene order is not used.")
            elif self._options.genes.gene_order != "auto":
                self._say_unused("No gene has a position, so gene order is not used. Set 'positions'.")
            return None
        genomes = self._without_placeholders([self._genome(*labels) for labels in self._labels_by_species()])
        if not genomes:
            return None

        families = np.arange(len(self._label_counts), dtype=np.int32)
        family_of_label = np.repeat(families, self._label_counts)
        families_by_genome = [family_of_label[genome.labels] for genome in genomes]
        in_order = np.concatenate([genome.labels for genome in genomes])
        rank_of_label = np.full(len(family_of_label), -1, np.int32)
        rank_of_label[in_order] = np.arange(len(in_order), dtype=np.int32)
        order = GeneOrder(
            family_of_rank=np.concatenate(families_by_genome),
            chromosome_of_rank=np.concatenate([genome.starts_chromosome for genome in genomes]).cumsum(dtype=np.int32),
            first_label=np.cumsum([0, *self._label_counts]),
            rank_of_label=rank_of_label,
            is_marker=np.ones(len(families), bool),
            same_family_chance=_same_family_chance(families_by_genome),
        )
        if not order.rules_out_chance:
            self._say_unused(
                "The families are too few for shared neighbours to mean anything, so gene order is not used."
                " It needs all families of the genomes, and a hundred at least. Choose among them with 'families'."
            )
            return None
        return order

    def _labels_by_species(self) -> Iterator[tuple[int, Array]]:
        """Yield each species with those of its genes that have a position, as indices into the arrays of the survey.

        A species in which no gene has a position is left out.
        """
        species = np.asarray(self._species)
        starts = np.asarray(self._starts)
        labels = np.argsort(species, kind="stable").astype(np.int32)
        first_of_species = np.flatnonzero(~_repeats_previous(species[labels]))
        for of_species in np.split(labels, first_of_species[1:]):
            placed = of_species[starts[of_species] != 0]
            if len(placed):
                yield int(species[placed[0]]), placed

    def _genome(self, species: int, labels: Array) -> _Genome:
        """Put one species' genes in order along its chromosomes. Sorting all species at once takes far more memory."""
        regions = np.asarray(self._regions)[labels]
        starts = np.asarray(self._starts)[labels]
        in_order = np.lexsort((starts, regions))
        same_region = _repeats_previous(regions[in_order])
        shared_starts = int(np.count_nonzero(same_region & _repeats_previous(starts[in_order])))
        return _Genome(species, labels[in_order], ~same_region, shared_starts > _MOST_SHARED_STARTS * len(labels))

    def _without_placeholders(self, genomes: list[_Genome]) -> list[_Genome]:
        """Leave out the species in which most genes have the same coordinates, and tell the user."""
        kept = [genome for genome in genomes if not genome.has_placeholders]
        if not kept:
            self._say_unused("The genes' coordinates are placeholders, so gene order is not used.")
        elif names := [self._species_names.names[genome.species] for genome in genomes if genome.has_placeholders]:
            self._say_unused(f"The coordinates of {listing(names)} are placeholders, and are not used.")
        return kept


def _repeats_previous(values: Array) -> Array:
    return np.append(False, values[1:] == values[:-1])


def _same_family_chance(families_by_genome: list[Array]) -> float:
    """Return the probability that two random genes of one genome are of one family, in the genome of the median gene.

    Adjacent genes of one family count as one gene.
    """
    genomes = [families[~_repeats_previous(families)] for families in families_by_genome]
    chances = [np.square(np.bincount(genome) / len(genome)).sum() for genome in genomes]
    return float(np.median(np.repeat(chances, [len(genome) for genome in genomes]), overwrite_input=True))

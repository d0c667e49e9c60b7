"""Which gene and which species each leaf belongs to."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import FamilyError
from ..kernels.compiler import Array
from ..kernels.sequences import name_table, species_in_sequences
from ..read.maps import read_gene_map, read_species_map, read_taxon_map
from ..read.record import Record
from ..settings import Settings

UNKNOWN = -1


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "_")


def _starts_with_one_of(names: list[str]) -> re.Pattern[str]:
    """The longest of `names` that is not followed by a letter or digit."""
    return re.compile("(?:" + "|".join(map(re.escape, sorted(names, key=len, reverse=True))) + r")(?![^\W_])")


class SpeciesNames:
    """Looks up species by name. Case, and space against underscore, count only where two names differ by no more."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.known = {name: number for number, name in enumerate(names)}
        self._by_folded: dict[str, list[int]] = {}
        for number, name in enumerate(names):
            self._by_folded.setdefault(_folded(name), []).append(number)
        self._ends: tuple[re.Pattern[str], re.Pattern[str]] | None = None
        self._hints: dict[tuple[str, float], str] = {}

    def find(self, name: str) -> int:
        number = self.known.get(name)
        if number is None:
            alike = self._by_folded.get(_folded(name), [])
            if len(alike) != 1:
                return UNKNOWN
            number = self.known[name] = alike[0]
        return number

    def in_label(self, label: str) -> int:
        """The species named in a leaf's label, as `gene__species` or at either end."""
        if "__" in label:
            for candidate in (label.rpartition("__")[2], label.partition("__")[2], label.partition("__")[0], label):
                if (number := self.find(candidate)) != UNKNOWN:
                    return number
            return UNKNOWN
        if self._ends is None:
            folded = list(self._by_folded)
            self._ends = _starts_with_one_of(folded), _starts_with_one_of([name[::-1] for name in folded])
        text = _folded(label)
        prefix, suffix = self._ends[0].match(text), self._ends[1].match(text[::-1])
        start, end = prefix.end() if prefix else 0, suffix.end() if suffix else 0
        if start == end and (not start or text[:start] != text[-end:]):
            return UNKNOWN
        spelt = label if len(label) == len(text) else text
        return self.find(spelt[:start] if start >= end else spelt[-end:])

    def hint(self, name: str, likeness: float = 0.4) -> str:
        if (name, likeness) not in self._hints:
            close = difflib.get_close_matches(_folded(name[:200]), self._by_folded, n=1, cutoff=likeness)
            options = [f"'{self.names[number]}'" for folded in close for number in self._by_folded[folded]]
            self._hints[name, likeness] = f" (did you mean {' or '.join(options)}?)" if options else ""
        return self._hints[name, likeness]


@dataclass
class Maps:
    species_of: Mapping[str, str] = field(default_factory=dict)
    gene_of: Mapping[str, str] | None = None
    species_of_taxon: Mapping[str, list[str]] = field(default_factory=dict)

    @classmethod
    def read(cls, settings: Settings, species: Sequence[str]) -> "Maps":
        names = SpeciesNames(species)
        maps = cls()
        if settings.species_map:
            maps.species_of = read_species_map(settings.species_map, settings, lambda text: names.find(text) != UNKNOWN)
        if settings.gene_map:
            maps.gene_of = read_gene_map(settings.gene_map, settings)
        if settings.taxon_map:
            maps.species_of_taxon = read_taxon_map(settings.taxon_map, settings)
        return maps


class Assigner:
    """Sources in order: the species map, SEQ lines, NHX S=, NHX T=, and the label of the leaf or its gene."""

    def __init__(self, species: Sequence[str], maps: Maps) -> None:
        self.names, self.maps = SpeciesNames(species), maps
        self._last: tuple[list[str], Array] = ([], np.empty(0, np.int32))
        self._spellings: tuple[int, Array] = (0, np.empty(0))

    def species(self, record: Record, labels: list[str]) -> Array:
        """The species of each leaf, or UNKNOWN."""
        if self._last[0] is not labels:  # The survey and the correction ask in turn about the same family.
            found = self._from_one_source(record, labels) if self.maps.gene_of is None else None
            if found is None:
                clues = _clues(record)
                found = np.array([self._one(label, clues.get(label, {}))[0] for label in labels], np.int32)
            self._last = labels, found
        return self._last[1]

    def _from_one_source(self, record: Record, labels: list[str]) -> Array | None:
        """Nearly always the map or the SEQ lines name every leaf, in a spelling that has been met before."""
        known = self.names.known
        if self.maps.species_of:
            try:
                return np.array(list(map(known.__getitem__, map(self.maps.species_of.__getitem__, labels))), np.int32)
            except KeyError:
                return None
        if not (record.sequences and record.parsed):
            return None
        if self._spellings[0] != len(known):
            names = np.frombuffer("\n".join(known).encode(), np.uint8)
            self._spellings = len(known), name_table(names, np.array(list(known.values()), np.int32))
        sequences = np.frombuffer(record.sequences, np.uint8)
        found, complete = species_in_sequences(sequences, record.parsed[0].names, len(labels), self._spellings[1])
        return found if complete else None

    def unknown(self, record: Record, labels: list[str]) -> FamilyError:
        """Why these leaves have no species."""
        label = labels[0]
        claimed = self._one(label, _clues(record).get(label, {}))[1]
        more = f"; {len(labels) - 1} more of its leaves have no known species" if len(labels) > 1 else ""
        if claimed:
            return FamilyError(
                f"species '{claimed}' of leaf '{label}' is not in the species tree{self.names.hint(claimed)}{more}"
            )
        cause = "is not in the species map" if self.maps.species_of else "has no SEQ line or species tag"
        return FamilyError(f"leaf '{label}' {cause}, and its name does not tell its species{self._guess(label)}{more}")

    def _guess(self, label: str) -> str:
        words = re.split(r"[\W_]+", label)
        ends = ("_".join(end) for count in (2, 1) for end in (words[:count], words[-count:]))
        return next(filter(None, (self.names.hint(end, 0.75) for end in ends if end.replace("_", "").isalpha())), "")

    def _one(self, label: str, clues: dict[str, str]) -> tuple[int, str]:
        """The species, and the name that it was sought under."""
        gene = (self.maps.gene_of or {}).get(label, label)
        mapped = self.maps.species_of.get
        if stated := mapped(gene) or mapped(label) or mapped(clues.get("G", "")) or clues.get("SEQ"):
            return self.names.find(stated), stated
        tagged = clues.get("S", "")
        if tagged and (number := self.names.find(tagged)) != UNKNOWN:
            return number, tagged
        of_taxon = self.maps.species_of_taxon.get(clues.get("T", ""), [])
        numbers = {self.names.find(name) for name in of_taxon or [clues.get("T", "")]} - {UNKNOWN}
        if len(numbers) == 1:
            return numbers.pop(), ""
        # Some programs put their own numbers in S=. A name there is believed, even against the label.
        if tagged and not tagged.isdigit():
            return UNKNOWN, tagged
        number = self.names.in_label(label)
        if number == UNKNOWN and gene != label:
            number = self.names.in_label(gene)
        return number, label.rpartition("__")[2] if "__" in label else " or ".join(of_taxon)


def _clues(record: Record) -> dict[str, dict[str, str]]:
    clues: dict[str, dict[str, str]] = {}
    if b"&&NHX" in record.text:
        for tree in record.parsed or []:
            clues.update(zip(tree.labels, map(tree.tags, tree.leaf_nodes()), strict=True))
    for fields in record.sequence_fields():
        clues.setdefault(fields[2], {}).update({"SEQ": fields[1], **({"G": fields[7]} if len(fields) > 7 else {})})
    return clues

"""A row of the table of genes, and the rules by which two names are taken for the same.

A gene is a species and an id. It goes by other names too: its symbol, the ids of its transcripts and proteins, and
the labels that it has in trees and alignments. The table has a row for each label, so a gene with isoforms has several.
"""

import re
import string
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

Value = TypeVar("Value")
SPECIES_SEPARATOR = "__"
"""In a label such as "BRCA2__human", this stands between the gene and its species."""

# OrthoFinder, IQ-TREE and others write an underscore in place of a dot, a space or any other mark.
_MARKS_TO_UNDERSCORES = str.maketrans(dict.fromkeys(string.punctuation + " ", "_"))
# Ensembl's sequence files give its own ids with a version, as in ENSP00000369497.3, and its trees give them without.
_VERSIONED_ID = re.compile(r"^((?:ENS|MGP_)[A-Za-z0-9_]*\d{6,})\.\d+$")
# These ids of Ensembl, RefSeq and GenBank have versions. In others, such as F54D5.1, the last number may be the gene's.
_ACCESSION = re.compile(r"(?:ENS|MGP_)[A-Za-z0-9_]*\d{6,}|[A-Z]{2}_\d+|[A-Z]{3}\d{5,}", re.IGNORECASE)
_ANY_VERSION = re.compile(r"(?<=.)\.\d+$")
# MAFFT puts this before the name of a sequence that it has turned to the other strand.
_REVERSED_MARK = "_R_"
_COPY_NUMBER = re.compile(r"#\d+$")
_COORDINATE = re.compile(r"[1-9][0-9]*")
_STRANDS = {"1": "+", "+": "+", "-1": "-", "-": "-"}


class Position(NamedTuple):
    """Where a gene lies. Coordinates count from 1 and include both ends."""

    region: str
    """The chromosome or scaffold."""
    start: int
    end: int
    strand: str
    """"+" or "-", or empty if the strand is not known."""

    @classmethod
    def parse(cls, region: str, start: str, end: str, strand: str) -> "Position | None":
        """Return None unless both coordinates are positive integers, since files write 0 for an unknown position."""
        if not (_COORDINATE.fullmatch(start) and _COORDINATE.fullmatch(end)):
            return None
        return cls(region, int(start), int(end), _STRANDS.get(strand, ""))


class GeneRow(NamedTuple):
    """What is known of the gene behind one label. Empty text stands for what is not known."""

    label: str
    """The name of a leaf or a sequence, as the input has it."""
    species: str = ""
    gene: str = ""
    """The gene's id, which another species may use too."""
    symbol: str = ""
    transcript: str = ""
    protein: str = ""
    position: Position | None = None

    def filled_from(self, other: "GeneRow") -> "GeneRow":
        """This row, with its gaps filled by what another source says of the same label."""
        return GeneRow._make(known or added for known, added in zip(self, other, strict=True))

    def names(self) -> set[str]:
        """Every name by which a user may ask for the gene."""
        before_species = self.label.rpartition(SPECIES_SEPARATOR)[0]
        return {self.label, before_species, self.gene, self.symbol, self.transcript, self.protein} - {""}


def without_prefix(label: str, species: str) -> str:
    """The label without the species and the underscore that OrthoFinder puts before each id, if it has them."""
    length = len(species) + 1
    has_prefix = folded(label[:length]) == f"{folded(species)}_" and bool(label[length:].strip("_"))
    return label[length:].removeprefix("_") if has_prefix else label


def without_species(label: str, species: str) -> set[str]:
    """The forms that a label may have had before a program put its species at its start or at its end."""
    forms = {without_prefix(label, species), label.rpartition(SPECIES_SEPARATOR)[0]}
    if folded(label).endswith(f"_{folded(species)}"):
        forms.add(label[: -len(species) - 1])
    return forms - {"", label}


def folded(name: str) -> str:
    """The name in lower case, with an underscore for each mark."""
    return name.casefold().translate(_MARKS_TO_UNDERSCORES)


def unversioned(name: str) -> str:
    """An Ensembl id without its version. Any other name is returned as it is."""
    return _VERSIONED_ID.sub(r"\1", name)


def without_version(name: str) -> str:
    """Any id without a final dot and number, as in NP_000050.2. Different genes may then have the same id."""
    return _ANY_VERSION.sub("", name)


def differ_only_in_version(one: str, other: str) -> bool:
    """Whether one id is the other with a version added, or both are versions of one accession."""
    stem = without_version(one)
    return stem == without_version(other) and (one == other or stem in (one, other) or bool(_ACCESSION.fullmatch(stem)))


def unmarked(name: str) -> str:
    """The name without the mark that an aligner gives to a sequence that it has reversed."""
    return name.removeprefix(_REVERSED_MARK) or name


def unnumbered(name: str) -> str:
    """The name without the "#1" or "#2" that tells it from its namesakes."""
    return _COPY_NUMBER.sub("", name)


def distinct_gene_names(genes: Sequence[str], species: Sequence[str]) -> list[str]:
    """The names of a family's genes. An id that several species use is followed by "__" and the species."""
    pairs = list(zip(genes, species, strict=True))
    species_count = Counter(gene for gene, _ in set(pairs))
    return [gene if species_count[gene] == 1 else f"{gene}{SPECIES_SEPARATOR}{name}" for gene, name in pairs]


def loosest_spelling(name: str) -> str:
    """What remains of a name after any program has rewritten it."""
    return folded(unversioned(unmarked(name)))


def spellings(name: str) -> list[str]:
    """The forms in which two files may agree on a name, the surest first."""
    return [name, loosest_spelling(name), folded(name)]


class NameIndex:
    """Finds numbered entries by a name, even after another program has changed its case, marks or version."""

    def __init__(self, names: Iterable[tuple[str, int]]) -> None:
        """`names` pairs each name with the number of its entry. An entry may have several names."""
        self._entries: dict[str, set[int]] = defaultdict(set)
        for name, entry in names:
            for spelling in spellings(name):
                self._entries[spelling].add(entry)

    def find(self, name: str) -> set[int]:
        """The entries that match the surest spelling which any entry matches."""
        for spelling in spellings(name):
            if spelling in self._entries:
                return self._entries[spelling]
        return set()


class AnyVersion(Mapping[str, Value], Generic[Value]):
    """A mapping in which an Ensembl id is found with any version, or with none."""

    def __init__(self, pairs: Iterable[tuple[str, Value]] = ()) -> None:
        self._values = {unversioned(name): value for name, value in pairs}

    def __getitem__(self, name: str) -> Value:
        return self._values[name if name in self._values else unversioned(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

"""The ways in which a family can be odd. The warnings, the tables and the report all take their words from here."""

from typing import NamedTuple

LENGTH_UNIT = "length unit"
LONG_BRANCH = "long branch"
ALIGNMENT_MISMATCH = "alignment mismatch"
RANDOM_NAMES = "random names"
NO_RESIDUES = "no residues"
SPLIT_GENE = "split gene"
REVERSED_STRAND = "reversed strand"
REPEATED_NAME = "repeated name"


class OddityKind(NamedTuple):
    meaning: str
    """Whole sentences on what was found and what was done about it."""
    is_harmless: bool = False
    """Whether the family is sound after what was done, so that rates and scales may be learnt from it."""


KINDS = {
    LENGTH_UNIT: OddityKind(
        "The branch lengths cannot be substitutions, or are in another unit than those of most trees, as in a dated"
        " tree. Where they differ from the others, they are brought to the same scale as evidence."
    ),
    LONG_BRANCH: OddityKind(
        "A gene is on so long a branch that it is probably not homologous. It stays in the tree, but its place and"
        " the events around it mean little."
    ),
    ALIGNMENT_MISMATCH: OddityKind(
        "The alignment disagrees with the input tree far more than errors of inference explain, as when its names"
        " are shuffled. It is set aside if its own tree needs clearly more duplications and losses than the input."
    ),
    RANDOM_NAMES: OddityKind(
        "The tree that was built suits the species tree no better than one with shuffled names would, so the"
        " sequences may have the wrong names."
    ),
    NO_RESIDUES: OddityKind(
        "A sequence has no residues, or only a database's notice such as 'Sequence unavailable'. It is left out of a"
        " tree that is built, and counts as missing data in a tree that was given."
    ),
    SPLIT_GENE: OddityKind(
        "Sequences of one species hardly overlap, and look like fragments of one gene. They count as one gene and no"
        " duplication, unless the run has isoforms or 'join_split_genes' is off."
    ),
    REVERSED_STRAND: OddityKind(
        "A sequence was on the other strand, and was turned before aligning.", is_harmless=True
    ),
    REPEATED_NAME: OddityKind(
        "Several sequences have one name, and their headers do not tell their species. Each was given to the leaf"
        " whose neighbours it is most like."
    ),
}


class Oddity(NamedTuple):
    """A row of oddities.tsv, without its family."""

    kind: str
    gene: str = ""
    """The label of the gene, or nothing if the whole family is concerned."""
    detail: str = ""

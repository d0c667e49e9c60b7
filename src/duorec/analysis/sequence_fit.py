"""What a family's alignment says of its starting tree and of its corrected tree."""

from typing import NamedTuple

from ..sequences.fitting import SubstitutionFit, fit_tree, kishino_hasegawa_p
from ..sequences.likelihood import bytes_needed
from ..sequences.patterns import Patterns
from ..values.alignment import Alignment
from ..values.family import PlacedFamily
from ..values.tree import Tree

# An alignment whose likelihood would take more memory than this is not used.
MOST_BYTES = 6e9
# Under a limit on the memory of a family, its likelihood may take this share instead.
_SHARE_OF_LIMIT = 0.75
SIGNIFICANCE = 0.05


class AlignmentVerdict(NamedTuple):
    """The columns of families.tsv that come from the likelihood of the alignment."""

    substitution_model: str
    log_likelihood_before: float
    log_likelihood_after: float
    sequences_p: float
    sequences_object: bool


def fit_starting_tree(
    family: PlacedFamily, alignment: Alignment, model: str, family_bytes: float | None = None
) -> tuple[SubstitutionFit | None, str]:
    """The substitution model and branch lengths, if the alignment can be used, and the word for families.tsv.

    The alignment must have one row for each gene. `family_bytes` is the memory that the whole family may take.
    """
    patterns = Patterns.of(alignment)
    if len(family.genes) < 2 or not patterns.columns:
        return None, "uninformative"
    if bytes_needed(len(family.genes), patterns) > (
        MOST_BYTES if family_bytes is None else _SHARE_OF_LIMIT * family_bytes
    ):
        return None, "too large"
    lengths = family.gene_tree(family.start, keep_root=False).lengths
    return fit_tree(patterns, family.start, lengths, model), "used"


def refitted(start_fit: SubstitutionFit, corrected: Tree) -> tuple[Tree, AlignmentVerdict]:
    """The corrected tree with its most likely branch lengths, and how it compares with the starting tree."""
    is_unchanged = corrected.children.tobytes() == start_fit.children.tobytes()
    corrected_fit = start_fit if is_unchanged else start_fit.of_topology(corrected.children)
    p = kishino_hasegawa_p(start_fit, corrected_fit)
    verdict = AlignmentVerdict(
        start_fit.model_name, start_fit.log_likelihood, corrected_fit.log_likelihood, p, p < SIGNIFICANCE
    )
    return corrected.with_lengths(corrected_fit.lengths), verdict

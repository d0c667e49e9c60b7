"""What the families say of a whole-genome duplication on one branch of the species tree."""

from typing import NamedTuple


class Doubling(NamedTuple):
    branch: int
    was_named: bool
    """Whether the user named the branch. The model then has the duplication, whatever the test says."""
    retention: float
    """The probability that a lineage keeps its second copy."""
    share: float
    """The share of the branch's duplications that the doubling accounts for."""
    gain: float | None = None
    """How much the duplication adds to the log marginal likelihood. It is None if the branch was not tested."""
    p: float | None = None
    """The test against ordinary duplication, corrected for the number of branches that were scanned."""
    is_supported: bool = False

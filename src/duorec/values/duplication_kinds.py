"""The duplications of many families, by their kind and their species branch."""

from collections import Counter

from ..kernels.codes import BLOCK, DISPERSED


class KindCounts(Counter[tuple[int, int]]):
    """A key is the code of a known kind and a branch, as `ReconciledTree.known_kinds` gives them."""

    def block_share(self, branch: int) -> float | None:
        """Return the share of blocks among the branch's blocks and dispersed duplications, if it has any."""
        judged = self[BLOCK, branch] + self[DISPERSED, branch]
        return round(self[BLOCK, branch] / judged, 3) if judged else None

"""How many copies of one gene reach the end of a branch that starts with a doubling: equation (52) of docs/model.md."""

import math
from typing import NamedTuple

import numpy as np

# The retention that imitates steady duplication is sought among this many values.
_RETENTIONS_TRIED = 400


class CopyProbabilities(NamedTuple):
    none: float
    one: float
    two: float

    @classmethod
    def on_branch(cls, retention: float, duplication: float, loss: float) -> "CopyProbabilities":
        """These are the first terms of the generating function of the number of copies."""
        none = 2 * loss / (1 + math.sqrt(1 - 4 * duplication * loss))
        one = (1 - duplication - loss) / (1 - 2 * duplication * none)
        two = duplication * one**2 / (1 - 2 * duplication * none)
        one_line_survives = 1 - retention + 2 * retention * none
        return cls(
            none=(1 - retention) * none + retention * none**2,
            one=one_line_survives * one,
            two=one_line_survives * two + retention * one**2,
        )

    @property
    def has_excess_of_pairs(self) -> bool:
        """Whether two copies are more frequent than in the geometric distribution that steady duplication gives."""
        share_of_one = self.one / (1 - self.none)
        return self.two > self.one * (1 - share_of_one)

    def under_retention(self, retention: float) -> "CopyProbabilities":
        """Return the probabilities under another retention, with rates that keep those of no copy and of one copy."""
        single = 1 - retention
        none = 2 * self.none / (single + math.sqrt(single**2 + 4 * retention * self.none))
        one = self.one / (single + 2 * retention * none)
        duplication = max(0.0, (1 - none - one) / (1 - none**2 - 2 * none * one))
        return self.on_branch(retention, duplication, loss=none - duplication * none**2)


def steady_retention(retention: float, duplication: float, loss: float) -> float:
    """Return the retention under which a branch best imitates duplication and loss at steady rates in time.

    Without a doubling, the undated model gives too few pairs and too many large families for such a process. So a long
    branch gains from a doubling that never happened. The result is at most `retention`.
    """
    fitted = CopyProbabilities.on_branch(retention, duplication, loss)
    tried = np.linspace(0, retention, _RETENTIONS_TRIED).tolist()
    return next((lower for lower in tried if fitted.under_retention(lower).has_excess_of_pairs), retention)

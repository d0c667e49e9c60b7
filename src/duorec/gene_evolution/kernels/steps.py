"""The steps that the lineage of a gene node can take on a host. Each is one term of equations (8) and (9)."""

from ...kernels import codes
from ...kernels.compiler import Array, helper, wide

ENDS_AS_GENE = 0
DUPLICATES = 1
SENDS_FIRST_CHILD = 2
SENDS_SECOND_CHILD = 3
SPLITS_STRAIGHT = 4  # The first child takes the left part of a host split, and the second child the right part.
SPLITS_CROSSED = 5  # The first child takes the right part.
LOSES_RIGHT_PART = 6  # The lineage goes on in the left part, and its node is still to come.
LOSES_LEFT_PART = 7
STEP_COUNT = 8


@helper
def part_taken(splits: Array, split: int, step: int, side: int) -> int:
    """Return the part of a host split that a step leads the child on this side to. After a loss, `side` must be 0."""
    first_takes_left = step in (SPLITS_STRAIGHT, LOSES_RIGHT_PART)
    takes_left = first_takes_left == (side == 0)
    return wide(splits[split, 1 if takes_left else 2])


@helper
def event_of_step(step: int, split: int, split_events: Array) -> int:
    """Return the event code of a node that takes this step. `split` is the host split, if the step takes one."""
    if step == DUPLICATES:
        return codes.DUPLICATION
    if step in (SENDS_FIRST_CHILD, SENDS_SECOND_CHILD):
        return codes.TRANSFER
    if step == ENDS_AS_GENE:
        return codes.SPECIATION
    return wide(split_events[split])

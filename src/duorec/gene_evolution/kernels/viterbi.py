"""The most probable reconciliation of a gene tree, by the Viterbi algorithm: equation (20) of docs/model.md.

The recursion is that of `likelihood`, in logarithms and with a maximum in place of each sum.
"""

import numpy as np

from ...kernels.compiler import Array, allocating_helper, helper, kernel, wide
from ...kernels.tree import leaf_count
from .steps import (
    DUPLICATES,
    ENDS_AS_GENE,
    LOSES_LEFT_PART,
    LOSES_RIGHT_PART,
    SENDS_FIRST_CHILD,
    SPLITS_CROSSED,
    SPLITS_STRAIGHT,
    STEP_COUNT,
    event_of_step,
    part_taken,
)
from .terms import (
    BOTH_SURVIVE,
    DONOR_NORMALISER,
    DUPLICATION_TERM,
    LEAF_TERM,
    LEFT_SURVIVES,
    ORIGIN,
    RECIPIENT_WEIGHT,
    RIGHT_SURVIVES,
    TRANSFER_TERM,
    DtlTerms,
    may_hold_gene,
)

# The rows of a history, which has a column for each gene node.
EVENT = 0
HOST = 1  # The host on which the node lies.
RECIPIENT = 2  # The branch to which a transfer sent the node, or -1.
_HISTORY_ROWS = 3

# The rows of the scratch space of `_find_best_recipients`. Each holds the best recipient within a set of branches.
_BEST_IN_ONE_CHILD = 0
_BEST_IN_OTHER_CHILD = 1
_BEST_IN_SUBTREE = 2
_BEST_ASIDE = 3  # The best among the branches that are neither in the subtree nor its ancestors.
_SCRATCH_ROWS = 4

# This stands for the logarithm of 0.
_IMPOSSIBLE = -1e300
# A later choice must be better by this much in log probability, so that rounding error does not break ties.
_TIE_TOLERANCE = 1e-9


@allocating_helper
def _logarithms(values: Array) -> Array:
    logarithms = np.empty((values.shape[0], values.shape[1]), np.float64)
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            logarithms[row, column] = np.log(values[row, column]) if values[row, column] > 0 else _IMPOSSIBLE
    return logarithms


@helper
def _better_recipient(log_weight: Array, scores: Array, incumbent: int, challenger: int) -> int:
    """Return the better of two branches as the recipient of a lineage with these scores. -1 stands for no branch."""
    if challenger < 0:
        return incumbent
    if incumbent < 0 or log_weight[challenger] + scores[challenger] > log_weight[incumbent] + scores[incumbent]:
        return challenger
    return incumbent


@helper
def _find_best_recipients(parent: Array, log_weight: Array, scores: Array, recipients: Array, best: Array) -> None:
    """Fill `recipients` with each donor's best branch that is neither the donor nor its ancestor, or with -1.

    `best` is int64 scratch space, with a column for each species branch.
    """
    root = len(parent) - 1
    for branch in range(root + 1):
        best[_BEST_IN_ONE_CHILD, branch] = -1
        best[_BEST_IN_OTHER_CHILD, branch] = -1
    # On the way up, each branch finds the best recipient in its subtree, and hands that to its parent.
    for branch in range(root):
        in_subtree = branch
        for side in (_BEST_IN_ONE_CHILD, _BEST_IN_OTHER_CHILD):
            in_subtree = _better_recipient(log_weight, scores, in_subtree, best[side, branch])
        best[_BEST_IN_SUBTREE, branch] = in_subtree
        free_side = _BEST_IN_ONE_CHILD if best[_BEST_IN_ONE_CHILD, parent[branch]] < 0 else _BEST_IN_OTHER_CHILD
        best[free_side, parent[branch]] = in_subtree
    # On the way down, each donor compares its sister's subtree, what lies aside of its parent, and its children.
    for donor in range(root, -1, -1):
        recipient = -1
        if donor < root:
            above = parent[donor]
            in_sister = best[_BEST_IN_ONE_CHILD, above]
            if in_sister == best[_BEST_IN_SUBTREE, donor]:
                in_sister = best[_BEST_IN_OTHER_CHILD, above]
            recipient = _better_recipient(log_weight, scores, in_sister, best[_BEST_ASIDE, above])
        best[_BEST_ASIDE, donor] = recipient
        for side in (_BEST_IN_ONE_CHILD, _BEST_IN_OTHER_CHILD):
            recipient = _better_recipient(log_weight, scores, recipient, best[side, donor])
        recipients[donor] = recipient


@helper
def _offer(scores: Array, choices: Array, host: int, score: float, choice: int) -> None:
    """Record a choice for a host if it beats the best one so far.

    A choice is one integer: the step, plus STEP_COUNT times the host split if the step takes one.
    """
    if score > scores[host] + _TIE_TOLERANCE:
        scores[host] = score
        choices[host] = choice


@helper
def _offer_transfers(
    log_terms: Array, goes: Array, recipients: Array, stays: Array, step: int, scores: Array, choices: Array
) -> None:
    """Offer on each donor the transfer that sends one child to its best recipient.

    `goes` and `recipients` are the scores and the best recipients of that child. `stays` has the other child's scores.
    """
    for donor in range(len(recipients)):
        recipient = recipients[donor]
        if recipient >= 0:
            sent = log_terms[DONOR_NORMALISER, donor] + log_terms[RECIPIENT_WEIGHT, recipient] + goes[recipient]
            _offer(scores, choices, donor, log_terms[TRANSFER_TERM, donor] + sent + stays[donor], step)


@helper
def _offer_host_splits(
    splits: Array, log_split_terms: Array, is_leaf: bool, first: Array, second: Array, scores: Array, choices: Array
) -> None:
    """Offer each host split. `first` and `second` are the scores of the node's children, and a leaf ignores them."""
    for split in range(len(splits)):
        host, left, right = wide(splits[split, 0]), splits[split, 1], splits[split, 2]
        base = STEP_COUNT * split
        if not is_leaf:
            both = log_split_terms[split, BOTH_SURVIVE]
            _offer(scores, choices, host, both + first[left] + second[right], base + SPLITS_STRAIGHT)
            _offer(scores, choices, host, both + first[right] + second[left], base + SPLITS_CROSSED)
        _offer(scores, choices, host, log_split_terms[split, LEFT_SURVIVES] + scores[left], base + LOSES_RIGHT_PART)
        _offer(scores, choices, host, log_split_terms[split, RIGHT_SURVIVES] + scores[right], base + LOSES_LEFT_PART)


@helper
def _trace_back(
    splits: Array, split_events: Array, children: Array, choices: Array, recipients: Array, history: Array
) -> None:
    """Fill in a history. Until a node's turn comes, its HOST is where its branch starts. The root's must be given."""
    history[RECIPIENT, -1] = -1
    for node in range(len(children) - 1, -1, -1):
        host = wide(history[HOST, node])
        split, step = divmod(wide(choices[node, host]), STEP_COUNT)
        while step in (LOSES_RIGHT_PART, LOSES_LEFT_PART):
            host = part_taken(splits, split, step, 0)
            split, step = divmod(wide(choices[node, host]), STEP_COUNT)
        history[HOST, node] = host
        history[EVENT, node] = event_of_step(step, split, split_events)
        if node < leaf_count(children):
            continue
        for side in range(2):
            child = children[node, side]
            history[HOST, child] = host
            history[RECIPIENT, child] = -1
            if step in (SPLITS_STRAIGHT, SPLITS_CROSSED):
                history[HOST, child] = part_taken(splits, split, step, side)
            elif step == SENDS_FIRST_CHILD + side:
                history[HOST, child] = history[RECIPIENT, child] = recipients[child, host]


@helper
def _score_nodes(
    log_dtl: DtlTerms,
    children: Array,
    leaf_species: Array,
    scores: Array,
    choices: Array,
    recipients: Array,
    scratch: Array,
) -> None:
    """Fill in, for each gene node and host, the best score and its choice, and for each donor the best recipient."""
    log_terms = log_dtl.host_terms
    tip_species = log_dtl.tip_species
    for node in range(len(children)):
        node_scores = scores[node]
        node_choices = choices[node]
        first = scores[children[node, 0]]
        second = scores[children[node, 1]]
        is_leaf = node < leaf_count(children)
        for host in range(len(node_scores)):
            node_scores[host] = _IMPOSSIBLE
            node_choices[host] = ENDS_AS_GENE
            if not is_leaf:
                duplication = log_terms[DUPLICATION_TERM, host] + first[host] + second[host]
                _offer(node_scores, node_choices, host, duplication, DUPLICATES)
            elif host < len(tip_species) and may_hold_gene(log_dtl, host, leaf_species[node]):
                node_scores[host] = log_terms[LEAF_TERM, host]
        if log_dtl.has_transfer and not is_leaf:
            for side in range(2):
                goes = children[node, side]
                stays = children[node, 1 - side]
                step = SENDS_FIRST_CHILD + side
                _offer_transfers(
                    log_terms, scores[goes], recipients[goes], scores[stays], step, node_scores, node_choices
                )
        _offer_host_splits(log_dtl.splits, log_dtl.split_terms, is_leaf, first, second, node_scores, node_choices)
        if log_dtl.has_transfer:
            log_weight = log_terms[RECIPIENT_WEIGHT]
            _find_best_recipients(log_dtl.branch_parent, log_weight, node_scores, recipients[node], scratch)


@kernel
def viterbi_history(dtl: DtlTerms, split_events: Array, children: Array, leaf_species: Array) -> tuple[Array, float]:
    """Return the most probable history of a gene tree, with the rows named above, and its log probability."""
    node_count = len(children)
    host_count = dtl.host_terms.shape[1]
    branch_count = len(dtl.branch_parent)
    log_terms = _logarithms(dtl.host_terms)
    log_split_terms = _logarithms(dtl.split_terms)
    log_dtl = DtlTerms(
        dtl.splits, log_split_terms, log_terms, dtl.branch_parent, dtl.tip_species, dtl.root_outside, dtl.has_transfer
    )

    scores = np.empty((node_count, host_count), np.float64)
    choices = np.empty((node_count, host_count), np.int32)
    recipients = np.empty((node_count, branch_count), np.int32)
    scratch = np.empty((_SCRATCH_ROWS, branch_count), np.int64)
    _score_nodes(log_dtl, children, leaf_species, scores, choices, recipients, scratch)

    history = np.empty((_HISTORY_ROWS, node_count), np.int32)
    history[HOST, -1] = 0
    best_score = -np.inf
    for origin in range(host_count):
        score = log_terms[ORIGIN, origin] + scores[-1, origin]
        if score > best_score:
            best_score = score
            history[HOST, -1] = origin

    _trace_back(dtl.splits, split_events, children, choices, recipients, history)
    return history, best_score + dtl.root_outside[-1]

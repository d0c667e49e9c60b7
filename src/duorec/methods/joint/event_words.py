"""The choice of the events in words, for the log and the report."""

from collections.abc import Collection

import numpy as np

from ...kernels.branch_counts import COUNT_NAMES
from ...kernels.random_numbers import new_stream
from ...values.reconciliation import EVENT_NOUNS, totals_in_words
from .decoding import counts_of
from .fitting import FIT_SEED, RateFit

_EVENT_WORDS = {"transfer": "horizontal transfer", "coalescence": "deep coalescence"}
# A total is a mean over this many draws of each family.
_DRAWS = 20


def summary_of_choice(events: Collection[str], transfer_was_tried: bool) -> str:
    used = [words for event, words in _EVENT_WORDS.items() if event in events]
    tried = [event for event in _EVENT_WORDS if transfer_was_tried or event != "transfer"]
    unused = [_EVENT_WORDS[event] for event in tried if event not in events]
    if used:
        sentences = [f"Besides duplication and loss, the model allows {' and '.join(used)}."]
    else:
        sentences = ["The model allows duplication and loss."]
    if unused:
        sentences.append(f"The data do not call for {' or '.join(unused)}.")
    if not transfer_was_tried:
        sentences.append("The genes are those of Ensembl's vertebrates, so transfer needs events=duplication,transfer.")
    return " ".join(sentences)


def _setting_with_totals(fit: RateFit) -> str:
    """Return the setting that names the events of a fit, and the totals that its families are expected to have."""
    totals = np.zeros(len(COUNT_NAMES))
    stream = new_stream(FIT_SEED)
    for family in fit.families:
        draws = family.posterior(fit.parameters).draw(_DRAWS, stream)
        counts = counts_of(fit.parameters.model, draws.children, draws.event, draws.host, draws.recipient)
        totals += counts.sum(axis=2).mean(axis=0)
    in_words = totals_in_words({kind: totals[COUNT_NAMES.index(kind)] for kind in EVENT_NOUNS})
    return f"events={','.join(sorted(fit.events))} gives {in_words}"


def close_call_warning(chosen: RateFit, rival: RateFit) -> str:
    return (
        f"The choice of the events was a close call. In the {len(chosen.families):,} families that were tried, "
        f"{_setting_with_totals(chosen)}, and was chosen; {_setting_with_totals(rival)}. "
        "Set 'events' to what you know of these species."
    )

"""The setting `events=auto`, which finds out whether the families need transfer or deep coalescence.

Each set of events is fitted to the same families, and judged by its marginal likelihood. Errors in the input look like
coalescence or transfer too, so an event is allowed only if its gain is of a size and a kind that errors do not give.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...gene_evolution.backbone import backbone_of
from ...gene_evolution.host_graph import USUAL_SPLITS_PER_SPECIES, HostGraph
from ...gene_evolution.rates import MISPLACEMENT
from ...kernels.compiler import Array
from ...runtime.journal import Keeper, keep_nothing
from ...runtime.parallel import Mapper
from ...values.family import PlacedFamily, first_families
from ..interface import RunContext
from . import JointOptions
from .doublings import STARTING_RETENTION, named_branches
from .event_words import close_call_warning, summary_of_choice
from .fitting import RateFit, TrainingFamily

Events = frozenset[str]
PLAIN = frozenset({"duplication"})
COALESCENCE = PLAIN | {"coalescence"}
TRANSFER = PLAIN | {"transfer"}
BOTH = COALESCENCE | TRANSFER
MISPLACED = PLAIN | {MISPLACEMENT}

# The trials are made on as many families of the sample as have this many genes in all.
_MOST_GENES_TRIED = 4000
# A small input can afford more rearrangements of the species tree. The number of host splits for each species is
# this number divided by the number of genes in the sample, up to the bound below.
_HOST_SPLITS_TIMES_GENES = 100_000
_MOST_SPLITS_PER_SPECIES = 20
# A trial, and the fit that is used, end once a round gains less than this in log likelihood for each inner branch.
_TRIAL_TOLERANCE = 0.006
_FIT_TOLERANCE = 0.005

# The limits below are gains in log marginal likelihood for each inner branch of the gene trees.
_COALESCENCE_OVER_PLAIN = 0.015
_TRANSFER_OVER_PLAIN = 0.06
# Transfer can mimic any coalescence, so it must also explain something that coalescence leaves unexplained.
_TRANSFER_BESIDE_COALESCENCE = 0.05
# Errors misplace single genes, and real transfers also move whole clades. So transfer must beat misplacement.
_TRANSFER_OVER_MISPLACEMENT = 0.02
# Transfer is also allowed without beating misplacement, if transfer alone is this much better than coalescence alone.
_TRANSFER_OVER_COALESCENCE = 0.02
# Beside transfer, coalescence mostly serves to keep the local errors of the input, so its limit is high.
_COALESCENCE_BESIDE_TRANSFER = 0.25
# Whatever its limit, an event must gain this much over all branches, so that a small input cannot turn it on.
_LEAST_TOTAL_GAIN = 10
# The choice is a close call if it changes when all limits are multiplied by one of these numbers.
_OTHER_STRICTNESSES = (0.7, 1.4)

# The stable id of a gene, transcript or protein of one of Ensembl's vertebrates.
_ENSEMBL_ID = re.compile(r"ENS[A-Z]{0,3}[GPT]\d{11}")


@dataclass
class Trials:
    """The fits of several sets of events to the same families. Each is made when it is first needed."""

    hosts: HostGraph
    completeness: Array
    families: Sequence[TrainingFamily]
    mapper: Mapper
    made: dict[Events, RateFit] = field(default_factory=dict)
    keep: Keeper = keep_nothing

    def unstarted(self, events: Events) -> RateFit:
        return RateFit.from_prior(self.hosts, self.completeness, events, self.families, self.mapper, self.keep)

    def fit(self, events: Events) -> RateFit:
        if events not in self.made:
            self.made[events] = self.unstarted(events).run(_TRIAL_TOLERANCE)
        return self.made[events]

    def gain(self, events: Events, rival: Events) -> float:
        """Return how much higher the log marginal likelihood is under `events`, for each inner branch."""
        return (self.fit(events).log_likelihood - self.fit(rival).log_likelihood) / self.fit(rival).branch_count


def trials_of(
    context: RunContext[JointOptions],
    sample: Sequence[PlacedFamily],
    families: Sequence[TrainingFamily],
    mapper: Mapper,
) -> Trials:
    species = context.species
    completeness = np.ones(len(species.children))
    for tip, name in enumerate(species.species_of_leaves):
        completeness[tip] = context.completeness.get(name, 1)
    affordable = _HOST_SPLITS_TIMES_GENES // max(1, sum(len(family.genes) for family in sample))
    splits_per_species = min(max(affordable, USUAL_SPLITS_PER_SPECIES), _MOST_SPLITS_PER_SPECIES)
    retentions = dict.fromkeys(named_branches(context.options.wgd, species), STARTING_RETENTION)
    hosts = HostGraph(species, backbone_of(species, sample), {}, splits_per_species, retentions)
    tried_count = max(1, len(first_families(sample, _MOST_GENES_TRIED)))
    return Trials(hosts, completeness, families[:tried_count], mapper, keep=context.keep)


def _are_ensembl_vertebrates(sample: Sequence[PlacedFamily]) -> bool:
    """Return whether most genes have the ids that Ensembl gives to vertebrates. Its other divisions use other ids."""
    has_id = [bool(_ENSEMBL_ID.search(gene)) for family in sample for gene in family.genes]
    return 2 * sum(has_id) > len(has_id)


def chosen_events(trials: Trials, may_transfer: bool, strictness: float = 1) -> Events:
    """Apply the rules that docs/joint.md lists, with all limits multiplied by `strictness`."""

    def beats(events: Events, rival: Events, limit: float) -> bool:
        least_gain = max(limit, _LEAST_TOTAL_GAIN / trials.fit(rival).branch_count)
        return trials.gain(events, rival) >= strictness * least_gain

    needs_transfer = (
        may_transfer
        and beats(TRANSFER, PLAIN, _TRANSFER_OVER_PLAIN)
        and beats(BOTH, COALESCENCE, _TRANSFER_BESIDE_COALESCENCE)
        and (
            beats(TRANSFER, COALESCENCE, _TRANSFER_OVER_COALESCENCE)
            or beats(TRANSFER, MISPLACED, _TRANSFER_OVER_MISPLACEMENT)
        )
    )
    if needs_transfer:
        return BOTH if beats(BOTH, TRANSFER, _COALESCENCE_BESIDE_TRANSFER) else TRANSFER
    return COALESCENCE if beats(COALESCENCE, PLAIN, _COALESCENCE_OVER_PLAIN) else PLAIN


def _choose(trials: Trials, may_transfer: bool) -> tuple[RateFit, dict[str, Any]]:
    """Return the chosen trial, and the entries of run.json that give the choice in words and the figures behind it."""
    chosen = trials.fit(chosen_events(trials, may_transfer))
    others = [chosen_events(trials, may_transfer, strictness) for strictness in _OTHER_STRICTNESSES]
    rivals = [trials.fit(events) for events in others if events != chosen.events]
    gains = {events: trials.gain(events, PLAIN) for events in trials.made}
    account: dict[str, Any] = {
        "summary": summary_of_choice(chosen.events, may_transfer),
        "trials": [{"events": sorted(events), "gain_per_branch": round(gain, 4)} for events, gain in gains.items()],
    }
    if rivals:
        account["warning"] = close_call_warning(chosen, rivals[0])
    return chosen, account


def fit_events(
    context: RunContext[JointOptions],
    sample: Sequence[PlacedFamily],
    families: Sequence[TrainingFamily],
    mapper: Mapper,
) -> tuple[RateFit, dict[str, Any]]:
    """Fit the model with the events of the setting `events`, or choose them if it is "auto".

    `families` are those of `sample`, with their evidence. Return the fit, and the entries of run.json on its events.
    """
    trials = trials_of(context, sample, families, mapper)
    named = context.options.events
    if "auto" in named and not families:
        start = trials.unstarted(PLAIN)
        account: dict[str, Any] = {"summary": "The model allows duplication and loss. No other event could be tested."}
    elif "auto" in named:
        start, account = _choose(trials, may_transfer=not _are_ensembl_vertebrates(sample))
    else:
        start = trials.unstarted(frozenset(named))
        account = {"summary": f"The model allows {', '.join(['loss', *sorted(named)])}, as was set."}
    # The families of the trial keep the graphs that they have.
    all_families = [*start.families, *families[len(start.families) :]]
    return replace(start, families=all_families).run(_FIT_TOLERANCE), account

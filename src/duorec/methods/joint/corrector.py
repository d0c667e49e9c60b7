"""Sample each family's posterior, and give the tree whose splits are most probable."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np

from ...errors import FamilyError
from ...kernels.codes import DUPLICATION
from ...kernels.compiler import Array
from ...kernels.splits import new_stream
from ...model.family import Family, first_families
from ..interface import Context, Corrector, Fitted, Mapper, Solution
from ..support.evidence import Evidence, split_keys
from . import JointOptions, constants
from .choice import fit_events
from .decoding import best_history, calibration_features
from .evidence import FEATURES, Scales, features, inner_splits, rewards, rewards_from
from .fitting import Member, first_fit, log_weight, openness
from .kernels.sampler import Schedule, run_chain, values_of
from .rates import Process

log = logging.getLogger("duorec")
# Sweeps: before each adaptation of a family's own rates, and counted.
_BURN_IN, _ADAPTATIONS, SAMPLES = 3, 2, 48
# In the final climb, a split that was always sampled is worth this much against the log probability of the tree.
_WORTH_OF_CERTAINTY, _MOST_CLIMBS = 12.0, 20
# Of the gamma prior on how much faster or slower than others a family duplicates, transfers and loses genes.
_FAMILY_RATE_SHAPE = 3.0
_MOST_LEAVES_FITTED, _MOST_BYTES = 15_000, 8e9


class JointCorrector(Corrector):
    toy_settings: ClassVar[dict[str, Any]] = {"trust": 0, "events": "duplication,transfer,coalescence"}
    weights = np.array([constants.EVIDENCE[name] for name in FEATURES])

    def __init__(self, context: Context, fitted: Fitted | None) -> None:
        super().__init__(context, fitted)
        fitted = fitted or {}
        self.context, self.options = context, self.settings.options_of(JointOptions)
        self.scales, self.events = Scales(**fitted["scales"]), fitted["events"]
        self.process = Process.from_json(self.species, fitted)

    @classmethod
    def fit(cls, context: Context, sample: Sequence[Family], mapper: Mapper) -> Fitted:
        options = context.settings.options_of(JointOptions)
        sample = first_families(sample, _MOST_LEAVES_FITTED)
        evidence = [Evidence(family, context.support_scale, options.missing_support) for family in sample]
        scales = Scales.of(list(zip(sample, evidence, strict=True)), context.species, options.clock)
        members = [
            Member.of(family, *features(own, scales), cls.weights, options.trust)
            for family, own in zip(sample, evidence, strict=True)
        ]
        fit, verdict = fit_events(first_fit(context, sample, members, mapper), options.events)
        log.info("%s", verdict["summary"])
        return {"events": sorted(fit.events), **verdict, "scales": asdict(scales), **fit.process.as_json()}

    def rewards(self, family: Family) -> Array:
        evidence = Evidence(family, self.context.support_scale, self.options.missing_support)
        return rewards(*features(evidence, self.scales), self.weights, self.options.trust)

    def sample(self, family: Family, table: Array, stream: Array) -> tuple[Process, Array, Array, Array]:
        """The family's own rates, the last tree of its chain, and the counts of splits and of roots."""
        species, effort, kids, process = family.gene_species, self.options.effort, family.start, self.process
        for _ in range(_ADAPTATIONS):
            kids = run_chain(
                process.model,
                kids,
                species,
                table,
                Schedule(_BURN_IN * effort, 0, openness(len(species)), False),
                stream,
            )[0]
            process = process.adapted(process.expect(kids, species).counts, self.process, _FAMILY_RATE_SHAPE)
        return process, *run_chain(
            process.model, kids, species, table, Schedule(0, SAMPLES * effort, openness(len(species)), False), stream
        )

    def decode(self, family: Family, process: Process, kids: Array, counts: Array, stream: Array) -> Array:
        sampled = counts[counts[:, 0] != 0]
        worth = rewards_from(
            sampled[:, 0].copy(), sampled[:, 1] * (_WORTH_OF_CERTAINTY / SAMPLES / self.options.effort)
        )
        climb = Schedule(_MOST_CLIMBS, 0, openness(len(family.genes)), True)
        return run_chain(process.model, kids, family.gene_species, worth, climb, stream)[0]

    def correct(self, family: Family) -> Solution:
        species, samples = family.gene_species, SAMPLES * self.options.effort
        if 24 * len(family.start) * len(self.process.model.top) > _MOST_BYTES:
            raise FamilyError(f"method 'joint' would need over {_MOST_BYTES / 1e9:g} GB for it; use method 'support'")
        table, stream = self.rewards(family), new_stream(self.settings.seed)
        process, kids, counts, roots = self.sample(family, table, stream)
        kids = self.decode(family, process, kids, counts, stream)
        history, expected = best_history(process, kids, species), process.expect(kids, species)
        if "duplication" not in self.events and history.count(DUPLICATION):
            raise FamilyError("it needs a duplication, which 'events' does not allow")

        confidence, keys = np.ones(len(kids)), split_keys(kids)
        is_inner = np.isin(keys, inner_splits(kids)[1])
        log_odds = calibration_features(keys[is_inner], family, counts, samples, table) * constants.CALIBRATION
        confidence[is_inner] = 1 / (1 + np.exp(-log_odds.sum(axis=1)))
        history.probability = confidence * expected.events[np.arange(len(kids)), history.event]
        history.probability[: len(species)] = expected.leaves[np.arange(len(species)), history.host[: len(species)]]
        rooting = (values_of(roots, keys[kids[-1, :1]])[0] + 0.5) / (samples + 1) if len(species) > 2 else 1.0
        history.probability[-1] *= rooting
        scores = tuple(-log_weight(process, tree, species, table) for tree in (family.start, kids))
        start_history = None if self.species.is_plain else best_history(process, family.start, species)
        return Solution(kids, history, False, (scores[0], scores[1]), None, confidence, rooting, start_history)


CORRECTOR = JointCorrector

"""Method `joint`: sum each family's posterior over its clades, and report the tree whose splits are most probable."""

import logging
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, ClassVar

from ...errors import FamilyError
from ...evidence.scales import EvidenceScales
from ...evidence.tree_evidence import TreeEvidence
from ...evidence.weights import shipped_weights
from ...gene_evolution.history import best_history
from ...gene_evolution.model import GeneEvolutionModel
from ...gene_evolution.posterior import FamilyPosterior
from ...kernels.codes import DUPLICATION
from ...kernels.compiler import Array
from ...kernels.random_numbers import new_stream
from ...runtime.parallel import Mapper
from ...values.doublings import Doubling
from ...values.family import PlacedFamily
from ...values.posterior import DRAWS, Convergence, PosteriorSummary, StoredPosterior
from ..interface import Corrector, FittedParameters, RunContext, Solution
from . import SCAN, JointOptions
from .decoding import DecodedTree, counts_of, drawn_transfers, most_accurate_tree
from .discovery import Explorer, FittedFamily, converged_posterior, with_own_rates
from .doublings import tested_doublings
from .event_choice import fit_events
from .input_evidence import Credence, InputEvidence
from .locus_evidence import LocusEvidence
from .tempering import shipped_powers
from .weighing import InputWeigher, graph_of_tree_sample

if TYPE_CHECKING:
    from ...sequences.fitting import SubstitutionFit

log = logging.getLogger("duorec")

# A family is skipped if its vectors would take more memory than this.
_MOST_BYTES = 8e9
# The least graph that is searched has about this many vectors of float64 for each gene node.
_BYTES_PER_NODE_AND_ENTRY = 6 * 8
# The sampler on an alignment needs a tree that a regraft can change.
_LEAST_GENES_FOR_ALIGNMENT = 3
# The numbers of the posterior that is stored are rounded to this many decimals.
_STORED_DECIMALS = 3


class JointCorrector(Corrector[JointOptions]):
    toy_settings: ClassVar[dict[str, Any]] = {"trust": 0, "events": "duplication,transfer"}

    def __init__(self, context: RunContext[JointOptions], fitted: FittedParameters | None) -> None:
        super().__init__(context, fitted)
        fitted = fitted or {}
        self.events = fitted["events"]
        self.shared_model = GeneEvolutionModel.from_json(self.species, fitted)
        self.credence = Credence(**fitted["credence"])
        self.weigher = InputWeigher(context, EvidenceScales(**fitted["scales"]), shipped_weights())
        self.powers = shipped_powers()

    @classmethod
    def fit(cls, context: RunContext[JointOptions], sample: Sequence[PlacedFamily], mapper: Mapper) -> FittedParameters:
        """Estimate the scales of the evidence, choose the events, and fit what all families share."""
        options = context.options
        sample_evidence = [TreeEvidence(family, context.support_scale, options.missing_support) for family in sample]
        scales = EvidenceScales.estimate(sample, sample_evidence, context.species, use_clock=options.clock)
        weigher = InputWeigher(context, scales, shipped_weights())
        fit, choice = fit_events(context, sample, [weigher.training_family(family) for family in sample], mapper)
        log.info("%s", choice["summary"])
        if "warning" in choice:
            log.warning("%s", choice["warning"])
        if not sample:
            log.warning("No family has a size that rates can be learnt from, so the rates are those of the prior.")
        if not fit.has_converged:
            log.warning("The fit of the rates had not converged after %d rounds, so treat them as rough.", fit.rounds)
        doublings: list[Doubling] = []
        if options.wgd and sample:
            fit, doublings = tested_doublings(fit, scans=SCAN in options.wgd)
        model, credence = fit.parameters
        return {
            "events": sorted(fit.events),
            **choice,
            "fit": {
                "families": len(sample),
                "least_genes": fit.least_genes,
                "rounds": fit.rounds,
                "steps": fit.steps,
                "converged": fit.has_converged,
            },
            "wgd": list(options.wgd),
            "doublings": [row._asdict() for row in doublings],
            "scales": asdict(scales),
            "credence": credence._asdict(),
            **model.as_json(),
        }

    def _check_memory(self, family: PlacedFamily) -> None:
        vector_size = len(self.shared_model.dtl.root_outside)
        if _BYTES_PER_NODE_AND_ENTRY * len(family.start) * vector_size > _MOST_BYTES:
            raise FamilyError(f"method 'joint' would need over {_MOST_BYTES / 1e9:g} GB for it; use method 'support'")

    def _given_loci(self, posterior: FamilyPosterior, loci: LocusEvidence | None) -> FamilyPosterior:
        """Return the posterior on the same trees, with the evidence of gene order added."""
        if loci is None:
            return posterior
        log_weights = posterior.log_weights - self.credence.locus_weight * loci.breaks(posterior.graph)
        return FamilyPosterior(posterior.model, posterior.graph, log_weights, posterior.leaf_species)

    def _posterior(
        self,
        family: PlacedFamily,
        evidence: InputEvidence,
        loci: LocusEvidence | None,
        alignment_fit: "SubstitutionFit | None",
        stream: Array,
    ) -> tuple[FittedFamily, Convergence]:
        """Return the posterior under the best evidence that the family has."""
        if family.tree_sample is not None:
            graph, log_weights = graph_of_tree_sample(family, self.options)
            of_sample = FamilyPosterior(self.shared_model, graph, log_weights, family.gene_species)
            fitted = with_own_rates(self._given_loci(of_sample, loci))
            convergence = Convergence(converged=True, sweeps=0, last_change=0)
        else:
            explorer = Explorer(family.start, family.gene_species, evidence, self.credence, stream, loci=loci)
            fitted, convergence = converged_posterior(self.shared_model, explorer, self.options.effort)
            fitted = fitted.tempered(self.powers.without_alignment)
        if alignment_fit is None or len(family.genes) < _LEAST_GENES_FOR_ALIGNMENT:
            return fitted, convergence

        from .alignment_posterior import posterior_given_alignment  # It loads SciPy, and kernels of its own.

        clock_rewards = self.weigher.clock_rewards(family)
        posterior, convergence = posterior_given_alignment(
            fitted.posterior, alignment_fit, clock_rewards, self.options, stream
        )
        posterior = self._given_loci(posterior, loci)
        return FittedFamily(posterior, fitted.factors).tempered(self.powers.with_alignment), convergence

    def _as_stored(self, fitted: FittedFamily, stream: Array) -> tuple[FamilyPosterior, StoredPosterior]:
        """Return the posterior as the results hold it. Every figure comes from that one, so later draws agree."""
        graph, log_weights = fitted.posterior.graph, fitted.posterior.log_weights
        log_weights = log_weights.round(_STORED_DECIMALS)
        factors = fitted.factors.round(_STORED_DECIMALS).clip(10.0**-_STORED_DECIMALS)
        model = self.shared_model.for_family(factors)
        stored = StoredPosterior(factors, graph.first_subsplit, graph.parts, log_weights, int(stream[0]))
        return FamilyPosterior(model, graph, log_weights, fitted.posterior.leaf_species), stored

    def _score(self, tree: FamilyPosterior, evidence: InputEvidence | None) -> float:
        """Return the negative log posterior of one tree, up to a constant. Without evidence, the model alone counts."""
        reward = evidence.log_weights(tree.graph, self.credence).sum() if evidence else 0
        return -(tree.log_marginal + float(reward))

    def correct(self, family: PlacedFamily, alignment_fit: "SubstitutionFit | None") -> Solution:
        self._check_memory(family)
        # The tree gives the place in the stream, so neither a family's name nor the other families change its draws.
        stream = new_stream(self.context.seed) + (
            zlib.crc32(family.start.tobytes() + family.gene_species.tobytes()) << 8
        )
        evidence = self.weigher.evidence(family)
        loci = self.weigher.loci(family)
        fitted, convergence = self._posterior(family, evidence, loci, alignment_fit, stream)
        posterior, stored = self._as_stored(fitted, stream)
        model = posterior.model
        draws = posterior.draw(DRAWS, stream)

        tree = DecodedTree(posterior, most_accurate_tree(posterior, family.start))
        children = tree.children
        history = tree.history(draws)
        if "duplication" not in self.events and history.count(DUPLICATION):
            raise FamilyError("it needs a duplication, which 'events' does not allow")
        assert history.recipient is not None
        drawn_counts = counts_of(model, draws.children, draws.event, draws.host, draws.recipient)
        written = (children, history.event, history.host, history.recipient)
        summary = PosteriorSummary(
            stored=stored,
            convergence=convergence,
            written_counts=counts_of(model, *(array[None] for array in written))[0],
            mean_counts=drawn_counts.mean(axis=0),
            count_variances=drawn_counts.var(axis=0, ddof=1),
            routes=Counter((donor, recipient) for _, donor, recipient in drawn_transfers(draws)),
            likeliest_tips=posterior.expected.tip_probabilities.argmax(axis=1),
            likeliest_tip_probabilities=posterior.expected.tip_probabilities.max(axis=1),
        )
        # The log likelihood of an alignment has columns of its own, and a sample of trees may lack the starting tree.
        scoring_evidence = evidence if alignment_fit is None and family.tree_sample is None else None
        score_before, score_after = (
            self._score(
                self._given_loci(FamilyPosterior.of_tree(model, scored, family.gene_species), loci), scoring_evidence
            )
            for scored in (family.start, children)
        )
        return Solution(
            children=children,
            history=history,
            scores=(score_before, score_after),
            confidence=tree.split_probabilities(),
            root_probability=tree.root_probability(),
            start_history=best_history(model, family.start, family.gene_species),
            posterior=summary,
        )


CORRECTOR = JointCorrector

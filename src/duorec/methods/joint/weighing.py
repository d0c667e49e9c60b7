"""From a family's input to its evidence, under the settings and the scales of one run."""

from dataclasses import dataclass

import numpy as np

from ...evidence.features import SplitFeatures, split_features
from ...evidence.isoform_views import views
from ...evidence.scales import EvidenceScales
from ...evidence.tree_evidence import TreeEvidence
from ...evidence.weights import row_rewards
from ...gene_evolution.clade_graphs import WeightedGraph, conditional_clade_probabilities, pairs_of_tree
from ...kernels.compiler import Array
from ...values.family import PlacedFamily
from ..interface import RunContext
from . import JointOptions
from .fitting import TrainingFamily
from .input_evidence import InputEvidence
from .locus_evidence import LocusEvidence


def graph_of_tree_sample(family: PlacedFamily, options: JointOptions) -> WeightedGraph:
    """Return the conditional clade probabilities of a family's sample of trees, raised to the power `trust`."""
    assert family.tree_sample is not None
    pairs = np.concatenate([pairs_of_tree(children) for children in family.tree_sample])
    graph, log_weights = conditional_clade_probabilities(pairs, len(family.genes), any_root=True)
    return WeightedGraph(graph, options.trust * log_weights)


@dataclass
class InputWeigher:
    context: RunContext[JointOptions]
    scales: EvidenceScales
    weights: Array
    """The weight of each feature of a split."""

    def features(self, family: PlacedFamily) -> SplitFeatures:
        evidence = TreeEvidence(family, self.context.support_scale, self.context.options.missing_support)
        return split_features(evidence, self.scales)

    def evidence(self, family: PlacedFamily) -> InputEvidence:
        """Return the evidence of the input tree. With isoforms it is a mean over choices of isoforms."""
        options = self.context.options
        # A user who says how far to believe a branch without a support is not overruled by the data.
        takes_bonus = (options.trust, options.missing_support) == (JointOptions.trust, JointOptions.missing_support)
        features = [(self.features(view), share) for view, share in views(family)]
        return InputEvidence.of(family, features, self.weights, options.trust, takes_bonus)

    def loci(self, family: PlacedFamily) -> LocusEvidence | None:
        return LocusEvidence.of(family, self.context.species)

    def clock_rewards(self, family: PlacedFamily) -> tuple[Array, Array]:
        """Return the key and the reward of each split of the clock tree."""
        features = self.features(family).of_clock_tree()
        return features.keys, min(self.context.options.trust, 1) * row_rewards(features, self.weights)

    def training_family(self, family: PlacedFamily) -> TrainingFamily:
        loci = self.loci(family)
        if family.tree_sample is None:
            return TrainingFamily(family.start, family.gene_species, self.evidence(family), loci=loci)
        graph = graph_of_tree_sample(family, self.context.options)
        return TrainingFamily(family.start, family.gene_species, None, graph, loci)

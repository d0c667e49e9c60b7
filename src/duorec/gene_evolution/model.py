"""The model of gene evolution as one value: a graph of hosts, and the rates on the branches of the species tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.compiler import Array
from ..values.species import SpeciesTree
from .host_graph import USUAL_SPLITS_PER_SPECIES, HostGraph
from .kernels.terms import (
    COMPLETENESS,
    LOSS_RATE,
    RATE_ROWS,
    DtlTerms,
    HostArrays,
    dtl_terms,
    extinction_probabilities,
)
from .rates import scaled_rates

# The keys of the rows of rates in run.json, in the order of the rows.
_RATE_KEYS = ("duplication_rates", "transfer_rates", "loss_rates", "recipient_shares", "origin_shares", "completeness")


@dataclass
class GeneEvolutionModel:
    """How gene trees arise in a species tree by duplication, transfer, loss and deep coalescence."""

    hosts: HostGraph
    branch_rates: Array
    """The rows of rates that `kernels.terms` names, with a column for each node of the species tree."""

    @cached_property
    def host_arrays(self) -> HostArrays:
        return self.hosts.as_arrays()

    @cached_property
    def host_rates(self) -> Array:
        """The rates with a column for each host. A lineage passes straight through a host that is no species branch."""
        rates = np.zeros((RATE_ROWS, len(self.hosts.clades)))
        rates[COMPLETENESS] = 1
        rates[:, : self.branch_rates.shape[1]] = self.branch_rates
        if self.hosts.retentions:
            rates[LOSS_RATE, -1] = 1  # The last host is the empty one.
        return rates

    @cached_property
    def extinction(self) -> Array:
        """For each host, the probability that a lineage there leaves no gene in the data: equation (5)."""
        return extinction_probabilities(self.host_arrays, self.host_rates)

    @cached_property
    def dtl(self) -> DtlTerms:
        """The coefficients that the kernels take."""
        return dtl_terms(self.host_arrays, self.host_rates, self.extinction)

    @cached_property
    def is_unsampled(self) -> Array:
        """For each species branch, whether a gene's absence there is more likely a gap in the genomes than a loss."""
        complete_rates = self.host_rates.copy()
        complete_rates[COMPLETENESS] = 1
        is_unsampled: Array = extinction_probabilities(self.host_arrays, complete_rates) < self.extinction / 2
        return is_unsampled[: self.branch_rates.shape[1]]

    def for_family(self, factors: Array) -> "GeneEvolutionModel":
        """Return the model of a family that duplicates, transfers and loses genes so many times as often as others."""
        model = GeneEvolutionModel(self.hosts, scaled_rates(self.branch_rates, factors))
        model.host_arrays = self.host_arrays  # The probabilities of the host splits need not be computed again.
        model.is_unsampled = self.is_unsampled  # All families must count their losses alike.
        return model

    def as_json(self) -> dict[str, Any]:
        """Return the model as run.json holds it.

        Each list of rates is in the order of the nodes of the species tree. Each clade of the backbone is given as the
        hexadecimal masks of its two parts and its odds, which are 0 if it cannot be broken. Each whole-genome
        duplication is given as its node and its retention.
        """
        fields: dict[str, Any] = dict(zip(_RATE_KEYS, self.branch_rates.tolist(), strict=True))
        fields["clades"] = [
            [f"{left:x}", f"{right:x}", self.hosts.odds.get(clade, 0)]
            for clade, (left, right) in self.hosts.backbone.items()
        ]
        fields["host_splits_per_species"] = self.hosts.splits_per_species
        fields["retentions"] = [list(pair) for pair in self.hosts.retentions.items()]
        return fields

    @classmethod
    def from_json(cls, species: SpeciesTree, fields: dict[str, Any]) -> "GeneEvolutionModel":
        backbone = {}
        odds = {}
        for left_mask, right_mask, clade_odds in fields["clades"]:
            left = int(left_mask, 16)
            right = int(right_mask, 16)
            backbone[left | right] = left, right
            if clade_odds:
                odds[left | right] = clade_odds
        # Format 2 lacks this key. Its models serve only to tell gaps in the genomes from losses.
        splits_per_species = fields.get("host_splits_per_species", USUAL_SPLITS_PER_SPECIES)
        hosts = HostGraph(species, backbone, odds, splits_per_species, dict(fields.get("retentions", ())))
        return cls(hosts, np.array([fields[key] for key in _RATE_KEYS]))

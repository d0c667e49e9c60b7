"""A route of transfer that nearly every family takes, which is a sign of a wrong species tree."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ..errors import listing
from ..kernels.branch_counts import COUNT_NAMES
from ..store import layout
from ..store.encoding import EncodedFamily
from ..store.event_tables import Route
from ..values.species import SpeciesTree

log = logging.getLogger("duorec")
_GENES = COUNT_NAMES.index("genes")
# A route is a highway if this share of the families with a gene in its recipient take it, and at least this many.
_LEAST_SHARE = 0.6
_LEAST_FAMILIES = 10
_ROUTES_TOLD = 3


class TransferHighways:
    """Counts the families that take each route, as they pass."""

    def __init__(self, species: SpeciesTree) -> None:
        self._names = species.names
        self._taking = Counter[Route]()
        self._with_genes = np.zeros(len(species.names), np.int64)

    def watch(self, families: Iterable[EncodedFamily]) -> Iterator[EncodedFamily]:
        for family in families:
            if family.events:
                written_counts = family.events.counts[0]
                self._with_genes += written_counts[_GENES] > 0
                self._taking.update(set(family.events.routes))
            yield family

    def warn(self) -> None:
        highways = [
            f"from {listing([self._names[donor]])} to {listing([self._names[recipient]])}"
            f" in {count:,} of {self._with_genes[recipient]:,} families"
            for (donor, recipient), count in sorted(self._taking.items(), key=lambda item: (-item[1], item[0]))
            if count >= max(_LEAST_FAMILIES, _LEAST_SHARE * self._with_genes[recipient])
        ]
        if highways:
            log.warning(
                "Most families need the same transfer: %s. So they contradict the species tree, in which the recipient"
                " probably belongs beside the donor. See %s.",
                "; ".join(highways[:_ROUTES_TOLD]),
                layout.TRANSFERS,
            )

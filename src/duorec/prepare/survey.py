"""What one pass over all families learns before any is corrected, so that no result depends on the shards."""

import heapq
import logging
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ..errors import listing
from ..kernels.parse import highest_support
from ..read.record import Record
from ..settings import Settings
from .assign import UNKNOWN, Assigner

log = logging.getLogger("duorec")
SIMULATED_REGION = "simulated"
_SIMULATED = f" {SIMULATED_REGION} ".encode()
# Prices come from all families up to this number, and beyond it from an even draw.
SAMPLE_FAMILIES, SAMPLE_MOST_LEAVES = 1000, 500


@dataclass
class Survey:
    species: list[str] = field(default_factory=list)
    """Those with a gene in some family, selected or not."""
    highest_support: float = -1.0
    trees_with_fractions: int = 0
    """Trees with no support above 1, and some above 0."""
    simulated: bool = False

    def support_scale(self, settings: Settings) -> int:
        return settings.support_scale or (1 if 0 <= self.highest_support <= 1 else 100)

    def announce(self, settings: Settings, all_species: list[str]) -> None:
        scale = self.support_scale(settings)
        if absent := sorted(set(all_species) - set(self.species)):
            if settings.prunes_species:
                log.info("Pruned %d species with no gene in any family: %s.", len(absent), listing(absent, 20))
            elif self.species:
                log.warning(
                    "%d species of the species tree have no gene in any family, and count as losses: %s."
                    " Set 'prune_species' to drop them.",
                    *(len(absent), listing(absent)),
                )
        if self.highest_support < 0:
            if settings.method == "support":
                log.warning("The trees have no supports, so each branch counts as %g.", settings.missing_support)
            return
        log.info("Supports are read on a scale of 0-%d; the highest is %g.", scale, self.highest_support)
        if settings.method == "support" and self.highest_support > scale:
            log.warning("Supports above %d are taken as %d.", scale, scale)
        if settings.method == "support" and scale == 100 and self.trees_with_fractions:
            log.warning(
                "%d trees have no support above 1, and are taken as very weakly supported."
                " If they use the scale 0-1, correct them in a run of their own.",
                self.trees_with_fractions,
            )


class Surveyor:
    def __init__(self, assigner: Assigner, settings: Settings, keep_sample: bool) -> None:
        self.assigner, self._field, self._keep_sample = assigner, settings.support_field, keep_sample
        self._seen: set[int] = set()
        self._sample: list[tuple[int, int, Record]] = []
        self._survey = Survey()

    def watch(self, records: Iterable[Record]) -> Iterator[Record]:
        survey = self._survey
        for record in records:
            if record.parsed:
                labels = record.labels()
                self._seen.update(self.assigner.species(record, labels).tolist())
                highest = highest_support(record.parsed[0].text, record.parsed[0].nodes, self._field)
                survey.highest_support = max(survey.highest_support, highest)
                survey.trees_with_fractions += 0 < highest <= 1
                survey.simulated = survey.simulated or _SIMULATED in record.sequences[:200]
                if self._keep_sample and 3 < len(labels) <= SAMPLE_MOST_LEAVES:
                    keep = heapq.heappush if len(self._sample) < SAMPLE_FAMILIES else heapq.heappushpop
                    keep(self._sample, (zlib.crc32(min(labels).encode()), record.position, record))
            yield record

    def survey(self) -> Survey:
        self._survey.species = sorted(self.assigner.names.names[number] for number in self._seen - {UNKNOWN})
        return self._survey

    def sample(self) -> list[Record]:
        return [record for _, _, record in sorted(self._sample)]

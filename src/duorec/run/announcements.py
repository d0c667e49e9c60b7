"""What a run tells the user about its input, and about its outcome."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator

from ..dataset.options import EVIDENCE
from ..dataset.survey import Survey
from ..errors import DuorecError, brief, counted, listing
from ..settings import Settings, methods_taking
from ..store import layout
from ..store.encoding import EncodedFamily
from ..values.oddities import KINDS
from ..values.reconciliation import EVENT_NOUNS, totals_in_words
from ..values.result import FamilySummary
from .inputs import RunInputs

log = logging.getLogger("duorec")
_REASONS_SHOWN = 5
_UNCONVERGED_SHOWN = 20
_ODD_FAMILIES_SHOWN = 10


def warn_of_unused_settings(settings: Settings) -> None:
    for key in settings.unused_keys():
        log.warning(
            "Setting '%s' has no effect with method '%s'. To use it, set %s.",
            key,
            settings.method.name,
            " or ".join(f"method={name}" for name in methods_taking(key)),
        )
    if settings.genes.gene_order == EVIDENCE and not settings.order_is_evidence:
        log.warning("Method '%s' takes no gene order as evidence. To use it, set method=joint.", settings.method.name)


def warn_of_inputs(inputs: RunInputs) -> None:
    warn_of_unused_settings(inputs.settings)
    for warning in inputs.warnings:
        log.warning("%s", warning)


def announce_survey(survey: Survey, settings: Settings, all_species: list[str]) -> None:
    absent = sorted(set(all_species) - set(survey.species))
    if absent and settings.placement.prunes_species:
        log.info("Pruned %d species with no gene in any family: %s.", len(absent), listing(absent, 20))
    elif absent and survey.species:
        log.warning(
            "%d species of the species tree have no gene in any family, and count as losses: %s."
            " Set 'prune_species' to drop them.",
            len(absent),
            listing(absent),
        )
    survey.warn_of_names()
    method = settings.method
    survey.supports.announce(
        settings.data_set,
        are_weighed=not method.lowers_double_cost,
        are_only_evidence=not (settings.sources.sequence_path and method.uses_alignments),
    )


class OddFamilies:
    """Counts the families with each kind of oddity as they pass, and keeps the first few as examples."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._examples: dict[str, list[str]] = {kind: [] for kind in KINDS}

    def watch(self, families: Iterable[EncodedFamily]) -> Iterator[EncodedFamily]:
        for family in families:
            for kind in {oddity.kind for oddity in family.oddities} if family.oddities else ():
                self._counts[kind] += 1
                if self._counts[kind] <= _ODD_FAMILIES_SHOWN:
                    genes = [oddity.gene for oddity in family.oddities if oddity.kind == kind and oddity.gene]
                    name = listing([family.summary.family])
                    self._examples[kind].append(f"{name} ({listing(genes, 3)})" if genes else name)
            yield family

    def warn(self) -> None:
        for kind, examples in self._examples.items():
            if examples:
                unnamed = self._counts[kind] - len(examples)
                log.warning(
                    "The flag '%s' is on %s: %s%s. %s See %s.",
                    kind,
                    counted(self._counts[kind], "family"),
                    ", ".join(examples),
                    f" and {unnamed:,} more" if unnamed else "",
                    KINDS[kind].meaning,
                    layout.ODDITIES,
                )


def announce_outcome(summaries: list[FamilySummary], odd_families: OddFamilies, settings: Settings) -> None:
    """It stops the run if no family could be used."""
    skipped = [summary for summary in summaries if summary.status == "skipped"]
    reasons = "".join(f"\n  {brief(summary.family)}: {summary.reason}" for summary in skipped[:_REASONS_SHOWN])
    if len(skipped) > _REASONS_SHOWN:
        reasons += f"\n  and {len(skipped) - _REASONS_SHOWN:,} more"
    if len(skipped) == len(summaries):
        raise DuorecError(f"{settings.sources.family_path or 'The dump'}: no usable family.{reasons}")
    if skipped:
        log.warning("Skipped %s of %s families:%s", f"{len(skipped):,}", f"{len(summaries):,}", reasons)
    _warn_of_changed_input(summaries, from_subtrees=bool(settings.sources.subtrees))
    odd_families.warn()
    _warn_of_alignments(summaries)
    _warn_of_convergence(summaries)
    modified = sum(bool(summary.modified) for summary in summaries)
    log.info("Modified %s of %s usable families.", f"{modified:,}", f"{len(summaries) - len(skipped):,}")
    _announce_totals(summaries, settings)


def _announce_totals(summaries: list[FamilySummary], settings: Settings) -> None:
    """Give the sums of the columns of families.tsv that count events."""
    kinds = list(EVENT_NOUNS) if settings.method.models_conflict else ["duplications", "losses"]

    def totals(suffix: str) -> str:
        return totals_in_words({kind: sum(getattr(row, kind + suffix) or 0 for row in summaries) for kind in kinds})

    log.info("The starting trees have %s.", totals(""))
    log.info("The corrected trees have %s.", totals("_after"))
    if settings.method.gives_probabilities:
        log.info("The posterior expects %s; %s has intervals.", totals("_expected"), layout.SPECIES_EVENTS)


def _warn_of_convergence(summaries: list[FamilySummary]) -> None:
    if names := [summary.family for summary in summaries if summary.converged is False]:
        log.warning(
            "The posterior did not converge in %s, whose probabilities are less certain: %s."
            " Column 'converged' of %s flags them. A higher 'effort' searches for longer.",
            counted(len(names), "family"),
            listing(names, _UNCONVERGED_SHOWN),
            layout.FAMILIES,
        )


def _warn_of_changed_input(summaries: list[FamilySummary], from_subtrees: bool) -> None:
    if dropped := sum(summary.dropped_leaves or 0 for summary in summaries):
        log.warning("Dropped %s leaves of unknown species; see %s.", f"{dropped:,}", layout.DROPPED)
    if mended := sum(bool(summary.mended_leaves) for summary in summaries):
        log.warning("Mended the subtrees of %s; see %s.", counted(mended, "family"), layout.MENDED)
    if from_subtrees and (unconfirmed := sum(summary.unconfirmed_creations or 0 for summary in summaries)):
        log.warning("The gene trees do not bear out %d marked creations; see 'unconfirmed_creations'.", unconfirmed)


def _warn_of_alignments(summaries: list[FamilySummary]) -> None:
    causes = {
        "missing": "No alignment was found for",
        "too large": "The alignment is too large in",
        "set aside": "The alignment seems to have the wrong names in",
    }
    for use, cause in causes.items():
        if names := [summary.family for summary in summaries if summary.alignment == use]:
            log.warning("%s %s, so only the tree was used: %s.", cause, counted(len(names), "family"), listing(names))
    if objecting := sum(bool(summary.sequences_object) for summary in summaries):
        log.warning(
            "In %s the sequences fit the starting tree significantly better than the corrected one."
            " Column 'sequences_object' of %s flags them.",
            counted(objecting, "family"),
            layout.FAMILIES,
        )

"""The run in plain words: what was done and found, and why families were skipped or flagged."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from ..errors import counted
from ..methods import methods
from ..placement.options import INFER
from ..settings import keys_in_effect
from ..store.reader import Results
from ..values.loci import CONTRADICTS
from ..values.reconciliation import EVENT_NOUNS, totals_in_words
from ..values.result import FamilySummary

# A family's confidence, the mean probability of its branches, counts as low under this value.
LOW_CONFIDENCE = 0.7
# What differs between two reasons for skipping that are of one kind. The name of a species does make a kind of its own.
_PARTICULARS = re.compile(
    "|".join(
        [
            r"(?P<kept>species '.*?'(?!\w))",
            r"(?<!\w)'.*?'(?!\w)(?:, '.*?'(?!\w))*",  # Other quoted names, alone or in a list.
            r"\d[\d,]*",  # Numbers.
            r"\(did you mean.*?\?\)",
            r"; \d+ more.*",
            r" and \d+ more",
            r": conflict: .*",
            r" at character .*",
            r" in \S*[/.]\S*(?: member \S+)?",  # A file, or a member of an archive.
        ]
    )
)
# Two reasons are of one kind if this many of their first words agree, once the particulars are gone.
_WORDS_COMPARED = 12
# The first letter of a double cost says what counts between the input and the gene tree.
_PROTEIN_EVENTS = {"C": "creations", "L": "protein losses", "M": "creations and protein losses"}
# The second letter says what counts between the gene tree and the species tree.
_GENE_EVENTS = {"D": "duplications", "L": "losses", "M": "duplications and losses"}


def _kind_of_reason(reason: str) -> str:
    without_place = reason.rpartition(" (")[0]
    without_particulars = _PARTICULARS.sub(lambda match: match["kept"] or "", without_place)
    return " ".join(without_particulars.split()[:_WORDS_COMPARED])


def skipped_by_kind(summaries: Sequence[FamilySummary]) -> list[list[FamilySummary]]:
    """Return the skipped families in groups by the kind of reason, with the largest group first."""
    families_by_kind = defaultdict(list)
    for family in summaries:
        if family.status == "skipped":
            families_by_kind[_kind_of_reason(family.reason)].append(family)
    return sorted(families_by_kind.values(), key=len, reverse=True)


def flags_of(family: FamilySummary, has_subtrees: bool) -> str:
    """Return what a reader should check in this family, as a list with commas. It is empty for most families."""
    flags = family.oddities.split(",") if family.oddities else []
    if family.converged is False:
        flags.append("not converged")
    if family.sequences_object:
        flags.append("the sequences object")
    if family.gene_order == CONTRADICTS:
        flags.append("contradicts gene order")
    if family.alignment == "missing":
        flags.append("no alignment")
    if family.alignment == "too large":
        flags.append("alignment too large")
    if family.dropped_leaves:
        flags.append("leaves dropped")
    if family.mended_leaves:
        flags.append("subtrees mended")
    if has_subtrees and family.unconfirmed_creations:
        flags.append("unconfirmed creations")
    return ", ".join(flags)


def cost_words(cost: str) -> str:
    """Return a sentence that explains a double cost, such as "MM"."""
    return (
        f"The {_PROTEIN_EVENTS[cost[0]]} needed to fit the input tree in the gene tree,"
        f" plus the {_GENE_EVENTS[cost[1]]} needed to fit that in the species tree."
    )


def total_of(results: Results, column: str) -> int:
    """Return the sum of a column of families.tsv over the usable families."""
    return sum(getattr(family, column) or 0 for family in results.usable)


def source_name(results: Results) -> str:
    """Return the release or the file that the families came from."""
    if results.record["data"] == "ensembl":
        return f"Ensembl release {results.settings['release']}"
    inputs = results.record["inputs"]
    source = next(inputs[key]["source"] for key in ("trees", "subtrees", "alignments", "sequences") if key in inputs)
    return PurePath(source).name or str(source)


def _preparation_sentences(results: Results) -> list[str]:
    """Return a sentence for each step that led from the input to the starting trees."""
    inputs = results.record["inputs"]
    sentences = []
    if "sequences" in inputs:
        sentences.append("Sequences were aligned with Kalign.")
    if "trees" not in inputs and "subtrees" not in inputs:
        sentences.append("Starting trees were built with VeryFastTree.")
        if results.has_proteins:
            sentences.append("Isoforms were grouped by the aligned columns that they share.")
    outgroup = results.settings.get("outgroup")
    if results.settings["species_tree"] == INFER:
        root = f"on {', '.join(outgroup)}" if outgroup else "at its most probable branch, without an outgroup"
        sentences.append(f"The species tree was inferred from the starting trees by node distances, and rooted {root}.")
    elif outgroup:
        sentences.append(f"The species tree was rooted on {', '.join(outgroup)}.")
    return sentences


def what_was_done(results: Results) -> str:
    """Return the overview's first paragraph."""
    settings = results.settings
    species_count = len(set(results.species.species_of_leaves))
    families = "Selected families" if settings["families"] or settings["family_list"] else "The families"
    comparison = f"{families} of {source_name(results)} were compared with a tree of {species_count:,} species."
    if not results.record.get("is_corrected", True):
        return f"{comparison} Their trees were reconciled as given, and not corrected."
    correction = f"Method {settings['method']} {methods()[settings['method']].summary}."
    return " ".join([comparison, *_preparation_sentences(results), correction])


def _duplication_and_loss_sentences(results: Results, lowers_double_cost: bool) -> list[str]:
    duplications = total_of(results, "duplications")
    losses = total_of(results, "losses")
    if not total_of(results, "modified"):
        return [f"The trees have {counted(duplications, 'duplication')} and {counted(losses, 'loss')} in all."]
    sentences = [
        f"Duplications went from {duplications:,} to {total_of(results, 'duplications_after'):,},"
        f" and losses from {losses:,} to {total_of(results, 'losses_after'):,}."
    ]
    if lowers_double_cost:
        sentences.append(
            "The double cost, which counts these events and also how far each tree was changed, fell from"
            f" {total_of(results, 'cost_before'):,} to {total_of(results, 'cost_after'):,}."
        )
    return sentences


def _isoform_sentence(results: Results) -> str:
    creations = counted(total_of(results, "creations_after"), "time")
    losses = counted(total_of(results, "protein_losses_after"), "time")
    return f"Isoforms arose {creations}, and were lost {losses}."


def _conflict_sentences(results: Results) -> list[str]:
    """Return what a method that models transfer and deep coalescence found of them."""
    transfers = counted(total_of(results, "transfers_after"), "transfer")
    coalescences = counted(total_of(results, "coalescences_after"), "deep coalescence")
    doubtful = sum(family.confidence is not None and family.confidence < LOW_CONFIDENCE for family in results.usable)
    sentences = [results.record["calibration"]["summary"], f"The corrected trees have {transfers} and {coalescences}."]
    if results.has_posteriors:
        sentences.append(_expectation_sentence(results))
    return [*sentences, f"Confidence is low in {counted(doubtful, 'family')}."]


def _expectation_sentence(results: Results) -> str:
    totals = {kind: total_of(results, f"{kind}_expected") for kind in EVENT_NOUNS}
    return f"Over all trees of the posterior, {totals_in_words(totals)} are expected."


def what_was_found(results: Results) -> str:
    """Return the overview's paragraph of totals."""
    method = methods()[results.settings["method"]]
    sentences = _duplication_and_loss_sentences(results, method.lowers_double_cost)
    if results.has_proteins:
        sentences.append(_isoform_sentence(results))
    if method.models_conflict:
        sentences += _conflict_sentences(results)
    return " ".join(sentences)


def relevant_settings(results: Results) -> dict[str, Any]:
    """Return the settings that had an effect on this run, other than the input files that all methods take."""
    method_name = results.settings["method"]
    keys = keys_in_effect(method_name, downloads=results.record["data"] == "ensembl")
    method_keys = methods()[method_name].options.__dataclass_fields__.keys()
    general_inputs = results.record["inputs"].keys() - method_keys
    shown_keys = keys - general_inputs
    return {key: value for key, value in results.settings.items() if key in shown_keys and value not in (None, [])}

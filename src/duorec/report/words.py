"""The run in plain words: what was done and found, why families were skipped or flagged, and a methods paragraph."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from ..dataset.options import EVIDENCE
from ..errors import counted
from ..methods import methods
from ..placement.options import INFER
from ..settings import default_values, keys_in_effect
from ..store import layout
from ..store.reader import Results
from ..values.loci import CONTRADICTS
from ..values.posterior import DRAWS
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


def _total(results: Results, column: str) -> int:
    """Return the sum of a column of families.tsv over the usable families."""
    return sum(getattr(family, column) or 0 for family in results.usable)


def _source_name(results: Results) -> str:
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
    comparison = f"{families} of {_source_name(results)} were compared with a tree of {species_count:,} species."
    if not results.record.get("is_corrected", True):
        return f"{comparison} Their trees were reconciled as given, and not corrected."
    correction = f"Method {settings['method']} {methods()[settings['method']].summary}."
    return " ".join([comparison, *_preparation_sentences(results), correction])


def _duplication_and_loss_sentences(results: Results, lowers_double_cost: bool) -> list[str]:
    duplications = _total(results, "duplications")
    losses = _total(results, "losses")
    if not _total(results, "modified"):
        return [f"The trees have {counted(duplications, 'duplication')} and {counted(losses, 'loss')} in all."]
    sentences = [
        f"Duplications went from {duplications:,} to {_total(results, 'duplications_after'):,},"
        f" and losses from {losses:,} to {_total(results, 'losses_after'):,}."
    ]
    if lowers_double_cost:
        sentences.append(
            "The double cost, which counts these events and also how far each tree was changed, fell from"
            f" {_total(results, 'cost_before'):,} to {_total(results, 'cost_after'):,}."
        )
    return sentences


def _isoform_sentence(results: Results) -> str:
    creations = counted(_total(results, "creations_after"), "time")
    losses = counted(_total(results, "protein_losses_after"), "time")
    return f"Isoforms arose {creations}, and were lost {losses}."


def _conflict_sentences(results: Results) -> list[str]:
    """Return what a method that models transfer and deep coalescence found of them."""
    transfers = counted(_total(results, "transfers_after"), "transfer")
    coalescences = counted(_total(results, "coalescences_after"), "deep coalescence")
    doubtful = sum(family.confidence is not None and family.confidence < LOW_CONFIDENCE for family in results.usable)
    sentences = [results.record["calibration"]["summary"], f"The corrected trees have {transfers} and {coalescences}."]
    if results.has_posteriors:
        sentences.append(_expectation_sentence(results))
    return [*sentences, f"Confidence is low in {counted(doubtful, 'family')}."]


def _expectation_sentence(results: Results) -> str:
    totals = {kind: _total(results, f"{kind}_expected") for kind in EVENT_NOUNS}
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


def _correction_sentence(results: Results) -> str:
    record = results.record
    program = f"duorec {record['versions']['duorec']}"
    if record.get("is_corrected", True):
        method = methods()[results.settings["method"]]
        treatment = f"corrected with {program}, by method {method.name}, which {method.summary}"
    else:
        treatment = f"reconciled with {program}"
    noun = "simulated gene family" if record["data"] == "simulated" else "gene family"
    size = f"{counted(_total(results, 'genes'), 'gene')}, {len(record['species_with_genes']):,} species"
    return f"The trees of {counted(len(results.usable), noun)} from {_source_name(results)} ({size}) were {treatment}."


def _settings_sentence(results: Results) -> str:
    defaults = default_values()
    overrides = []
    for key, value in relevant_settings(results).items():
        if value != defaults[key] and key not in ("method", "families"):
            text = ",".join(value) if isinstance(value, list) else value
            overrides.append(f"{key}={text}")
    if not overrides:
        return "Settings were the defaults."
    return f"Settings were the defaults but for {', '.join(overrides)}."


def _posterior_sentences(results: Results) -> list[str]:
    """Return where the rates and the probabilities came from."""
    origin = "taken from an earlier run" if results.settings["model"] else "fitted by expectation maximisation"
    sentences = [
        f"Its rates were {origin}.",
        "The probabilities of splits and events were summed over the reconciled trees that each family's sampled clades"
        f" can form, and expected counts were taken over {DRAWS} trees drawn from that posterior.",
    ]
    if doubled := [results.species.names[branch] for branch in results.doubled_branches]:
        sentences.append(f"The model had a whole-genome duplication on each of these branches: {', '.join(doubled)}.")
    if results.has_gene_order and next(results.rows(layout.GENE_ORDER))["role"] == EVIDENCE:
        sentences.append("Loci that were found from shared neighbours served as evidence, with a fitted weight.")
    if unconverged := sum(family.converged is False for family in results.usable):
        sentences.append(f"The search for clades did not converge in {counted(unconverged, 'family')}.")
    return sentences


def methods_paragraph(results: Results) -> str:
    """Return a paragraph that a user can put into the methods section of a paper."""
    sentences = [*_preparation_sentences(results), _correction_sentence(results)]
    if methods()[results.settings["method"]].models_conflict:
        events = [event.replace("coalescence", "deep coalescence") for event in results.record["calibration"]["events"]]
        sentences.append(f"The model allowed {', '.join(events)} and loss.")
    if results.has_posteriors:
        sentences += _posterior_sentences(results)
    matrices = {family.substitution_model.partition("+")[0] for family in results.usable} - {""}
    if matrices:
        sentences.append(
            f"Branch lengths were fitted to the alignments under {' or '.join(sorted(matrices))},"
            " with four gamma categories of rate."
        )
    sentences.append(_settings_sentence(results))
    skipped_count = len(results.summaries) - len(results.usable)
    if skipped_count:
        sentences.append(f"A further {counted(skipped_count, 'family')} could not be used.")
    sentences.append("The double reconciliation is that of Kuitche, Lafond and Ouangraoua (arXiv:1610.09732).")
    return " ".join(sentences)

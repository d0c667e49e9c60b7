"""What was done in a run, as a paragraph for the methods section of a paper, with the works that it cites."""

from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath

from ..dataset.options import EVIDENCE
from ..errors import counted
from ..methods import methods
from ..methods.joint import SCAN
from ..placement.options import INFER
from ..settings import default_values
from ..store import layout
from ..store.reader import Results
from ..values.family import ROOT_WAS_CHOSEN, WAS_RESOLVED
from ..values.posterior import DRAWS
from . import references
from .references import Reference
from .words import cost_words, relevant_settings, source_name, total_of

# The paragraph names a selection of up to this many families, and counts a larger one.
_MOST_FAMILIES_NAMED = 5
_FURTHER_EVENTS = {"transfer": "transfer", "coalescence": "deep coalescence"}
_TABLES = {
    "species_map": "The genes' species",
    "gene_map": "The isoforms of each gene",
    "gene_names": "The genes' symbols",
    "positions": "The genes' positions",
}
# The last sentence lists the settings that are not the defaults. It leaves out these, which have their own sentences.
_SAID_ELSEWHERE = ("method", "families", "seed", "outgroup", "events", "wgd", "prune_species", "cost")


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


class MethodsSection:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._record = results.record
        self._settings = results.settings
        self._fitted = results.record.get("calibration") or {}
        self._method = methods()[results.settings["method"]]
        self._cited: dict[Reference, None] = {}
        steps = (self._data, self._sequences, self._species_tree, self._starting_trees, self._correction, self._checks)
        self.paragraph = " ".join(sentence for step in steps for sentence in step())
        self.references = sorted(self._cited, key=lambda reference: reference.key)

    def as_text(self) -> str:
        return "\n".join([self.paragraph, "", *(reference.as_text() for reference in self.references), ""])

    def as_bibtex(self) -> str:
        return "\n".join(reference.as_bibtex() for reference in self.references)

    def _cite(self, *works: Reference) -> str:
        self._cited.update(dict.fromkeys(works))
        return f"({'; '.join(work.citation() for work in works)})"

    def _program(self, name: str) -> str:
        version = self._record["versions"].get(name.lower())
        return f"{name} {version}" if version else f"{name}, of a version that was not recorded"

    def _file(self, key: str) -> str:
        return PurePath(self._record["inputs"][key]["source"]).name

    def _data(self) -> Iterator[str]:
        results = self._results
        noun = "simulated gene family" if self._record["data"] == "simulated" else "gene family"
        source = source_name(results)
        if self._record["data"] == "ensembl":
            source += f" {self._cite(references.ENSEMBL)}"
        genes = counted(total_of(results, "genes") or total_of(results, "leaves"), "gene")
        yield f"We analysed {counted(len(results.usable), noun)} from {source}, with {genes}."
        named = self._settings["families"]
        if self._settings["family_list"] or len(named) > _MOST_FAMILIES_NAMED:
            yield "These were selected from the input by a list of names."
        elif named:
            yield f"These were selected from the input by the name{'s' * (len(named) > 1)} {_and(named)}."
        if skipped := len(results.summaries) - len(results.usable):
            yield f"A further {counted(skipped, 'family')} could not be used, for reasons that {layout.FAMILIES} gives."
        if dropped := total_of(results, "dropped_leaves"):
            yield f"We left out {counted(dropped, 'gene')} of unknown species."
        for key, content in _TABLES.items():
            if key in self._record["inputs"]:
                yield f"{content} were taken from {self._file(key)}."

    def _sequences(self) -> Iterator[str]:
        inputs = self._record["inputs"]
        if "sequences" in inputs:
            yield f"Sequences were aligned with {self._program('Kalign')} {self._cite(references.KALIGN)}."
        if "subtrees" in inputs:
            yield f"Protein trees were rebuilt from their subtrees {self._cite(references.DOUBLE_RECONCILIATION)}."
        elif "trees" not in inputs:
            yield f"Trees were built with {self._program('VeryFastTree')} {self._cite(references.VERY_FAST_TREE)}."
            if self._results.has_proteins:
                yield "Isoforms were grouped by the aligned columns that they share."
        if self._settings.get("tree_samples"):
            yield f"Each family came as a sample of trees, with a burn-in of {self._settings['burn_in']:.0%}."

    def _species_tree(self) -> Iterator[str]:
        species = self._results.species
        size = f"The species tree, of {len(set(species.species_of_leaves)):,} species,"
        outgroup = self._settings.get("outgroup")
        if self._settings["species_tree"] == INFER:
            method = f"by neighbour joining on node distances {self._cite(references.NODE_DISTANCES)}"
            yield f"{size} was inferred from the uncorrected gene trees {method}, and then rearranged by likelihood."
            if not outgroup:
                yield "Without an outgroup, it was rooted on its most probable branch."
        elif self._settings["species_tree"]:
            yield f"{size} was taken from {self._file('species_tree')}{'' if outgroup else ', with its own root'}."
        else:
            yield f"{size} was that of the Ensembl release."
        if outgroup:
            yield f"It was rooted on {_and(outgroup)}."
        if self._settings["prune_species"] or (
            self._settings["prune_species"] is None and not self._settings["species_tree"]
        ):
            yield "That number is after any species without genes were pruned."
        if species.unresolved:
            yield "Its polytomies were kept, and each gene lineage could resolve them in its own way."
        elif self._settings["resolve_species_tree"]:
            yield "Any polytomies were resolved in order of name."
        if subgenomes := Counter(species.subgenomes.values()):
            polyploids = _and([f"{name} ({count} subgenomes)" for name, count in sorted(subgenomes.items())])
            yield f"Polyploids had a leaf for each subgenome: {polyploids}."

    def _starting_trees(self) -> Iterator[str]:
        usable = self._results.usable
        rooted = sum(ROOT_WAS_CHOSEN in family.prepared for family in usable)
        resolved = sum(WAS_RESOLVED in family.prepared for family in usable)
        if rooted:
            which = "The gene trees" if rooted == len(usable) else f"Of the gene trees, {rooted:,}"
            yield f"{which} were first rooted where they need the fewest duplications and losses."
        else:
            yield "The gene trees started from their own roots."
        if resolved:
            yield f"Polytomies in {counted(resolved, 'tree')} were resolved with the fewest duplications and losses."

    def _correction(self) -> Iterator[str]:
        program = self._program("duorec")
        if not self._record.get("is_corrected", True):
            yield f"They were reconciled with {program} {self._cite(references.LCA_RECONCILIATION)}, and not corrected."
            return
        method = self._method
        yield f"They were corrected with {program}, by method {method.name}, which {method.summary}."
        if method.gives_probabilities:
            yield from self._model()
        else:
            yield f"Events were placed by the last common ancestor {self._cite(references.LCA_RECONCILIATION)}."
        if method.lowers_double_cost:
            cost = self._settings["cost"]
            yield f"The double cost {self._cite(references.DOUBLE_RECONCILIATION)} counted t{cost_words(cost)[1:]}"
            yield f"That is their cost {cost}, in which a creation is the birth of a further protein within one gene."
        elif self._results.has_proteins:
            yield f"Protein trees were reconciled with the gene trees {self._cite(references.DOUBLE_RECONCILIATION)}."
        yield from self._evidence()
        if "seed" in self._settings:
            yield f"The random seed was {self._settings['seed']}."

    def _model(self) -> Iterator[str]:
        events = _and([*(event.replace("coalescence", "deep coalescence") for event in self._fitted["events"]), "loss"])
        yield f"Its undated model of gene evolution {self._cite(references.UNDATED_MODEL)} allowed {events}."
        if self._settings.get("model"):
            yield "The events and their rates were taken from an earlier run."
        else:
            if "auto" not in self._settings["events"]:
                yield "These events were set beforehand."
            elif self._fitted.get("trials"):
                tried = {event for trial in self._fitted["trials"] for event in trial["events"]}
                further = _and([words for event, words in _FURTHER_EVENTS.items() if event in tried])
                yield f"Whether to allow {further} was decided by the gain in marginal likelihood."
                yield "The limits for that gain were the program's defaults."
            families = self._fitted.get("fit", {}).get("families")
            sample = f" to {counted(families, 'family')}" if families else ""
            yield f"The rates on each species branch were fitted{sample} by expectation maximisation."
        yield from self._doublings()
        if "completeness" in self._record["inputs"]:
            yield f"The model allowed for incomplete genomes, with the shares in {self._file('completeness')}."
        if self._results.has_posteriors:
            yield (
                "The probabilities of splits and events were summed over the reconciled trees that each family's"
                f" sampled clades can form {self._cite(references.AMALGAMATION)}, and expected counts were taken over"
                f" {DRAWS} trees drawn from that posterior."
            )
        if unconverged := sum(family.converged is False for family in self._results.usable):
            yield f"The search for clades did not converge in {counted(unconverged, 'family')}."

    def _doublings(self) -> Iterator[str]:
        wgd = self._fitted.get("wgd")
        if not wgd:
            return
        how = "Each branch was scanned for" if SCAN in wgd else "On the branches that we named, the model had"
        yield f"{how} a whole-genome duplication {self._cite(references.WHOLE_GENOME_DUPLICATION)}."
        names = self._results.species.names
        doubled = [f"{names[branch]} (retention {kept:.2f})" for branch, kept in self._results.doubled_branches.items()]
        yield f"The model that was used had one on {_and(doubled)}." if doubled else "None was supported."

    def _evidence(self) -> Iterator[str]:
        """Say what chose among the trees, and what gave the branch lengths."""
        usable = self._results.usable
        aligned = sum(bool(family.substitution_model) for family in usable)
        chooses_by_likelihood = aligned and self._method.uses_alignments
        if aligned:
            names = sorted({family.substitution_model.partition("+")[0] for family in usable} - {""})
            matrices = [
                f"{name} {self._cite(references.MATRICES[name])}" if name in references.MATRICES else name
                for name in names
            ]
            model = f"under {' or '.join(matrices)} with four gamma categories {self._cite(references.GAMMA_RATES)}"
            where = "" if aligned == len(usable) else f" in {counted(aligned, 'family')}"
            if chooses_by_likelihood:
                yield (
                    f"The likelihood of the alignment{where}, {model}, chose among the trees together with the model of"
                    " gene evolution. It also gave the branch lengths."
                )
            else:
                yield f"The alignments did not choose among the trees. They gave the branch lengths{where}, {model}."
        if not self._method.lowers_double_cost and not (chooses_by_likelihood and aligned == len(usable)):
            evidence = (
                "the sample of trees"
                if self._settings.get("tree_samples")
                else "the input tree, with any supports and lengths that it had"
            )
            start = "In the other families, the" if chooses_by_likelihood else "The"
            yield f"{start} evidence for each branch came from {evidence}."

    def _checks(self) -> Iterator[str]:
        results = self._results
        if results.has_gene_order:
            if next(results.rows(layout.GENE_ORDER))["role"] == EVIDENCE:
                yield "Loci were found from the genes' shared neighbours, and served as evidence with a fitted weight."
            else:
                yield "The trees were checked against the order of the genes, which the method did not use."
        defaults = default_values()
        changed = [
            f"{key}={','.join(value) if isinstance(value, list) else value}"
            for key, value in relevant_settings(results).items()
            if value != defaults[key] and key not in _SAID_ELSEWHERE
        ]
        yield f"Other settings were the defaults{', but for ' + _and(changed) if changed else ''}."

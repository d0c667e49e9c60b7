"""The figures of `duorec show`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import DuorecError, listing
from ..genomes.changes import FamilyChanges
from ..genomes.lineages import Lineages
from ..genomes.names import genes_meant
from ..genomes.peaks import totals_of
from ..placement.branches import find_branches
from ..store.reader import Results, StoredFamily
from ..values.genes import GeneRow
from .family_data import drawing_facts, family_data, isoform_groups_by_family
from .scenes import Artist
from .species_data import species_facts

# The text describes this many moves, and refers to moves.tsv for the others.
_MOST_MOVES_DESCRIBED = 12
_MOST_FAMILIES_LISTED = 30
# The relations of a gene are compared only in a family of up to this many genes, since all pairs are made.
_MOST_GENES_COMPARED = 3000


class Look(NamedTuple):
    """Which figure to draw, and how. The fields are the options of `duorec show`."""

    figure: str = "pair"
    unfold: bool = False
    lengths: bool | None = None
    """Whether to draw branches to scale. By default a single tree is, and a pair is not."""
    hidden: Sequence[str] = ()
    at: str | None = None


def _one_family(results: Results, wanted: str) -> tuple[StoredFamily, list[GeneRow]]:
    """Return the family, and the genes that have the name."""
    if any(summary.family == wanted for summary in results.summaries):
        return results.find([wanted])[0], []
    families = results.find([wanted])
    if len(families) > 1:
        names = listing([family.name for family in families], _MOST_FAMILIES_LISTED)
        raise DuorecError(f"'{wanted}' is in several families: {names}. Name one.")
    return families[0], [gene.row for gene in genes_meant(results, wanted)]


def _leaf_to_mark(family: StoredFamily, genes: list[GeneRow]) -> str:
    """With isoforms, a gene's id marks all of its proteins."""
    if not genes:
        return ""
    return genes[0].gene if family.proteins and len(genes) > 1 else genes[0].label


def _changes_of_gene(family: StoredFamily, genes: list[GeneRow]) -> list[str]:
    """Return a sentence on how the relations of the gene that was asked for have changed, if they have."""
    if len({(row.species, row.gene) for row in genes}) != 1 or (family.summary.genes or 0) > _MOST_GENES_COMPARED:
        return []
    gene = genes[0]
    changes = Counter(
        (change.before, change.after) for change in FamilyChanges(family).rows((), {gene.label, gene.gene})
    )
    if not changes:
        return []
    listed = ", ".join(f"{count:,} from {before} to {after}" for (before, after), count in changes.most_common())
    return [f"Relations of {gene.symbol or gene.gene} that changed: {listed}. 'duorec changes --gene' lists them."]


def _description(summary: str, moves: list[str]) -> str:
    lines = [summary, *moves[:_MOST_MOVES_DESCRIBED]]
    if len(moves) > _MOST_MOVES_DESCRIBED:
        lines.append(f"moves.tsv lists {len(moves) - _MOST_MOVES_DESCRIBED:,} more.")
    return "\n".join(lines)


def family_request(
    family: StoredFamily, isoform_groups: Mapping[str, str], look: Look, gene: str = ""
) -> dict[str, Any]:
    """Return what an `Artist` needs to draw the family, with the leaf `gene` marked."""
    results = family.results
    levels = find_branches(results.species, [look.at]) if look.at else set()
    if len(levels) > 1:
        raise DuorecError(f"'{look.at}' names several branches, and a figure shows the orthogroups of one.")
    lineages = Lineages(family.name, family.corrected, results.species)
    data = family_data(family, results.moves(family), isoform_groups, lineages, min(levels, default=None))
    return {
        "family": data | {"row": family.summary._asdict()},
        "run": drawing_facts(results),
        "view": {
            "figure": look.figure,
            "unfold": look.unfold,
            "toScale": look.lengths,
            "hidden": look.hidden,
            "gene": gene,
            "movesExplained": _MOST_MOVES_DESCRIBED,
        },
    }


def draw(results: Results, wanted: str, look: Look, path: Path | None) -> str:
    """Draw the family that has the name or the gene `wanted`, and return a description of what moved.

    The drawing is saved to `path`. With no path it is made of text, and comes before the description.
    """
    family, genes = _one_family(results, wanted)
    isoform_groups = isoform_groups_by_family(results).get(family.name, {})
    request = family_request(family, isoform_groups, look, _leaf_to_mark(family, genes))
    text, words = Artist().as_text(request) if path is None else ("", Artist().save(request, path))
    return "\n".join(filter(None, [text, _description(words[0], words[1:]), *_changes_of_gene(family, genes)]))


def draw_species(results: Results, look: Look, path: Path) -> None:
    """Save the species tree with its events, or the matrix of transfers."""
    run = drawing_facts(results) | species_facts(results, totals_of(results))
    if look.figure == "transfers" and not run["transfers"]:
        raise DuorecError(
            f"{results.folder}: this run has no transfers. They need method 'joint', with transfer among its events."
        )
    Artist().save({"run": run, "view": {"figure": look.figure, "toScale": look.lengths}}, path)

"""`duorec show`, which runs the page's own drawing code in the small JavaScript engine QuickJS."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import quickjs

from ..errors import DuorecError, listing
from ..genomes.changes import FamilyChanges
from ..genomes.names import genes_meant
from ..store.reader import Results, StoredFamily
from ..values.genes import GeneRow
from .bundle import script
from .family_data import as_json, drawing_facts, family_data
from .style import COLOURS

# The text describes this many moves, and refers to moves.tsv for the others.
_MOST_MOVES_DESCRIBED = 12
_MOST_FAMILIES_LISTED = 30
# The relations of a gene are compared only in a family of up to this many genes, since all pairs are made.
_MOST_GENES_COMPARED = 3000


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


def _form_for(path: Path | None) -> str:
    """Return what to ask the script for: text, SVG, or a scene for Matplotlib to paint."""
    if path is None:
        return "text"
    return "svg" if path.suffix.lower() == ".svg" else "scene"


def _run_script(request: dict[str, Any]) -> Any:
    engine = quickjs.Context()
    engine.eval(script("drawing/show.js"))
    return json.loads(engine.get("show")(as_json(request).decode()))


def _description(summary: str, moves: list[str]) -> str:
    lines = [summary, *moves[:_MOST_MOVES_DESCRIBED]]
    if len(moves) > _MOST_MOVES_DESCRIBED:
        lines.append(f"moves.tsv lists {len(moves) - _MOST_MOVES_DESCRIBED:,} more.")
    return "\n".join(lines)


def draw(results: Results, wanted: str, unfold: bool, path: Path | None) -> str:
    """Draw the family that has the name or the gene `wanted`, and return a description of what moved.

    The drawing is saved to `path`. With no path it is made of text, and comes before the description.
    """
    family, genes = _one_family(results, wanted)
    form = _form_for(path)
    answer = _run_script(
        {
            "family": family_data(family, results.moves(family)) | {"row": family.summary._asdict()},
            "run": drawing_facts(results),
            "view": {"unfold": unfold, "gene": _leaf_to_mark(family, genes)},
            "form": form,
        }
    )
    summary, *moves = answer["words"]
    description = "\n".join([_description(summary, moves), *_changes_of_gene(family, genes)])
    if path is None:
        return f"{answer['drawing']}\n{description}"
    if form == "svg":
        path.write_text(answer["drawing"], encoding="utf-8")
    else:
        from .painting import paint  # Only PNG and PDF files need Matplotlib, which is slow to load.

        paint(answer["drawing"], COLOURS, path)
    return description

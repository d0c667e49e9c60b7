"""The inputs of CAFE 5: the gene counts, a dated species tree, and apart from them the families that are too large."""

import logging
import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import counted
from ..io.files import write_text
from ..io.tsv import tsv_pieces
from . import Export

if TYPE_CHECKING:
    from ..store.reader import Results

log = logging.getLogger("duorec")
# CAFE's tutorial sets a family aside if any species has this many genes, since it would spoil the estimates of rates.
_TOO_MANY_GENES = 100
# The counts follow this many columns of text.
_TEXT_COLUMNS = 2


def _companions(counts_file: str) -> tuple[str, str]:
    """The names of the files of the tree and of the large families."""
    stem = counts_file.removesuffix(".gz").removesuffix(".tsv").removesuffix(".txt")
    return f"{stem}_tree.nwk", f"{stem}_large.tsv"


def _plain_names(names: list[str]) -> list[str]:
    """CAFE reads no quoted names. So each mark that would need quotes becomes an underscore."""
    plain: list[str] = []
    for name in names:
        name = re.sub(r"[\s()\[\]':;,\"]", "_", name)
        while name in plain:
            name += "_"
        plain.append(name)
    return plain


def _dated_tree(results: "Results", names: list[str]) -> str:
    from ..genomes.dating import node_ages
    from ..values.spelling import child_lists, to_newick

    species = results.species
    ages = node_ages(results, results.settings.get("root_age"))
    labels = [*names, *[""] * (len(names) - 1)]
    suffixes = [f"{labels[node]}:{ages[parent] - ages[node]:.10g}" for node, parent in enumerate(species.parent[:-1])]
    return to_newick(child_lists(species.children), [*suffixes, labels[-1]])


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    from ..genomes.ancestors import cafe_rows

    header, *rows = cafe_rows(results, families)
    header[_TEXT_COLUMNS:] = _plain_names(header[_TEXT_COLUMNS:])
    large = [row for row in rows if max(row[_TEXT_COLUMNS:]) >= _TOO_MANY_GENES]
    others = (row for row in rows if max(row[_TEXT_COLUMNS:]) < _TOO_MANY_GENES)
    tree_file, large_file = _companions(path.name)
    write_text(tsv_pieces(header, others), path)
    write_text(tsv_pieces(header, large), path.with_name(large_file))
    write_text([_dated_tree(results, header[_TEXT_COLUMNS:]), "\n"], path.with_name(tree_file))
    log.info(
        "The tree for CAFE is %s, and %s lists %s as too large.", tree_file, large_file, counted(len(large), "family")
    )


EXPORT = Export("cafe", "cafe.tsv", _write, companions=_companions("cafe.tsv"))

"""A finished run, read back from its folder."""

import csv
import difflib
import io
import itertools
import json
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isal import igzip

from ..errors import DuorecError, FamilyError, listing
from ..io.newick import parse_tree
from ..io.text import reading
from ..placement.species_tree import stored_species_tree
from ..values.genes import GeneRow
from ..values.posterior import DRAWS
from ..values.reconciliation import ReconciledTree
from ..values.result import FamilySummary
from ..values.species import SpeciesTree
from . import layout
from .gene_rows import decode_row, rows_from_tree
from .index import TREE_FILES, Index
from .layout import FORMAT_VERSION
from .nhx import from_nhx
from .tables import SUMMARY_TYPES, read_summaries

if TYPE_CHECKING:
    import pandas as pd

    from ..gene_evolution.kernels.backtracking import ReconciledDraws
    from ..gene_evolution.model import GeneEvolutionModel

_PANDAS_TYPES = {int: "Int64", float: "float64"}
_LONGEST_FIELD = 1 << 30
_READ_BUFFER_BYTES = 1 << 20
# A suggestion for a misspelt name is sought among this many families, since the comparison is slow.
_MOST_NAMES_COMPARED = 20_000


@dataclass
class StoredFamily:
    """A usable family of a finished run. Each of its trees is parsed when it is first asked for."""

    results: "Results"
    number: int
    """The position of the family among the usable families."""
    lines: dict[str, bytes]
    """The family's line of each file of trees and of the file of posteriors, by the name of the file."""

    @property
    def summary(self) -> FamilySummary:
        return self.results.usable[self.number]

    @property
    def name(self) -> str:
        return self.summary.family

    @cached_property
    def corrected(self) -> ReconciledTree:
        return self._parsed(layout.CORRECTED)

    @cached_property
    def starting(self) -> ReconciledTree:
        return self._parsed(layout.STARTING)

    @cached_property
    def proteins(self) -> ReconciledTree | None:
        return self._parsed(layout.PROTEINS) if self.results.has_proteins else None

    def _parsed(self, file_name: str) -> ReconciledTree:
        results = self.results
        line = self.lines[file_name]
        try:
            return from_nhx(line, results.species, results.record["format_version"], file_name == layout.PROTEINS)
        except (FamilyError, KeyError) as error:
            raise DuorecError(f"{results.folder / file_name}, family '{self.name}': {error}.") from None

    def draws(self, count: int = DRAWS) -> "tuple[GeneEvolutionModel, ReconciledDraws]":
        """The family's own model, and reconciled trees from its posterior. The results must have posteriors.

        The leaves are numbered as in `corrected`.
        """
        from .posteriors import draws_from_line  # Most commands need not load the kernels of the model.

        leaf_hosts = self.corrected.history.host[: len(self.corrected.tree.names)]
        leaf_species = self.results.species.leaf_species.take(leaf_hosts)  # Each draw chooses the subgenomes anew.
        try:
            return draws_from_line(self.lines[layout.POSTERIORS], self.results.model, leaf_species, count)
        except (ValueError, KeyError, IndexError, TypeError):
            path = self.results.folder / layout.POSTERIORS
            raise DuorecError(f"{path}, family '{self.name}': not as duorec wrote it.") from None

    def gene_rows_from_trees(self) -> list[GeneRow]:
        """The little that the leaves say of the genes. The table of genes says more, where the results have one."""
        return rows_from_tree(self.proteins or self.corrected, self.results.species)


class Results:
    """The results of any format so far. Each file is read when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self.folder = _folder_with_record(folder)
        self.record = _read_record(self.folder)
        self.settings: dict[str, Any] = self.record["settings"]
        # Format 1 did not record this, and had protein trees only with these two settings.
        self.has_proteins = self.record.get(
            "has_proteins", bool(self.settings["gene_map"] or self.settings["subtrees"])
        )
        self.has_posteriors = "credence" in (self.record.get("calibration") or ())
        """Whether the run stored each family's posterior, as method `joint` does from format 3 on."""
        tree_files = TREE_FILES if self.has_proteins else TREE_FILES[:2]
        self._line_files = (*tree_files, layout.POSTERIORS) if self.has_posteriors else tree_files
        self._has_gene_table = self.record["format_version"] >= 3 and (self.folder / layout.GENES).is_file()

    def files(self) -> list[Path]:
        """The files that a command which reads these results must not write over."""
        return [self.folder / name for name in layout.RUN_FILES]

    def fields(self, name: str, start: int = 0) -> Iterator[list[str]]:
        """The rows of a table as lists, without the header. With `start`, they begin at that byte of the file."""
        return itertools.islice(self._header_and_rows(name, start), 1, None)

    def rows(self, name: str) -> Iterator[dict[str, str]]:
        """The rows of a table, each by column."""
        rows = self._header_and_rows(name)
        header = next(rows)
        return (dict(zip(header, row, strict=False)) for row in rows)

    def _header_and_rows(self, name: str, start: int = 0) -> Iterator[list[str]]:
        with reading(str(self.folder / name)), (self.folder / name).open(encoding="utf-8", newline="") as stream:
            yield stream.readline().rstrip("\r\n").split("\t")
            if start:
                stream.seek(start)
            yield from _tsv_rows(stream)

    @cached_property
    def summaries(self) -> list[FamilySummary]:
        rows = self._header_and_rows(layout.FAMILIES)
        try:
            return read_summaries(next(rows), rows)
        except (KeyError, ValueError, csv.Error) as error:
            raise DuorecError(f"{self.folder / layout.FAMILIES}: not as duorec wrote it ({error}).") from None

    @cached_property
    def usable(self) -> list[FamilySummary]:
        return [summary for summary in self.summaries if summary.status == "ok"]

    @cached_property
    def families(self) -> "pd.DataFrame":
        """The table families.tsv, with the columns of the present format. Names such as NA and 007 stay text."""
        import pandas as pd

        table = pd.DataFrame(self.summaries, columns=FamilySummary._fields, dtype=object)
        for column, kind in SUMMARY_TYPES.items():
            if kind is bool:
                table[column] = table[column].map({True: "true", False: "false", None: ""})
        return table.astype({column: _PANDAS_TYPES.get(kind, "object") for column, kind in SUMMARY_TYPES.items()})

    @cached_property
    def species(self) -> SpeciesTree:
        path = self.folder / layout.SPECIES_TREE
        with reading(str(path)):
            return stored_species_tree(parse_tree(path.read_bytes()))

    @cached_property
    def model(self) -> "GeneEvolutionModel":
        """The model that all families share. The results must have posteriors."""
        from ..gene_evolution.model import GeneEvolutionModel

        return GeneEvolutionModel.from_json(self.species, self.record["calibration"])

    @property
    def doubled_branches(self) -> dict[int, float]:
        """The retention of each branch on which the run's model has a whole-genome duplication."""
        return dict((self.record.get("calibration") or {}).get("retentions", ()))

    @property
    def has_gene_order(self) -> bool:
        """Whether the genes had positions that the run could use."""
        return (self.folder / layout.GENE_ORDER).is_file()

    def require_posteriors(self, purpose: str) -> None:
        """Stop unless the results have posteriors. `purpose` names, in the plural, what needs them."""
        if not self.has_posteriors:
            raise DuorecError(
                f"{self.folder}: {purpose} need a posterior. Correct the trees anew, with method 'joint'."
            )

    @cached_property
    def _index(self) -> Index | None:
        return Index.of(self.folder)

    def moves(self, family: StoredFamily) -> list[list[str]]:
        """The family's rows of moves.tsv."""
        rows = self.fields(layout.MOVES, self._index.moves_start(family.number) if self._index else 0)
        return list(itertools.islice((row for row in rows if row[0] == family.name), family.summary.moves))

    def stored(self) -> Iterator[StoredFamily]:
        """Every usable family, in input order."""
        lines_by_family = zip(*map(self._lines, self._line_files), strict=True)
        return (
            StoredFamily(self, number, dict(zip(self._line_files, lines, strict=True)))
            for number, lines in enumerate(lines_by_family)
        )

    def _lines(self, name: str) -> Iterator[bytes]:
        path = self.folder / name
        with reading(str(path)), io.BufferedReader(igzip.IGzipFile(path), _READ_BUFFER_BYTES) as stream:
            for _ in self.usable:
                line = stream.readline()
                if not line:
                    raise DuorecError(f"{path}: has fewer lines than {layout.FAMILIES} has usable families.")
                yield line

    def select(self, wanted: Collection[str]) -> Iterator[StoredFamily]:
        """The families that `find` gives, or all families if nothing is named."""
        return iter(self.find(wanted)) if wanted else self.stored()

    def genes(self) -> Iterator[tuple[str, GeneRow]]:
        """Every row of the table of genes, with its family. For formats 1 and 2 the rows are made from the trees."""
        if not self._has_gene_table:
            yield from ((family.name, row) for family in self.stored() for row in family.gene_rows_from_trees())
            return
        path = self.folder / layout.GENES
        with reading(str(path)), igzip.open(path, "rt", encoding="utf-8", newline="") as stream:
            stream.readline()
            yield from map(decode_row, _tsv_rows(stream))

    def find(self, wanted: Collection[str]) -> list[StoredFamily]:
        """The families with these names and, for the other entries, the families that have a gene of such a name."""
        gene_names = set(wanted)
        named = [summary for summary in self.summaries if summary.family in gene_names]
        for summary in named:
            if summary.status == "skipped":
                raise DuorecError(f"Family '{summary.family}' was skipped: {summary.reason}")
        family_names = {summary.family for summary in named}
        gene_names -= family_names
        missing = set(gene_names)
        families = []
        for family, names in self._candidates(family_names, gene_names):
            missing -= names
            if family.name in family_names or names & gene_names:
                families.append(family)
        if missing:
            self._refuse_genes_of_skipped(missing)
            options = [summary.family for summary in self.summaries[:_MOST_NAMES_COMPARED]]
            close = difflib.get_close_matches(min(missing)[:200], options, n=1, cutoff=0.8)
            hint = f" Did you mean '{close[0]}'?" if close else ""
            raise DuorecError(f"{self.folder}: no family has the name or a gene {listing(sorted(missing))}.{hint}")
        return families

    def _refuse_genes_of_skipped(self, gene_names: set[str]) -> None:
        """The index has only the families that were corrected. If a gene is in another family, say why that was not."""
        reasons = {summary.family: summary.reason for summary in self.summaries if summary.status == "skipped"}
        if not reasons or not self._has_gene_table:
            return
        for family, row in self.genes():
            if family in reasons and (held := row.names() & gene_names):
                raise DuorecError(
                    f"Family '{family}', which has {listing(sorted(held))}, was skipped: {reasons[family]}"
                )

    def _candidates(self, family_names: set[str], gene_names: set[str]) -> Iterator[tuple[StoredFamily, set[str]]]:
        """At least the families that are asked for, each with at least those of the `gene_names` that it has."""
        if self._index:
            return self._candidates_by_index(self._index, family_names, gene_names)
        if self._has_gene_table:
            names_in: dict[str, set[str]] = {name: set() for name in family_names}
            for family, row in self.genes() if gene_names else ():
                if held := row.names() & gene_names:
                    names_in.setdefault(family, set()).update(held)
            return ((family, names_in[family.name]) for family in self.stored() if family.name in names_in)
        # A search of the text spares parsing nearly every tree. Quoting changes only the characters that are cut out.
        fragments = [max(re.split(r"[][():;,=%#'\"]", name), key=len).encode() for name in gene_names]
        return (
            (family, _names_in_trees(family))
            for family in self.stored()
            if family.name in family_names or any(text in line for text in fragments for line in family.lines.values())
        )

    def _candidates_by_index(
        self, index: Index, family_names: set[str], gene_names: set[str]
    ) -> Iterator[tuple[StoredFamily, set[str]]]:
        named = {number for number, summary in enumerate(self.usable) if summary.family in family_names}
        with reading(str(self.folder)):
            may_hold_genes = index.candidates(sorted(gene_names))
            for number in sorted(named | may_hold_genes):
                family = StoredFamily(self, number, {name: index.line(name, number) for name in self._line_files})
                if number not in may_hold_genes:
                    yield family, set()
                elif (text := index.gene_rows(number)) is None:
                    yield family, _names_in_trees(family)
                else:
                    rows = (decode_row(fields)[1] for fields in _tsv_rows(io.StringIO(text.decode(), newline="")))
                    yield family, {name for row in rows for name in row.names()}


def _folder_with_record(folder: Path) -> Path:
    """The output of `duorec reconcile` has its results in a subfolder."""
    if not (folder / layout.RUN_RECORD).is_file() and (folder / "reconciliation.tsv").is_file():
        if not (folder / layout.RECONCILED).is_dir():
            raise DuorecError(f"{folder}: an earlier 'duorec reconcile' did not store the species tree. Run it again.")
        folder = folder / layout.RECONCILED
    if not (folder / layout.RUN_RECORD).is_file():
        hint = f" Did you mean {folder / 'results'}?" if (folder / "results" / layout.RUN_RECORD).is_file() else ""
        raise DuorecError(f"{folder}: not the results of a finished run, since it has no {layout.RUN_RECORD}.{hint}")
    return folder


def _read_record(folder: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads((folder / layout.RUN_RECORD).read_text())
        version = record["format_version"]
    except (ValueError, KeyError, TypeError):
        raise DuorecError(f"{folder / layout.RUN_RECORD}: not the record of a duorec run.") from None
    if version > FORMAT_VERSION:
        raise DuorecError(f"{folder}: written by a later duorec (format {version}). Upgrade to read it.")
    return record


def _tsv_rows(lines: Iterable[str]) -> Iterator[list[str]]:
    csv.field_size_limit(_LONGEST_FIELD)
    return filter(None, csv.reader(lines, delimiter="\t"))


def _names_in_trees(family: StoredFamily) -> set[str]:
    trees = filter(None, (family.corrected, family.proteins))
    return {name for tree in trees for row in rows_from_tree(tree, family.results.species) for name in row.names()}

"""A finished run, read back from its folder."""

import csv
import io
import itertools
import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isal import igzip

from ..errors import DuorecError, FamilyError, listing
from ..io.newick import parse_tree
from ..io.text import reading
from ..io.tsv import tsv_field
from ..placement.species_tree import stored_species_tree
from ..values.genes import SPECIES_SEPARATOR, GeneRow
from ..values.naming import default_reference
from ..values.posterior import DRAWS
from ..values.reconciliation import ReconciledTree
from ..values.result import FamilySummary
from ..values.species import SpeciesTree
from . import layout
from .finding import FoundGene, TextFilter, matches, suggestion
from .gene_names import GeneNames, NameQuery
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


@dataclass
class StoredFamily:
    """A usable family of a finished run. Each of its trees is parsed when it is first asked for."""

    results: "Results"
    number: int
    """The position of the family among the usable families."""
    lines: dict[str, bytes]
    """The family's line of each file of trees and of the file of posteriors, by the name of the file.

    It may also have its rows of the table of genes.
    """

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

    @cached_property
    def gene_names(self) -> GeneNames:
        """The family must have been found by name, or read `with_genes`. Formats 1 and 2 have only the trees."""
        if self.results.has_gene_table:
            return GeneNames.from_text(self.lines[layout.GENES])
        return GeneNames.from_rows(self.gene_rows_from_trees())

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
        self.has_gene_table = self.record["format_version"] >= 3 and (self.folder / layout.GENES).is_file()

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

    @cached_property
    def reference_species(self) -> list[str]:
        """The species whose symbols name the groups. If there is none, every symbol counts."""
        default = default_reference(self.species.species_of_leaves, has_own_names=False)
        return list(self.record.get("reference_species", default))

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
        return Index.of(self.folder, len(self.usable))

    def moves(self, family: StoredFamily) -> list[list[str]]:
        """The family's rows of moves.tsv."""
        rows = self.fields(layout.MOVES, self._index.moves_start(family.number) if self._index else 0)
        return list(itertools.islice((row for row in rows if row[0] == family.name), family.summary.moves))

    def stored(self, with_genes: bool = False) -> Iterator[StoredFamily]:
        """Every usable family, in input order. Only `with_genes` does each know the names of its genes."""
        streams = {name: self._lines(name) for name in self._line_files}
        if with_genes and self.has_gene_table:
            streams[layout.GENES] = (text for summary, text in self.gene_texts() if summary.status == "ok")
        return (
            StoredFamily(self, number, dict(zip(streams, lines, strict=True)))
            for number, lines in enumerate(zip(*streams.values(), strict=True))
        )

    def gene_texts(self) -> Iterator[tuple[FamilySummary, bytes]]:
        """Each family's rows of the table of genes, also those of the skipped families."""
        path = self.folder / layout.GENES
        with reading(str(path)), io.BufferedReader(igzip.IGzipFile(path), _READ_BUFFER_BYTES) as stream:
            stream.readline()
            line = stream.readline()
            for summary in self.summaries:
                start = f"{tsv_field(summary.family)}\t".encode()
                lines = []
                while line.startswith(start):
                    lines.append(line)
                    line = stream.readline()
                yield summary, b"".join(lines)

    def _lines(self, name: str) -> Iterator[bytes]:
        path = self.folder / name
        with reading(str(path)), io.BufferedReader(igzip.IGzipFile(path), _READ_BUFFER_BYTES) as stream:
            for _ in self.usable:
                line = stream.readline()
                if not line:
                    raise DuorecError(f"{path}: has fewer lines than {layout.FAMILIES} has usable families.")
                yield line

    def select(self, wanted: Collection[str], with_genes: bool = False) -> Iterator[StoredFamily]:
        """The families that `find` gives, or all families if nothing is named."""
        return iter(self.find(wanted)) if wanted else self.stored(with_genes)

    def genes(self) -> Iterator[tuple[str, GeneRow]]:
        """Every row of the table of genes, with its family. For formats 1 and 2 the rows are made from the trees."""
        if not self.has_gene_table:
            yield from ((family.name, row) for family in self.stored() for row in family.gene_rows_from_trees())
            return
        path = self.folder / layout.GENES
        with reading(str(path)), igzip.open(path, "rt", encoding="utf-8", newline="") as stream:
            stream.readline()
            yield from map(decode_row, _tsv_rows(stream))

    def find(self, wanted: Collection[str]) -> list[StoredFamily]:
        """The families with these names and, for the other entries, the families that have a gene of such a name."""
        names = set(wanted)
        named = [summary for summary in self.summaries if summary.family in names]
        for summary in named:
            if summary.status == "skipped":
                raise DuorecError(f"Family '{summary.family}' was skipped: {summary.reason}")
        families = {summary.family for summary in named}
        families |= {gene.family for found in self.find_genes(names - families).values() for gene in found}
        if self._index is None:
            return [family for family in self.stored(with_genes=True) if family.name in families]
        return list(self.by_index([number for number, summary in enumerate(self.usable) if summary.family in families]))

    @property
    def has_index(self) -> bool:
        """Whether index.npz is present and current, so that any family can be read without reading the others."""
        return self._index is not None

    def by_index(self, numbers: Sequence[int]) -> Iterator[StoredFamily]:
        """Yield the families at these positions in `usable`, with their trees and the names of their genes.

        This may be called only if `has_index` is true.
        """
        index = self._index
        assert index is not None
        files = (*self._line_files, layout.GENES) if index.has_gene_rows else self._line_files
        with reading(str(self.folder)):
            for number, *texts in zip(numbers, *(index.texts(name, numbers) for name in files), strict=True):
                yield StoredFamily(self, number, dict(zip(files, texts, strict=True)))

    def find_genes(self, names: Collection[str]) -> dict[str, list[FoundGene]]:
        """The genes of usable families that each name fits. It raises DuorecError if a name fits none."""
        found = {}
        if names and self._index:
            query = NameQuery(names)
            with reading(str(self.folder)):
                numbers = sorted(self._index.candidates(query.spellings()))
            found = matches(query, ((family.name, family.gene_names) for family in self.by_index(numbers)))
        # The index has neither every spelling nor the skipped families, so any other name needs a search of all.
        if missing := set(names) - found.keys():
            query = NameQuery(missing)
            found |= self._of_usable_families(matches(query, self._gene_names_that_pass(TextFilter(query))))
        if missing := set(names) - found.keys():
            hint = suggestion(min(missing), self._all_names())
            gene, _, species = min(missing).rpartition(SPECIES_SEPARATOR)
            if gene and species.casefold() not in map(str.casefold, self.species.species_of_leaves):
                hint += f" No species is called {listing([species])}."
            if not self.has_gene_table:
                hint += " Results of this format know a gene only by the names in its trees, and not by its symbol."
            raise DuorecError(f"{self.folder}: no family has the name or a gene {listing(sorted(missing))}.{hint}")
        return found

    def _of_usable_families(self, found: dict[str, list[FoundGene]]) -> dict[str, list[FoundGene]]:
        """If a name is only in families that were skipped, say why the first of them was."""
        reasons = {summary.family: summary.reason for summary in self.summaries if summary.status == "skipped"}
        usable = {name: [gene for gene in genes if gene.family not in reasons] for name, genes in found.items()}
        for name in sorted(name for name in found if not usable[name]):
            family = found[name][0].family
            raise DuorecError(f"Family '{family}', which has {listing([name])}, was skipped: {reasons[family]}")
        return usable

    def _gene_names_that_pass(self, text_filter: TextFilter) -> Iterator[tuple[str, GeneNames]]:
        if self.has_gene_table:
            texts = self.gene_texts()
            return ((summary.family, GeneNames.from_text(text)) for summary, text in texts if text_filter.passes(text))
        families = (family for family in self.stored() if any(map(text_filter.passes, family.lines.values())))
        return ((family.name, family.gene_names) for family in families)

    def _all_names(self) -> Iterator[Collection[str]]:
        yield [summary.family for summary in self.summaries]
        for _, text in self.gene_texts() if self.has_gene_table else ():
            names = GeneNames.from_text(text)
            yield {*names.labels, *names.genes, *names.symbols}


def holds_results(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (layout.RUN_RECORD, f"{layout.RECONCILED}/{layout.RUN_RECORD}"))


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

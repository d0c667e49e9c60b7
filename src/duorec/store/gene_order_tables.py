"""The check by gene order as tables: a row for each family, and totals in the rows of Table 1."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dataset.options import EVIDENCE
from ..errors import counted
from ..io.files import write_text
from ..io.tsv import as_tsv
from ..kernels.codes import BLOCK, DISPERSED, KIND_NAMES, TANDEM
from ..values.duplication_kinds import KindCounts
from ..values.loci import CLAIM_KINDS, Claims
from ..values.species import SpeciesTree
from . import layout
from .encoding import EncodedFamily
from .table1 import DASH, markdown_table, size_row

ALL_SIZES = "all"
_LEAST_P_PRINTED = 1e-10
_COUNT_COLUMNS = tuple(f"{kind}{suffix}" for kind in CLAIM_KINDS for suffix in ("", "_before", "_after"))


def sign_test(better: int, worse: int) -> float:
    """Return the two-sided p. It is summed here, since to load SciPy would add a tenth to the cost of the check."""
    total = better + worse
    log_terms = (
        math.lgamma(total + 1) - math.lgamma(count + 1) - math.lgamma(total - count + 1) - total * math.log(2)
        for count in range(min(better, worse) + 1)
    )
    return min(1.0, 2 * sum(map(math.exp, log_terms)))


class CheckTotals(NamedTuple):
    """The check over some families. Each kind of claim has its number, and how many hold before and after."""

    families: int
    """The families of which gene order claims anything."""
    orthologs: int
    orthologs_before: int
    orthologs_after: int
    paralogs: int
    paralogs_before: int
    paralogs_after: int
    splits: int
    splits_before: int
    splits_after: int
    contradicted_before: int
    contradicted_after: int
    """The families whose tree fails any claim."""
    better: int
    worse: int
    """The families in which the correction raised, and lowered, the sum of the three shares of claims that hold."""
    p: float
    """The two-sided sign test of `better` against `worse`."""

    @classmethod
    def of(cls, claims: Sequence[Claims]) -> "CheckTotals":
        counts = np.array(claims, np.int64).reshape(-1, len(Claims._fields), len(CLAIM_KINDS))
        counts = counts[counts[:, 0].any(axis=1)]
        implied, before, after = counts.transpose(1, 0, 2)
        gains = ((after - before) / np.maximum(implied, 1)).sum(axis=1).round(12)
        better, worse = int((gains > 0).sum()), int((gains < 0).sum())
        p = sign_test(better, worse)
        contradicted = [int((held < implied).any(axis=1).sum()) for held in (before, after)]
        return cls._make(
            [len(counts), *_in_columns(counts.sum(axis=0).tolist()), *contradicted, better, worse, float(f"{p:.2g}")]
        )

    @classmethod
    def from_row(cls, row: Mapping[str, str]) -> "CheckTotals":
        """Read a row of gene_order.tsv."""
        return cls._make(kind(row[column]) for column, kind in cls.__annotations__.items())

    def percent(self, kind: str, when: str) -> float | None:
        """Return the share of the claims of a kind that hold "before" or "after", or None if there is no such claim."""
        implied: int = getattr(self, kind)
        return 100 * getattr(self, f"{kind}_{when}") / implied if implied else None


def _in_columns(counts: Sequence[Sequence[int]]) -> list[int]:
    """Turn the three lists of a `Claims` into the values of _COUNT_COLUMNS."""
    return [count for of_kind in zip(*counts, strict=True) for count in of_kind]


CHECK_HEADINGS = ("Row", "Families", "Orthologs", "Paralogs", "Splits", "Contradicted", "Better / worse", "p")


def printed_rows(totals: Mapping[str, CheckTotals]) -> list[list[str]]:
    """Return the totals under CHECK_HEADINGS. Each cell that has an arrow leads from before to after the correction."""

    def held(of_row: CheckTotals, kind: str) -> str:
        implied = getattr(of_row, kind)
        before, after = (of_row.percent(kind, when) for when in ("before", "after"))
        return f"{before:.2f} → {after:.2f}% of {implied:,}" if implied else DASH

    return [
        [
            row,
            f"{of_row.families:,}",
            *(held(of_row, kind) for kind in CLAIM_KINDS),
            f"{of_row.contradicted_before:,} → {of_row.contradicted_after:,}",
            f"{of_row.better:,} / {of_row.worse:,}",
            f"{of_row.p:.2g}" if of_row.p >= _LEAST_P_PRINTED else f"< {_LEAST_P_PRINTED:g}",
        ]
        for row, of_row in totals.items()
    ]


def check_in_words(totals: CheckTotals, role: str) -> str:
    """Return the outcome of the check, with what it is worth."""
    if not totals.families:
        return "Gene order claims nothing of these families, since too few genes share their neighbours."
    changes = [
        f"{totals.percent(kind, 'after'):.2f}% of the {kind} ({totals.percent(kind, 'before'):.2f}% before)"
        for kind in CLAIM_KINDS
        if getattr(totals, kind)
    ]
    worth = (
        "The method did not use gene order, so this is an independent check."
        " Any removal of duplications gains orthologs, so the paralogs and splits are the harder test."
    )
    if role == EVIDENCE:
        worth = "The method used gene order as evidence, so this is no check; 'duorec validate' holds some out."
    return (
        f"Of what gene order implies in {counted(totals.families, 'family')}, the corrected trees bear out"
        f" {', '.join(changes)}. The correction made {totals.better:,} better and {totals.worse:,} worse,"
        f" and {totals.contradicted_after:,} still contradict gene order. {worth}"
    )


def append_to_table1(totals: Mapping[str, CheckTotals], role: str, folder: Path) -> None:
    """Put the check below Table 1 in its Markdown file."""
    table = markdown_table(CHECK_HEADINGS, printed_rows(totals))
    with (folder / layout.TABLE1[1]).open("a", encoding="utf-8") as page:
        page.write(f"\n**The check by gene order.** {check_in_words(totals[ALL_SIZES], role)}\n\n{table}\n")


class CheckTables:
    """Gathers what gene order says of each family as that is written."""

    def __init__(self, species: SpeciesTree) -> None:
        self._branches = range(len(species.children))
        self.kinds = KindCounts()
        self._names: list[str] = []
        self._size_rows: list[str] = []
        self._claims: list[Claims] = []

    def add(self, family: EncodedFamily) -> None:
        self.kinds.update(family.known_kinds)
        if family.claims and family.summary.gene_order:
            self._names.append(family.summary.family)
            self._size_rows.append(size_row(family.summary.leaves or 0))
            self._claims.append(family.claims)

    def branch_columns(self) -> dict[str, list[int]]:
        """Return the columns that species_events.tsv gains."""
        return {
            f"duplications_{KIND_NAMES[kind]}": [self.kinds[kind, branch] for branch in self._branches]
            for kind in (TANDEM, BLOCK, DISPERSED)
        }

    def totals(self) -> dict[str, CheckTotals]:
        """Return the totals of each row of Table 1 that has any claim, and last those of all families."""
        by_size: dict[str, list[Claims]] = {row: [] for row in sorted(set(self._size_rows))}
        for row, claims in zip(self._size_rows, self._claims, strict=True):
            by_size[row].append(claims)
        return {row: CheckTotals.of(claims) for row, claims in (by_size | {ALL_SIZES: self._claims}).items()}

    def write(self, role: str, folder: Path) -> dict[str, CheckTotals]:
        """Write both tables, and return the totals. `role` says whether gene order was "check" or "evidence"."""
        by_family = ([name, *_in_columns(claims)] for name, claims in zip(self._names, self._claims, strict=True))
        write_text([as_tsv([("family", *_COUNT_COLUMNS), *by_family])], folder / layout.GENE_ORDER_FAMILIES)
        totals = self.totals()
        rows = [(row, *of_row, role) for row, of_row in totals.items()]
        write_text([as_tsv([("row", *CheckTotals._fields, "role"), *rows])], folder / layout.GENE_ORDER)
        return totals

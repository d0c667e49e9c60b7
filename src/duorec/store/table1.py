"""The paper's Table 1, with a further row for larger trees."""

from collections.abc import Iterable, Sequence
from math import fsum, inf
from pathlib import Path
from typing import NamedTuple

from ..io.tsv import as_tsv
from ..values.result import FamilySummary

ROWS = {"A": (1, 9), "B": (10, 99), "C": (100, 199), "D": (200, None)}
"""The fewest and the most leaves of the trees in each row."""
DASH = "-"
HEADINGS = (
    "Row",
    "Leaves",
    "Trees",
    "(1) Modified",
    "(2) Unmodified: dup. / losses",
    "(3) Modified: dup. / losses",
    "(4) Reduction",
    "(5) Time, ms",
)
_NOTE = (
    "Columns 2 to 5 are means per tree. Duplications and losses are counted before correction."
    " Column 4 is over the modified trees, and its percentage is the mean of their percentages."
)


class Table1Row(NamedTuple):
    """A row of table1.tsv. Every cell is text, with a dash where there is nothing to average."""

    row: str
    leaves: str
    trees: str
    modified: str = DASH
    modified_percent: str = DASH
    unmodified_duplications: str = DASH
    unmodified_losses: str = DASH
    modified_duplications: str = DASH
    modified_losses: str = DASH
    reduction: str = DASH
    reduction_percent: str = DASH
    ms: str = DASH


def size_row(leaves: int) -> str:
    """The row that holds the trees with this many leaves."""
    return next(name for name, (_, most) in ROWS.items() if leaves <= (most or inf))


def table1(families: Sequence[FamilySummary]) -> list[Table1Row]:
    """Rows A to D, and a last row that counts the skipped families."""
    usable = [family for family in families if family.status == "ok"]
    trees_by_row: dict[str, list[FamilySummary]] = {name: [] for name in ROWS}
    for family in usable:
        trees_by_row[size_row(family.leaves or 0)].append(family)
    rows = [
        _row(name, f"{fewest}-{most}" if most else f"{fewest}+", trees_by_row[name])
        for name, (fewest, most) in ROWS.items()
    ]
    return [*rows, Table1Row("skipped", DASH, str(len(families) - len(usable)))]


def paper_layout(table: list[Table1Row]) -> list[list[str]]:
    """Rows A to D under HEADINGS, with two figures in a cell as the paper has them."""
    return [
        [
            row.row,
            row.leaves,
            row.trees,
            _two_figures(row.modified, row.modified_percent, "%"),
            _two_figures(row.unmodified_duplications, row.unmodified_losses),
            _two_figures(row.modified_duplications, row.modified_losses),
            _two_figures(row.reduction, row.reduction_percent, "%"),
            row.ms,
        ]
        for row in table[:-1]
    ]


def write_table1(families: Sequence[FamilySummary], caption: str, folder: Path) -> None:
    """The `caption` is not escaped, so it must hold no text that a user typed."""
    table = table1(families)
    rows = paper_layout(table)
    skipped = f"Skipped families: {table[-1].trees}."
    (folder / "table1.tsv").write_text(as_tsv([Table1Row._fields, *table]))
    (folder / "table1.md").write_text(
        f"**Table 1.** {caption}\n\n{markdown_table(HEADINGS, rows)}\n\n{skipped}\n\n{_NOTE}\n"
    )
    (folder / "table1.tex").write_text(_latex(rows, f"{caption} {skipped} {_NOTE}"))


def _row(name: str, leaves: str, trees: list[FamilySummary]) -> Table1Row:
    modified = [tree for tree in trees if tree.modified]
    unmodified = [tree for tree in trees if not tree.modified]
    return Table1Row(
        row=name,
        leaves=leaves,
        trees=str(len(trees)),
        modified=str(len(modified)) if trees else DASH,
        modified_percent=_mean(100 * bool(tree.modified) for tree in trees),
        unmodified_duplications=_mean(tree.duplications for tree in unmodified),
        unmodified_losses=_mean(tree.losses for tree in unmodified),
        modified_duplications=_mean(tree.duplications for tree in modified),
        modified_losses=_mean(tree.losses for tree in modified),
        reduction=_mean(tree.reduction for tree in modified),
        reduction_percent=_mean(
            100 * (tree.reduction or 0) / tree.cost_before for tree in modified if tree.cost_before
        ),
        ms=_mean((tree.ms for tree in trees), decimals=3),
    )


def _mean(values: Iterable[float | None], decimals: int = 2) -> str:
    known = [value for value in values if value is not None]
    return f"{fsum(known) / len(known):.{decimals}f}" if known else DASH


def _two_figures(first: str, second: str, unit_of_second: str = "") -> str:
    if first == DASH:
        return DASH
    return f"{first} / {DASH}" if second == DASH else f"{first} / {second}{unit_of_second}"


def markdown_table(headings: Sequence[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    # The last column is not padded, so that two runs differ in nothing but the timings that Table 1 has there.
    widths[-1] = 0
    rule = ["-" * ((width or 4) - 1) + ":" for width in widths]
    return "\n".join("| " + " | ".join(map(str.rjust, row, widths)) + " |" for row in [headings, rule, *rows])


def _latex(rows: list[list[str]], caption: str) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join("--" if cell == DASH else cell.replace("%", r"\%") for cell in cells) + r" \\"

    # Each heading is broken after its number and after its colon.
    stacked = (r"\shortstack{" + heading.replace(": ", r":\\").replace(") ", r")\\") + "}" for heading in HEADINGS)
    document = [
        r"\documentclass{article}",
        r"\begin{document}",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{caption}}}",
        r"\smallskip",
        r"\makebox[\textwidth]{\begin{tabular}{llrrrrrr}",
        r"\hline",
        line(stacked),
        r"\hline",
        *map(line, rows),
        r"\hline",
        r"\end{tabular}}",
        r"\end{table}",
        r"\end{document}",
    ]
    return "\n".join(document) + "\n"

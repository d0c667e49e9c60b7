"""A finished run, read back from its folder."""

import csv
import difflib
import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from isal import igzip

from .. import layout
from ..correct.outcome import FAMILY_COLUMNS
from ..errors import DuorecError, listing
from ..kernels.parse import LENGTH
from ..prepare.species import SpeciesTree, build_species_tree
from ..prepare.subtrees import CREATION
from ..read.newick import ParsedTree
from ..read.text import reading
from ..summarise.provenance import FORMAT_VERSION

SPECIATION, DUPLICATION, CREATED = "speciation", "duplication", "creation"


@dataclass
class LabelledTree:
    """A tree that duorec wrote, with nodes in preorder."""

    children: list[list[int]]
    labels: list[str]
    lengths: list[str]
    tags: list[dict[str, str]]

    @classmethod
    def parse(cls, text: bytes) -> "LabelledTree":
        tree = ParsedTree(text)
        nodes = range(len(tree.nodes))
        lengths = [tree.spelling(node, LENGTH) for node in nodes]
        return cls(tree.children(), [tree.label(node) for node in nodes], lengths, [tree.tags(node) for node in nodes])

    def event(self, node: int) -> str:
        tags = self.tags[node]
        if tags.get("Ev") == CREATION:
            return CREATED
        return DUPLICATION if tags.get("D") == "Y" or tags.get("Ev") == "Dup" else SPECIATION

    def leaf_spans(self) -> tuple[list[int], list[tuple[int, int]]]:
        """The leaves from left to right, and the slice of them below each node."""
        leaves = [node for node, below in enumerate(self.children) if not below]
        spans = [(0, 0)] * len(self.children)
        for position, leaf in enumerate(leaves):
            spans[leaf] = position, position + 1
        for node in reversed(range(len(spans))):
            if below := self.children[node]:
                spans[node] = spans[below[0]][0], spans[below[-1]][1]
        return leaves, spans


class StoredFamily(NamedTuple):
    name: str
    corrected: bytes
    starting: bytes
    proteins: bytes


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not (folder / layout.RUN_RECORD).is_file():
            inner = f" Did you mean {folder / 'results'}?" if (folder / "results" / layout.RUN_RECORD).is_file() else ""
            raise DuorecError(
                f"{folder}: not the results of a finished run, since it has no {layout.RUN_RECORD}.{inner}"
            )
        try:
            self.record: dict[str, Any] = json.loads((folder / layout.RUN_RECORD).read_text())
            version = self.record["format_version"]
        except (ValueError, KeyError, TypeError):
            raise DuorecError(f"{folder / layout.RUN_RECORD}: not the record of a duorec run.") from None
        if version > FORMAT_VERSION:
            raise DuorecError(f"{folder}: written by a later duorec (format {version}). Upgrade to read it.")
        self.settings: dict[str, Any] = self.record["settings"]
        self.has_proteins = bool(self.settings["gene_map"] or self.settings["subtrees"])

    def table(self, name: str, types: Any = str) -> pd.DataFrame:
        """Names such as NA and 007 stay text."""
        numeric = [column for column, kind in types.items() if kind != "object"] if isinstance(types, dict) else []
        with reading(str(self.folder / name)):
            blanks = {column: [""] for column in numeric}
            return pd.read_csv(self.folder / name, sep="\t", dtype=types, keep_default_na=False, na_values=blanks)

    @cached_property
    def families(self) -> pd.DataFrame:
        return self.table(layout.FAMILIES, FAMILY_COLUMNS)

    @cached_property
    def species(self) -> SpeciesTree:
        path = self.folder / layout.SPECIES_TREE
        with reading(str(path)):
            return build_species_tree(ParsedTree(path.read_bytes()), str(path))

    def moves(self, names: Collection[str]) -> dict[str, list[dict[str, str]]]:
        moves: dict[str, list[dict[str, str]]] = {name: [] for name in names}
        path = self.folder / layout.MOVES
        with reading(str(path)), path.open(encoding="utf-8", newline="") as stream:
            rows = csv.reader(stream, delimiter="\t")
            header = next(rows)
            for row in rows:
                if row[0] in moves:
                    moves[row[0]].append(dict(zip(header, row, strict=True)))
        return moves

    def _lines(self, name: str, count: int) -> Iterator[bytes]:
        path = self.folder / name
        with reading(str(path)), igzip.open(path, "rb") as stream:
            for _ in range(count):
                if not (line := stream.readline()):
                    raise DuorecError(f"{path}: has fewer trees than {layout.FAMILIES} has usable families.")
                yield line

    def stored(self) -> Iterator[StoredFamily]:
        names = self.families.loc[self.families["status"] == "ok", "family"].tolist()
        corrected, starting = (self._lines(name, len(names)) for name in (layout.CORRECTED, layout.STARTING))
        proteins = self._lines(layout.PROTEINS, len(names)) if self.has_proteins else [b""] * len(names)
        return map(StoredFamily, names, corrected, starting, proteins)

    def find(self, wanted: Collection[str]) -> Iterator[StoredFamily]:
        """The families with these names, and for the other entries those that hold such a gene or protein."""
        known = self.families[self.families["family"].isin(list(wanted))]
        for row in known[known["status"] == "skipped"].itertuples():
            raise DuorecError(f"Family '{row.family}' was skipped: {row.reason}")
        names = set(known["family"])
        members = set(wanted) - names
        # A plain substring test spares parsing nearly every tree. Quoting changes only these characters.
        hints = [max(re.split(r"[][():;,=%'\"]", member), key=len).encode() for member in members]
        missing = set(members)
        for family in self.stored():
            text = family.corrected + family.proteins
            found = members & _members(family) if any(hint in text for hint in hints) else set()
            missing -= found
            if found or family.name in names:
                yield family
        if missing:
            close = difflib.get_close_matches(min(missing), self.families["family"].tolist()[:20000], n=1, cutoff=0.8)
            hint = f" Did you mean '{close[0]}'?" if close else ""
            raise DuorecError(f"{self.folder}: no family has the name or a gene {listing(sorted(missing))}.{hint}")


def _members(family: StoredFamily) -> set[str]:
    names: set[str] = set()
    for text in filter(None, (family.corrected, family.proteins)):
        tree = ParsedTree(text)
        names.update(tree.labels, (label.rpartition("__")[0] for label in tree.labels))
        names.update(tree.tags(node).get("G", "") for node in tree.leaf_nodes())
    return names

"""The optional outputs, each made from a finished run."""

import itertools
from collections.abc import Collection, Iterable
from pathlib import Path

from ..files import GzipWriter, make_own_folder, safe_file_name, staged_file
from ..newick_text import quoted, to_newick
from ..progress import counted
from ..tsv import as_tsv
from .homology import Homolog, homologs
from .results import LabelledTree, Results, StoredFamily


def plain_newick(tree: LabelledTree) -> str:
    """Without tags. An inner node with no label of its own shows its support, as most programs expect."""
    labels = (label or tags.get("B", "") for label, tags in zip(tree.labels, tree.tags, strict=True))
    suffixes = [quoted(label) + (length and ":") + length for label, length in zip(labels, tree.lengths, strict=True)]
    return to_newick(tree.children, suffixes, root=0)


def homology_text(pairs: Iterable[Homolog]) -> Iterable[str]:
    """The table in pieces, since it can be far larger than memory."""
    rows = itertools.chain([Homolog._fields], pairs)
    while batch := list(itertools.islice(rows, 10_000)):
        yield as_tsv(batch)


def write_homology(pairs: Iterable[Homolog], path: Path) -> None:
    with staged_file(path) as temporary, GzipWriter(temporary) if path.suffix == ".gz" else temporary.open("wb") as out:
        for text in homology_text(pairs):
            out.write(text.encode())


def _write_family_files(families: Iterable[StoredFamily], folder: Path) -> None:
    make_own_folder(folder)
    taken: set[str] = set()
    for family in families:
        (folder / f"{safe_file_name(family.name, taken)}.nhx").write_bytes(family.corrected)


def write_export(results: Results, kind: str, path: Path, families: Collection[str] = ()) -> None:
    if kind == "homology":
        write_homology(homologs(results, families, results.settings["homology_species"]), path)
        return
    stored = counted(results.find(families) if families else results.stored(), "Exported")
    trees = ((family.name, LabelledTree.parse(family.corrected)) for family in stored)
    with staged_file(path) as temporary:
        if kind == "families":
            _write_family_files(stored, temporary)
            return
        with temporary.open("w", encoding="utf-8") as out:
            if kind == "newick":
                out.writelines(plain_newick(tree) + "\n" for _, tree in trees)
                return
            from .xml_formats import write_phyloxml, write_recphyloxml

            if kind == "phyloxml":
                write_phyloxml(trees, out)
            else:
                write_recphyloxml(trees, results.species, out)

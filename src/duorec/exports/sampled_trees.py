"""Reconciled trees that are drawn from each family's posterior."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.files import write_text
from . import Export
from .newick import plain_newick
from .recphyloxml import recphyloxml_text

if TYPE_CHECKING:
    from ..store.reader import Results

FORMATS = ("nhx", "newick", "recphyloxml")


def sample_text(results: "Results", families: Collection[str], count: int | None, tree_format: str) -> Iterator[str]:
    """Return in pieces the text of `count` trees of each family. By default they are those that the run counted."""
    from ..genomes.reconciled_samples import reconciled_samples, sample_nhx

    samples = reconciled_samples(results, families, count)
    if tree_format == "recphyloxml":
        named_trees = ((f"{sample.family} draw {sample.draw}", sample.reconciled) for sample in samples)
        return recphyloxml_text(results.species, named_trees)
    if tree_format == "newick":
        return (plain_newick(sample.reconciled.tree) + "\n" for sample in samples)
    return (sample_nhx(sample, results.species) + "\n" for sample in samples)


def _write(results: "Results", families: Collection[str], path: Path) -> None:
    write_text(sample_text(results, families, None, "nhx"), path)


EXPORT = Export("sampled_trees", "sampled_trees.nhx.gz", _write, needs_posterior=True)
